"""The command line of `d2dsim compare`."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from d2dsim.cli import options
from d2dsim.errors import InputError, suggest, warn

if TYPE_CHECKING:
    from d2dsim.tools.compare.contest import Entry, Setting
    from d2dsim.tools.compare.standing import Standing


@click.command(short_help="Judge a scheme against the strongest rivals, in standard settings.")
@click.argument("schemes", metavar="SCHEME...", nargs=-1, required=True)
@click.option("--case", "cases", multiple=True, metavar="FILE", help="Add a setting of your own.")
@click.option("--only", multiple=True, metavar="NAME", help="Use only this setting, as in cell.")
@click.option(
    "--set", "sets", multiple=True, metavar="PATH=VALUE", help="Change every setting, for all."
)
@options.plugin_option
@click.option(
    "--out",
    type=Path,
    default=Path("results", "compare"),
    metavar="DIR",
    help="Keep the runs and the figure here.  [default: results/compare]",
)
@options.jobs_option
@options.json_option
def compare(
    schemes: tuple[str, ...],
    cases: tuple[str, ...],
    only: tuple[str, ...],
    sets: tuple[str, ...],
    plugins: tuple[str, ...],
    out: Path,
    jobs: int | None,
    as_json: bool,
) -> None:
    """Say where SCHEME wins and where it loses.

    SCHEME is a Python file of policies, a policy's name, or a YAML file with only the keys that
    your scheme changes. The rivals' runs are kept, so a later call runs only your own.
    """
    from d2dsim.reports import print_rows, styled
    from d2dsim.tools.compare.contest import CASES, STANDARD, Entry, Setting
    from d2dsim.tools.compare.standing import HEADER, picture

    entries = [entry for scheme in schemes for entry in Entry.all_in(scheme)]
    changes, sources = options.assignments("--set", sets), [*(STANDARD + c for c in CASES), *cases]
    offered = [Setting(each, changes, plugins, out, jobs, options.note) for each in sources]
    settings = _chosen(offered, only)
    _require_distinct([entry.name for entry in entries], "schemes")
    able = _able(settings, entries)
    standings = [each for setting in settings for each in _judge(setting, able[setting.name])]
    with styled():
        figure = picture(standings).save(out)
    if as_json:
        click.echo(json.dumps([each.document() for each in standings], indent=2))
    else:
        print_rows([each.row() for each in standings], HEADER)
        click.echo(
            "\nChange from the best rival, with its 95% interval. More goodput is better, and less "
            "of the others."
        )
    if sets:
        options.note("--set has changed the settings, so these are not the standard ones.")
    options.note(f"The figure is {figure}.")


def _chosen(settings: list[Setting], only: Sequence[str]) -> list[Setting]:
    names = [setting.name for setting in settings]
    _require_distinct(names, "cases")
    for name in (name for name in only if name not in names):
        raise InputError(f"there is no setting '{name}'", key="--only", hint=suggest(name, names))
    return [setting for setting in settings if not only or setting.name in only]


def _require_distinct(names: Sequence[str], what: str) -> None:
    for name in (name for name in names if names.count(name) > 1):
        raise InputError(f"two {what} are called '{name}'", hint="Rename one.")


def _able(settings: Sequence[Setting], entries: Sequence[Entry]) -> dict[str, list[Entry]]:
    """Return the entries that can be judged in each setting, before anything is run."""
    able: dict[str, list[Entry]] = {setting.name: [] for setting in settings}
    for entry in entries:
        obstacles = {setting.name: setting.obstacle(entry) for setting in settings}
        if all(obstacles.values()):
            raise next(filter(None, obstacles.values()))
        for name, obstacle in obstacles.items():
            if obstacle:
                warn(f"{entry.name} is not judged in {name}: {obstacle.problem}.")
            else:
                able[name].append(entry)
    for setting in settings:
        if not float(setting.plain()["channel"]["control"]["transmit_energy"].split()[0]):
            warn(f"Signaling is free in {setting.name}. See channel.control.transmit_energy.")
    return able


def _judge(setting: Setting, entries: Sequence[Entry]) -> Iterator[Standing]:
    from d2dsim.tools.compare.standing import Standing

    # The user's first, as they are the ones that may fail.
    ours = {name: sample for entry in entries for name, sample in setting.run(entry)}
    entered = [sample.runs[0].scenario | {"description": ""} for sample in ours.values()]
    rivals = {
        name: sample
        for name, sample in (setting.run_rivals() if ours else {}).items()
        if sample.runs[0].scenario | {"description": ""} not in entered
    }
    for name, sample in ours.items() if rivals else ():
        yield Standing.of(setting.name, name, sample, rivals)
