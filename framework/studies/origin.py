"""What a results folder keeps of how a study came about, so that others can run it again.

`DIR/source-N/` has study N's scenario files as they were written, and your plugin files with those
of your modules that they import. For a class that a script or a notebook defines, it has the
definitions, imports and assignments that the class needs, and nothing else of that script. The
study also keeps its command, the versions, and the path and hash of each input file.

`rerun` works in a scratch folder, and compares every metric and every cell of every table exactly.

- It looks for each input file in `DIR`, beside it, in the working folder and where it was, and
  names any that is missing.
- If a number differs, it shows the run and both values. It names each version, file of code and
  input that differs, even if the numbers are the same.
- `--sample N` spreads its runs evenly over the study. The warm-up and the number of replications
  that a study chose for itself are taken as stored. Wall-clock results are left out.
- It cannot rerun a class that is defined inside a function, or a study from before format 3, and
  says so. A package of plugins has to be installed again.
"""

import hashlib
import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from d2dsim.config.plan import Plan
from d2dsim.errors import RunError
from d2dsim.installed import entry_points, version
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
    """A shorter path, under which its copy is kept. An input has no copy."""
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
    versions: dict[str, str]
    packages: dict[str, str]
    """A hash of the source of d2dsim's packages, and of those of installed plugins."""
    lacks: list[str]
    """What could not be kept."""
    warmups: list[float] = attrs.Factory(list)
    """Of each point, as the study may have chosen them."""


def describe(
    plan: Plan, inventory: Inventory, command: Sequence[str]
) -> tuple[Origin, dict[str, bytes]]:
    """Return a study's origin, and by name the text of its scenario files and the user's code."""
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
    origin = Origin(
        command=list(command),
        folder=rootless(here),
        arguments=call.arguments,
        classes=[
            (name, homes.get(cls.__module__, cls.__module__), cls.__qualname__)
            for name, cls in classes.items()
        ],
        files=[
            File(rootless(file), names[file], hashlib.sha256(text).hexdigest())
            for file, text in texts.items()
        ],
        inputs=[File(rootless(file), names[file], sha) for file, sha in inventory.files.items()],
        links={
            rootless(name): rootless(file)
            for name, file in (call.names | call.scenarios).items()
            if name != file
        },
        roots=sorted({rootless(sources.import_root(*each)) for each in modules.items()}),
        versions=all_versions(),
        packages=inventory.packages,
        lacks=[
            f"the source of the class {cls.__qualname__}, which no module defines at its top level"
            for cls in classes.values()
            if "<locals>" in cls.__qualname__
            or (cls.__qualname__ in in_main and f"class {cls.__name__}" not in excerpt)
        ],
    )
    return origin, {names[file]: text for file, text in texts.items()}


def source_folder(folder: Path, study: int) -> Path:
    """Return where a results folder keeps the files of a study."""
    return folder / f"source-{study}"


def write_files(texts: Mapping[str, bytes], place: Path) -> None:
    """Keep the files that `describe` has read."""
    try:
        place.mkdir(exist_ok=True)
        for name, text in texts.items():
            (place / name).parent.mkdir(parents=True, exist_ok=True)
            (place / name).write_bytes(text)
    except OSError as error:
        raise RunError(f"cannot write to {place}: {error.strerror}") from None


def all_versions() -> dict[str, str]:
    """Return the versions of Python, of the libraries, and of every package of plugins."""
    packages = dict.fromkeys(entry.dist for entry in entry_points(PROJECT))
    plugins = {one.name: one.version for one in packages if one}
    return versions() | {name: version(name) for name in _PACKAGES} | plugins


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
