"""The reproduction as a Markdown page."""

from importlib import resources
from pathlib import Path

import jinja2

from d2dsim.reports import styled
from d2dsim.tools.reproduce import reproduction
from d2dsim.tools.reproduce.calibration import CALIBRATION_SEED
from d2dsim.tools.reproduce.figures import pictures
from d2dsim.tools.reproduce.reproduction import Reproduction, Table
from d2dsim.tools.reproduce.runner import QUICK_REPLICATIONS
from d2dsim.tools.reproduce.verdicts import TOLERANCE

_SCREEN_DPI = 130


def write_page(reproductions: list[Reproduction], page: Path, figures: Path, quick: bool) -> None:
    """Write the page with `images/` beside it, and the figures for print into `figures`."""
    (page.parent / "images").mkdir(parents=True, exist_ok=True)
    images: dict[str, dict[str, str]] = {}
    with styled():
        for one in reproductions:
            for picture in pictures(one):
                picture.save(figures)
                link = f"images/reproduction-{picture.name}.png"
                picture.figure.savefig(page.parent / link, dpi=_SCREEN_DPI)
                images.setdefault(one.paper.name, {})[link] = picture.caption
    environment = jinja2.Environment(
        trim_blocks=True, keep_trailing_newline=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["markdown"] = _markdown
    source = resources.files("d2dsim.tools.reproduce") / "templates" / "page.md"
    text = environment.from_string(source.read_text(encoding="utf-8")).render(
        reproductions=reproductions,
        images=images,
        quick=quick,
        counts=reproduction.counts_table(reproductions),
        claims_table=reproduction.claims_table,
        calibration_table=_calibration_table,
        replications=_replications,
        tolerance=f"{TOLERANCE:.0%}",
        quick_replications=QUICK_REPLICATIONS,
        calibration_seed=CALIBRATION_SEED,
    )
    page.write_text(text, encoding="utf-8")


def _calibration_table(one: Reproduction) -> Table:
    rows = [[f"`{path}`", before, after] for path, before, after in one.paper.calibration()]
    return Table(["Value", "Plain scenario", "Calibrated"], rows)


def _replications(one: Reproduction) -> str:
    counts = {run.scenario["repeat"] for results in one.results.values() for run in results.runs}
    seeds = {run.scenario["seed"] for results in one.results.values() for run in results.runs}
    count, seed = (" or ".join(map(str, sorted(numbers))) for numbers in (counts, seeds))
    return f"From {count} replications of each point, on seed {seed}."


def _markdown(table: Table) -> str:
    rows = [table.header, ["---"] * len(table.header), *table.rows]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
