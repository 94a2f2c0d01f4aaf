"""PDC, EPDC and OPT, against their formulas and against brute force."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest

from d2dsim import InputError, Simulation
from d2dsim.modules.caching.store import Store
from d2dsim.modules.caching.view import Host
from d2dsim.plugins.policies.epdc import EnergyModel
from d2dsim.plugins.policies.opt import OPT
from d2dsim.plugins.policies.pdc import PDC
from d2dsim.testing import make_cache
from support import SMALL, allowing, metrics

# Four files of 1 Mbit, with popularities 12/25, 6/25, 4/25 and 3/25.
FILES = {"type": "flat_files", "contents": 4, "size": "1 Mbit"}
# For 1 Mbit: 0.004 J locally, 0.1 J over D2D, 3 J from the station and 3 + 1.2 J from the source.
D2D_ONLY = {
    "catalog": FILES,
    "channel": {"type": "ideal", "rate": "1 Mbit/s", "base_station_rate": "2 Mbit/s"},
    "devices": {"local_rate": "10 Mbit/s", "power": {"receive": "20 mW"}, "failure_energy": "5 J"},
}
BY_SIZE = {**D2D_ONLY, "devices": {**D2D_ONLY["devices"], "failure_energy_per_bit": "2 uJ/bit"}}
NO_SOURCE = {**D2D_ONLY, "base_station": {"cache": {"capacity": "3 Mbit"}}}
CELL = {**NO_SOURCE, "source": {"rate": "1 Mbit/s"}}
VIDEOS = {
    "catalog": {"contents": 6, "chunks": 2, "layers": ["1.61 Mbit", "0.756 Mbit"]},
    "base_station": {"cache": {"capacity": "9 Mbit"}},
    "source": {},
}


def energy(view, unit):
    return EnergyModel(view).expectation(view.degree)(unit)


def test_pdc_evicts_in_inverse_proportion_to_popularity():
    def first_two(seed):
        cache = make_cache(PDC(), [0, 1, 2], scenario={"catalog": FILES}, seed=seed)
        return tuple(int(name[0]) for name in cache.eviction_order()[:2])

    trials = 1500
    seen = Counter(map(first_two, range(trials)))
    for first, second in itertools.permutations(range(3), 2):
        # The weights are 1, 2 and 3, and the second victim is drawn from those that are left.
        p = (first + 1) / 6 * (second + 1) / (5 - first)
        assert abs(seen[first, second] - trials * p) < 4 * math.sqrt(trials * p * (1 - p))


def test_pdc_draws_anew_for_each_eviction():
    # Kept draws would leave a lucky unit in for ever, and skew the odds of 3 to 1.
    cache = make_cache("pdc", [0, 1], scenario={"catalog": FILES})
    gone = Counter()
    for _ in range(3000):
        held = tuple(sorted(cache.units))
        absent = next(n for n in range(3) if f"{n}.0.0" not in held)
        gone[held, *cache.request(absent)] += 1
    pair = ("0.0.0", "2.0.0")
    assert gone[pair, "2.0.0"] / gone[pair, "0.0.0"] == pytest.approx(3, rel=0.25)


@pytest.mark.parametrize(
    ("scenario", "beyond_neighbours"),
    [(CELL, 0.36 * 3 + 0.64 * 4.2), (NO_SOURCE, 0.36 * 3 + 0.64 * 5), (D2D_ONLY, 5), (BY_SIZE, 7)],
    ids=["cell", "no source", "no station", "failure by size"],
)
def test_expected_energy_on_paper(scenario, beyond_neighbours):
    # Content 0 is in a device with probability 0.48 * 2/4, and at the station with 0.48 * 3/4.
    cache = make_cache("epdc", [0, 1], {10: [], 20: []}, scenario=scenario)
    expected = 0.24 * 0.004 + 0.76 * (1 - 0.76**2) * 0.1 + 0.76**3 * beyond_neighbours
    assert energy(cache.view, cache.unit(0)) == pytest.approx(expected)


def test_links_are_half_as_long_as_they_can_be():
    def rate(watts, metres, exponent):
        signal = watts * (299_792_458 / (4 * math.pi * 7e8)) ** 2 / metres**exponent
        return 2e6 * math.log2(1 + signal / (10**-18.8 * 2e6))

    scenario = {**CELL, "channel": {"range": "100 m"}, "topology": {"radius": "300 m"}}
    cache = make_cache("epdc", [0, 1], {10: []}, scenario=scenario)
    d2d, station = 0.1 * 1e6 / rate(0.08, 50, 3), 6 * 1e6 / rate(6, 150, 4.2)
    expected = 0.24 * 0.004 + 0.76 * 0.24 * d2d + 0.76**2 * (station + 0.64 * 1.2)
    assert energy(cache.view, cache.unit(0)) == pytest.approx(expected)


@pytest.mark.parametrize(
    "size", [{"share": 0.5}, {"count": 2}, {"members": "0..1"}, {"positions": [[0, 0]] * 4}]
)
def test_a_station_goes_by_the_mean_device(size):
    groups = {"large": size | {"cache": {"capacity": "3 Mbit"}}}
    devices = {**CELL["devices"], "cache": {"capacity": "1 Mbit"}, "groups": groups}
    scenario = {**CELL, "topology": {"type": "fixed", "count": 4}, "devices": devices}
    device = make_cache("epdc", [0, 1], scenario=scenario).view
    station = Store(3_000_000, OPT(), Host(Simulation(1), device.catalog, settings=device.settings))
    unit = device.catalog.unit(0)
    assert energy(station.view, unit) == pytest.approx(energy(device, unit))


def test_a_station_larger_than_the_catalog_holds_a_popular_unit_for_certain():
    scenario = {**CELL, "base_station": {"cache": {"capacity": "1 Gbit"}}}
    cache = make_cache("epdc", [0, 1], scenario=scenario)
    assert energy(cache.view, cache.unit(0)) == pytest.approx(0.24 * 0.004 + 0.76 * 3)


@pytest.mark.parametrize("policy", ["epdc", "opt"])
def test_small_and_popular_units_go_first(policy):
    cache = make_cache(policy, ["3.0.0", "0.0.0", "3.0.1", "0.0.1"], scenario=VIDEOS)
    assert cache.eviction_order() == ["0.0.1", "3.0.1", "0.0.0", "3.0.0"]


def test_unpopular_units_go_first_when_a_failure_is_free():
    cache = make_cache("epdc", [1, 3, 0], {10: []}, scenario={"catalog": FILES})
    assert cache.eviction_order() == ["3.0.0", "1.0.0", "0.0.0"]


def test_opt_gives_up_one_base_unit_where_epdc_takes_a_small_one_too():
    held = ["0.0.1", "0.0.0", "3.0.0"]
    assert make_cache("epdc", held, scenario=VIDEOS).request(5) == ["0.0.1", "0.0.0"]
    assert make_cache(OPT(step=1000), held, scenario=VIDEOS).request(5) == ["0.0.0"]


@pytest.mark.parametrize("variation", [0, 0.7])
@pytest.mark.parametrize(("device", "step"), [(0, 10_000), (None, 100_000)])
def test_opt_keeps_what_brute_force_keeps(variation, device, step):
    scenario = {**VIDEOS, "catalog": {**VIDEOS["catalog"], "size_variation": variation}}
    for seed in range(40):
        random, site = np.random.default_rng(seed), make_cache(OPT(), scenario=scenario, seed=seed)
        catalog = site.view.catalog
        units = [unit for content in range(6) for unit in catalog.units(content)]
        new, *held = (units[place] for place in random.permutation(len(units))[:10])
        capacity = max(new.size, sum(u.size for u in held) + int(random.integers(new.size)))
        host = Host(Simulation(seed), catalog, device=device, settings=site.view.settings)
        store = Store(capacity, OPT(), host)
        store.start(held)
        store.incoming = new
        order = store.ranking()

        joules = np.array([energy(store.view, unit) for unit in order])
        steps = np.array([math.ceil(unit.size / step) for unit in order])
        room = (capacity - new.size) // step
        subsets = np.array(list(itertools.product((0, 1), repeat=len(held))))
        best = (subsets[subsets @ steps <= room] @ joules).max()
        first_kept = next(n for n in range(len(held) + 1) if steps[n:].sum() <= room)
        assert sorted(order) == sorted(held)
        assert joules[first_kept:].sum() == pytest.approx(best, rel=1e-12)
        assert set(store.offer(new)) <= set(order[:first_kept])


def test_opt_asks_for_a_coarser_step_before_it_fills_the_memory():
    catalog = {**FILES, "size": "1 Gbit", "size_variation": 0.1}
    cache = make_cache(OPT(step=1), [0, 1, 2], scenario={**CELL, "catalog": catalog})
    with pytest.raises(InputError, match="coarser step"):
        cache.request(3)


@pytest.mark.parametrize("policy", ["pdc", "epdc", "opt"])
@allowing("wait for a unit grew")
def test_they_run_on_devices_and_at_the_station(policy):
    result = metrics(
        {
            "duration": "30 s",
            "topology": {"radius": "60 m"},
            "channel": {"type": "ideal", "range": "30 m"},
            "known_popularity": "past",
            "devices": {"cache": {"policy": policy}},
            "base_station": {"cache": {"policy": policy, "capacity": "200 Mbit"}},
            "source": {},
        }
    )
    assert all(result[f"served.{mode}"] for mode in ("local", "d2d", "base_station", "source"))


@pytest.mark.parametrize("policy", ["marginal", "epdc"])
@pytest.mark.parametrize("power", [{"receive": "5 W"}, {"transmit": "2 mW"}])
def test_powers_weigh_the_same_whether_a_group_sets_them_or_all_devices(policy, power):
    scenario = SMALL | {"duration": "20 s", "base_station": {}, "source": {}}
    cache = {"devices.cache.policy": policy}
    everyone = metrics(scenario, set=cache | {"devices.power": power})
    group = metrics(scenario, set=cache | {"devices.groups.all": {"share": 1, "power": power}})
    assert group["energy.total"] == everyone["energy.total"]
