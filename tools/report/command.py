"""The command line of `d2dsim report`."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from d2dsim.cli import options

_MOST_FITS_DRAWN = 8
_VERSION_1 = (
    "In version 1, hit ratios divide by the units asked for, so failed viewings raise them. A "
    "viewing that the end of the run cut short counts as failed, which lowers goodput and latency. "
    "Nothing checked whether the results had settled."
)


@click.command(short_help="Draw stored results as figures and one HTML page.")
@click.argument("folder", metavar="DIR", type=Path)
@click.option("--output", "-o", type=Path, metavar="DIR", help="Write here.  [default: DIR/report]")
@click.option("--x", metavar="PATH", help="The swept path to put along the x axis.")
@options.metric_option
@options.baseline_option
@options.study_option
def report(
    folder: Path,
    output: Path | None,
    x: str | None,
    metrics: tuple[str, ...],
    baseline: str | None,
    study: int | None,
) -> None:
    """Write the figures of the results in DIR as PDF and PNG, and a page that works offline.

    Differences are from the first of the compared values, unless --baseline names another.
    """
    from d2dsim.analysis import definitions, select_metrics
    from d2dsim.reports import (
        advantages,
        first_compared,
        make_panels,
        sensitivity_table,
        write_report,
    )
    from d2dsim.tools.report.figures import pictures

    results, number = options.stored_results(folder, study)
    # Each study has its own folder, so that no figure of another lies among its figures.
    output = output or folder / ("report" if number == 1 else f"report-{number}")
    old = definitions(results.samples) == 1 and results.runs[0].scenario["network"] == "d2d"
    baseline, names = baseline or first_compared(results), select_metrics(results, metrics)
    remarks, leading = [_VERSION_1] * old, {}
    drawn: Iterable[Any] = ()
    if not results.design.sampled:
        drawn = pictures(make_panels(results, x), names)
    elif baseline:
        found = advantages(results, baseline, names)
        leading["What moves the change"] = sensitivity_table(found, baseline)
        drawn = (picture for each in found[:_MOST_FITS_DRAWN] for picture in each.pictures())
        if len(found) > _MOST_FITS_DRAWN:
            remarks.append(f"Only {_MOST_FITS_DRAWN} fits are drawn. Choose others with --metric.")
    else:
        remarks.append("A sample is drawn as changes from a baseline. Sweep a policy beside it.")
    click.echo(write_report(results, drawn, output, metrics, baseline, remarks, leading))
