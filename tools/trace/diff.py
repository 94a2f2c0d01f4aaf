"""Where do two runs with the same seed part, and how far apart do their caches get?"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import attrs

from d2dsim import InputError
from d2dsim.quantities import parse_quantity
from d2dsim.studies import run_name
from d2dsim.tools.trace.belief import belief
from d2dsim.tools.trace.versions import outline_of, replay_of
from d2dsim.tools.trace.why import why
from d2dsim.tracing import Address, Record, Trace, log

_COMPARED = {
    ("CacheChanged", "decision"): ("added", "removed"),
    ("Refusal", "decision"): ("unit",),
    ("Delivery", "deliver"): ("unit", "mode"),
    ("Failure", "deliver"): ("unit", "reason"),
}
"""What any two runs have, whatever their signaling, and the parts of its payload that count."""
_LOOKS = 10


@attrs.frozen
class Side:
    """What one run did at the moment at which they part."""

    run: str
    record: Record | None
    """None if it did nothing of the kind then."""
    explanation: list[str]


@attrs.frozen
class Difference:
    """Two runs, from the moment at which they part."""

    time: float | None
    """None if they never do."""
    sides: list[Side]
    drift: list[dict[str, Any]]

    def rows(self) -> Iterator[dict[str, Any]]:
        """Yield the whole answer as one object."""
        yield attrs.asdict(self)

    def lines(self) -> Iterator[str]:
        """Yield the answer as text."""
        if self.time is None:
            yield "The runs never part: they cache and serve the same units at the same times."
            return
        yield f"The runs are the same until {self.time:g} s."
        for letter, side in zip("AB", self.sides, strict=True):
            yield from ["", f"{letter}: {side.run}", *side.explanation]
        names = [
            "time",
            "caches that differ",
            "units in one only",
            "distinct in A",
            "distinct in B",
        ]
        rows = [
            [f"{time:g} s", f"{caches:.1%}", f"{units:.1%}", str(first), str(second)]
            for time, caches, units, first, second in (row.values() for row in self.drift)
        ]
        yield from ["", "How the caches drift apart:", *log.table([names, *rows], right=range(5))]


def diff(first: Trace, second: Trace) -> Difference:
    """Find the first caching decision or outcome that two runs do not share."""
    _require_comparable(first, second)
    for pair in itertools.zip_longest(_compared(first), _compared(second)):
        if _gist(pair[0]) != _gist(pair[1]):
            break
    else:
        return Difference(None, [], [])
    lead: Record = min(filter(None, pair), key=lambda record: record["time"])
    for trace in (first, second):
        trace.require_time(lead["time"])
    sides = [_side(trace, own, lead) for trace, own in zip((first, second), pair, strict=True)]
    return Difference(lead["time"], sides, _drift(first, second, lead["time"]))


def _require_comparable(first: Trace, second: Trace) -> None:
    for trace in (first, second):
        coverage, outline = trace.coverage, outline_of(trace)
        if coverage.types or coverage.devices or outline.cache_gap(0):
            raise trace.lacks("all that a comparison needs")
    facts: dict[str, Callable[[Trace], object]] = {
        "seed": lambda trace: (trace.header["scenario"]["seed"], trace.header["replication"]),
        "devices": lambda trace: trace.header["network"]["positions"],
        "first moment": lambda trace: trace.coverage.start,
    }
    for name, fact in facts.items():
        if fact(first) != fact(second):
            hint = "Pick two points of one study that have the same topology and seed."
            raise InputError(f"the two runs do not have the same {name}", hint=hint)


def _compared(trace: Trace) -> Iterator[Record]:
    return (record for record in trace if (record["type"], record["event"]) in _COMPARED)


def _gist(record: Record | None) -> object:
    if record is None:
        return None
    parts = [record["payload"][key] for key in _COMPARED[record["type"], record["event"]]]
    return record["time"], record["type"], record["source"], record["targets"], parts


def _side(trace: Trace, record: Record | None, lead: Record) -> Side:
    time, device = lead["time"], (lead["targets"] or [lead["source"]])[0]
    if record is None or record["time"] > time:
        record, lines = None, [f"Nothing is cached or served at {time:g} s."]
    else:
        device = (record["targets"] or [record["source"]])[0]
        lines = [log.HEADING, log.line(record)]
    if record and (removed := record["payload"].get("removed")):
        lines = [*why(trace, device, removed[0], time, time)[0].verdict()]
    elif isinstance(device, int) and not outline_of(trace).table_gap(device):
        lines += [
            "",
            *belief(trace, device, max(trace.coverage.start, math.nextafter(time, 0))).lines(),
        ]
    return Side(run_name(trace), record, lines)


def _drift(first: Trace, second: Trace, parting: float) -> list[dict[str, Any]]:
    end = max(parting, min(_end(first), _end(second)))
    times = dict.fromkeys(parting + (end - parting) * step / _LOOKS for step in range(_LOOKS + 1))
    rows = []
    for time, a, b in zip(times, _caches(first, [*times]), _caches(second, [*times]), strict=True):
        pairs = list(zip(a, b, strict=True))
        rows.append(
            {
                "time": time,
                "caches_that_differ": sum(x != y for x, y in pairs) / len(pairs),
                "units_in_one_only": sum(len(x ^ y) for x, y in pairs)
                / max(1, sum(map(len, a + b))),
                "distinct_a": len(set().union(*a)),
                "distinct_b": len(set().union(*b)),
            }
        )
    return rows


def _end(trace: Trace) -> float:
    for _ in trace:
        pass
    duration = parse_quantity(trace.header["scenario"]["duration"], "s")
    return min(trace.end or trace.last_time, trace.coverage.stop or math.inf, duration)


def _caches(trace: Trace, times: list[float]) -> Iterator[list[set[str]]]:
    """Yield the units of every cache at each of these times."""
    outline = outline_of(trace)
    replay = replay_of(outline, [])
    nodes: list[Address] = [*outline.devices, *outline.stations]
    changes = (record for record in trace if record["type"] == "CacheChanged")
    change = next(changes, None)
    for time in times:
        while change and change["time"] <= time:
            replay.apply(change)
            change = next(changes, None)
        yield [set(replay.caches[node]) for node in nodes]
