"""`d2dsim rerun`."""

from __future__ import annotations

import shlex
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from d2dsim.cli import options
from d2dsim.errors import InputError

if TYPE_CHECKING:
    from d2dsim.studies.rerun import Rerun, Verdict

_SHOWN = 5


@click.command(short_help="Run a stored study again, and compare every number.")
@click.argument("folder", metavar="DIR", type=Path)
@click.option("--sample", type=click.IntRange(min=1), metavar="N", help="Do only N of its runs.")
@click.option(
    "--input",
    "inputs",
    multiple=True,
    type=click.Path(exists=True, path_type=Path),
    metavar="PATH",
    help="An input file of the study, or a folder that holds some.",
)
@click.option("--yes", "-y", is_flag=True, help="Run the stored code without asking.")
@options.jobs_option
@options.study_option
def rerun(
    folder: Path,
    sample: int | None,
    inputs: tuple[Path, ...],
    yes: bool,
    jobs: int | None,
    study: int | None,
) -> None:
    """Run the study in DIR again from what DIR keeps, and say whether each number is the same.

    This runs the code that is stored in DIR, so it asks first. It changes nothing in DIR. The exit
    code is 0 if every number is the same, and 1 if not.
    """
    from d2dsim.studies.rerun import Rerun

    again = Rerun(folder, study, inputs)
    _say(_introduction(again), err=True)
    if not (yes or _agreed()):
        raise InputError(
            "nothing was run", hint="If you trust this folder, answer y or give --yes."
        )
    try:
        verdicts = again.run(sample, jobs)
        _say(_findings(again, verdicts))
    finally:  # What differs may well be why the scenario does not even load.
        _say(f"Differs in {difference}" for difference in again.differences)
    if not all(verdict.same for verdict in verdicts):
        if not again.differences:
            hint = "The machine may differ, or a plugin may use a clock, or a file of its own."
            _say([f"The versions, the code and the inputs are the same. {hint}"])
        click.get_current_context().exit(1)


def _agreed() -> bool:
    try:
        return click.confirm("Run it?", err=True)
    except click.Abort:
        return False


def _introduction(again: Rerun) -> Iterator[str]:
    origin = again.origin
    how = f"by: {shlex.join(origin.command)}" if origin.command else "from Python."
    yield f"The study {again.results.name} was run {how}"
    yield "Rerunning it runs stored code with your rights: these files, and any that they name."
    yield from (f"  {copy}" for copy in again.kept.values())
    named = [*origin.arguments["plugins"], *(home for _, home, _ in origin.classes)]
    yield from (f"  the plugin {name}" for name in dict.fromkeys(named))


def _findings(again: Rerun, verdicts: list[Verdict]) -> Iterator[str]:
    from d2dsim.names import describe_run

    for verdict in verdicts:
        name, changes = describe_run(verdict.run.point, verdict.run.replication), verdict.changes
        if verdict.failure:
            yield from [f"{name}: failed", *(f"  {line}" for line in verdict.failure.splitlines())]
        elif changes:
            yield f"{name}: {len(changes):,} of {verdict.compared:,} numbers differ"
            for number, (then, now) in list(changes.items())[:_SHOWN]:
                yield f"  {number} was {then}, and is {now}"
    if again.skipped:
        yield f"Not compared, as they depend on the machine: {', '.join(sorted(again.skipped))}."
    if missing := again.results.missing:
        yield f"{missing} runs of the study never finished, and have no numbers to compare."
    runs = f"{len(verdicts):,} of {len(again.results.runs):,} runs"
    if wrong := sum(not verdict.same for verdict in verdicts):
        yield f"Ran {runs} again: {wrong:,} did not give the same numbers."
    else:
        yield f"Ran {runs} again: all {sum(v.compared for v in verdicts):,} numbers are the same."


def _say(lines: Iterable[str], err: bool = False) -> None:
    from d2dsim.tracing.log import printable

    for line in lines:  # They hold stored text, which must not steer the terminal.
        click.echo(printable(line), err=err)
