"""Options that several commands share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from d2dsim.errors import InputError, warn

if TYPE_CHECKING:
    from d2dsim.analysis.results import Findings
    from d2dsim.config.plan import Plan
    from d2dsim.registry.registry import Registry

Command = TypeVar("Command", bound=Callable[..., Any])

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
jobs_option = click.option(
    "--jobs", "-j", type=click.IntRange(min=1), metavar="N", help="Processes.  [default: all cores]"
)
plugin_option = click.option(
    "--plugin", "plugins", multiple=True, metavar="FILE", help="Load a plugin file or module."
)
metric_option = click.option(
    "--metric",
    "metrics",
    multiple=True,
    metavar="NAME",
    help="Show this metric instead of the usual ones; 'energy.*' matches many.",
)
baseline_option = click.option(
    "--baseline", metavar="VALUE", help="Give paired differences from this swept value, as in lru."
)
study_option = click.option(
    "--study", type=int, metavar="N", help="Use an earlier study in the folder, not the latest."
)


def note(line: str) -> None:
    """Tell the user something that is no result."""
    click.echo(line, err=True)


def scenario_options(command: Command) -> Command:
    """Add the SCENARIO argument, `--set`, `--sweep` and `--plugin`."""
    command = plugin_option(command)
    command = click.option(
        "--sweep", "sweeps", multiple=True, metavar="PATH=A,B", help="Sweep a path over values."
    )(command)
    command = click.option(
        "--set", "sets", multiple=True, metavar="PATH=VALUE", help="Set a value, or pin a sweep."
    )(command)
    return click.argument("scenario")(command)


def plan_from(
    scenario: str, sets: Sequence[str], sweeps: Sequence[str], plugins: Sequence[str]
) -> Plan:
    """Return the plan that the scenario options describe."""
    from d2dsim.config.plan import make_plan

    return make_plan(scenario, assignments("--set", sets), assignments("--sweep", sweeps), plugins)


def assignments(option: str, texts: Sequence[str]) -> dict[str, Any]:
    """Return the values of a PATH=VALUE option, by path."""
    return dict(_assignment(option, text) for text in texts)


def stored_results(folder: Path, study: int | None) -> tuple[Findings, int]:
    """Return a study's results and its number, and warn if it is not all there."""
    from d2dsim.studies.database import reading

    with reading(folder, study) as (database, number):
        results = database.results(number)
    if not results.runs:
        raise InputError("no run of this study has finished", file=folder, hint="Run it again.")
    if results.missing:
        total = results.missing + len(results.runs)
        warn(f"Only {len(results.runs)} of this study's {total} runs have finished.")
    for message in results.warnings:
        warn(message)
    return results, number


def registry_from(plugins: Sequence[str]) -> Registry:
    """Return the installed plugins, and those that `--plugin` names."""
    from d2dsim.config.plan import load_plugins
    from d2dsim.config.tree import Node, Place
    from d2dsim.registry.registry import Registry

    registry = Registry()
    load_plugins(registry, [Node(name, Place("--plugin", folder=Path())) for name in plugins])
    return registry


def _assignment(option: str, text: str) -> tuple[str, Any]:
    from d2dsim.config.tree import Node, Place
    from d2dsim.config.yaml_reader import parse_yaml

    path, equals, value = (part.strip() for part in text.partition("="))
    if not path or not equals:
        hint = f"Write it like {option} devices.cache.policy=lru."
        raise InputError(f"'{text}' is not PATH=VALUE", file=option, hint=hint)
    place = Place(option)
    if option == "--sweep":
        node = parse_yaml(f"[{value}]", place)
        only = node.value[0] if len(node.value) == 1 else None
        whole = only and (only.child("from") or (isinstance(only.value, list) and "," not in path))
        return path, only if whole else node
    if value[:1] in ("{", "[", "'", '"') or not set(value) & set(":#*&!|>%@`"):
        return path, parse_yaml(value, place)
    return path, Node(value, place)
