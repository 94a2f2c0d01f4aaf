"""The figure that any study can have: a metric over the sweep."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FormatStrFormatter, MaxNLocator, NullLocator

from d2dsim.analysis.samples import Sample
from d2dsim.reports.panels import Panel, file_stem
from d2dsim.reports.style import Picture, legend_above, look, new_axes

THEORY = "theory."
ERROR_BARS: dict[str, Any] = {"capsize": 1.5, "elinewidth": 0.6, "capthick": 0.6}

_LOG_SPAN = 50
_MAX_TICKS = 9
_LABEL_CHARACTERS = 24


def metric_picture(panel: Panel, metric: str, beside: str | None = None) -> Picture | None:
    """Draw a metric's means and intervals, with its theory as a line if it has one.

    `beside` names a metric without which this one would mislead. It gets a plot of its own.
    """
    if all(sample.estimate(metric).mean is None for sample in panel.samples):
        return None
    theory = any(s.estimate(THEORY + metric).mean is not None for s in panel.samples)
    scale, title = panel.axis(metric, (s.estimate(metric).mean for s in panel.samples))
    lines = max(2, *(len(_wrapped(name).splitlines()) for name in panel.series))
    figure, axes = new_axes(2.6 if panel.x else 0.8 + 0.12 * lines * len(panel.series))
    draw = _against_x if panel.x else _by_category
    handles = draw(axes, panel, metric, scale, title)
    _keep_within_one(axes, panel, metric)
    axes.set_title(panel.fixed)
    subject = panel.title(metric)
    if beside and any(sample.estimate(beside).mean is not None for sample in panel.samples):
        means = (sample.estimate(beside).mean for sample in panel.samples)
        second = _second_axes(axes, below=bool(panel.x))
        draw(second, panel, beside, *panel.axis(beside, means))
        _keep_within_one(second, panel, beside)
        subject += f", and {panel.title(beside).lower()}"
    if theory:
        handles["lines: theory"] = Line2D([], [], color="#777777")
    legend_above(figure, handles)
    subject = f"{subject}: means with 95% intervals"
    caption = panel.caption(f"{subject}, and theory as lines" if theory else subject)
    return Picture(file_stem(metric) + panel.suffix, caption, figure)


def means_and_errors(
    samples: Sequence[Sample], metric: str, scale: float
) -> tuple[list[float], list[float]]:
    """Return a metric's means and half-widths, with NaN, which is not drawn, for no value."""
    estimates = [sample.estimate(metric) for sample in samples]
    means, errors = [e.mean for e in estimates], [e.half_width for e in estimates]
    return scaled(means, scale), scaled(errors, scale)


def scaled(values: Sequence[float | None], scale: float) -> list[float]:
    """Divide by a scale, with NaN for no value."""
    return [math.nan if value is None else value / scale for value in values]


def _keep_within_one(axes: Axes, panel: Panel, metric: str) -> None:
    """Leave no tick beyond 1 on the axis of a share that comes up to 1."""
    means = [sample.estimate(metric).mean or 0.0 for sample in panel.samples]
    if not panel.results.units.get(metric) and max(means) <= 1:
        axis = axes.yaxis if panel.x else axes.xaxis
        low, high = axis.get_view_interval()
        if high > 1:
            axis.set_ticks([tick for tick in axis.get_majorticklocs() if low <= tick <= 1 + 1e-9])
            axis.set_view_interval(low, min(high, 1 + 0.05 * (1 - low)), ignore=True)


def _second_axes(axes: Axes, below: bool) -> Axes:
    """Make room for a smaller plot that shares the sweep's axis."""
    figure: Any = axes.figure
    if below:
        figure.set_figheight(figure.get_figheight() + 0.8)
        grid = figure.add_gridspec(2, 1, height_ratios=[2.3, 1])
    else:
        grid = figure.add_gridspec(1, 2, width_ratios=[1.3, 1])
    axes.set_subplotspec(grid[0])
    second: Axes = figure.add_subplot(grid[1], **{"sharex" if below else "sharey": axes})
    if below:
        axes.set_xlabel("")
        axes.tick_params(labelbottom=False)
    else:
        second.tick_params(labelleft=False)
    return second


def _against_x(axes: Axes, panel: Panel, metric: str, scale: float, title: str) -> dict[str, Any]:
    positions = sorted({panel.position(sample) for sample in panel.samples})
    x_scale, x_title = panel.x_axis(positions)
    handles = {}
    for index, (name, samples) in enumerate(panel.series.items()):
        x, style = [panel.position(sample) / x_scale for sample in samples], look(index)
        expected = means_and_errors(samples, THEORY + metric, scale)[0]
        handles[name] = Line2D([], [], **style)
        if not all(map(math.isnan, expected)):
            line: dict[str, Any] = style | {"marker": ""}
            axes.plot(x, expected, **line)
            style["linestyle"] = ""
        means, errors = means_and_errors(samples, metric, scale)
        axes.errorbar(x, means, errors, zorder=3, **style, **ERROR_BARS)
    if positions[0] > 0 and positions[-1] / positions[0] >= _LOG_SPAN:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
        axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    gaps = np.diff(positions)
    if len(positions) <= _MAX_TICKS and gaps.min(initial=math.inf) >= gaps.sum() / _MAX_TICKS:
        axes.set_xticks([x / x_scale for x in positions], [f"{x / x_scale:.4g}" for x in positions])
    axes.set(xlabel=x_title, ylabel=title)
    return handles if any(handles) else {}


def _by_category(axes: Axes, panel: Panel, metric: str, scale: float, title: str) -> dict[str, Any]:
    for row, samples in enumerate(panel.series.values()):
        (mean,), (error,) = means_and_errors(samples[:1], metric, scale)
        (expected,), _ = means_and_errors(samples[:1], THEORY + metric, scale)
        axes.plot([expected] * 2, [row - 0.38, row + 0.38], color="#777777")
        axes.errorbar([mean], [row], xerr=[error], zorder=3, **look(row), **ERROR_BARS)
    axes.set_yticks(range(len(panel.series)), [_wrapped(name) for name in panel.series])
    # Labels side by side need more room than matplotlib's own count of ticks allows for.
    axes.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10], min_n_ticks=2))
    axes.set(xlabel=title, ylim=(len(panel.series) - 0.5, -0.5))
    return {}


def _wrapped(name: str) -> str:
    """Break a long label, first before its parameters, so that it leaves room for the plot."""
    if len(name) <= _LABEL_CHARACTERS:
        return name
    parts = name.replace("(", "\n(", 1).split("\n")
    return "\n".join(line for part in parts for line in textwrap.wrap(part, _LABEL_CHARACTERS))
