"""The state of a D2D network, rebuilt from the records and facts of its trace.

Tables and the proximity graph are the simulation's own classes, so what they forget and count as in
range has one definition. No protocol is known here.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from d2dsim import Simulation
from d2dsim.modules import CacheState, Snapshot, Square, Unit
from d2dsim.modules.caching import LoneTable
from d2dsim.modules.content import KnownPopularity
from d2dsim.modules.space import MovingGraph
from d2dsim.tools.trace.outline import Outline
from d2dsim.tracing import Address, Fact, Record


class Replay:
    """Caches, locks, positions and the `watched` devices' tables, as of the last line applied.

    What `Outline` reports a gap for is incomplete here, and must not be shown.
    """

    def __init__(self, outline: Outline, watched: Iterable[int]) -> None:
        network = outline.network
        self._outline = outline
        self._clock = Simulation()
        self._units: dict[str, Unit] = {}
        self._last: Record | None = None
        self.latest: Record | None = None
        """The last record that was not a logged line."""
        self.applied = 0
        """The id of the last record or, after a fact of a later time, of the next."""
        self.caches: defaultdict[Address, list[str]] = defaultdict(list)
        """The units of each cache, the longest cached first."""
        self.removals: dict[tuple[Address, str], tuple[float, int]] = {}
        """When each cache last lost each unit, and the id of that record."""
        self.locks: defaultdict[Address, dict[str, Record | None]] = defaultdict(dict)
        """Each device's locked units, with the delivery that locked each, if one did."""
        self.unwilling = set(network["unwilling"])
        self.away = {f"base_station[{number}]" for number in network.get("away", ())}
        """The base stations that have left."""
        self.announcements = {"CacheState", "CacheDelta"}
        """The types of message that have been seen to change a table."""
        self.graph = MovingGraph(
            self._snapshot(network),
            Square(network["wrap"] or 0.0, wrap=bool(network["wrap"])),
            network["range"],
            edges=network["edges"],
        )
        self.tables: dict[int, LoneTable] = {}
        """The table of each watched device that keeps one."""
        self.on_belief: list[Callable[[int, Iterable[int]], None]] = []
        """Each hears of a device whose entries for these neighbours may have changed."""
        self.on_cache: Callable[[Iterable[Address]], None] = lambda addresses: None
        """Hears of the nodes whose units or locks may have changed."""
        for device in watched:
            if outline.profile(device).listens:
                self.tables[device] = table = LoneTable(self._clock)
                table.follow(self.graph.near(device))
        if "state" in network:
            self._restore(network["state"])

    @property
    def now(self) -> float:
        """The time that it has reached."""
        return self._clock.now

    def apply(self, line: Any) -> None:
        """Take in the next `Record` or `Fact`."""
        self._clock.now = line["time"]
        if "fact" in line:
            self._learn(line)
        else:
            self.applied, self._last = line["id"], line
            self.latest = self.latest if line["type"] == "Log" else line
            self._take(line)

    def advance(self, time: float) -> None:
        """Move on to a time up to which every line has been applied."""
        self._clock.now = time

    def serves(self, device: int, unit: str) -> bool:
        """Return whether a device holds a unit, and is willing to send it."""
        return unit in self.caches[device] and device not in self.unwilling

    def false_positives(self, state: CacheState) -> list[str]:
        """Return the units of a belief that its neighbour has not held since it was announced."""
        sender, outline = state.sender, self._outline
        if state.time < outline.trace.coverage.start or outline.cache_gap(sender):
            return []
        absent = (name for unit in state.units if (name := str(unit)) not in self.caches[sender])
        return [u for u in absent if self.removals.get((sender, u), (-math.inf,))[0] < state.time]

    def _take(self, record: Record) -> None:
        kind, payload, source = record["type"], record["payload"], record["source"]
        if record["event"] == "deliver" and kind == "Snapshot":
            self.graph.move(self._snapshot(payload))
        elif record["event"] == "decision" and kind == "CacheChanged":
            cache = self.caches[source]
            cache[:] = [unit for unit in cache if unit not in payload["removed"]] + payload["added"]
            for unit in payload["removed"]:
                self.removals[source, unit] = record["time"], record["id"]
            self.on_cache([source])
        elif record["event"] == "decision" and kind == "Willingness":
            (self.unwilling.discard if payload["willing"] else self.unwilling.add)(source)
        elif record["event"] == "decision" and kind == "StationAway":
            (self.away.add if payload["away"] else self.away.discard)(str(source))

    def _learn(self, fact: Fact) -> None:
        last, payload = self._last, fact["payload"]
        now = last is not None and last["time"] == fact["time"]
        self.applied = (last["id"] if last else 0) + (not now and fact["time"] > 0)
        news = self.latest
        heard = news if news and (news["event"], news["time"]) == ("deliver", self.now) else None
        devices = [at for at in fact["at"] if isinstance(at, int) and at in self.tables]
        if fact["fact"] == "Locked":
            for at in fact["at"]:
                cause, before = heard if heard and at in heard["targets"] else None, self.locks[at]
                self.locks[at] = {unit: before.get(unit, cause) for unit in payload["units"]}
            self.on_cache(fact["at"])
        elif fact["fact"] == "Believed":
            if heard and heard["source"] == payload["sender"] and heard["type"] != "Gone":
                self.announcements.add(heard["type"])
            self._believe(devices, payload)
        elif fact["fact"] == "Followed":
            self._follow(devices)
        elif fact["fact"] == "Expiry":
            for device in devices:
                self.tables[device].expiry = payload["seconds"]

    def _believe(self, devices: list[int], payload: Mapping[str, Any]) -> None:
        if devices:
            state = self._state(payload)
            for device in devices:
                self.tables[device].put(state)
                self._tell(device, [state.sender])

    def _follow(self, devices: Iterable[int]) -> None:
        for device in devices:
            table, near = self.tables[device], self.graph.near(device)
            before = set(table)
            table.follow(near)
            self._tell(device, before.symmetric_difference(near))

    def _tell(self, device: int, neighbours: Iterable[int]) -> None:
        for listener in self.on_belief:
            listener(device, neighbours)

    def _restore(self, state: Mapping[str, Any]) -> None:
        nodes: list[Address] = [*self._outline.devices, *self._outline.stations]
        self._clock.now = state["time"]
        self.caches.update(zip(nodes, map(list, state["caches"]), strict=True))
        for device, table in enumerate(state["tables"]):
            self.locks[device] = dict.fromkeys(table["locks"] if table else ())
            if device in self.tables:
                self.tables[device].expiry = table["expiry"]
                for payload in table["states"]:
                    self._believe([device], payload)

    def _state(self, payload: Mapping[str, Any]) -> CacheState:
        units = tuple(map(self._unit, payload["units"]))
        return CacheState(payload["sender"], payload["sequence"], payload["time"], units)

    def _snapshot(self, fields: Mapping[str, Any]) -> Snapshot:
        present = np.ones(len(self._outline.devices), dtype=bool)
        present[fields["absent"]] = False
        positions = np.array(fields.get("positions", np.zeros((len(present), 2))), dtype=float)
        return Snapshot(0.0, positions.reshape(-1, 2), present, fields.get("edges"))

    def _unit(self, name: str) -> Unit:
        """Return the one object for a unit's name. A table needs no size or popularity."""
        if name not in self._units:
            content, chunk, layer = map(int, name.split("."))
            number, unknown = len(self._units), KnownPopularity(())
            self._units[name] = Unit(number, content, chunk, layer, 0, 0.0, unknown)
        return self._units[name]
