"""Reading a trace a record at a time, however the run that wrote it ended."""

import gzip
import json
import math
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypedDict, TypeGuard

import attrs

from d2dsim.errors import D2DSimWarning, InputError
from d2dsim.names import canonical

Address = int | str

FORMAT = "d2dsim-trace"
FORMAT_VERSION = 3
EVENTS = ("send", "deliver", "drop", "decision")

_GZIP_MAGIC = b"\x1f\x8b"


class Record(TypedDict):
    """One line of a trace."""

    time: float
    id: int
    cause: int | None
    event: str
    type: str
    source: Address
    targets: list[Address]
    payload: Any


class Fact(TypedDict):
    """A line that says how the state of some modules changed, after the record before it."""

    time: float
    fact: str
    at: list[Address]
    payload: Any


@attrs.frozen
class Coverage:
    """The filter under which a trace was recorded. No types, or no devices, means all."""

    types: list[str]
    devices: list[int]
    start: float
    stop: float | None

    def has_type(self, name: str) -> bool:
        """Return whether records of this type were kept."""
        return not self.types or canonical(name) in map(canonical, self.types)

    def has_device(self, address: Address) -> bool:
        """Return whether every record from or to this module was kept."""
        return not self.devices or address in self.devices

    def __str__(self) -> str:
        """Say what the filter is, or nothing if it keeps everything."""
        limits = [
            self.types and f"types {', '.join(self.types)}",
            self.devices and f"devices {', '.join(map(str, self.devices))}",
            self.start and f"from {self.start:g} s",
            self.stop is not None and f"up to {self.stop:g} s",
        ]
        return "; ".join(limit for limit in limits if isinstance(limit, str))


class Trace:
    """A trace file. Each iteration reads it afresh, and keeps one record in memory."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.header = self._read_header()
        try:
            self.coverage = Coverage(**self.header["filter"])
        except (KeyError, TypeError):
            raise InputError("its header does not say what was recorded", file=path) from None
        self.end: float | None = None
        """When the run ended, once the closing line has been read."""
        self.last_time = 0.0
        """The time of the latest record that has been read."""
        self.cut_short = False
        """Whether reading has reached the end of the file and found no closing line."""

    def __iter__(self) -> Iterator[Record]:
        return (line for line in self.with_facts() if "id" in line)

    def with_facts(self) -> Iterator[Any]:
        """Yield each `Record` and each `Fact`, in order."""
        lines = self._lines()
        next(lines, None)
        count = facts = 0
        for number, line in lines:
            try:
                record = json.loads(line)
            except ValueError:
                if next(lines, None) is None:
                    break  # The writer was stopped in the middle of its last line.
                record = None
            if _is_record(record):
                if record["id"] != count + 1:
                    raise self._damaged(f"expected record {count + 1}, not {record['id']}", number)
                count += 1
                self.last_time = max(self.last_time, record["time"])
                yield record
            elif _is_fact(record):
                facts += 1
                yield record
            elif isinstance(record, dict) and record.keys() >= {"end", "records"}:
                if (record["records"], record.get("facts", 0)) != (count, facts) or next(
                    lines, None
                ):
                    raise self._damaged("the closing line does not close these records", number)
                self.end = record["end"]
                return
            else:
                raise self._damaged("is not a record", number)
        if not self.cut_short:
            self.cut_short = True
            message = (
                f"{self.path} is cut short after record {count:,}, at {self.last_time:g} s: its "
                "run failed, was stopped or is still going."
            )
            warnings.warn(message, D2DSimWarning, stacklevel=2)

    def require_time(self, time: float) -> None:
        """Refuse a time at which records may be missing. Call it after reading up to then."""
        stop = math.inf if self.coverage.stop is None else self.coverage.stop
        if self.end is not None and time > self.end:
            raise InputError(f"{time:g} s is after the end of the run, at {self.end:g} s")
        if time > stop:
            raise self.lacks(f"what happened after {stop:g} s")
        if self.cut_short and time >= self.last_time:
            problem = f"is cut short at {self.last_time:g} s, and cannot speak for {time:g} s"
            raise InputError(problem, file=self.path, hint="Ask about an earlier time.")

    def lacks(self, what: str) -> InputError:
        """Return the error for a question that needs records which were filtered out."""
        hint = f"It was recorded with a filter ({self.coverage}). Trace the run again without it."
        return InputError(f"does not record {what}", file=self.path, hint=hint)

    def _read_header(self) -> dict[str, Any]:
        _, line = next(self._lines(), (0, b""))
        try:
            header = json.loads(line.decode("utf-8-sig"))
        except UnicodeDecodeError:
            hint = "A trace is JSON Lines in UTF-8, plain or compressed with gzip."
            raise InputError("is not UTF-8 text", file=self.path, hint=hint) from None
        except ValueError:
            header = None
        if not isinstance(header, dict) or header.get("format") != FORMAT:
            problem = "does not start with the header of a d2dsim trace" if line else "is empty"
            hint = "Record one with `d2dsim run SCENARIO --trace --out DIR`."
            raise InputError(problem, file=self.path, hint=hint)
        if (version := header.get("version")) not in range(1, FORMAT_VERSION + 1):
            problem = f"has format version {version!r}; this d2dsim reads up to {FORMAT_VERSION}"
            raise InputError(problem, file=self.path, hint="Upgrade d2dsim.")
        return header

    def _lines(self) -> Iterator[tuple[int, bytes]]:
        """Yield the lines that are not blank, with their numbers."""
        try:
            with self.path.open("rb") as raw:
                file = gzip.open(raw) if raw.peek(2).startswith(_GZIP_MAGIC) else raw  # noqa: SIM115
                for number, line in enumerate(file, start=1):
                    if not line.isspace():
                        yield number, line
        except EOFError:
            return  # A gzip stream that was never finished.
        except (zlib.error, OSError) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(f"cannot be read: {reason}", file=self.path) from None

    def _damaged(self, problem: str, line: int) -> InputError:
        hint = "The file was changed after it was written. Trace the run again."
        return InputError(problem, file=self.path, line=line, hint=hint)


def _is_record(value: Any) -> TypeGuard[Record]:
    try:
        return (
            value["event"] in EVENTS
            and type(value["time"]) in (float, int)
            and type(value["id"]) is int
            and type(value["cause"] or 0) is int
            and type(value["type"]) is str
            and type(value["source"]) in (int, str)
            and type(value["targets"]) is list
            and "payload" in value
        )
    except (KeyError, TypeError):
        return False


def _is_fact(value: Any) -> TypeGuard[Fact]:
    return (
        isinstance(value, dict)
        and value.keys() == {"time", "fact", "at", "payload"}
        and type(value["time"]) in (float, int)
        and type(value["at"]) is list
    )
