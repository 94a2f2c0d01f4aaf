"""The clock and the event queue."""

from __future__ import annotations

import itertools
import math
import operator
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from heapq import heappop, heappush
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeVar

from d2dsim.errors import PluginError
from d2dsim.kernel.streams import random_stream

if TYPE_CHECKING:
    import numpy as np

    from d2dsim.kernel.messages import Decision, Message

Handler = Callable[[Any], object]
AnyModule = TypeVar("AnyModule", bound="Part")
_Event = tuple[float, int, Handler, Any]

EVENTS_PER_INSTANT = 1_000_000

_EVENTS_PER_MODULE = 10
_BATCH = 1000
_LAST = 2**62


class Part(Protocol):
    """What the kernel needs of a module."""

    address: int | str

    def _attach(self, simulation: Simulation, name: str, parent: Any) -> None: ...


class Observer(Protocol):
    """Watches a simulation without changing it. It may wrap a handler to see it run."""

    cause: int | None
    """What it takes to have led to the next thing that happens."""

    def sent(
        self,
        message: Message,
        source: Part,
        targets: Sequence[Part],
        lost: Sequence[Part],
        handler: Handler,
    ) -> Handler:
        """A message is on its way to `targets`, and will never reach `lost`."""

    def deferred(self, handler: Handler) -> Handler:
        """A timer was set, or a message was sent over an untraced connection."""

    def decided(self, decision: Decision, source: Part) -> None:
        """A module emitted a decision."""

    def noted(self, fact: str, at: int | str, subject: Any, show: Callable[[Any], Any]) -> None:
        """The state of a module has changed, as `show(subject)` would say."""

    def logger(self, address: int | str) -> Any:
        """Return a structlog logger for the module at this address."""

    def wants(self, kind: type) -> bool:
        """Return whether signals of this type are of interest."""


class Timer:
    """A call that will happen at a set time, unless it is cancelled."""

    __slots__ = ("_arguments", "_callback", "_handler", "_queued", "_simulation", "_time")

    def __init__(
        self, simulation: Simulation, callback: Callable[..., object], arguments: tuple[Any, ...]
    ) -> None:
        self._simulation = simulation
        self._callback = callback
        self._arguments = arguments
        self._time: float | None = None
        self._queued = math.inf
        self._handler: Handler = Timer._fire
        if simulation._observer is not None:
            self._handler = simulation._observer.deferred(Timer._fire)

    def cancel(self) -> None:
        """Stop the call. Cancelling twice, or after the call, does nothing."""
        self._time, self._queued = None, math.inf

    def restart(self, delay: float) -> None:
        """Make the call `delay` seconds from now, instead of at any time set before."""
        if not delay >= 0.0:
            raise bad_delay(delay)
        simulation = self._simulation
        self._time = time = simulation.now + delay
        # Entries cannot leave the queue early. If one comes up in time, it will requeue us.
        if time < self._queued:
            self._queued = time
            heappush(simulation._queue, (time, next(simulation._order), self._handler, self))

    def _fire(self) -> None:
        simulation, time = self._simulation, self._time
        if (now := simulation.now) != self._queued:
            return
        self._queued = math.inf
        if time == now:
            self._time = None
            self._callback(*self._arguments)
        elif time is not None:
            self._queued = time
            heappush(simulation._queue, (time, next(simulation._order), self._handler, self))


class Simulation:
    """One run: its modules, its clock, and the events still to come.

    Events happen in order of time, and those at one time in the order they were scheduled.
    """

    def __init__(
        self, seed: int = 1, replication: int = 0, events_per_instant: int = EVENTS_PER_INSTANT
    ) -> None:
        self.now = 0.0
        self.modules: dict[str, Any] = {}
        self.network: Any = None
        """What the network plugin built, for a module that looks at the whole of it."""
        self.measuring = True
        """Whether this moment is in the measured time: from `warmup`, and before `duration`."""
        self._seed = seed
        self._replication = replication
        self._events_per_instant = events_per_instant
        self._queue: list[_Event] = []
        self._soon: deque[_Event] = deque()
        """Messages that take no time. Most events are, and they come in order."""
        self._order = itertools.count()
        self._subscriptions: dict[type, list[Handler]] = {}
        self._listeners = self._subscriptions
        self._holds = 0
        self._begun = defaultdict[str, int](int)
        self._ended = defaultdict[str, int](int)
        self._started = self._waiting = self._finished = False
        self._streams: dict[str, np.random.Generator] = {}
        self._observer: Observer | None = None

    @property
    def state(self) -> Literal["has not begun", "is running", "has finished"]:
        """How far the run has got."""
        return (
            "has finished" if self._finished else "is running" if self._started else "has not begun"
        )

    def add(self, name: str, module: AnyModule) -> AnyModule:
        """Add a top-level module, and return it."""
        if name in self.modules:
            raise PluginError(f"two modules are called '{name}'")
        self.modules[name] = module
        module._attach(self, name, parent=None)
        return module

    def stream(self, name: str) -> np.random.Generator:
        """Return the random stream of this name, which is the same object on every call."""
        if name not in self._streams:
            self._streams[name] = random_stream(self._seed, self._replication, name)
        return self._streams[name]

    def subscribe(self, kind: type, listener: Handler) -> None:
        """Call `listener` with every signal of exactly this type.

        A module that subscribes in `initialize` misses nothing: what is emitted while modules
        initialize is passed on when all have done so.
        """
        # A new list, as the old one may be in the middle of passing a signal on.
        self._subscriptions[kind] = [*self._subscriptions.get(kind, ()), listener]

    def unsubscribe(self, kind: type, listener: Handler) -> None:
        """Stop calling a listener."""
        if others := [other for other in self._subscriptions.pop(kind, ()) if other != listener]:
            self._subscriptions[kind] = others

    def hold(self, work: str = "requests") -> None:
        """Keep the run going after its `duration`, for work that is to be followed to its end.

        A run warns of each kind of `work` of which too much outlasts the overtime, unless its name
        is empty.
        """
        self._holds += 1
        self._begun[work] += 1

    def release(self, work: str = "requests") -> None:
        """End one `hold` of this kind of work."""
        self._holds -= 1
        self._ended[work] += 1
        if self._waiting and not self._holds:
            EventLoop(self).pause()

    def set_timer(self, delay: float, callback: Callable[..., object], *arguments: Any) -> Timer:
        """Call `callback(*arguments)` after `delay` seconds."""
        if not callable(callback):
            raise PluginError(f"a timer needs a function, not {callback!r}: give it without ()")
        timer = Timer(self, callback, arguments)
        timer.restart(delay)
        return timer

    def defer(self, callback: Handler, argument: Any) -> None:
        """Call `callback(argument)` at this instant, after the events that are already due."""
        if self._observer is not None:
            callback = self._observer.deferred(callback)
        self._soon.append((self.now, next(self._order), callback, argument))

    def defer_to_last(self, callback: Callable[[], object]) -> None:
        """Call `callback()` at this instant, when all else that happens at it has happened."""
        handler: Handler = operator.call
        if self._observer is not None:
            handler = self._observer.deferred(handler)
        heappush(self._queue, (self.now, _LAST + next(self._order), handler, callback))

    def _watch(self, observer: Observer) -> None:
        """Attach an observer. It sees the events that are pending too, as having no cause."""
        self._observer = observer
        for events in (self._queue, self._soon):
            for index, (time, order, handler, argument) in enumerate(list(events)):
                events[index] = time, order, observer.deferred(handler), argument
                if type(argument) is Timer:
                    argument._handler = observer.deferred(Timer._fire)

    def run(self, until: float) -> None:
        """Initialize the modules, handle every event up to and including `until`, and finish."""
        if self._started:
            raise PluginError(
                "this simulation has already run. To go on step by step, use d2dsim.start and "
                "its run_until."
            )
        loop = EventLoop(self)
        loop.start()
        loop.advance(until)
        loop.finish()


class EventLoop:
    """Drives a simulation. Its modules schedule events, and only its owner has one of these."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self.queue = simulation._queue
        """The events that take time, as a heap."""

    def start(self) -> None:
        """Initialize the modules."""
        simulation = self._simulation
        simulation._started = True
        simulation._listeners = early = _EarlySignals()
        for module in simulation.modules.values():
            for part in module._parts():
                part._wake_up()
        simulation._listeners = simulation._subscriptions
        for signal in early.signals:
            for listener in simulation._listeners.get(type(signal), ()):
                listener(signal)

    def advance(self, until: float) -> bool:
        """Handle the events up to and including `until`. Return False if it paused before."""
        try:
            self._handle_events(until)
        except _PauseError:
            return False
        return True

    def pause(self) -> None:
        """Make `advance` return when the present event is over. The loop pays nothing for this."""
        if not (self.queue and self.queue[0][2] is _stop):
            heappush(self.queue, (self._simulation.now, -1, _stop, None))

    def advance_while_held(self, until: float) -> dict[str, float]:
        """Go on until every hold is released. Return the share of each kind that was not."""
        simulation = self._simulation
        simulation._waiting = True
        while simulation._holds and not self.advance(until):
            pass
        simulation._waiting = False
        begun, ended = simulation._begun, simulation._ended
        return {work: 1 - ended[work] / count for work, count in begun.items()}

    def one_by_one(self, until: float) -> Iterator[Any]:
        """As `advance`, but slower, and after each event yield what it carried."""
        simulation, queue, soon = self._simulation, self.queue, self._simulation._soon
        limit, stalled = self._limit(), 0
        while soon or (queue and queue[0][0] <= until):
            at_once = soon and not (queue and queue[0] < soon[0])
            time, _, handler, argument = soon.popleft() if at_once else heappop(queue)
            stalled, simulation.now = stalled + 1 if time == simulation.now else 0, time
            idle = type(argument) is Timer and not argument._time == argument._queued == time
            handler(argument)
            if stalled > limit or len(queue) + len(soon) > limit:
                raise self._runaway(stalled, argument)
            if not idle:
                yield argument
        simulation.now = until

    def finish(self) -> None:
        """Let the modules finish."""
        self._simulation._finished = True
        for module in self._simulation.modules.values():
            for part in module._parts():
                part._wind_up()

    def _handle_events(self, until: float) -> None:
        simulation, queue, soon = self._simulation, self.queue, self._simulation._soon
        now, limit = simulation.now, self._limit()
        batch, stalled = min(limit, _BATCH), 0
        while True:
            began = now
            for __ in itertools.repeat(None, batch):
                if soon and not (queue and queue[0] < soon[0]):
                    _, _, handler, argument = soon.popleft()
                elif not queue or queue[0][0] > until:
                    simulation.now = until
                    return
                else:
                    now, _, handler, argument = heappop(queue)
                    simulation.now = now
                handler(argument)
            # Checked between batches, so that the loop above pays nothing for it.
            stalled = stalled + batch if now == began else 0
            if stalled > limit or len(queue) + len(soon) > limit:
                raise self._runaway(stalled, argument)

    def _limit(self) -> int:
        simulation = self._simulation
        return simulation._events_per_instant + _EVENTS_PER_MODULE * len(simulation.modules)

    def _runaway(self, stalled: int, last: object) -> PluginError:
        symptom = "time stands still" if stalled > self._limit() else "events pile up"
        return PluginError(
            f"{symptom} at {self._simulation.now:g} s: there are over {self._limit():,} events at "
            f"once, the last a {type(last).__name__}. Look for messages or timers that answer one "
            "another without end, or raise limits.events_per_instant."
        )


class _PauseError(Exception):
    pass


def _stop(_: None) -> None:
    raise _PauseError


class _EarlySignals(dict[type, list[Handler]]):
    """Stands in for the listeners while they are still unknown: it wants all, and keeps all."""

    def __init__(self) -> None:
        self.signals: list[object] = []

    def __contains__(self, kind: object) -> bool:
        return True

    def get(self, kind: type, default: Any = None) -> Any:
        return (self.signals.append,)


def bad_delay(delay: float) -> PluginError:
    """Return the error for an event that would happen in the past, or at no time at all."""
    return PluginError(f"a delay must be zero or more seconds, not {delay}")
