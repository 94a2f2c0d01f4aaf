"""The data channel, which carries a unit over one hop and charges both ends for it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import attrs

from d2dsim import Message, Module, PluginError, handles
from d2dsim.modules.air.control import Moved
from d2dsim.modules.air.medium import Medium, Transfer
from d2dsim.modules.air.meter import Meter
from d2dsim.modules.content.requests import Mode, Reason, UnitRequest
from d2dsim.modules.space.adjacency import Contact
from d2dsim.modules.space.models import Snapshot
from d2dsim.modules.space.proximity import ProximityGraph

OnEnd = Callable[[Any, Transfer, float, Reason | None], None]
"""Hears of a hop that is over: its ticket, the transfer, all its energy, and why it failed."""


@attrs.define
class Arrival(Message):
    """After a move: these devices have come into range, nearest first."""

    traced: ClassVar[bool] = False

    devices: tuple[int, ...]


class Channel(Module):
    """Carries transfers through the medium, and follows the devices as they move.

    After a move it tells the `listeners`, the devices that keep a neighbour table, whom they meet.
    """

    def __init__(
        self,
        medium: Medium,
        graph: ProximityGraph,
        devices: Sequence[Meter],
        stations: Sequence[Meter],
        listeners: Mapping[int, Module],
        on_end: OnEnd,
    ) -> None:
        self._medium = medium
        self._graph = graph
        self._devices = devices
        self._stations = stations
        self._listeners = listeners
        self._on_end = on_end
        self._tickets: dict[Transfer, Any] = {}

    def initialize(self) -> None:
        """Give the medium its clock and its random stream."""
        self._medium._equip(self.simulation)

    def carry(
        self,
        ticket: Any,
        request: UnitRequest,
        sender: int | None,
        station: int | None,
        receiver: int,
        mode: Mode,
        energy: float,
    ) -> bool:
        """Put a unit on the air, or return False if it is blocked. `energy` is its cost so far."""
        meter = self._stations[station or 0] if sender is None else self._devices[sender]
        clock, power = self.simulation, meter.transmit
        transfer = Transfer(
            clock, request, sender, station, mode, energy, self._end, receiver, power
        )
        if not (opened := self._medium.open(transfer)):
            if opened is None and transfer._rate:
                name = type(self._medium).__name__
                raise PluginError(f"{name}.open started a transfer, so it must return True")
            return False
        meter.uploads += 1
        self._tickets[transfer] = ticket
        return True

    def in_range(self, sender: int | None, receiver: int, station: int | None = None) -> bool:
        """Return whether a device, or else a base station, can reach a device."""
        if sender is None:
            return station in self._graph.covering(receiver)
        return sender in self._graph.near(receiver)

    @handles(Snapshot)
    def _move(self, snapshot: Snapshot) -> None:
        graph = self._graph
        before = graph._adjacency
        if not graph._move(snapshot):
            return
        parted = [t for t in self._tickets if not self.in_range(t.sender, t.receiver, t.station)]
        ended = [(self._tickets.pop(t), t, self._release(t)) for t in parted]
        self._medium.moved()
        for ticket, transfer, energy in ended:
            self._on_end(ticket, transfer, energy, "out_of_range")
        listeners, watched = self._listeners, self.wanted(Contact)
        contacts = graph._adjacency.contacts(before) if listeners or watched else ()
        if listeners:
            self.send(Moved(graph._adjacency, contacts), "control")
            for contact in contacts:
                if contact.met and contact.device in listeners:
                    self.send_to(listeners[contact.device], Arrival(contact.met))
        for contact in contacts if watched else ():
            self.emit(contact)

    def _end(self, transfer: Transfer) -> None:
        self._on_end(
            self._tickets.pop(transfer), transfer, self._release(transfer), transfer._failure
        )

    def _release(self, transfer: Transfer) -> float:
        """Take a transfer off the air, and return all the energy spent on its unit."""
        transfer._timer.cancel()
        self._medium.close(transfer)
        transfer._timer._arguments = ()  # Or the two would hold each other until a collection.
        seconds, power = self.simulation.now - transfer.started, transfer.power
        if transfer.sender is None:
            sending = self._stations[transfer.station or 0]
        else:
            sending, receiving = self._devices[transfer.sender], self._devices[transfer.receiver]
            receiving.spend(receiving.receive * seconds)
            power += receiving.receive
        sending.uploads -= 1
        sending.spend(transfer.power * seconds)
        return transfer._energy + power * seconds
