"""What did a device believe about its neighbours at some time, and what was true?"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import attrs

from d2dsim import InputError
from d2dsim.modules import CacheState, Neighbours
from d2dsim.tools.trace.outline import Profile
from d2dsim.tools.trace.versions import outline_of, replay_of
from d2dsim.tracing.log import table, text
from d2dsim.tracing.reader import Address, Record, Trace

_FEW = 3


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
    """None if the truth is unknown, or the neighbour serves nobody and so announces nothing."""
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
                    entry.reason or ("" if entry.willing else "serves nobody"),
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
    replay, sent = replay_of(outline, [device]), defaultdict[Address, dict[str, Record]](dict)
    for line in trace.with_facts():
        if line["time"] > time:
            break
        replay.apply(line)
        if device in line.get("targets", ()):
            by_type = sent[line["source"]]
            by_type[line["type"]] = max(line, by_type.get(line["type"], line), key=_send_id)
    trace.require_time(time)
    replay.advance(time)
    entries = []
    if (view := replay.tables.get(device)) is not None:
        for other in view:
            true = None if outline.cache_gap(other) else replay.caches[other]
            told = [record for kind, record in sent[other].items() if kind in replay.announcements]
            news = max(told, key=_send_id, default=None)
            phantoms = replay.false_positives(state) if (state := view.state(other)) else []
            entries.append(_entry(view, other, outline.profile(other), true, news, time, phantoms))
    cache = None if outline.cache_gap(device) else replay.caches[device]
    locks = None if outline.lock_gap(device) else list(replay.locks[device])
    return Belief(device, time, cache, locks, profile.listens, entries)


def _entry(
    view: Neighbours,
    other: int,
    profile: Profile,
    true: list[str] | None,
    news: Record | None,
    time: float,
    phantoms: list[str],
) -> Entry:
    state, believed = view.state(other), [unit.payload() for unit in view.units(other)]
    right = None if true is None or not profile.willing else set(believed) == set(true)
    reason = None
    if right is False:
        oldest = None if view.expiry is None else time - view.expiry
        reason = _reason(state, news, oldest) if profile.listens else "runs no signaling"
    if phantoms and true is not None:
        named = f"false positive{'s' * (len(phantoms) > 1)}: {_few(phantoms)}"
        reason = named if set(believed) == {*true, *phantoms} else f"{reason}; {named}"
    sequence, age = (state.sequence, time - state.time) if state else (None, None)
    distance = view.distance(other)
    return Entry(
        other, distance, sequence, age, believed, true, profile.willing, right, reason, phantoms
    )


def _reason(state: CacheState | None, news: Record | None, oldest: float | None) -> str:
    """Explain a wrong belief by the fate of the last announcement that was sent to the device."""
    if news is None:
        return "nothing was announced in range"
    name, payload = f"{news['type']} #{news['id']}", news["payload"]
    if news["event"] != "deliver":
        return f"{name} {'was lost' if news['event'] == 'drop' else 'is on its way'}"
    sent = payload.get("time", news["time"])
    if oldest is not None and sent < oldest:
        return f"{name} has expired"
    if state and state.sequence == payload.get("sequence", state.sequence):
        return f"changed since {name}"
    if news["type"] == "CacheDelta" and state:
        return f"{name} came after a gap"
    return f"{name} could not be used, or was forgotten out of range"


def _units(units: list[str]) -> str:
    return " ".join(map(text, units)) or "nothing"


def _send_id(record: Record) -> int:
    return record["id"] if record["event"] == "send" else record["cause"] or 0


def _believed(entry: Entry) -> str:
    """List a belief, less its false positives if there are too many of those for a line."""
    if (count := len(entry.false_positives)) <= _FEW:
        return _units(entry.believed)
    return f"{_units([u for u in entry.believed if u not in entry.false_positives])} +{count}"


def _few(units: list[str]) -> str:
    return _units(units[:_FEW]) + (f" and {len(units) - _FEW} more" if units[_FEW:] else "")
