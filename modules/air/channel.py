"""The data channel: it finds who serves a request, and carries the unit."""

from collections.abc import Collection, Sequence
from typing import Any, ClassVar

import attrs

from d2dsim import Message, Module, handles
from d2dsim.modules.air.medium import Transfer
from d2dsim.modules.caching.directory import Directory
from d2dsim.modules.caching.signals import CacheChanged
from d2dsim.modules.content.catalog import Catalog
from d2dsim.modules.content.requests import Delivery, Failure, Mode, Reason, UnitRequest
from d2dsim.modules.space.models import Snapshot
from d2dsim.modules.space.proximity import ProximityGraph


@attrs.frozen
class Ask(Message):
    """With announced discovery: a device names the holder it believes in, or has none."""

    request: UnitRequest
    holder: int | None
    misled: bool
    """Whether a holder that it asked before no longer had the unit."""

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        return self.request.payload() | {"holder": self.holder}


@attrs.frozen
class Gone(Message):
    """The answer to an `Ask` for a unit that the holder no longer has."""

    request: UnitRequest
    holder: int

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        return self.request.payload() | {"holder": self.holder}


@attrs.frozen(eq=False)
class Neighbourhood(Message):
    """After a move: the devices now in range, nearest first, with their distances."""

    traced: ClassVar[bool] = False

    distances: dict[int, float]


class Channel(Module):
    """Serves a miss from the nearest holder in range, or else through the nearest base station.

    It has a gate to each base station, named as the station is. After a move it tells the
    `listeners`, the devices that keep a neighbour table, who is in range.
    """

    def __init__(
        self,
        settings: Any,
        graph: ProximityGraph,
        catalog: Catalog,
        devices: Sequence[Module],
        stations: Sequence[Module],
        listeners: Collection[int],
    ) -> None:
        self._graph = graph
        self._devices = devices
        self._stations = stations
        self._listeners = listeners
        self._directory = Directory(graph, catalog)
        self._medium = settings.channel.medium(graph, settings)
        self._transfers: dict[Transfer, None] = {}
        self._d2d_power = settings.devices.power.transmit + settings.devices.power.receive
        self._station_power = settings.base_station.power.transmit if settings.base_station else 0.0

    @handles(CacheChanged)
    def _note(self, change: CacheChanged) -> None:
        self._directory.update(change)

    @handles(UnitRequest)
    def _discover(self, request: UnitRequest) -> None:
        holder = self._directory.nearest(request)
        if holder is None:
            self._pass_on(request, "unavailable")
        else:
            self._start(request, holder, None, "d2d", 0.0)

    @handles(Ask)
    def _ask(self, ask: Ask) -> None:
        request, holder = ask.request, ask.holder
        if holder is None:
            self._pass_on(request, "stale" if ask.misled else "unavailable")
        elif self._directory.holds(holder, request.unit) and self._in_range(holder, request.device):
            self._start(request, holder, None, "d2d", 0.0)
        else:
            gone = Gone(request, holder)
            self.send_to(self._devices[request.device], gone, source=self._devices[holder])

    @handles(Delivery)
    def _downlink(self, ready: Delivery) -> None:
        """Transmit a unit that a base station has ready."""
        request = ready.request
        if self._graph.present[request.device]:
            self._start(request, None, self._graph.cells[request.device], ready.mode, ready.energy)
        else:
            self._fail(Failure(request, "out_of_range", ready.mode, ready.energy))

    @handles(Failure)
    def _fail(self, failure: Failure) -> None:
        self.send_to(self._devices[failure.request.device], failure)

    @handles(Snapshot)
    def _move(self, snapshot: Snapshot) -> None:
        if not self._graph._move(snapshot):
            return
        for transfer in [t for t in self._transfers if not self._in_range(t.sender, t.receiver)]:
            transfer._timer.cancel()
            energy = self._release(transfer)
            self._fail(Failure(transfer.request, "out_of_range", transfer._mode, energy))
        self._medium.moved()
        for number in self._listeners:
            self.send_to(self._devices[number], Neighbourhood(self._graph.near(number)))

    def _pass_on(self, request: UnitRequest, reason: Reason) -> None:
        """Hand a request that no neighbour serves to the base station, or fail it."""
        if not self._graph.present[request.device]:
            self._fail(Failure(request, "out_of_range"))
        elif self._stations:
            self.send(request, self._stations[self._graph.cells[request.device]].name)
        else:
            self._fail(Failure(request, reason))

    def _start(
        self,
        request: UnitRequest,
        sender: int | None,
        station: int | None,
        mode: Mode,
        energy: float,
    ) -> None:
        transfer = Transfer(self.simulation, request, sender, station, mode, energy, self._complete)
        if self._medium.open(transfer):
            self._transfers[transfer] = None
        else:
            self._fail(Failure(request, "blocked", mode, energy))

    def _complete(self, transfer: Transfer) -> None:
        energy, sender = self._release(transfer), transfer.sender
        delivery = Delivery(transfer.request, transfer._mode, sender, energy, transfer.started)
        source = self._stations[transfer.station or 0] if sender is None else self._devices[sender]
        self.send_to(self._devices[transfer.receiver], delivery, 0.0, source)

    def _release(self, transfer: Transfer) -> float:
        """Take a transfer off the air, and return all the energy spent on its unit."""
        del self._transfers[transfer]
        self._medium.close(transfer)
        power = self._station_power if transfer.sender is None else self._d2d_power
        return transfer._energy + power * (self.simulation.now - transfer.started)

    def _in_range(self, sender: int | None, receiver: int) -> bool:
        if sender is None:
            return self._graph.present[receiver]
        return sender in self._graph.near(receiver)
