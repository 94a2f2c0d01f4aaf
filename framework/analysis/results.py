"""The finished runs of a study, and what can be said of them."""

from __future__ import annotations

import fnmatch
import functools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Protocol

import attrs

from d2dsim.analysis.caveats import Design, notes_on, warnings_about
from d2dsim.analysis.samples import RunResult, Sample
from d2dsim.analysis.statistics import Estimate
from d2dsim.analysis.table_summary import TableSummary
from d2dsim.errors import InputError, suggest, warn
from d2dsim.names import canonical, describe_point, label
from d2dsim.quantities import as_quantity, in_si

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


PARAMETERS = "parameters"


class Display(Protocol):
    """The ways in which results are shown, which the reports provide."""

    def parameters(self, results: Any) -> list[dict[str, str]]: ...

    def html(self, results: Any) -> str: ...

    def plot(self, results: Any, metric: str | None, x: str | None, panel: int) -> Figure: ...


@attrs.frozen(slots=False, repr=False)
class Results:
    """What `run` and `load` return."""

    name: str
    description: str
    units: dict[str, str]
    """The SI unit of each metric and swept path that has one."""
    missing: int
    """How many of the study's runs have failed or are still to do."""
    _axes: list[tuple[str, ...]]
    _headline: list[str]
    _samples: list[Sample]
    _design: Design = attrs.Factory(Design)
    _notices: list[str] = attrs.Factory(list)
    _points: list[dict[str, Any]] = attrs.Factory(list)
    """All of the study's points, even those with no finished run."""
    _display: Display = attrs.field(kw_only=True)

    def __repr__(self) -> str:
        return f"<Results of {self.name}: {len(self.runs)} runs at {len(self._samples)} points>"

    @functools.cached_property
    def runs(self) -> list[RunResult]:
        """Every finished run, in the order of the sweep."""
        return [run for sample in self._samples for run in sample.runs]

    @functools.cached_property
    def notes(self) -> list[str]:
        """What a reader of a table should be told: the horizon, and what the study chose."""
        return notes_on(self._samples, self._design)

    @functools.cached_property
    def warnings(self) -> list[str]:
        """Why the numbers may mislead: what the runs warned of, drift, or older definitions."""
        return self._notices + warnings_about(self._samples, self._design, not self.missing)

    def to_dataframe(self) -> pd.DataFrame:
        """Return a row for each run: swept values, `replication`, then metrics, all in SI."""
        return _frame(
            sample.coordinates | {"replication": run.replication} | _numbers(run.metrics)
            for sample in self._samples
            for run in sample.runs
        )

    def summary(self, metrics: Iterable[str] = ("*",)) -> pd.DataFrame:
        """Return a row for each point and metric: the mean and its 95% interval."""
        names = select_metrics(self, metrics)
        return _frame(
            sample.coordinates | self._row(name, "mean", sample.estimate(name))
            for sample in self._samples
            for name in names
        )

    def compare(self, baseline: str, metrics: Iterable[str] = ("*",)) -> pd.DataFrame:
        """Return paired differences from a swept value, given as `lru` or as `path=lru`."""
        names = select_metrics(self, metrics)
        return _frame(
            sample.coordinates
            | self._row(name, "difference", difference.estimate)
            | _numbers({"relative": difference.relative})
            | {"verdict": difference.verdict}
            | _numbers({"relative_low": low, "relative_high": high})
            for sample, base in pair_with_baseline(self, baseline)
            for name in names
            for difference in [sample.against(base, name)]
            for low, high in [difference.relative_interval or (None, None)]
        )

    def table(self, name: str, summary: bool = False) -> pd.DataFrame:
        """Return a metric's table, such as `series` or `devices`, for all runs together.

        With `summary`, return the mean and the 95% interval of each cell over the replications.
        The table `parameters` has the study's parameters, as a paper lists them.
        """
        known = {table for run in self.runs for table in run.tables}
        if name == PARAMETERS and name not in known:
            return _frame(self._display.parameters(self))
        if name not in known:
            hint = suggest(name, {*known, PARAMETERS})
            hint += "" if known else " For others, add a metric such as time_series."
            raise InputError(f"these results have no table '{name}'", hint=hint)
        rows = self._cells if summary else _table_rows
        return _frame(row for sample in self._samples for row in rows(sample, name))

    def _cells(self, sample: Sample, name: str) -> Iterator[dict[str, Any]]:
        table = TableSummary.of(sample, name)
        for column, estimates in table.columns.items():
            unit = self.units.get(column) or self.units.get(f"{name}.{column}", "")
            for key, estimate in zip(table.labels, estimates, strict=True):
                row = self._row(column, "mean", estimate) | {"unit": unit}
                yield sample.coordinates | ({table.key: key} if table.key else {}) | row

    def plot(self, metric: str | None = None, x: str | None = None, panel: int = 1) -> Figure:
        """Return the matplotlib figure of a metric over the sweep, by default of the first.

        `x` is the swept path to put along the x axis. A sweep that is too large for one figure has
        several, of which `panel` picks one, counting from 1.
        """
        return self._display.plot(self, metric, x, panel)

    def _repr_html_(self) -> str:
        return self._display.html(self)

    def _row(self, metric: str, column: str, estimate: Estimate) -> dict[str, Any]:
        values = _numbers({column: estimate.mean, "low": estimate.low, "high": estimate.high})
        unit = self.units.get(metric, "")
        return {"metric": metric, "unit": unit} | values | {"runs": estimate.count}


class Findings(Results):
    """The same results, with the parts that reports and commands work from."""

    @property
    def axes(self) -> list[tuple[str, ...]]:
        """The swept paths. Those in one tuple vary together."""
        return self._axes

    @property
    def paths(self) -> list[str]:
        """The swept paths in order."""
        return [path for axis in self._axes for path in axis]

    @property
    def samples(self) -> list[Sample]:
        """The points that have a finished run."""
        return self._samples

    @property
    def design(self) -> Design:
        """What the study is meant to show, and what it chose for itself."""
        return self._design

    @property
    def notices(self) -> list[str]:
        """What the runs warned of."""
        return self._notices

    def idle_axes(self) -> Iterator[tuple[str, ...]]:
        """Yield each axis along which every run has exactly the same metrics."""
        for axis in self._axes:
            lines: dict[tuple[str, int], list[Mapping[str, Any]]] = {}
            for run in self.runs:
                place = _apart_from(axis, run.point), run.replication
                lines.setdefault(place, []).append(run.metrics)
            pairs = [(line[0], metrics) for line in lines.values() for metrics in line[1:]]
            if pairs and all(first == other for first, other in pairs):
                yield axis


def select_metrics(results: Results, patterns: Iterable[str]) -> list[str]:
    """Return the metrics that match names or patterns like `energy.*`; for none, the headline."""
    known = list(dict.fromkeys(name for run in results.runs for name in run.metrics))
    selected = []
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        if known and not fnmatch.filter(known, pattern):
            raise InputError(f"no metric is called '{pattern}'", hint=suggest(pattern, known))
        selected += fnmatch.filter(known, pattern)
    return list(dict.fromkeys(selected or results._headline))


def pair_with_baseline(results: Results, baseline: str) -> list[tuple[Sample, Sample]]:
    """Match each point with the one that differs from it only in having the baseline's value."""
    path, value = find_baseline(results._points, baseline)
    together = next(axis for axis in results._axes if path in axis)

    def rest(sample: Sample) -> str:
        return _apart_from(together, sample.point)

    bases: dict[str, Sample] = {}
    for sample in results._samples:
        if label(sample.point[path]) == value and bases.setdefault(rest(sample), sample) != sample:
            hint = f"Name a value that only one step of {', '.join(together)} has."
            raise InputError(f"the baseline '{baseline}' fits several points", hint=hint)
    if not bases:
        problem = f"no run of the baseline '{baseline}' has finished"
        raise InputError(problem, hint="Run the study to its end, or name another baseline.")
    pairs = [(sample, bases.get(rest(sample))) for sample in results._samples]
    if alone := [sample for sample, base in pairs if not base]:
        others = f", and {len(alone) - 1} more" * (len(alone) > 1)
        warn(f"No run of the baseline is a match for {describe_point(alone[0].point)}{others}.")
    return [(sample, base) for sample, base in pairs if base and base is not sample]


def find_baseline(points: Iterable[Mapping[str, Any]], baseline: str) -> tuple[str, str]:
    """Return the swept path and the label of the value that `baseline` names."""
    values: dict[tuple[str, str], list[int]] = {}
    for number, point in enumerate(points):
        for path, value in point.items():
            values.setdefault((path, label(value)), []).append(number)
    baseline = label(baseline)
    wanted, matches = canonical(baseline), [(p, v) for p, v in values if _names(baseline, p, v)]
    matches = [(p, v) for p, v in matches if baseline in (v, f"{p}={v}")] or matches
    plugins = ((p, v) for p, v in values if "(" in v)
    matches = matches or [(p, v) for p, v in plugins if canonical(v.partition("(")[0]) == wanted]
    if not matches:
        hint = suggest(baseline, {value for _, value in values}) if values else "Nothing is swept."
        raise InputError(f"the baseline '{baseline}' is not a swept value", hint=hint)
    # Paths that vary together may name the same points, and then any of them will do.
    if any(values[match] != values[matches[0]] for match in matches):
        hint = f"Write one of: {', '.join(f'{path}={value}' for path, value in matches)}."
        raise InputError(f"several swept values fit '{baseline}'", hint=hint)
    return matches[0]


def _table_rows(sample: Sample, name: str) -> Iterator[dict[str, Any]]:
    """Yield a table's rows in each run. A column with a name that is taken gets the table's too."""
    for run in sample.runs:
        place = sample.coordinates | {"replication": run.replication}
        table = run.tables.get(name, {})
        columns = [f"{name}.{column}" if column in place else column for column in table]
        for row in zip(*table.values(), strict=True):
            yield place | dict(zip(columns, row, strict=True))


def _names(baseline: str, path: str, value: str) -> bool:
    """Return whether a baseline is a swept value, by itself or as `path=value`."""
    key, _, rest = baseline.partition("=")
    return _is(baseline, value) or (canonical(key) == canonical(path) and _is(rest, value))


def _is(given: str, value: str) -> bool:
    """Return whether two texts are one quantity or, if they are no quantities, one name."""
    try:
        (one, unit), (other, its_unit) = (in_si(as_quantity(text)) for text in (given, value))
    except InputError:
        return canonical(given) == canonical(value)
    return unit == its_unit and math.isclose(one, other, rel_tol=1e-12)


def _apart_from(axis: tuple[str, ...], point: Mapping[str, Any]) -> str:
    return label({path: value for path, value in point.items() if path not in axis})


def _numbers(values: Mapping[str, float | None]) -> dict[str, Any]:
    return {name: float("nan") if value is None else value for name, value in values.items()}


def _frame(rows: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(list(rows))
