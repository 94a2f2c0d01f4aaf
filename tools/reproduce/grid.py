"""A study's results by series and by x, which is how a paper speaks of them."""

import statistics
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs

from d2dsim.studies.results import Results, label
from d2dsim.studies.statistics import Estimate

Cell = tuple[str, str]
"""The name of a series, and a value along x as the scenario writes it."""
Values = list[float | None]
"""A value for each replication, in order."""


@attrs.frozen
class Grid:
    """The metrics of each replication in each cell."""

    runs: Mapping[Cell, Sequence[Mapping[str, float | None]]]
    units: Mapping[str, str]

    @classmethod
    def of(cls, results: Results, names: Mapping[str, str]) -> "Grid":
        """Arrange the results of a sweep over series and then x."""
        runs: dict[Cell, list[dict[str, float | None]]] = {}
        for run in results.runs:
            runs.setdefault(cell_of(run.point, names), []).append(run.metrics)
        return cls(runs, results.units)

    @property
    def series(self) -> list[str]:
        """The names of the series."""
        return list(dict.fromkeys(series for series, _ in self.runs))

    @property
    def xs(self) -> list[str]:
        """The values along x."""
        return list(dict.fromkeys(x for _, x in self.runs))

    def values(self, metric: str, cell: Cell) -> Values:
        """Return a metric in one cell."""
        return [metrics[metric] for metrics in self.runs[cell]]

    def change(self, metric: str, cell: Cell, baseline: Cell) -> Values:
        """Return the paired differences from a baseline, as shares of the baseline's mean."""
        theirs = self.values(metric, baseline)
        scale = abs(Estimate.of(theirs).mean or 0)
        differences = subtract(self.values(metric, cell), theirs)
        return [None if value is None or not scale else value / scale for value in differences]


def cell_of(point: Mapping[str, Any], names: Mapping[str, str]) -> Cell:
    """Return the cell of a point whose first swept path makes the series, and whose last is x."""
    series, *_, x = map(label, point.values())
    return names[series], x


def subtract(values: Values, others: Values) -> Values:
    """Return the difference in each replication."""
    pairs = zip(values, others, strict=True)
    return [None if a is None or b is None else a - b for a, b in pairs]


def average(rows: Iterable[Values]) -> Values:
    """Return the mean of the rows in each replication."""
    return [
        None if None in column else statistics.fmean(column) for column in zip(*rows, strict=True)
    ]
