"""Serving units, on paper. Unless a test says otherwise, a file is 1 Mbit and a hop takes 1 s."""

import math

import attrs
import pytest

from d2dsim import D2DSimWarning, RunError
from d2dsim.modules import Placement, PlacementPlan, Policy
from support import SMALL, allowing, line_of_devices, metrics, records, run

STATION = {"base_station": {}, "source": {"rate": "0.5 Mbit/s", "delay": "1 s"}}


def deliveries(folder, scenario):
    (result,) = run(scenario, out=folder, trace=True).runs
    arrivals = [r for r in records(result) if (r["type"], r["event"]) == ("Delivery", "deliver")]
    return result.metrics, [(r["time"], r["source"], r["payload"]["mode"]) for r in arrivals]


def test_the_four_modes_in_order_with_their_energy(folder):
    # Device 4 is out of range of device 0, so content 7 reaches it from the station.
    script = [[0, 0, 1], [10, 0, 2], [20, 0, 7], [30, 4, 7]]
    scenario = line_of_devices([[1], [2], [2], [], []], script, spacing=60, **STATION)
    results, arrivals = deliveries(folder, scenario)
    assert arrivals == [
        (0.002, 0, "local"),
        (11, 1, "d2d"),
        (24, "base_station[0]", "source"),
        (31, "base_station[0]", "base_station"),
    ]
    energy = {"local": 0.04 * 0.002, "d2d": 0.096, "source": 1.2 * 2 + 6, "base_station": 6}
    for mode, joules in energy.items():
        assert results[f"energy.{mode}"] == pytest.approx(joules)
        assert results[f"energy_split.{mode}.base.complete"] == pytest.approx(joules)
    assert results["goodput"] == 4e6 / 100
    assert results["energy_per_bit"] == pytest.approx(sum(energy.values()) / 4e6)
    assert results["latency.mean"] == pytest.approx((0.002 + 1 + 4 + 1) / 4)
    assert (results["hit_ratio.local"], results["hit_ratio.edge"]) == (0.25, 0.5)
    assert results["cached.distinct_units"] == 2


def test_overlapping_requests_share_one_fetch(folder):
    scenario = line_of_devices([[], []], [[0, 0, 7], [2, 1, 7]], **STATION)
    results, arrivals = deliveries(folder, scenario)
    assert arrivals == [(4, "base_station[0]", "source")] * 2
    assert results["energy.source"] == pytest.approx(1.2 * 2 + 2 * 6)


@pytest.mark.parametrize(("queue", "times"), [(False, [4, 4.5]), (True, [4, 6])])
def test_fetches_may_take_turns_on_the_source_link(folder, queue, times):
    scenario = line_of_devices([[], []], [[0, 0, 7], [0.5, 1, 8]], **STATION)
    scenario["source"] = scenario["source"] | {"queue": queue}
    assert [time for time, _, _ in deliveries(folder, scenario)[1]] == times


def test_each_device_uses_its_nearest_base_station(folder):
    stations = {"positions": [["-300 m", "0 m"], ["300 m", "0 m"]]}
    script = [[0, 0, 7], [10, 3, 7], [20, 1, 7]]
    scenario = line_of_devices(
        [[]] * 4, script, spacing=200, **STATION | {"base_station": stations}
    )
    assert [arrival[1:] for arrival in deliveries(folder, scenario)[1]] == [
        ("base_station[0]", "source"),
        ("base_station[1]", "source"),
        ("base_station[0]", "base_station"),
    ]


def test_a_transfer_survives_eviction_and_serving_is_no_access(folder):
    # Device 0 sends content 1 from t = 0.5, yet evicts it at t = 1 as least recently used.
    scenario = line_of_devices([[1, 2], [3]], [[0, 0, 3], [0.5, 1, 1], [5, 0, 2]])
    assert deliveries(folder, scenario)[1] == [(1, 1, "d2d"), (1.5, 0, "d2d"), (5.002, 0, "local")]


def test_an_unwilling_device_serves_nobody():
    scenario = line_of_devices([[1], []], [[0, 1, 1]], devices={"willingness": 0})
    assert metrics(scenario)["failed.unavailable"] == 1


@attrs.define
class AllBut(Placement):
    """Device 0 holds all of content 0 but one unit."""

    missing: str = ""

    def plan(self, site):
        caches = iter([[unit for unit in site.catalog.units(0) if repr(unit) != self.missing]])
        return PlacementPlan(lambda random: next(caches, ()))


@pytest.mark.parametrize(
    ("on_failure", "missing", "asked", "delivered_bits", "good"),
    [
        ("keep_base", "0.0.1", 4, 5e6, True),
        ("keep_base", "0.1.0", 3, 3e6, False),
        ("abort", "0.0.1", 2, 2e6, False),
        ("abort", "0.1.1", 4, 5e6, True),
    ],
)
def test_what_a_failure_does_to_a_viewing(on_failure, missing, asked, delivered_bits, good):
    devices = {"on_failure": on_failure, "failure_energy": "2 J"}
    scenario = line_of_devices([[], []], [[0, 1, 0]], slots=9, devices=devices)
    scenario["devices"]["cache"]["placement"] = AllBut(missing)
    scenario["catalog"] = {"chunks": 2, "layers": ["2 Mbit", "1 Mbit"], "watched": "all"}
    results = metrics(scenario)
    assert (results["requests.units"], results["energy.failed"]) == (asked, 2)
    assert results["service_rate"] == delivered_bits / 100
    assert results["goodput"] == good * delivered_bits / 100


def test_a_unit_larger_than_the_cache_is_delivered_and_evicts_nothing():
    catalog = {"chunks": 1, "layers": ["1 Mbit", "3 Mbit"]}
    scenario = line_of_devices([[1]], [[0, 0, 1], [50, 0, 1]], **STATION) | {"catalog": catalog}
    results = metrics(scenario)
    assert [results[f"served.{mode}"] for mode in ("local", "source", "base_station")] == [2, 1, 1]


@allowing("No unit fits")
def test_viewings_follow_the_catalog():
    catalog = {
        "contents": 5,
        "chunks": 4,
        "high_quality": 0.3,
        "watched": {"scale": 2, "shape": 0.8},
    }
    scenario = line_of_devices([[]], [], **STATION) | {"catalog": catalog, "duration": "4000 s"}
    results = metrics(scenario | {"requests": {"type": "poisson", "rate": "1 /s"}})
    chunks = sum(math.exp(-((j / 2) ** 0.8)) for j in range(4))
    assert results["requests.viewings"] == pytest.approx(4000, abs=3 * math.sqrt(4000))
    units = results["requests.units"] / results["requests.viewings"]
    assert units == pytest.approx(1.3 * chunks, rel=0.04)


def test_one_lru_cache_matches_ches_approximation():
    scenario = {
        "duration": "21000 s",
        "warmup": "1000 s",
        "topology": {"type": "fixed", "count": 1},
        "catalog": {"type": "flat_files", "contents": 1000, "popularity": {"exponent": 0.8}},
        "requests": {"rate": "2 /s"},
        "devices": {"cache": {"capacity": "100 Mbit", "placement": "empty"}},
        "channel": {"type": "ideal", "base_station_rate": "1 Tbit/s"},
        "base_station": {},
        "source": {"rate": "1 Tbit/s"},
    }
    # Three standard errors of 40,000 requests.
    assert metrics(scenario)["hit_ratio.local"] == pytest.approx(0.37779, abs=0.0073)


def test_groups_have_their_own_cache_policy_and_willingness():
    groups = {"relays": {"share": 0.2, "cache": {"policy": "coopd"}, "willingness": 1}}
    devices = {"groups": groups, "willingness": 0, "cache": {"capacity": "50 Mbit"}}
    results = run(SMALL | {"devices": devices, "metrics": ["per_device"]})
    table = results.table("devices")
    assert table["group"].value_counts().to_dict() == {"default": 20, "relays": 5}
    assert set(table[table["upload"] > 0]["group"]) == {"relays"}
    (only,) = results.runs
    assert only.scenario["devices"]["groups"]["relays"]["signaling"]["type"] == "lockdown"
    assert only.metrics["signaling.broadcasts"] > 5


def test_fairness_is_jains_index():
    script = [[0, 0, 1], [5, 0, 1], [10, 0, 1], [15, 1, 1]]
    results = metrics(line_of_devices([[1], [], []], script, metrics=["per_device"]))
    assert results["fairness.goodput"] == pytest.approx((3 + 1) ** 2 / (2 * (9 + 1)))
    assert results["fairness.upload"] == pytest.approx(1 / 3)


@pytest.mark.filterwarnings("ignore::d2dsim.D2DSimWarning")
@pytest.mark.parametrize(
    ("changes", "asks"),
    [
        ({"topology.count": 0}, False),
        ({"topology.count": 0, "base_station": {}, "source": {}}, False),
        ({"requests.rate": "0 /s"}, False),
        ({"devices.cache.capacity": "0 bit"}, True),
        ({"devices.cache.capacity": "1 Mbit", "topology.count": 1}, True),
        ({"devices.cache.placement": "empty", "base_station": {}}, True),
    ],
)
def test_a_ratio_with_nothing_to_divide_by_is_null(changes, asks):
    optional = ["per_device", "time_series", "view_accuracy"]
    results = metrics(SMALL, set={"devices.cache.policy": "coopd", "metrics": optional, **changes})
    assert results["goodput"] == results["energy.total"] == 0
    assert (
        results["energy_per_bit"] is results["latency.p95"] is results["fairness.goodput"] is None
    )
    assert results["hit_ratio.edge"] == (0 if asks else None)
    assert results["failed.unavailable"] == results["requests.units"]


def test_caches_that_nothing_fits_in_get_a_warning():
    with pytest.warns(D2DSimWarning, match="No unit fits in any cache"):
        run(SMALL, set={"devices.cache.capacity": "1 Mbit"})


@pytest.mark.parametrize(
    ("order", "fault"),
    [
        (lambda cache: [cache.incoming], "named a victim that is not cached: 3.0.0"),
        (lambda cache: [unit.id for unit in cache], "named a victim that is not cached: 1"),
        (lambda cache: [], "named too few victims"),
        (lambda cache: None, "returned None"),
        (min, "returned 1.0.0 from eviction_order"),
    ],
)
def test_a_broken_policy_is_named_at_run_time(order, fault):
    class Broken(Policy):
        def eviction_order(self, cache):
            return order(cache)

    with pytest.raises(RunError, match=f"the policy Broken {fault}"):
        run(line_of_devices([[1, 2], [3]], [[0, 0, 3]], policy=Broken))
