"""The proximity graph: who is in range of whom, and which base stations cover a device."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from d2dsim import InputError, PluginError
from d2dsim.modules.space.models import Snapshot
from d2dsim.modules.space.regions import Positions, Region

if TYPE_CHECKING:
    import networkx as nx
    from numpy.typing import NDArray
    from scipy.spatial import KDTree


class ProximityGraph:
    """A networkx graph of the devices, with an edge between any two in range.

    Points are complex numbers, so that `length(a - b)` is a distance.
    """

    def __init__(
        self,
        start: Snapshot,
        region: Region,
        reach: float,
        stations: Sequence[complex] = (),
        edges: Sequence[tuple[int, int]] | None = None,
        max_edges: float = math.inf,
        coverage: Sequence[float] = (),
        tiers: Sequence[int] = (),
    ) -> None:
        import networkx as nx

        self.region = region
        self.range = reach
        self.stations = list(stations)
        """Where each base station is."""
        self.coverage = list(coverage) or [math.inf] * len(stations)
        """How far each base station reaches."""
        self._tiers = list(tiers) or [0] * len(stations)
        self._covering: dict[int, list[int]] = {}
        self.length: Callable[[complex], float] = (
            _wrapped(2 * region.radius) if region.wrap else abs
        )
        self.positions: Positions = np.empty((0, 2))
        """An x and a y for each device, in metres."""
        self.points: list[complex] = []
        """The same as complex numbers."""
        self.present: list[bool] = []
        """Whether each device is in the network."""
        self.cells: list[int] = []
        """Each device's nearest base station, if there are any."""
        self.graph: nx.Graph[int] = nx.Graph()
        """Its nodes are the devices' numbers. Read it, and change nothing."""
        self.graph.add_nodes_from(range(len(start.positions)))
        self._fixed_edges: Sequence[Sequence[int]] | None = edges
        self._max_edges = max_edges
        self._population = 0
        self._codes: NDArray[np.int64] = np.empty(0, np.int64)
        self._near: list[dict[int, float] | None] = []
        self._move(start)
        for device in self.graph:
            self.near(device)

    def __len__(self) -> int:
        return len(self.graph)

    @property
    def mean_degree(self) -> float:
        """How many neighbours a device in the network has on average."""
        return 2 * len(self._codes) / max(1, self._population)

    def near(self, device: int) -> dict[int, float]:
        """Return a device's neighbours with their distances, nearest first."""
        near = self._near[device]
        if near is None:
            points, length, here = self.points, self.length, self.points[device]
            pairs = sorted([(length(points[other] - here), other) for other in self.graph[device]])
            near = self._near[device] = {other: distance for distance, other in pairs}
        return near

    def covering(self, device: int) -> list[int]:
        """Return the base stations that cover a device: by tier, and nearest first within each."""
        if device not in self._covering:
            here, nearest = self.points[device], self.cells[device] if self.cells else None
            distances = [self.length(station - here) for station in self.stations]
            reached = [n for n, far in enumerate(distances) if far <= self.coverage[n]]
            reached.sort(key=lambda n: (self._tiers[n], n != nearest, distances[n]))
            self._covering[device] = reached if self.present[device] else []
        return self._covering[device]

    def _move(self, snapshot: Snapshot) -> bool:
        """Follow the devices, and return whether anything changed."""
        positions, count = np.array(snapshot.positions, dtype=float), len(self)
        present = [True] * count if snapshot.present is None else snapshot.present.tolist()
        if (
            positions.shape != (count, 2)
            or len(present) != count
            or not np.isfinite(positions).all()
        ):
            raise PluginError(f"positions must be a finite x and y for each of {count} devices")
        rewired = snapshot.edges is not None and snapshot.edges is not self._fixed_edges
        if np.array_equal(positions, self.positions) and present == self.present and not rewired:
            return False
        if rewired:
            self._fixed_edges = snapshot.edges
        fixed = self._fixed_edges is not None and snapshot.edges is None
        if fixed and self.points and (positions != self.positions).any():
            raise PluginError("the topology fixes who is a neighbour, so devices cannot move")
        standing = np.array_equal(positions, self.positions)
        self.positions, self.present = positions, present
        self.points = (positions[:, 0] + 1j * positions[:, 1]).tolist()
        self._population = sum(present)
        self._covering = {}
        touched = self._rewire()
        if not standing:
            self._near = [None] * count
        for device in touched if standing else ():
            self._near[device] = None
        if self.stations:
            stations = np.array([(station.real, station.imag) for station in self.stations])
            self.cells = np.asarray(self._tree(stations).query(self._boxed(positions))[1]).tolist()
        return True

    def _rewire(self) -> set[int]:
        """Bring the edges up to date, and return the devices that gained or lost one."""
        # An edge is coded as one integer, so that numpy can find the few that changed.
        count, pairs = len(self), self._pairs()
        pairs = pairs[np.array(self.present)[pairs].all(axis=1)]
        codes = np.sort(pairs[:, 0] * count + pairs[:, 1])
        nodes = np.array(list(self.graph), dtype=object)  # Every edge then shares these integers.
        touched: set[int] = set()
        for change, old, new in (
            (self.graph.remove_edges_from, codes, self._codes),
            (self.graph.add_edges_from, self._codes, codes),
        ):
            first, second = np.divmod(np.setdiff1d(new, old, assume_unique=True), count)
            change(zip(nodes[first], nodes[second], strict=True))
            touched.update(np.union1d(first, second).tolist())
        self._codes = codes
        return touched

    def _pairs(self) -> NDArray[np.int64]:
        """Return each edge once, with the lower number first."""
        if self._fixed_edges is not None:
            pairs = np.sort(np.array(self._fixed_edges, np.int64).reshape(-1, 2), axis=1)
            if pairs.size and not 0 <= pairs.min() <= pairs.max() < len(self):
                raise PluginError(f"an edge must join two of the devices 0 to {len(self) - 1}")
            return np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0)
        present = np.flatnonzero(self.present)
        tree = self._tree(self.positions[present])
        if len(present) ** 2 / 2 > self._max_edges:
            edges = (int(tree.count_neighbors(tree, self.range)) - len(present)) // 2
            if edges > self._max_edges:
                raise too_many_edges(edges, self._max_edges)
        return present[tree.query_pairs(self.range, output_type="ndarray")].astype(np.int64)

    def _tree(self, positions: Positions) -> KDTree:
        from scipy.spatial import KDTree

        box = 2 * self.region.radius if self.region.wrap else None
        return KDTree(self._boxed(positions), boxsize=box)  # type: ignore[arg-type]

    def _boxed(self, positions: Positions) -> Positions:
        side = 2 * self.region.radius
        # Twice, because a tiny negative number modulo the side rounds to the side itself.
        return positions % side % side if self.region.wrap else positions


def too_many_edges(edges: float, limit: float) -> InputError:
    """Return the error for a graph that would not fit in memory."""
    return InputError(
        f"the proximity graph would have {edges:,.0f} edges, and the limit is {limit:,.0f}",
        key="topology",
        hint="Check the density and channel.range, or raise limits.edges.",
    )


def _wrapped(side: float) -> Callable[[complex], float]:
    half = side / 2

    def length(offset: complex) -> float:
        if (direct := abs(offset)) <= half:
            return direct
        return math.hypot(math.remainder(offset.real, side), math.remainder(offset.imag, side))

    return length
