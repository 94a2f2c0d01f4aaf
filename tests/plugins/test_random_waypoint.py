"""Random waypoint and churn against their stationary laws."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from d2dsim import D2DSimWarning, InputError
from d2dsim.modules import Disc, Square
from d2dsim.plugins.mobility.churn import Churn
from d2dsim.plugins.mobility.random_waypoint import RandomWaypoint
from support import allowing, metrics, run

# The mean distance between two uniform points, in regions 200 m wide.
REGIONS = {
    "disc": (Disc(100), 100 * 128 / (45 * math.pi)),
    "square": (Square(200), 200 * (2 + math.sqrt(2) + 5 * math.asinh(1)) / 15),
    "torus": (Square(200, wrap=True), 200 * (math.sqrt(2) + math.asinh(1)) / 6),
}


def watch(model, region, count, steps, seed=1):
    random = np.random.default_rng(seed)
    snapshots = model.snapshots(region.sample(random, count), region, random)
    return list(itertools.islice(snapshots, steps))


def speeds(before, after):
    offsets = (after.positions - before.positions + 100) % 200 - 100
    return np.hypot(*offsets.T) / (after.time - before.time)


@pytest.mark.parametrize("name", REGIONS)
def test_speeds_and_pauses_follow_the_stationary_law_from_start_to_end(name):
    region, length = REGIONS[name]
    model = RandomWaypoint(speed=10, speed_spread=0.8, pause=4, interval=0.05)
    snapshots = watch(model, region, 4000, 802)

    walking = length * math.log(18 / 2) / 16
    for step in (0, 100, 800):
        now = speeds(*snapshots[step : step + 2])
        assert np.mean(now == 0) == pytest.approx(4 / (4 + walking), abs=0.025)
        # Slow trips last longer, so the density of the speed at an instant falls as 1 / v.
        assert stats.kstest(now[now > 0], stats.loguniform(2, 18).cdf).pvalue > 0.001


def test_positions_in_a_disc_follow_the_stationary_law_from_start_to_end():
    # A point at radius r is crossed in proportion to (1 - r^2) E(r^2), E the elliptic integral.
    radii = np.linspace(0, 1, 500)
    walking = integrate.cumulative_trapezoid(
        radii * (1 - radii**2) * special.ellipe(radii**2), radii, initial=0
    )
    paused = 3 / (3 + REGIONS["disc"][1] / 10)
    law = paused * radii**2 + (1 - paused) * walking / walking[-1]

    snapshots = watch(RandomWaypoint(speed=10, speed_spread=0, pause=3), Disc(100), 20_000, 31)
    for step in (0, 3, 10, 30):
        sample = np.hypot(*snapshots[step].positions.T) / 100
        assert sample.max() <= 1
        assert stats.kstest(sample, lambda r: np.interp(r, radii, law)).pvalue > 0.001
        assert stats.kstest(sample, lambda r: r * r).pvalue < 1e-9


def test_on_a_torus_devices_start_where_they_were_put_and_stay_uniform():
    region = REGIONS["torus"][0]
    first, *_, last = watch(RandomWaypoint(speed=10, pause=2), region, 2000, 40)

    assert first.positions == pytest.approx(region.sample(np.random.default_rng(1), 2000))
    assert region.contains(last.positions).all()
    assert stats.kstest(last.positions.ravel(), stats.uniform(-100, 200).cdf).pvalue > 0.001


def test_the_interval_changes_no_path():
    fine, coarse = (
        watch(RandomWaypoint(speed=10, pause=1, interval=interval), Disc(100), 50, steps)[-1]
        for interval, steps in ((0.1, 601), (20, 4))
    )
    assert fine.time == coarse.time == 60
    assert np.array_equal(fine.positions, coarse.positions)


@pytest.mark.parametrize("area", [{"radius": "150 m"}, {"side": "300 m"}])
def test_speed_zero_gives_exactly_the_static_result(area):
    static = {
        "duration": "60 s",
        "topology": area,
        "devices": {"cache": {"policy": "coopd"}},
        "metrics": ["view_accuracy"],
    }
    standing = {"type": "random_waypoint", "speed": "0 m/s", "pause": "5 s"}

    expected = metrics(static)
    assert expected["signaling.lockdowns"] > 0
    assert metrics(static | {"mobility": standing}) == expected


@pytest.mark.parametrize("count", [0, 1])
@pytest.mark.filterwarnings("ignore:A run has no device")
@allowing("nothing to serve")
def test_no_device_or_one_can_move_and_churn(count):
    scenario = {
        "duration": "20 s",
        "topology": {"type": "fixed", "count": count},
        "mobility": {"type": "churn", "present": "2 s", "movement": "random_waypoint"},
        "base_station": {},
    }
    assert metrics(scenario)["network.devices"] == count


@allowing("still under way")
def test_steps_too_long_for_the_area_or_the_range_are_caught():
    scenario = {"duration": "2 s", "mobility": {"type": "random_waypoint"}}
    with pytest.raises(InputError, match=r"mobility\.speed: devices go 1000 m between updates"):
        run(scenario, set={"mobility.speed": "1 km/s"})
    with pytest.warns(D2DSimWarning, match="contacts are missed"):
        run(scenario, set={"mobility.speed": "180 km/h"})
    with pytest.warns(D2DSimWarning, match="not its pattern"):
        run(scenario | {"topology": "thomas"})


def test_churn_is_a_two_state_markov_chain_in_its_steady_state():
    snapshots = watch(Churn(present=30, absent=10, interval=2), Disc(100), 20_000, 30)
    on = np.array([snapshot.present for snapshot in snapshots])

    assert on.mean(axis=1) == pytest.approx(0.75, abs=0.012)
    for step in (1, 4, 12):
        still = 0.75 + 0.25 * math.exp(-2 * step * (1 / 30 + 1 / 10))
        assert on[step, on[0]].mean() == pytest.approx(still, abs=0.012)
    assert np.array_equal(snapshots[0].positions, snapshots[-1].positions)


def test_churn_leaves_the_paths_alone_and_keeps_its_own_interval():
    walk = RandomWaypoint(speed=10, interval=1)
    alone = watch(walk, Disc(100), 200, 7)
    both = watch(Churn(present=3, absent=3, interval=1.5, movement=walk), Disc(100), 200, 9)

    assert [snapshot.time for snapshot in both] == [0, 1, 1.5, 2, 3, 4, 4.5, 5, 6]
    assert np.array_equal(both[-1].positions, alone[-1].positions)
    changes = [b.time for a, b in itertools.pairwise(both) if (a.present != b.present).any()]
    assert changes == [1.5, 3, 4.5, 6]


def test_the_bundled_scenario_loses_transfers_only_when_devices_move():
    pins = {"duration": "60 s", "repeat": 1, "devices.cache.policy": "coopd"}
    lost = [r.metrics["failed.out_of_range"] for r in run("mobile", set=pins).runs]

    assert lost[0] == 0 < lost[-1]
