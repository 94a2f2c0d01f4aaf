"""One run, from its scenario to its numbers. Every kind of worker calls this."""

import contextlib
import fnmatch
import gc
import math
import numbers
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import attrs

from d2dsim.config.scenario import Scenario
from d2dsim.errors import D2DSimError, D2DSimWarning, InputError, PluginError
from d2dsim.kernel.messages import handler_names
from d2dsim.kernel.module import Module
from d2dsim.kernel.simulation import Simulation
from d2dsim.metric import Metric, Run
from d2dsim.plugin import Plugin, fresh, walk
from d2dsim.registry.slips import watching_shared_state

_MANY_OBJECTS = 200_000
_OWN_FRAMES = ("d2dsim.", "contextlib")


@attrs.frozen
class TraceOrder:
    """Where to write a run's trace, and what to say at its head."""

    path: Path
    header: dict[str, Any]


@attrs.frozen
class Job:
    """A run that is still to be done."""

    scenario: Scenario
    replication: int
    trace: TraceOrder | None = None


@attrs.define
class Measured:
    """What a finished run produced."""

    metrics: dict[str, float | None] = attrs.Factory(dict)
    units: dict[str, str] = attrs.Factory(dict)
    headline: list[str] = attrs.Factory(list)
    tables: dict[str, dict[str, list[Any]]] = attrs.Factory(dict)
    notices: list[str] = attrs.Factory(list)
    seconds: float = 0.0


@attrs.frozen
class Failed:
    """Why a run did not finish."""

    reason: str


def attempt(job: Job) -> Measured | Failed:
    """Do a job. Whatever a plugin raises becomes a `Failed`, so that the study goes on."""
    try:
        # What a plugin prints must not land among the results.
        with warnings.catch_warnings(record=True) as caught, contextlib.redirect_stdout(sys.stderr):
            warnings.simplefilter("always", D2DSimWarning)
            measured = execute(job)
    except D2DSimError as error:
        return Failed(str(error))
    except (Exception, SystemExit) as error:
        return Failed(plugin_traceback(error))
    measured.notices = list(dict.fromkeys(str(warning.message) for warning in caught))
    return measured


def execute(job: Job) -> Measured:
    """Build the network, run it, and collect the metrics."""
    started = time.perf_counter()
    classes = (type(part) for _, part in walk(job.scenario) if isinstance(part, Plugin))
    with watching_shared_state(classes), _sparing_the_collector() as built:
        measured = _simulate(job, built)
    measured.seconds = time.perf_counter() - started
    return measured


def _simulate(job: Job, built: Callable[[], None]) -> Measured:
    scenario = fresh(job.scenario)
    simulation = Simulation(scenario.seed, job.replication, scenario.limits.events_per_instant)
    run = Run(scenario, simulation, scenario.network.build(simulation, scenario))
    _add_declared_modules(simulation, scenario)
    with _tracing(run, job.trace):
        _arm_metrics(run)
        simulation._initialize()
        built()
        simulation._advance(scenario.duration)
        simulation._finish()
    measured = Measured()
    for metric in scenario.metrics:
        _collect(metric, measured)
    return measured


def _tracing(run: Run, order: TraceOrder | None) -> contextlib.AbstractContextManager[None]:
    if order is None:
        return contextlib.nullcontext()
    from d2dsim.tracing.tracer import tracing

    header = order.header | {"network": run.scenario.network.outline(run.network)}
    return tracing(run.simulation, run.scenario.trace, order.path, header)


@contextlib.contextmanager
def _sparing_the_collector() -> Iterator[Callable[[], None]]:
    """Pause the cycle collector until the yielded function says that the network is built.

    A large network is millions of objects, which the collector would scan again and again. It
    is therefore hidden from the collector for the run, and freed right after it.
    """
    enabled, large = gc.isenabled(), False

    def built() -> None:
        nonlocal large
        if large := gc.get_count()[0] > _MANY_OBJECTS:
            gc.freeze()
        if enabled:
            gc.enable()

    gc.disable()
    try:
        yield built
    finally:
        if enabled:
            gc.enable()
        if large:
            gc.unfreeze()
            gc.collect()


def _add_declared_modules(simulation: Simulation, scenario: Scenario) -> None:
    for name, module in scenario.modules.items():
        simulation.add(name, module)
    for index, connection in enumerate(scenario.connections):
        name, gate = connection.start
        targets = _named(simulation, connection.to)
        if not targets:
            raise InputError(
                f"this run has no module '{connection.to}'",
                key=f"connections.{index}.to",
                hint="Write name[3] for one of many, counting from 0, or name[*] for all.",
            )
        simulation.modules[name].connect(gate, *targets, delay=connection.delay)


def _named(simulation: Simulation, name: str) -> list[Module]:
    if name.endswith("[*]"):
        return [module for key, module in simulation.modules.items() if key.startswith(name[:-2])]
    return [simulation.modules[name]] if name in simulation.modules else []


def _arm_metrics(run: Run) -> None:
    """Have the metrics start listening when the warm-up ends, before any other event then."""
    simulation, metrics = run.simulation, run.scenario.metrics
    for metric in metrics:
        metric.run = run
        for kind in handler_names(type(metric)):
            simulation._listeners.setdefault(kind, [])

    def start() -> None:
        for metric in metrics:
            metric.start()
            for kind, name in handler_names(type(metric)).items():
                simulation.subscribe(kind, getattr(metric, name))

    if run.scenario.warmup:
        simulation.set_timer(run.scenario.warmup, start)
    else:
        start()


def _collect(metric: Metric, measured: Measured) -> None:
    owner = type(metric).__name__
    results = metric.results()
    if not hasattr(results, "items"):
        raise PluginError(f"{owner}.results must return a dict of names and numbers")
    for name, value in results.items():
        if name in measured.metrics:
            raise PluginError(f"{owner} reports '{name}', which another metric also reports")
        if not isinstance(name, str) or not isinstance(value, numbers.Real | None):
            raise PluginError(f"{owner} must report numbers by name, not {name!r}: {value!r}")
        measured.metrics[name] = _plain(value)
        if metric.headline is None or name in metric.headline:
            measured.headline.append(name)
    tables = metric.tables()
    for name, columns in tables.items():
        if len({len(column) for column in columns.values()}) > 1:
            raise PluginError(f"the columns of {owner}'s table '{name}' differ in length")
        measured.tables[name] = {key: list(map(_plain, cells)) for key, cells in columns.items()}
    for name in [*results, *(column for columns in tables.values() for column in columns)]:
        units = (unit for pattern, unit in metric.units.items() if fnmatch.fnmatch(name, pattern))
        if unit := next(units, None):
            measured.units[name] = unit


def _plain(value: Any) -> Any:
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        return float(value) if math.isfinite(value) else None
    return None if value is None else str(value)


def plugin_traceback(error: BaseException) -> str:
    """Format a traceback from where it first leaves d2dsim's own code, if it does."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals.get("__name__", "").startswith(_OWN_FRAMES):
        frames = frames.tb_next
    lines = traceback.format_exception(type(error), error, frames or error.__traceback__)
    return "".join(lines).rstrip()
