"""Tables with a position in each row, as the topology `positions` and mobility traces read them."""

from collections.abc import Iterator, Sequence
from typing import Any

from d2dsim import InputError
from d2dsim.plugins.notices import warn_of_assumed_columns
from d2dsim.tables import Column, TableFile, read_table

DEVICE = Column(
    "device",
    aliases=("device_id", "node", "node_id", "vehicle", "vehicle_id", "user", "user_id", "id"),
)
_COORDINATES = (
    Column("x", "number", aliases=("x_pos", "pos_x", "vehicle_x"), unit="m", required=False),
    Column("y", "number", aliases=("y_pos", "pos_y", "vehicle_y"), unit="m", required=False),
    Column("latitude", "number", aliases=("lat",), required=False),
    Column("longitude", "number", aliases=("lon", "lng", "long"), required=False),
)


class PositionTable:
    """Iterating gives each row's line, its values of the `others` columns, and its position.

    `layout` is the order of the columns in a file with no header.
    """

    def __init__(self, source: TableFile, others: Sequence[Column], layout: Sequence[str]) -> None:
        self._file = source.file
        self._table = read_table(source, [*_COORDINATES, *others], [layout])
        self.assumed = self._table.header is None and not source.columns
        """Whether the order of the columns is only taken to be `layout`."""
        self.first_row = self._table.first_row
        self.named = "device" in self._table.found
        """Whether a column names the devices."""
        self.degrees = not {"x", "y"} <= self._table.found.keys()
        """Whether a position is a latitude and a longitude, and not x and y in metres."""
        if self.degrees and not {"latitude", "longitude"} <= self._table.found.keys():
            raise InputError(
                "has neither the columns x and y, nor latitude and longitude",
                file=self._file,
                hint="Name them in a header, or give them in `columns`, as in {x: 2, y: 3}.",
            )

    def announce_order(self) -> None:
        """Say which order of columns was assumed, once its values have borne it out."""
        if self.assumed:
            warn_of_assumed_columns(self._file, self._table)

    def reject(self, error: InputError, line: int) -> None:
        """Count a row as bad."""
        self._table.reject(error, line)

    def __iter__(self) -> Iterator[tuple[int, list[Any], list[float]]]:
        first, line, timed = 2 if self.degrees else 0, None, "time" in self._table.found
        for line, values in self._table:
            if None in (point := values[first : first + 2]):
                key = _COORDINATES[first + point.index(None)].name
                # A simulator writes a time step in which there is nobody as a time alone.
                if not (timed and len(values) - values.count(None) == 1):
                    self.reject(InputError("the cell is empty", key=key), line)
                continue
            yield line, values[len(_COORDINATES) :], point
        if line is None:
            raise InputError("holds no rows", file=self._file)
