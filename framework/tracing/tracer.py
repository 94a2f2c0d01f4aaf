"""The observer that streams a trace. It keeps nothing, so its memory does not grow.

A trace is JSON Lines in UTF-8, plain or compressed with gzip. This is version 3, and a reader
refuses a newer one. Version 1 has no facts. Before version 3, stations could not leave, `Ask` went
to `channel`, and `Push` to its receiver. Quantities are in SI units, except in the header's
`scenario` and `point`, which are as a scenario writes them.

- The first line has `format`, which is `d2dsim-trace`, `version`, `filter`, `point`, `replication`,
  the resolved `scenario`, and `network`.
- A record has `time`, `id`, `cause`, `event`, `type`, `source`, `targets` and `payload`.
- A fact has `time`, `fact`, `at` and `payload`. It has no id, and neither the log nor `read_trace`
  lists it.
- The last line of a whole trace has `end`, which is when the run ended, and the numbers of
  `records` and `facts`.

Ids count from 1, in the order in which things happened. A record's `cause` is the one that led to
it, or `null`. If that was filtered out, it is the nearest earlier cause that was kept.

A `send` lists everyone that the message is meant for. One `drop`, at the time of sending, lists
those who will miss it, and one `deliver` lists those who get it. A `decision` has no targets. A
device is a number, any other module is a name, and a unit is `content.chunk.layer`.
"""

import contextlib
import functools
import gzip
import json
import math
from collections.abc import Callable, Iterator, Mapping, MutableMapping, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import IO, Any, NoReturn

import attrs
import structlog

from d2dsim.config.scenario import TraceSettings
from d2dsim.errors import suggest, warn
from d2dsim.kernel.messages import Decision, Message, Record
from d2dsim.kernel.simulation import Handler, Part, Simulation
from d2dsim.names import canonical
from d2dsim.tracing.reader import FORMAT, FORMAT_VERSION, Address

_Logger: Any = structlog.make_filtering_bound_logger(0)


class Log(Record):
    """The type of the lines that modules and policies log."""


@contextlib.contextmanager
def tracing(
    simulation: Simulation, settings: TraceSettings, path: Path, header: Mapping[str, Any]
) -> Iterator[None]:
    """Trace a simulation while the block runs. Only a whole trace gets the closing line."""
    path.parent.mkdir(parents=True, exist_ok=True)
    file: IO[str]
    if settings.compression == "gzip":
        file = gzip.open(path, "wt", compresslevel=1, encoding="utf-8", newline="")  # noqa: SIM115
    else:
        file = path.open("w", encoding="utf-8", newline="")
    with file:
        kept = {key: getattr(settings, key) for key in ("types", "devices", "start", "stop")}
        head = {"format": FORMAT, "version": FORMAT_VERSION, "filter": kept, **header}
        file.write(encode(head) + "\n")
        file.flush()
        simulation._watch(tracer := Tracer(simulation, settings, file))
        try:
            yield
        finally:
            tracer.close()
            simulation._observer = None
        file.write(
            encode({"end": simulation.now, "records": tracer.records, "facts": tracer.facts}) + "\n"
        )
    tracer.warn_of_unseen_types()


class Tracer:
    """Writes a record for each send, delivery, drop and decision that passes the filters.

    A record's cause is the nearest record before it in the chain of events that led to it, so
    chains stay whole when filters leave records out. Between the records it writes facts, each
    once for all the modules at which it happens in a row.
    """

    def __init__(self, simulation: Simulation, settings: TraceSettings, file: IO[str]) -> None:
        self.records = self.facts = 0
        self._simulation = simulation
        self._settings = settings
        self._types = {canonical(name) for name in settings.types}
        self._devices = frozenset(settings.devices)
        self._start = settings.start
        self._stop = math.inf if settings.stop is None else settings.stop
        self._kept: dict[type, bool] = {}
        self.cause: int | None = None
        self._fact: tuple[str, float, Any, Callable[[Any], Any]] | None = None
        self._fact_at: list[Address] = []
        self._file = file
        # structlog's own file loggers flush every line, which would double the cost.
        sink = SimpleNamespace(msg=file.write)
        self._log = structlog.BoundLogger(sink, [_render], {}).msg

    def wants(self, kind: type) -> bool:
        """Return whether records of this type are kept."""
        if kind not in self._kept:
            named = not self._types or canonical(kind.__name__) in self._types
            self._kept[kind] = named and issubclass(kind, Record) and kind.traced
        return self._kept[kind]

    def sent(
        self,
        message: Message,
        source: Part,
        targets: Sequence[Part],
        lost: Sequence[Part],
        handler: Handler,
    ) -> Handler:
        """Record a send and any drop, and return a handler that records the delivery."""
        if not self.wants(type(message)):
            return self.deferred(handler)
        kind, payload, origin = type(message).__name__, encode(message.payload()), source.address
        reached = [target.address for target in targets]
        missed = [target.address for target in lost]
        send = self._write("send", self.cause, kind, origin, reached + missed, payload)
        drop = self._write("drop", send, kind, origin, missed, payload) if missed else send

        def deliver(message: Message) -> None:
            self.cause = (
                self._write("deliver", send, kind, origin, reached, payload) if reached else drop
            )
            handler(message)
            self.cause = None  # An event from before the trace began has no cause in it.

        return deliver

    def deferred(self, handler: Handler) -> Handler:
        """Return a handler that runs with the present cause."""
        cause = self.cause

        def resume(argument: Any) -> None:
            self.cause = cause
            handler(argument)
            self.cause = None

        return resume

    def decided(self, decision: Decision, source: Part) -> None:
        """Record a decision, which becomes the cause of what its module does next."""
        if self.wants(type(decision)):
            kind, payload = type(decision).__name__, encode(decision.payload())
            cause = self._write("decision", self.cause, kind, source.address, [], payload)
            # What modules decide while initializing has no bearing on the next module.
            self.cause = cause if self.cause is not None or self._simulation.now else None

    def logger(self, address: Address) -> Any:
        """Return a logger whose lines are records. They have a cause, and are the cause of none."""

        def write(_logger: object, level: str, line: MutableMapping[str, Any]) -> NoReturn:
            if self.wants(Log):
                payload = {"level": level, "event": line.pop("event"), **line}
                self._write("decision", self.cause, Log.__name__, address, [], encode(payload))
            raise structlog.DropEvent

        return _Logger(None, [structlog.processors.format_exc_info, write], {})

    def noted(self, fact: str, at: Address, subject: Any, show: Callable[[Any], Any]) -> None:
        """Record a change of state at a module."""
        time, last = self._simulation.now, self._fact
        if not self._start <= time <= self._stop or (self._devices and at not in self._devices):
            return
        if not (
            last
            and last[0] == fact
            and last[1] == time
            and (last[2] is subject or last[2] == subject)
        ):
            self._flush()
            self._fact = fact, time, subject, show
        self._fact_at.append(at)

    def close(self) -> None:
        """Write no more, though events that were seen on their way are still to come."""
        self._flush()
        self._stop = -math.inf

    def warn_of_unseen_types(self) -> None:
        """Point out a type in the filter that never occurred, as it may be misspelt."""
        seen = {kind.__name__ for kind in self._kept}
        for name in self._settings.types:
            if canonical(name) not in map(canonical, seen):
                warn(f"trace.types: nothing of type '{name}' occurred. {suggest(name, seen)}")

    def _flush(self) -> None:
        if self._fact:
            (fact, time, subject, show), at = self._fact, self._fact_at
            self._fact, self._fact_at = None, []
            self.facts += 1
            line = {"time": time, "fact": fact, "at": at, "payload": show(subject)}
            self._file.write(encode(line) + "\n")

    def _write(
        self,
        event: str,
        cause: int | None,
        kind: str,
        source: Address,
        targets: list[Address],
        payload: str,
    ) -> int | None:
        """Write a record and return its id, or return its cause if it is filtered out."""
        time, devices = self._simulation.now, self._devices
        if not self._start <= time <= self._stop:
            return cause
        if devices and source not in devices and devices.isdisjoint(targets):
            return cause
        if self._fact:
            self._flush()
        self.records = number = self.records + 1
        self._log(event, fields=(time, number, cause, kind, source, targets, payload))
        return number


def _render(_logger: object, _method: str, record: Mapping[str, Any]) -> str:
    """Write a line of JSON around a payload that is encoded once for its send and delivery."""
    time, number, cause, kind, source, targets, payload = record["fields"]
    return (
        f'{{"time":{_time(time)},"id":{number},"cause":{"null" if cause is None else cause},'
        f'"event":"{record["event"]}","type":"{kind}","source":{_address(source)},'
        f'"targets":[{",".join(map(_address, targets))}],"payload":{payload}}}\n'
    )


# Records repeat the same few times and addresses, and formatting is most of what a record costs.
_time = functools.lru_cache(maxsize=1)(lambda time: repr(float(time)))
_address = functools.lru_cache(maxsize=4096)(json.dumps)


def _as_json(value: Any) -> Any:
    if hasattr(value, "payload"):
        return value.payload() if callable(value.payload) else attrs.asdict(value, recurse=False)
    if attrs.has(type(value)):
        return attrs.asdict(value, recurse=False)
    if isinstance(value, set | frozenset):
        return sorted(value, key=str)
    return value.tolist() if hasattr(value, "tolist") else str(value)


_encoder = json.JSONEncoder(
    separators=(",", ":"), default=_as_json, allow_nan=False, check_circular=False
)


def encode(value: Any) -> str:
    """Return strict JSON for any value, whatever a user's message holds."""
    try:
        return _encoder.encode(value)
    except (TypeError, ValueError):
        return _encoder.encode(_tamed(value))


def _tamed(value: Any) -> Any:
    """Replace what JSON cannot hold: keys that are not text, NaN and infinity."""
    if isinstance(value, Mapping):
        return {str(key): _tamed(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_tamed(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    return value if isinstance(value, str | int | None) else _tamed(_as_json(value))
