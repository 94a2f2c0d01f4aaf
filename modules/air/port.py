"""What the links know of a node, and of those for whom they carry a unit."""

import math
import numbers
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Generic, Protocol, TypeVar

import attrs

from d2dsim import Module, PluginError
from d2dsim.modules.air.meter import Meter
from d2dsim.modules.air.signals import Spent
from d2dsim.modules.content.requests import Delivery, Mode, Reason, UnitRequest
from d2dsim.modules.content.unit import Unit
from d2dsim.modules.space.proximity import MovingGraph


class Port(Module):
    """A device or a base station as one end of a link."""

    node: Module
    """The node, whose modules get the control messages that arrive here."""
    answering: UnitRequest | None = None
    """The request that its responder is being asked about, at this very moment."""

    def __init__(self, number: int, is_station: bool, meter: Meter, graph: MovingGraph) -> None:
        self.number = number
        self.device = None if is_station else number
        self.station = number if is_station else None
        self.meter = meter
        self.graph = graph

    @property
    def present(self) -> bool:
        """Whether its node is in the network."""
        return (self.graph.sites if self.device is None else self.graph).present[self.number]

    def reaches(self, other: "Port") -> bool:
        """Return whether there is a link to another node now, over the air or a wire."""
        graph = self.graph
        if other.device is not None:
            if self.device is None:
                return self.number in graph.covering(other.number)
            return self.number in graph.adjacency[other.number]
        if self.device is not None:
            return other.number in graph.covering(self.number)
        return other.number in graph.sites.linked(self.number) and self.present and other.present

    def report(
        self, joules: float, purpose: str, measured: bool, request: UnitRequest | None = None
    ) -> None:
        """Tell the metrics of energy that is on a meter, and that no unit's outcome will carry."""
        if joules:
            self.emit(Spent(self.device, self.station, joules, purpose, measured, request))

    def at_deadline(self, request: UnitRequest, callback: Callable[[], None]) -> None:
        """Call back at a request's deadline, if it has one, after the air's scheduler has run."""
        if request.deadline < math.inf:
            # Twice, as a transfer that ends at this instant may wake the scheduler only later.
            last = self.simulation.defer_to_last
            self.set_timer(max(0.0, request.deadline - self.now), last, partial(last, callback))

    def would_overhear(self, unit: Unit) -> bool:
        """Return whether it listens to a transfer of this unit that is for another node."""
        return False

    def overhear(self, hop: Delivery, sender: "Port") -> None:
        """Take a unit that it has listened to from start to end."""


class Rider(Protocol):
    """One for whom a link carries a unit over one hop."""

    fetched: float
    """When this copy of the unit left the source."""
    in_xor: bool
    """Whether it needs the other units of its packet to decode its own."""

    @property
    def request(self) -> UnitRequest:
        """The request that the unit answers."""

    @property
    def receiver(self) -> Port:
        """The far end of this hop."""

    @property
    def mode(self) -> Mode | None:
        """How the request is being served."""

    def holds_rest(self, units: Iterable[Unit]) -> bool:
        """Return whether it has all of some units but its own."""

    def charge(self, energy: float) -> None:
        """Hear of its share of the energy of a hop that will have no end."""

    def on_hop(self, sender: Port, started: float, energy: float, reason: Reason | None) -> None:
        """Hear that the hop is over, with its share of the energy and, if it failed, why."""


AnyPort = TypeVar("AnyPort", bound=Port, covariant=True)


@attrs.frozen
class Ports(Generic[AnyPort]):
    """The ports of all the nodes, by number."""

    devices: Sequence[AnyPort]
    stations: Sequence[AnyPort]

    def at(self, address: int | str) -> AnyPort:
        """Return the port of the node that has this address."""
        if isinstance(address, int):
            return self.devices[address]
        return self.stations[int(address.removeprefix("base_station[").removesuffix("]"))]

    def find(self, target: object) -> AnyPort | None:
        """Return the port of a node of this run, given as itself or by its address, or None."""
        if type(target) is int:
            return self.devices[target] if 0 <= target < len(self.devices) else None
        if isinstance(target, numbers.Integral) and not isinstance(target, bool):
            return self.find(int(target))
        address = getattr(target, "address", target)
        try:
            port = self.at(address) if isinstance(address, int | str) else None
        except (IndexError, ValueError):
            return None
        return port if port and target in (port.node, port.node.name) else None

    def receivers(self, to: object, sender: Port, action: str) -> list[AnyPort]:
        """Return the ports of one node or of many, each once, or refuse one that cannot exist."""
        many = isinstance(to, Iterable) and not isinstance(to, str)
        targets: list[object] = list(to) if many else [to]  # type: ignore[call-overload]
        ports = list(map(self.find, targets))
        if None in ports:
            others = " or of network.stations" if self.stations else ""
            raise PluginError(
                f"{sender.node.name} cannot {action} to {targets[ports.index(None)]!r}: it is not "
                f"one of the devices 0 to {len(self.devices) - 1}{others}"
            )
        return list(dict.fromkeys(filter(None, ports)))
