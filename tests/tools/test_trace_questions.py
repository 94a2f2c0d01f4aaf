"""Missed requests, false positives and the parting of two runs, on cases worked out on paper."""

import json

import pytest

from d2dsim import InputError
from d2dsim.tools.trace import Recording
from support import allowing, line_of_devices, run

ASKING = [[5, 0, 9]]
RADIO = {"type": "radio"}


@pytest.mark.parametrize(
    ("caches", "script", "changes", "words"),
    [
        ([[1], [2]], ASKING, {}, "No device in the network held it"),
        ([[1], [], [], [9]], ASKING, {}, "out of range was at device 3 at 150.0 m"),
        ([[1], [9, 2]], [[1, 1, 1], *ASKING], {}, "Device 1, in range, had given it up at 2 s"),
        ([[1], [9]], ASKING, {"devices.willingness": 0}, "(device 1 at 50.0 m) serve nobody"),
        ([[1], [9]], ASKING, {"channel": RADIO | {"frequencies": 0}}, "found no free frequency"),
        (
            [[1], [9, 8], []],
            [[4.9, 2, 8], *ASKING],
            {"channel.access": "queue", "devices.deadline": "0.5 s"},
            "still queued at its deadline",
        ),
        (
            [[1], [9]],
            ASKING,
            {"channel": RADIO | {"min_sinr": "90 dB"}, "devices.strategy": "retry"}
            | {"base_station": {}},
            "tried=1",
        ),
        (
            [[1], [9]],
            ASKING,
            {"devices.discovery": "announced", "channel.control.loss": 1},
            "had heard of no holder",
        ),
    ],
)
@allowing("nothing to serve")
def test_why_a_request_was_not_served_nearby(cli, caches, script, changes, words):
    run(line_of_devices(caches, script), set=changes, out="out", trace=True)
    text = cli("trace", "out", "--device", 0, "--why", 9, "--missed").stdout
    assert "At 5 s device 0 asked for 9.0.0" in text
    assert words in text
    (cause,) = Recording("out").missed(0, 9)["cause"]
    assert cause in text


def test_a_request_that_was_served_nearby_is_no_miss(cli):
    run(line_of_devices([[1], [9]], ASKING), out="out", trace=True)
    assert "No request" in cli("trace", "out", "--device", 0, "--why", 9, "--missed").stdout
    assert Recording("out").missed(0, 9)["cause"].empty


def test_a_false_positive_is_told_from_a_stale_belief(cli):
    # A filter of one bit holds everything. Device 1 evicts 3 at 2 s, and says so a minute late.
    bloom = {"signaling": {"type": "bloom", "size": "1 bit", "hold_off": "60 s"}}
    scenario = line_of_devices([[0], [3, 2]], [[1, 1, 0]], devices=bloom)
    run(scenario, set={"catalog.contents": 4}, out="out", trace=True)
    assert Recording("out").belief(0, 5)["false_positives"].tolist() == [["1.0.0"]]
    text = cli("trace", "out", "--device", 0, "--belief", 5).stdout
    assert "changed since Summary" in text
    assert "false positive: 1.0.0" in text


@pytest.fixture
def two_policies(folder):
    # Device 0 uses 1 again, so at 6 s LRU evicts 2 where FIFO evicts 1. Nothing else differs.
    scenario = line_of_devices(
        [[1, 2], [3, 2]], [[1, 0, 1], [5, 0, 3]], devices={"signaling": "broadcast"}
    )
    run(
        scenario,
        sweep={"devices.cache.policy": ["lru", "fifo", "multi_lru"]},
        out="out",
        trace=True,
    )


def test_where_two_runs_part(cli, two_policies):
    text = cli("trace", "out", "--diff", "lru", "fifo").stdout
    assert "the same until 6 s" in text
    assert text.index("evicted 2.0.0") < text.index("B: ") < text.index("evicted 1.0.0")
    assert "believed holders" in text
    answer = json.loads(cli("trace", "out", "--diff", 1, 2, "--json").stdout)
    last = {"time": 100, "caches_that_differ": 0.5, "units_in_one_only": 0.25}
    assert answer["drift"][-1] == last | {"distinct_a": 3, "distinct_b": 2}
    lru, fifo = Recording("out", "lru"), Recording("out", "fifo")
    assert lru.drift(fifo).to_dict("records") == answer["drift"]
    assert lru.first_difference(fifo)["time"].tolist() == [6, 6]
    assert lru.why(0, 2)["incoming"].tolist() == ["3.0.0"]
    assert "never part" in cli("trace", "out", "--diff", "lru", "multi_lru").stdout


def test_runs_that_part_by_who_is_served(cli):
    scenario = line_of_devices([[1], [9]], ASKING, devices={"discovery": "announced"})
    run(scenario, sweep={"channel.control.loss": [0, 1]}, out="out", trace=True)
    text = cli("trace", "out", "--diff", 1, 2).stdout
    assert "Nothing is cached or served at 5 s" in text
    assert "was lost" in text


@allowing("changed no result")
def test_runs_with_different_seeds_are_not_compared(folder):
    run(line_of_devices([[1]], []), sweep={"seed": [1, 2]}, out="out", trace=True)
    with pytest.raises(InputError, match="the same seed"):
        Recording("out", 1).drift(Recording("out", 2))


@pytest.mark.parametrize(
    ("loss", "words"), [(0, "went to a neighbour that no longer had it"), (1, "got no answer")]
)
def test_a_missed_request_names_the_stale_views_behind_it(cli, loss, words):
    # Unit 9 passes from device 1 to device 2, and both would say so only a minute later.
    devices = {"discovery": "announced", "signaling": {"type": "broadcast", "hold_off": "60 s"}}
    script = [[0.5, 2, 9], [2, 1, 1], *ASKING]
    scenario = line_of_devices([[1], [9, 2], []], script, devices=devices)
    events = [{"at": "4 s", "set": {"channel.control.loss": loss}}]
    run(scenario, set={"events": events}, out="out", trace=True)
    text = cli("trace", "out", "--device", 0, "--why", 9, "--missed").stdout
    assert words in text
    assert all(f"It was wrong about device {n}: changed since CacheState" in text for n in (1, 2))
