"""The papers' figures, drawn from our results."""

from collections.abc import Iterator

import attrs

from d2dsim.modules import MODES
from d2dsim.reports.panels import Panel, make_panels
from d2dsim.reports.style import Picture
from d2dsim.studies.samples import Sample
from d2dsim.tools.report.figures import TITLES, energy_by_mode, result_picture
from d2dsim.tools.reproduce.reproduction import Reproduction
from d2dsim.tools.reproduce.wording import NOUNS, capitalized

_TITLES = {"completion": TITLES["completion"]} | {
    name: capitalized(noun) for name, noun in NOUNS.items()
}
_PARTS = {
    "base.complete": ("base, success", "#0072b2", ""),
    "enhancement.complete": ("enhancement, success", "#9fd9c5", ""),
    "base.incomplete": ("base, failure", "#d55e00", "xxxx"),
    "enhancement.incomplete": ("enhancement, failure", "#f0c060", "/////"),
}


def pictures(reproduction: Reproduction) -> Iterator[Picture]:
    """Draw each figure, named and captioned by its number in the paper."""
    paper = reproduction.paper
    for study, sweep in paper.studies.items():
        (panel,) = make_panels(reproduction.results[study], titles=_TITLES)
        named = {paper.series[name]: samples for name, samples in panel.series.items()}
        panel = attrs.evolve(panel, series=named)
        for drawing in sweep.figures:
            metric = drawing.metric
            picture = _split(panel, metric) if drawing.split else result_picture(panel, metric)
            if picture:
                name = f"{paper.name}-{drawing.number}-{metric.rpartition('.')[2]}"
                subject = f"{NOUNS[metric]} against {NOUNS[panel.x or '']}"
                yield Picture(name, f"Figure {drawing.number}: {subject}", picture.figure)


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
