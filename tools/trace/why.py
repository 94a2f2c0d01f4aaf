"""Why did a cache give up a unit?"""

import math
from collections.abc import Iterator
from typing import Any

import attrs

from d2dsim import InputError
from d2dsim.names import label
from d2dsim.tools.trace.outline import Outline, title
from d2dsim.tools.trace.rebuild import Replay
from d2dsim.tools.trace.versions import outline_of, replay_of
from d2dsim.tracing import Address, Record, Trace, causes, is_named, log

_LONGEST_CHAIN = 8
_PLACES_SHOWN = 12


@attrs.frozen
class Candidate:
    """A cached unit when room had to be made. None stands for what the trace does not tell."""

    unit: str
    evicted: bool
    locked: bool
    lock: Record | None
    """The delivery that locked it."""
    believed_holders: list[tuple[int, float]] | None
    """Neighbours and their distances, nearest first."""
    true_holders: list[tuple[int, float]] | None


@attrs.define
class Removal:
    """One time that a unit left a cache."""

    time: float
    device: Address
    unit: str
    reason: str
    """`evicted`, `expired` at the end of its time to live, or `dropped` by an action."""
    id: int
    """Of the record that says so."""
    policy: str
    incoming: str | None = None
    order: list[Candidate] = attrs.Factory(list)
    chain: list[Record] = attrs.Factory(list)

    def row(self) -> dict[str, Any]:
        """Return the answer as an object."""
        return attrs.asdict(self)

    def lines(self) -> Iterator[str]:
        """Yield the answer as text."""
        yield from self.verdict()
        if self.reason != "evicted":
            return
        yield ""
        if len(self.chain) > _LONGEST_CHAIN:
            yield f"The last of its causes (--chain {self.id} shows all):"
        else:
            yield "Its causes:"
        yield from [log.HEADING, *map(log.line, self.chain[-_LONGEST_CHAIN:])]

    def verdict(self) -> Iterator[str]:
        """Yield that text without the chain of causes."""
        opening = f"At {self.time:g} s {title(self.device)}"
        if self.reason != "evicted":
            cause = "its time to live was over" if self.reason == "expired" else "it was told to"
            yield f"{opening} dropped {self.unit} (#{self.id}): {cause}."
            return
        yield f"{opening} evicted {self.unit} (#{self.id}) to make room for {self.incoming}."
        yield from [*self._ranking(), "", *self._order_table()]

    def _ranking(self) -> Iterator[str]:
        place = [candidate.unit for candidate in self.order].index(self.unit)
        yield f"Its policy, {self.policy}, had that unit in place {place + 1} of {len(self.order)}."
        for ahead in self.order[:place]:
            if ahead.evicted:
                yield f"{ahead.unit} went too, and did not free enough room."
            else:
                yield f"{ahead.unit} was spared: {_lock(ahead) or 'the protocol moved it back'}."
        if self.order[place].locked:
            yield f"The unit was {_lock(self.order[place])}, and room had to be made all the same."

    def _order_table(self) -> list[str]:
        last = max(place for place, candidate in enumerate(self.order) if candidate.evicted)
        shown = self.order[: max(_PLACES_SHOWN, last + 1)]
        columns = {
            "place": [str(place + 1) for place in range(len(shown))],
            "unit": [candidate.unit for candidate in shown],
            "fate": ["evicted" if candidate.evicted else "kept" for candidate in shown],
            "lock": ["locked" if candidate.locked else "" for candidate in shown],
            "believed holders": [
                holders_in_words(candidate.believed_holders) for candidate in shown
            ],
            "true holders": [holders_in_words(candidate.true_holders) for candidate in shown],
        }
        kept = [[name, *cells] for name, cells in columns.items() if any(cells)]
        rest = [f"  and {more} more"] if (more := len(self.order) - len(shown)) else []
        return log.table(list(zip(*kept, strict=True)), right=[0]) + rest


def why(
    trace: Trace, device: Address, unit: str, start: float = 0.0, stop: float = math.inf
) -> list[Removal]:
    """Explain each time, within the bounds, that a unit left a cache."""
    outline = outline_of(trace)
    policy = label(outline.profile(device).policy)
    if not trace.coverage.has_device(device):
        raise trace.lacks(f"all that {title(device)} did")
    if not trace.coverage.has_type("Eviction"):
        raise trace.lacks("Eviction records")
    watched = [device] if isinstance(device, int) and not outline.table_gap(device) else []
    replay, removals = replay_of(outline, watched), []
    for record in trace.with_facts():
        if record["time"] > stop:
            break
        replay.apply(record)
        if (
            record.get("source") != device
            or record["event"] != "decision"
            or record["time"] < start
        ):
            continue
        payload, gone, reason = record["payload"], [], "evicted"
        if record["type"] == "Eviction":
            gone = payload["victims"]
        elif record["type"] == "CacheChanged" and not payload["added"]:
            gone, reason = payload["removed"], "dropped" if payload.get("dropped") else "expired"
        for name in (name for name in gone if is_named(name, unit)):
            removal = Removal(record["time"], device, name, reason, record["id"], policy)
            if reason == "evicted":
                removal.incoming = payload["incoming"]
                removal.order = _candidates(record, outline, replay)
            removals.append(removal)
    if removals:
        chains = causes(trace, {removal.id for removal in removals})
        for removal in removals:
            removal.chain = chains[removal.id]
    else:
        require_whole(trace, start, stop, "eviction")
    return removals


def require_whole(trace: Trace, start: float, stop: float, what: str) -> None:
    """Refuse to say that nothing happened where records may be missing."""
    coverage = trace.coverage
    if trace.cut_short:
        problem = f"has no such {what} before it is cut short, at {trace.last_time:g} s"
        raise InputError(problem, file=trace.path)
    if start < coverage.start or (coverage.stop is not None and stop > coverage.stop):
        hint = (
            f"It was recorded with a filter ({coverage}). Stay within it with --start and --stop."
        )
        raise InputError(f"has no such {what} in the time it covers", file=trace.path, hint=hint)


def _candidates(eviction: Record, outline: Outline, replay: Replay) -> list[Candidate]:
    device, payload = eviction["source"], eviction["payload"]
    view = near = None
    locks: dict[str, Record | None] = {}
    if isinstance(device, int):
        view = replay.tables.get(device)
        locks = {} if outline.lock_gap(device) else replay.locks[device]
        near = replay.graph.near(device)
        if outline.position_gap() or any(map(outline.cache_gap, near)):
            near = None
    believed = None
    if view is not None:
        believed = {(n, view.distance(n)): [u.payload() for u in view.units(n)] for n in view}
    true = None
    if near is not None:
        true = {(n, far): replay.caches[n] for n, far in near.items() if n not in replay.unwilling}
    return [
        Candidate(
            unit,
            unit in payload["victims"],
            unit in payload["locks"],
            locks.get(unit),
            None if believed is None else [n for n, held in believed.items() if unit in held],
            None if true is None else [n for n, held in true.items() if unit in held],
        )
        for unit in payload["order"]
    ]


def _lock(candidate: Candidate) -> str:
    if lock := candidate.lock:
        return f"locked down by device {lock['source']} at {lock['time']:g} s (#{lock['id']})"
    return "locked down" if candidate.locked else ""


def holders_in_words(holders: list[tuple[int, float]] | None) -> str:
    """Name the nearest of some holders, and count the rest."""
    if not holders:
        return "" if holders is None else "none"
    (nearest, distance), more = holders[0], len(holders) - 1
    return f"device {nearest} at {distance:.1f} m" + (f", {more} more" if more else "")
