"""Writes the reference from the code. `make docs` runs it, and a test checks that it was run."""

import ast
import functools
import importlib
import inspect
import itertools
import re
import textwrap
from pathlib import Path

import click

import d2dsim
import d2dsim.modules
from d2dsim.cli.main import main
from d2dsim.config.descriptions import describe_parameters, documentation
from d2dsim.config.sampling import Sampling
from d2dsim.config.scenario import Precision
from d2dsim.config.yaml_reader import read_yaml
from d2dsim.plugin import parameters as parameters_of
from d2dsim.plugin import spec_of
from d2dsim.registry.registry import Registry
from d2dsim.tables import TableFile

DOCS = Path(__file__).parent
PUBLIC = {*d2dsim.__all__, *d2dsim.modules.__all__}
PACKAGES = ["", ".modules", ".tables", ".testing", ".learning", ".tools.trace", ".plugins.theory"]
INTRODUCTION = """\
# Reference

These pages have every key, plugin and public name, and the rules that few readers need. `make docs`
generates them from the code. In a terminal, `d2dsim list` and `d2dsim describe NAME` show the same
for any plugin, your own too.
"""

# A rule is written in the docstring of the code that applies it, after the first paragraph.
RULES = {
    "Scenarios": {
        "Quantities": "quantities",
        "Extending and overriding": "config.layers",
        "What a sweep runs": "config.swept",
        "Expressions": "config.expansion",
        "Shares and distributions": "config.forms",
        "Events": "config.events",
        "Live keys": "modules.network.following",
        "Recordings": "studies.recorded",
        "Connections": "config.connections",
        "Limits": "config.scenario:Limits",
        "Warnings about plugins": "registry.slips",
    },
    "The network": {
        "What is counted": "modules.nodes.audience",
        "A miss": "modules.nodes.search",
        "Transfers and their energy": "modules.air.transmission",
        "Idle power": "modules.air.idling",
        "The control channel": "modules.air.control",
        "Announced discovery": "modules.nodes.inquiry",
        "Base stations": "modules.space.sites",
        "Movement": "modules.space.movement",
    },
    "Studies": {
        "Intervals": "analysis.statistics",
        "Drift": "analysis.drift",
        "Automatic warm-up and precision": "studies.choosing",
        "When a run is reused": "studies.provenance",
        "Rerunning": "studies.origin",
        "Workers": "studies.cluster",
        "The results file": "studies.database",
        "Reports": "reports.page",
        "Exports": "reports.export",
        "Samples": "reports.sensitivity",
        "Comparing with the rivals": "tools.compare",
    },
    "Traces": {
        "Files": "studies.traces",
        "Filters": "tracing.selection",
        "The format": "tracing.tracer",
        "The network and its facts": "modules.network.outline",
        "Types of record": "tools.trace",
        "Beliefs": "tools.trace.belief",
        "Stale views": "tools.trace.stale",
        "Causes of a stale view": "tools.trace.reasons",
        "When a trace cannot tell": "tools.trace.outline",
        "The viewer": "tools.trace.viewer",
        "Logging": "kernel.log",
        "Perfetto": "tracing.perfetto",
        "Mermaid": "tracing.mermaid",
    },
    "Data files": {
        "What is found out": "tables.layout",
        "What is ambiguous": "tables.options",
        "What is refused": "tables.bad_rows",
        "Tables with no header": "plugins.guess",
        "Request logs": "plugins.generators.request_log",
        "Access logs": "plugins.generators.access_log",
        "Order and memory": "plugins.generators.indexed_log",
        "Replays": "tools.replay.cache",
        "Coordinates": "plugins.topologies.coordinates",
        "Movement in tables and the ONE": "plugins.mobility.samples",
        "ns-2": "plugins.mobility.ns2",
        "SUMO": "plugins.mobility.sumo",
        "BonnMotion": "plugins.mobility.bonnmotion",
        "Frame traces": "plugins.catalogs.frame_trace",
    },
    "Learning": {
        "Episodes": "learning.base",
        "What a placement agent sees": "learning.demand_log",
        "What an eviction agent sees": "learning.eviction",
        "Rewards": "learning.rewards",
        "Agents in a study": "learning.agent:Agent",
    },
}
VALUES = {
    "hookimpl": "Marks a function that implements [a hook](hooks.md).",
    "MODES": f"The ways in which a unit can be served: `{d2dsim.modules.MODES}`.",
    "REASONS": f"The reasons for which a unit can fail: `{d2dsim.modules.REASONS}`.",
    "Source": "The type of what a `Strategy` yields.",
    "Step": "The type of what a `Viewer` yields.",
}
"""The public names that can have no docstring."""
SHARED_BY_A_KIND = ["access", "path_losses", "placements", "policies"]
"""The folders of plugins whose own docstring has rules for all of them."""


def markdown(docstring):
    """Make lists of the sections `Args:` and `Raises:`, and fence any other indented block."""

    def paragraph(text):
        head, _, body = text.partition("\n")
        if head in ("Args:", "Raises:"):
            return f"{head}\n\n" + re.sub(r"^(\w+):", r"- `\1`:", textwrap.dedent(body), flags=re.M)
        return f"```text\n{textwrap.dedent(text)}\n```" if text.startswith("    ") else text

    return "\n\n".join(map(paragraph, docstring.split("\n\n")))


def rules(where):
    module, _, name = where.partition(":")
    owner = importlib.import_module(f"d2dsim.{module}")
    _, text = inspect.getdoc(getattr(owner, name) if name else owner).split("\n\n", 1)
    return markdown(text)


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(c.replace('|', r'&#124;') for c in line)} |\n" for line in lines)


def parameters(cls, registry):
    shared = parameters_of(TableFile).keys() - {"file"} if TableFile in cls.__mro__[1:] else ()
    rows = [
        (f"`{p.key}`", f"`{p.default}`" if p.default else "", p.accepts, p.help)
        for p in describe_parameters(cls, registry)
        if p.key not in shared
    ]
    note = "\nIt also takes [the options of any table](data-files.md#options).\n" * bool(shared)
    return table(("Key", "Default", "Takes", "Meaning"), rows) + note if rows else ""


def commands():
    context = click.Context(main, info_name="d2dsim", **main.context_settings)
    for name in sorted(main.list_commands(context)):
        command = main.get_command(context, name)
        inner = click.Context(command, info_name=name, parent=context, terminal_width=96)
        yield f"## d2dsim {name}\n\n```text\n{command.get_help(inner)}\n```"


def scenario_keys(registry):
    yield (
        "Beside these, a scenario has `extends`, `plugins`, `sweep`, `variables`, `where` and "
        "`sample`, and the sections of [its network](networks.md#d2d)."
    )
    yield parameters(d2dsim.Scenario, registry)
    yield from ("## Repeat as a precision", parameters(Precision, registry))
    yield from ("## Sample", parameters(Sampling, registry))


def bundled(registry):
    files = registry.scenarios().items()
    rows = [(f"`{name}`", read_yaml(path).plain()["description"]) for name, path in files]
    yield "`d2dsim describe NAME` prints one, and `extends: NAME` starts from it."
    yield table(("Name", "Description"), rows)


def plugins(kind, registry):
    purpose = inspect.getdoc(registry.hook(kind.hook).spec.function).removeprefix("Return ")
    yield f"These extend `{kind.base.__name__}`. The hook `{kind.hook}` returns {purpose}"
    if kind.plural in SHARED_BY_A_KIND:
        yield rules(f"plugins.{kind.plural}")
    for name, cls in registry.classes(kind.base).items():
        yield from (f"## {name}", markdown(documentation(cls)), parameters(cls, registry))
        yield f"To extend it, import `{cls.__name__}` from `{cls.__module__}`."


def hooks(registry):
    bases = {kind.hook: f"`{kind.base.__name__}`" for kind in registry.kinds.values()}
    rows = [
        (f"`{name}`", bases.get(name, ""), inspect.getdoc(registry.hook(name).spec.function))
        for name in ("d2dsim_plugins", "d2dsim_scenarios", *bases)
    ]
    yield table(("Hook", "Base class", "Purpose"), rows)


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
        function = getattr(member, "__func__", member)
        if name.startswith("_") or name == "payload":
            continue
        is_value = isinstance(member, property | functools.cached_property)
        if is_value or inspect.isfunction(function):
            text = textwrap.indent(markdown(inspect.getdoc(function) or ""), "  ").lstrip()
            bound = not isinstance(member, staticmethod)
            call = "" if is_value else signature(function, skip=bound)
            yield f"- `{name}{call}`: {text}"


def signature(function, skip=0):
    def bare(parameter):
        default = parameter.default
        if default is not parameter.empty and not isinstance(default, int | float | str | None):
            default = ...
        return parameter.replace(annotation=parameter.empty, default=default)

    listed = list(inspect.signature(function).parameters.values())[skip:]
    return str(inspect.Signature(list(map(bare, listed)))).replace("Ellipsis", "...")


def interface(package):
    for name in package.__all__:
        member = getattr(package, name)
        if inspect.isclass(member):
            bases = [f"`{b.__name__}`" for b in member.__bases__ if b.__name__ in PUBLIC]
            yield from (f"## {name}", markdown(documentation(member)))
            yield f"It extends {' and '.join(bases)}." * bool(bases)
            yield "\n".join(members(member))
        elif inspect.isfunction(member):
            yield from (f"## {name}", f"`{name}{signature(member)}`")
            yield markdown(inspect.getdoc(member))
        else:
            yield from (f"## {name}", VALUES[name])


def chapters(registry):
    """Return the paragraphs of each page, by its chapter and its title."""
    of_rules = {
        title: [f"## {heading}\n\n{rules(where)}" for heading, where in sections.items()]
        for title, sections in RULES.items()
    }
    of_rules["Data files"].insert(0, f"## Options\n\n{parameters(TableFile, registry)}")
    packages = [importlib.import_module(f"d2dsim{suffix}") for suffix in PACKAGES]
    return {
        "Commands and keys": {
            "Commands": commands(),
            "Scenario keys": scenario_keys(registry),
            "Bundled scenarios": bundled(registry),
        },
        "Rules in full": of_rules,
        "Built-in plugins": {
            kind.plural.capitalize().replace("_", " "): plugins(kind, registry)
            for kind in registry.kinds.values()
        },
        "Python": {"Hooks": hooks(registry)} | {p.__name__: interface(p) for p in packages},
    }


def render():
    """Return the text of each file."""
    files, index = {}, [INTRODUCTION]
    for chapter, pages in chapters(Registry()).items():
        index.append(f"## {chapter}\n")
        for title, paragraphs in pages.items():
            path = f"reference/{re.sub(r'[ .]', '-', title.lower())}.md"
            kept = [text.strip() for text in paragraphs if text]
            files[DOCS / path] = "\n\n".join([f"# {title}", *kept]) + "\n"
            index.append(f"- [{title}]({path})")
        index.append("")
    return files | {DOCS / "reference.md": "\n".join(index)}


if __name__ == "__main__":
    (DOCS / "reference").mkdir(exist_ok=True)
    for outdated in DOCS.glob("reference/*.md"):
        outdated.unlink()
    for file, text in render().items():
        file.write_text(text, encoding="utf-8")
