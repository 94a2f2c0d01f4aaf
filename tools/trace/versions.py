"""Opening a trace of any version.

Version 1 has no facts, so its tables and locks are inferred from the messages of the two protocols
that were built in when it was written.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from d2dsim import InputError
from d2dsim.modules import CacheDelta, CacheState, NeighbourTable, Unit
from d2dsim.tools.trace.outline import Outline, protocol_of
from d2dsim.tools.trace.rebuild import Replay
from d2dsim.tracing import Record, Trace


def outline_of(trace: Trace) -> Outline:
    """Return the network of a trace."""
    return _Outline1(trace) if trace.header["version"] == 1 else Outline(trace)


def replay_of(outline: Outline, watched: Iterable[int]) -> Replay:
    """Return a replay that is at the beginning of the trace."""
    return (_Replay1 if isinstance(outline, _Outline1) else Replay)(outline, watched)


class _Outline1(Outline):
    def __init__(self, trace: Trace) -> None:
        super().__init__(trace)
        shared = self._scenario["devices"]
        sections = [shared, *shared["groups"].values()]
        self._protocols = [protocol_of(s["signaling"] or shared["signaling"]) for s in sections]
        self.types = [self.profile(device).signaling["type"] for device in self.devices]
        self._listening = frozenset(d for d in self.devices if self.types[d] != "none")

    def table_gap(self, device: int) -> InputError | None:
        if device not in self._listening:
            return None
        types = ["CacheState"]
        if any(protocol.get("deltas") for protocol in self._protocols):
            types.append("CacheDelta")
        if self._scenario["devices"]["discovery"] == "announced":
            types.append("Gone")
        if self._mobile:
            types.append("Delivery")  # It tells whether a move or an eviction came first.
        return self._foreign() or self.position_gap() or self._gap([device], types)

    def lock_gap(self, device: int) -> InputError | None:
        if self.types[device] in ("none", "broadcast"):
            return None
        return self._foreign() or self._gap([device], ["CacheChanged", "LockDown", "LockHonoured"])

    def _steerable(self) -> bool:
        return False

    def _foreign(self) -> InputError | None:
        # One such group is enough: its messages may be subclasses that the others take in.
        known = ("none", "broadcast", "lockdown")
        if not (names := [p["type"] for p in self._protocols if p["type"] not in known]):
            return None
        problem = f"does not record what the protocol '{names[0]}' does to neighbour tables"
        hint = "It has format version 1. Trace the run again."
        return InputError(problem, file=self.trace.path, hint=hint)


class _Replay1(Replay):
    def __init__(self, outline: Outline, watched: Iterable[int]) -> None:
        super().__init__(outline, watched)
        self._move: Record | None = None
        types = {device: outline.profile(device).signaling["type"] for device in outline.devices}
        self._locking = {device for device, kind in types.items() if kind == "lockdown"}
        for device, table in self.tables.items():
            table.expiry = outline.network["expiry"][device]

    def apply(self, line: Any) -> None:
        # News of a move joins the event queue, behind the messages that were sent before it.
        if (move := self._move) and (
            line["time"] > move["time"]
            or (line["event"] == "deliver" and (line["cause"] or 0) > move["id"])
        ):
            self._follow_move()
        super().apply(line)

    def advance(self, time: float) -> None:
        self._follow_move()
        super().advance(time)

    def _follow_move(self) -> None:
        if self._move:
            self._move = None
            self._follow(self.tables)

    def _take(self, record: Record) -> None:
        kind, payload, source = record["type"], record["payload"], record["source"]
        if record["event"] == "deliver":
            self._deliver(record)
        elif record["event"] == "decision" and kind in ("CacheChanged", "LockHonoured"):
            for unit in payload.get("removed", [payload.get("unit")]):
                self.locks[source].pop(unit, None)
            super()._take(record)
            self.on_cache([source])

    def _deliver(self, record: Record) -> None:
        kind, payload, targets = record["type"], record["payload"], record["targets"]
        if kind == "Snapshot":
            self._follow_move()
            self._move = record if self.graph.move(self._snapshot(payload)) else None
        elif kind == "LockDown":
            for device in self._locking.intersection(targets):
                if payload["unit"] in self.caches[device]:
                    self.locks[device][payload["unit"]] = record
            self.on_cache(targets)
        elif kind in ("CacheState", "CacheDelta", "Gone") and self.tables.keys() & targets:
            hear = self._hearing(kind, payload)
            for device in (d for d in targets if isinstance(d, int) and d in self.tables):
                hear(self.tables[device])
                self._tell(device, [payload["holder" if kind == "Gone" else "sender"]])

    def _hearing(self, kind: str, payload: Mapping[str, Any]) -> Callable[[NeighbourTable], None]:
        """Return what a message does to the table of a device that receives it."""
        if kind == "Gone":
            return lambda table: table.retract(payload["holder"], self._unit(payload["unit"]))
        if kind == "CacheState":
            state = self._state(payload)
            return lambda table: table.update(state)
        head = payload["sender"], payload["sequence"], payload["time"]
        added, removed = (tuple(map(self._unit, payload[key])) for key in ("added", "removed"))
        delta = CacheDelta(*head, added, removed, payload["first"] and self._unit(payload["first"]))
        results: dict[tuple[Unit, ...], CacheState] = {}  # Most receivers knew the same.

        def hear(table: NeighbourTable) -> None:
            known = table.state(delta.sender)
            if known and delta.sequence == known.sequence + 1:
                if known.units not in results:
                    results[known.units] = delta.applied_to(known)
                table.update(results[known.units])

        return hear
