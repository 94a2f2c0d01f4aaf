"""The offline page that plays a trace back.

The map shows the transfers, multicasts, relays and prefetches under way, and who overhears them. It
marks recent messages, locks, losses, refusals and empty batteries, links between stations, nodes
that are away, and the chosen device's range. With a unit chosen, it marks its holders and only its
locks. A transfer over the air is recorded when it ends, so one that was broken off, or was still
under way at the end of the trace, does not show. One between stations shows whole even so.

In the sequence chart, a dashed arrow is a send that arrives later, and a diamond is a decision. The
wheel and the arrow keys step a row at a time, even within one instant. *Payload* keeps the rows
whose text has all its words, as in `unit=7.0 holder=3`.

Among a device's neighbours, struck units are gone, dashed ones are unknown to it, and those with a
? are false positives. On the time line, a red bar is a stale view and a tick is a very short one.

`--start` and `--stop` limit the page to a span of time, and the other filters set its first view. A
page holds up to a million records. All that depends on a protocol is worked out when it is written,
as lists of changes by record id, and its script only looks up the last change before its cursor.
"""

import base64
import gzip
import json
import math
from collections import defaultdict
from collections.abc import Hashable, Iterable
from importlib import resources
from typing import Any

import jinja2

from d2dsim import InputError
from d2dsim.modules import CacheState
from d2dsim.names import label
from d2dsim.studies import run_name
from d2dsim.tools.trace.outline import Outline
from d2dsim.tools.trace.stale import Watcher
from d2dsim.tools.trace.versions import outline_of
from d2dsim.tracing import EVENTS, Address, Record, Selection, Trace, log

MOST_RECORDS = 1_000_000

_SCRIPTS = ("model.js", "map.js", "chart.js", "inspector.js", "timeline.js", "main.js")
_OUT_OF_RANGE, _UNHEARD = -2, -1
_HOPS = ("Delivery", "Relayed", "Prefetched", "Fetched", "Overheard")


def page(trace: Trace, selection: Selection) -> str:
    """Return the page for the selection's span of time. Its other filters set the first view."""
    data = _gather(trace, selection)
    notices = []
    if trace.cut_short:
        notices.append(f"Cut short at {trace.last_time:g} s")
    if limits := str(trace.coverage):
        notices.append(f"Recorded with a filter: {limits}")
    packed = gzip.compress(json.dumps(data, separators=(",", ":")).encode(), 6, mtime=0)
    template = jinja2.Environment(autoescape=True).from_string(_asset("viewer.html"))
    return template.render(
        title=log.printable(" ".join(trace.header["scenario"]["description"].split())),
        run=log.printable(run_name(trace)),
        devices=len(trace.header["network"].get("positions", ())),
        records=len(data["records"]["time"]),
        notices=notices,
        style=_asset("viewer.css"),
        script="\n".join(map(_asset, _SCRIPTS)),
        # Base64 has no character that HTML reads, so nothing in a payload can become markup.
        data=base64.b64encode(packed).decode(),
    )


class _Numbering(dict[Any, int]):
    """Gives each distinct value a number, so that the page holds it once."""

    def __missing__(self, value: Hashable) -> int:
        self[value] = number = len(self)
        return number


def _in_order(names: list[str]) -> list[str]:
    """Keep the modules in their order, but put each vector together, by index."""
    stems = list(dict.fromkeys(str(name).partition("[")[0] for name in names))
    return sorted(names, key=lambda n: (stems.index(str(n).partition("[")[0]), len(str(n)), str(n)))


def _gather(trace: Trace, selection: Selection) -> dict[str, Any]:
    start = max(selection.start, trace.coverage.start)
    stop = min(selection.stop, math.inf if trace.coverage.stop is None else trace.coverage.stop)
    nodes, types, lists, texts = _Numbering(), _Numbering(), _Numbering(), _Numbering()
    history = _History(outline_of(trace), nodes) if "positions" in trace.header["network"] else None
    connections = trace.header.get("connections", ())
    if not history:  # In order, so that the members of a ring stand side by side.
        connected = _in_order(list(dict.fromkeys(end for ends in connections for end in ends)))
        nodes.update({end: number for number, end in enumerate(connected)})
    names = ("time", "cause", "event", "type", "source", "targets", "text")
    columns: dict[str, list[Any]] = {name: [] for name in names}
    first = 1
    for record in trace.with_facts():
        time = record["time"]
        if history:
            history.take(record, start, stop)
        if "fact" in record:
            continue
        if time < start:
            first = record["id"] + 1
        elif time <= stop:
            if record["id"] - first >= MOST_RECORDS:
                problem = f"a page holds {MOST_RECORDS:,} records, and this trace has more"
                raise InputError(problem, hint=f"Use --start and --stop, as in --stop {time:.0f}.")
            row = (
                time,
                record["cause"] or 0,
                EVENTS.index(record["event"]),
                types[record["type"]],
                nodes[record["source"]],
                lists[tuple([nodes[target] for target in record["targets"]])],
                texts[log.details(record)],
            )
            for column, value in zip(columns.values(), row, strict=True):
                column.append(value)
    stop = min(stop, trace.last_time if trace.end is None else trace.end)
    if start > stop:
        raise InputError(f"records nothing from {start:g} s on", file=trace.path)
    return {
        "start": start,
        "stop": stop,
        "first": first,
        "records": columns,
        "network": history and history.data(start, stop),
        "connections": [] if history else [[nodes[end] for end in ends] for ends in connections],
        "nodes": list(nodes),
        "types": list(types),
        "lists": list(lists),
        "texts": list(texts),
        "opening": {
            "node": next((nodes[node] for node in selection.devices if node in nodes), None),
            "unit": next(iter(selection.names), ""),
            "hidden": [name for name in types if not selection.has_type(name)],
            "events": selection.events or EVENTS,
        },
    }


class _History:
    """Replays a D2D network, and notes each change of what the page shows."""

    def __init__(self, outline: Outline, nodes: _Numbering) -> None:
        self._outline = outline
        self._holders: list[Address] = [*outline.devices, *outline.stations]
        self._nodes = nodes
        nodes.update({address: number for number, address in enumerate(self._holders)})
        self._watcher = Watcher(outline, [d for d in outline.devices if not outline.table_gap(d)])
        self._replay = self._watcher.replay
        self._placeless = (
            outline.network["edges"] is not None and not self._replay.graph.positions.any()
        )
        self._noting = False
        self._contents, self._states = _Numbering(), _Numbering()
        self._caches: defaultdict[Address, list[int]] = defaultdict(list)
        self._beliefs: defaultdict[Address, list[int]] = defaultdict(list)
        self._turns: defaultdict[Address, list[tuple[int, bool]]] = defaultdict(list)
        """The id of each record at which a device became willing or unwilling."""
        self._frames: list[dict[str, Any]] = []
        self._transfers: list[tuple[float, float, int, int, str, str, bool]] = []
        self._numbered: dict[CacheState, int] = {}

    def take(self, line: Any, start: float, stop: float) -> None:
        """Take in the next record or fact, of a page that shows from `start` to `stop`."""
        what, time = (line.get("type"), line.get("event")), line["time"]
        if what[0] in _HOPS and what[1] == "send":
            self._note_transfer(line, start, stop)
        if time > stop:
            return
        if time >= start:
            self._begin()
        self._watcher.take(line)
        if what == ("Willingness", "decision"):
            self._turns[line["source"]].append((line["id"], line["payload"]["willing"]))
        if self._noting and what in (("Snapshot", "deliver"), ("StationAway", "decision")):
            self._note_positions()

    def _note_transfer(self, hop: Record, start: float, stop: float) -> None:
        # One over the air is recorded when it ends, which may be after the page does.
        payload, source, (target,) = hop["payload"], hop["source"], hop["targets"]
        end = hop["time"] + (payload.get("seconds", 0.0) if hop["type"] == "Fetched" else 0.0)
        if (
            source != target
            and end >= start
            and "started" in payload
            and payload["started"] <= stop
        ):
            span = (payload["started"], end)
            ends = (self._nodes[source], self._nodes[target])
            ahead = not payload.get("viewing")
            mode = "overheard" if hop["type"] == "Overheard" else payload["mode"]
            self._transfers.append((*span, *ends, payload["unit"], mode, ahead))

    def data(self, start: float, stop: float) -> dict[str, Any]:
        """Return the history, once every record has been taken in."""
        self._begin()
        self._replay.advance(stop)
        outline, network, tables = self._outline, self._outline.network, self._replay.tables
        return {
            **{key: network[key] for key in ("range", "wrap", "stations")},
            "expiry": [tables[d].expiry if d in tables else None for d in outline.devices],
            "announcements": sorted(self._replay.announcements),
            "coverage": network.get("coverage", []),
            "links": network.get("links", []),
            "placeless": self._placeless,
            "placesGap": _words(outline.position_gap()),
            "holders": list(map(self._holder, self._holders)),
            "frames": self._frames,
            "transfers": self._transfers,
            "contents": list(self._contents),
            "states": list(self._states),
            "stale": self._episodes(start, stop),
        }

    def _episodes(self, start: float, stop: float) -> dict[str, Any]:
        """Return each device's episodes: the neighbour, the end, and each reason with its start."""
        times, reasons, episodes = _Numbering(), _Numbering(), defaultdict(list)
        for episode in self._watcher.finish(stop):
            if episode.end >= start:
                row = [episode.neighbour, times[episode.end if episode.repair else None]]
                for time, (_, words, record) in episode.reasons:
                    row += times[time], reasons[words, record and record["id"]]
                episodes[episode.device].append(row)
        return {"times": list(times), "reasons": list(reasons), "episodes": episodes}

    def _holder(self, address: Address) -> dict[str, Any]:
        outline, profile = self._outline, self._outline.profile(address)
        device = isinstance(address, int)
        return {
            "policy": label(profile.policy),
            "signaling": profile.signaling["type"],
            "willing": profile.willing,
            "turns": self._turns[address],
            "listens": profile.listens,
            "cacheGap": _words(outline.cache_gap(address)),
            "tableGap": _words(outline.table_gap(int(address))) if device else None,
            "lockGap": _words(outline.lock_gap(int(address))) if device else None,
            "cache": self._caches[address],
            "beliefs": self._beliefs[address],
        }

    def _begin(self) -> None:
        """Note the whole state when the page's span begins, and only changes from then on."""
        if not self._noting:
            self._noting = True
            self._note_positions()
            self._note_caches(self._holders)
            for device, table in self._replay.tables.items():
                self._note_beliefs(device, table)
            self._replay.on_belief.append(self._note_beliefs)
            self._replay.on_cache = self._note_caches

    def _note_positions(self) -> None:
        graph = self._replay.graph
        absent = [device for device, present in enumerate(graph.present) if not present]
        absent += sorted(self._nodes[station] for station in self._replay.away)
        places = graph.positions.round(2).ravel().tolist()
        edges = None if graph.fixed_edges is None else list(graph.graph.edges)
        frame = {"id": self._replay.applied, "absent": absent, "edges": edges}
        self._frames.append(frame | {"places": [] if self._placeless else places})

    def _note_caches(self, addresses: Iterable[Address]) -> None:
        replay, contents = self._replay, self._contents
        for address in addresses:
            units, locks = tuple(replay.caches[address]), tuple(replay.locks[address])
            self._caches[address] += replay.applied, contents[units], contents[locks]

    def _note_beliefs(self, device: int, neighbours: Iterable[int]) -> None:
        replay, changes = self._replay, self._beliefs[device]
        table = replay.tables[device]
        for other in neighbours:
            if state := table.state(other):
                if state not in self._numbered:
                    units, phantoms = tuple(map(str, state.units)), replay.false_positives(state)
                    self._numbered[state] = self._states[state.time, units, tuple(phantoms)]
                entry = self._numbered[state]
            else:
                entry = _UNHEARD if other in table else _OUT_OF_RANGE
            changes += replay.applied, other, entry


def _words(gap: InputError | None) -> str | None:
    return f"The trace {gap.problem}." if gap else None


def _asset(name: str) -> str:
    return (resources.files("d2dsim.tools.trace") / "assets" / name).read_text(encoding="utf-8")
