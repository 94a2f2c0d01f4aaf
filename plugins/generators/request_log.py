"""Request logs: their formats, their usual columns, and what their reader should be told.

A log is delimited text, one id on each line, an access log, or libCacheSim's binary oracleGeneral.
These are a table's columns, each with its usual names, the preferred first:

- `content` is required. It may be called `content_id`, `movie_id`, `item_id`, `object_id`,
  `obj_id`, `video_id` or `file_id`, any of those without `_id`, or `key`, `url`, `uri`, `path` or
  `id`.
- `time` may be `timestamp`, `datetime`, `clock_time`, `unix_time`, `ts`, `t` or `date`. Without it
  the rows are taken in order, one second apart.
- `size` may be `object_size`, `file_size` and the like, `content_length` or `bytes`. Without it the
  catalog gives the sizes.
- `user` may be `user_id`, `client_id` or `device_id`, any of those without `_id`, or `uid`,
  `client_ip` or `ip`. Without it each request comes from a random device.
- `status` may be `status_code`, `http_status` or `sc_status`. Without it `statuses` cannot be set.

With no header, one cell is the content, two are time and content, three are time, content and size,
and four are user, content, rating and time.

A content has one size: the largest that the log gives it, or 1 byte if none is above 0. A notice
says how many contents this affects. libCacheSim instead keeps the size that an object had when it
was cached, and skips oracleGeneral records of size 0, so results on such logs differ.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import InputError, param
from d2dsim.plugins.generators.access_log import (
    SERVED,
    is_access_log,
    read_access_log,
    suits_access_log,
)
from d2dsim.plugins.generators.indexed_log import IndexedLog, Record
from d2dsim.plugins.generators.oracle_general import is_oracle_general, read_oracle_general
from d2dsim.plugins.guess import Guess
from d2dsim.plugins.headings import ADDRESSES, TIMES, USERS
from d2dsim.plugins.notices import warn, warn_of_assumed_bytes, warn_of_rows_left_out
from d2dsim.plugins.reading import read_once
from d2dsim.tables import Column, TableFile

_THINGS = ("content", "movie", "item", "object", "obj", "video", "file")
_COLUMNS = (
    Column("time", "time", aliases=(*TIMES, "date"), required=False),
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
    Column("user", aliases=(*USERS, *ADDRESSES), required=False),
    Column("status", aliases=("status_code", "http_status", "sc_status"), required=False),
)
_LAYOUTS = (
    ("content",),
    ("time", "content"),
    ("time", "content", "size"),
    ("user", "content", "rating", "time"),
)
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
    is_table: bool = False
    """Whether `columns` can say where its sizes are."""


@attrs.define(slots=False)
class RequestLog(TableFile):
    """A file of requests. Each has a content, and may have a time, a size and a user."""

    format: Literal["auto", "text", "access_log", "oracle_general"] = param(
        "auto", help="Delimited text, a web or proxy log, or libCacheSim's binary format."
    )
    statuses: tuple[int, ...] = param(
        (),
        minimum=100,
        maximum=599,
        help="The HTTP statuses that count: by default 200, 203, 206 and 304 in an access log, and "
        "all in a table.",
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
        file.format == "auto" and suits_access_log(file.columns) and is_access_log(file)
    ):
        records = _served(file, read_access_log(file), file.statuses or SERVED, "a GET")
        reading = Reading(IndexedLog(records))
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
    for field in attrs.fields(RequestLog):
        given = getattr(file, field.name) not in (None, {}, ())
        if given and field.name not in ("file", "format", "skip_bad_rows"):
            problem = f"is for text, and {file.file.name} is in the oracleGeneral format"
            raise InputError(problem, key=field.name, hint="Remove it.")
    records = read_oracle_general(file.file)
    return Reading(IndexedLog((time, name, size, None) for time, name, size, _ in records))


def _read_text(file: RequestLog) -> Reading:
    guess = Guess(file, _COLUMNS, _LAYOUTS)
    table, timed = guess.table, "time" in guess.table.found
    if file.statuses and "status" not in table.found:
        hint = "Say which it is in `columns`."
        raise InputError("the log has no column known as a status", key="statuses", hint=hint)
    log = IndexedLog(_served(file, _records(guess), file.statuses, "a row"))
    unused = [name for i, name in enumerate(table.header or ()) if i not in table.found.values()]
    erratic = log.resized > max(1, np.count_nonzero(log.counts > 1) / 2) or (log.sizes % 1).any()
    if guess.made and erratic:
        guess.refuse("its sizes are not whole, or differ for one content")
    guess.confirm()
    if not timed and any(unused) and None not in file.columns.values():
        warn(
            f"{file.file} has no column known as a time, so its rows are taken in order. "
            f"If it is among {', '.join(filter(None, unused))}, say so in `columns`."
        )
    bare = "size" in table.found and table.unit_is_assumed("size")
    return Reading(log, timed, tuple(filter(None, unused)), bare, is_table=True)


def _records(guess: Guess) -> Iterator[tuple[Record, str | None]]:
    table, timed = guess.table, "time" in guess.table.found
    for number, (line, (time, content, size, user, status)) in enumerate(guess):
        if time is None and timed:
            hint = "Give every request a time, or ignore them all with `columns` as {time: null}."
            table.reject(InputError("the cell is empty", key="time", hint=hint), line)
        elif size and not 0 < size < _MAX_BYTES:
            table.reject(InputError(f"{size:g} bytes is out of range", key="size"), line)
        else:
            record = time if timed else number, content, size, user
            # pandas writes 200 as 200.0 in a column that has an empty cell.
            yield record, status and status.removesuffix(".0")


def _served(
    file: RequestLog, rows: Iterable[tuple[Record, str | None]], statuses: Sequence[int], kind: str
) -> Iterator[Record]:
    """Yield the requests that have one of these statuses, or all if none is given."""
    wanted, kept, others, pieces = set(map(str, statuses)), 0, 0, 0
    for record, status in rows:
        if wanted and status not in wanted:
            others += 1
            continue
        kept += 1
        pieces += status == "206"
        yield record
    which = f"{kind} with the status {', '.join(sorted(wanted))}"
    if others and not kept:
        raise InputError(f"none of its {others:,} requests is {which}", hint="See `statuses`.")
    warn_of_rows_left_out(file.file, others, kept + others, f"requests are not {which}")
    if pieces:
        warn(
            f"{file.file}: {pieces:,} of the {kept:,} requests that count ({pieces / kept:.1%}) "
            "have the status 206, and are pieces of a download. Each counts as a request for the "
            "whole content, whose size is that of its largest response. To leave them out, set "
            "`statuses` to [200,203,304]."
        )
