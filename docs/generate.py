"""Writes reference.md from the code. `make docs` runs it, and a test checks that it was run."""

import ast
import inspect
import itertools
import re
import textwrap
from pathlib import Path

import click

import d2dsim
import d2dsim.learning
import d2dsim.modules
import d2dsim.testing
import d2dsim.tools.trace
from d2dsim.cli.main import main
from d2dsim.config.descriptions import describe_parameters, documentation, summary
from d2dsim.config.sampling import Sampling
from d2dsim.config.scenario import Precision
from d2dsim.config.yaml_reader import read_yaml
from d2dsim.plugin import parameters as parameters_of
from d2dsim.plugin import spec_of
from d2dsim.registry.registry import Registry

PAGE = Path(__file__).with_name("reference.md")
PUBLIC = {*d2dsim.__all__, *d2dsim.modules.__all__}
INTRODUCTION = """\
# Reference

Generated from the code by `make docs`. `d2dsim list` and `d2dsim describe NAME` show the same in
a terminal, for your own plugins too.
"""


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(c.replace('|', r'&#124;') for c in line)} |\n" for line in lines)


def parameters(cls, registry):
    rows = [
        (f"`{p.key}`", f"`{p.default}`" if p.default else "", p.accepts, p.help)
        for p in describe_parameters(cls, registry)
    ]
    return table(("Key", "Default", "Takes", "Meaning"), rows) if rows else ""


def commands():
    context = click.Context(main, info_name="d2dsim", **main.context_settings)
    for name in sorted(main.list_commands(context)):
        command = main.get_command(context, name)
        inner = click.Context(command, info_name=name, parent=context, terminal_width=96)
        yield f"### d2dsim {name}\n\n```text\n{command.get_help(inner)}\n```\n"


def plugins(registry):
    for kind in registry.kinds.values():
        yield f"## {kind.plural.capitalize().replace('_', ' ')}\n"
        for name, cls in registry.classes(kind.base).items():
            yield f"### {name}\n\n{documentation(cls)}\n"
            yield parameters(cls, registry)


def hooks(registry):
    bases = {kind.hook: f"`{kind.base.__name__}`" for kind in registry.kinds.values()}
    rows = [
        (f"`{name}`", bases.get(name, ""), inspect.getdoc(registry.hook(name).spec.function))
        for name in ("d2dsim_plugins", "d2dsim_scenarios", *bases)
    ]
    return table(("Hook", "Base class", "Purpose"), rows)


def attributes(cls):
    """Return the public attributes in a class's source, each with the docstring that follows it."""
    (tree,) = ast.parse(textwrap.dedent(inspect.getsource(cls))).body
    constructors = [node for node in tree.body if getattr(node, "name", "") == "__init__"]
    found = {}
    for body in [tree.body, *(node.body for node in constructors)]:
        for node, after in itertools.zip_longest(body, body[1:]):
            targets = getattr(node, "targets", [getattr(node, "target", None)])
            if not isinstance(node, ast.Assign | ast.AnnAssign):
                continue
            is_text = isinstance(after, ast.Expr) and isinstance(after.value, ast.Constant)
            for target in targets:
                own = body is tree.body or ast.unparse(target).count(".") == 1
                name = ast.unparse(target).removeprefix("self.")
                if own and name.isidentifier() and not name.startswith("_") and not found.get(name):
                    found[name] = " ".join(after.value.value.split()) if is_text else ""
    helps = {field.name: spec_of(field).help for field in parameters_of(cls).values()}
    return {name: text or helps.get(name, "") for name, text in found.items()}


def members(cls):
    """Yield the public attributes, properties and methods that a class defines itself."""
    for name, text in attributes(cls).items():
        yield f"- `{name}`: {text}" if text else f"- `{name}`"
    for name, member in vars(cls).items():
        if name.startswith("_") or name == "payload":
            continue
        if isinstance(member, property):
            yield f"- `{name}`: {first_paragraph(member)}"
        elif inspect.isfunction(function := getattr(member, "__func__", member)):
            yield f"- `{name}{arguments(function)}`: {first_paragraph(function)}"


def arguments(function):
    names = [name for name in inspect.signature(function).parameters if name not in ("self", "cls")]
    return f"({', '.join(names)})"


def first_paragraph(member):
    return " ".join((inspect.getdoc(member) or "").partition("\n\n")[0].split())


def interface(package):
    yield f"## Python: `{package.__name__}`\n"
    for name in package.__all__:
        member = getattr(package, name)
        if inspect.isclass(member):
            bases = [f"`{b.__name__}`" for b in member.__bases__ if b.__name__ in PUBLIC]
            extends = f" It extends {' and '.join(bases)}." if bases else ""
            yield f"### {name}\n\n{summary(member)}{extends}\n"
            yield "".join(f"{line}\n" for line in members(member)).rstrip() + "\n"
        elif inspect.isfunction(member):
            yield f"### {name}{arguments(member)}\n\n{first_paragraph(member)}\n"


def render():
    registry = Registry()
    scenarios = [
        (f"`{name}`", read_yaml(path).plain()["description"])
        for name, path in registry.scenarios().items()
    ]
    body = "\n".join(
        [
            "## Commands\n",
            *commands(),
            "## Bundled scenarios\n",
            table(("Name", "Description"), scenarios),
            "## Scenario keys\n",
            "Beside `extends`, `plugins`, `sweep`, `variables`, `where` and `sample`, and the "
            "sections of [the network](#d2d):\n",
            parameters(d2dsim.Scenario, registry),
            "As a precision, `repeat` has these keys:\n",
            parameters(Precision, registry),
            "A `sample` has these:\n",
            parameters(Sampling, registry),
            *plugins(registry),
            "## Hooks\n",
            hooks(registry),
            *interface(d2dsim),
            *interface(d2dsim.modules),
            *interface(d2dsim.testing),
            *interface(d2dsim.learning),
            *interface(d2dsim.tools.trace),
        ]
    )
    headings = re.findall(r"^## (.*)", body, re.MULTILINE)
    links = [f"[{h}](#{re.sub(r'[^a-z0-9 ]', '', h.lower()).replace(' ', '-')})" for h in headings]
    return re.sub(r"\n{3,}", "\n\n", f"{INTRODUCTION}\n{' · '.join(links)}\n\n{body}")


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8")
