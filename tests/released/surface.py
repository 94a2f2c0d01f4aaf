"""Prints what a release promises to keep: names, members, arguments, keys, plugins and flags."""

import importlib
import inspect

import attrs
import click

from d2dsim import Scenario
from d2dsim.cli.main import main
from d2dsim.config.descriptions import describe_parameters
from d2dsim.registry.registry import Registry

PACKAGES = ["", ".modules", ".tables", ".testing", ".plugins.theory", ".learning", ".tools.trace"]


def arguments(path, function):
    """Yield each argument by its name and, if it can be passed so, by its place."""
    for place, (name, argument) in enumerate(inspect.signature(function).parameters.items()):
        if not name.startswith("_"):
            yield f"{path}({name})"
            if argument.kind is not argument.KEYWORD_ONLY:
                yield f"{path}({place}: {name})"


def names(path, thing):
    yield path
    if inspect.isfunction(thing):
        yield from arguments(path, thing)
    elif inspect.isclass(thing):
        ours = [base for base in thing.__mro__ if base.__module__.startswith("d2dsim")]
        members = {name: member for base in ours[::-1] for name, member in vars(base).items()}
        fields = attrs.fields_dict(thing) if attrs.has(thing) else {}
        for name, member in (fields | members).items():
            if name == "__init__" or not name.startswith("_"):
                yield f"{path}.{name}"
                if inspect.isfunction(member):
                    yield from arguments(f"{path}.{name}", member)


def surface():
    for package in PACKAGES:
        module = importlib.import_module(f"d2dsim{package}")
        for name in module.__all__:
            yield from names(f"{module.__name__}.{name}", getattr(module, name))
    registry = Registry()
    plugins = {"scenario": Scenario} | {
        f"{kind.hook} {name}": cls
        for kind in registry.kinds.values()
        for name, cls in registry.classes(kind.base).items()
    }
    for name, cls in plugins.items():
        yield name
        yield from (f"{name} {each.key}" for each in describe_parameters(cls, registry))
    yield from (f"d2dsim run {name}" for name in registry.scenarios())
    context = click.Context(main)
    for name in main.list_commands(context):
        for option in main.get_command(context, name).params:
            yield from (f"d2dsim {name} {flag}" for flag in option.opts)


if __name__ == "__main__":
    print(*sorted(set(surface())), sep="\n")
