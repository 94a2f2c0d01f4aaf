"""The files that the names in a scenario stand for, here or in a copy of them elsewhere."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path

Reading = Callable[[str, Path], Path]


def _as_written(name: str, folder: Path) -> Path:
    return Path(name).expanduser()


_reading: ContextVar[Reading] = ContextVar("reading", default=_as_written)


def meant_by(name: str, folder: Path) -> Path:
    """Return the path that a name in a folder stands for. It may be relative to that folder."""
    return _reading.get()(name, folder)


@contextlib.contextmanager
def reading_names(reading: Reading) -> Iterator[None]:
    """Have a function say what each name stands for, while the block runs."""
    token = _reading.set(reading)
    try:
        yield
    finally:
        _reading.reset(token)


@contextlib.contextmanager
def noting_names() -> Iterator[dict[Path, Path]]:
    """Yield a dict that gains each name, within its folder, and the file that it leads to."""
    noted, read = {}, _reading.get()

    def note(name: str, folder: Path) -> Path:
        noted[folder.resolve() / name] = (folder / (path := read(name, folder))).resolve()
        return path

    with reading_names(note):
        yield noted
