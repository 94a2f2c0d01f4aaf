"""Choosing records from a trace.

A record must pass each kind of filter that is given, and `--start` and `--stop` include their ends.
The log shortens long lists and rounds numbers, while `--json` prints whole records, one a line. A
broadcast that any one neighbour misses has a `drop`, so read the columns `received` and `lost` of
`--summary` for the rate of loss.
"""

import math
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import attrs

from d2dsim.errors import D2DSimWarning, InputError, suggest
from d2dsim.names import canonical
from d2dsim.tracing.reader import EVENTS, Address, Record, Trace


def _several(given: Any) -> tuple[Any, ...]:
    return tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)


@attrs.frozen
class Selection:
    """Which records to show. A record must pass every test, and an empty test passes all."""

    types: tuple[str, ...] = attrs.field(default=(), converter=_several)
    events: tuple[str, ...] = attrs.field(default=(), converter=_several)
    devices: tuple[Address, ...] = attrs.field(default=(), converter=_several)
    names: tuple[str, ...] = attrs.field(default=(), converter=_several)
    """Text that the payload must hold, whole or as the leading parts of a dotted name."""
    start: float = 0.0
    stop: float = math.inf

    def __attrs_post_init__(self) -> None:
        for event in self.events:
            if event not in EVENTS:
                raise InputError(f"unknown event '{event}'", hint=suggest(event, EVENTS))
        if self.stop < self.start:
            raise InputError(f"the stop, {self.stop:g} s, is before the start, {self.start:g} s")

    def of(self, trace: Trace, records: Iterable[Record] | None = None) -> Iterator[Record]:
        """Yield the selected records of a trace, or of some of its records."""
        devices, kept = frozenset(self.devices), dict[str, bool]()
        for record in trace if records is None else records:
            if record["time"] > self.stop:
                break
            if (kind := record["type"]) not in kept:
                kept[kind] = self.has_type(kind)
            if (
                kept[kind]
                and record["time"] >= self.start
                and (not self.events or record["event"] in self.events)
                and (not devices or not devices.isdisjoint([record["source"], *record["targets"]]))
                and (not self.names or self._named_in(record["payload"]))
            ):
                yield record
        for name in self.types:
            if canonical(name) not in map(canonical, kept):
                hint = suggest(name, kept) if kept else ""
                warnings.warn(f"No record has type '{name}'. {hint}", D2DSimWarning, stacklevel=2)

    def has_type(self, name: str) -> bool:
        """Return whether this type is selected."""
        return not self.types or canonical(name) in map(canonical, self.types)

    def _named_in(self, value: Any) -> bool:
        if isinstance(value, str):
            return any(is_named(value, name) for name in self.names)
        if isinstance(value, dict | list):
            return any(map(self._named_in, value.values() if isinstance(value, dict) else value))
        return False


def is_named(value: str, name: str) -> bool:
    """Return whether `name` is the whole of a dotted value, or its leading parts."""
    return f"{value}.".startswith(f"{name}.")
