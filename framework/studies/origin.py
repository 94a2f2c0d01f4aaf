"""What a results folder keeps of how a study came about, so that others can run it again."""

import hashlib
import os
import sys
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import attrs

from d2dsim.config.plan import Plan, Point
from d2dsim.errors import RunError
from d2dsim.registry import sources
from d2dsim.registry.loading import loaded_modules
from d2dsim.registry.markers import PROJECT
from d2dsim.studies.provenance import Inventory, versions

_MAIN = "main_excerpt.py"
_PACKAGES = ("pandas", "pint")


@attrs.frozen
class File:
    """A file that a study read."""

    path: str
    """Where it was, as `rootless` writes that."""
    name: str
    """Where its copy is, in the results folder. An input has no copy, and a shorter path here."""
    sha256: str


@attrs.frozen
class Origin:
    """How to make a study's plan again. Every path in it is as `rootless` writes it."""

    command: list[str]
    """Empty for a study that was run from Python."""
    folder: str
    """The working folder."""
    arguments: dict[str, Any]
    """The `scenario`, `set`, `sweep` and `plugins`, with each class replaced by its name."""
    classes: list[tuple[str, str, str]]
    """For each class that was given as such: that name, its module or file, and its own name."""
    files: list[File]
    """The scenario files and the user's code."""
    inputs: list[File]
    links: dict[str, str]
    """Each name, within its folder, that led elsewhere: by a link, a `~` or a bundled scenario."""
    roots: list[str]
    """The folders from which the user's modules were imported."""
    warmups: list[float]
    """Of each point, as the study may have chosen them."""
    versions: dict[str, str]
    packages: dict[str, str]
    """A hash of the source of d2dsim's packages, and of those of installed plugins."""
    lacks: list[str]
    """What could not be kept."""


def keep(
    plan: Plan,
    points: Sequence[Point],
    inventory: Inventory,
    command: Sequence[str],
    place: Path,
) -> Origin:
    """Copy a study's scenario files and the user's code into `place`, and describe the rest."""
    call, here = plan.call, Path.cwd().resolve()
    classes = plan.registry.given()
    in_main = [cls.__qualname__ for cls in classes.values() if cls.__module__ == "__main__"]
    excerpt = sources.excerpt_of_main(in_main) if in_main else ""
    modules = sources.with_imports(
        [
            *call.modules,
            *loaded_modules(),
            *inventory.own_modules.values(),
            *(sys.modules.get(cls.__module__) for cls in classes.values()),
            *sources.imported_by(excerpt),
        ]
    )
    homes = {"__main__": _MAIN} | {
        module.__name__: str(file) for file, module in modules.items() if not module.__spec__
    }
    texts = {file: file.read_bytes() for file in [*call.scenarios.values(), *modules]}
    texts |= {here / _MAIN: excerpt.encode()} if excerpt else {}
    names = _short_names([*texts, *inventory.files], here)
    try:
        place.mkdir(exist_ok=True)
        for file, text in texts.items():
            (place / names[file]).parent.mkdir(parents=True, exist_ok=True)
            (place / names[file]).write_bytes(text)
    except OSError as error:
        raise RunError(f"cannot write to {place}: {error.strerror}") from None
    return Origin(
        command=list(command),
        folder=rootless(here),
        arguments=call.arguments,
        classes=[
            (name, homes.get(cls.__module__, cls.__module__), cls.__qualname__)
            for name, cls in classes.items()
        ],
        files=[
            File(rootless(file), f"{place.name}/{names[file]}", hashlib.sha256(text).hexdigest())
            for file, text in texts.items()
        ],
        inputs=[File(rootless(file), names[file], sha) for file, sha in inventory.files.items()],
        links={
            rootless(name): rootless(file)
            for name, file in (call.names | call.scenarios).items()
            if name != file
        },
        roots=sorted({rootless(sources.import_root(*each)) for each in modules.items()}),
        warmups=[point.scenario.warmup for point in points],
        versions=all_versions(),
        packages=inventory.packages,
        lacks=[
            f"the source of the class {cls.__qualname__}, which no module defines at its top level"
            for cls in classes.values()
            if "<locals>" in cls.__qualname__
            or (cls.__qualname__ in in_main and f"class {cls.__name__}" not in excerpt)
        ],
    )


def all_versions() -> dict[str, str]:
    """Return the versions of Python, of the libraries, and of every package of plugins."""
    plugins = {e.dist.name: e.dist.version for e in metadata.entry_points(group=PROJECT) if e.dist}
    return versions() | {name: metadata.version(name) for name in _PACKAGES} | plugins


def rootless(path: Path) -> str:
    """Write an absolute path without its root or drive, so that it can be laid out anywhere."""
    return path.relative_to(path.anchor).as_posix()


def _short_names(files: Sequence[Path], here: Path) -> dict[Path, str]:
    """Name files as seen from the working folder, and any others from one that they share."""
    outside = [file for file in files if not file.is_relative_to(here)]
    shared = os.path.commonpath([rootless(file.parent) for file in outside]) if outside else ""
    return {file: file.relative_to(here).as_posix() for file in files if file not in outside} | {
        file: ("_elsewhere" / Path(rootless(file)).relative_to(shared)).as_posix()
        for file in outside
    }
