"""The figures that come from tables: a time series, a CDF and a breakdown."""

import numbers
import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FormatStrFormatter, NullLocator

from d2dsim.analysis.samples import Sample
from d2dsim.analysis.statistics import Estimate
from d2dsim.analysis.table_summary import HISTOGRAM, TableSummary
from d2dsim.names import label
from d2dsim.quantities import parse_quantity
from d2dsim.reports.figures import ERROR_BARS, scaled
from d2dsim.reports.panels import Panel, file_stem
from d2dsim.reports.style import Picture, legend_above, look, new_axes

_MOST_MARKS = 12
_MOST_CATEGORIES = 30
_LOG_SPAN = 100


def table_pictures(panel: Panel) -> Iterator[Picture]:
    """Draw the time series and the recordings, at the last x that the most series have."""
    counts = Counter(map(panel.position, panel.samples))
    x = max(counts, key=lambda position: (counts[position], position))
    latest = {
        n: s for n, samples in panel.series.items() for s in samples if panel.position(s) == x
    }
    series = _summaries(latest, "series")
    for column in dict.fromkeys(c for s in series.values() if s.key == "time" for c in s.columns):
        yield _series(panel, latest, series, column)
    for name, recording in _recordings(latest).items():
        if cdfs := _summaries(latest, name + HISTOGRAM):
            yield _cdf(panel, latest, cdfs, name)
        if recording["by"] and (parts := _summaries(latest, name)):
            yield _breakdown(panel, latest, parts, name, "mean" if recording["value"] else "count")


def _summaries(samples: Mapping[str, Sample], table: str) -> dict[str, TableSummary]:
    summaries = {name: TableSummary.of(sample, table) for name, sample in samples.items()}
    return {name: summary for name, summary in summaries.items() if summary.labels}


def _recordings(samples: Mapping[str, Sample]) -> dict[str, Any]:
    runs = [sample.runs[0] for sample in samples.values()]
    sections = [(run, run.scenario.get("record")) for run in runs]
    return {
        name: recording
        for run, section in sections
        for name, recording in (section.items() if isinstance(section, dict) else ())
        if name in run.tables
    }


def _series(
    panel: Panel, samples: Mapping[str, Sample], tables: Mapping[str, TableSummary], column: str
) -> Picture:
    rows = {name: t.columns[column] for name, t in tables.items() if column in t.columns}
    scale, title = panel.axis(column, (e.mean for row in rows.values() for e in row))
    figure, axes = new_axes()
    legend_above(figure, _bands(axes, {n: (tables[n].labels, r) for n, r in rows.items()}, scale))
    axes.set(xlabel="Time (s)", ylabel=title, title=panel.place(next(iter(samples.values()))))
    subject = f"{panel.title(column)} over time: means and 95% intervals"
    caption = panel.caption(subject) + _mark_events(axes, list(samples.values()))
    if len(samples) < len(panel.samples):
        caption += " Only the point in its title is drawn; `export --table series` has them all."
    return Picture(f"series-{file_stem(column)}{panel.suffix}", caption, figure)


def _mark_events(axes: Axes, samples: Sequence[Sample]) -> str:
    """Draw a numbered line at each event, and return the key to them for the caption."""
    events: dict[float, list[str]] = {}
    for sample in samples:
        for time, words in sample.event_times().items():
            events[time] = list(dict.fromkeys([*events.get(time, ()), *words]))
    start, clauses = parse_quantity(samples[0].runs[0].scenario["warmup"], "s"), []
    shown = [time for time in sorted(events) if time >= start]
    for number, time in enumerate(shown, start=1):
        axes.axvline(time, color="#777777", linewidth=0.6, linestyle=":", zorder=1)
        if len(shown) <= _MOST_MARKS:
            place: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "va": "top"}
            axes.text(time, 0.99, f" {number}", fontsize=6, color="#555555", **place)
            what = textwrap.shorten(", ".join(events[time]), 160, placeholder=" ...")
            clauses.append(f"({number}) at {time:g} s, {what}")
    if not shown:
        return ""
    return f" Dotted lines mark the events{': ' * bool(clauses)}{'; '.join(clauses)}."


def _cdf(
    panel: Panel, samples: Mapping[str, Sample], tables: Mapping[str, TableSummary], name: str
) -> Picture:
    values = sorted(value for table in tables.values() for value in table.labels)
    scale, title = _axis(panel, name, "mean", values[len(values) // 2 :][:1])
    figure, axes = new_axes()
    lines = {n: (np.divide(t.labels, scale).tolist(), t.columns["cdf"]) for n, t in tables.items()}
    legend_above(figure, _bands(axes, lines, 1.0, steps=True))
    if values[0] > 0 and values[-1] / values[0] >= _LOG_SPAN:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
        axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.set(xlabel=title, ylabel="Share up to this value", ylim=(0, 1.02))
    axes.set_title(panel.place(next(iter(samples.values()))))
    caption = panel.caption(f"The CDF of {name}: means and 95% intervals")
    return Picture(f"{file_stem(name)}-cdf{panel.suffix}", caption, figure)


def _breakdown(
    panel: Panel,
    samples: Mapping[str, Sample],
    tables: Mapping[str, TableSummary],
    name: str,
    column: str,
) -> Picture:
    rows = {series: (table.labels, table.columns[column]) for series, table in tables.items()}
    scale, title = _axis(panel, name, column, [e.mean for _, row in rows.values() for e in row])
    labels = list(dict.fromkeys(each for table in tables.values() for each in table.labels))
    by, (figure, axes) = str(next(iter(tables.values())).key), new_axes()
    subject = f"The {column} of {name} by {by}: means and 95% intervals"
    if len(labels) > _MOST_MARKS and all(isinstance(each, numbers.Real) for each in labels):
        handles = _bands(axes, rows, scale)
    else:
        handles = _points(axes, rows, labels[:_MOST_CATEGORIES], scale)
        subject += f", for the first {_MOST_CATEGORIES}" * (len(labels) > _MOST_CATEGORIES)
    legend_above(figure, handles)
    axes.set(xlabel=panel.title(by), ylabel=title, title=panel.place(next(iter(samples.values()))))
    return Picture(f"{file_stem(name)}-by{panel.suffix}", panel.caption(subject), figure)


def _axis(panel: Panel, name: str, column: str, values: Sequence[Any]) -> tuple[float, str]:
    scale, title = panel.axis(f"{name}.{column}", values)
    return scale, title.replace(" mean", "", 1)


def _bands(
    axes: Axes,
    lines: Mapping[str, tuple[Sequence[float], Sequence[Estimate]]],
    scale: float,
    steps: bool = False,
) -> dict[str, Any]:
    handles = {}
    for index, (name, (x, row)) in enumerate(lines.items()):
        means = np.array(scaled([each.mean for each in row], scale))
        widths = np.array(scaled([each.half_width for each in row], scale))
        style: dict[str, Any] = look(index) | {"drawstyle": "steps-post" if steps else "default"}
        (handles[name],) = axes.plot(x, means, markevery=0.15, **style)
        band: dict[str, Any] = {"color": style["color"], "step": "post" if steps else None}
        axes.fill_between(x, means - widths, means + widths, alpha=0.15, lw=0, **band)
    return handles if any(handles) else {}


def _points(
    axes: Axes,
    rows: Mapping[str, tuple[Sequence[Any], Sequence[Estimate]]],
    labels: Sequence[Any],
    scale: float,
) -> dict[str, Any]:
    handles = {}
    for index, (name, (own, row)) in enumerate(rows.items()):
        shown = {labels.index(each): e for each, e in zip(own, row, strict=True) if each in labels}
        x = [place + 0.6 * ((index + 0.5) / len(rows) - 0.5) for place in shown]
        means = scaled([each.mean for each in shown.values()], scale)
        errors = scaled([each.half_width for each in shown.values()], scale)
        style: dict[str, Any] = look(index) | {"linestyle": ""} | ERROR_BARS
        handles[name] = axes.errorbar(x, means, errors, **style)
    names = [label(each) for each in labels]
    axes.set_xticks(range(len(labels)), names, rotation=90 * (sum(map(len, names)) > 45))
    return handles if any(handles) else {}
