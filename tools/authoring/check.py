"""`d2dsim test-plugin`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from d2dsim.cli import options
from d2dsim.errors import InputError, PluginError

if TYPE_CHECKING:
    from d2dsim.registry.registry import Registry


@click.command("test-plugin", short_help="Check a plugin against its contract.")
@click.argument("file")
@click.option("--set", "sets", multiple=True, metavar="KEY=VALUE", help="Give it a parameter.")
def test_plugin(file: str, sets: tuple[str, ...]) -> None:
    """Try every plugin in FILE on generated cases, and name any rule that it breaks.

    FILE may also be the name of an installed plugin. The exit code is 1 if a rule is broken.
    """
    from d2dsim.registry.registry import Registry
    from d2dsim.testing.contract import check_among

    registry = Registry()
    classes, companions = _plugins_in(file, registry)
    values = {key: node.plain() for key, node in options.assignments("--set", sets).items()}
    failed = False
    for name, cls in classes:
        kind = registry.kind_of(cls)
        title = f"{kind.name if kind else 'plugin'} {name}"
        try:
            check_among(cls, values, companions)
        except (PluginError, InputError) as error:
            failed = True
            word = "FAILED" if isinstance(error, PluginError) else "NOT TESTED"
            click.echo(f"{click.style(word, fg='red', bold=True)} {title}: {error}")
        else:
            click.echo(f"{click.style('ok', fg='green', bold=True)} {title} keeps its contract")
    if failed:
        raise SystemExit(1)


def _plugins_in(file: str, registry: Registry) -> tuple[list[tuple[str, type]], dict[str, type]]:
    """Return the plugins to test, and those of them that are not installed already."""
    from d2dsim.registry.loading import forget_plugins, load_plugin
    from d2dsim.registry.registry import canonical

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
        if twin is None or (twin.__name__ != cls.__name__ and registry.gives_way(kind, name)):
            companions[name] = cls
        elif twin.__name__ != cls.__name__:
            raise PluginError(f"{file}: the {kind.name} name '{name}' is taken: choose another")
    return [(name, cls) for _, name, cls in offers], companions
