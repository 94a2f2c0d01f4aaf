"""What the built-in plugins tell a user of their input."""

import warnings
from pathlib import Path

from d2dsim import D2DSimWarning
from d2dsim.tables import Table


def warn(message: str) -> None:
    """Point out something that may be a slip. The run goes on."""
    warnings.warn(message, D2DSimWarning, stacklevel=2)


def column_places(table: Table) -> str:
    """Write where a table's columns were found, as the `columns` key takes it."""
    places = sorted(table.found.items(), key=lambda place: place[1])
    return "{" + ", ".join(f"{name}: {index + 1}" for name, index in places) + "}"


def warn_of_assumed_columns(file: Path, table: Table, key: str = "columns") -> None:
    """Say how the columns of a table with no header were read, and which key changes that."""
    warn(f"{file} has no header, so its columns are taken as {column_places(table)}. See `{key}`.")


def warn_of_assumed_bytes(file: Path) -> None:
    """Say that sizes with no unit were read as bytes."""
    warn(f"{file} gives its sizes no unit, so they are taken as bytes. See `units`.")
