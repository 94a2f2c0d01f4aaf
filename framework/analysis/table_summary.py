"""A metric's table across the replications of one point: a mean and an interval for each cell."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from d2dsim.analysis.samples import Sample
from d2dsim.analysis.statistics import Estimate
from d2dsim.errors import InputError

Columns = Mapping[str, Sequence[Any]]

HISTOGRAM = ".histogram"
"""How the name of a histogram's table ends."""

_CDF_POINTS = 200
_TOTALS = ("count", "sum")
"""A run that has no row for a key has 0 in these columns, and no value in any other."""


@attrs.frozen
class TableSummary:
    """Rows are matched by the first column, such as `time`."""

    key: str | None
    """That column's name. A table of one row of totals has none."""
    labels: Sequence[Any]
    columns: Mapping[str, Sequence[Estimate]]

    @classmethod
    def of(cls, sample: Sample, name: str) -> "TableSummary":
        """Summarise a table. A histogram becomes its CDF, at values that all runs share."""
        tables: list[Columns] = [run.tables[name] for run in sample.runs if run.tables.get(name)]
        if name.endswith(HISTOGRAM):
            tables = _cdfs([table for table in tables if table["cdf"]])
        if not tables:
            return cls(None, (), {})
        first = next(iter(tables[0]))
        key = None if first in _TOTALS else first
        rows = [_rows(table, key, name) for table in tables]
        labels = sorted({label for each in rows for label in each}, key=order_of)
        columns = {
            column: [
                Estimate.of(each.get(label, {}).get(column, missing) for each in rows)
                for label in labels
            ]
            for column in tables[0]
            if column != key and all(_is_numeric(table.get(column, ())) for table in tables)
            for missing in [0 if column in _TOTALS else None]
        }
        return cls(key, labels, columns)


def order_of(label: object) -> tuple[int, Any]:
    """Sort numbers first, then names, then what has no value."""
    return (0, label) if isinstance(label, numbers.Real) else (1 + (label is None), str(label))


def _rows(table: Columns, key: str | None, name: str) -> dict[Any, dict[str, Any]]:
    rows = [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
    by_label = {row[key] if key else None: row for row in rows}
    if len(by_label) < len(rows) or name.endswith(".values"):
        problem = f"the rows of the table '{name}' cannot be matched between replications"
        raise InputError(problem, hint="Rows go by the first column. Export it without --summary.")
    return by_label


def _is_numeric(cells: Sequence[Any]) -> bool:
    return all(isinstance(cell, numbers.Real | None) for cell in cells)


def _cdfs(histograms: Sequence[Columns]) -> list[Columns]:
    """Return each histogram's CDF at the same values, which are spread evenly in probability."""
    if not histograms:
        return []
    shares = np.linspace(0, 1, _CDF_POINTS + 1)
    highs = np.concatenate([each["high"] for each in histograms])
    weights = np.concatenate([np.diff([0, *each["cdf"]]) for each in histograms])
    order = highs.argsort()
    reached = weights[order].cumsum()
    values = np.unique(highs[order][reached.searchsorted(shares * reached[-1])])
    return [{"value": values.tolist(), "cdf": _cdf(each, values)} for each in histograms]


def _cdf(histogram: Columns, values: Any) -> list[float]:
    low, high, top = (np.array(histogram[column], dtype=float) for column in ("low", "high", "cdf"))
    at = (low.searchsorted(values, "right") - 1).clip(0)
    below, width = np.append(0.0, top)[at], (high - low)[at]
    inside = np.divide(values - low[at], width, out=(values >= low[at]) * 1.0, where=width > 0)
    return list((below + (top[at] - below) * inside.clip(0, 1)).tolist())
