"""Stale views, on paper. `test_trace_rebuild.py` holds them against polling."""

import json
import shutil

import pytest

import d2dsim
from d2dsim.modules import DeviceModule
from d2dsim.tools.trace import Recording
from d2dsim.tracing.reader import Trace
from support import ROOT, line_of_devices, records, run

# Device 1 fetches 2 from device 2, and at 2 s evicts 5 for it, but holds that news back until 30 s.
# Meanwhile device 0 asks it for 5 in vain, does not know that it has 2, and evicts for 9.
HELD_BACK = line_of_devices(
    [[0, 1], [5, 9], [2, 3]],
    [[1, 1, 2], [10, 0, 2], [12, 0, 9], [20, 0, 5]],
    devices={"signaling": {"type": "broadcast", "hold_off": "30 s"}, "discovery": "announced"},
    policy="fifo",
) | {"channel": {"type": "ideal", "rate": "1 Mbit/s", "range": "60 m"}}


def traced(scenario=HELD_BACK, **settings):
    return run(scenario, set=settings, out="study", trace=True).runs[0]


def rows(cli, *options):
    return list(
        map(json.loads, cli("trace", "study", "--stale", "--json", *options).stdout.splitlines())
    )


def test_an_episode_has_its_span_cause_repair_and_costs(cli, monkeypatch):
    by_id = {record["id"]: record for record in records(traced())}
    readings, read = [], Trace.with_facts
    monkeypatch.setattr(Trace, "with_facts", lambda trace: readings.append(1) or read(trace))
    (row,) = rows(cli, "--device", 0)
    assert len(readings) == 1
    expected = {
        "device": 0,
        "neighbour": 1,
        "start": 2,
        "end": 30,
        "seconds": 28,
        "cause": "changed",
        "repair": "CacheState",
        "wasted_asks": 1,
        "missed_holders": 1,
        "evictions": 1,
        "units": ["2.0.0", "5.0.0"],
    }
    assert {key: row[key] for key in expected} == expected
    assert (by_id[row["record"]]["time"], by_id[row["repair_record"]]["time"]) == (0, 30)
    assert Recording("study").stale(0).to_dict("records") == [row]


def test_the_filters_and_the_totals(cli):
    traced()

    def pairs(*options):
        return [(row["device"], row["neighbour"]) for row in rows(cli, *options)]

    assert pairs() == [(0, 1), (2, 1), (1, 0)]
    assert pairs("--unit", 5) == pairs("--stop", 12) == [(0, 1), (2, 1)]
    assert pairs("--start", 30) == pairs("--event", "drop") == []
    assert pairs("--type", "CacheState", "--device", 1) == [(1, 0)]
    (total,) = rows(cli, "--summary")
    assert (total["episodes"], total["seconds"], total["longest"]) == (3, 28 + 28 + 17, 28)
    assert "changed since CacheState #" in cli("trace", "study", "--stale").stdout


@pytest.mark.parametrize(
    ("settings", "cause", "start", "repair"),
    [
        ({"channel.control.loss": 1}, "lost", 0, None),
        ({"channel.control.delay": "0.5 s"}, "delayed", 0, "CacheState"),
        ({"devices.signaling.expiry": "0.5 s"}, "expired", 0.5, None),
        ({"devices.signaling": {"type": "bloom", "size": "1 bit"}}, "false_positive", 0, None),
    ],
)
def test_each_cause_is_named(folder, settings, cause, start, repair):
    traced(**{"devices.signaling.hold_off": 0} | settings)
    first = Recording("study").stale(0).iloc[0]
    assert (first.cause, first.start, first.repair) == (cause, pytest.approx(start), repair)


@pytest.mark.filterwarnings("ignore::d2dsim.D2DSimWarning")
def test_what_was_not_recorded_is_not_counted_as_nothing(cli):
    traced(**{"trace.types": ["CacheState", "CacheChanged"]})
    assert [rows(cli)[0][key] for key in ("seconds", "wasted_asks")] == [28, None]
    traced(**{"trace.devices": [0]})
    assert "1 neighbours were not recorded" in cli("trace", "study", "--stale").stderr
    traced(**{"trace.start": "5 s"})
    assert "before 5 s" in cli("trace", "study", "--stale", expect=2).stderr
    traced(**{"devices.signaling": "none", "devices.discovery": "exact"})
    assert "runs signaling" in cli("trace", "study", "--stale", expect=2).stderr


def test_a_trace_that_begins_in_an_episode(folder):
    live = d2dsim.start(HELD_BACK)
    live.run_until(5)
    with live.tracing("part.jsonl"):
        live.run_until(40)
    (row,) = Recording("part.jsonl").stale(0).itertuples()
    assert (row.start, row.end, row.cause, row.wasted_asks) == (5, 30, "unknown", 1)


def test_a_lost_ask_is_the_cause_of_its_timeout_and_of_no_wrong_belief(cli):
    scenario = HELD_BACK | {"requests": {"type": "poisson", "rate": "1 /s"}}
    result = traced(scenario, **{"channel.control.loss": 0.3, "devices.signaling.hold_off": 0})
    by_id = {record["id"]: record for record in records(result)}
    causes = [by_id[r["cause"]] for r in by_id.values() if r["type"] == "TimedOut"]
    assert {cause["event"] for cause in causes} == {"drop"}
    assert "Ask" in {cause["type"] for cause in causes} <= {"Ask", "Gone"}
    assert set(Recording("study").stale().cause) == {"lost"}


def test_the_traces_of_earlier_releases(cli, folder):
    shutil.copytree(ROOT / "tests/released/5035669/stored", "study")
    assert "0.0.1 was struck off by TimedOut #911" in [
        r["reason"] for r in rows(cli, "--device", 7)
    ]
    moving = Recording(ROOT / "tests/formats/v1-moving.jsonl.gz")
    episodes = moving.stale()
    assert "out_of_range" in set(episodes.repair)
    for episode in episodes.iloc[:: len(episodes) // 5].itertuples():
        view = moving.belief(episode.device, (episode.start + episode.end) / 2)
        assert list(view[view.neighbour == episode.neighbour].right) == [False]


def test_believing_in_a_neighbour_that_has_stopped_serving_is_a_stale_view(cli):
    events = [
        {"at": "4 s", "set": {"channel.control.loss": 1}},
        {"at": "5 s", "set": {"devices.willingness": 0}},
    ]
    scenario = line_of_devices([[], [1]], [[8, 0, 1]], devices={"discovery": "announced"})
    traced(scenario, events=events, **{"channel.control.ask_loss": 0})
    (row,) = rows(cli)
    found = [row[key] for key in ("device", "start", "end", "cause", "repair", "wasted_asks")]
    assert found == [0, 5, 8, "lost", "Gone", 1]
    assert [Recording("study").belief(0, time)["right"][0] for time in (3, 6, 9)] == [
        True,
        False,
        None,
    ]


def test_a_change_just_after_a_held_announcement_is_not_blamed_on_that(cli):
    # Device 1 announces at 30 s what it held back, and at that instant gets 3 for 9.
    requests = line_of_devices([], [[1, 1, 2], [29, 1, 3]])["requests"]
    traced(HELD_BACK | {"requests": requests, "duration": "70 s"})
    (row,) = rows(cli, "--device", 0)
    assert (row["start"], row["end"], row["cause"]) == (2, 60, "changed")


def test_a_device_that_goes_on_announcing_after_it_is_set_unwilling_has_changed(cli):
    class Sulk(DeviceModule):
        def initialize(self):
            if self.node.number == 1:
                self.set_timer(5, setattr, self.node, "willing", False)

    signaling = {"type": "broadcast", "period": "2 s"}
    traced(
        line_of_devices([[], [1]], [], devices={"signaling": signaling, "modules": {"sulk": Sulk}})
    )
    assert [(row["start"], row["cause"]) for row in rows(cli)] == [(5, "changed")]
