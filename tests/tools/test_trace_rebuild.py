"""A trace tells the truth: what is rebuilt from it alone equals the run that wrote it."""

import itertools
import json
import math
from collections import Counter

import attrs
import numpy as np
import pytest

import d2dsim
from d2dsim import Decision, InputError, Message, Metric, Module, handles, read_trace
from d2dsim.modules import (
    MODES,
    REASONS,
    CacheState,
    ControlMessage,
    Eviction,
    Mobility,
    Signaling,
    Snapshot,
)
from d2dsim.tools.trace import Recording
from d2dsim.tools.trace.belief import belief
from d2dsim.tools.trace.versions import outline_of, replay_of
from d2dsim.tracing.reader import Trace
from support import Scripted, allowing, line_of_devices, records, run

pytestmark = allowing("still under way", "LRU reads cache.neighbours")

LOOKS = [1.37 * n for n in range(1, 29)]


@attrs.define
class Wander(Mobility):
    """Each second every device takes a step, and some are away."""

    def snapshots(self, positions, region, random):
        for time in range(1, 100):
            positions = positions + random.normal(0, 15, positions.shape)
            yield Snapshot(time, positions, random.random(len(positions)) > 0.1)


def described(units, locks, table):
    """The state of one device, in a form that a simulation and a replay can share."""
    states = [(other, table.distance(other), table.state(other)) for other in table or ()]
    view = [(n, far, s and (s.sequence, s.time, list(map(str, s.units)))) for n, far, s in states]
    return json.dumps([list(map(str, units)), sorted(map(str, locks)), view])


@attrs.define
class Truth(Metric):
    """Notes the state of every device at set times, and the table of each that evicts."""

    def start(self):
        self._states, self._evictions = [], []
        for time in LOOKS:
            self.run.simulation.set_timer(time, self._look)

    def _look(self):
        for cache in (device.cache for device in self.run.network.devices):
            locks = cache.signaling.locks() if cache.signaling else ()
            self._states.append(described(cache.view, locks, cache.view.neighbours))

    @handles(Eviction)
    def on_eviction(self, eviction):
        if eviction.device is not None:
            view = self.run.network.devices[eviction.device].cache.view
            self._evictions.append(described((), eviction.locks, view.neighbours))

    def tables(self):
        return {"states": {"text": self._states}, "evictions": {"text": self._evictions}}


@attrs.frozen
class Whisper(ControlMessage):
    secret: tuple


class Homemade(Signaling):
    """No reader could replay its messages, and timers change its table and locks."""

    def initialize(self):
        self.table.expiry, self.locked, self.count = 6, set(), 0

    def on_change(self, change):
        self.locked -= set(change.removed)
        self.transmit(Whisper(self.device, self.eviction_order()[:2]))

    @handles(Whisper)
    def on_whisper(self, whisper):
        self.count += 1
        state = CacheState(whisper.sender, self.count, self.now, whisper.secret)
        self.set_timer(self.random.random(), self.table.update, state)
        self.locked |= {unit for unit in whisper.secret if unit in self.cache}
        self.set_timer(0.7, self.locked.clear)

    def locks(self):
        return sorted(self.locked)


BUSY = {
    "duration": "40 s",
    "overtime": 0,  # A trace goes on through the overtime, which metrics do not hear.
    "topology": {"type": "fixed", "count": 14, "radius": "110 m"},
    "catalog": {"type": "flat_files", "contents": 12, "size": "1 Mbit"},
    "requests": {"type": "poisson", "rate": "6 /s"},
    "devices": {"cache": {"capacity": "3 Mbit", "policy": "coopd"}, "signaling": "lockdown"},
    "channel": {"type": "ideal", "rate": "1 Mbit/s"},
    "metrics": [Truth()],
}
LOSS = {"channel.control.loss": 0.25}
JITTER = {"channel.control.delay": "0.2 s", "channel.control.jitter": "3 s"}
DELTAS = {"devices.signaling.deltas": True}
EXPIRY = {"devices.signaling.expiry": "4 s"}
ANNOUNCED = {"devices.discovery": "announced"}
MOVING = {"mobility": Wander()}
# Requests at whole seconds end at whole seconds, at the very instant of a move.
IN_STEP = {"requests": Scripted([[n // 5, n * 5 % 14, n * 7 % 12] for n in range(190)])}
GROUPS = {
    "devices.willingness": 0.7,
    "devices.groups": {
        "silent": {"share": 0.2, "signaling": "none", "cache": {"policy": "lru", "ttl": "9 s"}},
        "plain": {"share": 0.3, "signaling": {"type": "broadcast", "expiry": "2 s"}},
    },
}
CASES = {
    "ideal": {},
    "loss": LOSS,
    "jitter": JITTER,
    "deltas": DELTAS | LOSS | JITTER,
    "periodic": {"devices.signaling.period": "3 s", "devices.signaling.on_change": False} | DELTAS,
    "expiry": EXPIRY | JITTER,
    "announced": ANNOUNCED | LOSS | JITTER,
    "moving": MOVING | JITTER,
    "moving in step": MOVING | IN_STEP | DELTAS,
    "moving in step, late": MOVING | IN_STEP | {"channel.control.delay": "1 s"},
    "homemade": MOVING | LOSS | {"devices.signaling": Homemade},
    "bloom": ANNOUNCED | {"devices.signaling": {"type": "bloom", "size": "8 bit", "hashes": 2}},
    "wrapped": MOVING | {"topology.radius": None, "topology.side": "300 m"},
    "everything": DELTAS | LOSS | JITTER | EXPIRY | ANNOUNCED | MOVING | GROUPS
    | {"base_station": {"cache": {"capacity": "2 Mbit"}}, "source": {}},
}  # fmt: skip


@pytest.fixture(scope="module", params=CASES)
def traced(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("trace")
    (result,) = run(BUSY, set=CASES[request.param], out=folder, trace=True).runs
    return result


def test_every_cache_lock_and_table_is_rebuilt(traced):
    trace = Trace(traced.trace)
    outline = outline_of(trace)
    replay, looks, states, evictions = replay_of(outline, outline.devices), list(LOOKS), [], []
    for record in [*trace.with_facts(), None]:
        while looks and (record is None or record["time"] > looks[0]):
            replay.advance(looks.pop(0))
            for n in outline.devices:
                states.append(described(replay.caches[n], replay.locks[n], replay.tables.get(n)))
        if record:
            replay.apply(record)
            if record.get("type") == "Eviction" and (n := record["source"]) in outline.devices:
                evictions.append(described((), replay.locks[n], replay.tables.get(n)))

    assert len(evictions) > 20
    assert evictions == list(traced.tables["evictions"]["text"])
    assert states == list(traced.tables["states"]["text"])


def test_the_episodes_are_where_polling_finds_a_wrong_belief(traced):
    trace, episodes = Trace(traced.trace), Recording(traced.trace).stale()
    rows = episodes.fillna({"repair": ""}).to_dict("records")

    def wrong_at(device, time):
        own = (row for row in rows if row["device"] == device and row["start"] <= time)
        return sorted(row["neighbour"] for row in own if time < row["end"] or not row["repair"])

    # Every view at every look, against the simulation's own tables and caches.
    network = trace.header["network"]
    for time, states in zip(
        LOOKS, np.reshape(traced.tables["states"]["text"], (-1, 14)), strict=True
    ):
        truth = [json.loads(state) for state in states]
        for device, (_, _, view) in enumerate(truth):
            wrong = {n for n, _, s in view if set(s[2] if s else ()) != set(truth[n][0])}
            assert wrong_at(device, time) == sorted(wrong - {*network["unwilling"]})

    # The ends of an episode of each cause, to the last bit, against `belief`.
    for episode in episodes[episodes.start > 0].groupby("cause").head(1).itertuples():
        for edge in (episode.start, episode.end):
            for time in (math.nextafter(edge, 0), edge):
                entries = belief(trace, episode.device, time).entries
                wrong = sorted(entry.neighbour for entry in entries if entry.right is False)
                assert wrong_at(episode.device, time) == wrong


def test_a_belief_is_the_table_beside_the_true_caches(traced):
    states = np.reshape(traced.tables["states"]["text"], (len(LOOKS), -1))
    for look, device in ((5, 0), (17, 6), (27, 13)):
        truth = [json.loads(state) for state in states[look]]
        units, locks, view = truth[device]
        answer = belief(Trace(traced.trace), device, LOOKS[look])
        assert (answer.cache, sorted(answer.locks)) == (units, locks)
        assert [(e.neighbour, e.distance, e.believed, e.true) for e in answer.entries] == [
            (other, far, state[2] if state else [], truth[other][0]) for other, far, state in view
        ]


def test_counts_in_a_trace_equal_the_metrics(traced):
    if "lockdown" not in str(traced.scenario["devices"]["signaling"]):
        pytest.skip("these are the counts of lock-down")
    counts = Counter()
    end = float(traced.scenario["duration"].removesuffix(" s"))
    for record in itertools.takewhile(lambda record: record["time"] < end, records(traced)):
        kind, event, payload = record["type"], record["event"], record["payload"]
        counts[kind, event] += 1
        counts[kind, event, "targets"] += len(record["targets"])
        if event == "deliver" and kind in ("Delivery", "Failure"):
            counts[payload.get("reason") or payload["mode"]] += 1
        if event == "drop":
            counts["lost"] += len(record["targets"])
        if event == "send" and kind in ("Ask", "Gone") and payload["holder"] is not None:
            counts["bits"] += 128 + 32
        if event == "send" and "sender" in payload:
            lists = [payload.get(key, ()) for key in ("units", "added", "removed")]
            named = sum(map(len, lists)) + bool(payload.get("first") or payload.get("unit"))
            counts["bits"] += 128 + 32 * named

    expected = {
        "requests.viewings": counts["Request", "deliver"],
        "requests.units": counts["UnitRequest", "send"],
        "signaling.broadcasts": counts["CacheState", "send"] + counts["CacheDelta", "send"],
        "signaling.messages.state_request": counts["StateRequest", "send"],
        "signaling.lockdowns": counts["LockDown", "send"],
        "signaling.lost": counts["lost"],
        "signaling.bits": counts["bits"],
        "locks.sent": counts["LockDown", "send", "targets"],
        "locks.honoured": counts["LockHonoured", "decision"],
        "locks.overridden": counts["LockOverridden", "decision"],
        **{f"served.{mode}": counts[mode] for mode in MODES},
        **{f"failed.{reason}": counts[reason] for reason in REASONS},
    }
    assert {name: traced.metrics[name] for name in expected} == expected


def test_a_live_run_is_traced_from_any_moment(folder):
    changes = CASES["everything"] | {"trace": {}}
    (whole,) = run(BUSY, set=changes, out="whole", trace=True).runs
    live = d2dsim.start(BUSY, set=changes)
    for name, (start, stop) in {"early": (3, 9), "late": (17.2, 30)}.items():
        live.run_until(start)
        with live.tracing(name):
            live.run_until(stop)
    assert live.finish() == whole.metrics
    late, columns = Recording("late"), ["neighbour", "sequence", "believed", "true"]
    for device, time in ((0, 17.2), (3, 18.5), (6, 22.5), (13, 30)):
        found, expected = (each.belief(device, time) for each in (late, Recording("whole")))
        assert found.filter(columns).equals(expected.filter(columns))
    with pytest.raises(InputError, match=r"before 17\.2 s"):
        late.belief(0, 10)
    (folder / "notes").write_text("precious")
    with (
        pytest.raises(InputError, match="exists, and is no trace"),
        d2dsim.start(BUSY).tracing("notes"),
    ):
        pass


def test_a_cause_comes_first_and_a_fate_is_caused_by_its_send(traced):
    trace = records(traced)
    for record in trace:
        assert (record["cause"] or 0) < record["id"]
        if record["event"] in ("deliver", "drop"):
            send = trace[record["cause"] - 1]
            assert (send["event"], send["payload"]) == ("send", record["payload"])
            assert set(record["targets"]) <= set(send["targets"])


@pytest.mark.parametrize(
    ("policy", "kept"),
    [
        ("coopd", {}),
        ("lru", {}),
        ("coopd", {"types": ["Eviction"], "devices": [3], "start": "5 s"}),
    ],
)
def test_tracing_changes_no_result(folder, policy, kept):
    settings = CASES["everything"] | {"devices.cache.policy": policy, "metrics": [], "trace": kept}
    (plain,) = run(BUSY, set=settings).runs
    (watched,) = run(BUSY, set=settings, out=folder, trace=True).runs
    assert watched.metrics == plain.metrics


def test_tracing_a_big_sweep_is_refused_with_advice(folder):
    with pytest.raises(InputError, match=r"(?s)fill the disk.*--set 'devices.cache.policy=lru'"):
        run("cooperative", out=folder, trace=True)
    assert not list(folder.rglob("*.jsonl"))


@attrs.frozen
class Greeting(Message):
    words: str
    extras: dict


@attrs.frozen
class Bored(Decision):
    after: float


class Greeter(Module):
    def initialize(self):
        self.send(Greeting("hello", {1: float("inf"), "set": {np.int64(2)}}), delay=2)

    @handles(Greeting)
    def on_greeting(self, greeting):
        self.emit(Bored(self.now))


def test_a_users_own_types_are_traced_with_no_extra_code(cli, folder):
    own = {"modules": {"me": Greeter}, "connections": [{"from": "me", "to": "me"}]}
    run(line_of_devices([[1]], [], **own), out=folder, trace=True)

    payload = {"words": "hello", "extras": {"1": "inf", "set": [2]}}
    mine = read_trace(folder, devices="me")
    assert [(r["time"], r["event"], r["type"], r["payload"]) for r in mine] == [
        (0, "send", "Greeting", payload),
        (2, "deliver", "Greeting", payload),
        (2, "decision", "Bored", {"after": 2}),
    ]
    assert "me > me  words=hello extras={1=inf set=[2]}" in cli("trace", folder).stdout


def test_each_receiver_of_a_broadcast_acts_because_of_the_delivery(folder):
    class Host(Greeter):
        def initialize(self):
            guests = [self.simulation.modules[name] for name in ("one", "two")]
            self.broadcast(guests, Greeting("hello", {}))

    class Guest(Greeter):
        def initialize(self):
            pass

    modules = {"host": Host, "one": Guest, "two": Guest}
    run({"network": "custom", "modules": modules}, out=folder, trace=True)
    assert [record["cause"] for record in read_trace(folder)] == [None, 1, 2, 2]
