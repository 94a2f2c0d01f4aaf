"""Tables with a position in each row, as the topology `positions` and mobility traces read them."""

import itertools
import re
from collections.abc import Iterator, Mapping

import numpy as np

from d2dsim import InputError
from d2dsim.plugins.guess import Guess, numbers
from d2dsim.plugins.headings import ADDRESSES, TIMES, USERS
from d2dsim.plugins.notices import warn_of_rows_left_out
from d2dsim.plugins.topologies.coordinates import look_like_degrees
from d2dsim.tables import Column, TableFile, read_lines

UNITS_ADVICE = "set `units`, or name latitude and longitude in `columns`"

_DEVICES = (
    *("device_id", "node", "node_id", "vehicle", "vehicle_id", "user", "user_id"),
    # A bare `id` comes late, as it often numbers the rows.
    *("uid", "person_id", "agent_id", "taxi_id", "id", *USERS, *ADDRESSES),
)
_PLACED = (
    *(
        Column(
            a,
            "number",
            aliases=(f"{a}_pos", f"pos_{a}", f"vehicle_{a}", f"person_{a}"),
            unit="m",
            required=False,
        )
        for a in "xy"
    ),
    Column("latitude", "number", aliases=("lat",), required=False),
    Column("longitude", "number", aliases=("lon", "lng", "long"), required=False),
    Column("device", aliases=_DEVICES, required=False),
)
_TIMED = (
    Column("time", "time", aliases=("timestamp", "t", "timestep_time", *TIMES, "date")),
    Column("height", aliases=("z", "vehicle_z", "altitude", "alt", "elevation"), required=False),
)
_PERSONS = (
    Column("person_id", required=False),
    Column("person_x", "number", unit="m", required=False),
    Column("person_y", "number", unit="m", required=False),
)


class PositionTable(Guess):
    """A table of positions, or with `timed` one of positions over time."""

    def __init__(self, source: TableFile, timed: bool) -> None:
        # The persons' columns come first, or they would be taken for second names of the others.
        persons = _PERSONS if timed and _has_persons_apart(source) else ()
        self._persons = len(persons)
        columns = [*persons, *_PLACED, *(_TIMED if timed else ())]
        super().__init__(source, columns, [("time", "device", "x", "y") if timed else ("x", "y")])
        found = self.table.found.keys()
        self.named = "device" in found
        """Whether a column names the devices."""
        self.degrees = not {"x", "y"} <= found
        """Whether a position is a latitude and a longitude, and not x and y in metres."""
        self.heights = False
        """Whether a row so far had a height other than 0."""
        if self.degrees and not {"latitude", "longitude"} <= found:
            raise InputError(
                "has neither the columns x and y, nor latitude and longitude",
                file=self._file,
                hint="Name them in a header, or give them in `columns`, as in {x: 2, y: 3}.",
            )

    def rows(self) -> Iterator[tuple[int, float, str | None, list[float]]]:
        """Yield each row's line, its time or else 0, its device and its position."""
        axes, rows, vacant = ("latitude", "longitude") if self.degrees else "xy", 0, 0
        for line, values in self:
            rows += 1
            x, y, latitude, longitude, device, *timed = values[self._persons :]
            point = [latitude, longitude] if self.degrees else [x, y]
            time, height = timed or (0.0, None)
            if height and height.strip("0.,-"):
                self.heights = True
            if self._persons and None not in (person := values[: self._persons]):
                yield (
                    line,
                    time,
                    f"person {person[0]}",
                    person[:0:-1] if self.degrees else person[1:],
                )
                if device is None:
                    continue
            if timed and [device, *point] == [None] * 3:
                vacant += 1
            elif None in point or (timed and self.named and device is None):
                key = axes[point.index(None)] if None in point else "device"
                self.table.reject(InputError("the cell is empty", key=key), line)
            else:
                yield line, time, device, point
        warn_of_rows_left_out(self._file, vacant, rows, "rows give no device a position")

    def _doubt(self) -> str | None:
        degrees = self._as_degrees(self.table.found) and "its positions look like degrees"
        return super()._doubt() or degrees or None

    def _advice(self, places: Mapping[str, int]) -> str:
        if degrees := self._as_degrees(places):
            return f"{super()._advice(degrees)} Check which of the two is the latitude."
        return super()._advice(places)

    def _as_degrees(self, places: Mapping[str, int]) -> dict[str, int]:
        """Return the places with longitude and latitude for x and y, if the values suggest it."""
        axes = (numbers(self._cells[places[axis]]) for axis in "xy")
        points = np.array(list(zip(*axes, strict=False)))
        if not look_like_degrees(points):
            return {}
        names = ("latitude", "longitude")[:: 1 if np.abs(points[:, 1]).max() > 90 else -1]
        renamed = dict(zip("xy", names, strict=True))
        return {renamed.get(name, name): index for name, index in places.items()}


def _has_persons_apart(source: TableFile) -> bool:
    """Return whether persons have columns beside those of vehicles, as in SUMO's tables."""
    top = itertools.islice(read_lines(source.file, source.encoding), 30)
    squeezed = (re.sub(r"[ _.-]", "", text.lower()) for _, text in top)
    return any("vehiclex" in text and "personx" in text for text in squeezed)
