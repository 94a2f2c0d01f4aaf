"""What the metrics of one run hear, and what they have to say."""

import fnmatch
import math
import numbers
from collections.abc import Sequence
from typing import Any

import attrs

from d2dsim.errors import PluginError, warn
from d2dsim.kernel.messages import Outcome, handler_names
from d2dsim.kernel.simulation import Handler
from d2dsim.metric import BATCHES, Metric, Run
from d2dsim.studies.recorded import Recorded


@attrs.define
class Measured:
    """What a finished run produced."""

    metrics: dict[str, float | None] = attrs.Factory(dict)
    units: dict[str, str] = attrs.Factory(dict)
    headline: list[str] = attrs.Factory(list)
    tables: dict[str, dict[str, list[Any]]] = attrs.Factory(dict)
    course: dict[str, dict[str, list[float]]] = attrs.Factory(dict)
    """How the run went: its `batches` and its `transients`, each by name."""
    notices: list[str] = attrs.Factory(list)
    seconds: float = 0.0
    versions: dict[str, str] = attrs.Factory(dict)


class Recorder:
    """Lets the metrics listen during the measured time, and collects their results."""

    def __init__(self, run: Run) -> None:
        self._run = run
        units = run.scenario.network.attribute_units
        recorded = [Recorded(name, each, units) for name, each in run.scenario.record.items()]
        self._metrics = [*run.scenario.metrics, *recorded]
        self._handlers = [
            (kind, getattr(metric, name))
            for metric in self._metrics
            for kind, name in handler_names(type(metric)).items()
        ] + [(metric.signal, metric.hear) for metric in recorded]
        self._passing = [pair for pair in self._handlers if not issubclass(pair[0], Outcome)]
        # A standard result gives way to a user's of the same name, if that may be older than it.
        self._giving_way = {name for m in self._metrics for name in getattr(m, "_newer", ())}
        self._transients: dict[str, list[float]] = {}
        self._started = False

    def arm(self) -> None:
        """Have the measured time begin and end, each before any other event at that moment."""
        run, simulation = self._run, self._run.simulation
        for metric in self._metrics:
            metric.run = run
        for kind in dict.fromkeys(kind for kind, _ in self._handlers):
            if issubclass(kind, Outcome):
                handlers = [handler for other, handler in self._handlers if other is kind]
                simulation.subscribe(kind, _if_measured(handlers))
            else:  # So that `wanted` is true of it during the warm-up too.
                simulation._subscriptions.setdefault(kind, [])
        simulation.measuring = False
        if run.scenario.warmup:
            simulation.set_timer(run.scenario.warmup, self._start)
        else:
            self._start()
        simulation.set_timer(run.scenario.duration, self._stop)
        for batch in range(BATCHES):
            simulation.set_timer(
                run.scenario.warmup + run.measured_time * batch / BATCHES, self._sample
            )

    def listen(self) -> None:
        """Let the metrics hear every signal, as they must those of the modules' `finish`."""
        for kind, handler in self._passing:
            self._run.simulation.subscribe(kind, handler)

    def so_far(self) -> Measured:
        """Return the numbers of the measured time that has passed."""
        measured = Measured()
        for metric in self._metrics if self._started else ():
            try:
                _label(metric, self._collect_results(metric, measured), measured)
            except AttributeError as error:
                error.add_note("A live run calls `results` before `end_measuring` too.")
                raise
        return measured

    def collect(self) -> Measured:
        """Return all that a finished run produced."""
        measured = Measured()
        batches = {}
        for metric in self._metrics:
            _label(metric, self._collect_results(metric, measured), measured)
            _label(metric, _collect_tables(metric, measured), measured)
            for name, pairs in metric.drift_batches().items():
                if len(pairs) != BATCHES:
                    problem = f"has {len(pairs)} batches of '{name}', not run.batches"
                    raise PluginError(f"{type(metric).__name__} {problem}")
                if values := _batch_values(pairs):
                    batches[name] = values
        measured.headline = _with_theory_beside(measured.headline)
        measured.course = {"batches": batches, "transients": self._transients}
        return measured

    def _collect_results(self, metric: Metric, measured: Measured) -> list[str]:
        owner = type(metric).__name__
        results = metric.results()
        if not hasattr(results, "items"):
            raise PluginError(f"{owner}.results must return a dict of names and numbers")
        for name, value in results.items():
            if name in measured.metrics and name not in self._giving_way:
                raise PluginError(f"{owner} reports '{name}', which another metric also reports")
            if not isinstance(name, str) or not isinstance(value, numbers.Real | None):
                raise PluginError(f"{owner} must report numbers by name, not {name!r}: {value!r}")
            if value in (math.inf, -math.inf):
                warn(f"{owner} reports an infinite '{name}'. A mean leaves such a run out.")
            measured.metrics[name] = _plain(value)
            measured.units.pop(name, None)
            if metric.headline is None or name in metric.headline:
                measured.headline.append(name)
        return list(results)

    def _start(self) -> None:
        self._started = self._run.simulation.measuring = True
        for metric in self._metrics:
            metric.start()
        self.listen()

    def _stop(self) -> None:
        """End the measured time. From now on the metrics hear only how earlier work ends."""
        self._run.simulation.measuring = False
        self._sample()
        for kind, handler in self._passing:
            self._run.simulation.unsubscribe(kind, handler)
        for metric in self._metrics:
            metric.end_measuring()

    def _sample(self) -> None:
        for metric in self._metrics:
            for name, share in metric.drift_shares().items():
                self._transients.setdefault(name, []).append(round(share, 4))


def _if_measured(handlers: Sequence[Handler]) -> Handler:
    def listener(outcome: Outcome) -> None:
        if outcome.measured:
            for handler in handlers:
                handler(outcome)

    return listener


def _with_theory_beside(names: Sequence[str]) -> list[str]:
    """Move each closed form behind the result that it stands for."""

    def place(name: str) -> tuple[int, bool]:
        simulated = name.removeprefix("theory.")
        return names.index(simulated if simulated in names else name), simulated != name

    return sorted(names, key=place)


def _batch_values(pairs: Sequence[tuple[float, float]]) -> list[float]:
    """Return values whose mean is the whole run's ratio, even if some denominators are small.

    Each is the ratio to first order about the run's own: r + (n - r d) / mean(d).
    """
    numerator, denominator = map(math.fsum, zip(*pairs, strict=True))
    if not denominator or not math.isfinite(whole := numerator / denominator):
        return []
    return [float(f"{whole + (n - whole * d) * BATCHES / denominator:.5g}") for n, d in pairs]


def _collect_tables(metric: Metric, measured: Measured) -> list[str]:
    tables = metric.tables()
    for name, columns in tables.items():
        if len({len(column) for column in columns.values()}) > 1:
            owner = type(metric).__name__
            raise PluginError(f"the columns of {owner}'s table '{name}' differ in length")
        measured.tables[name] = {key: list(map(_plain, cells)) for key, cells in columns.items()}
    return [column for columns in tables.values() for column in columns]


def _label(metric: Metric, names: list[str], measured: Measured) -> None:
    for name in names:
        units = (unit for pattern, unit in metric.units.items() if fnmatch.fnmatch(name, pattern))
        if unit := metric.units.get(name, next(units, None)):
            measured.units[name] = unit


def _plain(value: Any) -> Any:
    if type(value) in (int, str) or (type(value) is float and math.isfinite(value)):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        return float(value) if math.isfinite(value) else None
    return None if value is None else str(value)
