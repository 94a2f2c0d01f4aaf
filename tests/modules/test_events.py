from collections import Counter

import attrs
import pytest

import d2dsim
from d2dsim import D2DSimWarning, InputError, Scripted, param
from d2dsim.config.plan import make_plan
from d2dsim.modules import Delivery, DeviceModule, Request, Signaled

CAPACITY = "devices.cache.capacity"
BASE = {
    "duration": "100 s",
    "topology": {"type": "fixed", "count": 12, "radius": "50 m"},
    "catalog": {"type": "flat_files", "contents": 20},
    "requests": {"type": "poisson", "rate": "10 /s"},
    "channel": "ideal",
    "devices": {"cache": {"capacity": "4 Mbit"}, "groups": {"few": {"members": "0..2"}}},
    "base_station": {"cache": {"capacity": "0 bit"}, "tiers": {"far": {"range": "0 m"}}},
    "source": {},
}


def start(*events, **values):
    values = {key.replace("__", "."): value for key, value in values.items()}
    return d2dsim.start(BASE | {"events": list(events)}, set=values)


def heard(live, kind):
    signals = []
    live.simulation.subscribe(kind, lambda signal: signals.append((live.now, signal)))
    live.finish()
    return signals


def test_nodes_groups_and_tiers_leave_and_join():
    live = start(
        {"at": "10 s", "leave": ["few", "far", "device[5..6]"]},
        {"at": "20 s", "join": ["device[*]"], "leave": "base_station[0]"},
    )
    nodes = [*live.network.devices, *live.network.stations]
    live.run_until(10)
    assert [i for i, node in enumerate(nodes) if not node.present] == [0, 1, 2, 5, 6, 13]
    live.run_until(20)
    assert [i for i, node in enumerate(nodes) if not node.present] == [12, 13]


def test_the_request_rate_changes_at_once():
    events = [{"at": f"{t} s", "set": {"requests.rate": f"{r} /s"}} for t, r in [(25, 0), (50, 40)]]
    counts = Counter(int(time // 25) for time, _ in heard(start(*events), Request))
    assert counts[1] == 0
    assert [counts[0], counts[2], counts[3]] == pytest.approx([250, 1000, 1000], rel=0.15)


def test_a_slot_is_neither_lost_nor_doubled_by_a_change_at_its_instant():
    slots = {"type": "slotted", "slot": "20 s"}
    scripted = start({"at": "30 s", "set": {"catalog.shift": 3}}, requests=slots)
    live = start(requests=slots)
    live.run_until(30)
    live.set({"catalog.shift": 3})
    assert [run.finish()["requests.viewings"] for run in (scripted, live)] == [5 * 12] * 2


@pytest.mark.parametrize("known", ["exact", "past"])
def test_popularity_changes_for_requests_and_for_those_who_know_it(known):
    live = start(
        {"at": "50 s", "set": {"catalog.popularity": [0, 1, 0]}},
        catalog__popularity=[1, 0, 0],
        catalog__contents=3,
        known_popularity=known,
    )
    asked = {(time > 50, request.content) for time, request in heard(live, Request)}
    (_, before), (_, after) = sorted(asked)
    catalog = live.network.catalog
    assert before != after
    assert catalog.probabilities[after] == 1
    assert catalog.unit(after).popularity == pytest.approx(1 if known == "exact" else 0.5, abs=0.05)


def test_a_cache_shrinks_in_its_policys_order_and_a_group_keeps_its_own_capacity():
    live = start(
        {"at": "50 s", "set": {"devices": {"cache": {"capacity": "2 contents"}}}},
        devices__groups__few__cache={"capacity": "5 Mbit"},
    )
    live.run_until(50 - 1e-9)
    device = live.network.devices[7]
    order = list(device.cache.policy.eviction_order(device.cache.view))
    live.run_until(50)
    assert set(device.units) == set(order[2:])
    assert [each.capacity for each in live.network.devices] == [5e6] * 3 + [2e6] * 9


@pytest.mark.parametrize("discovery", ["exact", "announced"])
def test_willingness_changes_and_neighbours_hear_of_it(discovery):
    events = [{"at": f"{t} s", "set": {"devices.willingness": w}} for t, w in [(30, 1), (60, 0)]]
    live = start(*events, devices__willingness=0, devices__discovery=discovery)
    deliveries = [each for _, each in heard(live, Delivery)]
    assert {int(each.started // 30) for each in deliveries if each.mode == "d2d"} == {1}
    assert not any(each.earlier for each in deliveries if each.request.time > 60)


def test_the_control_channel_and_the_source_change():
    event = {"at": "50 s", "set": {"channel.control.loss": 1, "source.rate": "1 Mbit/s"}}
    values = {"devices__signaling": "broadcast", "requests__rate": "0.5 /s"}
    values["catalog__contents"] = 2000
    signals = heard(start(event, **values), Signaled)
    assert {(time >= 50, each.received == 0) for time, each in signals} == {(0, 0), (1, 1)}
    fetches = [each for _, each in heard(start(event, **values), Delivery) if each.mode == "source"]
    seconds = {
        late: [e.ended - e.request.time for e in fetches if (e.request.time > 50) == late]
        for late in (0, 1)
    }
    assert [max(seconds[0]), max(seconds[1])] == pytest.approx([0.11, 1.01])


@attrs.define(slots=False)
class Dial(DeviceModule):
    level: float = param(1.0, live=True)
    fixed: float = param(1.0)

    def parameter_changed(self, key):
        self.noticed = key, self.level


def test_a_users_live_parameter_reaches_each_copy():
    live = start(
        {"at": "1 s", "set": {"devices.modules.dial.level": 3}},
        devices__modules={"dial": Dial},
        devices__groups__few__modules={"dial": Dial},
    )
    live.run_until(2)
    noticed = [getattr(d.modules["dial"], "noticed", None) for d in live.network.devices]
    assert noticed == [None] * 3 + [("level", 3)] * 9
    with pytest.raises(InputError, match=r"dial.fixed: cannot change"):
        live.set({"devices.modules.dial.fixed": 2})


def test_a_live_run_sets_what_an_event_would():
    values = {"requests.rate": "3 /s", "catalog.popularity.exponent": 0, "devices.willingness": 0.5}
    values["devices.cache.capacity"] = {"uniform": ["5%", "30%"]}
    live = start()
    live.run_until(40)
    with pytest.raises(InputError, match="out of range"):
        live.set(values | {"source.rate": "0 bit/s"})
    live.set(values | {"requests.rate": 3})
    assert live.finish() == start({"at": "40 s", "set": values}).finish()


def test_events_are_traced_and_cause_no_warning_of_drift(tmp_path):
    scenario = BASE | {"events": {"at": "50 s", "set": {"requests.rate": "1 /s"}}, "repeat": 2}
    results = d2dsim.run(scenario, out=tmp_path, trace=True, jobs=1)
    assert not results.warnings
    assert "Events change" in results.notes[0]
    (record,) = d2dsim.read_trace(results.runs[0].trace, types=[Scripted.__name__])
    assert (record["time"], record["payload"]["set"]) == (50, {"requests.rate": "1 /s"})


@pytest.mark.parametrize(
    ("event", "problem"),
    [
        ({"set": {"channel.range": "1 m"}}, r"events.0.set.channel.range: cannot change during"),
        ({"set": {"devices": {"cache": {"policy": "lfu"}}}}, r"cache.policy: cannot change"),
        ({"set": {"duration": "1 s"}}, r"duration: cannot change"),
        ({"set": {"requests.rat": "1 /s"}}, r"unknown key\n.*'requests.rate'"),
        ({"set": {"requests.rate": "1 m"}}, r"events.0.set.requests.rate: 'm' cannot"),
        ({"set": {"requests.rate": "1e12 /s"}}, r"events.0: requests.rate: .*\n.*limits.requests"),
        ({"set": {"catalog.popularity.exponet": 1}}, r"popularity.exponet: unknown key"),
        ({"set": {"catalog.popularity": [1, 2]}}, r"20 contents into 2"),
        ({"set": {"source.rate": {"choice": ["1 bit/s"]}}}, r"not a distribution"),
        ({"leave": "fwe"}, r"events.0.leave: unknown module or group 'fwe'"),
        ({}, r"does nothing"),
    ],
)
def test_what_is_refused_before_the_run(event, problem):
    with pytest.raises(InputError, match=problem):
        make_plan(BASE | {"events": [{"at": "5 s"} | event]})


def test_other_slips():
    with pytest.raises(InputError, match=r"no device\[12\]"):
        start({"at": "99 s", "leave": "device[12]"})
    with pytest.raises(InputError, match="source cannot leave"):
        start({"at": "9 s", "leave": "source"})
    with pytest.raises(InputError, match="cannot be auto"):
        start({"at": "9 s", "leave": "few"}, warmup="auto")
    with pytest.warns(D2DSimWarning, match="never happens"):
        start({"at": "101 s", "leave": "few"})


APART = {
    "duration": "10 s",
    "topology": {"type": "grid", "rows": 1, "columns": 3, "spacing": "500 m"},
    "catalog": {"type": "flat_files", "contents": 6, "size": "1 Mbit"},
    "requests": {"rate": "0 /s"},
    "devices": {"cache": {"capacity": "2 Mbit", "placement": [[0, 1], [2, 3], [4, 5]]}},
    "channel": "ideal",
}


def live_records(values):
    live = d2dsim.start(APART, set=values)
    live.run_until(1)
    with live.tracing("trace.jsonl"):
        live.finish()
    return list(d2dsim.read_trace("trace.jsonl"))


def test_an_event_is_the_cause_of_what_it_does_to_each_device(folder):
    event, *drops = live_records({"events": [{"at": "2 s", "set": {CAPACITY: "1 Mbit"}}]})
    assert [(drop["source"], drop["cause"]) for drop in drops] == [
        (device, event["id"]) for device in range(3)
    ]


def test_what_was_due_before_a_trace_began_has_no_cause_in_it(folder):
    expiries = live_records({"devices.cache.ttl": "5 s"})
    assert {(one["source"], one["cause"]) for one in expiries} == {(0, None), (1, None), (2, None)}
