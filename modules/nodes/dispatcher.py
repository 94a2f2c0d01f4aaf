"""Serving a miss: trying the sources that its strategy names, hop by hop, until one delivers."""

import numbers
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import attrs

from d2dsim import Module, PluginError, handles
from d2dsim.modules.air.channel import Channel
from d2dsim.modules.air.control import ControlChannel
from d2dsim.modules.air.medium import Transfer
from d2dsim.modules.caching.directory import Directory
from d2dsim.modules.caching.signals import CacheChanged
from d2dsim.modules.content.requests import Delivery, Failure, Mode, Reason, UnitRequest
from d2dsim.modules.nodes.node import Node, Surroundings
from d2dsim.modules.nodes.prefetcher import Prefetched
from d2dsim.modules.nodes.strategy import Miss, Source, Wait
from d2dsim.modules.nodes.tries import Ask, Gone, Relayed, Retry, TimedOut

_NONE_LEFT: Iterator[Source] = iter(())
"""Takes the place of a strategy's generator, which is thus closed at once, not by the collector."""
_MOST_TRIES = 10_000
"""In one instant. A strategy that names more is going round in circles."""


class Dispatcher(Module):
    """Follows each miss from its strategy's first source to its outcome.

    It has a gate to each base station, named as the station is.
    """

    address: int | str = "channel"  # A trace shows the way between two devices as one thing.

    channel: Channel
    control: ControlChannel

    def __init__(self, around: Surroundings, announced: bool) -> None:
        self._graph = around.graph
        self._devices = around.devices
        self._stations = around.stations
        self.announced = announced
        self._directory = Directory(around.graph, around.catalog)
        self._find: Callable[[int, UnitRequest], Iterable[int]] = (
            self._believed if announced else self._directory.holders
        )
        # Each miss that a base station is working on, and whether that was the device's nearest.
        self._at_stations: dict[int, tuple[Miss, bool]] = {}

    @handles(UnitRequest)
    def fetch(self, request: UnitRequest) -> None:
        """Find a unit by the strategy of the device that wants it."""
        device = self._devices[request.device]
        miss = Miss(request, device, self._find)
        sources = device.strategy.sources(miss)
        try:
            miss._sources = iter(sources)
        except TypeError:
            raise self._breach(miss, f"returned {sources!r}: yield the sources") from None
        self._try_next(miss)

    def push(self, request: UnitRequest, sender: Node) -> None:
        """Carry a unit from a node that has it at hand."""
        miss = Miss(request, self._devices[request.device], self._find)
        miss._sources, miss._path, miss._hop = _NONE_LEFT, (request.device,), 0
        if isinstance(sender.address, int):
            miss._station, miss._path, miss._hop = None, (sender.number, request.device), 1
            failure = self._carry(miss, sender.number, None, "d2d", 0.0)
        else:
            miss._station = sender
            failure = self._carry(miss, None, sender.number, "base_station", 0.0)
        if failure:
            self._failed(miss, failure)

    def misled(self, miss: Miss) -> None:
        """Go on with a miss whose believed holder has answered `Gone`."""
        self._failed(miss, Failure(miss.request, "stale"))

    def on_hop(self, miss: Miss, transfer: Transfer, energy: float, reason: Reason | None) -> None:
        """Hear from the channel that a hop is over."""
        request, mode, path = miss.request, transfer._mode, miss._path
        if reason:
            self._failed(miss, Failure(request, reason, mode, energy))
            return
        sender = transfer.sender
        source = self._stations[transfer.station or 0] if sender is None else self._devices[sender]
        if transfer.receiver != miss.device:
            hop = Delivery(request, mode, sender, energy, transfer.started)
            relay = self._devices[transfer.receiver]
            self.send_to(relay, Relayed(hop, miss.leave_copies), 0.0, source)
            miss._hop += 1
            if failure := self._carry(miss, transfer.receiver, None, mode, energy):
                self._failed(miss, failure)
            return
        station, earlier = miss._station, miss._failures
        miss._sources = _NONE_LEFT
        if earlier:
            energy += sum(failure.energy for failure in earlier)
        relayed: tuple[int | None, ...] = ()
        if len(path) > (1 if station else 2):
            relayed = (None, *path[:-1]) if station else path[:-1]
        delivery = Delivery(request, mode, sender, energy, transfer.started, earlier, relayed)
        self.send_to(miss._node, delivery if request.viewing else Prefetched(delivery), 0.0, source)
        miss.mode = mode
        (station or self._devices[path[0]]).cache._served(miss.unit, miss)

    @handles(CacheChanged)
    def _note(self, change: CacheChanged) -> None:
        self._directory.update(change)

    @handles(Ask)
    def _answer(self, ask: Ask) -> None:
        miss, holder = ask.miss, ask.holder
        failure = None
        if holder is None and not miss._station:
            self._give_up(miss)
        elif holder is None:
            failure = self._ask_station(miss)
        elif holder in self._directory.holders(miss._path[1], miss.request):
            failure = self._carry(miss, holder, None, "d2d", 0.0)
        else:
            self._tell(Gone(holder, miss, holder, ask.deadline), miss._path[1])
        if failure:
            self._failed(miss, failure)

    def _tell(self, message: Ask, receiver: int) -> None:
        """Send an `Ask` or a `Gone` over the control channel."""
        source, delay = self._devices[message.sender], self.control.pass_on(message, receiver)
        target = self._devices[receiver] if type(message) is Gone else self
        if self.now + delay <= message.deadline:
            self.send_to(target, message, delay, source)
        else:
            self.broadcast((), message, 0.0, source, lost=(target,))
            self.set_timer(message.deadline - self.now, self._time_out, message)

    def _time_out(self, ask: Ask) -> None:
        ask.miss._node.emit(TimedOut(ask))
        self._devices[ask.miss._path[1]].cache._try_another(ask)

    @handles(Delivery)
    def _downlink(self, ready: Delivery) -> None:
        """Transmit a unit that a base station has ready."""
        miss, nearest = self._back_from_station(ready)
        assert miss._station
        # A device that has moved to another cell meanwhile is handed over to it.
        covering = self._graph.covering(miss._path[0])
        station = covering[0] if nearest and covering else miss._station.number
        if failure := self._carry(miss, None, station, ready.mode, ready.energy):
            self._failed(miss, failure)

    @handles(Failure)
    def _turned_away(self, failure: Failure) -> None:
        self._failed(self._back_from_station(failure)[0], failure)

    def _failed(self, miss: Miss, failure: Failure) -> None:
        miss._failures += (failure,)
        self._try_next(miss)

    def _try_next(self, miss: Miss, waited: bool = False) -> None:
        tries = 0
        for source in miss._sources:
            if miss._failures and not waited and miss.failed != "stale" and self.wanted(Retry):
                miss._node.emit(Retry(miss._failures[-1], miss._tried))
            if type(source) is Wait:
                self.set_timer(source.seconds, self._try_next, miss, True)
                return
            if not (failure := self._try(miss, source)):
                return
            miss._failures += (failure,)
            waited, tries = False, tries + 1
            if tries > _MOST_TRIES:
                raise self._breach(miss, f"named {tries:,} sources at once: yield a Wait, or stop")
        if self.announced and miss.failed in (None, "stale"):
            miss._station = None
            self.send_to(self, Ask(miss.device, miss, None), source=miss._node)
        else:
            self._give_up(miss)

    def _try(self, miss: Miss, source: Source) -> Failure | None:
        """Start on a source, and return the failure if it fails at once."""
        request, holder = miss.request, None
        if type(source) is int and 0 <= source < len(self._devices) and source != miss.device:
            miss._station, miss._path, miss._hop, holder = None, (source, miss.device), 1, source
        else:
            miss._station, miss._path = self._way_from(miss, source)
            miss._hop, holder = (0, None) if miss._station else (1, miss._path[0])
            relays = miss._path[miss._hop : -1]
            if not all(self._devices[relay].willing for relay in relays):
                return Failure(request, "unavailable")
            if not all(map(self.channel.in_range, relays, miss._path[miss._hop + 1 :])):
                return Failure(request, "out_of_range")
        if self.announced:
            ask = Ask(miss.device, miss, holder, self.now + self.control.timeout)
            if holder is None:  # The uplink to a base station is not modelled.
                self.send_to(self, ask, source=miss._node)
            else:
                self._tell(ask, holder)
            return None
        if holder is None:
            return self._ask_station(miss)
        if not self._directory.can_serve(holder, request):
            return Failure(request, "unavailable")
        return self._carry(miss, holder, None, "d2d", 0.0)

    def _way_from(self, miss: Miss, source: Any) -> tuple[Node | None, tuple[int, ...]]:
        """Return the base station that a source starts from, if any, and the devices on its way."""
        steps = list(source) if isinstance(source, tuple) else [source]
        from_station = steps and isinstance(steps[0], Node) and isinstance(steps[0].address, str)
        station, devices = steps.pop(0) if from_station else None, len(self._devices)
        path = [step.address if isinstance(step, Node) else step for step in steps]
        if not (station or path) or not all(
            isinstance(step, numbers.Integral) and 0 <= int(step) < devices for step in path
        ):
            kinds = f"a device from 0 to {devices - 1}, a station, a path of those, or a Wait"
            raise self._breach(miss, f"yielded {source!r}, which is not {kinds}")
        route = (*map(int, path), miss.device)
        if len(set(route)) < len(route):
            raise self._breach(miss, f"yielded {source!r}, which visits a device twice")
        return station, route

    def _ask_station(self, miss: Miss) -> Failure | None:
        station, receiver = miss._station, miss._path[0]
        assert station
        if station.number not in (covering := self._graph.covering(receiver)):
            return Failure(miss.request, "out_of_range")
        self._at_stations[id(miss.request)] = miss, station.number == covering[0]
        self.send(miss.request, station.name)
        return None

    def _back_from_station(self, outcome: Delivery | Failure) -> tuple[Miss, bool]:
        if (waiting := self._at_stations.pop(id(outcome.request), None)) is None:
            raise PluginError(
                f"a base station was sent a message about unit {outcome.request.unit}, which only "
                "the network may do. To move a unit, call a node's prefetch or push."
            )
        return waiting

    def _carry(
        self, miss: Miss, sender: int | None, station: int | None, mode: Mode, energy: float
    ) -> Failure | None:
        """Put the present hop on the air, or return why that cannot be done."""
        request, receiver = miss.request, miss._path[miss._hop]
        if not self.channel.in_range(sender, receiver, station):
            return Failure(request, "out_of_range", mode, energy)
        if not self.channel.carry(miss, request, sender, station, receiver, mode, energy):
            return Failure(request, "blocked", mode, energy)
        return None

    def _give_up(self, miss: Miss) -> None:
        request, tries = miss.request, miss._failures
        if not self._graph.present[miss.device] and miss.failed in (None, "stale"):
            tries += (Failure(request, "out_of_range"),)
        failure = tries[-1] if tries else Failure(request, "unavailable")
        if len(tries) > 1:
            energy = sum(each.energy for each in tries)
            failure = attrs.evolve(failure, energy=energy, earlier=tries[:-1])
        self.send_to(miss._node, failure if request.viewing else Prefetched(failure))

    def _believed(self, device: int, request: UnitRequest) -> list[int]:
        signaling = self._devices[device].cache.signaling
        holders: list[int] = signaling.table.holders(request.unit) if signaling else []
        return holders

    def _breach(self, miss: Miss, fault: str) -> PluginError:
        name = type(self._devices[miss.device].strategy).__name__
        return PluginError(f"the strategy {name} {fault} (in {miss._node.name} at {self.now:g} s)")
