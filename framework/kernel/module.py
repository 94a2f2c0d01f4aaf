"""Simple and compound modules, and the connections between their gates."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from heapq import heappush
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from d2dsim.errors import PluginError
from d2dsim.kernel.line import Line
from d2dsim.kernel.log import ModuleLog
from d2dsim.kernel.messages import Decision, Message, handler_names
from d2dsim.kernel.simulation import Handler, Simulation, Timer, bad_delay
from d2dsim.plugin import Plugin

if TYPE_CHECKING:
    import numpy as np

AnyModule = TypeVar("AnyModule", bound="Module")
T = TypeVar("T")


class Module(Plugin):
    """A part of the simulated system, which affects other parts only by sending messages.

    Override `initialize` and `finish` as needed, and mark one method per message type with
    `@handles`. Sending a message that the receiver has no handler for is an error.
    """

    gates: ClassVar[tuple[str, ...]] = ("out",)
    """The output gates that a scenario may connect."""

    simulation: Simulation
    """The run that it is in."""
    name: str
    """Its full name, such as `device[3].cache`."""
    address: int | str
    """What a trace calls this module. Submodules go by the address of their compound."""
    index: Any
    """Its number from 0, if a `count` makes it a member of a vector."""
    vector: Any
    """All the members of that vector, in order."""
    log = ModuleLog()
    """A structlog logger whose lines go to the trace, as in `self.log.info("full", size=3)`."""

    def initialize(self) -> None:
        """Start work. Called at time zero, when every module exists and is connected."""

    def finish(self) -> None:
        """Emit any last signals. Called once, after the last event."""

    @property
    def now(self) -> float:
        """The simulated time in seconds."""
        return self.simulation.now

    @property
    def random(self) -> np.random.Generator:
        """This module's own random stream."""
        return self.simulation.stream(self.name)

    def connect(self, gate: str, *targets: Module, delay: float = 0.0, traced: bool = True) -> None:
        """Lead `gate` to `targets`. A trace leaves out what crosses an untraced connection."""
        if gate in self._connections:
            raise PluginError(f"gate '{gate}' of {self.name} is connected twice")
        self._connections[gate] = _Connection(targets, delay, traced)

    def branches(self, gate: str = "out") -> list[str]:
        """Return a gate for each module that `gate` leads to: `out[0]`, `out[1]` and so on."""
        connection = self._connections.get(gate)
        return [
            f"{gate}[{number}]" for number in range(len(connection.targets if connection else ()))
        ]

    def send(self, message: Message, gate: str = "out", delay: float = 0.0) -> None:
        """Send through a gate. The message arrives after `delay` plus the connection's own."""
        try:
            connection = self._connections[gate]
            handler = connection.handlers[type(message)]
        except KeyError:
            connection = self._connection(gate, type(message))
            if connection.line:
                connection.carry(message, delay)
                return
            handler = connection.route(type(message))
        if not delay >= 0.0:
            raise bad_delay(delay)
        simulation = self.simulation
        if (observer := simulation._observer) is not None:
            if connection.traced:
                handler = observer.sent(message, self, connection.targets, (), handler)
            else:
                handler = observer.deferred(handler)
        if delay or connection.delay:
            time = simulation.now + delay + connection.delay
            heappush(simulation._queue, (time, next(simulation._order), handler, message))
        else:
            simulation._soon.append((simulation.now, next(simulation._order), handler, message))

    def send_to(
        self, target: Module, message: Message, delay: float = 0.0, source: Module | None = None
    ) -> None:
        """Hand a message straight to any module, with no range, loss or cost.

        This is the simulation's own plumbing. For what a node says over a link, call its
        `transmit`. A module that passes a message on can name its true `source` for the trace.
        """
        try:
            handler = target._handlers[type(message)]
        except KeyError:
            handler = target._handler(type(message))
        if not delay >= 0.0:
            raise bad_delay(delay)
        simulation = self.simulation
        if (observer := simulation._observer) is not None:
            handler = observer.sent(message, source or self, (target,), (), handler)
        if delay:
            time = simulation.now + delay
            heappush(simulation._queue, (time, next(simulation._order), handler, message))
        else:
            simulation._soon.append((simulation.now, next(simulation._order), handler, message))

    def broadcast(
        self,
        targets: Sequence[Module],
        message: Message,
        delay: float = 0.0,
        source: Module | None = None,
        lost: Sequence[Module] = (),
    ) -> None:
        """As `send_to`, but to many in one event. A trace shows a drop at those in `lost`."""
        handler = partial(deliver_in_turn, tuple(targets))
        self._send_all(targets, message, handler, delay, source or self, lost)

    def set_timer(self, delay: float, callback: Callable[..., object], *arguments: Any) -> Timer:
        """Call `callback(*arguments)` after `delay` seconds, unless the timer is cancelled."""
        return self.simulation.set_timer(delay, callback, *arguments)

    def emit(self, signal: object) -> None:
        """Pass a signal to its listeners at once. A `Decision` is also traced."""
        simulation = self.simulation
        for listener in simulation._listeners.get(type(signal), ()):
            listener(signal)
        if simulation._observer is not None and isinstance(signal, Decision):
            simulation._observer.decided(signal, self)

    def wanted(self, kind: type) -> bool:
        """Return whether anyone may be listening to this type of signal.

        Ask just before building a costly signal. In `initialize` the answer is always True.
        """
        observer = self.simulation._observer
        return kind in self.simulation._listeners or (observer is not None and observer.wants(kind))

    def _send_all(
        self,
        targets: Sequence[Module],
        message: Message,
        handler: Handler,
        delay: float,
        source: Module,
        lost: Sequence[Module] = (),
    ) -> None:
        if not delay >= 0.0:
            raise bad_delay(delay)
        simulation = self.simulation
        if (observer := simulation._observer) is not None:
            handler = observer.sent(message, source, targets, lost, handler)
        if delay:
            time = simulation.now + delay
            heappush(simulation._queue, (time, next(simulation._order), handler, message))
        else:
            simulation._soon.append((simulation.now, next(simulation._order), handler, message))

    def _attach(self, simulation: Simulation, name: str, parent: Module | None) -> None:
        # Not __init__: the one that attrs writes for a subclass would never call it.
        self.simulation = simulation
        self.name = name
        self.address = parent.address if parent else getattr(self, "address", name)
        self._handlers: dict[type, Handler] = {
            kind: getattr(self, method) for kind, method in handler_names(type(self)).items()
        }
        self._connections: dict[str, _Connection] = {}

    def _wake_up(self) -> None:
        # A base class extends these two, so that a subclass need not call its `initialize`.
        self.initialize()

    def _wind_up(self) -> None:
        self.finish()

    def _parts(self) -> Iterator[Module]:
        yield self

    def _shape(self, gate: str, rate: float | None, loss: float) -> None:
        if rate or loss:
            connection = self._connections[gate]
            connection.line, connection.handlers = Line(self, gate, rate, loss), {}

    def _connection(self, gate: str, kind: type) -> _Connection:
        if gate not in self._connections:
            whole = gate.partition("[")[0]
            if gate not in (branches := self.branches(whole)):
                raise PluginError(
                    f"{self.name} sent a {kind.__name__} through gate '{gate}', which is not "
                    "connected"
                )
            self._connections[gate] = self._connections[whole].branch(branches.index(gate))
        return self._connections[gate]

    def _handler(self, kind: type) -> Handler:
        if handler := self._handlers.get(kind):
            return handler
        for base in kind.__mro__:
            if base in self._handlers:
                return self._handlers.setdefault(kind, self._handlers[base])
        raise PluginError(
            f"{self.name} ({type(self).__name__}) has no handler for {kind.__name__}: "
            f"mark a method with @handles({kind.__name__}), or leave out the plugin that sends it"
        )


class CompoundModule(Module):
    """A module made of submodules.

    A message that it has no handler for goes to the first submodule that has one.
    """

    def build(self) -> None:
        """Add and connect the submodules."""

    def add(self, name: str, module: AnyModule) -> AnyModule:
        """Add a submodule, and return it."""
        self._submodules.append(module)
        module._attach(self.simulation, f"{self.name}.{name}", parent=self)
        for kind, handler in module._handlers.items():
            self._handlers.setdefault(kind, handler)
        return module

    def expose(self, gate: str, submodule: Module, inner_gate: str) -> None:
        """Make a submodule's gate a gate of this compound."""
        self._exposed[gate] = (submodule, inner_gate)

    def connect(self, gate: str, *targets: Module, delay: float = 0.0, traced: bool = True) -> None:
        """Lead `gate`, which may be an exposed one, to `targets`."""
        if gate in self._exposed:
            submodule, inner_gate = self._exposed[gate]
            submodule.connect(inner_gate, *targets, delay=delay, traced=traced)
        else:
            super().connect(gate, *targets, delay=delay, traced=traced)

    def _shape(self, gate: str, rate: float | None, loss: float) -> None:
        if gate in self._exposed:
            submodule, inner_gate = self._exposed[gate]
            submodule._shape(inner_gate, rate, loss)
        else:
            super()._shape(gate, rate, loss)

    def _attach(self, simulation: Simulation, name: str, parent: Module | None) -> None:
        super()._attach(simulation, name, parent)
        self._submodules: list[Module] = []
        self._exposed: dict[str, tuple[Module, str]] = {}
        self.build()

    def _parts(self) -> Iterator[Module]:
        yield self
        for submodule in self._submodules:
            yield from submodule._parts()


class _Connection:
    __slots__ = ("delay", "handlers", "line", "targets", "traced")

    def __init__(self, targets: Sequence[Module], delay: float, traced: bool) -> None:
        if not delay >= 0.0:
            raise bad_delay(delay)
        self.targets = targets
        self.delay = delay
        self.traced = traced
        self.handlers: dict[type, Handler] = targets[0]._handlers if len(targets) == 1 else {}
        self.line: Line | None = None

    def route(self, kind: type) -> Handler:
        handlers = [target._handler(kind) for target in self.targets]
        handler = handlers[0] if len(handlers) == 1 else partial(deliver_in_turn, self.targets)
        self.handlers[kind] = handler
        return handler

    def branch(self, number: int) -> _Connection:
        branch = _Connection(self.targets[number : number + 1], self.delay, self.traced)
        if self.line:
            branch.line, branch.handlers = self.line, {}
        return branch

    def carry(self, message: Message, wait: float) -> None:
        assert self.line
        if not wait >= 0.0:
            raise bad_delay(wait)
        for target in self.targets:
            self.line.carry(message, target, wait, self.delay)


def handler_of(module: Module, kind: type) -> Handler:
    """Return what a module does with a type of message. It is an error if it has no handler."""
    return module._handlers.get(kind) or module._handler(kind)


def takes(module: Module, kind: type) -> bool:
    """Return whether a module, or one of its submodules, has a handler for a type of message."""
    return not module._handlers.keys().isdisjoint(kind.__mro__)


def deliver_in_turn(targets: Iterable[Module], message: Message) -> None:
    """Hand a message to each of some modules, within one event."""
    kind, observer, handlers = type(message), None, []
    for target in targets:
        observer = target.simulation._observer
        handlers.append(target._handlers.get(kind) or target._handler(kind))
    # Deferred, so that no receiver's decision is taken for the cause of what the next one does.
    for handler in handlers if observer is None else list(map(observer.deferred, handlers)):
        handler(message)


def in_turn(simulation: Simulation, items: Iterable[T]) -> Iterator[T]:
    """Yield things to act on within one event. A trace takes none for the cause of the next."""
    for item in items:
        observer = simulation._observer
        cause = observer.cause if observer else None
        yield item
        if observer:
            observer.cause = cause
