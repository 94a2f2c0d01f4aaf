"""Packing a job for another process, with the user's plugin code inside it.

These pickles pass only between a study and its own workers. None is ever stored.
"""

import functools
import io
import linecache
import marshal
import pickle
import sys
from collections.abc import Mapping
from pathlib import Path
from types import CodeType
from typing import Any

import cloudpickle

from d2dsim.errors import PluginError
from d2dsim.plugin import Plugin, arguments_of
from d2dsim.registry.loading import is_users
from d2dsim.registry.user_code import CACHED_FUNCTION
from d2dsim.studies.execution import Failed, attempt
from d2dsim.studies.live import Job
from d2dsim.studies.measuring import Measured
from d2dsim.studies.provenance import Inventory


def pack(job: Job, inventory: Inventory) -> bytes:
    """Serialise a job. An input file is named by its hash, as its path may differ there."""
    buffer, sources = io.BytesIO(), dict[str, list[str]]()

    class Packer(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, value: Any) -> str | None:
            return inventory.files.get(value) if isinstance(value, Path) else None

        def reducer_override(self, value: Any) -> Any:
            if isinstance(value, CACHED_FUNCTION) and is_users(value.__module__):
                return _cached, (value.__wrapped__, value.cache_parameters())  # Not by its name.
            if isinstance(value, CodeType):  # With its file's name and text, for a traceback.
                sources[value.co_filename] = linecache.getlines(value.co_filename)
                return marshal.loads, (marshal.dumps(value),)
            if not isinstance(value, Plugin):
                return super().reducer_override(value)
            # By its parameters alone: its state may well be unset until a run starts.
            return functools.partial(type(value), **arguments_of(value)), ()

    modules = [m for name, m in inventory.own_modules.items() if sys.modules.get(name) is m]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        Packer(buffer).dump(job)
        pickle.dump(sources, buffer)
    except (pickle.PicklingError, TypeError) as error:
        raise PluginError(
            f"a plugin cannot be sent to a worker: {error}. Create such objects inside its "
            "methods, not at the top of its file, or run with one job."
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return buffer.getvalue()


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def attempt_packed(data: bytes, files: Mapping[str, Path]) -> Measured | Failed:
    """Do a packed job, given where each input file is on this machine."""

    class Unpacker(pickle.Unpickler):
        def persistent_load(self, contents: Any) -> Path:
            return files[contents]

    try:
        job = Unpacker(buffer := io.BytesIO(data)).load()
    except (ImportError, AttributeError) as error:
        return Failed(f"the worker lacks code that this run needs: {error}")
    for name, lines in pickle.load(buffer).items():
        linecache.cache[name] = (0, None, lines, name)
    return attempt(job)
