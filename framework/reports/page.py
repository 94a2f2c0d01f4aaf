"""The report: figures as files, and one HTML page that needs none of them.

A report goes in `DIR/report`, or in `DIR/report-N` for a later study. It draws each metric against
the swept number, with a series for each value of another path, and leads with the metrics in which
the points differ. A D2D study also gets energy by mode, goodput against energy per bit, latency
with the share completed, and a map.

If other paths were swept together with the one on the x axis, the axis label and the caption list
their values. One that takes several values at the same x makes series of its own.
"""

import base64
from collections.abc import Iterable, Mapping, Sequence
from importlib import resources
from pathlib import Path

import jinja2
import yaml

from d2dsim.analysis.results import Findings
from d2dsim.names import describe_run
from d2dsim.reports.style import Picture, styled
from d2dsim.reports.tables import TextTable, comparison_table, summary_table

PAGE = "report.html"


def write_report(
    results: Findings,
    pictures: Iterable[Picture],
    folder: Path,
    metrics: Sequence[str],
    baseline: str | None,
    remarks: Sequence[str] = (),
    leading: Mapping[str, TextTable] | None = None,
) -> Path:
    """Save the pictures, which may be drawn lazily, and return the path of the page."""
    tables = {**(leading or {}), "Results": summary_table(results, metrics)}
    if baseline:
        tables["Differences"] = comparison_table(results, baseline, metrics)
    with styled():
        figures = [
            (picture.name, picture.caption, base64.b64encode(picture.save(folder).read_bytes()))
            for picture in pictures
        ]
    assets = resources.files("d2dsim.reports") / "assets"
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    template = environment.from_string((assets / "report.html").read_text(encoding="utf-8"))
    first = results.runs[0]
    page = template.render(
        style=(assets / "report.css").read_text(encoding="utf-8"),
        results=results,
        remarks=list(remarks),
        tables=tables,
        figures=figures,
        everything=summary_table(results, ["*"]),
        first=describe_run(first.point, first.replication),
        scenario=yaml.safe_dump(
            first.scenario, sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
        provenance=first.provenance,
    )
    folder.mkdir(parents=True, exist_ok=True)
    (folder / PAGE).write_text(page, encoding="utf-8", errors="replace")
    return folder / PAGE
