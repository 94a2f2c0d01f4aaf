"""The modules that play a generator's requests and a mobility model's moves into the network."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence

import attrs
import numpy as np

from d2dsim import Message, Module, PluginError, Timer, handles
from d2dsim.kernel import send_ahead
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


class Mover(_Driver):
    """Sends each snapshot to the channel, as changed by the devices that act on their own.

    An action that follows a device's `leave`, `join` or `move_to` finds that carried out.
    """

    def __init__(self, movement: Movement, channel: Module) -> None:
        super().__init__(movement.moves, Snapshot, movement.name)
        self._channel = channel
        self._latest = movement.start
        self._gone: dict[int, set[str]] = {}
        self._steered: dict[int, tuple[float, float]] = {}
        self._moves = 0
        """How many are ordered, and have yet to arrive here."""
        self._due = False
        self._waiting: list[Callable[[], None]] = []

    def order(self, device: Module, move: MoveTo) -> None:
        """Have a device move, together with all others that do at this instant."""
        self._moves += 1
        device.send_to(self, move)

    def after_moves(self, action: Callable[[], None]) -> None:
        """Call `action()` now or, if moves have been ordered, as soon as they are made."""
        if self._moves or self._due:
            self._waiting.append(action)
        else:
            action()

    @handles(Presence)
    def _note(self, presence: Presence) -> None:
        before = self._gone.pop(presence.device, set())
        if (
            reasons := before - {presence.reason}
            if presence.present
            else before | {presence.reason}
        ):
            self._gone[presence.device] = reasons
        if bool(reasons) != bool(before):
            self._replay()

    @handles(MoveTo)
    def _steer(self, move: MoveTo) -> None:
        self._steered[move.device] = move.position
        self._moves -= 1
        if not self._due:  # One snapshot for all the moves of this instant.
            self._due = True
            self.set_timer(0.0, self._make_moves)

    def _make_moves(self) -> None:
        self._replay()
        self._due, waiting, self._waiting = False, self._waiting, []
        for action in waiting:
            self.after_moves(action)

    def _replay(self) -> None:
        snapshot = self._changed(attrs.evolve(self._latest, time=self.now))
        send_ahead(self, self._channel, snapshot)

    def _play(self, item: Request | Snapshot) -> None:
        assert isinstance(item, Snapshot)
        self._latest = item
        send_ahead(self, self._channel, self._changed(item))

    def _changed(self, item: Snapshot) -> Snapshot:
        if self._gone:
            staying = ~np.isin(np.arange(len(item.positions)), list(self._gone))
            present = staying if item.present is None else staying & item.present
            item = attrs.evolve(item, present=present)
        if self._steered:
            positions = np.array(item.positions, dtype=float)
            positions[list(self._steered)] = list(self._steered.values())
            item = attrs.evolve(item, positions=positions)
        return item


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
        numbers: Sequence[int],
    ) -> None:
        super().__init__(generator.requests(demand), Request, type(generator).__name__)
        self._generator = generator
        self._demand = demand
        self._played = -math.inf
        self._devices = devices
        self._graph = graph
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
        if self._graph.present[item.device]:
            self.send_to(self._devices[item.device], item)
        else:
            self.emit(Missed(item))
