"""The data channel, which carries units over one hop of the air."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import ClassVar

import attrs

from d2dsim import Message, Module, PluginError, handles
from d2dsim.modules.air.access import Access, Block, Queues
from d2dsim.modules.air.control import Moved
from d2dsim.modules.air.medium import Medium, Transfer
from d2dsim.modules.air.port import Port, Ports, Rider
from d2dsim.modules.air.signals import Multicast
from d2dsim.modules.air.transmission import Landing, Transmission
from d2dsim.modules.content.requests import Delivery
from d2dsim.modules.space.adjacency import Contact
from d2dsim.modules.space.models import Snapshot
from d2dsim.modules.space.proximity import MovingGraph


@attrs.define
class Arrival(Message):
    """After a move: these devices have come into range, nearest first."""

    traced: ClassVar[bool] = False

    devices: tuple[int, ...]


class Channel(Module):
    """Carries transmissions through the medium, and follows the devices as they move.

    After a move it tells the `listeners`, the devices that keep a neighbour table, whom they meet.
    """

    medium: Medium

    def __init__(
        self,
        graph: MovingGraph,
        ports: Ports[Port],
        listeners: Mapping[int, Module],
        overhear: bool,
        access: Access,
    ) -> None:
        self._graph = graph
        self._ports = ports
        self._listeners = listeners
        self._overhear = overhear
        self.access = access
        self._air: Queues | None = None
        """None if nothing ever waits."""
        self._under_way: dict[Transmission, bool] = {}
        """Each with whether it is on the air, and not waiting."""
        self.after_moves: list[Callable[[], None]] = []

    def initialize(self) -> None:
        """Give the medium its clock and its random stream."""
        # It may be frozen, or have something of its own under one of these names.
        clock = self.simulation
        for name, value in {"clock": clock, "random": clock.stream("medium")}.items():
            if not hasattr(self.medium, name):
                object.__setattr__(self.medium, name, value)
        if type(self.access) is not Block:
            self._air = Queues(self.access, self, self._graph, clock)

    def finish(self) -> None:
        """Book what the transfers that outlast the run have cost, and warn of overflows."""
        for transmission, on_air in self._under_way.items():
            if on_air and any(rider.request.measured for rider in transmission.riders):
                if transmission.station is not None:
                    self.emit(transmission.carried(whole=False))
                for rider, energy, _ in transmission.stop():
                    rider.charge(energy)
        if self._air:
            self._air.warn_of_overload()

    def carry(self, sender: Port, riders: Sequence[Rider], bits: int | None = None) -> None:
        """Make one transmission to some devices in range, or from a device to one station."""
        if len(riders) > 1 or bits is not None:
            units = tuple(dict.fromkeys(rider.request.unit for rider in riders))
            to = tuple(dict.fromkeys(rider.receiver.address for rider in riders))
            sender.emit(Multicast(units, to, bits or units[0].size))
        transmission = Transmission(self.simulation, sender, riders, bits, self._end)
        sender.meter.uploads += 1
        if self._air:
            self._under_way[transmission] = False
            # The station is the last resort, so only a wait for a device ends at the deadline.
            for rider in riders if transmission.sender is not None else ():
                sender.at_deadline(rider.request, partial(self._expire, transmission, rider))
            self._air.offer(transmission)
        elif not self.open(transmission):
            _land(transmission, transmission.stop("blocked"))

    def open(self, transmission: Transmission, beside: Transfer | None = None) -> bool:
        """Put a transmission on the air if the medium takes it, alone or in turns with another."""
        if transmission.riders[0].in_xor:
            self._unmix(transmission)
        medium, riders = self.medium, transmission.riders
        if self._air:
            transmission.restart_clock()
        if not (
            opened := medium.join(transmission, beside) if beside else medium.open(transmission)
        ):
            if opened is None and transmission.begun:
                name = type(medium).__name__
                raise PluginError(f"{name}.open started a transfer, so it must return True")
            return False
        self._under_way[transmission] = True
        if self._overhear:
            transmission.bystanders = self._bystanders(transmission)
        many = len(riders) > 1 or transmission.bystanders
        if many or transmission.port.meter.watch or riders[0].receiver.meter.watch:
            transmission.show_to_watches()
        if len(riders) > 1:
            admitted = set(transmission.receivers)
            if blocked := [rider for rider in riders if rider.receiver.number not in admitted]:
                _land(transmission, transmission.put_off(blocked, "blocked"))
        return True

    def waiting_with(self, rider: Rider) -> Transmission | None:
        """Return the transmission with which one is waiting for the air, if it is."""
        waiting = (each for each, on_air in self._under_way.items() if not on_air)
        return next((each for each in waiting if rider in each.riders), None) if self._air else None

    def withdraw(self, rider: Rider) -> bool:
        """Take one that no longer needs its unit out of the queue. Return whether it was there."""
        if not (transmission := self.waiting_with(rider)):
            return False
        if len(transmission.riders) > 1:
            transmission.leave_out(rider)
        else:
            self._close(transmission, whole=False)
        return True

    def break_off(self) -> None:
        """After a node has moved, left or joined, end each hop whose ends have parted."""
        ended = []
        for transmission in list(self._under_way):
            riders, sender = transmission.riders, transmission.port
            if deaf := [port for port in transmission.bystanders if not sender.reaches(port)]:
                transmission.dismiss(deaf)
            parted = [rider for rider in riders if not sender.reaches(rider.receiver)]
            if len(parted) == len(riders):
                ended.append((transmission, self._close(transmission, whole=False)))
            elif parted:
                ended.append((transmission, transmission.put_off(parted, "out_of_range")))
        self.medium.moved()
        for listener in self.after_moves:
            listener()
        if self._air:
            self._air.moved()
        for transmission, landings in ended:
            _land(transmission, landings)

    @handles(Snapshot)
    def _move(self, snapshot: Snapshot) -> None:
        graph = self._graph
        before = graph.adjacency
        if not graph.move(snapshot):
            return
        self.break_off()
        listeners, watched = self._listeners, self.wanted(Contact)
        contacts = graph.adjacency.contacts(before) if listeners or watched else ()
        if listeners:
            self.send(Moved(graph.adjacency, contacts), "control")
            for contact in contacts:
                if contact.met and contact.device in listeners:
                    self.send_to(listeners[contact.device], Arrival(contact.met))
        for contact in contacts if watched else ():
            self.emit(contact)

    def _unmix(self, transmission: Transmission) -> None:
        """Send by themselves those who can no longer decode an XOR, which helps the rest too."""
        admitted = transmission.receivers
        for rider in list(transmission.riders):
            if not rider.holds_rest(other.request.unit for other in transmission.riders):
                transmission.leave_out(rider)
                left = transmission.receivers
                transmission.receivers = [device for device in left if device in admitted] or left
                self.carry(transmission.port, [rider])

    def _expire(self, transmission: Transmission, rider: Rider) -> None:
        if self._air and self._air.has_waiting(transmission) and rider in transmission.riders:
            if len(transmission.riders) > 1:
                transmission.leave_out(rider)
                _land(transmission, [(rider, 0.0, "blocked")])
            else:
                self._air.block(transmission)

    def _end(self, transmission: Transmission) -> None:
        bystanders = transmission.bystanders
        landings = self._close(transmission, whole=True)
        if bystanders and any(reason is None for _, _, reason in landings):
            self._let_overhear(transmission, bystanders)
        _land(transmission, landings)

    def _close(self, transmission: Transmission, whole: bool) -> list[Landing]:
        if self._under_way.pop(transmission):
            self.medium.close(transmission)
            if transmission.station is not None:
                self.emit(transmission.carried(whole))
        if self._air:
            self._air.forget(transmission)
        return transmission.stop(None if whole else "out_of_range")

    def _bystanders(self, transmission: Transmission) -> list[Port]:
        """Return the other devices that listen. A packet that mixes units is of no use to them."""
        riders, sender, devices = transmission.riders, transmission.port, self._ports.devices
        unit, *mixed_in = {rider.request.unit for rider in riders}
        if mixed_in:
            return []
        addressed = {rider.receiver for rider in riders}
        near = range(len(devices)) if sender.device is None else self._graph.near(sender.number)
        others = (port for n in near if (port := devices[n]) not in addressed)
        return [port for port in others if sender.reaches(port) and port.would_overhear(unit)]

    def _let_overhear(self, transmission: Transmission, bystanders: Iterable[Port]) -> None:
        sender, first, started = transmission.port, transmission.riders[0], transmission.started
        hop = Delivery(first.request, transmission.mode, sender.device, 0.0, started)
        hop.fetched, hop.ended = first.fetched, self.now
        for port in bystanders:
            port.overhear(hop, sender)


def _land(transmission: Transmission, landings: Iterable[Landing]) -> None:
    for rider, energy, reason in landings:
        rider.on_hop(transmission.port, transmission.started, energy, reason)
