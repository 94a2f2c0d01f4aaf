"""`d2dsim test-plugin`."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from d2dsim.cli import options
from d2dsim.errors import InputError, PluginError

if TYPE_CHECKING:
    from d2dsim.config import Node
    from d2dsim.registry import Registry


@click.command("test-plugin", short_help="Check a plugin against its contract.")
@click.argument("file")
@click.option(
    "--set",
    "sets",
    multiple=True,
    metavar="KEY=VALUE",
    help="Give a parameter, or change the scenario.",
)
def test_plugin(file: str, sets: tuple[str, ...]) -> None:
    """Try every plugin in FILE on generated cases, and name any rule that it breaks.

    FILE may also be the name of an installed plugin. Plugins are tried one at a time, so for those
    that need one another, give their scenario as FILE. The exit code is 1 if a rule is broken.
    """
    values = options.assignments("--set", sets)
    checks = _checks(file, values)
    passed = [_report(title, check) for title, check in checks.items()]
    if not all(passed):
        if len(checks) > 1:
            click.echo(
                "If these plugins need one another, give their scenario in place of the file."
            )
        raise SystemExit(1)


def _checks(file: str, values: dict[str, Node]) -> dict[str, Callable[[], None]]:
    from d2dsim.plugin import parameters
    from d2dsim.registry import Registry
    from d2dsim.testing.contract import check_among, check_scenario

    if file.lower().endswith((".yaml", ".yml")):
        return {f"scenario {file}": functools.partial(check_scenario, file, values)}
    registry, checks = Registry(), {}
    classes, companions = _plugins_in(file, registry)
    known = {key for _, cls in classes for key in parameters(cls)}
    for name, cls in classes:
        # A key goes to the plugins that have it. One that none has is refused by each.
        own = {k: v.plain() for k, v in values.items() if k in parameters(cls) or k not in known}
        kind = registry.kind_of(cls)
        title = f"{kind.name if kind else 'plugin'} {name}"
        checks[title] = functools.partial(check_among, cls, own, companions)
    return dict(checks)


def _report(title: str, check: Callable[[], None]) -> bool:
    try:
        check()
    except (PluginError, InputError) as error:
        word = "FAILED" if isinstance(error, PluginError) else "NOT TESTED"
        click.echo(f"{click.style(word, fg='red', bold=True)} {title}: {error}")
        return False
    click.echo(f"{click.style('ok', fg='green', bold=True)} {title} keeps its contract")
    return True


def _plugins_in(file: str, registry: Registry) -> tuple[list[tuple[str, type]], dict[str, type]]:
    """Return the plugins to test, and those of them that are not installed already."""
    from d2dsim.names import canonical
    from d2dsim.registry import forget_plugins, load_plugin

    installed = {
        (kind, canonical(name)): cls
        for kind in registry.kinds.values()
        for name, cls in registry.classes(kind.base).items()
    }
    if named := [(file, cls) for (_, name), cls in installed.items() if name == canonical(file)]:
        return named, {}
    forget_plugins()
    module = load_plugin(file, Path())
    offers = registry.offers(module)
    if not offers:
        hint = "Add a function such as d2dsim_policies, marked @hookimpl, that returns its classes."
        raise InputError("offers no plugin", file=file, hint=hint)
    companions = {}
    for kind, name, cls in offers:
        # The file may be the source of a plugin that is installed, which is no clash.
        twin = installed.get((kind, canonical(name)))
        if twin is None or registry.gives_way(kind, name):
            companions[name] = cls
        elif twin.__name__ != cls.__name__:
            raise PluginError(f"{file}: the {kind.name} name '{name}' is taken: choose another")
    return [(name, cls) for _, name, cls in offers], companions
