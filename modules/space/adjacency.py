"""Who is in range of whom while the devices stay where they are."""

import functools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import PluginError
from d2dsim.modules.space.regions import Region

Points = NDArray[np.complex128]
Numbers = NDArray[np.integer[Any]]

MOST_KEPT = 200_000
"""Entries of an `Adjacency`. One of 65 neighbours takes 4 kB, and 15 microseconds to make again."""


@attrs.frozen
class Contact:
    """After a move: a device has gained or lost neighbours. Its first ones are not told of."""

    device: int
    met: tuple[int, ...]
    """Those that have come into range, nearest first."""
    lost: tuple[int, ...]


class Candidates:
    """The pairs of devices that may be neighbours, with each device's partners in one slice."""

    def __init__(self, count: int, pairs: Numbers) -> None:
        first, second = pairs.astype(np.int32).T
        # As one integer, a pair sorts by its first device and then by its second.
        codes = np.concatenate([first, second]).astype(np.int64)
        codes *= count
        codes += np.concatenate([second, first])
        codes.sort()
        self.starts: list[int] = codes.searchsorted(np.arange(count + 1) * count).tolist()
        self.partners: Numbers = (codes % max(count, 1)).astype(np.int32)

    @classmethod
    def of_edges(cls, count: int, edges: Sequence[Sequence[int]]) -> "Candidates":
        """Return the candidates of a graph that is given."""
        pairs = np.sort(np.array(edges, np.int64).reshape(-1, 2), axis=1)
        if pairs.size and not 0 <= pairs.min() <= pairs.max() < count:
            raise PluginError(f"an edge must join two of the devices 0 to {count - 1}")
        return cls(count, np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0))

    @functools.cached_property
    def pairs(self) -> tuple[Numbers, Numbers]:
        """Each pair once and in order, with the lower number first."""
        first = np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))
        lower = first < self.partners
        return first[lower], self.partners[lower].astype(np.intp)


class Adjacency(dict[int, dict[int, float]]):
    """Each device's neighbours with their distances, nearest first, worked out when first read.

    A move makes a new one and leaves the old one whole. Few devices act between two moves, so
    most entries are never needed. `numbers` holds one integer object for each device, which all
    the entries share.
    """

    def __init__(
        self,
        points: Points,
        present: NDArray[np.bool_],
        candidates: Candidates,
        region: Region,
        reach: float,
        numbers: NDArray[np.object_],
    ) -> None:
        self.points = points
        self.candidates = candidates
        self._present = None if present.all() else present
        self._region = region
        self._limit = reach * reach
        self._numbers = numbers

    def __missing__(self, device: int) -> dict[int, float]:
        if not 0 <= device < len(self.points):
            raise IndexError(f"there is no device {device}")
        if len(self) >= MOST_KEPT:
            self.clear()
        starts = self.candidates.starts
        others = self.candidates.partners[starts[device] : starts[device + 1]].astype(np.intp)
        offsets, joined = self._between(device, others)
        offsets, others = offsets[joined], others[joined]
        distances = np.hypot(offsets.real, offsets.imag)
        order = distances.argsort(kind="stable")
        numbers = self._numbers[others[order]].tolist()
        near = self[device] = dict(zip(numbers, distances[order].tolist(), strict=True))
        return near

    @functools.cached_property
    def joined(self) -> NDArray[np.bool_]:
        """Which of the candidates' pairs are neighbours."""
        return self._between(*self.candidates.pairs)[1]

    @functools.cached_property
    def mean_degree(self) -> float:
        """How many neighbours a device that is present has on average."""
        present = len(self.points) if self._present is None else int(self._present.sum())
        return 2 * int(self.joined.sum()) / max(1, present)

    def edges(self, beyond: "Adjacency | None" = None) -> Iterator[tuple[int, int]]:
        """Yield each pair of neighbours once, or only those that are none in another."""
        first, second = self._pairs(beyond)
        return zip(self._numbers[first], self._numbers[second], strict=True)

    def contacts(self, before: "Adjacency") -> list[Contact]:
        """Return what has changed for each device since an earlier state, in order of number."""
        met, lost = self._partners(before), before._partners(self)
        return [Contact(device, met[device], lost[device]) for device in sorted({*met, *lost})]

    def _pairs(self, beyond: "Adjacency | None") -> tuple[Numbers, Numbers]:
        if beyond is None:
            chosen = self.joined
        elif beyond.candidates is self.candidates:
            chosen = self.joined & ~beyond.joined
        else:
            theirs = beyond._codes()[beyond.joined]
            chosen = self.joined & ~np.isin(self._codes(), theirs, assume_unique=True)
        first, second = self.candidates.pairs
        return first[chosen], second[chosen]

    def _partners(self, beyond: "Adjacency") -> defaultdict[int, tuple[int, ...]]:
        """Return the neighbours that each device has here and not there, nearest first."""
        first, second = self._pairs(beyond)
        offsets, _ = self._between(first, second)
        order = np.hypot(offsets.real, offsets.imag).argsort(kind="stable")
        partners = defaultdict[int, tuple[int, ...]](tuple)
        for one, other in zip(first[order].tolist(), second[order].tolist(), strict=True):
            partners[one] += (other,)
            partners[other] += (one,)
        return partners

    def _codes(self) -> Numbers:
        first, second = self.candidates.pairs
        return first * len(self.points) + second

    def _between(self, first: int | Numbers, second: Numbers) -> tuple[Points, NDArray[np.bool_]]:
        """Return the shortest way between the ends of each pair, and whether it is an edge."""
        offsets = self._region.shortest(self.points[second] - self.points[first])
        squares = np.square(offsets.view(float))
        joined = squares[::2] + squares[1::2] <= self._limit
        if self._present is not None:
            joined &= self._present[first] & self._present[second]
        return offsets, joined
