"""The proactive placements, and the path of coded segments through a network."""

import itertools

import attrs
import numpy as np
import pytest
from pytest import approx
from scipy import stats

import d2dsim
from d2dsim import InputError, RunError
from d2dsim.config.plan import make_plan
from d2dsim.modules import Catalog, Library, Placement, PlacementPlan, PlacementSite
from d2dsim.plugins.catalogs.coded_segments import CodedSegments
from d2dsim.plugins.catalogs.layered_video import LayeredVideo, Watched
from d2dsim.plugins.catalogs.zipf import Zipf
from d2dsim.plugins.placements.dps import DPS
from d2dsim.plugins.placements.most_popular import MostPopular, Pop
from d2dsim.plugins.placements.optimal import Optimal
from d2dsim.plugins.placements.random_segments import RandomSegments
from d2dsim.plugins.placements.truncated_zipf import (
    RandomZipf,
    TruncatedUniform,
    TruncatedZipf,
    Uniform,
)
from d2dsim.plugins.placements.water_filling import WaterFilling
from d2dsim.plugins.theory import zipf
from d2dsim.plugins.theory.hit_ratio import geographic_presence
from support import Scripted, line_of_devices, metrics, records, run

PLACEMENTS = [
    TruncatedZipf(),
    TruncatedZipf(truncation=8, exponent=1, draw="independent"),
    Uniform(),
    TruncatedUniform(),
    RandomZipf(),
    MostPopular(),
    Optimal(),
]
BRIEF = {"sweep": None, "repeat": 1, "duration": "1 s", "topology.side": "100 m"}
SETTINGS = make_plan({}).points[0].scenario.network


def plan(placement, catalog, capacity, neighbours=3.0, seed=1):
    site = PlacementSite(catalog, capacity, neighbours, SETTINGS, np.random.default_rng(seed))
    return placement.plan(site)


def draws(plan, count):
    random = np.random.default_rng(1)
    return [list(plan.draw(random)) for _ in range(count)]


@pytest.mark.parametrize("placement", PLACEMENTS, ids=repr)
def test_caches_match_the_plan_when_contents_are_not_numbered_by_rank(placement):
    weights, order = 1 / np.arange(1, 13), np.random.default_rng(1).permutation(12)
    ranked, shuffled = (plan(placement, Catalog(w, [10]), 35) for w in (weights, weights[order]))
    assert shuffled.presence == approx(ranked.presence[order])
    contents = [unit.content for cache in draws(shuffled, 1500) for unit in cache]
    assert np.bincount(contents, minlength=12) / 1500 == approx(shuffled.presence, abs=0.05)


@pytest.mark.parametrize("placement", PLACEMENTS, ids=repr)
def test_layered_video_of_unequal_sizes_fits(placement):
    video = LayeredVideo(
        contents=6, chunks=3, size_variation=0.5, popularity=Zipf(), watched=Watched()
    )
    result = plan(placement, video.build(np.random.default_rng(1), None), 60_000_000)
    assert result.presence is None
    for cache in draws(result, 50):
        assert 0 < sum(unit.size for unit in cache) <= 60_000_000
        assert len(set(cache)) == len(cache)


@pytest.mark.parametrize("placement", PLACEMENTS, ids=repr)
def test_a_cache_with_no_slot_stays_empty(placement):
    assert draws(plan(placement, Catalog(np.ones(9), [10]), 9), 1) == [[]]


def test_most_popular_ranks_units_and_skips_what_does_not_fit():
    # Wanted with probability 0.6 (1.0.0), 0.4 (0.0.0), 0.3 (1.0.1) and 0.24 (1.1.0).
    catalog = Catalog([0.4, 0.6], [10, 4], chunks=2, reach=[1, 0.4], high_quality=0.5)
    assert str(draws(plan(MostPopular(), catalog, 34), 1)) == "[[1.0.0, 0.0.0, 1.0.1, 1.1.0]]"
    assert str(draws(plan(MostPopular(), catalog, 19), 1)) == "[[1.0.0, 1.0.1, 0.0.1]]"


def test_a_placement_warms_a_replacement_study_and_its_base_station():
    scenario = {
        "duration": "20 s",
        "topology": {"radius": "100 m"},
        "catalog": {"contents": 10, "chunks": 2},
        "channel": "ideal",
        "devices": {"cache": {"policy": "lru", "placement": "optimal"}},
        "base_station": {"cache": {"capacity": "471.2 Mbit", "placement": "most_popular"}},
        "source": {},
    }
    result = metrics(scenario)
    assert result["served.source"] == 0 < result["served.base_station"] < result["served.d2d"]


def test_what_a_search_chose_is_in_the_results():
    chosen = metrics("placement", set=BRIEF | {"devices.cache.capacity": "1 Mbit"})
    assert (chosen["placement.truncation"], chosen["placement.exponent"]) == (6, 0.77)


def test_segment_placements_on_the_toy_example():
    catalog = Catalog(np.arange(1, 6) ** -0.8, [10], [9, 5, 7, 3, 6], coded=True)
    assert plan(Pop(), catalog, 160).segments.tolist() == [9, 5, 2, 0, 0]
    assert str(draws(plan(DPS(), catalog, 45), 1)) == "[[0.0.0, 0.1.0, 1.0.0, 2.0.0]]"
    held = np.array([plan(RandomSegments(), catalog, 150, seed=s).segments for s in range(300)])
    assert set(held.sum(axis=1)) == {15}
    assert held.mean(axis=0) == approx(catalog.chunks / 2, abs=0.25)


def test_a_log_brings_its_own_segments():
    library = Library(np.array([1.0, 3.0]), np.array([25, 10]))
    catalog = CodedSegments(segment_size=10, popularity=Zipf()).build(None, library)
    assert catalog.chunks.tolist() == [3, 1]


@attrs.define
class Segments(Placement):
    """For each device in turn, how many segments of the first file it has."""

    held: tuple[int, ...] = ()

    def plan(self, site):
        held = iter(self.held)
        return PlacementPlan(lambda random: site.catalog.units(0)[: next(held)])


def row_with_segments(held, script, **sections):
    """Devices 50 m apart with a range of 120 m. A segment takes 0.5, 1 or 4 + 2 s."""
    return {
        "duration": "100 s",
        "topology": {"type": "grid", "rows": 1, "columns": len(held), "spacing": "50 m"},
        "catalog": {"type": "coded_segments", "segments": [7], "segment_size": "4 Mbit"},
        "requests": Scripted(script),
        "devices": {
            "cache": {"policy": "static", "placement": Segments(held)},
            "local_rate": "8 Mbit/s",
        },
        "channel": {"type": "ideal", "rate": "4 Mbit/s", "base_station_rate": "2 Mbit/s"},
        "base_station": {"cache": {"capacity": "0 bit"}},
        "source": {"rate": "1 Mbit/s"},
        **sections,
    }


@pytest.mark.parametrize(
    ("held", "served", "latency"),
    [
        ([2, 2, 1, 7], (2, 3, 2), 2 * 0.5 + 3 + 2 * 6),
        ([0, 4, 4, 0], (0, 7, 0), 7),
        ([7, 1, 1, 1], (7, 0, 0), 3.5),
        ([0, 0, 0, 7], (0, 0, 7), 42),
    ],
)
def test_segments_come_from_the_cache_then_neighbours_then_the_source(held, served, latency):
    result = metrics(row_with_segments(held, [[1, 0, 0], [50, 0, 0]]))
    modes = ("local", "d2d", "source")
    assert [result[f"served.{mode}"] for mode in modes] == [2 * count for count in served]
    assert result["latency.mean"] == approx(latency)


def test_each_neighbour_gives_each_of_its_segments_once_nearest_first(folder):
    (result,) = run(row_with_segments([1, 2, 5], [[1, 0, 0]]), out=folder, trace=True).runs
    deliveries = [r for r in records(result) if (r["type"], r["event"]) == ("Delivery", "send")]
    senders = [r["source"] for r in deliveries if r["payload"]["mode"] == "d2d"]
    assert [(s, len(list(group))) for s, group in itertools.groupby(senders)] == [(1, 2), (2, 4)]


def test_a_file_short_of_segments_fails_without_a_source():
    result = metrics(row_with_segments([2, 2, 2], [[1, 0, 0]], base_station=None, source=None))
    assert (result["failed.unavailable"], result["requests.complete_viewings"]) == (1, 0)


PLACEMENT = "devices.cache.placement"
BY_LATENCY = {PLACEMENT: {"type": "dps", "objective": "latency"}}


def truncated(**parameters):
    return {PLACEMENT: {"type": "truncated_zipf", **parameters}}


@pytest.mark.parametrize(
    ("scenario", "changes", "message"),
    [
        ("placement", truncated(truncation=2), "truncation: a cut-off of 2 is below the 3 slots"),
        ("placement", truncated(truncation=51), "truncation: a cut-off of 51 is beyond"),
        ("placement", truncated(truncation=9, exponent=1, search="ga"), "search: .* both given"),
        ("placement", {PLACEMENT: "dps"}, "placement: this placement needs a catalog of coded"),
        ("segments", {"catalog.segments": []}, "segments: needs a number"),
        ("segments", {PLACEMENT: "optimal"}, "does not place coded segments"),
        ("segments", {"devices.cache.policy": "lru"}, "devices.cache.policy: .* must be distinct"),
        ("segments", {"base_station.cache.capacity": "1 Gbit"}, "cannot cache them"),
        ("segments", BY_LATENCY | {"source": None}, "objective: latency depends on the mid-haul"),
        ("segments", BY_LATENCY | {"channel.rate": "1 Mbit/s"}, "objective: .* 8 s over D2D"),
    ],
)
def test_impossible_scenarios_are_refused_before_any_run(scenario, changes, message):
    with pytest.raises(InputError, match=message):
        run(scenario, set=BRIEF | changes)


def test_what_only_a_run_can_know_is_refused_by_the_run():
    changes = {"catalog.size_variation": 0.1, "catalog.size": "100 kbit"} | truncated(truncation=9)
    with pytest.raises(RunError, match="a cut-off of 9 is below the"):
        run("placement", set=BRIEF | changes)


@pytest.mark.parametrize(
    ("scenario", "placement"),
    [
        *(("placement", name) for name in ("most_popular", "optimal", "truncated_zipf", "uniform")),
        *(("segments", name) for name in ("dps", "pop", "random")),
    ],
)
def test_a_cache_that_is_larger_than_the_catalog_holds_everything(scenario, placement):
    network = d2dsim.start(scenario, set={"catalog.contents": 2, PLACEMENT: placement}).network
    assert set(network.devices[0].units) == {*network.catalog.units(0), *network.catalog.units(1)}


def test_geographic_caching_has_its_closed_form():
    # Poisson stations with pi of them over a device: b = clip(ln(a mu / nu) / mu, 0, 1).
    demand = zipf(25, 0.9)
    held = geographic_presence(demand, 3, stats.poisson(np.pi).pmf(np.arange(40)))
    assert held.sum() == approx(3)
    assert 1 - demand @ np.exp(-np.pi * held) == approx(0.50552, abs=1e-5)


def station_contents(strategy, placement):
    cache = {"capacity": "2 Mbit", "policy": "static", "placement": placement}
    west, east = ({"positions": [[x, "0 m"]], "cache": cache} for x in ("-9 m", "9 m"))
    scenario = line_of_devices([[]], [], base_station=west | {"tiers": {"east": east}})
    scenario["devices"]["strategy"] = strategy
    runs = (d2dsim.start(scenario, replication=number) for number in range(12))
    return [[{unit.content for unit in s.units} for s in live.network.stations] for live in runs]


@pytest.mark.parametrize("placement", ["optimal", "truncated_zipf"])
def test_stations_spread_their_contents_only_if_a_device_may_ask_either(placement):
    assert any(west != east for west, east in station_contents("any_station", placement))
    assert station_contents("nearest", placement) == [[{0, 1}, {0, 1}]] * 12


def test_greedy_sees_every_tier():
    assert station_contents("any_station", "greedy")[0] == [{0, 1}, {2, 3}]


def test_a_placement_that_knows_only_the_past_cannot_tell_what_is_popular():
    changes = BRIEF | {"devices.cache.placement": "most_popular", "duration": "50 s", "repeat": 20}
    frame = run(
        "placement", set=changes, sweep={"known_popularity": ["exact", "past"]}
    ).to_dataframe()
    informed, blind = frame.groupby("known_popularity")["hit_ratio.local"].mean()
    assert informed == approx(0.258823, abs=0.02)
    assert blind == approx(3 / 50, abs=0.03)


def test_water_filling_is_near_the_optimum_of_geographic_caching():
    # With mu = pi neighbours, and no own cache in the formula, the classic optimum is 0.50552.
    catalog = Catalog(np.arange(1.0, 26) ** -0.9, sizes=1)
    site = PlacementSite(catalog, 3, np.pi, None, None)
    plan, random = WaterFilling(crowd=1).plan(site), np.random.default_rng(1)
    caches = [[unit.content for unit in plan.draw(random)] for _ in range(3000)]
    held = np.bincount(np.ravel(caches), minlength=25) / len(caches)
    assert 0.98 < (1 - catalog.probabilities @ np.exp(-np.pi * held)) / 0.50552 <= 1


@pytest.mark.parametrize(
    "group",
    [
        {"share": 0.25},
        {"count": 100},
        {"members": "0..99"},
        {"density": "100 /km^2"},
        {"positions": [[f"{metres} m", "0 m"] for metres in range(100)]},
    ],
)
@pytest.mark.parametrize("rest", [{"willingness": 0}, {"cache": {"capacity": 0}}])
def test_the_neighbours_to_plan_for_are_those_who_can_serve_in_any_kind_of_group(group, rest):
    helpers = group | {"willingness": 1, "cache": {"capacity": "1 Gbit"}}
    scenario = {
        "topology": {"type": "fixed", "count": 400, "side": "1 km"},
        "channel": {"range": "100 m"},
        "devices": rest | {"groups": {"helpers": helpers}},
    }
    settings = make_plan(scenario).points[0].scenario.network
    assert settings.mean_neighbours() == pytest.approx(np.pi)


def test_a_plan_needs_an_instance_of_a_placement():
    network = d2dsim.start({"topology": {"type": "fixed", "count": 2}}).network
    with pytest.raises(d2dsim.PluginError, match="no instance of a placement"):
        network.plan("greedy", network.devices)
