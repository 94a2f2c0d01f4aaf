"""Importing the files and modules that a scenario names. This is the only code it runs."""

import hashlib
import importlib
import re
import sys
import sysconfig
import traceback
from pathlib import Path
from types import ModuleType

from d2dsim.errors import InputError, PluginError, suggest

_STANDARD_LIBRARY = sysconfig.get_path("stdlib")

_loaded: dict[str, ModuleType] = {}
"""The user's own modules that plugins brought in, so that the next load reads them afresh."""


def forget_plugins() -> None:
    """Unload earlier plugin files, which may have been edited since."""
    while _loaded:
        sys.modules.pop(_loaded.popitem()[0], None)


def own_modules() -> list[ModuleType]:
    """Return the plugin files that are loaded, and the user's files that they imported."""
    return list(_loaded.values())


def load_plugin(name: str, folder: Path) -> ModuleType:
    """Import a `.py` file, relative to `folder`, or a module that is installed or lies there."""
    path = (folder / Path(name).expanduser()).resolve() if name.endswith(".py") else None
    if path and not path.is_file():
        nearby = [file.name for file in path.parent.glob("*.py")]
        hint = suggest(path.name, nearby) if nearby else "Paths are relative to the scenario."
        raise InputError(f"there is no plugin file {path}", hint=hint)
    home = path.parent if path else folder.resolve()
    before = set(sys.modules)
    sys.path.append(str(home))
    # Cached bytecode is trusted by size and whole seconds, so it can outlive a quick edit.
    wrote_bytecode, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    importlib.invalidate_caches()
    try:
        return _execute(path) if path else importlib.import_module(name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and error.name == name:
            raise InputError(
                f"there is no module '{name}'", hint="Install it, or name a file that ends in .py."
            ) from None
        raise import_failure(str(path or name), error) from error
    finally:
        sys.dont_write_bytecode = wrote_bytecode
        sys.path.remove(str(home))
        for added in sorted(set(sys.modules) - before):
            if _is_own(sys.modules[added], home):
                _loaded[added] = sys.modules[added]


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


def _execute(path: Path) -> ModuleType:
    # The folder is in the name so that a file called random.py hides nothing.
    folder = hashlib.sha256(bytes(path.parent)).hexdigest()[:8]
    name = f"_d2dsim_{folder}_{path.stem.replace('.', '_')}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return sys.modules[name]


def _is_own(module: ModuleType, home: Path) -> bool:
    file = getattr(module, "__file__", None)
    return (
        isinstance(file, str)
        and Path(file).is_relative_to(home)
        and not is_installed(file)
        and module.__name__.partition(".")[0] != "d2dsim"
    )
