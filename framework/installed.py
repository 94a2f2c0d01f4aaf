"""What the installed packages declare. Reading that is slow, so it is kept until they change."""

import functools
import sys
from importlib import metadata
from pathlib import Path


def entry_points(group: str) -> list[metadata.EntryPoint]:
    """Return the entry points of one group."""
    folders = [folder for folder in map(Path, sys.path) if folder.exists()]
    return _entry_points(group, *((f.absolute(), f.stat().st_mtime_ns) for f in folders))


@functools.lru_cache(maxsize=4)
def _entry_points(group: str, *folders: tuple[Path, int]) -> list[metadata.EntryPoint]:
    return list(metadata.entry_points(group=group))


@functools.cache
def version(library: str) -> str:
    """Return the version of a library that d2dsim depends on."""
    return metadata.version(library)
