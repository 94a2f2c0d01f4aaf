"""For how long was a device wrong about a neighbour, and what did that cost?

An episode is a span in which `--belief` finds one entry of a table wrong, from `start` up to but
not at `end`. Beliefs are judged when an instant is over, so an error that is put right within its
instant is no episode. Times include the overtime. `--json` has these further columns:

- `cause` is the one that held for the longest, `reason` is the same in words, and `record` is the
  id of the record that they name.
- `repair` and `repair_record` are the type and id of the record that ended it, or `out_of_range`,
  `expiry` or `protocol`. They are `null` if the trace ends first.
- `wasted_asks` are the `Ask`s that the device sent to this neighbour, for a unit that it wrongly
  believed to be there.
- `missed_holders` are its misses of a unit that this neighbour held without its knowing, even if
  another device then served it.
- `evictions` are those that it made meanwhile. A right view might have led to the same ones.
- `units` are those that it was wrong about.

A total counts a request or an eviction once, however many neighbours the device was wrong about. A
count is `null` if the trace left its records out.

`--device` picks the device that is wrong, and `--unit` what it is wrong about. `--start` and
`--stop` keep each episode that overlaps them, whole. `--type` and `--event` keep those with such a
record among their reasons or as their repair.
"""

import heapq
import math
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import attrs

from d2dsim import D2DSimWarning, InputError
from d2dsim.modules import CacheState
from d2dsim.tools.trace.outline import Outline
from d2dsim.tools.trace.reasons import Pair, Reason, Views
from d2dsim.tools.trace.versions import outline_of
from d2dsim.tracing import Record, Selection, Trace, is_named, log

COSTS = {"wasted_asks": "Ask", "missed_holders": "UnitRequest", "evictions": "Eviction"}
"""What is counted, and the type of the records that it is counted from."""
COLUMNS = [
    *("device", "neighbour", "start", "end", "seconds", "cause", "reason", "record"),
    *("repair", "repair_record", *COSTS, "units"),
]


@attrs.define
class Episode:
    """A device was wrong about a neighbour from `start` up to, but not at, `end`."""

    device: int
    neighbour: int
    start: float
    end: float = math.inf
    reasons: list[tuple[float, Reason]] = attrs.Factory(list)
    """Each with the time from which it held."""
    repair: str | None = None
    """None if the trace ends first."""
    repaired_by: Record | None = None
    units: frozenset[str] = frozenset()
    costs: tuple[tuple[str, int], ...] = ()
    """The name of each, and the id of its record."""

    def spans(self) -> Iterator[tuple[float, float, Reason]]:
        """Yield each reason, after the times from and up to which it held."""
        ends = [*(time for time, _ in self.reasons[1:]), self.end]
        return ((time, end, reason) for (time, reason), end in zip(self.reasons, ends, strict=True))

    @property
    def reason(self) -> Reason:
        """The first reason of the cause that held for the longest."""
        if len(self.reasons) == 1:
            return self.reasons[0][1]
        seconds: defaultdict[str, float] = defaultdict(float)
        for start, end, reason in self.spans():
            seconds[reason.cause] += end - start
        return max((reason for _, reason in self.reasons), key=lambda each: seconds[each.cause])


class Watcher:
    """Finds the episodes of some devices, as the lines of a trace go by."""

    def __init__(self, outline: Outline, watched: Iterable[int]) -> None:
        self.unrecorded: set[int] = set()
        """The neighbours that could not be judged."""
        self._trace = outline.trace
        self._views = views = Views(outline, watched)
        self.replay = views.replay
        self._recorded = {d for d in outline.devices if not outline.cache_gap(d)}
        self._announced = self._trace.header["scenario"]["devices"]["discovery"] == "announced"
        self._now = self.replay.now
        self._episodes: list[Episode] = []
        self._open: dict[Pair, Episode] = {}
        self._touched: dict[Pair, tuple[str, Record | None]] = {}
        self._costs: defaultdict[Pair, list[tuple[str, int]]] = defaultdict(list)
        self._expiries: list[tuple[float, Pair]] = []
        views.on_entry = self._on_entry
        for pair, entry in views.entries.items():
            self._on_entry(pair, entry)

    def take(self, line: Any) -> None:
        """Take in the next record or fact."""
        if line["time"] > self._now:
            self._move_on(line["time"])
        self._views.apply(line)
        replay, source = self.replay, line.get("source")
        if line.get("fact") == "Expiry":
            for device in filter(replay.tables.__contains__, line["at"]):
                for other in replay.tables[device]:
                    self._expect_expiry((device, other), self._views.entries[device, other])
                    self._touched[device, other] = "expiry", None
        elif isinstance(source, int):
            if line["event"] == "decision" and line["type"] in ("CacheChanged", "Willingness"):
                for device in filter(replay.tables.__contains__, replay.graph.near(source)):
                    self._touched[device, source] = line["type"], line
            for target in line["targets"]:  # An announcement's fate changes the reason.
                if (target, source) in self._open:
                    self._touched.setdefault((target, source), ("protocol", None))
            if source in replay.tables:
                for cost, other in self._costs_of(line, source):
                    self._costs[source, other].append((cost, line["id"]))

    def finish(self, stop: float = math.inf) -> list[Episode]:
        """Return the episodes in order of their start, once all up to `stop` has been taken in."""
        trace, end = self._trace, self._now
        if trace.end is not None:  # Otherwise the last instant may not be whole.
            end = min(trace.end, stop, stop if trace.coverage.stop is None else trace.coverage.stop)
            self._move_on(math.nextafter(end, math.inf))
        for episode in self._open.values():
            episode.end = end
        # A run may end in the middle of an instant, before its last change is announced.
        return [episode for episode in self._episodes if episode.start < end]

    def _move_on(self, time: float) -> None:
        """Judge the present instant, and each one before `time` at which an entry expires."""
        while self._now < time:
            self.replay.advance(self._now)
            while self._expiries and self._expiries[0][0] <= self._now:
                self._touched.setdefault(heapq.heappop(self._expiries)[1], ("expiry", None))
            for pair in sorted(self._touched.keys() | self._costs.keys()):
                self._judge(pair)
            self._touched.clear()
            self._now = min(time, self._expiries[0][0]) if self._expiries else time

    def _judge(self, pair: Pair) -> None:
        episode, costs = self._open.get(pair), self._costs.pop(pair, None)
        if units := self._errors(*pair):
            if not episode:
                self._open[pair] = episode = Episode(*pair, self._now)
                self._episodes.append(episode)
            reason = self._views.reason(*pair, self._views.errors(*pair))
            if not episode.reasons or episode.reasons[-1][1].words != reason.words:
                episode.reasons.append((self._now, reason))
            episode.units = episode.units | units if episode.units else units
        elif episode:
            episode.end = self._now
            episode.repair, episode.repaired_by = self._touched[pair]
            del self._open[pair]
        if episode and costs:
            episode.costs += tuple(costs)

    def _errors(self, device: int, other: int) -> frozenset[str]:
        if (device, other) not in self._views.entries:
            return frozenset()
        if other not in self._recorded:
            self.unrecorded.add(other)
            return frozenset()
        return self._views.errors(device, other).units

    def _costs_of(self, record: Record, device: int) -> Iterator[tuple[str, int]]:
        """Yield each cost that a device's record is, with the neighbour that it is due to."""
        what, payload, replay = (record["type"], record["event"]), record["payload"], self.replay
        if what == ("Eviction", "decision"):
            yield from (("evictions", n) for n in replay.tables[device] if self._errors(device, n))
        elif what == ("Ask", "send") and self._announced:
            other, unit = payload.get("holder"), payload.get("unit")
            if unit in self._errors(device, other) and not replay.serves(other, unit):
                yield "wasted_asks", other
        elif what == ("UnitRequest", "deliver") and self._announced:
            unit = payload["unit"]
            for other in () if unit in replay.caches[device] else replay.tables[device]:
                if replay.serves(other, unit) and unit in self._errors(device, other):
                    yield "missed_holders", other

    def _on_entry(self, pair: Pair, entry: CacheState | None) -> None:
        record = self.replay.latest
        if entry is None:
            self._touched[pair] = "out_of_range", None
        elif record and record["time"] == self._now and _brings_news(record, *pair):
            self._touched[pair] = record["type"], record
        else:
            self._touched[pair] = "protocol", None
        self._expect_expiry(pair, entry)

    def _expect_expiry(self, pair: Pair, entry: CacheState | None) -> None:
        expiry = self.replay.tables[pair[0]].expiry
        if entry and expiry is not None and (due := entry.time + expiry) < math.inf:
            while not entry.time < due - expiry:  # The table's own test, to the last bit.
                due = math.nextafter(due, math.inf)
            heapq.heappush(self._expiries, (due, pair))


def _brings_news(record: Record, device: int, other: int) -> bool:
    """Return whether a record is one by which a device may have learnt of a neighbour."""
    if record["type"] in ("Gone", "TimedOut"):
        return True
    return (
        record["event"] == "deliver" and record["source"] == other and device in record["targets"]
    )


@attrs.frozen
class Staleness:
    """Some episodes of a trace."""

    episodes: list[Episode]
    counted: list[str]
    """The costs whose records the trace has."""

    def rows(self) -> Iterator[dict[str, Any]]:
        """Yield an object for each episode."""
        for episode in self.episodes:
            (cause, words, record), repaired_by = episode.reason, episode.repaired_by
            values = (
                *(episode.device, episode.neighbour, episode.start, episode.end),
                *(episode.end - episode.start, cause, words, record and record["id"]),
                *(episode.repair, repaired_by and repaired_by["id"]),
                *self._costs([episode]).values(),
                sorted(episode.units),
            )
            yield dict(zip(COLUMNS, values, strict=True))

    def totals(self) -> list[dict[str, Any]]:
        """Return an object for each cause, the one that cost the most time first."""
        by_cause = defaultdict(list)
        for episode in self.episodes:
            by_cause[episode.reason.cause].append(episode)
        totals = (self._total(cause, episodes) for cause, episodes in by_cause.items())
        return sorted(totals, key=lambda total: -total["seconds"])

    def lines(self, totals_only: bool) -> Iterator[str]:
        """Yield the answer as text."""
        if not self.episodes:
            yield "No device was wrong about a neighbour, within these filters."
            return
        if not totals_only:
            names = ["device", "neighbour", "start", "end", "seconds", *COSTS, "reason", "repair"]
            rows = (row | {"repair": _repair(row)} for row in self.rows())
            yield from [*_table(names, rows, right=range(len(names) - 2)), ""]
        totals = [*self.totals(), self._total("all", self.episodes)]
        yield from _table(list(totals[0]), totals, right=range(1, len(totals[0])))

    def _total(self, cause: str, episodes: Sequence[Episode]) -> dict[str, Any]:
        seconds = [episode.end - episode.start for episode in episodes]
        times = {"episodes": len(episodes), "seconds": math.fsum(seconds), "longest": max(seconds)}
        return {"cause": cause, **times, **self._costs(episodes)}

    def _costs(self, episodes: Iterable[Episode]) -> dict[str, int | None]:
        """Count each record once, however many neighbours its device was wrong about."""
        names = [name for name, _ in {cost for episode in episodes for cost in episode.costs}]
        return {name: names.count(name) if name in self.counted else None for name in COSTS}


def stale(trace: Trace, selection: Selection) -> Staleness:
    """Find the episodes of the selected devices, or of all, in one reading of the trace."""
    outline = outline_of(trace)
    watcher = Watcher(outline, _watched(outline, selection.devices))
    for line in trace.with_facts():
        watcher.take(line)
    episodes = [episode for episode in watcher.finish() if _selected(episode, selection)]
    trace.require_time(selection.start)
    if count := len(watcher.unrecorded):
        message = f"The caches of {count} neighbours were not recorded, so they are not judged."
        warnings.warn(message, D2DSimWarning, stacklevel=3)
    return Staleness(episodes, [name for name in COSTS if trace.coverage.has_type(COSTS[name])])


def _watched(outline: Outline, named: Sequence[Any]) -> list[int]:
    for device in named:
        outline.profile(device)
        if not isinstance(device, int):
            raise InputError("a base station has no neighbours", hint="Give a device's number.")
    listening = list(filter(outline.listens, named or outline.devices))
    if not listening:
        problem = f"no device {'of these ' * bool(named)}runs signaling, so none has a view"
        raise InputError(problem, hint="Pick a run with a cooperative policy or a protocol.")
    gaps = {device: outline.table_gap(device) or outline.cache_gap(device) for device in listening}
    if (gap := next(filter(None, gaps.values()), None)) and (named or all(gaps.values())):
        raise gap
    return [device for device in listening if not gaps[device]]


def _selected(episode: Episode, selection: Selection) -> bool:
    """Return whether an episode overlaps the times, and its units and records pass the filters."""
    if episode.start > selection.stop or (episode.repair and episode.end <= selection.start):
        return False
    names, events = selection.names, selection.events
    if names and not any(is_named(unit, name) for unit in episode.units for name in names):
        return False
    records = filter(None, [episode.repaired_by, *(each.record for _, each in episode.reasons)])
    return not (selection.types or events) or any(
        selection.has_type(record["type"]) and (not events or record["event"] in events)
        for record in records
    )


def _repair(row: dict[str, Any]) -> str:
    words = log.text(row["repair"]) if row["repair"] else "none yet"
    return f"{words} #{row['repair_record']}" if row["repair_record"] else words


def _table(names: list[str], rows: Iterable[dict[str, Any]], right: Iterable[int]) -> list[str]:
    def cell(value: Any) -> str:
        return f"{value:.3f}" if isinstance(value, float) else "-" if value is None else str(value)

    cells = [[cell(row[name]) for name in names] for row in rows]
    return log.table([[name.replace("_", " ") for name in names], *cells], right)
