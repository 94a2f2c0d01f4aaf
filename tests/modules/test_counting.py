"""Each headline number means what a reader takes it to mean."""

import numpy as np
import pytest
from scipy import stats

from d2dsim import D2DSimWarning, Metric, Module, handles
from d2dsim.modules import CacheChanged, Delivery, Eviction, Policy, PolicyTimed, ViewingEnded
from support import SMALL, allowing, line_of_devices, metrics, run

pytestmark = pytest.mark.filterwarnings("ignore:The results have not settled")

STATION = {"base_station": {}, "source": {"rate": "1 Mbit/s"}}
THREE_CHUNKS = {"catalog": {"chunks": 3, "layers": ["1 Mbit"], "watched": "all"}}


def test_hit_ratios_divide_by_the_units_wanted():
    # Each viewing wants three units. Device 0 has the first, and nobody has the second.
    scenario = line_of_devices([[1], []], [[0, 0, 1], [5, 1, 1]]) | THREE_CHUNKS
    (result,) = run(scenario | {"metrics": ["per_device", "time_series"]}).runs
    counts = [result.metrics[f"requests.{n}units"] for n in ("wanted_", "", "unasked_")]
    assert counts == [6, 4, 2]
    assert (result.metrics["hit_ratio.local"], result.metrics["hit_ratio.edge"]) == (1 / 6, 2 / 6)
    assert result.tables["series"]["hit_ratio.edge"][0] == 2 / 6
    assert result.tables["devices"]["hit_ratio.local"] == [1 / 3, 0]
    assert result.tables["devices"]["hit_ratio.edge"] == [1 / 3, 1 / 3]


def test_failures_do_not_raise_the_hit_ratios():
    changes = {"repeat": 1, "duration": "200000 s", "devices.cache.placement": "dps"}
    served = metrics("segments", set=changes)
    failing = metrics("segments", set=changes | {"base_station": None, "source": None})
    assert failing["completion"] < 0.5 < served["completion"]
    for name in ("hit_ratio.local", "hit_ratio.edge", "theory.hit_ratio.edge"):
        assert failing[name] == served[name]


def test_a_viewing_counts_whole_if_it_began_in_the_measured_time():
    # A viewing takes 6 s: one straddles the end of the warm-up, and one the end of the run.
    script = [[8, 0, 1], [99, 0, 2], [101, 0, 3]]
    results = metrics(line_of_devices([[]], script, warmup="10 s", **STATION) | THREE_CHUNKS)
    assert (results["requests.viewings"], results["completion"], results["in_flight"]) == (1, 1, 0)
    assert results["goodput"] == results["service_rate"] == 3e6 / 90
    assert results["energy.total"] == pytest.approx(3 * (1.2 + 6))
    assert results["latency.mean"] == 6
    assert results["cached.distinct_units"] == 2


def test_the_load_goes_on_while_viewings_are_followed():
    # The request at 101 s is not measured, but its fetches take turns with the measured ones.
    scenario = line_of_devices([[]], [[99, 0, 2], [100.5, 0, 3]], **STATION) | THREE_CHUNKS
    assert metrics(scenario, set={"source.queue": True})["latency.mean"] == 6.5


@pytest.mark.parametrize("requests", ["poisson", {"type": "shot_noise", "birth_rate": "5 /s"}])
def test_generators_keep_up_their_rate_in_the_overtime(requests):
    heard = []

    class Keeper(Module):
        def initialize(self):
            self.simulation.hold()
            self.simulation.subscribe(ViewingEnded, lambda ended: heard.append(ended.measured))

    cell = SMALL | {"channel": "ideal", "base_station": {}, "source": {"rate": "1 Tbit/s"}}
    changes = {"requests": requests, "requests.rate": "10 /s", "modules.keeper": Keeper}
    run(cell, set=changes)
    assert heard.count(False) == pytest.approx(heard.count(True), rel=0.2)


def test_the_overtime_is_bounded_and_says_so():
    scenario = line_of_devices([[]], [[99, 0, 2]], overtime="2 s", **STATION) | THREE_CHUNKS
    with pytest.warns(D2DSimWarning, match="still under way 2 s after the end"):
        results = metrics(scenario)
    names = ("completion", "requests.unfinished_viewings", "in_flight", "requests.unasked_units")
    assert [results[name] for name in names] == [0, 1, 1, 1]


def test_a_metric_hears_no_other_signal_from_the_overtime():
    class Deliveries(Metric):
        def start(self):
            self.times = []

        @handles(Delivery)
        def on_delivery(self, delivery):
            self.times.append(self.run.now)

        def results(self):
            return {"count": len(self.times), "now": self.run.now}

    scenario = line_of_devices([[]], [[97, 0, 2]], metrics=[Deliveries], **STATION) | THREE_CHUNKS
    results = metrics(scenario)
    assert (results["count"], results["now"], results["served.source"]) == (1, 100, 3)


def test_latency_stands_beside_the_share_completed():
    results = run(SMALL, set={"channel.frequencies": 0})
    assert results._headline.index("completion") == results._headline.index("latency.mean") + 1
    found = results.runs[0].metrics
    assert found["completion"] == found["requests.complete_viewings"] / found["requests.viewings"]
    assert found["completion"] < 0.2


@pytest.mark.parametrize("kind", [Eviction, CacheChanged, PolicyTimed])
def test_what_a_module_hears_depends_on_no_other_listener(folder, kind):
    heard = []

    class Listener(Module):
        def initialize(self):
            heard.append([])
            self.simulation.subscribe(kind, heard[-1].append)

    class Rival(Metric):
        def start(self):
            self.count = 0

        @handles(kind)
        def on_signal(self, signal):
            self.count += 1

        def results(self):
            return {"count": self.count}

    scenario = SMALL | {"modules": {"listener": Listener}, "overtime": 0}
    run(scenario)
    run(scenario, out=folder, trace=True)
    count = metrics(scenario | {"metrics": [Rival]})["count"]
    assert [len(signals) for signals in heard] == [count] * 3
    assert count >= 25
    if kind is CacheChanged:
        assert [change.device for change in heard[0][:25]] == list(range(25))


@allowing("still under way")
def test_with_only_the_past_known_a_number_tells_nothing_of_the_rank():
    ranks = []

    class Spy(Policy):
        def start(self, cache):
            if cache.device == 0:
                ranks.append(cache.catalog.probabilities)

        def eviction_order(self, cache):
            return cache

    scenario = SMALL | {"known_popularity": "past", "duration": "1 s", "repeat": 40}
    run(scenario, set={"devices.cache.policy": Spy})
    correlations = [stats.spearmanr(np.arange(20), one).statistic for one in ranks]
    assert abs(np.mean(correlations)) < 3 / np.sqrt(19 * 40)


@allowing("changed no result")
def test_those_numbers_leave_the_demand_as_it_is():
    cell = SMALL | {"base_station": {}, "source": {}, "channel": "ideal"}
    changes = {"devices.cache.placement": "empty", "catalog.size_variation": 0.5}
    exact, past = run(cell, set=changes, sweep={"known_popularity": ["exact", "past"]}).runs
    assert exact.metrics == past.metrics


def test_the_backhaul_over_time_and_the_hits_of_all_caches():
    # The source takes 1 s for a file. Device 1 is out of device 0's range, so it asks the station.
    script = [[1, 0, 5], [9.5, 0, 6], [12, 0, 7], [22, 1, 5], [24, 1, 5]]
    stations = {"base_station": {"cache": {"capacity": "9 Mbit"}}, "source": {"rate": "1 Mbit/s"}}
    scenario = line_of_devices([[], []], script, spacing=500, **stations)
    series = {"duration": "30 s", "metrics": [{"type": "time_series", "interval": "10 s"}]}
    (result,) = run(scenario | series).runs
    assert result.tables["series"]["backhaul"] == pytest.approx([1e5, 2e5, 0])
    assert result.metrics["hit_ratio.total"] == 2 / 5
    (later,) = run(scenario | series | {"warmup": "10 s"}).runs
    assert later.tables["series"]["backhaul"] == pytest.approx([2e5, 0])
