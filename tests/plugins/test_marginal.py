"""The marginal policy: its valuation against paper, geometry and brute force, and its choices."""

import itertools
import math

import numpy as np
import pytest

from d2dsim.modules import Catalog, Disc
from d2dsim.plugins.policies import marginal_worth
from d2dsim.plugins.policies.marginal import Marginal
from d2dsim.plugins.policies.marginal_worth import Valuation
from d2dsim.testing import make_cache
from support import line_of_devices, metrics, run

FILES = {"catalog": {"type": "flat_files", "contents": 3, "size": "1 Mbit"}}
FILES["catalog"]["popularity"] = {"type": "zipf", "exponent": 1}  # 6/11, 3/11 and 2/11
STATION = {"base_station": {}, "source": {}}


def holding(units, neighbours=None, **options):
    return make_cache("marginal", units, neighbours, **options)


def worths(cache, goodput_weight=1):
    values = Valuation(cache.view, goodput_weight).worths(cache.view)
    return {repr(unit): worth for unit, worth in values.items()}


def test_a_copy_is_worth_the_three_steps_that_it_saves():
    cache = holding([0, 1], {30: [0], 90: [0], 100: [2]}, scenario=FILES)

    def link(metres):  # 96 mW, at the Shannon rate of 80 mW on 2 MHz at 700 MHz
        signal = 0.08 * (299_792_458 / (4 * math.pi * 7e8)) ** 2 / metres**3
        return 0.096 / (2e6 * math.log2(1 + signal / (10**-18.8 * 2e6)))

    own, half, whole = link(30) - 0.04 / 5e8, link(90) - link(30), 2 * link(120)
    # The holders leave 0.15915 and 0.47746 of the range's disc, and twice that of the half's.
    shared = own + half * 0.75 * 0.31831 * 0.95493 + whole * 3 * 0.66133**3 * 0.15915 * 0.47746
    alone = own + half * (1 + 0.75) + whole * (1 + 3 * 0.66133)
    expected = {"0.0.0": 6e6 / 11 * shared, "1.0.0": 3e6 / 11 * alone}
    assert worths(cache, goodput_weight=2) == pytest.approx(expected, rel=1e-4)


def test_with_a_base_station_a_miss_costs_its_energy_whatever_the_weight():
    channel = {"type": "ideal", "rate": "96 Mbit/s", "base_station_rate": "6 Mbit/s"}
    cache = holding([0], scenario=FILES | STATION | {"channel": channel})
    expected = {"0.0.0": pytest.approx(6e6 / 11 * (6 / 6e6 - 0.04 / 5e8))}
    assert worths(cache, goodput_weight=0) == worths(cache, goodput_weight=9) == expected


@pytest.mark.parametrize("distance", [0.1, 0.4, math.pi / 4, 1])
def test_the_uncovered_shares_match_points_thrown_at_the_disc(distance):
    points = Disc(1).sample(np.random.default_rng(1), 400_000) @ [1, 1j]
    to_holder = abs(points - distance)
    heard = marginal_worth._uncovered([distance]) / marginal_worth._NONE_UNHEARD**2
    assert heard == pytest.approx(np.mean(to_holder > 1), rel=0.05)
    # The crescent is worst where it first counts as the whole disc: 1 for a true 0.8845.
    in_half = np.mean((abs(points) < 0.5) & (to_holder > 0.5))
    assert marginal_worth._uncovered_half([distance]) == pytest.approx(in_half, rel=0.14)


def test_the_share_out_of_earshot_matches_two_random_steps():
    random = np.random.default_rng(1)
    ends = Disc(1).sample(random, 400_000) + Disc(1).sample(random, 400_000)
    out_of_earshot = np.mean(np.hypot(*ends.T) > 1)
    assert marginal_worth._uncovered([]) == pytest.approx(math.exp(-out_of_earshot), rel=0.003)


def goodput_by_enumeration(catalog, found):
    """Return the good bits of a viewing of content 0, over all that it may want and may find."""
    units, total = catalog.units(0), 0.0
    stops = catalog.reach if catalog.one_chunk else -np.diff([*catalog.reach, 0])
    qualities = {1: 1 - catalog.high_quality, catalog.layers: catalog.high_quality}
    for there in itertools.product([False, True], repeat=len(units)):
        chance = math.prod(
            p if is_there else 1 - p for p, is_there in zip(found, there, strict=True)
        )
        for (last, stop), (layers, quality) in itertools.product(
            enumerate(stops), qualities.items()
        ):
            first = last if catalog.one_chunk else 0
            wanted = [u for u in units if first <= u.chunk <= last and u.layer < layers]
            if all(there[unit.id] for unit in wanted if unit.layer == 0):
                total += chance * stop * quality * sum(u.size for u in wanted if there[u.id])
    return total * catalog.probabilities[0]


@pytest.mark.parametrize("one_chunk", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_goodput_at_stake_matches_enumeration(seed, one_chunk):
    random = np.random.default_rng(seed)
    catalog = Catalog([3, 1], [16, 7, 4], 3, [1, 0.5, 0.2], high_quality=0.7, one_chunk=one_chunk)
    units = catalog.units(0)
    copies = [units[index] for index in random.choice(9, 4, replace=False)]
    holders = {unit.id: sorted(random.random(random.integers(3))) for unit in units}
    found = [1 if u in copies else 1 - marginal_worth._uncovered(holders[u.id]) for u in units]
    whole = goodput_by_enumeration(catalog, found)
    expected = {
        copy.id: whole
        - goodput_by_enumeration(catalog, np.where(np.arange(9) == copy.id, 0, found))
        for copy in copies
    }
    assert marginal_worth._goodput_at_stake(copies, holders, catalog) == pytest.approx(expected)


def test_a_popular_unit_goes_first_only_if_the_neighbours_have_it():
    assert holding([0, 1], {20: [2]}).eviction_order() == ["1.0.0", "0.0.0"]
    assert holding([0, 1], {20: [0]}).eviction_order() == ["0.0.0", "1.0.0"]


def test_a_near_holder_stands_in_for_a_copy_better_than_a_far_one():
    assert holding([8, 9], {10: [8], 110: [9]}).eviction_order() == ["8.0.0", "9.0.0"]
    assert holding([8, 9], {10: [9], 110: [8]}).eviction_order() == ["9.0.0", "8.0.0"]


def test_a_chunk_is_worth_less_if_viewings_break_before_it_unless_a_station_serves_them():
    units, earlier = ["8.2.0", "9.2.0"], {50: ["9.0.0", "9.1.0"]}
    assert holding(units, earlier).eviction_order() == ["8.2.0", "9.2.0"]
    assert holding(units, earlier, scenario=STATION).eviction_order() == ["9.2.0", "8.2.0"]


def test_a_newcomer_is_refused_unless_it_is_worth_more_than_its_victim():
    cache = holding([3, 5])
    assert (cache.request(7), cache.units) == ([], ["3.0.0", "5.0.0"])
    assert (cache.request(4), cache.units) == (["5.0.0"], ["3.0.0", "4.0.0"])


def test_free_room_takes_any_unit():
    cache = holding([0], capacity="32 Mbit")
    cache.request("249.19.0")
    assert cache.units == ["0.0.0", "249.19.0"]


# With a station and no neighbours, a unit's worth is in proportion to popularity times size.
HALVES = STATION | {"catalog": {"layers": ["2 Mbit", "1 Mbit"]}}


def test_a_newcomer_must_outweigh_all_its_victims_together():
    cache = holding(["1.0.1", "9.0.1"], scenario=HALVES)  # 1/2 + 1/10
    assert cache.request(3) == []  # 2/4
    assert cache.request(2) == ["9.0.1", "1.0.1"]  # 2/3


def test_a_small_unit_stays_if_a_large_victim_makes_room_enough():
    cache = holding(["9.0.1", "5.0.0"], scenario=HALVES)
    assert cache.eviction_order() == ["9.0.1", "5.0.0"]
    assert cache.request(4) == ["5.0.0"]


def test_the_weight_trades_local_hits_for_coverage():
    neighbours = {metres: [0] for metres in (40, 50, 60)}
    for weight, first in (0, "9.0.0"), (10, "0.0.0"):
        cache = make_cache(Marginal(goodput_weight=weight), [0, 9], neighbours)
        assert cache.eviction_order()[0] == first


def test_it_follows_the_popularity_that_it_is_told_and_not_the_truth():
    cache = holding([0, 1])
    cache.view.catalog._learn_from_past()
    cache.view.catalog._view(1, iter([0.5, 0.5]))
    assert cache.eviction_order() == ["0.0.0", "1.0.0"]


def test_a_holder_beyond_the_range_counts_as_one_at_its_edge():
    assert worths(holding([0], {5000: [0]})) == worths(holding([0], {120: [0]}))


@pytest.mark.parametrize(("loss", "local_hits"), [(0, 0), (1, 1)])
def test_it_knows_of_a_neighbours_copy_only_by_broadcast(loss, local_hits):
    # Device 0 fetches content 0 twice. It gives up content 1 for it only if it has heard nothing.
    scenario = line_of_devices([[1], [0]], [[1, 0, 0], [5, 0, 0]], slots=1, policy="marginal")
    scenario["channel"]["control"] = {"loss": loss}
    scenario["devices"]["cache"]["policy"] = Marginal(goodput_weight=5)
    assert metrics(scenario)["served.local"] == local_hits


def test_it_gets_more_goodput_than_the_baselines_from_fewer_broadcasts():
    small = {"topology.radius": "150 m", "requests.rate": "2 /s", "duration": "900 s", "repeat": 1}
    results = run("marginal", set=small | {"catalog.enhancement_scale": 2.5})
    coopd, lru, marginal = (each.metrics for each in results.runs)
    assert marginal["goodput"] > 1.1 * max(coopd["goodput"], lru["goodput"])
    assert marginal["signaling.broadcasts"] < coopd["signaling.broadcasts"] / 2
