"""`d2dsim new`."""

import re
import sys
from importlib import resources
from pathlib import Path
from string import Template

import click

from d2dsim.errors import InputError, suggest

BASELINES = {
    "policy": "lru",
    "signaling": "broadcast",
    "strategy": "nearest",
    "responder": "default",
    "access": "block",
    "node_module": "null",
    "controller": "null",
    "placement": "popularity",
    "generator": "poisson",
    "mobility": "null",
    "channel": "radio",
    "metric": "lru",
    "scenario": "lru",
}
"""Each kind that has a template, and what its scenario compares with."""

_SYNONYMS = {
    "protocol": "signaling",
    "module": "node_module",
    "requests": "generator",
    "request_generator": "generator",
}


@click.command(short_help="Write a working plugin or scenario to edit.")
@click.argument("kind")
@click.argument("name")
@click.option(
    "--package", is_flag=True, help="Make it installable, with an entry point and a test."
)
def new(kind: str, name: str, package: bool) -> None:
    """Write a small plugin, with a scenario that compares it to the built-in ones.

    KIND is policy, signaling, strategy, responder, access, node-module, controller, placement,
    generator, mobility, channel, metric or scenario. No file is ever overwritten.
    """
    kind = _kind(kind)
    name = _name(kind, name)
    if package and kind == "scenario":
        raise InputError("a scenario alone needs no package", hint="Leave out --package.")
    files = _files(kind, name, package)
    for path in [Path(name)] if package else files:
        if path.exists() or path.is_symlink():
            raise InputError("already exists", file=path, hint="Choose another name.")
    for path, text in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
        click.echo(f"Wrote {path}")
    steps = [f"d2dsim run {f'{name}/' * package}{name}.yaml --baseline {BASELINES[kind]}"]
    if package:
        steps[:0] = [f"pip install -e ./{name}", f"pytest {name}"]
    elif kind != "scenario":
        steps.insert(0, f"d2dsim test-plugin {name}.py")
    click.echo("\nNext:\n" + "\n".join(f"  {step}" for step in steps))


def _kind(written: str) -> str:
    kind = written.lower().replace("-", "_")
    if (kind := _SYNONYMS.get(kind, kind)) not in BASELINES:
        raise InputError(f"there is no template for '{written}'", hint=suggest(kind, BASELINES))
    return kind


def _name(kind: str, written: str) -> str:
    from d2dsim.names import canonical, snake_case
    from d2dsim.registry import Registry

    name = re.sub(r"\.(py|ya?ml)$", "", written)
    if not re.fullmatch(r"[A-Za-z]([\w-]{0,60}[A-Za-z0-9])?", name, re.ASCII):
        hint = "Use letters, digits and underscores, as in my_policy."
        raise InputError(f"'{written}' cannot be a name", hint=hint)
    if kind == "scenario":
        return name
    name, registry = snake_case(name).replace("-", "_"), Registry()
    base = registry.kinds["module" if kind in ("controller", "node_module") else kind].base
    if canonical(name) in map(canonical, registry.classes(base)):
        raise InputError(f"there is already a {kind} called '{name}'", hint=f"Try my_{name}.")
    if name in (*sys.stdlib_module_names, "d2dsim", "null", "none", "true", "false"):
        raise InputError(f"'{name}' means something else to Python or YAML", hint=f"Try my_{name}.")
    return name


def _files(kind: str, name: str, package: bool) -> dict[Path, str]:
    module = f"d2dsim_{name}" if package else name
    templates = {f"{name}.yaml": f"{kind}.yaml"}
    if kind != "scenario":
        templates[f"{module}.py"] = f"{kind}.py"
    if package:
        templates["pyproject.toml"] = "pyproject.toml"
        templates[f"tests/test_{name}.py"] = "test_policy.py" if kind == "policy" else "test.py"
    words = {
        "kind": kind,
        "name": name,
        "module": module,
        "cls": _class_name(name),
        "plugins": "" if package else f"plugins: [{name}.py]\n",
    }
    folder = resources.files("d2dsim.tools.authoring") / "templates"
    return {
        Path(name if package else "", file): Template(
            (folder / f"{template}.txt").read_text(encoding="utf-8")
        ).substitute(words)
        for file, template in templates.items()
    }


def _class_name(name: str) -> str:
    import d2dsim.modules

    cls = name.title().replace("_", "")
    return f"My{cls}" if cls in (*dir(d2dsim), *d2dsim.modules.__all__) else cls
