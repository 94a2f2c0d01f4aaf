"""The metric behind each entry of `record`.

A `signal` is a built-in one, or a class with fields in the file of a plugin that the scenario uses.
As a `value`, True counts as 1 and a list as its length, and a signal whose value is None is left
out. A misspelt signal or attribute is refused before the run. That needs type annotations for each
step of a dotted attribute, and one without them is checked when the first signal comes.

A recording called `wait` has up to three tables:

- `wait` has the five results for each value of `by`, or one row for all.
- `wait.histogram` has each bin's least and greatest value, its count, and the CDF up to it. It
  pools all values of `by`.
- `wait.values` has the time, value, weight and `by` of every signal.

A percentile is the least value that so large a share does not exceed. It comes from bins that are
0.5% wide, so it is within 0.5% of that value. `latency.p95` interpolates between values instead,
and can differ from it in a short run. Memory grows with the range of the values and the rows of the
table, and not with the length of the run, unless you keep `values`. A `by` with more values than
`limits.rows` stops the run.

In a summary over replications, a row that one of them lacks counts there as 0 for `count` and
`sum`, and is left out for the rest. A histogram becomes its CDF at up to 201 values.
"""

import itertools
import math
import numbers
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from d2dsim.analysis.table_summary import HISTOGRAM, order_of
from d2dsim.config.recordings import SUMMARY, Recording, SignalName
from d2dsim.errors import InputError, PluginError, warn
from d2dsim.metric import Metric, ratio

_WIDTH = math.log(1.005)
"""Of a bin, in the logarithm of its values. A percentile is within that factor of the true one."""


class Histogram:
    """Weighted values in bins that widen with their size, so that their range sets the memory."""

    def __init__(self) -> None:
        self.count = self.sum = 0.0
        self._bins: dict[float, list[float]] = {}
        """The weight, the least value and the greatest value in each."""

    def add(self, value: float, weight: float) -> None:
        """Count a value in."""
        self.count += weight
        self.sum += value * weight
        # Logarithms of floats are within 800 of 0, so the signs and zero cannot meet.
        key = value and math.copysign((math.log(abs(value)) + 800) // _WIDTH, value)
        if (found := self._bins.get(key)) is None:
            self._bins[key] = [weight, value, value]
        else:
            found[:] = found[0] + weight, min(found[1], value), max(found[2], value)

    def bins(self) -> list[list[float]]:
        """Return the weight, the least value and the greatest value of each bin, in order."""
        return [self._bins[key] for key in sorted(self._bins)]

    def percentile(self, share: float) -> float | None:
        """Return the least value that this share of the weight does not exceed."""
        left = share * self.count * (1 - 1e-12)
        for weight, low, high in self.bins():
            if left <= weight:
                return low + (high - low) * left / weight
            left -= weight
        return None

    def summary(self) -> dict[str, float | None]:
        """Return the results, by the last part of their names."""
        values = self.count, self.sum, ratio(self.sum, self.count)
        return dict(zip(SUMMARY, (*values, *map(self.percentile, (0.5, 0.95))), strict=True))


class Recorded(Metric):
    """Measures one attribute of one signal."""

    def __init__(self, name: str, recording: Recording, units: Mapping[str, str]) -> None:
        assert isinstance(recording.signal, SignalName)
        self.signal = recording.signal.kind
        self._name = name
        self._recording = recording
        self._value, self._weight, self._by = map(
            _reader, (recording.value, recording.weight, recording.by)
        )
        self._whole = Histogram()
        self._groups = defaultdict[Any, Histogram](Histogram)
        self._heard = False
        self._kept = {column: array("d") for column in ("time", "value", "weight")}
        self._labels: list[Any] = []
        self.headline = (f"{name}.mean" if recording.value else f"{name}.count",)
        unit = recording.unit or units.get((recording.value or "").rpartition(".")[2])
        self.units = {f"{name}.{part}": unit for part in SUMMARY[1:] if unit}  # type: ignore[misc]

    def hear(self, signal: object) -> None:
        """Count a signal in, unless it has no value."""
        self._heard = True
        value, weight = self._value(signal), self._weight(signal)
        if value is None or weight is None:
            return
        value, weight = self._number(value, "value"), self._number(weight, "weight")
        if not weight:
            return
        self._whole.add(value, weight)
        if self._recording.by:
            label = self._by(signal)
            label = label if isinstance(label, numbers.Real | None) else str(label)
            self._groups[label].add(value, weight)
            self.run.scenario.limits.enforce("rows", len(self._groups), f"record.{self._name}.by")
        if self._recording.keep == "values":
            for column, cell in zip(
                self._kept.values(), (self.run.simulation.now, value, weight), strict=True
            ):
                column.append(cell)
            self._labels += [label] if self._recording.by else []

    def results(self) -> dict[str, float | None]:
        """Return the summary of all signals."""
        return {f"{self._name}.{part}": value for part, value in self._whole.summary().items()}

    def tables(self) -> dict[str, dict[str, Sequence[Any]]]:
        """Return the breakdown, and whatever else is kept."""
        name, recording = self._name, self._recording
        if not self._heard and not self.signal.__module__.startswith("d2dsim."):
            message = f"No {recording.signal} was emitted in a run, so '{name}' is empty there."
            warn(f"{message} A module passes a signal to `emit`.")
        by = f"by {recording.by}" if recording.by in (*SUMMARY, *self._kept) else recording.by
        labels = sorted(self._groups, key=order_of)
        rows = (
            [self._groups[label].summary() for label in labels] if by else [self._whole.summary()]
        )
        breakdown = {part: [row[part] for row in rows] for part in SUMMARY}
        tables: dict[str, Any] = {name: {by: labels} | breakdown if by else breakdown}
        if recording.keep != "summary":
            tables[name + HISTOGRAM] = _histogram(self._whole)
        if recording.keep == "values":
            kept = {
                c: cells for c, cells in self._kept.items() if c != "weight" or recording.weight
            }
            tables[f"{name}.values"] = kept | ({by: self._labels} if by else {})
        return tables

    def _number(self, value: Any, key: str) -> float:
        if isinstance(value, Sequence | set | frozenset) and not isinstance(value, str):
            return len(value)
        number = float(value) if hasattr(value, "__float__") else math.nan
        if not math.isfinite(number) or (key == "weight" and number < 0):
            problem = f"a {self._recording.signal} has {value!r} there, which cannot be counted"
            raise InputError(problem, key=f"record.{self._name}.{key}")
        return number


def _histogram(histogram: Histogram) -> dict[str, Iterable[float]]:
    weights, lows, highs = ([each[part] for each in histogram.bins()] for part in range(3))
    # Times that are equal but for an error of rounding are to be equal in every replication.
    lows, highs = ([float(f"{value:.10g}") for value in ends] for ends in (lows, highs))
    totals = list(itertools.accumulate(weights))
    return {"low": lows, "high": highs, "count": weights, "cdf": [t / totals[-1] for t in totals]}


def _reader(path: str | None) -> Callable[[object], Any]:
    """Return a function that gives an attribute, or None if one on the way to it is None."""
    names = path.split(".") if path else []

    def read(value: object) -> Any:
        for name in names:
            try:
                value = None if value is None else getattr(value, name)
            except AttributeError as error:
                raise PluginError(f"cannot record {path}: {error}") from None
        return value

    return read if names else lambda signal: 1
