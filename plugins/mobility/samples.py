"""Traces that say where a device is at a time: tables, and the ONE's and BonnMotion's."""

import itertools
import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import InputError
from d2dsim.plugins.mobility.tracks import Numbers, Tracks, listed_leaves, number, numbered
from d2dsim.plugins.notices import warn
from d2dsim.plugins.topologies.coordinates import near_rows
from d2dsim.plugins.topologies.position_table import DEVICE, PositionTable
from d2dsim.tables import Column, TableFile

Sample = tuple[int, float, str, Sequence[float]]
"""A line's number, and the time, device and position that it gives."""
Lines = Iterator[tuple[int, str]]

_TIME = Column("time", "time", aliases=("timestamp", "t", "timestep_time", "datetime", "date"))
_ONE_HEADER = "minTime maxTime minX maxX minY maxY"


def read_csv(
    sources: Sequence[TableFile], origin: Sequence[float] | None, listed: bool | None
) -> Tracks:
    """Read tables of time, device and position. The trace begins with the earliest row."""
    systems = set()

    def samples() -> Iterator[Sample]:
        stems = Counter(source.file.name.partition(".")[0] for source in sources)
        for index, source in enumerate(sources):
            # A file is one device's if there are several, or the user places no device in it.
            stem, mapped = source.file.name.partition(".")[0], source.columns
            placed = mapped and all(str(where).isdecimal() for where in mapped.values())
            lone = len(sources) > 1 or placed or None in mapped.values()
            columns = [_TIME, attrs.evolve(DEVICE, required=False)]
            table = PositionTable(source, columns, ("time", "device", "x", "y"))
            if not (table.named or lone):
                hint = "Say which it is in `columns`, or for a single device give {device: null}."
                raise InputError("has no column known as a device", file=source.file, hint=hint)
            if not table.named and len(sources) == 1 and None not in mapped.values():
                warn(f"{source.file} has no device in `columns`, so it is one device's track.")
            systems.add(table.degrees)
            rows = _rows(table, stem if stems[stem] == 1 else f"{stem} {index}")
            yield from _confirmed(rows, table) if table.assumed else rows

    def keep(points: Numbers, lines: Numbers) -> NDArray[np.bool_]:
        if len(systems) > 1:
            raise InputError("some of its files are in metres, and some in degrees", key="file")
        if systems == {False}:
            return np.ones(len(points), dtype=bool)
        folder = attrs.evolve(sources[0], file=sources[0].file.parent)
        return near_rows(points, lines.tolist(), origin, folder if sources[1:] else sources[0])

    tracks = tracks_of(samples(), listed, keep)
    return attrs.evolve(tracks, degrees=systems == {True})


def _rows(table: PositionTable, name: str) -> Iterator[Sample]:
    for line, (time, device), point in table:
        if device is None and table.named:
            table.reject(InputError("the cell is empty", key="device"), line)
        else:
            yield line, time, device or name, point


def _confirmed(samples: Iterator[Sample], table: PositionTable) -> list[Sample]:
    """Refuse a file with no header whose values do not fit time, device, x and y."""
    rows = list(samples)
    times, devices = {row[1] for row in rows}, {row[2] for row in rows}
    numbers = {float(device) for device in devices if re.fullmatch(r"\d+(\.\d*)?", device)}
    doubt = None
    line = next((b[0] for a, b in itertools.pairwise(rows) if b[1] < a[1]), None)
    if len(rows) > 2 and times & numbers and all(map(_may_be_contact, rows)):
        doubt, line = "its rows look like contacts, `a b start end`", None
    elif line:
        doubt = "its first column falls, so that may not be the time"
    elif ["." in cell for cell in table.first_row[:2]] == [False, True] and len(numbers) == len(
        devices
    ):
        doubt = "its second column has decimals, so that may be the time"
    elif _step(times) == 1 and len(numbers) == len(devices) > 2 and _step(numbers) > 1:
        doubt = "its first column counts as devices do and its second ticks as a clock does"
    if doubt:
        hint = "Add a header, or give the positions of time, device, x and y in `columns`."
        hint += " Contacts need `mobility: {type: contacts}`." * ("contacts" in doubt)
        raise InputError(f"has no header and {doubt}", line=line, hint=hint)
    table.announce_order()
    return rows


def _may_be_contact(row: Sample) -> bool:
    _, first, second, (start, end) = row
    return second.isdecimal() and not first % 1 and first != int(second) and start <= end


def _step(values: set[float]) -> float:
    """Return the step of values that rise evenly from 0 or 1, and else 0."""
    steps = set(np.diff(sorted(values)).tolist())
    return steps.pop() if len(steps) == 1 and min(values) <= 1 else 0.0


def read_bonnmotion(lines: Lines, listed: bool | None) -> Tracks:
    """Read a line of `time x y` after `time x y` for each node, which is always present."""

    def samples() -> Iterator[Sample]:
        for node, (line, text) in enumerate(lines):
            values = [number(word, line) for word in text.split()]
            times = values[::3]
            if len(values) % 3 or times != sorted(times):
                problem = (
                    "expected BonnMotion's waypoints in two dimensions: time x y, time x y, ..."
                )
                raise InputError(problem, line=line)
            for time, x, y in zip(times, values[1::3], values[2::3], strict=True):
                yield line, time, str(node), (x, y)

    return tracks_of(samples(), bool(listed))


def looks_like_one(top: Sequence[str]) -> bool:
    """Return whether a file that starts with these lines is in the ONE's format."""
    return [len(line.split()) for line in top[:2]] in ([6, 4], [8, 4]) and not any(
        letter.isalpha() for letter in top[0].lower().replace("e", "")
    )


def read_one(lines: Lines, listed: bool | None) -> Tracks:
    """Read a line of bounds, and then `time id x y` on each. The trace begins at `minTime`."""
    line, header = next(lines, (1, ""))
    if len(header.split()) not in (6, 8):
        raise InputError(f"expected the ONE's first line: {_ONE_HEADER}", line=line)
    start, *_ = (number(word, line) for word in header.split())

    def samples() -> Iterator[Sample]:
        for line, text in lines:
            if len(words := text.split()) != 4:
                raise InputError(f"expected `time id x y`, not {text[:60]!r}", line=line)
            time, device, x, y = words
            yield line, number(time, line), device, (number(x, line), number(y, line))

    return attrs.evolve(tracks_of(samples(), listed), start=start)


def tracks_of(
    samples: Iterable[Sample],
    listed: bool | None,
    keep: Callable[[Numbers, Numbers], NDArray[np.bool_]] | None = None,
) -> Tracks:
    """Sort samples into tracks. `keep` picks among all the points, given their lines."""
    seen: dict[str, int] = {}
    flat = array("d")
    for line, time, device, point in samples:
        flat.extend((line, seen.setdefault(device, len(seen)), time, *point))
    if not seen:
        raise InputError("holds no positions")
    rows = np.array(flat).reshape(-1, 5)
    rows = rows[keep(rows[:, 3:], rows[:, 0])] if keep else rows
    left, owners = set(rows[:, 1].tolist()), rows[:, 1].astype(np.intp)
    names = numbered(name for name in seen if seen[name] in left)
    numbers = np.zeros(len(seen), np.intp)
    numbers[[seen[name] for name in names]] = np.arange(len(names))
    devices = numbers[owners]
    order = np.lexsort((rows[:, 2], devices))
    devices, lines, times, points = devices[order], rows[order, 0], rows[order, 2], rows[order, 3:]

    same_device = np.diff(devices) == 0
    torn = same_device & (np.diff(times) == 0) & np.diff(points, axis=0).any(axis=1)
    if torn.any():
        warn(
            f"{torn.sum():,} row(s) of the mobility trace give a device a second position at one "
            f"time, first on line {lines[1:][torn].min():.0f}. It jumps to the later row's."
        )
    first, last = times[np.append(True, ~same_device)], times[np.append(~same_device, True)]
    joins, leaves = first, listed_leaves(last)
    if listed is False:
        joins, leaves = np.full_like(first, -np.inf), np.full_like(first, np.inf)
    elif listed is None and (fleeting := np.sum(joins == leaves)):
        warn(
            f"{fleeting:,} device(s) of the mobility trace are listed at one time only, and leave "
            "at once. Set `presence` to always to keep them, or to listed if that is meant."
        )
    return Tracks(devices, times, points, joins, leaves, float(first.min()), names=names)
