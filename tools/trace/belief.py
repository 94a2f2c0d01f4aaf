"""What did a device believe about its neighbours at some time, and what was true?

The table is as it was after every event up to and including that time. A belief lists the
neighbour's next victim first, and its `age` is the time since the announcement was sent. A false
positive is a believed unit that the neighbour has not held since then.
"""

from collections.abc import Iterator
from typing import Any

import attrs

from d2dsim import InputError
from d2dsim.tools.trace.outline import Outline
from d2dsim.tools.trace.reasons import FEW, Views
from d2dsim.tools.trace.versions import outline_of
from d2dsim.tracing import Address, Trace, table, text


@attrs.frozen
class Entry:
    """One neighbour, as a device saw it and as it was."""

    neighbour: int
    distance: float
    sequence: int | None
    """Of the announcement that the belief rests on, if there is one."""
    age: float | None
    """The seconds since that announcement was sent."""
    believed: list[str]
    true: list[str] | None
    """None if the trace does not tell."""
    willing: bool
    right: bool | None
    """None if the truth is unknown, or the neighbour serves nobody and is thought to hold none."""
    reason: str | None
    """Why the belief is wrong, if it is."""
    false_positives: list[str]
    """The believed units that the neighbour has not held since it sent that announcement."""


@attrs.frozen
class Belief:
    """A device's view of its neighbours, nearest first."""

    device: int
    time: float
    cache: list[str] | None
    locks: list[str] | None
    listens: bool
    entries: list[Entry]

    def rows(self) -> Iterator[dict[str, Any]]:
        """Yield an object for each neighbour."""
        for entry in self.entries:
            yield {"time": self.time, "device": self.device, **attrs.asdict(entry)}

    def lines(self) -> Iterator[str]:
        """Yield the answer as text."""
        locks = f", with {' and '.join(self.locks)} locked down" if self.locks else ""
        held = "units that were not recorded" if self.cache is None else _units(self.cache)
        yield f"At {self.time:g} s device {self.device} held {held}{locks}."
        if not self.listens:
            yield "It runs no signaling, so it knew of no neighbour."
            return
        if not self.entries:
            yield "No device was in range."
            return
        rows = [["neighbour", "distance", "age", "believed", "true", ""]]
        for entry in self.entries:
            true = "not recorded" if entry.true is None else _units(entry.true)
            rows.append(
                [
                    str(entry.neighbour),
                    f"{entry.distance:.1f} m",
                    "-" if entry.age is None else f"{entry.age:.3f} s",
                    "-" if entry.sequence is None else _believed(entry),
                    "the same" if entry.right else true,
                    "; ".join(filter(None, ["serves nobody" * (not entry.willing), entry.reason])),
                ]
            )
        yield from ["", *table(rows, right=(0, 1, 2)), ""]
        verdicts = [entry.right for entry in self.entries if entry.right is not None]
        rest = "" if len(verdicts) == len(self.entries) else " that serve and are recorded"
        yield f"It was wrong about {verdicts.count(False)} of {len(verdicts)} neighbours{rest}."


def belief(trace: Trace, device: Address, time: float) -> Belief:
    """Rebuild a device's table after every event up to and including `time`."""
    outline = outline_of(trace)
    profile = outline.profile(device)
    if not isinstance(device, int):
        raise InputError("a base station has no neighbours", hint="Give a device's number.")
    if gap := outline.table_gap(device):
        raise gap
    if time < trace.coverage.start:
        raise trace.lacks(f"what happened before {trace.coverage.start:g} s")
    views = Views(outline, [device], as_released=trace.header["version"] < 3)
    for line in trace.with_facts():
        if line["time"] > time:
            break
        views.apply(line)
    trace.require_time(time)
    replay = views.replay
    replay.advance(time)
    entries = [_entry(views, outline, device, other) for other in replay.tables.get(device, ())]
    cache = None if outline.cache_gap(device) else replay.caches[device]
    locks = None if outline.lock_gap(device) else list(replay.locks[device])
    return Belief(device, time, cache, locks, profile.listens, entries)


def _entry(views: Views, outline: Outline, device: int, other: int) -> Entry:
    replay, released = views.replay, outline.trace.header["version"] < 3
    willing = outline.profile(other).willing if released else other not in replay.unwilling
    view, true = replay.tables[device], None if outline.cache_gap(other) else replay.caches[other]
    state, believed = view.state(other), [unit.payload() for unit in view.units(other)]
    errors = views.errors(device, other)
    judged = true is not None and (willing or (believed and not released))
    right = not errors.units if judged else None
    reason = views.reason(device, other, errors).words if right is False else None
    phantoms = errors.phantoms
    sequence, age = (state.sequence, replay.now - state.time) if state else (None, None)
    distance = view.distance(other)
    return Entry(other, distance, sequence, age, believed, true, willing, right, reason, phantoms)


def _units(units: list[str]) -> str:
    return " ".join(map(text, units)) or "nothing"


def _believed(entry: Entry) -> str:
    """List a belief, less its false positives if there are too many of those for a line."""
    if (count := len(entry.false_positives)) <= FEW:
        return _units(entry.believed)
    return f"{_units([u for u in entry.believed if u not in entry.false_positives])} +{count}"
