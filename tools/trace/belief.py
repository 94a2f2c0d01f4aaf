"""What did a device believe about its neighbours at some time, and what was true?"""

from collections.abc import Iterator
from typing import Any

import attrs

from d2dsim import InputError
from d2dsim.modules import CacheState, Neighbours
from d2dsim.tools.trace.rebuild import Outline, Profile, Replay
from d2dsim.tracing.log import table, text
from d2dsim.tracing.reader import Address, Record, Trace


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
                    "-" if entry.sequence is None else _units(entry.believed),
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
    outline = Outline(trace)
    profile = outline.profile(device)
    if not isinstance(device, int):
        raise InputError("a base station has no neighbours", hint="Give a device's number.")
    if gap := outline.table_gap(device):
        raise gap
    replay, news = Replay(outline, [device]), dict[Address, Record]()
    for record in trace:
        if record["time"] > time:
            break
        replay.apply(record)
        if record["type"] in ("CacheState", "CacheDelta") and device in record["targets"]:
            latest = news.get(record["source"], record)
            if record["payload"]["sequence"] >= latest["payload"]["sequence"]:
                news[record["source"]] = record
    trace.require_time(time)
    replay.advance(time)
    entries = []
    if (view := replay.tables.get(device)) is not None:
        for other in view:
            true = None if outline.cache_gap(other) else replay.caches[other]
            entries.append(_entry(view, other, outline.profile(other), true, news.get(other), time))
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
) -> Entry:
    state, believed = view.state(other), [unit.payload() for unit in view.units(other)]
    right = None if true is None or not profile.willing else set(believed) == set(true)
    reason = None
    if right is False:
        oldest = None if view.expiry is None else time - view.expiry
        reason = _reason(state, news, oldest) if profile.listens else "runs no signaling"
    sequence, age = (state.sequence, time - state.time) if state else (None, None)
    distance = view.distance(other)
    return Entry(other, distance, sequence, age, believed, true, profile.willing, right, reason)


def _reason(state: CacheState | None, news: Record | None, oldest: float | None) -> str:
    """Explain a wrong belief by the fate of the last announcement that was sent to the device."""
    if news is None:
        return "nothing was announced in range"
    name, payload = f"{news['type']} #{news['id']}", news["payload"]
    if news["event"] != "deliver":
        return f"{name} {'was lost' if news['event'] == 'drop' else 'is on its way'}"
    if oldest is not None and payload["time"] < oldest:
        return f"{name} has expired"
    if state and state.sequence == payload["sequence"]:
        return f"changed since {name}"
    if news["type"] == "CacheDelta" and state:
        return f"{name} came after a gap"
    return f"{name} could not be used, or was forgotten out of range"


def _units(units: list[str]) -> str:
    return " ".join(map(text, units)) or "nothing"
