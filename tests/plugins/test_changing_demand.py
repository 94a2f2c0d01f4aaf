"""Shot noise and tastes against their closed forms."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from d2dsim import D2DSimWarning, InputError
from d2dsim.config import make_plan
from d2dsim.modules import Catalog, Demand
from d2dsim.plugins.generators import shot_noise
from d2dsim.plugins.generators.poisson import Poisson
from d2dsim.plugins.generators.shot_noise import ShotNoise
from d2dsim.plugins.generators.tastes import Tastes
from support import allowing, metrics, run

GROUPS = {"few": range(2), "some": range(2, 5), "nobody": [], "default": range(5, 10)}
ZIPF = Catalog(1 / np.arange(1, 31), [1])


def draw(generator, catalog, duration, seed=1):
    """Return the times, devices and contents of a run's requests."""
    demand = Demand(range(10), GROUPS, catalog, duration, np.random.default_rng(seed))
    requests = itertools.takewhile(lambda r: r.time <= duration, generator.requests(demand))
    rows = np.array([(r.time, r.device, r.content) for r in requests]).reshape(-1, 3)
    return rows[:, 0], rows[:, 1].astype(int), rows[:, 2].astype(int)


def shots(duration, **parameters):
    generator = ShotNoise(**parameters)
    catalog = Catalog(generator.library(duration, np.random.default_rng(2)).probabilities, [1])
    return generator, catalog, *draw(generator, catalog, duration)


def test_shot_noise_keeps_its_rate_from_the_first_second():
    *_, times, _, _ = shots(40, rate=2000, birth_rate=500, lifetime=10, volume_shape=4)

    assert (np.diff(times) >= 0).all()
    assert np.histogram(times, 8, (0, 40))[0] == pytest.approx(10_000, rel=0.05)


def test_demand_for_a_content_fades_exponentially_from_its_birth(monkeypatch):
    monkeypatch.setattr(shot_noise, "_BATCH", 500)  # Many windows, whose seams must not show.
    generator, _, times, _, contents = shots(400, rate=50, birth_rate=2, lifetime=5)

    births = generator._births[contents]
    ages = (times - births)[(births > 0) & (births < 300)]
    assert stats.kstest(ages, stats.expon(scale=5).cdf).pvalue > 0.001


def test_a_contents_viewings_are_poisson_with_a_pareto_mean():
    generator, _, _, _, contents = shots(500, rate=60, birth_rate=20, lifetime=1, volume_shape=2.5)

    births = generator._births
    counts = np.bincount(contents, minlength=len(births))[(births > 0) & (births < 480)]
    volume = stats.pareto(2.5, scale=3 * 1.5 / 2.5)
    for count in (0, 1, 3, 8):
        chance = volume.expect(lambda v, count=count: stats.poisson.pmf(count, v), ub=200)
        error = math.sqrt(chance / len(counts))
        assert np.mean(counts == count) == pytest.approx(chance, abs=4 * error)


def test_exact_popularity_under_shot_noise_is_the_share_over_the_whole_run():
    _, catalog, _, _, contents = shots(100, rate=300, birth_rate=1, lifetime=30)

    expected = catalog.probabilities * len(contents)
    seen = np.bincount(contents, minlength=len(catalog))
    assert (abs(seen - expected) <= 4 * np.sqrt(expected) + 2).all()


def test_shot_noise_takes_a_rate_for_each_device():
    law = {"birth_rate": 5, "lifetime": 10}
    *_, times, devices, _ = shots(40, rate=3, per="device", **law)
    *_, whole_times, whole_devices, _ = shots(40, rate=30, **law)
    assert (times.tolist(), devices.tolist()) == (whole_times.tolist(), whole_devices.tolist())


def test_a_share_of_a_catalog_that_grows_with_the_run_is_pointed_out():
    scenario = {"duration": "20 s", "requests": "shot_noise", "base_station": {}, "source": {}}
    with pytest.warns(D2DSimWarning, match="grows with `duration`"):
        make_plan(scenario, {"devices.cache.capacity": "2%"})
    make_plan(scenario, {"devices.cache.capacity": "2 contents"})


def test_shot_noise_runs_even_if_nothing_is_born_or_asked_for():
    scenario = {"duration": "20 s", "requests": "shot_noise", "base_station": {}, "source": {}}

    assert metrics(scenario)["served.source"] > 0
    for nothing in ({"requests.birth_rate": "1e-9 /s"}, {"requests.rate": "0 /s"}):
        assert metrics(scenario, set=nothing)["requests.viewings"] == 0


@allowing("still under way")
def test_shot_noise_checks_its_size_and_that_new_contents_can_arrive():
    scenario = {"duration": "1 s", "requests": "shot_noise"}
    with pytest.raises(InputError, match=r"requests\.birth_rate: this makes about .* contents"):
        run(scenario, set={"requests.lifetime": "1 year"})
    with pytest.warns(D2DSimWarning, match="With no source"):
        run(scenario)


def test_tastes_with_no_difference_are_poisson_requests():
    assert np.array_equal(draw(Tastes(difference=0), ZIPF, 500), draw(Poisson(), ZIPF, 500))


@pytest.mark.parametrize("difference", [0.4, 1])
def test_tastes_change_only_who_asks_and_every_device_asks_equally_often(difference):
    times, devices, contents = draw(Tastes(difference=difference), ZIPF, 3000)

    assert np.array_equal((times, contents), draw(Poisson(), ZIPF, 3000)[::2])
    assert stats.chisquare(np.bincount(devices)).pvalue > 0.001


def test_groups_lie_apart_in_proportion_to_the_difference():
    def distance(difference):
        """The total variation between what two groups ask for."""
        _, devices, contents = draw(Tastes(difference=difference), Catalog([1] * 10, [1]), 5000)
        few, most = (np.bincount(contents[g], minlength=10) for g in (devices < 2, devices >= 5))
        return abs(few / few.sum() - most / most.sum()).sum() / 2

    assert distance(1) == 1
    assert distance(0.3) == pytest.approx(0.3, abs=0.02)


def test_tastes_need_groups_and_raise_local_hits():
    scenario = {
        "duration": "300 s",
        "topology": {"type": "fixed", "count": 12},
        "catalog": {"type": "flat_files", "contents": 40, "popularity": {"exponent": 0}},
        "requests": {"type": "tastes", "difference": 1},
        "devices": {"cache": {"capacity": "5 Mbit"}},
        "channel": "ideal",
        "base_station": {},
        "source": {},
    }
    with pytest.raises(InputError, match="two or more groups"):
        run(scenario)
    groups = {name: {"share": 0.25} for name in "abcd"}
    # Each group asks for 10 contents alike, and a cache holds 5 of them.
    result = metrics(scenario, set={"devices.groups": groups})
    assert result["hit_ratio.local"] == pytest.approx(0.5, abs=0.04)
