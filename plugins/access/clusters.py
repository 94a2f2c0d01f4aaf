import math

import attrs

from d2dsim import InputError, Scenario, hookimpl, param
from d2dsim.modules import Access, Air, ProximityGraph, Settings, Transfer
from d2dsim.plugins.notices import warn


@attrs.define(slots=False)
class Clusters(Access):
    """The area is cut into squares, with one D2D link at a time in each and none between them.

    A base station is not restricted, but for what the channel itself blocks. By default a
    transfer that finds its square busy is blocked; with a `limit` it waits.
    """

    per_side: int = param(4, minimum=1, maximum=1e6, help="How many squares span the area.")
    limit: int = param(0, minimum=0, help="How many transfers may wait at one sender.")

    def check(self, scenario: Scenario) -> None:
        if isinstance(network := scenario.network, Settings):
            contacts = network.mobility and network.mobility.sets_edges
            if contacts or not network.topology.region().radius:
                raise InputError("needs devices with positions, in an area to cut up")
            if not self.spanned(network):
                diagonal = self._diagonal(network)
                warn(f"channel.range does not span a cluster, whose diagonal is {diagonal:.4g} m.")

    def spanned(self, network: Settings) -> bool:
        """Return whether any two devices of a square are in range of each other."""
        return network.channel.range >= self._diagonal(network) * (1 - 1e-9)

    def _diagonal(self, network: Settings) -> float:
        return math.sqrt(8) * network.topology.region().radius / self.per_side

    def square(self, graph: ProximityGraph, device: int) -> tuple[int, int]:
        """Return the column and the row that a device is in."""
        point, count = graph.points[device] / (2 * graph.region.radius), self.per_side
        column, row = int((point.real + 0.5) * count), int((point.imag + 0.5) * count)
        return min(max(column, 0), count - 1), min(max(row, 0), count - 1)

    def may_link(self, graph: ProximityGraph, one: int, other: int) -> bool:
        return self.square(graph, one) == self.square(graph, other)

    def schedule(self, air: Air) -> None:
        busy = {self.square(air.graph, t.sender) for t in air.active if t.sender is not None}
        for transfer in air.waiting:
            if transfer.sender is None:
                air.start(transfer)
            elif not (within := self._within(air.graph, transfer, transfer.sender)):
                air.block(transfer)
            elif (square := self.square(air.graph, transfer.sender)) not in busy:
                transfer.receivers = within
                busy.update([square] if air.start(transfer) else [])

    def _within(self, graph: ProximityGraph, transfer: Transfer, sender: int) -> list[int]:
        return [other for other in transfer.receivers if self.may_link(graph, sender, other)]


@hookimpl
def d2dsim_access() -> dict[str, type[Access]]:
    return {"clusters": Clusters}
