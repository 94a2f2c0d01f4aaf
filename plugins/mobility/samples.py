"""Traces that say where a device is at a time: tables, and the ONE's external movement format."""

import warnings
from array import array
from collections.abc import Iterable, Iterator, Sequence

import attrs
import numpy as np

from d2dsim import D2DSimWarning, InputError
from d2dsim.plugins.mobility.tracks import Tracks, listed_leaves, number, numbered
from d2dsim.plugins.topologies.position_table import DEVICE, PositionTable
from d2dsim.tables import Column, TableFile

Sample = tuple[int, float, str, Sequence[float]]
"""A line's number, and the time, device and position that it gives."""
Lines = Iterator[tuple[int, str]]

_TIME = Column("time", "time", aliases=("timestamp", "t", "timestep_time", "datetime", "date"))
_ONE_HEADER = "minTime maxTime minX maxX minY maxY"


def read_csv(source: TableFile, listed: bool | None) -> Tracks:
    """Read a table of time, device and position. The trace begins with its earliest row."""
    table = PositionTable(source, [_TIME, DEVICE], ("time", "device", "x", "y"))

    def samples() -> Iterator[Sample]:
        latest = -np.inf
        for line, (time, device), point in table:
            if table.assumed and time < latest:
                raise InputError(
                    "has no header and its first column falls, so that may not be the time",
                    line=line,
                    hint="Add a header, or set `columns`, as in {time: 1, device: 2, x: 3, y: 4}.",
                )
            latest = time
            yield line, time, device, point

    return attrs.evolve(_tracks(samples(), listed), degrees=table.degrees)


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

    return attrs.evolve(_tracks(samples(), listed), start=start)


def _tracks(samples: Iterable[Sample], listed: bool | None) -> Tracks:
    seen: dict[str, int] = {}
    flat = array("d")
    for line, time, device, point in samples:
        flat.extend((line, seen.setdefault(device, len(seen)), time, *point))
    if not seen:
        raise InputError("holds no positions")
    rows = np.array(flat).reshape(-1, 5)
    devices = np.argsort([seen[name] for name in numbered(seen)])[rows[:, 1].astype(np.intp)]
    order = np.lexsort((rows[:, 2], devices))
    devices, lines, times, points = devices[order], rows[order, 0], rows[order, 2], rows[order, 3:]

    same_device = np.diff(devices) == 0
    torn = same_device & (np.diff(times) == 0) & np.diff(points, axis=0).any(axis=1)
    if torn.any():
        _warn(
            f"{torn.sum():,} row(s) of the mobility trace give a device a second position at one "
            f"time, first on line {lines[1:][torn].min():.0f}. It jumps to the later row's."
        )
    first, last = times[np.append(True, ~same_device)], times[np.append(~same_device, True)]
    joins, leaves = first, listed_leaves(last)
    if listed is False:
        joins, leaves = np.full_like(first, -np.inf), np.full_like(first, np.inf)
    elif listed is None and (fleeting := np.sum(joins == leaves)):
        _warn(
            f"{fleeting:,} device(s) of the mobility trace are listed at one time only, and leave "
            "at once. Set `presence` to always to keep them, or to listed if that is meant."
        )
    return Tracks(devices, times, points, joins, leaves, float(first.min()))


def _warn(message: str) -> None:
    warnings.warn(message, D2DSimWarning, stacklevel=2)
