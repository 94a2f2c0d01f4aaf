"""`d2dsim export`."""

from pathlib import Path

import click

from d2dsim.cli import options


@click.command(short_help="Write stored results as CSV, JSON, Parquet or LaTeX.")
@click.argument("folder", metavar="DIR", type=Path)
@click.option(
    "--format",
    "form",
    type=click.Choice(["csv", "json", "parquet", "latex"], case_sensitive=False),
    default="csv",
    show_default=True,
)
@click.option(
    "--output",
    "-o",
    type=Path,
    metavar="FILE",
    help="Write here.  [default: standard output; a file in DIR for Parquet]",
)
@click.option("--summary", is_flag=True, help="Give means and intervals, not a row for each run.")
@options.baseline_option
@options.metric_option
@click.option("--table", metavar="NAME", help="Export parameters, or a metric's table, as series.")
@options.study_option
def export(
    folder: Path,
    form: str,
    output: Path | None,
    summary: bool,
    baseline: str | None,
    metrics: tuple[str, ...],
    table: str | None,
    study: int | None,
) -> None:
    """Export the results in DIR, in SI units. A LaTeX table of results is a summary."""
    from d2dsim.reports import export as formats

    results, _ = options.stored_results(folder, study)
    data = formats.export(results, form, formats.Selection(metrics, summary, baseline, table))
    if output := output or (
        folder / f"{table or 'results'}.parquet" if form == "parquet" else None
    ):
        output.write_bytes(data)
        click.echo(f"Wrote {output}", err=True)
    else:
        click.echo(data, nl=False)
