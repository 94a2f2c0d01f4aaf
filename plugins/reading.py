"""Reading a plugin's file once, though every point of a sweep and every run has its own plugin."""

import functools
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol, TypeVar

import attrs

from d2dsim import InputError
from d2dsim.tables import TableFile


class _HasFile(Protocol):
    @property
    def file(self) -> Path: ...


Source = TypeVar("Source", bound=_HasFile)
T = TypeVar("T")

_KEPT = 4


def plain_table(source: TableFile, **changes: Any) -> TableFile:
    """Return a plugin's file and how to read it, with some options changed, and nothing else."""
    options = {field.name: getattr(source, field.name) for field in attrs.fields(TableFile)}
    return TableFile(**options | changes)


def read_once(read: Callable[[Source], T]) -> Callable[[Source], T]:
    """Remember what a method returns while the parameters and the file stay the same.

    Callers share the result, and must not change it. Each hears the warnings of the reading, and
    an error that names no place gets the file's.
    """
    kept: dict[object, tuple[T, list[warnings.WarningMessage]]] = {}

    @functools.wraps(read)
    def remembered(source: Source) -> T:
        stats = (file.stat() for file in (source.file, *getattr(source, "files", ())))
        key = repr(source), *((s.st_ino, s.st_size, s.st_ctime_ns, s.st_mtime_ns) for s in stats)
        if key not in kept:
            if len(kept) == _KEPT:
                del kept[next(iter(kept))]
            try:
                with warnings.catch_warnings(record=True) as notices:
                    warnings.simplefilter("always")
                    kept[key] = read(source), notices
            except InputError as error:
                error.file = error.file or (None if error.key else source.file)
                raise
        result, notices = kept[key]
        for notice in notices:
            warnings.warn(notice.message, stacklevel=1)
        return result

    return remembered
