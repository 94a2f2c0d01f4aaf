"""Request logs: their formats, their usual columns, and what their reader should be told."""

from collections.abc import Iterator
from typing import Literal

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import InputError, param
from d2dsim.plugins.generators.access_log import is_access_log, read_access_log
from d2dsim.plugins.generators.indexed_log import IndexedLog, Record
from d2dsim.plugins.generators.oracle_general import is_oracle_general, read_oracle_general
from d2dsim.plugins.notices import (
    column_places,
    warn,
    warn_of_assumed_bytes,
    warn_of_assumed_columns,
)
from d2dsim.plugins.reading import read_once
from d2dsim.tables import Column, Table, TableFile, read_table

_THINGS = ("content", "movie", "item", "object", "obj", "video", "file")
_ASKERS = ("user", "client", "device")
_COLUMNS = (
    Column(
        "time",
        "time",
        aliases=("timestamp", "datetime", "clock_time", "unix_time", "ts", "t", "date"),
        required=False,
    ),
    Column(
        "content",
        # A bare `id` comes last, as it often numbers the rows.
        aliases=(*(f"{x}_id" for x in _THINGS), *_THINGS, "key", "url", "uri", "path", "id"),
    ),
    Column(
        "size",
        "number",
        aliases=(*(f"{x}_size" for x in _THINGS), "content_length", "bytes"),
        required=False,
        unit="byte",
    ),
    Column(
        "user",
        aliases=(*(f"{x}_id" for x in _ASKERS), *_ASKERS, "uid", "client_ip", "ip"),
        required=False,
    ),
)
_LAYOUTS = (
    ("content",),
    ("time", "content"),
    ("time", "content", "size"),
    ("user", "content", "rating", "time"),
)
# As seconds since 1970, from 1990 to 2100.
_EARLIEST, _LATEST = 6.3e8, 4.1e9
_MAX_BYTES = 2**58


@attrs.frozen
class Reading:
    """A log, and what was noticed in reading it."""

    log: IndexedLog
    timed: bool = True
    """If not, the requests are one second apart."""
    unused: tuple[str, ...] = ()
    """The names in the header that were not recognised."""
    bare_sizes: bool = False
    """Whether nothing says that its sizes are in bytes."""


@attrs.define(slots=False)
class RequestLog(TableFile):
    """A file of requests. Each has a content, and may have a time, a size and a user."""

    format: Literal["auto", "text", "access_log", "oracle_general"] = param(
        "auto", help="Delimited text, a web or proxy log, or libCacheSim's binary format."
    )

    def read(self) -> Reading:
        """Return the log. A process reads it once, unless the file or the options change."""
        # As a plain log, so that a subclass's own parameters do not count as a change.
        return _read(
            RequestLog(**{f.name: getattr(self, f.name) for f in attrs.fields(RequestLog)})
        )

    def sizes(self, log: IndexedLog) -> NDArray[np.int64] | None:
        """Return each content's size in bits, or None if the log gives no sizes."""
        if not log.sizes.any():
            return None
        if self.read().bare_sizes:
            warn_of_assumed_bytes(self.file)
        if log.resized:
            warn(f"{self.file}: {log.resized:,} content(s) change size. Each has its largest.")
        if empty := np.count_nonzero(log.sizes == 0):
            warn(f"{self.file}: {empty:,} content(s) have no size above 0. Each has 1 byte.")
        return np.where(log.sizes > 0, np.maximum((8 * log.sizes).round(), 1), 8).astype(np.int64)


@read_once
def _read(file: RequestLog) -> Reading:
    if file.format == "oracle_general" or (file.format == "auto" and is_oracle_general(file.file)):
        reading = _read_binary(file)
    elif file.format == "access_log" or (
        file.format == "auto" and not file.columns and is_access_log(file)
    ):
        reading = Reading(IndexedLog(read_access_log(file)))
    else:
        reading = _read_text(file)
    if not reading.log.requests:
        raise InputError("holds no requests")
    if not reading.log.span < np.inf:
        raise InputError("its times are too far apart to be counted")
    if not reading.log.in_order:
        warn(f"{file.file} is not in order of time, so it was sorted. Ties keep their order.")
    return reading


def _read_binary(file: RequestLog) -> Reading:
    for field in attrs.fields(TableFile):
        if field.name not in ("file", "skip_bad_rows") and getattr(file, field.name) not in (
            None,
            {},
        ):
            problem = f"is for text, and {file.file.name} is in the oracleGeneral format"
            raise InputError(problem, key=field.name, hint="Remove it.")
    records = read_oracle_general(file.file)
    return Reading(IndexedLog((time, name, size, None) for time, name, size, _ in records))


def _read_text(file: RequestLog) -> Reading:
    table = read_table(file, _COLUMNS, _LAYOUTS)
    log, timed = IndexedLog(_records(table)), "time" in table.found
    unused = [name for i, name in enumerate(table.header or ()) if i not in table.found.values()]
    if table.header is None and len(table.found) > 1 and not any(file.columns.values()):
        _confirm_layout(table, log, file)
    if not timed and any(unused) and None not in file.columns.values():
        warn(
            f"{file.file} has no column known as a time, so its rows are taken in order. "
            f"If it is among {', '.join(filter(None, unused))}, say so in `columns`."
        )
    if log.requests and log.start > 1000 * _EARLIEST and not file.units:
        warn(
            f"{file.file}: the time {log.start:.0f} is read as seconds, but looks like a finer "
            "unit. Set `units`, as in {time: ms}."
        )
    bare = "size" in table.found and table.unit_is_assumed("size")
    return Reading(log, timed, tuple(filter(None, unused)), bare)


def _records(table: Table) -> Iterator[Record]:
    timed = "time" in table.found
    for number, (line, (time, content, size, user)) in enumerate(table):
        if time is None and timed:
            hint = "Give every request a time, or ignore them all with `columns` as {time: null}."
            table.reject(InputError("the cell is empty", key="time", hint=hint), line)
        elif size and not 0 < size < _MAX_BYTES:
            table.reject(InputError(f"{size:g} bytes is out of range", key="size"), line)
        else:
            yield time if timed else number, content, size, user


def _confirm_layout(table: Table, log: IndexedLog, file: RequestLog) -> None:
    """Announce the usual order of columns if the values bear it out, and refuse it if not."""
    if table.found.get("time"):
        plausible = _EARLIEST <= log.start <= log.end <= _LATEST
    else:
        sizes_are_dates = ((log.sizes >= _EARLIEST) & (log.sizes <= _LATEST)).all()
        plausible = log.in_order and not sizes_are_dates and not (log.sizes % 1).any()
    if not plausible:
        raise InputError(
            f"has no header, and its values do not look like the usual columns, "
            f"{column_places(table)}",
            file=file.file,
            hint="Give each column's position in `columns`, or add a header.",
        )
    warn_of_assumed_columns(file.file, table)
