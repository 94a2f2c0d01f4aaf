"""Why was a request not served nearby?"""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from d2dsim import InputError
from d2dsim.tools.trace.outline import title
from d2dsim.tools.trace.reasons import Views
from d2dsim.tools.trace.versions import outline_of
from d2dsim.tools.trace.why import holders_in_words, require_whole
from d2dsim.tracing import Address, Record, Trace, is_named, log

Holders = list[tuple[int, float]]

_STEPS = ("Declined", "Asked", "Refused", "Ask", "Gone", "TimedOut", "Retry", "Delivery", "Failure")
"""Before version 3, a record with one of the first three names was of a user's own type."""
_SERVERS = {
    "base_station": "a base station served it",
    "peer": "a linked base station served it",
    "source": "the source served it",
}
_FATES = {
    "blocked": "found no free frequency",
    "out_of_range": "was broken off, as its ends parted",
    "outage": "was too weak",
    "stale": "went to a holder that did not have it, or did not answer",
    "Gone": "went to a neighbour that no longer had it",
    "TimedOut": "got no answer, as the question or the answer was lost or late",
}
_FATES_WITH_QUEUES = _FATES | {
    "blocked": "was turned away by the access, or was still queued at its deadline"
}


@attrs.define
class Missed:
    """A unit that came from no device, and how things stood when it was asked for."""

    time: float
    device: int
    unit: str
    id: int
    """Of the `UnitRequest`."""
    holders: Holders
    """The willing ones in range, with their distances, nearest first."""
    unwilling_holders: Holders
    believed_holders: Holders | None
    """None unless discovery is announced."""
    far_holder: tuple[int, float] | None
    """The nearest that is out of range."""
    last_eviction: tuple[int, float, int] | None
    """The neighbour that last gave the unit up, when, and the id of that record."""
    stale_views: list[tuple[int, str]] | None
    """The neighbours that it was wrong about, as to this unit, each with the reason.

    None unless discovery is announced, and before version 3, whose answers stay as they were.
    """
    outcome: str = ""
    """The mode that served it, or the reason that it failed."""
    steps: list[Record] = attrs.Factory(list)
    _fates: Mapping[str, str] = _FATES
    """How to word a try that failed, by its reason."""

    @property
    def cause(self) -> str:
        """The answer in one sentence."""
        nearest = holders_in_words(self.holders)
        if self.holders and self.believed_holders == []:
            return f"It was in range ({nearest}), but the device had heard of no holder."
        tries = [step["payload"] for step in self.steps]
        failed = [
            each["reason"] for each in tries if each.get("mode") == "d2d" and "reason" in each
        ]
        in_vain = [step["type"] for step in self.steps if step["type"] in ("Gone", "TimedOut")]
        failed += ["stale"] * len(in_vain) if self.stale_views is None else in_vain
        if self.holders and (refusers := [n for n in self._refusers() if isinstance(n, int)]):
            return f"It was in range ({nearest}), but device {refusers[0]} refused to send it."
        if self.holders and self.steps and self.steps[-1]["payload"].get("shared"):
            return f"It was in range ({nearest}), but came by another way while the device waited."
        if self.holders and failed:
            return f"It was in range ({nearest}), but a try {self._fates.get(failed[0], 'failed')}."
        if self.holders:
            return f"It was in range ({nearest}), but the strategy did not fetch it from there."
        if self.unwilling_holders:
            return (
                f"Its holders in range ({holders_in_words(self.unwilling_holders)}) serve nobody."
            )
        return "No device in range held it."

    def row(self) -> dict[str, Any]:
        """Return the answer as an object."""
        row = attrs.asdict(self, filter=attrs.filters.exclude("_fates"))
        return row | {"cause": self.cause}

    def lines(self) -> Iterator[str]:
        """Yield the answer as text."""
        end = _SERVERS.get(self.outcome, f"it failed as {log.text(self.outcome)}")
        asked = f"asked for {self.unit} (#{self.id})"
        yield f"At {self.time:g} s device {self.device} {asked}, and {end}."
        yield self.cause
        for neighbour, reason in self.stale_views or ():
            yield f"It was wrong about device {neighbour}: {reason}."
        if not self.holders:
            if self.last_eviction:
                device, time, number = self.last_eviction
                yield f"Device {device}, in range, had given it up at {time:g} s (#{number})."
            if self.far_holder:
                yield f"The nearest copy out of range was at {holders_in_words([self.far_holder])}."
            elif not self.unwilling_holders:
                yield "No device in the network held it."
        yield from self._at_stations()
        yield from ["", log.HEADING, *map(log.line, self.steps)]

    def _refusers(self) -> list[Address]:
        return [step["source"] for step in self.steps if step["type"] == "Refused"]

    def _at_stations(self) -> Iterator[str]:
        """Yield what the stations' responders did, and whether another transfer brought it."""
        for station in dict.fromkeys(n for n in self._refusers() if isinstance(n, str)):
            yield f"{log.text(station)} refused the request."
        for asked, answer in itertools.pairwise(self.steps):
            if answer["type"] == "Multicast":
                wait, others = answer["time"] - asked["time"], len(answer["payload"]["to"]) - 1
                sender = title(answer["source"])
                more = f" and {others} more" if others else ""
                yield f"After {wait:g} s, {sender} sent one transmission to it{more}."
        if self.steps and self.steps[-1]["payload"].get("shared"):
            yield "It came by a transfer that was made for something else."


def missed(
    trace: Trace, device: Address, unit: str, start: float = 0.0, stop: float = math.inf
) -> list[Missed]:
    """Explain each request for a unit, within the bounds, that no device served."""
    outline = outline_of(trace)
    outline.profile(device)
    if not isinstance(device, int):
        raise InputError("a base station makes no requests", hint="Give a device's number.")
    if trace.coverage.devices or trace.coverage.types:
        raise trace.lacks("all that the question needs")
    if gap := outline.cache_gap(device):
        raise gap
    announced = trace.header["scenario"]["devices"]["discovery"] == "announced"
    channel = trace.header["scenario"]["channel"]
    queues = isinstance(channel, dict) and channel.get("access", "block") != "block"
    fates = _FATES_WITH_QUEUES if queues else _FATES
    views = Views(outline, [device] if announced and not outline.table_gap(device) else [])
    under_way: dict[tuple[int, str], Missed] = {}
    answers, new = [], trace.header["version"] >= 3
    for line in trace.with_facts():
        if line["time"] > stop and not under_way:
            break
        views.apply(line)
        if "fact" in line:
            continue
        kind, event, payload = line["type"], line["event"], line["payload"]
        if kind == "Multicast" and new and device in payload["to"]:
            for answer in under_way.values():
                answer.steps += [line] * (answer.unit in payload["units"])
        elif kind == "UnitRequest" and event == "deliver" and line["source"] == device:
            if start <= line["time"] <= stop and is_named(payload["unit"], unit):
                under_way[payload["viewing"], payload["unit"]] = _situation(
                    line, device, views, new, fates
                )
        elif (
            kind in (_STEPS if new else _STEPS[3:]) and event != "send" and _concerns(line, device)
        ):
            key = payload["viewing"], payload["unit"]
            if key in under_way:
                under_way[key].steps.append(line)
                if kind in ("Delivery", "Failure"):
                    answers.append(answer := under_way.pop(key))
                    answer.outcome = payload.get("reason") or payload["mode"]
    answers = [answer for answer in answers if answer.outcome not in ("local", "d2d")]
    if not answers:
        require_whole(trace, start, stop, "request")
    return sorted(answers, key=lambda answer: answer.id)


def _concerns(record: Record, device: int) -> bool:
    """Return whether a step is of this device's own request, not of one that it serves."""
    if record["type"] in ("Asked", "Refused"):
        return bool(record["payload"].get("for") == device)
    asking = record["type"] in ("Ask", "TimedOut", "Retry")
    return record["source"] == device if asking else device in record["targets"]


def _situation(
    request: Record, device: int, views: Views, explained: bool, fates: Mapping[str, str]
) -> Missed:
    replay = views.replay
    unit, graph = request["payload"]["unit"], replay.graph
    near, here = graph.near(device), graph.points[device]
    holding = [n for n in range(len(graph)) if n != device and unit in replay.caches[n]]
    in_range = [(n, distance) for n, distance in near.items() if n in holding]
    far = [
        (graph.length(graph.points[n] - here), n)
        for n in holding
        if n not in near and graph.present[n]
    ]
    losses = [(*replay.removals[n, unit], n) for n in near if (n, unit) in replay.removals]
    believed = stale = None
    if (table := replay.tables.get(device)) is not None:
        believed = [(n, table.distance(n)) for n in table if unit in map(str, table.units(n))]
    if table is not None and explained:
        errors = ((n, views.errors(device, n)) for n in table)
        stale = [(n, views.reason(device, n, e).words) for n, e in errors if unit in e.units]
    return Missed(
        request["time"],
        device,
        unit,
        request["id"],
        [holder for holder in in_range if holder[0] not in replay.unwilling],
        [holder for holder in in_range if holder[0] in replay.unwilling],
        believed,
        next(((n, distance) for distance, n in sorted(far)), None),
        next(((n, time, number) for time, number, n in sorted(losses, reverse=True)), None),
        stale,
        fates=fates,
    )
