"""The options for reading the papers: one chunk to a request, sizes, and the opening placement."""

import math
from collections import Counter

import numpy as np
import pytest
from scipy import stats

import d2dsim
from d2dsim import InputError, PluginError
from d2dsim.modules import Catalog, ViewingEnded
from support import line_of_devices, metrics

ONE_DEVICE = {"duration": "1 s", "topology": {"type": "fixed", "count": 1}}


def started(catalog, **sections):
    return d2dsim.start(ONE_DEVICE | {"catalog": catalog} | sections)


def weibull_shares(chunks, scale=1.0, shape=0.6):
    densities = stats.weibull_min(shape, scale=scale).pdf(np.arange(1, chunks + 1))
    return densities / densities.sum()


@pytest.mark.parametrize("weibull", [{}, {"scale": 4, "shape": 2}])
def test_a_units_popularity_follows_the_weibull_density(weibull):
    watched = {"one_chunk": True, **weibull}
    video = {"contents": 1, "chunks": 8, "high_quality": 0.25, "watched": watched}
    units = started(video).network.catalog.units(0)

    expected = np.outer(weibull_shares(8, **weibull), [1, 0.25]).ravel()
    assert [unit.popularity for unit in units] == pytest.approx(expected)


def test_a_viewing_asks_for_one_chunk_as_often_as_its_popularity_says():
    video = {"contents": 1, "chunks": 4, "high_quality": 0.5, "watched": {"one_chunk": True}}
    live = started(video, duration="3000 s", requests={"rate": "1 /s"})
    asked = Counter()
    while ended := live.run_until(ViewingEnded):
        asked[tuple((unit.chunk, unit.layer) for unit in ended.wanted)] += 1

    kinds = [tuple((c, n) for n in range(layers)) for c in range(4) for layers in (1, 2)]
    expected = weibull_shares(4).repeat(2) / 2 * asked.total()
    assert set(asked) == set(kinds)
    assert stats.chisquare([asked[kind] for kind in kinds], expected).pvalue > 0.01


def test_a_density_that_is_too_small_for_a_float_still_picks_the_first_chunk():
    watched = {"one_chunk": True, "scale": 0.01, "shape": 5}
    assert started({"chunks": 3, "watched": watched}).network.catalog.reach.tolist() == [1, 0, 0]


@pytest.mark.parametrize("odd", [{"coded": True}, {"chunks": [2, 3]}, {"reach": [0, 0, 0]}])
def test_one_chunk_needs_chunks_that_are_alike(odd):
    with pytest.raises(PluginError, match="one_chunk"):
        Catalog([1, 1], [8], **{"chunks": 3} | odd, one_chunk=True)


@pytest.mark.parametrize(
    ("name", "variation", "law"),
    [
        ("exponential", 0, stats.expon()),
        ("uniform", 0.25 / math.sqrt(3), stats.uniform(0.75, 0.5)),
        ("lognormal", 1, stats.lognorm(math.sqrt(math.log(2)), scale=math.sqrt(0.5))),
    ],
)
def test_sizes_follow_their_distribution(name, variation, law):
    sizes = {"size_distribution": name, "size_variation": variation}
    video = {"contents": 3000, "layers": ["2 Mbit", "1 Mbit"], **sizes}
    base, enhancement = started(video).network.catalog.sizes.T

    assert stats.kstest(base / 2e6, law.cdf).pvalue > 0.01
    assert base == pytest.approx(2 * enhancement, abs=2)


@pytest.mark.parametrize(("name", "variation"), [("exponential", 0.5), ("uniform", 0.6)])
def test_a_variation_that_the_distribution_cannot_have_is_refused(name, variation):
    with pytest.raises(InputError, match="size_variation"):
        started({"size_distribution": name, "size_variation": variation})


def openings(capacity, devices=1, **placement):
    video = {"contents": 3, "chunks": 2, "layers": ["2 Mbit", "1 Mbit"]}
    cache = {"capacity": capacity, "placement": {"type": "opening", **placement}}
    crowd = {"type": "fixed", "count": devices, "radius": "10 km"}
    live = started(video, topology=crowd, devices={"cache": cache})
    return [list(device.units) for device in live.network.devices]


@pytest.mark.parametrize(
    ("capacity", "kept"),
    [
        ("4 Mbit", [[(0, 0), (0, 1)]]),
        ("5 Mbit", [[(0, 0), (0, 1), (1, 0)]]),
        ("8 Mbit", [[(0, 0)], [(0, 0), (0, 1), (1, 0), (1, 1)]]),
    ],
)
def test_an_opening_placement_keeps_units_in_the_order_of_watching(capacity, kept):
    (units,) = openings(capacity)
    contents = {unit.content for unit in units}
    runs = [sorted((u.chunk, u.layer) for u in units if u.content == c) for c in contents]
    assert sorted(runs) == kept


@pytest.mark.parametrize("skew", [0, 2])
def test_an_opening_placement_draws_by_popularity_to_a_power(skew):
    drawn = Counter(units[0].content for units in openings("3 Mbit", devices=1500, skew=skew))
    weights = np.array([1, 1 / 2, 1 / 3]) ** skew
    counts = [drawn[content] for content in range(3)]
    assert stats.chisquare(counts, 1500 * weights / weights.sum()).pvalue > 0.01


def test_a_failure_costs_by_the_unit_and_by_its_size():
    devices = {"failure_energy": "2 J", "failure_energy_per_bit": "3 uJ/bit"}
    result = metrics(line_of_devices([[0]], [[1, 0, 7], [2, 0, 8]], devices=devices))
    assert result["energy.total"] == pytest.approx(2 * (2 + 3))


def test_a_viewing_counts_half_after_each_half_life():
    script = [[0.1, 0, 7]] * 99 + [[20.1, 0, 3]] * 100
    past = {"known_popularity": "past", "popularity_half_life": "10 s"}
    live = d2dsim.start(line_of_devices([[0]], script, **past))
    live.run_until(21)

    # Each content starts with a count of 1, which fades as well.
    weights = np.array([0.25] * 8 + [25, 100.25])
    known = np.sort(live.network.catalog.known_probabilities())
    assert known == pytest.approx(weights / weights.sum())


def test_a_half_life_needs_counts_to_act_on():
    with pytest.raises(InputError, match="known_popularity: past"):
        started({}, popularity_half_life="10 s")
