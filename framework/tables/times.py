"""Cells to seconds: numbers, times of day and dates."""

import contextlib
import functools
import re
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, date, datetime

from d2dsim.errors import InputError
from d2dsim.tables.cells import shown

_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:|\d{8}T\d{4}")
_CLOCK = re.compile(
    r"(?:(?<=\d{4}):|(?<=\d)t|(?<![\d:]))(?!(?<=/)\d{4}:)"
    r"(?P<hour>\d{1,3}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?(?![\d:])"
    r"(?: ?(?P<half>[ap])\.?m\b\.?)?"
    r" ?(?P<zone>(?:z|utc|gmt)?(?: ?(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?)"
)
_NOISE = re.compile(r"\b(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|at|of)\b|(?<=\d)(?:st|nd|rd|th)")
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
# Seconds or milliseconds since 1970, from 1990 to 2099.
_STAMP = re.compile(r"(6[3-9]\d|[7-9]\d\d|[1-3]\d{3}|40\d\d)\d{6}(\d{3})?([.,]\d*)?")
_FORMAT_HINT = "Set `date_format`, as in '%d/%m/%Y %H:%M:%S' or '%m/%d/%Y'."
_EPOCH = date(1970, 1, 1)
_MAX_LENGTH = 100


def is_time(cell: str) -> bool:
    """Return whether a cell can be a date or a time of day."""
    day, clock = _split(cell)
    return bool(_ISO.match(cell) or _readings(day) or (clock and not day))


def look_like_times(cells: Sequence[str]) -> bool:
    """Return whether nearly all of these cells are dates, times of day, or times since 1970."""
    times = sum(bool(_STAMP.fullmatch(cell)) or is_time(cell) for cell in cells)
    return times > 0.9 * len(cells) or bool(compact_format(cells))


def is_clock(cell: str) -> bool:
    """Return whether a cell is a time of day with no date."""
    day, clock = _split(cell)
    return bool(clock and not day)


def compact_format(cells: Iterable[str]) -> str | None:
    """Return the format of a column whose numbers are all dates, such as 20240131235959."""
    day = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])"
    pattern = re.compile(rf"{day}(?:[0-2]\d(?:[0-5]\d){{1,2}})?")
    lengths = {len(cell) if pattern.fullmatch(cell) else 0 for cell in cells}
    formats = {8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
    return formats.get(lengths.pop()) if len(lengths) == 1 else None


def may_be_spreadsheet_days(cells: Iterable[str]) -> bool:
    """Return whether all are numbers that a spreadsheet would show as dates from 1982 to 2064."""
    return all(re.fullmatch(r"[345]\d{4}([.,]\d+)?", cell) for cell in cells)


def too_late_for_seconds(cells: Iterable[str]) -> bool:
    """Return whether all are numbers that, as seconds since 1970, lie thousands of years ahead."""
    return all(re.fullmatch(r"[1-9]\d{11,}([.,]\d*)?|[\d.,]+[eE]\+?1[2-9]", cell) for cell in cells)


class Dates:
    """Reads one column as seconds since 1970. A date that names no time zone is in UTC.

    Args:
        pattern: The format for `strptime`, if it is known.
        cells: Yields the whole column, and is only called to tell the day from the month.
    """

    def __init__(self, pattern: str | None, cells: Callable[[], Iterable[str]]) -> None:
        self._pattern = pattern
        self._cells = cells
        self._orders = set(_ORDERS)
        self._kind: str | None = None

    def read(self, cell: str) -> float:
        """Return the seconds that a cell stands for."""
        if moment := self._standard(cell):
            dated, zoned = True, moment.tzinfo is not None
            seconds = (moment if zoned else moment.replace(tzinfo=UTC)).timestamp()
        else:
            day, clock = _split(cell)
            dated, zoned = bool(day or not clock), bool(clock and clock["zone"])
            seconds = (self._date(day, cell) - _EPOCH).days * 86400.0 if dated else 0.0
            seconds += _seconds(clock, dated, cell) if clock else 0.0
        kind = f"{'a' if dated else 'no'} date and {'a' if zoned else 'no'} time zone"
        if kind != (self._kind or kind):
            problem = f"{shown(cell)} has {kind}, but the times above it have {self._kind}"
            raise InputError(problem, hint="Write them all in one way.")
        self._kind = kind
        return seconds

    def _standard(self, cell: str) -> datetime | None:
        if self._pattern:
            try:
                return datetime.strptime(cell, self._pattern)
            except (ValueError, re.error):
                problem = f"{shown(cell)} is not a date in the format '{self._pattern}'"
                raise InputError(problem, hint=_FORMAT_HINT) from None
        if _ISO.match(cell):
            with contextlib.suppress(ValueError):
                return datetime.fromisoformat(cell)
        return None

    def _date(self, day: str, cell: str) -> date:
        if not (readings := _readings(day)):
            raise InputError(f"{shown(cell)} is not a date", hint=_FORMAT_HINT)
        if "plain" in readings:
            return readings["plain"]
        if not (orders := self._orders & readings.keys()):
            problem = f"{shown(cell)} is not {_named(self._orders)}, as other dates in the file are"
            raise InputError(problem, hint="Write them all in one way.")
        self._orders = orders
        if len({readings[order] for order in orders}) > 1:
            self._settle(cell)
        return readings[min(self._orders)]

    def _settle(self, cell: str) -> None:
        for other in self._cells():
            self._orders = self._orders & _readings(_split(other)[0]).keys() or self._orders
            if len(self._orders) == 1:
                return
        raise InputError(f"{shown(cell)} could be {_named(self._orders)}", hint=_FORMAT_HINT)


def _named(orders: set[str]) -> str:
    return " or ".join(name for order, name in _ORDERS.items() if order in orders)


def _split(cell: str) -> tuple[str, re.Match[str] | None]:
    """Return the part of a cell that should be a date, and its time of day if it has one."""
    text = " ".join(cell.lower().strip("[]").split()) if len(cell) <= _MAX_LENGTH else ""
    if clock := _CLOCK.search(text):
        text = f"{text[: clock.start()]} {text[clock.end() :]}"
    return text.strip(" ,"), clock


def _seconds(clock: re.Match[str], dated: bool, cell: str) -> float:
    hour = int(clock["hour"])
    if hour > (12 if clock["half"] else 24 if dated else hour):
        raise InputError(f"{shown(cell)} is not a time of day", hint=_FORMAT_HINT)
    if not (dated or clock["second"] or clock["half"]):
        problem = f"{shown(cell)} could be hours and minutes, or minutes and seconds"
        raise InputError(problem, hint="Set `date_format` to '%H:%M' or '%M:%S'.")
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    offset = 60 * int(clock["hours"] or 0) + int(clock["minutes"] or 0)
    minutes = 60 * hour + int(clock["minute"]) + (offset if clock["sign"] == "-" else -offset)
    return 60 * minutes + float((clock["second"] or "0").replace(",", "."))


@functools.lru_cache(maxsize=4096)
def _readings(text: str) -> dict[str, date]:
    """Return the dates that a text can be, by the order of its parts, or as `plain` if clear."""
    parts = re.findall(r"\d+|[^\W\d]+", _NOISE.sub(" ", text))
    words = [index for index, part in enumerate(parts) if not part.isdecimal()]
    if len(parts) != 3 or len(words) > 1:
        return {}
    if len(parts[0]) == 4 and words != [0]:
        orders = {"plain": "ymd"}
    elif words:
        orders = {"plain": "mdy" if words == [0] else "dmy"}
    elif "." in text:
        orders = {"dmy": "dmy", "mdy": "mdy"} if int(parts[1]) > 12 else {"dmy": "dmy"}
    else:
        orders = {order: order for order in _ORDERS}
    readings = {}
    for name, order in orders.items():
        with contextlib.suppress(ValueError, OverflowError):
            readings[name] = _make_date(**dict(zip(order, parts, strict=True)))
    return readings


def _make_date(y: str, m: str, d: str) -> date:
    if len(y) not in (2, 4) or len(d) > 2 or (len(m) > 2 and m.isdecimal()):
        raise ValueError(y)
    named = (n for n, month in enumerate(_MONTHS, 1) if len(m) >= 3 and month.startswith(m))
    # Two digits are a year from 1969 to 2068, as in POSIX.
    year = int(y) if len(y) == 4 else 1969 + (int(y) - 69) % 100
    return date(year, next(named, 0) or int(m), int(d))
