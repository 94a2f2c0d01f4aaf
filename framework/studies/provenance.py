"""What a run's numbers depend on, as hashes: a stored run is reused only if all of them match.

A stored run is reused only if all of these are unchanged: its resolved scenario and replication,
the source of d2dsim and of installed plugins, your own code, the contents of its input files, and
the version of numpy.

Your own code counts as it is loaded, and not as its files now read. That is the bytecode of your
plugins, and every function, class and value of yours that they can reach, even through an `import`
inside a method. A changed comment therefore costs no run. If your code loads other code by name, as
with `importlib.import_module`, or holds something that cannot be compared, the study says so and
reuses nothing.
"""

import functools
import hashlib
import importlib.util
import json
import platform
import uuid
from pathlib import Path
from types import ModuleType

import attrs

from d2dsim import __version__
from d2dsim.analysis.caveats import DEFINITIONS
from d2dsim.config.plan import Plan
from d2dsim.config.points import Point
from d2dsim.errors import warn
from d2dsim.installed import version
from d2dsim.plugin import Plugin, classes_in, walk
from d2dsim.registry.loading import Imports, is_users
from d2dsim.registry.user_code import UserCode

# They change how a study is shown, bounded or recorded, but no number of any run.
_INERT_KEYS = ("description", "repeat", "horizon", "trace", "limits")
_PACKAGES = ("numpy", "scipy", "networkx")


@attrs.frozen
class Provenance:
    """The code and the files behind one point."""

    versions: dict[str, str]
    code: str
    inputs: dict[str, str]
    """The SHA-256 of each input file, by path."""
    definitions: int = DEFINITIONS

    def run_key(self, point: Point, replication: int) -> str:
        """Return the identity of a run. An input file counts by its contents, not its path."""
        text = json.dumps({k: v for k, v in point.resolved.items() if k not in _INERT_KEYS})
        for path, contents in self.inputs.items():
            text = text.replace(json.dumps(path), contents)
        # Random streams are only promised to repeat within one version of numpy.
        return digest(text, str(replication), self.code, self.versions["numpy"])


class Inventory:
    """The code and input files of a plan, each hashed once."""

    def __init__(self, plan: Plan, reusing: bool = False) -> None:
        self._reusing = reusing
        self._imported: dict[str, ModuleType] = {}
        self.imports = Imports(plan.folders, self._imported)
        self._stamps: dict[Path, tuple[int, int] | None] = {}
        self._code = functools.cache(self._hash_code)
        self.files: dict[Path, str] = {}
        self.packages: dict[str, str] = {}
        """A hash of each installed package that the plugins come from."""
        self.own_modules: dict[str, ModuleType] = {}
        """The user's modules, which travel with a job, as workers may not have their files."""

    def provenance(self, point: Point) -> Provenance:
        """Return what one point depends on."""
        parts = [part for _, part in walk(point.scenario)]
        inputs = {str(part): self._file(part) for part in parts if isinstance(part, Path)}
        return Provenance(versions(), self._code(classes_in(point.scenario)), inputs)

    def changed_file(self) -> Path | None:
        """Return an input file that has been touched since it was hashed, if any has."""
        return next((path for path, stamp in self._stamps.items() if _stamp(path) != stamp), None)

    def _file(self, path: Path) -> str:
        if path not in self.files:
            self._stamps[path] = _stamp(path)
            self.files[path] = file_digest(path)
        return self.files[path]

    def _hash_code(self, classes: frozenset[type]) -> str:
        names = {"d2dsim"}
        for cls in {base for used in classes for base in used.__mro__ if issubclass(base, Plugin)}:
            if not is_users(cls.__module__):
                names.add(_package_of(cls.__module__))
        self.packages |= {name: package_digest(name) for name in sorted(names)}
        hashes = set(map(package_digest, names))
        with self.imports.available():
            code = UserCode(classes)
        self.own_modules |= code.modules
        self._imported |= code.imported
        if code.doubts and self._reusing:
            warn(
                f"Stored runs are not reused, as an edit could go unseen: {code.doubts[0]}. Use "
                "an `import` statement, and make such objects inside a method."
            )
        return digest(*sorted(hashes), uuid.uuid4().hex if code.doubts else code.digest)


def digest(*parts: str | bytes) -> str:
    """Return the SHA-256 of some texts."""
    data = (part.encode(errors="replace") if isinstance(part, str) else part for part in parts)
    return hashlib.sha256(b"\0".join(data)).hexdigest()


def file_digest(path: Path) -> str:
    """Return the SHA-256 of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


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


def _package_of(module: str) -> str:
    # d2dsim's own subpackages lie in separate folders of a source checkout.
    names = module.split(".")
    return ".".join(names[:2] if names[0] == "d2dsim" else names[:1])


def _stamp(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_size, path.stat().st_mtime_ns) if path.exists() else None


def versions() -> dict[str, str]:
    """Return those of Python and of the packages that results depend on."""
    # An editable install's metadata keeps the version that it was installed with.
    own = {"python": platform.python_version(), "d2dsim": __version__}
    return own | {package: version(package) for package in _PACKAGES}
