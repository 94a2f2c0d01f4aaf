"""Why is a device wrong about a neighbour?

- `lost` or `delayed`: the neighbour's last announcement was lost, or is on its way.
- `changed`: the neighbour's cache or willingness has changed, and it has not announced that yet.
- `expired`: the device has forgotten the last announcement, which was too old.
- `unheard`: it has heard nothing since the two came in range.
- `unused`: it could not use the last announcement, such as a delta after a gap.
- `false_positive` or `incomplete`: the announcement named too many units, as a Bloom filter does,
  or too few.
- `struck_off`: it took a `Gone` for true that no longer was. Before version 3, a timeout did the
  same.
- `silent`: the neighbour runs no signaling.
- `unknown`: it happened before a live run's trace began.

A neighbour that serves nobody has nothing to give, so it is wrong to believe that it holds a unit.

A protocol's table may follow from messages that the trace cannot recognise as announcements. Its
episodes are then still exact, but a lost message shows as `changed` or `unheard`.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Set
from operator import itemgetter
from typing import Any, NamedTuple

from d2dsim.modules import CacheState
from d2dsim.tools.trace.outline import Outline
from d2dsim.tools.trace.versions import replay_of
from d2dsim.tracing import Address, Record, text

Pair = tuple[int, int]
"""A device, and one of its neighbours."""

FEW = 3
_REMEMBERED = 16


class Reason(NamedTuple):
    """A kind of cause, the same in words, and the record that those words name."""

    cause: str
    words: str
    record: Record | None = None


class Errors(NamedTuple):
    """What is wrong with an entry."""

    state: CacheState | None
    units: frozenset[str]
    """Those that are believed and not held, or held and not believed."""
    phantoms: list[str]
    """The false positives among them."""


class Views:
    """A replay that also remembers what it takes to explain the tables of the `watched` devices.

    With `as_released`, an entry that is wrong though it is the latest has always "changed since",
    and willingness is ignored. That keeps the answers that were given for traces before version 3.
    """

    def __init__(self, outline: Outline, watched: Iterable[int], as_released: bool = False) -> None:
        self.replay = replay = replay_of(outline, watched)
        self.on_entry: Callable[[Pair, CacheState | None], None] = lambda pair, entry: None
        """Hears of a changed entry, which is None if the neighbour has gone out of range."""
        self._outline, self._as_released = outline, as_released
        self._sent: defaultdict[str, dict[tuple[Address, Address], tuple[int, Record]]]
        self._sent = defaultdict(dict)
        """By type and by pair: the id of the latest send, and what last became of it."""
        self._numbered: set[str] = set()
        self._changed: dict[Address, tuple[float, int]] = {}
        """The time and the record's id of the latest change of a cache, or of its willingness."""
        self._errors: defaultdict[Address, dict[int, Errors]] = defaultdict(dict)
        self._met: dict[Pair, float] = {}
        self._struck: defaultdict[Pair, dict[str, Record]] = defaultdict(dict)
        self.entries = {(d, n): t.entry(n) for d, t in replay.tables.items() for n in t}
        """What each device last heard of each neighbour, expired or not."""
        replay.on_belief.append(self._on_belief)

    def apply(self, line: Any) -> None:
        """Take in the next record or fact."""
        self.replay.apply(line)
        if line.get("type") in ("CacheChanged", "Willingness") and line["event"] == "decision":
            self._changed[line["source"]] = line["time"], line["id"]
            self._errors.pop(line["source"], None)
        elif line.get("targets") and isinstance(line["source"], int):
            self._note_news(line)

    def errors(self, device: int, other: int) -> Errors:
        """Return how a device's belief differs from what its neighbour has to give."""
        state = self.replay.tables[device].state(other)
        # Most of a device's neighbours have the same entry for it.
        known = self._errors[other]
        if id(state) not in known:
            if len(known) > _REMEMBERED:
                known.clear()
            believed = frozenset(map(str, state.units if state else ()))
            phantoms = self.replay.false_positives(state) if state else []
            withheld = other in self.replay.unwilling and not self._as_released
            offered = () if withheld else self.replay.caches[other]
            known[id(state)] = Errors(state, believed ^ {*offered}, phantoms)
        return known[id(state)]

    def reason(self, device: int, other: int, errors: Errors) -> Reason:
        """Explain the `errors` of a belief."""
        state, units, phantoms = errors
        reason = self._fate(device, other, state, units)
        if not phantoms:
            return reason
        rest = f" and {len(phantoms) - FEW} more" if phantoms[FEW:] else ""
        listed = " ".join(map(text, phantoms[:FEW]))
        named = f"false positive{'s' * (len(phantoms) > 1)}: {listed}{rest}"
        if len(units) == len(phantoms):
            return Reason("false_positive", named)
        return reason._replace(words=f"{reason.words}; {named}")

    def _fate(self, device: int, other: int, state: CacheState | None, errors: Set[str]) -> Reason:
        """Explain a wrong belief by the last announcement that was sent to the device."""
        if not self._outline.listens(other):
            return Reason("silent", "runs no signaling")
        for unit, record in self._struck.get((device, other), {}).items():
            removed = self.replay.removals.get((other, unit), (-math.inf,))[0]
            if state and unit in errors and removed < record["time"] and not self._as_released:
                return Reason("struck_off", f"{unit} was struck off by {_name(record)}", record)
        kinds = self.replay.announcements | self._numbered
        told = [each for kind in kinds if (each := self._sent[kind].get((device, other)))]
        if not told:
            return self._without_news(device, other, state, errors)
        send, news = max(told, key=itemgetter(0))
        name, payload = _name(news), news["payload"]
        sent, expiry = payload.get("time", news["time"]), self.replay.tables[device].expiry
        parted = not state and news["time"] < self._met.get((device, other), -math.inf)
        if news["event"] == "send":
            return Reason("delayed", f"{name} is on its way", news)
        if news["event"] == "drop":
            return _UNHEARD if parted else Reason("lost", f"{name} was lost", news)
        if expiry is not None and sent < self.replay.now - expiry:
            return Reason("unheard" if parted else "expired", f"{name} has expired", news)
        if state and state.sequence == payload.get("sequence", state.sequence):
            return self._outdated(other, state, errors, name, send)._replace(record=news)
        if news["type"] == "CacheDelta" and state:
            return Reason("unused", f"{name} came after a gap", news)
        words = f"{name} could not be used, or was forgotten out of range"
        return Reason("unheard" if parted else "unused", words, news)

    def _outdated(
        self, other: int, state: CacheState, errors: Set[str], name: str, send: float = math.inf
    ) -> Reason:
        """Explain a wrong entry that is its neighbour's latest, and came by the record `send`."""
        changed = other in self._changed and self._changed[other] > (state.time, send)
        # A device that was merely set unwilling goes on announcing its units.
        if changed or other in self.replay.unwilling or self._as_released:
            return Reason("changed", f"changed since {name}")
        cause = "false_positive" if errors.isdisjoint(self.replay.caches[other]) else "incomplete"
        return Reason(cause, f"{name} did not match its cache")

    def _without_news(
        self, device: int, other: int, state: CacheState | None, errors: Set[str]
    ) -> Reason:
        """Explain an entry that is older than the trace, or that no known message made."""
        entry = self.entries[device, other]
        began = self._outline.network.get("state", {}).get("time", 0)
        if not state and entry and entry.time < math.inf:
            return Reason("expired", f"its entry of {entry.time:g} s has expired")
        older = not state or (state.time <= began and other not in self._changed)
        if began and older and (device, other) not in self._met:
            return Reason("unknown", "the cause lies before the trace")
        if not state:
            return _UNHEARD
        return self._outdated(other, state, errors, f"its entry of {state.time:g} s")

    def _note_news(self, record: Record) -> None:
        sent, payload = self._sent[record["type"]], record["payload"]
        # An announcement may be lost, or on its way, before any has been seen to change a table.
        if isinstance(payload, dict) and payload.keys() >= {"sender", "sequence", "time"}:
            self._numbered.add(record["type"])
        news = record["id"] if record["event"] == "send" else record["cause"] or 0, record
        for target in filter(self.replay.tables.__contains__, record["targets"]):
            if sent.get(pair := (target, record["source"]), news)[0] <= news[0]:
                sent[pair] = news

    def _on_belief(self, device: int, neighbours: Iterable[int]) -> None:
        replay = self.replay
        for other in neighbours:
            pair, entry = (device, other), replay.tables[device].entry(other)
            before = self.entries.pop(pair, None)
            if entry:
                self.entries[pair] = entry
            if not (entry and before):
                self._met[pair] = replay.now
                self._struck.pop(pair, None)
            elif entry.sequence == before.sequence and (record := replay.latest):
                if record["type"] in ("Gone", "TimedOut") and record["time"] == replay.now:
                    struck = {str(unit) for unit in before.units if unit not in entry.units}
                    self._struck[pair] |= dict.fromkeys(struck & {*replay.caches[other]}, record)
            elif pair in self._struck:  # A unit stays struck off until it is announced again.
                for unit in entry.units:
                    self._struck[pair].pop(str(unit), None)
            self.on_entry(pair, entry)


_text = functools.cache(text)
_UNHEARD = Reason("unheard", "nothing was announced in range")


def _name(record: Record) -> str:
    return f"{_text(record['type'])} #{record['id']}"
