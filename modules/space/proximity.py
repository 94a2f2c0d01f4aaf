"""The proximity graph: who is in range of whom, and which base stations cover a device."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from d2dsim import InputError, PluginError
from d2dsim.modules.space.adjacency import Adjacency, Candidates, Points
from d2dsim.modules.space.models import Snapshot
from d2dsim.modules.space.regions import Positions, Region
from d2dsim.modules.space.sites import Sites

if TYPE_CHECKING:
    import networkx as nx
    from numpy.typing import NDArray
    from scipy.spatial import KDTree


_MARGIN = 0.25
"""Moving devices are candidates this share beyond the range, so that one search lasts a while."""
_ROUNDING = 1e-9
_FEW = 32
"""Up to this many devices are all candidates, which spares a worker a fifth of its start."""


class ProximityGraph:
    """The devices, with an edge between any two in range.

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
        self.region = region
        self._range = reach
        self._covering: dict[int, list[int]] = {}
        self._cells: list[int] | None = None
        self.length: Callable[[complex], float] = _length_in(region) if region.wrap else abs
        self.sites = Sites(stations, coverage, tiers, region, self.length)
        self.positions: Positions = np.empty((0, 2))
        """An x and a y for each device, in metres."""
        self.points: list[complex] = []
        """The same as complex numbers."""
        self.present: list[bool] = []
        """Whether each device is in the network."""
        self._numbers = np.arange(len(start.positions)).astype(object)
        self._fixed_edges: Sequence[Sequence[int]] | None = edges
        self._max_edges = max_edges
        self._graph: nx.Graph[int] | None = None
        self._search: _Search | None = None
        self._given: Candidates | None = None
        self._follow(start)

    def __len__(self) -> int:
        return len(self._numbers)

    @property
    def range(self) -> float:
        """How far a device reaches another, in metres."""
        return self._range

    @property
    def stations(self) -> list[complex]:
        """Where each base station is."""
        return self.sites.points

    @property
    def coverage(self) -> list[float]:
        """How far each base station reaches."""
        return self.sites.coverage

    @property
    def cells(self) -> list[int]:
        """Each device's nearest base station, if there are any, whether or not it covers it."""
        if not self.stations:
            return []
        if self._cells is None:
            tree = self._tree(np.array([(station.real, station.imag) for station in self.stations]))
            self._cells = np.asarray(tree.query(self._boxed(self.positions))[1]).tolist()
        return self._cells

    @property
    def graph(self) -> nx.Graph[int]:
        """The same as a networkx graph of the devices' numbers. Read it, and change nothing.

        It is made when it is first read, and from then on follows every move.
        """
        if self._graph is None:
            import networkx as nx

            self._graph = nx.Graph()
            self._graph.add_nodes_from(self._numbers)
            self._graph.add_edges_from(self.adjacency.edges())
        return self._graph

    @property
    def mean_degree(self) -> float:
        """How many neighbours a device in the network has on average."""
        return self.adjacency.mean_degree

    def near(self, device: int) -> dict[int, float]:
        """Return a device's neighbours with their distances, nearest first."""
        return self.adjacency[device]

    def covering(self, device: int) -> list[int]:
        """Return the base stations that cover a device: by tier, and nearest first within each."""
        if device not in self._covering:
            here, present = self.points[device], self.present[device]
            self._covering[device] = self.sites.covering(here) if present else []
        return self._covering[device]

    def serving(self, device: int) -> list[int]:
        """Return the stations in whose cell a device is: in each tier, the nearest that covers."""
        covering = self.covering(device)
        if len(covering) < 2:
            return covering
        return list({self.sites.tiers[n]: n for n in reversed(covering)}.values())

    def _follow(self, snapshot: Snapshot, margin: float = 0.0) -> None:
        positions, count = np.array(snapshot.positions, dtype=float), len(self)
        present = (
            np.ones(count, bool) if snapshot.present is None else snapshot.present.astype(bool)
        )
        if (
            positions.shape != (count, 2)
            or len(present) != count
            or not np.isfinite(positions).all()
        ):
            raise PluginError(f"positions must be a finite x and y for each of {count} devices")
        if snapshot.edges is not None and snapshot.edges is not self._fixed_edges:
            self._fixed_edges, self._given = snapshot.edges, None
        points = positions[:, 0] + 1j * positions[:, 1]
        self.positions, self.points, self.present = positions, points.tolist(), present.tolist()
        if self._fixed_edges is None:
            candidates, reach = self._within_reach(points, present, margin), self.range
        else:
            self._given = self._given or Candidates.of_edges(count, self._fixed_edges)
            candidates, reach = self._given, math.inf
        self.adjacency = Adjacency(points, present, candidates, self.region, reach, self._numbers)
        self._covering = {}
        self._cells = None

    def _within_reach(
        self, points: Points, present: NDArray[np.bool_], margin: float
    ) -> Candidates:
        """Return the last search's pairs if no other can have come into range, or search again."""
        if (last := self._search) and not (present & ~last.present).any():
            steps = self.region.shortest(points - last.points)
            if np.abs(steps[present]).max(initial=0) <= last.margin / 2:
                return last.candidates
        members = np.flatnonzero(present).astype(np.int32)
        pairs = self._close_pairs(self.positions[members], self.range + margin)
        self._search = _Search(Candidates(len(self), members[pairs]), points, present, margin)
        return self._search.candidates

    def _close_pairs(self, positions: Positions, reach: float) -> NDArray[np.intp]:
        """Return pairs of rows, among which are all that are within `reach`."""
        count = len(positions)
        may_be_too_many = count**2 / 2 > self._max_edges
        if count <= _FEW and not may_be_too_many:
            return np.transpose(np.triu_indices(count, 1))
        tree = self._tree(positions)
        if may_be_too_many:
            edges = (int(tree.count_neighbors(tree, self.range)) - count) // 2
            if edges > self._max_edges:
                raise too_many_edges(edges, self._max_edges)
        return tree.query_pairs(reach * (1 + _ROUNDING), output_type="ndarray")

    def _tree(self, positions: Positions) -> KDTree:
        from scipy.spatial import KDTree

        box = 2 * self.region.radius if self.region.wrap else None
        return KDTree(self._boxed(positions), boxsize=box)  # type: ignore[arg-type]

    def _boxed(self, positions: Positions) -> Positions:
        side = 2 * self.region.radius
        # Twice, because a tiny negative number modulo the side rounds to the side itself.
        return positions % side % side if self.region.wrap else positions


class MovingGraph(ProximityGraph):
    """The same, with the methods by which the network changes it."""

    @property
    def fixed_edges(self) -> Sequence[Sequence[int]] | None:
        """The pairs that are neighbours, unless the range decides that."""
        return self._fixed_edges

    def with_everyone(self) -> ProximityGraph:
        """Return the graph as it would be if no node were away."""
        if all(self.present) and all(self.sites.present):
            return self
        start, sites = Snapshot(0.0, self.positions, None, self._fixed_edges), self.sites
        return ProximityGraph(
            start,
            self.region,
            self.range,
            sites.points,
            None,
            self._max_edges,
            sites.coverage,
            sites.tiers,
        )

    def set_present(self, station: int, present: bool) -> None:
        """Have a base station leave or join."""
        self.sites.present[station] = present
        self._covering = {}

    def move(self, snapshot: Snapshot) -> bool:
        """Follow the devices, and return whether anything changed."""
        rewired = snapshot.edges is not None and snapshot.edges is not self._fixed_edges
        standing = np.array_equal(snapshot.positions, self.positions)
        present = [True] * len(self) if snapshot.present is None else snapshot.present.tolist()
        if standing and present == self.present and not rewired:
            return False
        if not standing and self._fixed_edges is not None and snapshot.edges is None:
            raise PluginError("the topology fixes who is a neighbour, so devices cannot move")
        before = self.adjacency
        self._follow(snapshot, 0.0 if standing else _MARGIN * self.range)
        if self._graph is not None:
            self._graph.remove_edges_from(before.edges(beyond=self.adjacency))
            self._graph.add_edges_from(self.adjacency.edges(beyond=before))
        return True


class _Search(NamedTuple):
    """The pairs that were within the range and a margin, and where the devices were then."""

    candidates: Candidates
    points: Points
    present: NDArray[np.bool_]
    margin: float


def too_many_edges(edges: float, limit: float) -> InputError:
    """Return the error for a graph that would not fit in memory."""
    return InputError(
        f"the proximity graph would have {edges:,.0f} edges, and the limit is {limit:,.0f}",
        key="topology",
        hint="Check the density and channel.range, or raise limits.edges.",
    )


def _length_in(region: Region) -> Callable[[complex], float]:
    half = region.radius

    def length(offset: complex) -> float:
        if (direct := abs(offset)) <= half:
            return direct
        way = region.shortest(complex(offset))
        return math.hypot(way.real, way.imag)

    return length
