"""What the built-in plugins tell a user of their input."""

import warnings
from collections.abc import Mapping
from pathlib import Path

from d2dsim import D2DSimWarning
from d2dsim.tables import Table


def warn(message: str) -> None:
    """Point out something that may be a slip. The run goes on."""
    warnings.warn(message, D2DSimWarning, stacklevel=2)


def column_places(places: Mapping[str, int]) -> str:
    """Write the indices of columns as the `columns` key takes them."""
    ordered = sorted(places, key=places.__getitem__)
    return "{" + ", ".join(f"{name}: {places[name] + 1}" for name in ordered) + "}"


def warn_of_assumed_columns(file: Path, table: Table) -> None:
    """Say how the columns of a table with no header were read."""
    places = column_places(table.found)
    warn(f"{file} has no header, so its columns are taken as {places}. See `columns`.")


def warn_of_rows_left_out(file: Path, count: int, total: int, why: str) -> None:
    """Count the records that are sound but of no use, if there are any. `why` names them."""
    if count:
        warn(f"{file}: {count:,} of its {total:,} {why}, and are left out.")


def warn_of_assumed_bytes(file: Path) -> None:
    """Say that sizes with no unit were read as bytes."""
    warn(f"{file} gives its sizes no unit, so they are taken as bytes. See `units`.")
