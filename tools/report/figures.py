"""The figures of a D2D study: energy by mode, goodput against energy, and a map."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from d2dsim import RunResult
from d2dsim.errors import warn
from d2dsim.modules.network import STATION, draw_map
from d2dsim.names import label
from d2dsim.quantities import parse_quantity
from d2dsim.reports import (
    ERROR_BARS,
    THEORY,
    Panel,
    Picture,
    legend_above,
    look,
    means_and_errors,
    metric_picture,
    new_axes,
    table_pictures,
)

_OTHER = "the rest of energy.total"
# Each part's label, fill and hatch. The fills differ in lightness, for print.
ENERGY_PARTS = {
    "energy.local": ("local", "#000000", ""),
    "energy.d2d": ("D2D", "#0072b2", ""),
    "energy.base_station": ("base station", "#f0c060", "/////"),
    "energy.source": ("source", "#ececec", "...."),
    "energy.peer": ("linked station", "#e69f00", "||||"),
    "energy.failed": ("failed", "#d55e00", "xxxx"),
    "energy.prefetch": ("prefetch", "#cc79a7", "----"),
    "energy.signaling": ("signaling", "#9fd9c5", "\\\\\\\\\\"),
    _OTHER: ("other", "#7f7f7f", "++++"),
}

_MAX_PANELS = 12
_MAX_BARS = 42


def pictures(panels: Sequence[Panel], metrics: Sequence[str]) -> Iterator[Picture]:
    """Draw every figure that the results have the numbers for."""
    if len(panels) > _MAX_PANELS:
        warn(f"Only the first {_MAX_PANELS} of {len(panels)} sets of figures are drawn.")
    simulated = dict.fromkeys(metric.removeprefix(THEORY) for metric in metrics)
    for panel in panels[:_MAX_PANELS]:
        telling = sorted(simulated, key=lambda metric: -_contrast(panel, metric))
        yield from filter(None, (result_picture(panel, metric) for metric in telling))
        yield from filter(None, [energy_by_mode(panel), trade_off(panel)])
        yield from filter(None, [signaling_worth(panel)])
        yield from table_pictures(panel)
    yield from filter(None, [network_map(panels[0].samples[0].runs[0])])


def _contrast(panel: Panel, metric: str) -> int:
    """Return 2 if points differ by more than their intervals, 1 if less, and 0 if not at all."""
    estimates = [e for e in (s.estimate(metric) for s in panel.samples) if e.mean is not None]
    ends = [((e.mean or 0), e.half_width or 0) for e in estimates]
    apart = bool(ends) and max(m - w for m, w in ends) > min(m + w for m, w in ends)
    return apart + (len({mean for mean, _ in ends}) > 1)


def result_picture(panel: Panel, metric: str) -> Picture | None:
    """Draw one metric. Latency covers the complete viewings only, so their share goes with it."""
    return metric_picture(panel, metric, "completion" if metric.startswith("latency.") else None)


def energy_by_mode(
    panel: Panel,
    parts: dict[str, tuple[str, str, str]] = ENERGY_PARTS,
    name: str = "energy-by-mode",
) -> Picture | None:
    """Stack the parts of the energy in a bar for each point, grouped by x."""
    bars = sorted(
        ((sample, series) for series, samples in panel.series.items() for sample in samples),
        key=lambda bar: panel.position(bar[0]),
    )
    positions = sorted({panel.position(sample) for sample, _ in bars})
    positions = positions[:: -(-len(bars) // _MAX_BARS)]
    bars = [bar for bar in bars if panel.position(bar[0]) in positions]
    joules = np.array([[s.estimate(part).mean or 0.0 for s, _ in bars] for part in parts])
    if _OTHER in parts:
        totals = np.array([s.estimate("energy.total").mean or 0.0 for s, _ in bars])
        rest = totals - joules.sum(axis=0)
        joules[list(parts).index(_OTHER)] = np.where(rest > 1e-9 * totals, rest, 0.0)
    if not joules.any():
        return None
    scale, title = panel.axis("energy.total", joules.sum(axis=0))
    groups = np.array([positions.index(panel.position(sample)) for sample, _ in bars])
    places = np.arange(len(bars)) + (groups if len(panel.series) > 1 else 0)
    figure, axes = new_axes(2.9)
    handles, bottoms = {}, (joules.cumsum(axis=0) - joules) / scale
    for (text, fill, hatch), heights, bottom in zip(parts.values(), joules, bottoms, strict=True):
        if heights.any():
            style: dict[str, Any] = {"color": fill, "hatch": hatch, "edgecolor": "black"}
            handles[text] = axes.bar(places, heights / scale, bottom=bottom, linewidth=0.3, **style)
    names = [series for _, series in bars]
    crowded = len(bars) * max(map(len, names)) > 45
    axes.set_xticks(places, names, rotation=90 * crowded, fontsize=6 if crowded else 7)
    axes.tick_params(axis="x", length=0)
    axes.set(
        ylabel=title.replace("Total energy", "Energy"),
        xmargin=0.02,
        ylim=(0, None),
        title=panel.fixed,
    )
    axes.xaxis.grid(visible=False)
    if panel.x:
        x_scale, x_title = panel.x_axis(positions)
        top = axes.secondary_xaxis("top" if any(names) else "bottom")
        centres = [places[groups == group].mean() for group in range(len(positions))]
        top.set_xticks(centres, [f"{position / x_scale:.4g}" for position in positions])
        top.set_xlabel(x_title)
        top.tick_params(length=0)
        for spine in top.spines.values():
            spine.set_visible(False)
    legend_above(figure, handles)
    return Picture(name + panel.suffix, panel.caption("Mean energy, by where it is spent"), figure)


def signaling_worth(panel: Panel) -> Picture | None:
    """Plot goodput against the bits of signaling, if the panel compares protocols."""
    swept = any("signaling" in path for path in panel.samples[0].point)
    return trade_off(panel, "signaling.bits", "signaling") if swept else None


def trade_off(panel: Panel, cost: str = "energy_per_bit", name: str = "energy") -> Picture | None:
    """Plot goodput against a cost, where up and to the left is better."""
    costs = [sample.estimate(cost).mean for sample in panel.samples]
    if not any(costs):
        return None
    x_scale, x_title = panel.axis(cost, costs)
    y_scale, y_title = panel.axis("goodput", (s.estimate("goodput").mean for s in panel.samples))
    figure, axes = new_axes()
    handles = {}
    for index, (series, samples) in enumerate(panel.series.items()):
        x, x_errors = means_and_errors(samples, cost, x_scale)
        y, y_errors = means_and_errors(samples, "goodput", y_scale)
        style: dict[str, Any] = look(index) | ({} if panel.x else {"linestyle": ""})
        axes.errorbar(
            x, y, y_errors, x_errors, "none", ecolor=style["color"], alpha=0.35, **ERROR_BARS
        )
        (handles[series],) = axes.plot(x, y, **style)
        if panel.x:
            axes.plot(x[:1], y[:1], **style, markerfacecolor="white")
    axes.set(xlabel=x_title, ylabel=y_title, title=panel.fixed)
    legend_above(figure, handles)
    subject = f"Goodput against {panel.title(cost).lower()}, where up and left is better"
    if panel.x:
        first = label(panel.samples[0].point[panel.x])
        subject += f". Lines follow {panel.title(panel.x).lower()} from {first}, the open marker"
    return Picture(f"goodput-against-{name}{panel.suffix}", panel.caption(subject), figure)


def network_map(run: RunResult) -> Picture | None:
    """Draw the devices and base stations of a run, and the range of its most central device."""
    table = run.tables.get("map")
    if not table or not table["x"] or (len(table["x"]) > 1 and not any([*table["x"], *table["y"]])):
        return None
    reach = parse_quantity(run.scenario["channel"]["range"], "m")
    rows = zip(table["group"], table.get("range", ()), strict=False)
    coverage = [radius for group, radius in rows if group == STATION]
    figure = draw_map(np.column_stack([table["x"], table["y"]]), table["group"], reach, coverage)
    return Picture("map", "The network at the end of the first run.", figure)
