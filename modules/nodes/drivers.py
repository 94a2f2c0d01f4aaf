"""The modules that play a generator's requests and a mobility model's moves into the network."""

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from d2dsim import Message, Module, PluginError, Timer, handles
from d2dsim.modules.content.demand import Demand, RequestGenerator
from d2dsim.modules.content.requests import Request
from d2dsim.modules.space.models import Snapshot
from d2dsim.modules.space.movement import Movement
from d2dsim.modules.space.proximity import ProximityGraph


class _Driver(Module):
    """Takes one item at a time from a plugin, so that an endless supply needs no memory."""

    def __init__(self, items: Iterable[Request | Snapshot], kind: type, plugin: str) -> None:
        self._items: Iterator[Request | Snapshot] = iter(items)
        self._kind = kind
        self._plugin = plugin
        self._time = 0.0

    def initialize(self) -> None:
        self._timer = Timer(self.simulation, self._step, ())
        self._schedule()

    def _schedule(self) -> None:
        item = next(self._items, None)
        if item is None:
            return
        if not isinstance(item, self._kind):
            raise PluginError(f"{self._plugin} yielded {item!r}, not a {self._kind.__name__}")
        if not item.time >= self._time:
            raise PluginError(
                f"{self._plugin} went back in time, from {self._time} s to {item.time} s"
            )
        self._time, self._next = item.time, item
        self._timer.restart(max(0.0, float(item.time) - self.simulation.now))

    def _step(self) -> None:
        self._play(self._next)
        self._schedule()

    def _play(self, item: Request | Snapshot) -> None:
        raise NotImplementedError


@attrs.frozen
class Presence(Message):
    """A device leaves the network of its own accord, or comes back."""

    device: int
    present: bool
    reason: str = ""


@attrs.frozen
class MoveTo(Message):
    """A device goes to a place, and no longer follows its mobility."""

    device: int
    position: tuple[float, float]


@attrs.frozen
class Missed:
    """A request fell to a device that is away, and is never made."""

    request: Request


@attrs.define(eq=False)
class _Update:
    """One snapshot of an instant, and the actions that are to find it carried out."""

    changes: list[Presence | MoveTo] = attrs.Factory(list)
    actions: list[Timer] = attrs.Factory(list)
    actors: set[int | str] = attrs.Factory(set)
    sent: bool = False


class Mover(_Driver):
    """Sends each snapshot to the channel, as changed by the devices that act on their own.

    The devices that leave, join or move at one instant do so in one update, and the actions that
    were called meanwhile wait for it. A device's change after its own action is a further update.
    """

    def __init__(self, movement: Movement) -> None:
        super().__init__(movement.moves, Snapshot, movement.name)
        self._latest = movement.start
        self._gone: dict[int, set[str]] = {}
        self._steered: dict[int, tuple[float, float]] = {}
        self._updates: deque[_Update] = deque()
        self._busy = False

    def change(self, device: Module, change: Presence | MoveTo) -> None:
        """Have a device leave, join or move."""
        updates = self._updates
        if not updates or updates[-1].sent or change.device in updates[-1].actors:
            updates.append(_Update())
        updates[-1].changes.append(change)
        device.send_to(self, change)

    def in_turn(self, actor: int | str, action: Callable[..., None], *arguments: Any) -> None:
        """Make a call now or, if an update is under way, when that has been carried out."""
        if self._updates:
            self._updates[-1].actions.append(Timer(self.simulation, action, arguments))
            self._updates[-1].actors.add(actor)
        else:
            action(*arguments)

    @handles(Presence, MoveTo)
    def _on_change(self, change: Presence | MoveTo) -> None:
        if not self._busy:
            self._go_on()

    def _go_on(self) -> None:
        self._busy = bool(self._updates)
        if self._updates:
            self.simulation.defer(self._carry_out, self._updates[0])

    def _carry_out(self, update: _Update) -> None:
        gone, update.sent = set(self._gone), True
        for change in update.changes:
            if isinstance(change, MoveTo):
                self._steered[change.device] = change.position
                continue
            reasons = self._gone.pop(change.device, set()) - {change.reason}
            if not change.present:
                reasons.add(change.reason)
            if reasons:
                self._gone[change.device] = reasons
        if self._gone.keys() != gone or any(isinstance(each, MoveTo) for each in update.changes):
            self._send(attrs.evolve(self._latest, time=self.now))
        self.simulation.defer(self._release, update)

    def _release(self, update: _Update) -> None:
        self._updates.remove(update)
        for action in update.actions:
            action.restart(0.0)
        self._go_on()

    def _play(self, item: Request | Snapshot) -> None:
        assert isinstance(item, Snapshot)
        self._latest = item
        self._send(item)
        if not self._updates:
            self._updates.append(update := _Update(sent=True))
            self._busy = True
            self.simulation.defer(self._release, update)

    def _send(self, snapshot: Snapshot) -> None:
        if self._gone:
            staying = ~np.isin(np.arange(len(snapshot.positions)), list(self._gone))
            present = staying if snapshot.present is None else staying & snapshot.present
            snapshot = attrs.evolve(snapshot, present=present)
        if self._steered:
            positions = np.array(snapshot.positions, dtype=float)
            positions[list(self._steered)] = list(self._steered.values())
            snapshot = attrs.evolve(snapshot, positions=positions)
        self.send(snapshot)


class Workload(_Driver):
    """Sends each request to its device, unless that device is away.

    `numbers` gives the network's number for each of the generator's contents.
    """

    def __init__(
        self,
        generator: RequestGenerator,
        demand: Demand,
        devices: Sequence[Module],
        graph: ProximityGraph,
        mover: Mover,
        numbers: Sequence[int],
    ) -> None:
        super().__init__(generator.requests(demand), Request, type(generator).__name__)
        self._generator = generator
        self._demand = demand
        self._played = -math.inf
        self._devices = devices
        self._graph = graph
        self._mover = mover
        self._numbers = numbers

    def restart(self) -> None:
        """Drop the requests that were drawn ahead, and draw from the demand as it is now."""
        self._timer.cancel()
        self._time = now = self.now
        requests = self._generator.requests(attrs.evolve(self._demand, start=now))
        # Those of this very instant are still to come, unless they have begun.
        first = math.nextafter(now, math.inf) if self._played == now else now
        self._items = itertools.dropwhile(lambda request: request.time < first, requests)
        self._schedule()

    def _play(self, item: Request | Snapshot) -> None:
        assert isinstance(item, Request)
        if not 0 <= item.device < len(self._devices):
            last = len(self._devices) - 1
            raise PluginError(f"{self._plugin} named device {item.device}, not one of 0 to {last}")
        if not 0 <= item.content < len(self._numbers):
            last = len(self._numbers) - 1
            raise PluginError(f"content {item.content} is not in the catalog of 0 to {last}")
        self._played = self.simulation.now
        content = self._numbers[int(item.content)]
        # A generator may well yield numpy's integers, which would slow all that follows.
        if not (type(item.device) is type(item.content) is int and content == item.content):
            item = Request(item.time, int(item.device), content)
        self._mover.in_turn(self.address, self._make, item)

    def _make(self, request: Request) -> None:
        if self._graph.present[request.device]:
            self.send_to(self._devices[request.device], request)
        else:
            self.emit(Missed(request))
