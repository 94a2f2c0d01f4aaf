"""Networks that have no positions, only links that come and go."""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import InputError, Scenario, hookimpl, param
from d2dsim.modules import Mobility, Region, Settings, Snapshot, Topology
from d2dsim.plugins.channels.radio import Radio
from d2dsim.plugins.mobility.own_devices import in_place_of
from d2dsim.plugins.topologies.graph import Graph

Edge = tuple[int, int]


@attrs.frozen
class Links:
    """When each link is up."""

    devices: int
    changes: Sequence[tuple[float, int, Edge]]
    """In order of time: when, +1 or -1, and the link. One is up while its sum is above 0."""

    def play(self) -> Iterator[tuple[float, list[Edge]]]:
        """Yield the links at time 0, and at each later change."""
        up: Counter[Edge] = Counter()
        if not self.changes or self.changes[0][0] > 0:
            yield 0.0, []
        before = None
        for time, changes in itertools.groupby(self.changes, lambda change: max(change[0], 0.0)):
            for _, step, edge in changes:
                up[edge] += step
                if not up[edge]:
                    del up[edge]
            if (edges := sorted(up)) != before:
                yield time, (before := edges)

    def mean_degree(self, duration: float) -> float:
        """Return a device's mean number of links, until a time or else until the last change."""
        end = duration if duration < math.inf else max((c[0] for c in self.changes), default=0.0)
        played = itertools.takewhile(lambda change: change[0] <= max(end, 0.0), self.play())
        times, counts = np.array([(time, len(edges)) for time, edges in played]).T
        mean = np.average(counts, weights=np.diff([*times, end])) if end > 0 else counts[0]
        return 2 * float(mean) / max(1, self.devices)

    @functools.cached_property
    def typical(self) -> tuple[Edge, ...]:
        """The links at the moment when their number is nearest to its mean over time."""
        times, counts = np.array([(time, len(edges)) for time, edges in self.play()]).T
        mean = np.average(counts[:-1], weights=np.diff(times)) if len(times) > 1 else counts[0]
        nearest = int(np.abs(counts - mean).argmin())
        return tuple(next(itertools.islice(self.play(), nearest, None))[1])


@attrs.define(slots=False)
class Wiring(Mobility):
    """A mobility that says who is a neighbour when. It takes the place of the topology."""

    sets_edges = True

    def links(self) -> Links:
        """Return the links."""
        raise NotImplementedError

    def topology(self, given: Topology) -> Topology:
        links = self.links()
        return in_place_of(given, Graph(nodes=links.devices, edges=links.typical))

    def neighbours_in_run(self, reach: float, duration: float) -> float:
        return self.links().mean_degree(duration)

    def check(self, scenario: Scenario) -> None:
        if not isinstance(network := scenario.network, Settings):
            return
        if isinstance(network.channel, Radio):
            problem = "gives no distances, which the radio channel needs"
            raise InputError(problem, hint="Use `channel: ideal`, with the `rate` of a contact.")
        if any(group.mobility is self for group in network.devices.groups.values()):
            raise InputError("links all the devices", hint="Make it the top-level `mobility`.")

    def snapshots(
        self, positions: NDArray[np.float64], region: Region, random: np.random.Generator
    ) -> Iterator[Snapshot]:
        return (Snapshot(time, positions, None, edges) for time, edges in self.links().play())


@attrs.define(slots=False)
class Graphs(Wiring):
    """One graph after another. `d2dsim.modules.from_networkx_series` writes this for you."""

    nodes: int = param(minimum=0, maximum=1e8, help="How many, numbered from 0.")
    times: tuple[float, ...] = param(unit="s", minimum=0, help="When each graph begins.")
    edges: tuple[tuple[tuple[int, ...], ...], ...] = param(help="The pairs of nodes in each.")

    def __attrs_post_init__(self) -> None:
        if len(self.times) != len(self.edges) or list(self.times) != sorted(set(self.times)):
            raise InputError("expected one rising time for each list of edges", key="times")
        for edge in itertools.chain(*self.edges):
            if len(edge) != 2 or not 0 <= min(edge) < max(edge) < self.nodes:
                problem = f"{list(edge)} is not two different nodes from 0 to {self.nodes - 1}"
                raise InputError(problem, key="edges")

    def links(self) -> Links:
        graphs = [{(min(edge), max(edge)) for edge in edges} for edges in ((), *self.edges)]
        changes = [
            (time, 1 if edge in new else -1, edge)
            for time, (old, new) in zip(self.times, itertools.pairwise(graphs), strict=True)
            for edge in old ^ new
        ]
        return Links(self.nodes, changes)


@hookimpl
def d2dsim_mobility() -> dict[str, type[Mobility]]:
    return {"graphs": Graphs}
