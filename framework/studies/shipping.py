"""Packing a job for another process, with the user's plugin code inside it.

These pickles pass only between processes of the same user and release. d2dsim stores none.
"""

import functools
import io
import linecache
import marshal
import pickle
import sys
from collections.abc import Mapping
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, Self

import attrs
import cloudpickle

from d2dsim.errors import PluginError
from d2dsim.plugin import Plugin, arguments_of, classes_in
from d2dsim.registry.loading import is_users
from d2dsim.registry.user_code import CACHED_FUNCTION, UserCode
from d2dsim.studies.execution import Failed, attempt
from d2dsim.studies.jobs import Job
from d2dsim.studies.measuring import Measured


@attrs.frozen
class Parcel:
    """A job that `pickle` and `copy` can take, for a process that has the same input files."""

    job: Job

    def __reduce__(self) -> tuple[Any, ...]:
        with self.job.importing():
            code = UserCode(classes_in(self.job.scenario))
        return self._of, (pack(self.job, {}, code.modules),)

    def __deepcopy__(self, memo: object) -> Self:
        return self  # No run changes its job.

    @classmethod
    def _of(cls, data: bytes) -> Self:
        return cls(_unpack(data, {}))


def pack(job: Job, files: Mapping[Path, str], own_modules: Mapping[str, ModuleType]) -> bytes:
    """Serialise a job. Each of `files` is named by its hash, as its path may differ there."""
    buffer, sources = io.BytesIO(), dict[str, list[str]]()

    class Packer(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, value: Any) -> str | None:
            return files.get(value) if isinstance(value, Path) else None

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

    modules = [m for name, m in own_modules.items() if sys.modules.get(name) is m]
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
    try:
        job = _unpack(data, files)
    except (ImportError, AttributeError) as error:
        return Failed(f"the worker lacks code that this run needs: {error}")
    return attempt(job)


def _unpack(data: bytes, files: Mapping[str, Path]) -> Job:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, contents: Any) -> Path:
            return files[contents]

    job: Job = Unpacker(buffer := io.BytesIO(data)).load()
    for name, lines in pickle.load(buffer).items():
        linecache.cache[name] = (0, None, lines, name)
    return job
