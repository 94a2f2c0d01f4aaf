"""Importing the files and modules that a scenario names. This is the only code it runs."""

import contextlib
import functools
import hashlib
import importlib
import importlib.util
import re
import sys
import sysconfig
import traceback
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import ModuleType

import attrs

from d2dsim.errors import InputError, PluginError, suggest
from d2dsim.registry.paths import meant_by

_STANDARD_LIBRARY = sysconfig.get_path("stdlib")

_loaded: set[str] = set()
"""The user's own modules that plugins brought in, so that the next load reads them afresh."""


@attrs.frozen
class Imports:
    """What the user's code needs in order to import the user's other files."""

    folders: tuple[str, ...] = ()
    """Those of the plugin files."""
    modules: Mapping[str, ModuleType] = attrs.Factory(dict)
    """The modules that functions import as they run, which a worker may have no file for."""

    @contextlib.contextmanager
    def available(self) -> Iterator[None]:
        """Let the block import them, and note the user's modules that it brings in."""
        for name, module in self.modules.items():
            if sys.modules.get(name) is not module:
                sys.modules[name] = module
                _loaded.add(name)
        before = _imported(len(sys.modules))
        sys.path += self.folders
        # Cached bytecode is trusted by size and whole seconds, so it can outlive a quick edit.
        wrote_bytecode, sys.dont_write_bytecode = sys.dont_write_bytecode, True
        try:
            yield
        finally:
            sys.dont_write_bytecode = wrote_bytecode
            for folder in self.folders:  # The last copy: the user's own may come before it.
                del sys.path[-1 - sys.path[::-1].index(folder)]
            if (after := _imported(len(sys.modules))) is not before:
                _loaded.update(filter(_is_own_file, after - before))


def forget_plugins() -> None:
    """Unload earlier plugin files, which may have been edited since."""
    while _loaded:
        sys.modules.pop(_loaded.pop(), None)
    _imported.cache_clear()
    importlib.invalidate_caches()


def loaded_modules() -> list[ModuleType]:
    """Return the user's own modules that the latest plugins have brought in."""
    return [sys.modules[name] for name in sorted(_loaded) if name in sys.modules]


def home_of(name: str, folder: Path) -> str:
    """Return the folder in which a plugin file or module finds its siblings."""
    is_file = name.endswith(".py")
    return str((folder / meant_by(name, folder)).resolve().parent if is_file else folder.resolve())


def load_plugin(name: str, folder: Path) -> ModuleType:
    """Import a `.py` file, relative to `folder`, or a module that is installed or lies there."""
    path = (folder / meant_by(name, folder)).resolve() if name.endswith(".py") else None
    if path and not path.is_file():
        nearby = [file.name for file in path.parent.glob("*.py")]
        hint = suggest(path.name, nearby) if nearby else "Paths are relative to the scenario."
        raise InputError(f"there is no plugin file {path}", hint=hint)
    try:
        with Imports((home_of(name, folder),)).available():
            return _execute(path) if path else importlib.import_module(name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and error.name == name:
            raise InputError(
                f"there is no module '{name}'", hint="Install it, or name a file that ends in .py."
            ) from None
        raise import_failure(str(path or name), error) from error


def import_failure(origin: str, error: BaseException) -> PluginError:
    """Describe an exception from a plugin's own code, with the line that raised it."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith(("<", str(Path(__file__).parent), _STANDARD_LIBRARY))
    ]
    lines = traceback.format_list(frames) + traceback.format_exception_only(error)
    return PluginError(f"cannot load {origin}:\n{''.join(lines).rstrip()}")


def is_installed(file: str) -> bool:
    """Return whether a source file belongs to Python or to an installed package."""
    return file.startswith(_STANDARD_LIBRARY) or bool(re.search(r"(site|dist)-packages", file))


def is_users(module_name: str) -> bool:
    """Return whether a module is the user's own: a file, a script or a notebook, not a library."""
    top = module_name.partition(".")[0]
    if top == "d2dsim" or top in sys.builtin_module_names:
        return False
    if module_name == "__main__":
        return True
    attributes = getattr(sys.modules.get(module_name), "__dict__", {})
    if isinstance(file := attributes.get("__file__"), str):
        return file.endswith(".py") and not is_installed(file)
    if folders := list(attributes.get("__path__", ())):
        return not any(map(is_installed, folders))
    return is_users(top) if top != module_name else top not in sys.stdlib_module_names


def _execute(path: Path) -> ModuleType:
    # The folder is in the name so that a file called random.py hides nothing.
    folder = hashlib.sha256(bytes(path.parent)).hexdigest()[:8]
    name = f"_d2dsim_{folder}_{path.stem.replace('.', '_')}"
    # Another plugin file may import this one, and must get the very same classes.
    if getattr(sys.modules.get(path.stem), "__file__", None) == str(path):
        return sys.modules[path.stem]
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        importable = path.stem.isidentifier() and path.stem not in sys.modules
        if importable and getattr(importlib.util.find_spec(path.stem), "origin", "") == str(path):
            sys.modules[path.stem] = module
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return sys.modules[name]


@functools.lru_cache(1)
def _imported(count: int) -> frozenset[str]:
    """Return the names of all modules, anew if their count has changed. Each live step asks."""
    return frozenset(sys.modules)


def _is_own_file(name: str) -> bool:
    attributes = getattr(sys.modules.get(name), "__dict__", {})
    return bool(attributes.get("__file__") or attributes.get("__path__")) and is_users(name)
