"""The state of a D2D network, rebuilt from its trace.

Tables and the proximity graph are the simulation's own classes, fed with records in place of
messages, so what they accept, forget and count as in range has one definition.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from d2dsim import InputError, Simulation
from d2dsim.modules import (
    CacheDelta,
    CacheState,
    NeighbourTable,
    ProximityGraph,
    Snapshot,
    Square,
    Unit,
)
from d2dsim.modules.content.unit import KnownPopularity
from d2dsim.tracing.reader import Address, Record, Trace

_SILENT = "none"
_KNOWN_PROTOCOLS = (_SILENT, "broadcast", "lockdown")


@attrs.frozen
class Profile:
    """What the header says of one device or base station."""

    policy: Any
    signaling: Mapping[str, Any]
    """The protocol's `type` and parameters."""
    willing: bool = True

    @property
    def listens(self) -> bool:
        """Whether it keeps a neighbour table."""
        return bool(self.signaling["type"] != _SILENT)


class Outline:
    """The network in a trace's header, and what the trace's filter lets us know of it."""

    def __init__(self, trace: Trace) -> None:
        self._trace = trace
        self._scenario = trace.header["scenario"]
        self.network: dict[str, Any] = trace.header["network"]
        if "positions" not in self.network:
            problem = f"is of a '{self._scenario['network']}' network, which has no D2D caches"
            raise InputError(problem, file=trace.path, hint="--chain explains any record.")
        self.devices = range(len(self.network["positions"]))
        self.stations = [f"base_station[{n}]" for n in range(len(self.network["stations"]))]
        self._unwilling = frozenset(self.network["unwilling"])
        shared = self._scenario["devices"]
        sections = [shared, *shared["groups"].values()]
        # A module in a device may take it out of the network.
        moved = (each.get("mobility") or each.get("modules") for each in sections)
        self._mobile = self._scenario["mobility"] is not None or any(moved)
        self._protocols = [_protocol(each["signaling"] or shared["signaling"]) for each in sections]

    def profile(self, address: Address) -> Profile:
        """Return the policy and protocol of a device or a base station."""
        if address in self.stations:
            section, tiers = self._scenario["base_station"], self.network.get("tiers")
            if tiers and (name := tiers[self.stations.index(address)].partition(".tiers.")[2]):
                section = section["tiers"][name]
            return Profile(section["cache"]["policy"], {"type": _SILENT})
        if not isinstance(address, int) or address not in self.devices:
            hint = f"Choose from: {', '.join([f'0 to {len(self.devices) - 1}', *self.stations])}."
            raise InputError(f"the run has no device {address}", hint=hint)
        shared = self._scenario["devices"]
        group = shared["groups"].get(self.network["groups"][address], shared)
        return Profile(
            group["cache"]["policy"] or shared["cache"]["policy"],
            _protocol(group["signaling"] or shared["signaling"]),
            address not in self._unwilling,
        )

    def cache_gap(self, address: Address) -> InputError | None:
        """Return why a cache cannot be rebuilt, if it cannot."""
        return self._gap([address], ["CacheChanged"])

    def position_gap(self) -> InputError | None:
        """Return why it is not known where devices are, if it is not."""
        return self._gap(["mobility"], ["Snapshot"]) if self._mobile else None

    def table_gap(self, device: int) -> InputError | None:
        """Return why a device's neighbour table cannot be rebuilt, if it cannot."""
        if not self.profile(device).listens:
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
        """Return why the locks on a device's units cannot be rebuilt, if they cannot."""
        if self.profile(device).signaling["type"] in (_SILENT, "broadcast"):
            return None
        return self._foreign() or self._gap([device], ["CacheChanged", "LockDown", "LockHonoured"])

    def _foreign(self) -> InputError | None:
        # One such group is enough: its messages may be subclasses that the others take in.
        names = [p["type"] for p in self._protocols if p["type"] not in _KNOWN_PROTOCOLS]
        if not names:
            return None
        problem = f"does not record what the protocol '{names[0]}' does to neighbour tables"
        hint = "Only the built-in protocols can be replayed. --device lists what a device received."
        return InputError(problem, file=self._trace.path, hint=hint)

    def _gap(self, addresses: Iterable[Address], types: Iterable[str]) -> InputError | None:
        coverage = self._trace.coverage
        missing = [
            *([f"what happened before {coverage.start:g} s"] if coverage.start else []),
            *(f"{name} records" for name in types if not coverage.has_type(name)),
            *(f"all that {title(a)} did" for a in addresses if not coverage.has_device(a)),
        ]
        return self._trace.lacks(" or ".join(missing)) if missing else None


class Replay:
    """Caches, locks, positions and the `watched` devices' tables, as of the last record applied.

    What `Outline` reports a gap for is incomplete here, and must not be shown.
    """

    def __init__(self, outline: Outline, watched: Iterable[int]) -> None:
        network = outline.network
        self._count = len(outline.devices)
        self._clock = Simulation()
        self._units: dict[str, Unit] = {}
        self._move: Record | None = None
        self._locking = {
            device
            for device in outline.devices
            if outline.profile(device).signaling["type"] == "lockdown"
        }
        self.applied = 0
        """The id of the last record."""
        self.caches: defaultdict[Address, list[str]] = defaultdict(list)
        """The units of each cache, the longest cached first."""
        self.locks: defaultdict[Address, dict[str, Record]] = defaultdict(dict)
        """Each device's locked units, with the delivery that last locked each."""
        self.graph = ProximityGraph(
            self._snapshot(network),
            Square(network["wrap"] or 0.0, wrap=bool(network["wrap"])),
            network["range"],
            edges=network["edges"],
        )
        self.tables: dict[int, NeighbourTable] = {}
        """The table of each watched device that keeps one."""
        self.on_belief: Callable[[int, Iterable[int]], None] = lambda device, neighbours: None
        """Hears of a device whose entries for these neighbours may have changed."""
        for device in watched:
            if outline.profile(device).listens:
                self.tables[device] = table = NeighbourTable(self._clock)
                table.expiry = network["expiry"][device]
                table._follow(self.graph.near(device))

    def apply(self, record: Record) -> None:
        """Take in the next record."""
        kind, payload = record["type"], record["payload"]
        delivered = record["event"] == "deliver"
        # News of a move joins the event queue, behind the messages that were sent before it.
        if self._move and (
            record["time"] > self._move["time"]
            or (delivered and (record["cause"] or 0) > self._move["id"])
        ):
            self._follow_move()
        self._clock.now, self.applied = record["time"], record["id"]
        if delivered:
            self._deliver(record)
        elif record["event"] == "decision" and kind == "CacheChanged":
            cache = self.caches[record["source"]]
            cache[:] = [unit for unit in cache if unit not in payload["removed"]] + payload["added"]
            for unit in payload["removed"]:
                self.locks[record["source"]].pop(unit, None)
        elif record["event"] == "decision" and kind == "LockHonoured":
            self.locks[record["source"]].pop(payload["unit"], None)

    def advance(self, time: float) -> None:
        """Move on to a time up to which every record has been applied."""
        if self._move:
            self._follow_move()
        self._clock.now = time

    def _deliver(self, record: Record) -> None:
        kind, payload, targets = record["type"], record["payload"], record["targets"]
        if kind == "Snapshot":
            self.advance(record["time"])
            self._move = record if self.graph._move(self._snapshot(payload)) else None
        elif kind == "LockDown":
            for device in self._locking.intersection(targets):
                if payload["unit"] in self.caches[device]:
                    self.locks[device][payload["unit"]] = record
        elif kind in ("CacheState", "CacheDelta", "Gone"):
            hearers = [d for d in targets if isinstance(d, int) and d in self.tables]
            if hearers:
                hear = self._hearing(kind, payload)
                about = [payload["holder" if kind == "Gone" else "sender"]]
                for device in hearers:
                    hear(self.tables[device])
                    self.on_belief(device, about)

    def _hearing(self, kind: str, payload: Mapping[str, Any]) -> Callable[[NeighbourTable], None]:
        """Return what a message does to the table of a device that receives it."""
        if kind == "Gone":
            return lambda table: table.retract(payload["holder"], self._unit(payload["unit"]))
        head = payload["sender"], payload["sequence"], payload["time"]
        if kind == "CacheState":
            state = CacheState(*head, tuple(map(self._unit, payload["units"])))
            return lambda table: table.update(state)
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

    def _follow_move(self) -> None:
        self._move = None
        for device, table in self.tables.items():
            before, near = set(table), self.graph.near(device)
            table._follow(near)
            self.on_belief(device, before.symmetric_difference(near))

    def _snapshot(self, fields: Mapping[str, Any]) -> Snapshot:
        present = np.ones(self._count, dtype=bool)
        present[fields["absent"]] = False
        return Snapshot(0.0, np.array(fields["positions"], dtype=float).reshape(-1, 2), present)

    def _unit(self, name: str) -> Unit:
        """Return the one object for a unit's name. A table needs no size or popularity."""
        if name not in self._units:
            content, chunk, layer = map(int, name.split("."))
            number, unknown = len(self._units), KnownPopularity(())
            self._units[name] = Unit(number, content, chunk, layer, 0, 0.0, unknown)
        return self._units[name]


def _protocol(setting: str | Mapping[str, Any]) -> Mapping[str, Any]:
    return {"type": setting} if isinstance(setting, str) else setting


def title(address: Address) -> str:
    """Name a module in a sentence."""
    return f"device {address}" if isinstance(address, int) else address
