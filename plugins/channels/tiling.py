"""Finding the links that may interfere with a new one."""

import math
from collections.abc import Callable

from d2dsim.modules import ProximityGraph

Tile = tuple[int, int]


class Tiling:
    """Files links by where they are, so that a new one need not meet every other.

    A link no longer than the range is filed by its midpoint. Two such links that interfere have
    midpoints within the cut-off plus the range, and so lie in adjacent tiles. Longer links, such
    as a base station's, share one tile that every link looks in.
    """

    _EVERYWHERE: Tile = (-(2**62), 0)

    def __init__(self, graph: ProximityGraph, cutoff: float) -> None:
        self._graph = graph
        self._side = cutoff + graph.range
        self._count = 0
        self._inland = graph.region.radius - self._side if graph.region.wrap else math.inf
        if graph.region.wrap and cutoff < math.inf:
            width = 2 * graph.region.radius
            self._count = max(1, int(width // self._side))
            self._side = width / self._count
        self._adjacent: dict[Tile, list[Tile]] = {}

    def around(
        self, origin: complex, destination: complex, is_long: bool
    ) -> tuple[Tile, list[Tile] | None, Callable[[complex], float]]:
        """Return a link's tile, the tiles to look in, which are all if None, and how to measure.

        Far from the seam of a wrapped square, whatever is within the cut-off is so directly.
        """
        graph, way = self._graph, destination - origin
        if is_long or self._side == math.inf or graph.length(way) > graph.range:
            return self._EVERYWHERE, None, graph.length
        inland = abs(origin.real) < self._inland and abs(origin.imag) < self._inland
        if not inland:
            way = graph.region.shortest(way)
        middle = (origin + way / 2) / self._side
        tile = self._wrapped(math.floor(middle.real), math.floor(middle.imag))
        if tile not in self._adjacent:
            x, y = tile
            block = [self._wrapped(x + i, y + j) for i in (-1, 0, 1) for j in (-1, 0, 1)]
            self._adjacent[tile] = [*dict.fromkeys(block), self._EVERYWHERE]
        return tile, self._adjacent[tile], abs if inland else graph.length

    def _wrapped(self, x: int, y: int) -> Tile:
        return (x % self._count, y % self._count) if self._count else (x, y)
