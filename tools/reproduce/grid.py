"""A study's results by series and by x, which is how a paper speaks of them."""

import statistics
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs

from d2dsim.analysis import Difference, Findings
from d2dsim.names import label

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
    def of(cls, results: Findings, names: Mapping[str, str]) -> "Grid":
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
        """Return values whose mean is the change from a baseline, as a share of that one's mean.

        They are the ratio to first order in each replication (the delta method). Their spread
        thus includes the baseline's own error, also after claims average or subtract them.
        """
        ours, theirs = self.values(metric, cell), self.values(metric, baseline)
        change = Difference.of(zip(ours, theirs, strict=True))
        share, level = change.relative, change.baseline
        return [
            None
            if value is None or base is None or share is None or not level
            else share + (value - base) / abs(level) - share * base / level
            for value, base in zip(ours, theirs, strict=True)
        ]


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
