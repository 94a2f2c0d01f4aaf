"""Results as rows of text, for the terminal, LaTeX and HTML alike."""

import math
from collections.abc import Iterable, Sequence

import attrs

from d2dsim.analysis.results import Findings, pair_with_baseline, select_metrics
from d2dsim.analysis.statistics import Difference, Estimate
from d2dsim.names import label
from d2dsim.quantities import prefix_for

NO_VALUE = "-"


@attrs.frozen
class TextTable:
    """Cells of text. The first `keys` columns say which point a row is."""

    caption: str
    names: list[str]
    units: list[str]
    rows: list[list[str]]
    keys: int


def summary_table(results: Findings, patterns: Iterable[str] = ()) -> TextTable:
    """Return each point's means, with the half-width of their intervals."""
    paths, samples = results.paths, results.samples
    metrics = select_metrics(results, patterns)
    rows = [[label(sample.point[path]) for path in paths] for sample in samples]
    units = [""] * len(paths)
    counts = sorted({len(sample.runs) for sample in samples}) or [0]
    for metric in metrics:
        estimates = [sample.estimate(metric) for sample in samples]
        scale, unit = display_unit([e.mean for e in estimates], results.units.get(metric, ""))
        units.append(unit)
        cells = format_estimates(estimates, scale)
        for row, estimate, cell in zip(rows, estimates, cells, strict=True):
            row.append(cell + _shortfall(estimate, counts[-1]))
    runs = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else str(counts[0])
    caption = f"Mean ± 95% interval over {runs} replications."
    if counts == [1]:
        caption = "One replication, so no intervals: set `repeat` for them."
    caption = " ".join([caption, *results.notes])
    return TextTable(caption, short_names(paths) + metrics, units, rows, len(paths))


def comparison_table(results: Findings, baseline: str, patterns: Iterable[str] = ()) -> TextTable:
    """Return each point's paired differences from the baseline."""
    paths, metrics = results.paths, select_metrics(results, patterns)
    units, most = results.units, max((len(s.runs) for s in results.samples), default=0)
    rows = [
        [label(sample.point[path]) for path in paths]
        + [_format_difference(sample.against(base, m), most, units.get(m)) for m in metrics]
        for sample, base in pair_with_baseline(results, baseline)
    ]
    caption = f"Change from {baseline}, paired by replication, with its 95% interval."
    names = short_names(paths) + metrics
    return TextTable(caption, names, [""] * len(names), rows, len(paths))


def first_compared(results: Findings) -> str | None:
    """Return the baseline to use when none is named: the first value of the first swept name."""
    samples = results.samples
    for axis in (axis for axis in results.axes if axis[0] not in results.design.sampled):
        steps = {tuple(label(sample.point[path]) for path in axis) for sample in samples}
        values = {label(sample.point[axis[0]]) for sample in samples}
        if isinstance(samples[0].coordinates[axis[0]], str) and len(values) == len(steps) > 1:
            return f"{axis[0]}={label(samples[0].point[axis[0]])}"
    return None


def short_names(paths: Sequence[str]) -> list[str]:
    """Shorten each path to its last key, where that is unambiguous and says something."""
    ends = [path.rpartition(".")[2] for path in paths]
    return [
        end if ends.count(end) == 1 and end != "type" and not end.isdecimal() else path
        for end, path in zip(ends, paths, strict=True)
    ]


def display_unit(values: Iterable[float | None], unit: str) -> tuple[float, str]:
    """Return a scale and prefixed unit that suit all these values."""
    largest = max((abs(value) for value in values if value is not None), default=0.0)
    # Up to 9,999 stays in the smaller unit, so that a column's other values keep their digits.
    return prefix_for(largest / 10 if largest >= 10 else largest, unit)


def format_estimates(estimates: Sequence[Estimate], scale: float) -> list[str]:
    """Write a column of estimates with one number of decimals, enough for the smallest."""
    sizes = [abs(e.mean / scale) for e in estimates if e.mean]
    typical = max(min(sizes), max(sizes) / 1000) if sizes else 100
    decimals = min(max(0, 2 - math.floor(math.log10(typical))), 12)
    widths = [e.half_width / scale for e in estimates if e.half_width]
    if widths and min(widths) < 10**-decimals / 2:
        decimals += 1
    if all(e.mean is None or (e.mean / scale) % 1 == 0 for e in estimates) and not widths:
        decimals = 0

    def cell(estimate: Estimate) -> str:
        # A column that never varies, such as a closed form's, needs no intervals.
        shown = (estimate.mean, estimate.half_width if widths else None)
        numbers = [number for number in shown if number is not None]
        return " ± ".join(f"{number / scale:.{decimals}f}" for number in numbers) or NO_VALUE

    return [cell(estimate) for estimate in estimates]


def _shortfall(estimate: Estimate, most: int) -> str:
    """Say how many replications a value rests on, if that is less than the most of any point."""
    return f" (n={estimate.count})" if 0 < estimate.count < most else ""


def _format_difference(difference: Difference, most: int, unit: str | None) -> str:
    estimate, verdict = difference.estimate, difference.verdict
    if estimate.mean is None or verdict == "identical":
        return NO_VALUE if estimate.mean is None else verdict
    if (share := difference.relative) is None:
        text, ends, style = f"{estimate.mean:+z.3g}", [estimate.low, estimate.high], "+z.3g"
    else:
        style = "+z.1f" if abs(share) >= 0.001 else "+z.3f"
        text = f"{100 * share:{style}}%"
        ends = [100 * end for end in difference.relative_interval or ()]
    if estimate.half_width is not None:
        text += f" [{', '.join(format(end, style) for end in ends) or 'unbounded'}]"
    if share is None and unit:  # The baseline is 0, so this is no percentage.
        text += f" {unit}"
    text += _shortfall(estimate, most)
    return f"{text} ({verdict})" if verdict == "within noise" else text
