"""Where the base stations are, whom they cover, and which of them are linked.

In each tier, a device is in the cell of the nearest station that covers it. All tiers share the
channel's frequencies unless one has its own, and a station that sends takes one for its whole cell.
That bars D2D links from it there, but not the stations of other tiers, which interfere instead.
A station that has left keeps its cache but covers nobody. What it was sending, and the requests
that were waiting for it, fail as `out_of_range`.

Asking a linked station is instant and free. The unit takes its size over the link's `rate`, plus
its `delay`, and the sender pays `energy` for each bit. `energy.peer` is all that such a unit cost,
with the downlink.
"""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from d2dsim.modules.space.regions import Region

_FEW = 16
"""Up to this many stations are quicker to go through than to sift with numpy."""


class Sites:
    """The base stations of a proximity graph, by number."""

    def __init__(
        self,
        points: Sequence[complex],
        coverage: Sequence[float],
        tiers: Sequence[int],
        region: Region,
        length: Callable[[complex], float],
    ) -> None:
        self.points = list(points)
        self.coverage = list(coverage) or [math.inf] * len(points)
        self.tiers = list(tiers) or [0] * len(points)
        self.present = [True] * len(points)
        self._region = region
        self._length = length
        self._arrays = np.array(self.points, complex), np.array(self.coverage) * (1 + 1e-9)
        self._link_range = -1.0
        self._links: dict[int, dict[int, float]] = {}

    def covering(self, point: complex) -> list[int]:
        """Return the stations that are present and cover a point: by tier, then nearest first."""
        reached = [
            (self.tiers[station], distance, station)
            for station in self._candidates(point)
            if (distance := self._length(self.points[station] - point)) <= self.coverage[station]
        ]
        return [station for _, _, station in sorted(reached) if self.present[station]]

    def link_within(self, reach: float) -> None:
        """Link each two stations that are at most this far apart."""
        self._link_range = reach

    def link(self, pairs: Iterable[Sequence[int]]) -> None:
        """Link these pairs of stations."""
        partners: dict[int, set[int]] = {}
        for one, other in pairs:
            partners.setdefault(one, set()).add(other)
            partners.setdefault(other, set()).add(one)
        self._links = {one: self._by_distance(one, others) for one, others in partners.items()}

    def linked(self, station: int) -> dict[int, float]:
        """Return the stations linked to one, present or not, with distances and nearest first."""
        if station not in self._links:
            others = range(len(self.points)) if self._link_range >= 0 else ()
            distances = self._by_distance(station, others).items()
            self._links[station] = {n: far for n, far in distances if far <= self._link_range}
        return self._links[station]

    def _by_distance(self, station: int, others: Iterable[int]) -> dict[int, float]:
        here = self.points[station]
        pairs = sorted((self._length(self.points[n] - here), n) for n in others if n != station)
        return {other: distance for distance, other in pairs}

    def _candidates(self, point: complex) -> Iterable[int]:
        if len(self.points) <= _FEW:
            return range(len(self.points))
        points, reach = self._arrays
        offsets = self._region.shortest(points - point)
        return list(np.flatnonzero(np.abs(offsets) <= reach).tolist())
