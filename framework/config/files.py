"""The files that a scenario names."""

import glob
from pathlib import Path
from typing import Any

from d2dsim.errors import InputError
from d2dsim.registry.paths import meant_by


def existing_file(value: Any, _: Any) -> Path:
    """Return the file that a value names, relative to the scenario that gives it."""
    if isinstance(value, dict | list | None):
        raise InputError("expected the name of a file")
    if not (path := _path(value).resolve()).is_file():
        hint = "A path is relative to the file that gives it."
        raise InputError(f"there is no file {path}", hint=hint)
    return path


def matching_files(value: Any) -> list[str]:
    """Return the files in a folder or of a pattern, in order. Any other value has none."""
    if not isinstance(value, str) or (path := _path(value)).is_file():
        return []
    folder = getattr(value, "folder", Path())
    pattern = (
        f"{glob.escape(str(path.resolve()))}/*" if path.is_dir() else str(meant_by(value, folder))
    )
    found = (folder / name for name in glob.glob(pattern, root_dir=folder, recursive=True))  # noqa: PTH207
    return sorted(str(file.resolve()) for file in found if file.is_file())


def _path(value: Any) -> Path:
    folder: Path = getattr(value, "folder", Path())
    return folder / meant_by(str(value), folder)
