"""What a run's numbers depend on, as hashes: a stored run is reused only if all of them match."""

import functools
import hashlib
import importlib.util
import json
import pickle
import platform
import re
import sys
import uuid
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any

import attrs
import cloudpickle

from d2dsim.config.plan import Plan, Point
from d2dsim.plugin import Plugin, walk
from d2dsim.registry.loading import is_installed

# They change how a study is shown, bounded or recorded, but no number of any run.
_INERT_KEYS = ("description", "repeat", "trace", "limits")
_PACKAGES = ("d2dsim", "numpy", "scipy", "networkx")


@attrs.frozen
class Provenance:
    """The code and the files behind one point."""

    versions: dict[str, str]
    code: str
    inputs: dict[str, str]
    """The SHA-256 of each input file, by path."""

    def run_key(self, point: Point, replication: int) -> str:
        """Return the identity of a run. An input file counts by its contents, not its path."""
        text = json.dumps({k: v for k, v in point.resolved.items() if k not in _INERT_KEYS})
        for path, contents in self.inputs.items():
            text = text.replace(json.dumps(path), contents)
        # Random streams are only promised to repeat within one version of numpy.
        return digest(text, str(replication), self.code, self.versions["numpy"])


class Inventory:
    """The code and input files of a plan, each hashed once."""

    def __init__(self, plan: Plan) -> None:
        self._loaded = plan.own_modules
        self._stamps: dict[Path, tuple[int, int] | None] = {}
        self._code = functools.cache(self._hash_code)
        self.files: dict[Path, str] = {}
        self.own_modules: dict[str, ModuleType] = {m.__name__: m for m in plan.own_modules}

    def provenance(self, point: Point) -> Provenance:
        """Return what one point depends on."""
        parts = [part for _, part in walk(point.scenario)]
        classes = frozenset(type(part) for part in parts if isinstance(part, Plugin))
        inputs = {str(part): self._file(part) for part in parts if isinstance(part, Path)}
        return Provenance(_versions(), self._code(classes), inputs)

    def changed_file(self) -> Path | None:
        """Return an input file that has been touched since it was hashed, if any has."""
        return next((path for path, stamp in self._stamps.items() if _stamp(path) != stamp), None)

    def _file(self, path: Path) -> str:
        if path not in self.files:
            self._stamps[path] = _stamp(path)
            with path.open("rb") as file:
                self.files[path] = hashlib.file_digest(file, "sha256").hexdigest()
        return self.files[path]

    def _hash_code(self, classes: frozenset[type]) -> str:
        hashes = {package_digest("d2dsim")}
        for cls in {base for used in classes for base in used.__mro__ if issubclass(base, Plugin)}:
            module = sys.modules.get(cls.__module__)
            if module and not _is_own(module) and hasattr(module, "__file__"):
                hashes.add(package_digest(_package_of(module)))
                continue
            own = _reachable([*self._loaded, *([module] if module else [])])
            self.own_modules |= {m.__name__: m for m in own if m.__name__ != "__main__"}
            hashes |= {digest(Path(str(m.__file__)).read_bytes()) for m in own}
            if module not in self._loaded:
                hashes.add(_live_digest(cls))
        return digest(*sorted(hashes))


def digest(*parts: str | bytes) -> str:
    """Return the SHA-256 of some texts."""
    data = (part.encode(errors="replace") if isinstance(part, str) else part for part in parts)
    return hashlib.sha256(b"\0".join(data)).hexdigest()


@functools.cache
def package_digest(name: str) -> str:
    """Return a hash of every source file of an installed package."""
    spec = importlib.util.find_spec(name)
    folders = spec.submodule_search_locations if spec else None
    if folders:
        files = sorted(file for folder in folders for file in Path(folder).rglob("*.py"))
    else:
        files = [Path(spec.origin)] if spec and spec.origin else []
    return digest(*(file.read_bytes() for file in files))


def _package_of(module: ModuleType) -> str:
    # d2dsim's own subpackages lie in separate folders of a source checkout.
    names = module.__name__.split(".")
    return ".".join(names[:2] if names[0] == "d2dsim" else names[:1])


def _is_own(module: Any) -> bool:
    file = getattr(module, "__file__", None)
    if not isinstance(file, str) or module.__name__.partition(".")[0] == "d2dsim":
        return False
    return file.endswith(".py") and not is_installed(file) and Path(file).is_file()


def _reachable(modules: Iterable[ModuleType]) -> list[ModuleType]:
    """Return the user's own modules among these and among all that they refer to."""
    found = [module for module in dict.fromkeys(modules) if _is_own(module)]
    for module in found:
        for member in list(vars(module).values()):
            if callable(member):
                member = sys.modules.get(str(getattr(member, "__module__", "")))
            if isinstance(member, ModuleType) and member not in found and _is_own(member):
                found.append(member)
    return found


def _live_digest(cls: type) -> str:
    """Hash a class from a notebook or script by its bytecode and the globals that it reads."""
    try:
        pickled = cloudpickle.dumps(cls)
    except (pickle.PicklingError, TypeError):
        return uuid.uuid4().hex  # Nothing shows that it is unchanged, so no run of it is reused.
    # cloudpickle labels each class with a random identifier, which says nothing of its code.
    return digest(re.sub(rb"\x8c\x20[0-9a-f]{32}", b"", pickled))


def _stamp(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_size, path.stat().st_mtime_ns) if path.exists() else None


@functools.cache
def _versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {p: metadata.version(p) for p in _PACKAGES}
