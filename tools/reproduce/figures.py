"""The papers' figures, drawn from our results."""

from collections.abc import Iterator
from typing import Any

import attrs
from matplotlib.axes import Axes

from d2dsim.analysis import Sample
from d2dsim.modules import MODES
from d2dsim.names import label
from d2dsim.quantities import parse_quantity
from d2dsim.reports import Panel, Picture, look, make_panels
from d2dsim.tools.report.figures import energy_by_mode, result_picture
from d2dsim.tools.reproduce.catalogue import Sweep
from d2dsim.tools.reproduce.reproduction import Reproduction
from d2dsim.tools.reproduce.wording import NOUNS, capitalized

_TITLES = {name: capitalized(noun) for name, noun in NOUNS.items()}
_PARTS = {
    "base.complete": ("base, success", "#0072b2", ""),
    "enhancement.complete": ("enhancement, success", "#9fd9c5", ""),
    "base.incomplete": ("base, failure", "#d55e00", "xxxx"),
    "enhancement.incomplete": ("enhancement, failure", "#f0c060", "/////"),
}
_HOLLOW: dict[str, Any] = {"markerfacecolor": "none", "markersize": 8, "markeredgewidth": 0.9}


def pictures(reproduction: Reproduction) -> Iterator[Picture]:
    """Draw each figure, named and captioned by its number in the paper."""
    paper = reproduction.paper
    for study, sweep in paper.studies.items():
        (panel,) = make_panels(reproduction.results[study], titles=_TITLES)
        named = {paper.series[name]: samples for name, samples in panel.series.items()}
        panel = attrs.evolve(panel, series=named)
        for drawing in sweep.figures:
            metric = drawing.metric
            name = f"{paper.name}-{drawing.number}-{metric.rpartition('.')[2]}"
            caption = f"Figure {drawing.number}: {NOUNS[metric]} against {NOUNS[panel.x or '']}"
            if picture := result_picture(panel, metric):
                _mark(picture.figure.axes[0], panel, sweep, metric)
                yield Picture(name, caption, picture.figure)
            if drawing.split and (picture := _split(panel, metric)):
                yield Picture(f"{name}-split", f"{caption}, in parts", picture.figure)


def _mark(axes: Axes, panel: Panel, sweep: Sweep, metric: str) -> None:
    """Mark the paper's stated amounts or, if it gives none, its changes from our baseline."""
    samples = {
        (series, label(sample.point[panel.x or ""])): sample
        for series, samples in panel.series.items()
        for sample in samples
    }
    unit = panel.results.units.get(metric, "")
    stated = {
        (level.of[0], level.at[0]): parse_quantity(level.value, unit)
        for level in sweep.levels
        if level.metric == metric
    } or {
        (change.of[0], x): (1 + change.by) * mean
        for change in sweep.changes
        if change.metric == metric and len(change.at) == 1
        for x in change.at
        if (mean := samples[change.than[0], x].estimate(metric).mean)
    }
    x_scale, _ = panel.axis(panel.x or "", map(panel.position, panel.samples))
    y_scale, _ = panel.axis(metric, (sample.estimate(metric).mean for sample in panel.samples))
    for cell, value in stated.items():
        style = look(list(panel.series).index(cell[0])) | _HOLLOW
        axes.plot([panel.position(samples[cell]) / x_scale], [value / y_scale], **style)
    if stated:
        axes.set_title("Large hollow marks: as the paper states")


def _split(panel: Panel, metric: str) -> Picture | None:
    """Stack the energy of one mode, or of all, by layer and by the outcome of the viewing."""
    modes = [mode for mode in MODES if metric in (f"energy.{mode}", "energy.total")]

    def summed(sample: Sample) -> Sample:
        def parts(metrics: dict[str, float | None]) -> dict[str, float | None]:
            return {
                part: sum(metrics[f"energy_split.{mode}.{part}"] or 0.0 for mode in modes)
                for part in _PARTS
            }

        runs = [attrs.evolve(run, metrics=parts(run.metrics)) for run in sample.runs]
        return attrs.evolve(sample, runs=runs)

    series = {name: list(map(summed, samples)) for name, samples in panel.series.items()}
    titles = _TITLES | {"energy.total": _TITLES[metric]}
    return energy_by_mode(attrs.evolve(panel, series=series, titles=titles), _PARTS)
