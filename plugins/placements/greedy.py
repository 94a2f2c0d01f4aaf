import heapq
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from d2dsim import InputError, Scenario, hookimpl, param
from d2dsim.modules import (
    Deployment,
    Device,
    Node,
    Placement,
    PlacementPlan,
    PlacementSite,
    ProximityGraph,
    Settings,
    Unit,
)
from d2dsim.plugins.placements.overlap import stations_asked
from d2dsim.plugins.placements.ranking import Ranking


@attrs.define
class Greedy(Placement):
    """Add the copy that brings the most hits for its bits, over the real graph, until all are full.

    This is FemtoCaching's rule. A copy brings a hit to each asking device in its node's range that
    has no other copy in range. With equal sizes it gets at least half the best possible hit ratio.
    Devices count the copies at other devices, and base stations those at other stations,
    whatever their group or tier. At time zero it plans for the devices that are away too, where
    they stand. When it replans, it goes by those that are present. Under a strategy that asks only
    the nearest station, a copy at another one is no hit, so cells cooperate only with
    `any_station`.
    """

    plans_jointly = True

    inertia: float = param(
        0.25, minimum=0, help="When replanning, a copy that is already there gains this share more."
    )

    def check(self, scenario: Scenario) -> None:
        if isinstance(scenario.network, Settings) and scenario.network.catalog.coded:
            raise InputError("this placement does not place coded segments", hint="Use dps.")

    def plan(self, site: PlacementSite) -> PlacementPlan:
        network: Deployment = site.network
        if not site.nodes:
            return PlacementPlan(lambda random: ())
        kind = network.devices if isinstance(site.nodes[0], Device) else network.stations
        held: dict[Node, Sequence[Unit]] = {
            node: site.planned.get(node, node.units) for node in kind
        }
        ranking, graph = Ranking(site.catalog, site.capacity), network.proximity
        replanning = site.nodes[0].simulation.state != "has not begun"
        served = _served(kind, graph if replanning else graph.with_everyone(), network.devices)
        chosen = self._choose(ranking, list(site.nodes), held, served, network.devices)
        return PlacementPlan(draw_for=lambda node, random: chosen[node])

    def _choose(
        self,
        ranking: Ranking,
        nodes: list[Node],
        held: Mapping[Node, Sequence[Unit]],
        served: Mapping[Node, list[int]],
        devices: Sequence[Device],
    ) -> dict[Node, list[Unit]]:
        from scipy.sparse import csr_array

        ends = np.cumsum([0, *(len(served[node]) for node in nodes)])
        columns = np.array([device for node in nodes for device in served[node]], dtype=int)
        reach = csr_array((np.ones(len(columns)), columns, ends), (len(nodes), len(devices)))
        place = {node: row for row, node in enumerate(nodes)}
        holders: dict[Unit, list[Node]] = {}
        for node, units in held.items():
            for unit in units:
                holders.setdefault(unit, []).append(node)

        free = np.array([node.capacity for node in nodes])
        chosen: dict[Node, list[Unit]] = {node: [] for node in nodes}
        copies: dict[Unit, list[Node]] = {}
        # A gain only ever shrinks, so an old one bounds it, and only the top needs working out.
        bounds = ranking.popularity / ranking.sizes * len(devices) * (2 + self.inertia)
        heap = list(zip((-bounds).tolist(), range(len(ranking)), strict=True))
        heapq.heapify(heap)
        smallest = ranking.sizes.min()
        while heap and free.max() >= smallest:
            rank = heapq.heappop(heap)[1]
            unit = ranking.unit(rank)
            have = copies.setdefault(unit, [n for n in holders.get(unit, ()) if n not in place])
            lacking = np.ones(len(devices))
            for node in have:
                lacking[served[node]] = 0
            # With no hit left to gain, a further copy still makes some of them local or nearer.
            gains = reach @ lacking + 1e-6
            gains[[place[n] for n in holders.get(unit, ()) if n in place]] *= 1 + self.inertia
            gains[[place[n] for n in have if n in place]] = 0
            gains[free < unit.size] = 0
            if not gains[row := gains.argmax()]:
                continue
            gain = gains[row] * ranking.popularity[rank] / unit.size
            if not heap or gain >= -heap[0][0]:
                chosen[nodes[row]].append(unit)
                have.append(nodes[row])
                free[row] -= unit.size
            heapq.heappush(heap, (-gain, rank))
        return chosen


def _served(
    nodes: Sequence[Node], graph: ProximityGraph, devices: Sequence[Device]
) -> dict[Node, list[int]]:
    """Return the asking devices to which a copy at each node is a hit. They are of one kind."""
    served: dict[Node, list[int]] = {node: [] for node in nodes}
    for number in (device.number for device in devices if device.asks):
        if isinstance(nodes[0], Device):
            sources = [number, *(other for other in graph.near(number) if devices[other].willing)]
        else:
            sources = stations_asked(devices[number], graph)
        for source in sources:
            served[nodes[source]].append(number)
    return served


@hookimpl
def d2dsim_placements() -> dict[str, type[Placement]]:
    return {"greedy": Greedy}
