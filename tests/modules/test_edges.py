"""Where features meet: the edges of the measured time, and a unit that is wanted twice."""

import warnings
from collections import Counter

import pytest
from pytest import approx

import d2dsim
from d2dsim import D2DSimWarning, InputError
from d2dsim.modules import Controller, Delivery, DeviceModule, Responder, Signaled, Strategy, Wait
from d2dsim.plugins.policies.lru import LRU
from support import SMALL, line_of_devices, metrics

HOP = 0.096
STATION = {"base_station": {}, "source": {"rate": "1 Mbit/s"}}
VIDEO = {"catalog": {"contents": 10, "chunks": 4, "layers": ["1 Mbit"], "watched": "all"}}
PLAYER = {"type": "player", "chunk_length": "10 s", "buffer": "10 s"}


class ReadAhead(DeviceModule):
    def initialize(self):
        self.node.subscribe(Delivery, self.look_ahead)

    def look_ahead(self, delivery):
        unit = delivery.request.unit
        if unit.chunk < 3:
            self.ahead().prefetch(
                self.simulation.network.catalog.unit(unit.content, unit.chunk + 1)
            )

    def ahead(self):
        return self.node


class StationReadsAhead(ReadAhead):
    def ahead(self):
        return self.node.stations[0]


@pytest.mark.parametrize("module", [ReadAhead, StationReadsAhead])
def test_a_prefetch_counts_with_its_viewing_at_both_edges(module):
    # Each viewing lasts 30 s. Only the second began in the measured time, and all of it counts.
    script = [[15, 0, 1], [95, 0, 2], [101, 0, 3]]
    devices = {"viewer": PLAYER, "modules": {"ahead": module}, "power": {"local": "0 W"}}
    scenario = line_of_devices([[]], script, slots=9, warmup="20 s", devices=devices, **STATION)
    found = metrics(scenario | VIDEO)
    assert (found["prefetch.units"], found["backhaul.bits"], found["downlink.bits"]) == (
        3,
        4e6,
        4e6,
    )
    assert found["energy.total"] == approx(4 * (1.2 + 6))
    assert found["offloading"] == 0


@pytest.mark.parametrize("first", [None, 19.999, 20.001])
def test_a_window_of_four_intervals_pays_for_four_rounds(first):
    class Pusher(Controller):
        def act(self, network):
            network.devices[0].push(network.devices[0].units[0], 1)

    modules = {"pusher": Pusher(interval=20.0, first=first)}
    found = metrics(line_of_devices([[1], []], [], warmup="20 s", modules=modules))
    assert found["energy.prefetch"] == approx(4 * HOP)


def test_a_place_counts_whole_by_when_it_was_ordered():
    live = d2dsim.start(line_of_devices([[], [1, 2], [3, 4]], [], warmup="10 s", policy="static"))
    for time, contents in {9.5: [1, 2], 99.5: [3, 4]}.items():
        live.run_until(time)
        live.network.devices[0].place(map(live.network.catalog.unit, contents))
    assert live.finish()["prefetch.units"] == 2


def test_an_ask_counts_with_its_viewing():
    devices = {"discovery": "announced", "viewer": PLAYER}
    scenario = line_of_devices([[], []], [[95, 0, 0]], slots=4, devices=devices) | VIDEO
    changes = {"devices.groups.holder": {"positions": [["0 m", "9 m"]]}}
    changes["devices.groups.holder.cache.placement"] = "most_popular"
    found = metrics(scenario, set=changes)
    assert found["signaling.messages.ask"] == found["served.d2d"] == 4


@pytest.mark.parametrize(("rate", "warns"), [(18, True), (11, True), (8, False)])
def test_goodput_stays_within_a_links_capacity_or_the_run_warns(rate, warns):
    scenario = line_of_devices([[]] * 5, [], slots=0, duration="200 s") | {
        "catalog": {"type": "flat_files", "contents": 10**5, "popularity": {"exponent": 0}},
        "requests": {"type": "poisson", "rate": f"{rate} /s"},
        "channel": "ideal",
        "base_station": {"cache": {"capacity": 0}},
        "source": {"rate": "10 Mbit/s", "queue": True},
    }
    with warnings.catch_warnings(record=True, action="always") as caught:
        goodput = d2dsim.start(scenario).finish()["goodput"]
    assert any("goodput can exceed" in str(each.message) for each in caught) == warns
    assert (goodput > 1e7) == warns


@pytest.mark.parametrize("overtime", ["0 s", "3 s"])
def test_prefetches_do_not_hide_an_unfinished_viewing(overtime):
    class Busy(Controller):
        def act(self, network):
            network.devices[1].push(network.devices[1].units[0], 0)

    modules = {"busy": Busy(interval=0.25)}
    scenario = line_of_devices([[], [7]], [[99, 0, 2]], overtime=overtime, modules=modules)
    with pytest.warns(D2DSimWarning, match="measured requests were still under way"):
        d2dsim.start(scenario | STATION | VIDEO).finish()


def test_what_an_unfinished_unit_has_cost_counts():
    live = d2dsim.start(line_of_devices([[]], [[98.5, 0, 2]], overtime=0, **STATION))
    with pytest.warns(D2DSimWarning, match="still under way"):
        found = live.finish()
    spent = live.network.stations[0].energy
    assert found["energy.total"] == found["energy.source"] == spent == 1.2 + 0.5 * 6


def test_a_retry_does_not_hit_its_own_fetch():
    class Counting(LRU):
        def on_hit(self, cache, unit):
            cache.shared["hits"] = cache.shared.get("hits", 0) + 1

    # The second unit is fetched while the first has the only frequency.
    retry = {"strategy": {"type": "retry", "rounds": 9}}
    scenario = line_of_devices([[], []], [[1, 0, 1], [1.2, 1, 2], [50, 0, 2]], devices=retry)
    changes = {
        "channel": {"type": "radio", "range": 0, "frequencies": 1, "max_sinr": "-4 dB"},
        "base_station.cache.policy": Counting,
        "metrics": ["shared"],
    }
    found = metrics(scenario | STATION, set=changes)
    assert (found["requests.retries"], found["served.source"]) == (1, 2)
    assert found["served.base_station"] == found["shared.hits"] == 1


def test_a_prefetch_waits_for_the_viewing_that_is_fetching_its_unit():
    live = d2dsim.start(line_of_devices([[], [1]], [[1, 0, 1]], policy="static"))
    live.run_until(1.5)
    device, unit = live.network.devices[0], live.network.catalog.unit(1)
    device.prefetch(unit)
    found = live.finish()
    assert (found["prefetch.units"], found["energy.total"]) == (0, approx(HOP))
    assert device.units == (unit,)


@pytest.mark.parametrize("act", ["prefetch", "push"])
def test_a_viewing_waits_for_what_is_on_its_way(act):
    live = d2dsim.start(line_of_devices([[], [1]], [[0.25, 0, 1]], metrics=["per_device"]))
    (asker, holder), unit = live.network.devices, live.network.catalog.unit(1)
    asker.prefetch(unit) if act == "prefetch" else holder.push(unit, asker)
    found = live.finish()
    assert (found["served.d2d"], found["latency.mean"], found["prefetch.used"]) == (1, 0.75, 1)
    assert (found["energy.d2d"], found["energy.total"]) == (0, approx(HOP))
    assert live.tables()["devices"]["upload"] == [0, 1e6 / 100]


def test_a_viewing_goes_its_own_way_when_the_prefetch_fails_or_dawdles():
    class LazyAhead(Strategy):
        def sources(self, miss):
            yield from [1, Wait(50), 1] if miss.prefetch else miss.stations

    scenario = line_of_devices([[], [1]], [[0.25, 0, 1]], devices={"strategy": LazyAhead})
    live = d2dsim.start(scenario | STATION)
    live.network.devices[0].prefetch(live.network.catalog.unit(1))
    live.run_until(0.5)
    live.network.devices[1].leave()
    found = live.finish()
    assert (found["served.source"], found["latency.mean"]) == (1, 2.25)
    assert (found["prefetch.units"], found["energy.prefetch"]) == (0, approx(HOP / 2))


def test_a_lost_ask_passes_a_holder_over_for_that_miss_only():
    script = [[time, 1, 1] for time in range(10, 2010, 5)]
    scenario = line_of_devices([[1], []], script, policy="static", duration="2010 s")
    changes = {"devices.discovery": "announced", "channel.control.loss": 0.25, "seed": 2}
    found = metrics(scenario, set=changes)
    assert found["signaling.messages.ask"] == 400
    assert found["hit_ratio.edge"] == approx(0.75, abs=0.065)  # Three standard errors.


@pytest.mark.filterwarnings("ignore::d2dsim.D2DSimWarning")
def test_a_device_that_is_away_sends_nothing():
    changes = {
        "mobility": {"type": "churn", "present": "10 s", "absent": "5 s"},
        "devices": {"discovery": "announced", "strategy": "retry"},
        "channel": {"type": "ideal", "control": {"delay": "300 ms"}},
    }
    live, sent = d2dsim.start(SMALL | changes), Counter()

    def note(signal):
        sent[signal.kind, live.network.devices[signal.message.sender].present] += 1

    live.simulation.subscribe(Signaled, note)
    assert live.finish()["requests.retries"] > 0
    assert sent["ask", True] > 0
    assert {present for _, present in sent} == {True}


def test_a_cell_is_what_its_station_covers():
    # Both ends of the D2D link are nearer to the idle station than to the one that is sending.
    scenario = line_of_devices([[1], [], []], [[1, 2, 5], [2.1, 1, 1]], spacing=30, **STATION)
    changes = {"channel": {"type": "radio", "range": "35 m", "frequencies": 1, "max_sinr": "0 dB"}}
    changes["base_station.positions"] = [["30 m", "40 m"]]
    idle = {"base_station.tiers.idle": {"positions": [["-15 m", "0 m"]], "range": "0 m"}}
    assert metrics(scenario, set=changes | idle)["failed.blocked"] == 1
    assert metrics(scenario, set=changes | {"base_station.range": "41 m"})["failed.blocked"] == 0


def test_one_more_bit_does_not_unsettle_replan():
    def found(bits):
        planner = {"planner": {"type": "replan", "interval": "20 s"}}
        scenario = line_of_devices([[]] * 4, [], spacing=9, policy="static", modules=planner)
        scenario |= STATION | {"requests": {"type": "poisson", "rate": "3 /s"}}
        group = {"count": 2, "cache": {"capacity": bits}}
        return metrics(scenario, set={"devices.groups.large": group})

    assert found("2000001 bit") == found("2000000 bit")


def test_greedy_complements_what_other_groups_hold():
    changes = {
        "devices.cache.placement": "most_popular",
        "devices.groups.helper": {"positions": [["0 m", "9 m"]], "cache": {"placement": "greedy"}},
    }
    devices = d2dsim.start(line_of_devices([[], []], []), set=changes).network.devices
    assert [[unit.content for unit in each.units] for each in devices] == [[0, 1], [0, 1], [2, 3]]


@pytest.mark.parametrize(
    ("section", "owners"),
    [("devices", "the devices of the group 'default'"), ("base_station", "base_station")],
)
def test_a_cache_in_which_nothing_fits_is_pointed_out(section, owners):
    with pytest.warns(
        D2DSimWarning, match=f"No unit fits in any cache of {owners}: .* 100,000 bit"
    ):
        d2dsim.start(SMALL | STATION, set={f"{section}.cache.capacity": "100 kbit"})


@pytest.mark.parametrize(
    ("owner", "name"),
    [
        (lambda network: network.settings.requests, "rate"),
        (lambda network: network.settings.channel, "range"),
        (lambda network: network.settings.catalog.popularity, "exponent"),
        (lambda network: network.settings.devices.cache, "capacity"),
        (lambda network: network.proximity, "range"),
        (lambda network: network.proximity, "coverage"),
        (lambda network: network.stations[0], "willing"),
        (lambda network: network.devices[0], "asks"),
        (lambda network: network.devices[0], "responder"),
        (lambda network: network.devices[0].cache, "capacity"),
        (lambda network: network.devices[0].cache, "policy"),
    ],
)
def test_an_assignment_that_would_be_ignored_raises(owner, name):
    target = owner(d2dsim.start(SMALL | STATION).network)
    before = getattr(target, name)
    with pytest.raises((InputError, AttributeError)):
        setattr(target, name, 1)
    assert getattr(target, name) == before


def test_a_live_parameter_takes_effect():
    live = d2dsim.start(line_of_devices([[1], []], [[5, 1, 1]]))
    live.network.settings.channel.rate = 4e6
    assert live.finish()["latency.mean"] == 0.25


def test_what_a_responder_spends_on_a_request_counts_with_its_viewing():
    class Costly(Responder):
        def on_request(self, miss):
            self.node.spend(1, "compute")
            self.serve([miss])

    scenario = line_of_devices([[]], [[95, 0, 2], [101, 0, 3]], devices={"viewer": PLAYER})
    found = metrics(scenario | STATION | VIDEO, set={"base_station.responder": Costly})
    assert found["energy.compute"] == 4
