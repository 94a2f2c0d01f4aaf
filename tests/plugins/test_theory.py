"""The plain functions, against reference values, enumeration and general-purpose solvers."""

import itertools
import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize
from scipy.stats import poisson

from d2dsim import InputError
from d2dsim.plugins.theory import (
    che_hit_ratio,
    dps,
    edge_hit_ratio,
    genetic_search,
    mean_latency,
    optimal_presence,
    presence,
    segment_sources,
    systematic_sampler,
    two_step_search,
    zipf,
)
from d2dsim.plugins.theory.sampling import slot_sampler

DEMAND = zipf(50, 0.7)
NEIGHBOURS = 15**2 * 0.02 * 0.8
EXPONENTS = np.arange(512) / 100


def hit_ratio(choice, slots, draw="correlated", demand=DEMAND, neighbours=NEIGHBOURS):
    truncation, exponent = choice
    held = presence(zipf(len(demand), exponent, truncation), slots, draw)
    return edge_hit_ratio(demand, held, neighbours)


def independent_grid(demand, slots, neighbours):
    """The edge hit ratio at every truncation from `slots` on, and every exponent."""
    rows = []
    for truncation in range(slots, len(demand) + 1):
        weights = np.arange(1, truncation + 1) ** -EXPONENTS[:, None]
        held = 1 - (1 - weights / weights.sum(axis=1, keepdims=True)) ** slots
        rows.append((1 - (1 - held) * np.exp(-neighbours * held)) @ demand[:truncation])
    return np.array(rows)


def assert_frequencies(sample, expected, draws=5000):
    random = np.random.default_rng(1)
    caches = [sample(random) for _ in range(draws)]
    assert all(len(set(cache)) == len(cache) for cache in caches)
    seen = np.bincount(np.concatenate(caches), minlength=len(expected)) / draws
    assert (abs(seen - expected) <= 4 * np.sqrt(expected * (1 - expected) / draws) + 1e-9).all()
    return {len(cache) for cache in caches}


@pytest.mark.parametrize(
    ("slots", "uniform", "popular", "independent", "correlated", "optimum"),
    [
        (1, 0.088080, 0.124492, 0.194329, 0.194329, 0.224599),
        (3, 0.242609, 0.258823, 0.383028, 0.399790, 0.403857),
    ],
)
def test_reference_hit_ratios(slots, uniform, popular, independent, correlated, optimum):
    assert [
        hit_ratio((50, 0), slots),
        hit_ratio((slots, 0), slots),
        hit_ratio((20, 0.7), slots, "independent"),
        hit_ratio((20, 0.7), slots),
        edge_hit_ratio(DEMAND, optimal_presence(DEMAND, slots, NEIGHBOURS), NEIGHBOURS),
    ] == approx([uniform, popular, independent, correlated, optimum], abs=5e-7)


@pytest.mark.parametrize("search", [genetic_search, two_step_search])
@pytest.mark.parametrize(
    ("slots", "best", "ratio"), [(1, (6, 0.77), 0.22367), (3, (16, 0.69), 0.40169)]
)
def test_reference_searches(search, slots, best, ratio):
    assert search(DEMAND, slots, NEIGHBOURS) == best
    assert hit_ratio(best, slots) == approx(ratio, abs=5e-6)


def test_reference_inclusion_probabilities():
    expected = [0.974485, 0.930079, 0.791922, 0.303514]
    assert presence([0.5, 0.3, 0.15, 0.05], 3) == approx(expected, abs=5e-7)


def test_reference_segments():
    assert segment_sources(9, 2, 3) == approx((2, 5.008517, 1.991483), abs=5e-7)
    assert dps(zipf(5, 0.8), [9, 5, 7, 3, 6], 4, 3).tolist() == [2, 1, 1, 0, 0]


def test_reference_che():
    assert che_hit_ratio(zipf(1000, 0.8), 100) == approx(0.37779, abs=5e-6)


def test_che_at_its_ends():
    assert [che_hit_ratio([1, 1, 1, 1], slots) for slots in range(5)] == approx(np.arange(5) / 4)
    assert che_hit_ratio([3, 0, 1], 2) == 1


@pytest.mark.parametrize("seed", range(20))
def test_correlated_presence_equals_enumeration(seed):
    random = np.random.default_rng(seed)
    weights = random.random(random.integers(3, 8)) ** random.choice([1, 4, 20])
    slots, expected = int(random.integers(2, min(len(weights), 5) + 1)), np.zeros(len(weights))
    for order in itertools.permutations(range(len(weights)), slots):
        chances = (weights[i] / np.delete(weights, order[:n]).sum() for n, i in enumerate(order))
        expected[list(order)] += math.prod(chances)
    assert presence(weights, slots) == approx(expected, abs=1e-9)


@pytest.mark.parametrize(("contents", "slots"), [(1000, 20), (60, 59), (150, 100)])
@pytest.mark.parametrize("exponent", [0.01, 0.7, 5])
def test_correlated_presence_fills_every_slot(contents, slots, exponent):
    assert presence(zipf(contents, exponent), slots).sum() == approx(slots, abs=1e-8)


@pytest.mark.parametrize("exponent", [0.7, 3])
@pytest.mark.parametrize("draw", ["independent", "correlated"])
def test_slots_are_drawn_with_their_presence(draw, exponent):
    weights = zipf(12, exponent, truncation=8)
    sizes = assert_frequencies(slot_sampler(weights, 4, draw), presence(weights, 4, draw))
    assert (sizes == {4}) == (draw == "correlated")


@pytest.mark.parametrize("neighbours", [0.2, NEIGHBOURS])
def test_the_optimum_is_achieved_by_its_sampler(neighbours):
    held = optimal_presence(DEMAND, 3, neighbours)
    assert assert_frequencies(systematic_sampler(held), held) == {3}


@pytest.mark.parametrize("seed", range(10))
def test_the_optimum_equals_a_general_solver(seed):
    random = np.random.default_rng(seed)
    demand, slots, neighbours = random.dirichlet(np.ones(8)), seed % 5 + 1, random.uniform(0.1, 6)
    peer = minimize(
        lambda held: demand @ ((1 - held) * np.exp(-neighbours * held)),
        np.full(8, slots / 8),
        bounds=[(0, 1)] * 8,
        constraints={"type": "eq", "fun": lambda held: held.sum() - slots},
        tol=1e-14,
    )
    assert optimal_presence(demand, slots, neighbours) == approx(peer.x, abs=1e-4)


def test_the_optimum_at_its_ends():
    assert optimal_presence([1, 5, 0, 3], 2, 0).tolist() == [0, 1, 0, 1]
    assert optimal_presence([1, 5, 0, 3], 3, 2).tolist() == [1, 1, 0, 1]
    assert optimal_presence([1, 5, 0, 3], 0, 2).tolist() == [0, 0, 0, 0]
    assert optimal_presence([1, 1, 1, 1], 1, 1e-5) == approx([0.25] * 4)
    assert optimal_presence(DEMAND, 3, 1e5) == approx([0.06] * 50, abs=1e-4)


@pytest.mark.parametrize(
    ("skew", "slots", "neighbours"), [(0.7, 1, NEIGHBOURS), (0.1, 2, 10), (1.5, 3, 0.4)]
)
def test_ga_comes_within_a_thousandth_of_the_full_grid(skew, slots, neighbours):
    demand = zipf(50, skew)
    grid = independent_grid(demand, slots, neighbours)
    for seed in range(5):
        truncation, exponent = genetic_search(demand, slots, neighbours, "independent", seed=seed)
        assert grid[truncation - slots, round(exponent * 100)] >= 0.999 * grid.max()


@pytest.mark.parametrize(("contents", "slots"), [(50, 1), (300, 12)])
def test_tss_equals_two_exhaustive_scans(contents, slots):
    demand = zipf(contents, 0.9)
    grid = independent_grid(demand, slots, 8)
    row = grid[:, 90].argmax()
    search = (demand, slots, 8, "independent")
    assert two_step_search(*search) == (row + slots, EXPONENTS[grid[row].argmax()])
    assert two_step_search(*search, exponent=0) == (grid[:, 0].argmax() + slots, 0)
    whole = (contents, EXPONENTS[grid[-1].argmax()])
    assert two_step_search(*search, truncation=contents) == whole
    assert genetic_search(*search, truncation=contents) == whole


def test_a_search_for_many_slots_loses_nothing_to_its_approximation():
    problem = {"slots": 16, "demand": zipf(60, 1.2), "neighbours": 1}
    truncation, exponent = genetic_search(problem["demand"], 16, 1)
    around = itertools.product(range(truncation - 4, truncation + 5), np.arange(-4, 5) / 10)
    best = max(hit_ratio((cut, exponent + step), **problem) for cut, step in around)
    assert hit_ratio((truncation, exponent), **problem) >= 0.999 * best


def sources_by_summation(needed, each, neighbours, share=1.0):
    holders = np.arange(100)
    chances = poisson.pmf(holders, neighbours * share)
    with_own, without = (chances @ np.minimum(holders * each, needed - own) for own in (each, 0))
    d2d = share * with_own + (1 - share) * without
    return np.array([share * each, d2d, needed - share * each - d2d])


@pytest.mark.parametrize("share", [0, 0.35, 1])
def test_segment_sources_equal_the_sum_over_holders(share):
    for needed, neighbours in itertools.product([1, 6, 7], [0, 0.5, 12]):
        expected = [sources_by_summation(needed, k, neighbours, share) for k in range(needed + 1)]
        sources = segment_sources(needed, np.arange(needed + 1), neighbours, share)
        assert np.transpose(sources) == approx(np.array(expected), abs=1e-12)


def test_latency_on_paper():
    # The first file is half local, and its other segment comes from a neighbour if there is one.
    first = 1 + 0.5 * 10 + 0.5 * 100
    latency = mean_latency([3, 1], [2, 3], [1, 0], math.log(2), seconds=(1, 10, 100))
    assert latency == approx(0.75 * first + 0.25 * 300)


@pytest.mark.parametrize("objective", ["midhaul", "latency"])
@pytest.mark.parametrize("seed", range(25))
def test_dps_equals_exhaustive_search(seed, objective):
    random = np.random.default_rng(seed)
    segments, demand = random.integers(1, 7, 4), random.dirichlet(np.ones(4))
    slots, neighbours = int(random.integers(segments.sum() + 1)), random.uniform(0, 5)
    # The own cache may be the slowest place, so that a slot is best left empty.
    seconds = (random.random(), *np.sort(random.random(2))) if objective == "latency" else None
    costs = [
        [q * sources_by_summation(n, k, neighbours) @ (seconds or (0, 0, 1)) for k in range(n + 1)]
        for q, n in zip(demand, segments, strict=True)
    ]

    def cost(held):
        return sum(row[k] for row, k in zip(costs, held, strict=True))

    every = itertools.product(*(range(n + 1) for n in segments))
    held = dps(demand, segments, slots, neighbours, seconds)
    assert held.sum() <= slots
    assert cost(held) == approx(min(cost(k) for k in every if sum(k) <= slots), abs=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: presence(zipf(4, 1), 5), "5 slots, and there are only 4 contents"),
        (lambda: presence(zipf(9, 1, 2), 3, "independent"), "only 2 contents with a probability"),
        (lambda: presence([1, 2], 1, "both"), "independent or correlated"),
        (lambda: presence([1, 2], 1.5), "slots: expected a whole number"),
        (lambda: presence([1, math.nan], 1), "finite weights"),
        (lambda: zipf(4, 1, truncation=5), "beyond the last of 4"),
        (lambda: zipf(4, -1), "exponent: expected a finite number"),
        (lambda: optimal_presence([1, 2], 3, 1), "3 slots, and there are only 2"),
        (lambda: optimal_presence([1, 2], 1, -1), "neighbours: expected"),
        (lambda: che_hit_ratio([1, 2], 3), "3 slots, and there are only 2"),
        (lambda: edge_hit_ratio([1, 2], [0.5, 1.5], 1), "from 0 to 1"),
        (lambda: edge_hit_ratio([1, 2], [0.5], 1), "there are 2 contents"),
        (lambda: genetic_search(DEMAND, 51, 1), "51 slots, and there are only 50"),
        (lambda: two_step_search(DEMAND, 3, 1, truncation=2), "cut-off of 2 is below the 3 slots"),
        (lambda: two_step_search([1, 2], 1, 1), "must be by rank"),
        (lambda: segment_sources(3, 4, 1), "more segments than the file has"),
        (lambda: segment_sources(2.5, 1, 1), "whole numbers"),
        (lambda: mean_latency([1], 3, 1, 1, (1, 2)), "three times"),
        (lambda: dps([1, 2], [3, 4], 8, 1), "8 slots, and there are only 7 segments"),
        (lambda: dps([1, 2], [3, 4], 2, 1, (0, 2, 1)), "2 s over D2D and only 1 s"),
    ],
)
def test_impossible_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
