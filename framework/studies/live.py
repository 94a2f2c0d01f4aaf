"""One run, which can be stepped, looked at and acted on. A study's workers run this too."""

import contextlib
import numbers
import os
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar, overload

import attrs

from d2dsim.config.plan import Source, as_node, make_plan
from d2dsim.config.points import PointReader
from d2dsim.config.scenario import Scenario, TraceSettings
from d2dsim.config.tree import GIVEN_BACK
from d2dsim.errors import D2DSimWarning, InputError, RunError
from d2dsim.kernel.messages import Decision, Message
from d2dsim.kernel.simulation import EventLoop, Simulation
from d2dsim.metric import Run
from d2dsim.plugin import fresh
from d2dsim.quantities import parse_quantity
from d2dsim.studies.jobs import Job, TraceOrder, checked_replication, single_job
from d2dsim.studies.measuring import Measured, Recorder
from d2dsim.studies.script import Script
from d2dsim.studies.wiring import Wiring

Signal = TypeVar("Signal")

_SCRIPT = "scenario.events"
"""No other module has a dot in its name."""
_TOLERATED = 0.01
"""The share of each kind of work that may outlast the overtime without a warning."""


@attrs.frozen
class Event:
    """What one step of a run handled."""

    time: float
    message: Message | None
    """None for a timer, or for a module's call to itself."""


class LiveRun:
    """A run in progress, which `d2dsim.start` returns. Stopping and looking change no result."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._resources = contextlib.ExitStack()
        self._unread: deque[Any] = deque()
        self._emitted: set[type] = set()
        self._measured: Measured | None = None
        self._broken = False
        self.scenario: Scenario = fresh(job.scenario)
        """The scenario, with every value in SI units."""
        self.simulation = simulation = Simulation(
            self.scenario.seed, job.replication, self.scenario.limits.events_per_instant
        )
        """The clock and the modules. Its `subscribe` hears signals without stopping."""
        self._loop = EventLoop(simulation)
        with self._working():
            self.network: Any = self.scenario.network.build(simulation, self.scenario)
            """What the network plugin built: for the D2D network, a `Deployment`."""
            simulation.network = self.network
            self._wiring = Wiring(simulation, self.scenario)
            script = self._script() if self.scenario.events else None
            if job.trace:
                self._resources.enter_context(self._tracing(job.trace, self.scenario.trace))
            self._recorder = Recorder(Run(self.scenario, simulation, self.network))
            self._recorder.arm()
            if script:
                script.arm()
            self._loop.start()

    def __repr__(self) -> str:
        return f"<LiveRun, {self._state()}>"

    @property
    def now(self) -> float:
        """The simulated time in seconds."""
        return self.simulation.now

    @overload
    def run_until(self, until: float | str) -> None: ...

    @overload
    def run_until(
        self,
        until: type[Signal] | tuple[type[Signal], ...],
        where: Callable[[Signal], object] | None = None,
    ) -> Signal | None: ...

    @overload
    def run_until(self, until: Callable[[], object]) -> Any: ...

    def run_until(self, until: Any, where: Callable[[Any], object] | None = None) -> Any:
        """Go on to a time, a signal, a message or a condition, but not past `duration`.

        A time is in seconds, or a quantity such as `"2 min"`. For a type, or a tuple of types,
        the run stops after the event that emits or delivers one of which `where` is true, and
        returns it, or None if none came. For a function, the run stops as soon as that is true,
        and returns whether it was.

        If one event emits several signals, the next calls return the others. A message that is lost
        to all its receivers still has its event. `Request`, `UnitRequest`, `Delivery` and `Failure`
        stop the run once each, as signals.
        """
        self._require_unfinished()
        kinds = until if isinstance(until, tuple) else (until,)
        typed = bool(kinds) and all(isinstance(kind, type) for kind in kinds)
        if where is not None and not (typed and callable(where)):
            hint = "Write run_until(Eviction, where=lambda eviction: eviction.device == 3)."
            raise InputError("is a function of a signal or a message", key="where", hint=hint)
        if typed:
            while (found := self._next(kinds)) is not None and where and not where(found):
                pass
            return found
        if callable(until):
            self._unread.clear()
            with contextlib.closing(self._events()) as events:
                return bool(until()) or any(until() for _ in events)
        time = self._time(until)
        self._unread.clear()
        with self._working():
            self._loop.advance(min(time, self.scenario.duration))
        return None

    def set(self, values: Mapping[str, Any]) -> None:
        """Give live parameters new values now, by dotted path, as an event's `set` would."""
        self._require_unfinished()
        registry = self._job.registry
        assert registry  # Only a worker's job has none.
        given = as_node({"events": [{"set": values}]}, GIVEN_BACK, registry)
        with self._job.importing():
            event = PointReader(registry).changes(self.scenario, given, self.now)
        with self._working():
            self._script().play(event)

    def step(self) -> Event | None:
        """Handle one event, and return its `time` and `message`. At `duration`, return None."""
        self._require_unfinished()
        self._unread.clear()
        with contextlib.closing(self._events()) as events:
            for carried in events:
                return Event(self.now, carried if isinstance(carried, Message) else None)
        return None

    @contextlib.contextmanager
    def tracing(self, file: str | os.PathLike[str]) -> Iterator[None]:
        """Write a trace of what happens in a `with` block, beginning with the state as it is.

        The scenario's `trace` section filters it. A file that exists is replaced only if it is a
        trace.
        """
        from d2dsim.tracing.reader import Trace

        point, path, settings = self._job.point, Path(file), self.scenario.trace
        if self._measured or self.simulation._observer or point is None:
            raise RunError(f"this run {'has finished' if self._measured else 'is being traced'}")
        if path.exists():
            try:
                Trace(path)
            except InputError:
                raise InputError(
                    "exists, and is no trace", file=path, hint="Name another."
                ) from None
        if settings.stop is not None and settings.stop < self.now:
            raise InputError("has passed", key="trace.stop", hint="Remove it.")
        head = {
            "point": point.values,
            "replication": self._job.replication,
            "scenario": point.resolved,
        }
        settings = attrs.evolve(settings, start=max(settings.start, self.now))
        with self._tracing(TraceOrder(path, head), settings):
            yield

    def metrics(self) -> dict[str, float | None]:
        """Return the metrics of the measured time so far. During the warm-up there are none."""
        if self._measured:
            return dict(self._measured.metrics)
        return self._recorder.so_far().metrics

    def finish(self) -> dict[str, float | None]:
        """Run to the end, and return the metrics, which are those that a study would get."""
        return dict(self._complete().metrics)

    def tables(self) -> dict[str, dict[str, list[Any]]]:
        """Finish, and return the metrics' tables: columns by name, for each table."""
        return self._complete().tables

    def _script(self) -> Script:
        if _SCRIPT not in self.simulation.modules:
            self.simulation.add(_SCRIPT, Script(self.scenario, self._wiring))
        script: Script = self.simulation.modules[_SCRIPT]
        return script

    def _complete(self) -> Measured:
        if self._measured is None:
            scenario = self.scenario
            with self._working():
                self._loop.advance(scenario.duration)
                self._follow_to_the_end()
                self._recorder.listen()
                self._loop.finish()
                self._resources.close()
                self._measured = self._recorder.collect()
        return self._measured

    def _follow_to_the_end(self) -> None:
        scenario = self.scenario
        overtime = scenario.duration if scenario.overtime is None else scenario.overtime
        for work, share in self._loop.advance_while_held(scenario.duration + overtime).items():
            if work and share > _TOLERATED:
                message = (
                    f"Over {_TOLERATED:.0%} of the measured {work} were still under way "
                    f"{overtime:g} s after the end of a run, and count as far as they got. "
                    "Lighten the load if the network is overloaded, or lengthen `overtime`. "
                    "A responder of your own may also have left them unanswered."
                )
                warnings.warn(message, D2DSimWarning, stacklevel=4)

    def _next(self, kinds: tuple[type, ...]) -> Any:
        # One event may emit several, and a caller who loops must see each.
        self._unread = unread = deque(each for each in self._unread if isinstance(each, kinds))
        simulation, messages = self.simulation, tuple(filter(self._is_message, kinds))

        def listener(signal: object) -> None:
            unread.append(signal)
            self._emitted.add(type(signal))
            if not messages:
                self._loop.pause()

        if not unread:
            for kind in kinds:
                simulation.subscribe(kind, listener)
            if messages:
                with contextlib.closing(self._events()) as events:
                    for carried in events:
                        if isinstance(carried, messages) and type(carried) not in self._emitted:
                            unread.appendleft(carried)
                        if unread:
                            break
            else:
                with self._working():
                    self._loop.advance(self.scenario.duration)
            for kind in kinds:
                simulation.unsubscribe(kind, listener)
        return unread.popleft() if unread else None

    def _is_message(self, kind: type) -> bool:
        """Return whether to stop where a type arrives. One that is a signal too stops as that."""
        signal = issubclass(kind, Decision) or "_emitted" in vars(kind) or kind in self._emitted
        return issubclass(kind, Message) and not signal

    def _events(self) -> Generator[Any, None, None]:
        """Yield after each event. What the caller raises in between does the run no harm."""
        with self._working(), contextlib.suppress(GeneratorExit):
            yield from self._loop.one_by_one(self.scenario.duration)

    def _require_unfinished(self) -> None:
        if self._measured:
            raise RunError("this run has finished: call d2dsim.start for another")

    def _time(self, until: object) -> float:
        if isinstance(until, bool) or not isinstance(until, numbers.Real | str):
            hint = (
                "Give seconds, a quantity such as '2 min', a class such as Eviction, or a function."
            )
            raise InputError(f"cannot run until {until!r}", hint=hint)
        time = parse_quantity(until, "s") if isinstance(until, str) else float(until)
        if not time >= self.now:
            hint = "Time only goes forward. To go back, start again."
            raise InputError(f"cannot run until {time:g} s: it is {self.now:g} s", hint=hint)
        return time

    @contextlib.contextmanager
    def _working(self) -> Iterator[None]:
        """Run the user's code. An event that is cut short leaves a state that cannot be trusted."""
        if self._broken:
            raise RunError("this run was cut short in the middle of an event: start it again")
        try:
            with self._job.importing():
                yield
        except BaseException as error:
            self._broken = True
            self._resources.__exit__(type(error), error, error.__traceback__)
            raise

    def _tracing(
        self, order: TraceOrder, settings: TraceSettings
    ) -> contextlib.AbstractContextManager[None]:
        from d2dsim.tracing.tracer import tracing

        header = order.header | {"network": self.scenario.network.outline(self.network)}
        if edges := self._wiring.edges:
            header["connections"] = [[one.address, other.address] for one, other in edges]
        return tracing(self.simulation, settings, order.path, header)

    def _state(self) -> str:
        if self._measured:
            return f"finished after {self.scenario.duration:g} s"
        return f"at {self.now:g} s of {self.scenario.duration:g} s"

    def _repr_html_(self) -> str:
        from d2dsim.reports.notebook import live_run_html

        so_far = self._measured or self._recorder.so_far()
        title = f"{self.scenario.description or 'A live run'}: {self._state()}"
        headline = {name: so_far.metrics[name] for name in so_far.headline}
        draw = self.scenario.network.draw
        return live_run_html(title, headline, so_far.units, lambda: draw(self.network))


def measure(live: LiveRun) -> Measured:
    """Finish a run, and return all that it produced."""
    return live._complete()


def acting_on(live: LiveRun) -> contextlib.AbstractContextManager[None]:
    """Let a block run plugins' code between two events, as a step of the run would."""
    return live._working()


def start(
    scenario: Source,
    *,
    replication: int = 0,
    set: Mapping[str, Any] | None = None,
    plugins: Iterable[Any] | Mapping[str, type] = (),
) -> LiveRun:
    """Build one run, and return it at time 0, to be stepped with `run_until`.

    Args:
        scenario: A file, a bundled name, or the scenario itself as a dict.
        replication: With the scenario's seed, it decides every random stream.
        set: Values by dotted path. They must pin whatever the scenario sweeps.
        plugins: Plugin classes, modules or files; or classes by name.
    """
    number = checked_replication(replication)
    return LiveRun(single_job(make_plan(scenario, set, None, plugins), number))
