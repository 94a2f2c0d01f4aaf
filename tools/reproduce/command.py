"""The command line of `d2dsim reproduce`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

from d2dsim.cli import options

if TYPE_CHECKING:
    from d2dsim.tools.reproduce.catalogue import Paper
    from d2dsim.tools.reproduce.reproduction import Reproduction
    from d2dsim.tools.reproduce.runner import Runner


@click.command(short_help="Hold the papers' claims against our results.")
@click.argument("paper", required=False)
@click.option("--quick", is_flag=True, help="Run only a few replications, for a rough answer.")
@click.option("--readings", is_flag=True, help="Also try other readings of what papers leave open.")
@click.option(
    "--calibrate",
    is_flag=True,
    help="Judge nothing, but fit the unstated values to the stated figures, and print them with "
    "their misfit and the scenario's.",
)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Keep runs and figures here, and resume from it.  [default: results/reproduce[-quick]]",
)
@click.option(
    "--page",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Write the Markdown page here.  [default: DIR/reproduction.md]",
)
@options.jobs_option
@options.json_option
def reproduce(
    paper: str | None,
    quick: bool,
    readings: bool,
    calibrate: bool,
    out: Path | None,
    page: Path | None,
    jobs: int | None,
    as_json: bool,
) -> None:
    """Run the studies of PAPER, or of all five, and judge each claim that it makes.

    PAPER is multidimensional, cooperative, energy-prioritized, truncated-zipf or segments-dps, or
    one of their bundled scenarios. The papers' figures are redrawn from our results.
    """
    from d2dsim.tools.reproduce import reproduction
    from d2dsim.tools.reproduce.catalogue import load_papers
    from d2dsim.tools.reproduce.page import write_page
    from d2dsim.tools.reproduce.runner import QUICK_REPLICATIONS, Runner

    papers = load_papers(paper)
    out = out or Path("results", "reproduce-quick" if quick else "reproduce")
    page = page or out / "reproduction.md"
    runner = Runner(out, jobs, quick, options.note)
    if calibrate:
        _calibrate(papers, runner, as_json)
        return
    reproductions = [reproduction.reproduce(one, runner, readings) for one in papers]
    if as_json:
        documents = [f.document() for one in reproductions for f in one.findings + one.long_run]
        click.echo(json.dumps(documents, indent=2))
    else:
        _print(reproductions)
    if quick:
        click.echo(
            f"\nThis is rough: with {QUICK_REPLICATIONS} replications the intervals are wide, and "
            "verdicts can differ from those without --quick.",
            err=as_json,
        )
    write_page(reproductions, page, out / "figures", quick)
    options.note(f"The page is {page}, and the figures are in {out / 'figures'}.")


def _calibrate(papers: list[Paper], runner: Runner, as_json: bool) -> None:
    from d2dsim.tools.reproduce import calibration

    fits: dict[str, dict[str, object] | None] = {}
    lines = []
    for paper in papers:
        if not paper.free:
            fits[paper.name] = None
            lines += [f"{paper.name} leaves nothing to fit.", ""]
            continue
        best = calibration.calibrate(paper, runner)
        bundled = calibration.check_values(paper, runner, {}, "bundled")
        found = calibration.check_values(paper, runner, best.values, "found")
        better = found.clearly_beats(bundled)
        fits[paper.name] = {
            "misfit": best.misfit,
            "values": best.values,
            "checked_misfit": found.misfit,
            "scenario_misfit": bundled.misfit,
            "clearly_better": better,
        }
        from_scenario = paper.calibration_start == "scenario"
        start = "the scenario's values" if from_scenario else "the middle of the ranges"
        lines += [
            f"{paper.name}: a misfit of {best.misfit:.3f}, searching from {start}, with",
            *(f"  {each}" for each in calibration.assignments(best.values)),
            f"On runs that the search did not see, these have a misfit of {found.misfit:.3f}, and "
            f"the scenario's {bundled.misfit:.3f}.",
            f"They are {'' if better else 'not '}clearly better, which means lower by more than "
            f"{calibration.CLEAR_GAIN}.",
            "",
        ]
    click.echo(json.dumps(fits, indent=2) if as_json else "\n".join(lines))


def _print(reproductions: list[Reproduction]) -> None:
    from d2dsim.reports import print_rows
    from d2dsim.tools.reproduce.reproduction import claims_table, counts_table

    for one in reproductions:
        click.secho(f"{one.paper.name}: {one.paper.title}", bold=True)
        for table in filter(None, [claims_table(one.findings + one.long_run), one.readings]):
            print_rows(table.rows, table.header)
            click.echo()
    click.secho("Verdicts, from 95% intervals paired by replication", bold=True)
    counts = counts_table(reproductions)
    print_rows(counts.rows, counts.header)
