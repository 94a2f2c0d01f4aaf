"""`d2dsim list`, `d2dsim describe` and `d2dsim schema`."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

import click

from d2dsim.cli import options
from d2dsim.errors import InputError, suggest

if TYPE_CHECKING:
    from d2dsim.registry.registry import Registry


@click.command("list", short_help="List the scenarios and plugins.")
@click.argument("kind", required=False)
@options.plugin_option
def list_(kind: str | None, plugins: tuple[str, ...]) -> None:
    """List the bundled scenarios and every plugin, or those of one KIND, such as policies."""
    from d2dsim.config.descriptions import summary
    from d2dsim.reports.terminal import print_rows

    registry = options.registry_from(plugins)
    sections = {("scenario", "scenarios"): _scenario_summaries(registry)} | {
        (k.name, k.plural): {name: summary(cls) for name, cls in registry.classes(k.base).items()}
        for k in registry.kinds.values()
    }
    chosen = [names for names in sections if kind is None or kind.lower() in names]
    if kind and not chosen:
        hint = suggest(kind, (plural for _, plural in sections))
        raise InputError(f"unknown kind '{kind}'", hint=hint)
    for names in chosen:
        click.secho(names[1], bold=True)
        print_rows(sections[names].items())
        click.echo()


@click.command(short_help="Explain a scenario or plugin, with its parameters.")
@click.argument("name")
@options.plugin_option
def describe(name: str, plugins: tuple[str, ...]) -> None:
    """Show the scenario or plugin NAME, with parameters, units and defaults.

    `d2dsim describe scenario` lists the keys that every scenario has.
    """
    from d2dsim.config.scenario import Scenario
    from d2dsim.names import canonical

    registry = options.registry_from(plugins)
    classes: list[tuple[str, str, type]] = [("scenario", "keys", Scenario)]
    for kind in registry.kinds.values():
        classes += [(key, kind.name, cls) for key, cls in registry.classes(kind.base).items()]
    scenarios = registry.scenarios()
    files = [(key, path) for key, path in scenarios.items() if canonical(key) == canonical(name)]
    matches = [entry for entry in classes if canonical(entry[0]) == canonical(name)]
    if not files and not matches:
        hint = suggest(name, {*scenarios, *(key for key, _, _ in classes)})
        raise InputError(f"no scenario or plugin is called '{name}'", hint=hint)
    for key, path in files:
        click.secho(f"# {key} (scenario)", bold=True)
        click.echo(path.read_text(encoding="utf-8"))
    for key, kind_name, cls in matches:
        click.secho(f"{key} ({kind_name})\n", bold=True)
        _describe_class(cls, registry)


@click.command(short_help="Print a JSON Schema of scenarios, for completion in editors.")
@options.plugin_option
def schema(plugins: tuple[str, ...]) -> None:
    """Print a JSON Schema of scenarios, with the parameters of every loaded plugin."""
    from d2dsim.config.schema import scenario_schema

    click.echo(json.dumps(scenario_schema(options.registry_from(plugins)), indent=2))


def _describe_class(cls: type, registry: Registry) -> None:
    from d2dsim.config.descriptions import describe_parameters, documentation
    from d2dsim.reports.terminal import print_rows

    click.echo(documentation(cls) + "\n")
    rows = [
        (p.key, p.default, f"{p.help} ({p.accepts})".lstrip())
        for p in describe_parameters(cls, registry)
    ]
    if rows:
        print_rows(rows, header=("parameter", "default", "meaning"))
    click.echo("" if rows else "It has no parameters.\n")


def _scenario_summaries(registry: Registry) -> dict[str, str]:
    from d2dsim.config.yaml_reader import read_yaml

    documents = {name: read_yaml(path).plain() for name, path in registry.scenarios().items()}
    return {name: str(document.get("description", "")) for name, document in documents.items()}
