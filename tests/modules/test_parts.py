"""Groups, batteries, viewers and learning policies."""

import numpy as np
import pytest

import d2dsim
from d2dsim import InputError, RunError
from d2dsim.modules import Contact, Delivery, DeviceModule, Policy, Viewer
from d2dsim.plugins.policies.lru import LRU
from d2dsim.testing import make_cache
from support import SMALL, line_of_devices, metrics, records, run

STATION = {"base_station": {}, "source": {"rate": "1 Tbit/s"}}


def grouped(**groups):
    return SMALL | {"devices": {"groups": groups}}


def test_a_count_takes_devices_and_positions_add_them():
    fixed = {"positions": [["0 m", "0 m"], ["10 m", "5 m"]], "asks": False}
    live = d2dsim.start(grouped(few={"count": 5}, half={"share": 0.5}, fixed=fixed))
    groups = [device.group for device in live.network.devices]
    assert [groups.count(name) for name in ("few", "half", "default")] == [5, 10, 10]
    assert [(d.group, d.position) for d in live.network.devices[25:]] == [
        ("fixed", (0, 0)),
        ("fixed", (10, 5)),
    ]


def test_an_added_device_that_does_nothing_changes_nothing():
    idle = {"positions": [["0 m", "0 m"]], "asks": False, "willingness": 0}
    moving = {"mobility": "random_waypoint"}
    before, after = metrics(SMALL | moving), metrics(grouped(idle=idle) | moving)
    for name in ("goodput", "energy.total", "requests.units"):
        assert after[name] == before[name]


def test_a_group_moves_on_its_own():
    live = d2dsim.start(grouped(walkers={"count": 3, "mobility": "random_waypoint"}))
    before = [device.position for device in live.network.devices]
    live.run_until(10)
    moved = [
        d.group
        for d, place in zip(live.network.devices, before, strict=True)
        if d.position != place
    ]
    assert moved == ["walkers"] * 3


def test_a_groups_power_sets_its_rate_and_its_energy():
    helper = {"positions": [["50 m", "0 m"]], "power": {"transmit": "1 W"}, "asks": False}
    scenario = line_of_devices([[]], [[0, 0, 0]], channel="radio")
    helper["cache"] = {"placement": "most_popular"}
    found = metrics(scenario, set={"devices.groups.helper": helper})
    # 80 mW at 50 m carries 22.39 Mbit/s on 2 MHz, which gives the signal-to-noise ratio.
    seconds = 1e6 / (2e6 * np.log2(1 + (2 ** (22.39 / 2) - 1) / 0.08))
    assert found["latency.mean"] == pytest.approx(seconds, rel=1e-3)
    assert found["energy.d2d"] == pytest.approx(1.016 * seconds, rel=1e-3)


@pytest.mark.parametrize(
    ("group", "words"),
    [
        ({}, "has no size"),
        ({"share": 0.1, "count": 2}, "has two sizes"),
        ({"count": 2, "positions": [["0 m", "0 m"]]}, "there are 1 positions"),
        ({"positions": [["0 m"]]}, "pairs of x and y"),
        ({"count": 26}, "more than the 25 devices"),
        ({"count": 1, "modules": {"cache": "sink"}}, "cannot be a module's name"),
    ],
)
def test_a_bad_group_is_refused(group, words):
    with pytest.raises(InputError, match=words):
        d2dsim.start(grouped(some=group))


def test_a_device_module_has_its_node_and_hears_it_alone():
    class Ear(DeviceModule):
        def initialize(self):
            self.heard = []
            self.node.subscribe(Delivery, lambda d: self.heard.append(d.request.unit.content))

    scenario = line_of_devices([[1], [2]], [[1, 0, 2], [5, 1, 1], [9, 1, 2]])
    live = d2dsim.start(scenario, set={"devices.modules.ear": Ear})
    live.finish()
    assert [device.modules["ear"].heard for device in live.network.devices] == [[2], [1, 2]]
    with pytest.raises(InputError, match=r"Move it to `devices.modules`"):
        d2dsim.start(scenario, set={"modules.ear": Ear})


def test_an_empty_battery_takes_its_device_out(cli):
    # Sending a file takes 0.08 J, so device 1 lasts for two and a half.
    script = [[time, 0, 1] for time in (0, 10, 20, 30)] + [[40, 1, 1]]
    battery = {"devices.modules.battery": {"type": "battery", "capacity": "0.2 J"}}
    scenario = line_of_devices(
        [[], [1]], script, policy="static", devices={"signaling": "broadcast"}
    )
    (result,) = run(scenario, set=battery, out="out", trace=True).runs
    found = result.metrics
    assert (found["served.d2d"], found["failed.unavailable"], found["served.local"]) == (2, 1, 0)
    assert found["failed.out_of_range"] == 1
    lifetimes = [found[f"lifetime.{n}"] for n in ("alive", "first", "half", "mean")]
    assert lifetimes == pytest.approx([0.5, 20.5, 20.5, 60.25])
    emptied = [r["time"] for r in records(result) if r["type"] == "BatteryEmpty"]
    assert emptied == pytest.approx([20.5])
    before, after = (cli("trace", "out", "--device", 0, "--belief", t).stdout for t in (20, 22))
    assert "1.0.0" in before
    assert "1.0.0" not in after


def viewing(viewer, rate, chunks=4, **more):
    catalog = {"chunks": chunks, "layers": ["2 Mbit", "1 Mbit"], "watched": "all"}
    scenario = line_of_devices([[]], [[0, 0, 1]], **STATION) | {"catalog": catalog, **more}
    return metrics(scenario, set={"devices.viewer": viewer, "channel.base_station_rate": rate})


def test_parallel_fetches_a_chunks_layers_at_once():
    viewers = ("sequential", "parallel", {"type": "parallel", "chunks": 2})
    latencies = [viewing(viewer, "1 Mbit/s")["latency.mean"] for viewer in viewers]
    assert latencies == pytest.approx([12, 8, 4], abs=1e-3)


PLAYER = {"type": "player", "chunk_length": "4 s", "buffer": "8 s", "low": "1 s"}


@pytest.mark.parametrize(
    ("rate", "startup", "stalls", "stalled", "quality", "latency"),
    [
        # A chunk takes 1 s. The third and fourth wait for room, until 5 s and 9 s.
        ("3 Mbit/s", 1, 0, 0, 1, 10),
        # The base takes 3.2 s, from when 4 s are left, so it comes with 0.8 s to spare.
        ("0.625 Mbit/s", 4.8, 0, 0, 0.625, 16),
        # The base takes 5 s, so each later chunk is 1 s late.
        ("0.4 Mbit/s", 7.5, 3, 3 / 19, 0.625, 22.5),
    ],
)
def test_the_player_paces_skips_and_stalls(rate, startup, stalls, stalled, quality, latency):
    found = viewing(PLAYER, rate)
    names = [
        *(f"playback.{n}" for n in ("startup", "stalls", "stalled", "quality")),
        "latency.mean",
    ]
    expected = [startup, stalls, stalled, quality, latency]
    assert [found[name] for name in names] == pytest.approx(expected, abs=1e-3)
    assert found["completion"] == 1
    assert found["requests.unasked_units"] == 8 * (1 - quality)


@pytest.mark.filterwarnings("ignore:Over 1% of the measured")
@pytest.mark.parametrize(("end", "stalled"), [(11, 0), (12, 0.5)])
def test_a_stall_counts_when_the_run_ends_in_it(end, stalled):
    # The first chunk plays from 7.5 s to 11.5 s, and the second would arrive at 12.5 s.
    found = viewing(PLAYER, "0.4 Mbit/s", duration="10 s", overtime=f"{end - 10} s")
    assert found["playback.stalls"] == (stalled > 0)
    assert found["playback.stalled"] == pytest.approx(stalled / (stalled + 4), abs=1e-3)


@pytest.mark.parametrize(("pause", "stalled"), [(3, 0), (10, 6)])
def test_a_stall_counts_when_it_ends_in_failure(pause, stalled):
    # The device holds the first chunk, which plays for 4 s, and nobody holds the second.
    devices = {"viewer": PLAYER, "strategy": {"type": "retry", "rounds": 2, "pause": f"{pause} s"}}
    catalog = {"chunks": 2, "layers": ["1 Mbit"], "watched": "all"}
    found = metrics(line_of_devices([[1]], [[0, 0, 1]], devices=devices, catalog=catalog))
    assert (found["completion"], found["playback.stalls"]) == (0, stalled > 0)
    assert found["playback.stalled"] == pytest.approx(stalled / (stalled + 4), abs=1e-3)


def test_a_viewing_that_skips_a_base_unit_is_not_complete():
    class Skimmer(Viewer):
        def play(self, viewing):
            return viewing.units[2:]

    found = viewing(Skimmer, "1 Mbit/s")
    assert (found["completion"], found["goodput"], found["requests.unasked_units"]) == (0, 0, 2)


@pytest.mark.parametrize(
    ("steps", "words"),
    [(lambda v: [v.units[0]] * 2, "twice"), (lambda v: [3], "yielded 3"), (lambda v: None, "None")],
)
def test_a_broken_viewer_is_named(steps, words):
    broken = type("Broken", (Viewer,), {"play": lambda self, viewing: steps(viewing)})
    with pytest.raises(RunError, match=f"the viewer Broken .*{words}"):
        viewing(broken, "1 Mbit/s")


class Learner(Policy):
    def start(self, cache):
        cache.set_timer(25, self.tick, cache)

    def tick(self, cache):
        cache.shared.setdefault("ticks", []).append(cache.now)
        cache.set_timer(25, self.tick, cache)

    def eviction_order(self, cache):
        return cache

    def on_finish(self, cache):
        shared = cache.shared
        shared["caches"] = shared.get("caches", 0) + 1
        shared |= {"q": np.eye(2), "by_name": {"a": 1.5}, "_model": object()}


def test_what_policies_share_comes_back_from_any_worker():
    scenario = line_of_devices([[1], [2]], [], policy=Learner, metrics=["shared"], repeat=2)
    for result in d2dsim.run(scenario, jobs=2).runs:
        assert result.metrics["shared.caches"] == 2
        assert result.tables["shared.ticks"] == {"value": [25, 25, 50, 50, 75, 75, 100, 100]}
        assert result.tables["shared.q"] == {"0": [1, 0], "1": [0, 1]}
        assert result.tables["shared.by_name"] == {"key": ["a"], "value": [1.5]}


def test_a_timer_goes_off_in_a_lone_cache_and_in_a_replay(cli, folder):
    cache = make_cache(Learner(), holds=[0])
    cache.wait(60)
    assert cache.view.shared["ticks"] == [25, 50]
    (folder / "log.csv").write_text("time,id\n0,a\n10,b\n20,c\n30,b\n40,c\n")
    (folder / "late.py").write_text(
        "from d2dsim import hookimpl\nfrom d2dsim.plugins.policies.lru import LRU\n"
        "class Late(LRU):\n"
        "    def start(self, cache): cache.set_timer(15, cache.shared.update, {'open': True})\n"
        "    def admit(self, cache, unit): return 'open' in cache.shared\n"
        "@hookimpl\ndef d2dsim_policies(): return {'late': Late}\n"
    )
    options = ["--plugin", "late.py", "--policy", "late", "--capacity", 5, "--json"]
    assert '"hits": 1' in cli("replay", "log.csv", *options).stdout


BATTERY = {"modules": {"battery": {"type": "battery", "capacity": "0.1 J"}}}


def test_only_a_charge_brings_an_empty_device_back():
    # The holder spends 0.08 J on each transfer.
    script = [[time, 1, 1] for time in range(0, 100, 10)] + [[25, 0, 1]]
    live = d2dsim.start(
        line_of_devices([[1], []], sorted(script), policy="static", devices=BATTERY)
    )
    holder = live.network.devices[0]
    live.run_until(12)
    holder.join()
    live.run_until(35)
    assert not holder.present
    holder.modules["battery"].charge(0.09)
    live.run_until(36)
    assert holder.present
    assert holder.modules["battery"].level == pytest.approx(0.9)
    found = live.finish()
    assert (found["served.d2d"], holder.present) == (2, False)
    assert found["lifetime.first"] == pytest.approx(10.25)
    assert (found["requests.viewings"], found["requests.missed_viewings"]) == (10, 1)


def test_a_device_is_steered_into_contact():
    live = d2dsim.start(line_of_devices([[1], []], [[1, 1, 1], [9, 1, 1]], spacing=500))
    live.run_until(5)
    live.network.devices[0].move_to(200, 0)
    assert [live.run_until(Contact) for _ in "ab"] == [Contact(0, (1,), ()), Contact(1, (0,), ())]
    found = live.finish()
    assert (found["failed.unavailable"], found["served.d2d"]) == (1, 1)


@pytest.mark.parametrize("discovery", ["exact", "announced"])
def test_a_device_stops_serving(discovery):
    script = [[time, 1, 1] for time in (1, 10, 20)]
    devices = {"discovery": discovery}
    live = d2dsim.start(line_of_devices([[1], []], script, policy="static", devices=devices))
    live.run_until(5)
    live.network.devices[0].willing = False
    assert live.finish()["served.d2d"] == 1


class Heir(LRU):
    def on_evict(self, cache, unit):
        super().on_evict(cache, unit)
        if cache.device == 0:
            cache.node.push(unit, 1)


def test_an_evicted_unit_is_handed_over():
    live = d2dsim.start(line_of_devices([[1, 2], [3]], [[1, 0, 3]], policy=Heir))
    assert live.finish()["prefetch.served.d2d"] == 1
    assert [unit.content for unit in live.network.devices[1].units] == [3, 1]


def test_a_lone_caches_scenario_may_hold_a_class():
    class Quiet(DeviceModule):
        pass

    cache = make_cache("lru", holds=[0, 1], scenario={"devices": {"modules": {"quiet": Quiet}}})
    assert cache.request(2) == ["0.0.0"]


def test_coded_segments_play_only_when_the_file_can_be_decoded():
    scenario = line_of_devices([[]], [[0, 0, 0]], policy="static", source={"rate": "1 Tbit/s"})
    changes = {
        "catalog": {"type": "coded_segments", "segment_size": "1 Mbit", "segments": [7]},
        "base_station.cache.capacity": 0,
        "devices.viewer": "player",
    }
    found = metrics(scenario, set=changes)
    assert found["playback.startup"] == found["latency.mean"] == pytest.approx(7, abs=1e-4)
