"""The papers' main orderings, in short runs on a fixed seed.

Each must hold in every replication. The evidence with intervals is `d2dsim reproduce`; these
catch a change that turns a result round.
"""

import itertools

from support import run

POLICY = "devices.cache.policy"
PLACEMENT = "devices.cache.placement"
BOTH_POLICIES = "devices.cache.policy, base_station.cache.policy"


def swept(scenario, path, values, fixed):
    """Return the metrics of two replications at each value."""
    runs = run(scenario, set={"seed": 1, "repeat": 2, **fixed}, sweep={path: values}).runs
    assert len(runs) == 2 * len(values)
    return [[one.metrics for one in runs[start : start + 2]] for start in range(0, len(runs), 2)]


def assert_rising(metric, *points):
    for replication in zip(*points, strict=True):
        values = [metrics[metric] for metrics in replication]
        assert all(a < b for a, b in itertools.pairwise(values)), f"{metric}: {values}"


def test_priorities_give_up_goodput_to_save_more_energy():
    fixed = {"duration": "600 s", "catalog.popularity.exponent": 2.2}
    lru, lppc, cppc = swept("paper-multidimensional", POLICY, ["lru", "lppc", "cppc"], fixed)
    assert_rising("energy.total", cppc, lppc, lru)
    assert_rising("energy_per_bit", cppc, lppc, lru)
    assert_rising("goodput", cppc, lru)


def test_skewed_demand_raises_goodput():
    fixed = {"duration": "100 s", POLICY: "cppc"}
    points = swept("multidimensional", "catalog.popularity.exponent", [0.8, 1.4, 2.2], fixed)
    assert_rising("goodput", *points)


def test_cooperation_buys_goodput_with_energy():
    fixed = {"duration": "400 s", "catalog.enhancement_scale": 2.5}
    points = swept("cooperative", POLICY, ["cppc", "coopa", "coopd"], fixed)
    assert_rising("goodput", *points)
    assert_rising("energy.total", *points)


def test_epdc_gives_up_local_hits():
    policies = [[name, name] for name in ("epdc", "lru", "pdc")]
    fixed = {"devices.cache.capacity": "200 Mbit"}
    epdc, lru, pdc = swept("energy-capacity", BOTH_POLICIES, policies, fixed)
    assert_rising("energy.local", epdc, lru)
    assert_rising("energy.local", epdc, pdc)


def test_larger_caches_and_a_longer_range_spare_the_base_station():
    fixed = {"duration": "100 s", POLICY: "epdc", "base_station.cache.policy": "epdc"}
    for study, path, values in [
        ("energy-capacity", "devices.cache.capacity", ["300 Mbit", "100 Mbit"]),
        ("energy-range", "channel.range", ["240 m", "80 m"]),
    ]:
        points = swept(f"paper-{study}", path, values, fixed)
        assert_rising("energy.total", *points)


def test_a_truncated_zipf_placement_beats_the_simple_ones():
    placements = ["uniform", "most_popular", {"type": "truncated_zipf", "search": "ga"}]
    uniform, most_popular, ga = swept("placement", PLACEMENT, placements, {"duration": "30 s"})
    assert_rising("hit_ratio.edge", uniform, ga)
    assert_rising("hit_ratio.edge", most_popular, ga)


def test_dps_beats_pop_and_random():
    fixed = {"catalog.popularity.exponent": 1}
    points = swept("paper-segments", PLACEMENT, ["dps", "pop", "random"], fixed)
    assert_rising("latency.mean", *points)
