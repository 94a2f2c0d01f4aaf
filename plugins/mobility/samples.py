"""Traces that say where a device is at a time: tables, and the ONE's.

A table has the columns `time`, `device`, and `x` and `y` or `latitude` and `longitude`. With no
header they are in that order. The device's column may have any of the names of a log's user, or be
`node`, `vehicle`, `person_id` or `id`. Rows may come in any order, and the run begins at the
earliest time. A device is present from its first row to its last.

With a file for each device, each is named after its file. A file with no rows is left out with a
notice, and so are a few that hold no positions if you set `skip_bad_rows`. For GeoLife's `.plt`
files, set `columns: {latitude: 1, longitude: 2, time: 7}`.

The ONE's format is a line `minTime maxTime minX maxX minY maxY`, and then lines of `time id x y`.
The run begins at `minTime`. The ONE itself ignores nodes that are missing from the first instant
and keeps the others to the end, whereas here they join and leave.
"""

import math
import statistics
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import InputError
from d2dsim.plugins.guess import count_up, numbered, numbers
from d2dsim.plugins.mobility.tracks import (
    Numbers,
    Tracks,
    data_lines,
    listed_leaves,
    number,
)
from d2dsim.plugins.notices import warn, warn_of_rows_left_out
from d2dsim.plugins.topologies.coordinates import near_rows
from d2dsim.plugins.topologies.position_table import PositionTable
from d2dsim.tables import TableFile

Sample = tuple[int, float, str, Sequence[float]]
"""A line's number, and the time, device and position that it gives. That may end in a height."""

_ONE_HEADER = "minTime maxTime minX maxX minY maxY"


def read_csv(
    sources: Sequence[TableFile], origin: Sequence[float] | None, listed: bool | None
) -> Tracks:
    """Read tables of time, device and position. The trace begins with the earliest row."""
    systems, heights, several = set(), set(), len(sources) > 1
    folder = attrs.evolve(sources[0], file=sources[0].file.parent)

    def samples() -> Iterator[Sample]:
        stems, used = Counter(source.file.name.partition(".")[0] for source in sources), set()
        for index, source, table in _tables(sources):
            if not (table.named or several):
                _confirm_one_device(source)
            stem = source.file.name.partition(".")[0]
            for row in _rows(table, stem if stems[stem] == 1 else f"{stem} {index}"):
                used.add(index)
                yield row
            systems.add(table.degrees)
            heights.add(table.heights)
        if not used:
            raise InputError("holds no rows", file=folder.file if several else None)
        idle = [source.file.name for index, source in enumerate(sources) if index not in used]
        why = f"files are empty or bad ({', '.join(idle[:5])}{', ...' * (len(idle) > 5)})"
        warn_of_rows_left_out(folder.file, len(idle), len(sources), why)

    def keep(points: Numbers, lines: Numbers) -> NDArray[np.bool_]:
        if len(systems) > 1:
            raise InputError("some of its files are in metres, and some in degrees", key="file")
        if systems == {False}:
            return np.ones(len(points), dtype=bool)
        return near_rows(points, lines.tolist(), origin, folder if several else sources[0])

    tracks = tracks_of(samples(), listed, keep)
    return attrs.evolve(tracks, degrees=systems == {True}, heights=any(heights))


def _tables(sources: Sequence[TableFile]) -> Iterator[tuple[int, TableFile, PositionTable]]:
    """Open each file that is not empty. A few of several may be bad, as a few rows of one may."""
    bad = 0
    for index, source in enumerate(sources):
        if sources[1:] and not any(text.strip(',;"') for _, text in data_lines(source)):
            continue
        try:
            table = PositionTable(source, timed=True)
        except InputError as error:
            bad += 1
            if source.skip_bad_rows and 2 * bad < len(sources):
                continue
            if sources[1:]:
                way_out = " To leave out a few such files, set `skip_bad_rows`."
                error.hint = f"{error.hint or ''}{way_out * (not source.skip_bad_rows)}".strip()
                error.file = source.file
            raise
        yield index, source, table


def _confirm_one_device(source: TableFile) -> None:
    """A lone file with no column of devices is one device's, if the user placed its columns."""
    places = source.columns.values()
    if None in places:
        return
    if not (places and all(str(place).isdecimal() for place in places)):
        hint = "Say which it is in `columns`, or for a single device give {device: null}."
        raise InputError("has no column known as a device", hint=hint)
    warn(f"{source.file} has no device in `columns`, so it is one device's track.")


def _rows(table: PositionTable, name: str) -> Iterable[Sample]:
    rows = ((line, time, device or name, point) for line, time, device, point in table.rows())
    if not table.made:
        return rows
    _confirm(table, held := list(rows))
    return held


def _confirm(table: PositionTable, rows: Sequence[Sample]) -> None:
    """Hold a guess of time, device, x and y against the other things that four numbers can be."""
    times, devices = {row[1] for row in rows}, numbers({row[2] for row in rows})
    if len(rows) > 2 and times.intersection(devices) and all(map(_may_be_contact, rows)):
        table.refuse("its rows look like `a b start end`, for `mobility: {type: contacts}`")
    if devices and not (table.dated or any(time % 1 for time in times)):
        if count_up(times) and _tick(devices) and min(devices) <= 1:
            table.refuse(
                "its first column counts as devices do and its second ticks as a clock", time=1
            )
        # Devices that move as a group are nearer to one another than to where they just were.
        clock = len(times) == 1 or (not count_up(times) and (0 in times or _tick(times)))
        if not (clock and count_up(devices)) and _stride(rows, 1) < _stride(rows, 2):
            table.refuse("its paths are smoother with the first column as the device", time=1)
    table.confirm()


def _tick(values: Iterable[float]) -> bool:
    """Return whether these lie on a beat of 2 or more, as the readings of a clock do."""
    distinct = sorted({int(value) for value in values})
    return len(distinct) > 2 and math.gcd(*(value - distinct[0] for value in distinct)) > 1


def _may_be_contact(row: Sample) -> bool:
    _, first, second, (start, end) = row
    return second.isdecimal() and not first % 1 and first != int(second) and start <= end


def _stride(rows: Iterable[Sample], field: int) -> float:
    """Return the usual distance from a row to the next one that has the same value in a field."""
    last: dict[object, Sequence[float]] = {}
    steps = []
    for row in rows:
        if row[field] in last:
            steps.append(math.dist(last[row[field]], row[3]))
        last[row[field]] = row[3]
    return statistics.median(steps or [math.inf])


def looks_like_one(top: Sequence[str]) -> bool:
    """Return whether a file that starts with these lines is in the ONE's format."""
    return [len(line.split()) for line in top[:2]] in ([6, 4], [8, 4], [8, 5]) and not any(
        letter.isalpha() for letter in top[0].lower().replace("e", "")
    )


def read_one(source: TableFile, listed: bool | None) -> Tracks:
    """Read a line of bounds, and then `time id x y` on each. The trace begins at `minTime`."""
    lines = data_lines(source)
    line, header = next(lines, (1, ""))
    if len(header.split()) not in (6, 8):
        raise InputError(f"expected the ONE's first line: {_ONE_HEADER}", line=line)
    start, _, *bounds = (number(word, line) for word in header.split())

    def samples() -> Iterator[Sample]:
        for line, text in lines:
            # A height may follow if the first line has bounds for it.
            if not 4 <= len(words := text.split()) <= 2 + len(bounds) / 2:
                raise InputError(f"expected `time id x y`, not {text[:60]!r}", line=line)
            yield line, number(words[0], line), words[1], [number(w, line) for w in words[2:]]

    return attrs.evolve(tracks_of(samples(), listed), start=start)


def tracks_of(
    samples: Iterable[Sample],
    listed: bool | None,
    keep: Callable[[Numbers, Numbers], NDArray[np.bool_]] | None = None,
) -> Tracks:
    """Sort samples into tracks. `keep` picks among all the points, given their lines."""
    seen: dict[str, int] = {}
    flat, heights = array("d"), False
    for line, time, device, (x, y, *z) in samples:
        flat.extend((line, seen.setdefault(device, len(seen)), time, x, y))
        heights = heights or any(z)
    if not seen:
        raise InputError("holds no positions")
    rows = np.array(flat).reshape(-1, 5)
    rows = rows[keep(rows[:, 3:], rows[:, 0])] if keep else rows
    left, owners = set(rows[:, 1].tolist()), rows[:, 1].astype(np.intp)
    names = numbered(name for name in seen if seen[name] in left)
    ranks = np.zeros(len(seen), np.intp)
    ranks[[seen[name] for name in names]] = np.arange(len(names))
    devices = ranks[owners]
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
    start = float(first.min())
    return Tracks(devices, times, points, joins, leaves, start, heights=heights, names=names)
