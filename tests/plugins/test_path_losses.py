"""The path loss models, against the values in ns-3's tests of its 3GPP models."""

import functools
import math

import numpy as np
import pytest
from scipy import stats

from d2dsim import D2DSimWarning, PluginError
from d2dsim.modules import Link, PathLoss
from d2dsim.plugins.path_losses.log_distance import LogDistance
from d2dsim.plugins.path_losses.urban import UMa, UMi
from d2dsim.plugins.path_losses.v2v import V2V
from support import SMALL, line_of_devices, metrics, run


@pytest.mark.parametrize(
    ("model", "losses"),
    [
        (UMa(line_of_sight="always"), (72.9380, 86.2362, 109.7252)),
        (UMa(line_of_sight="never"), (82.5131, 106.1356, 144.7641)),
        (UMi(line_of_sight="always"), (69.8591, 88.4122, 119.3114)),
        (UMi(line_of_sight="never"), (76.7563, 107.9432, 143.1886)),
        (V2V(line_of_sight="always"), (68.1913, 84.8913, 101.5913)),
        (V2V(line_of_sight="always", road="highway"), (66.3794, 86.3794, 106.3794)),
        (V2V(line_of_sight="never"), (80.0605, 110.0605, 140.0605)),
    ],
)
def test_at_5_gigahertz(model, losses):
    found = [model.loss(Link(distance, 5e9)) for distance in (10, 100, 1000)]
    assert found == pytest.approx(losses, abs=0.01)


@pytest.mark.parametrize(
    ("model", "chance"),
    [
        (UMi, 0.18 + 0.82 * math.exp(-100 / 36)),
        (UMa, 0.18 + 0.82 * math.exp(-100 / 63)),
        (functools.partial(V2V, obstacle="building"), 1.05 * math.exp(-1.14)),
    ],
)
def test_line_of_sight_is_drawn_with_the_reports_probability(model, chance):
    def loss(uniform, **fixed):
        return model(**fixed).loss(Link(100, 5e9, uniform=uniform))

    assert loss(chance - 1e-6) == loss(1, line_of_sight="always")
    assert loss(chance + 1e-6) == loss(0, line_of_sight="never")


def test_a_models_own_shadowing_depends_on_the_sight():
    for sight, deviation in (("always", 4), ("never", 7.82)):
        shadowed = UMi(line_of_sight=sight, shadowing=True).loss(Link(100, 5e9, normal=1))
        assert shadowed - UMi(line_of_sight=sight).loss(Link(100, 5e9)) == pytest.approx(deviation)


def blockages(distance, **parameters):
    """Return what `v2v` adds to the loss in sight, for evenly spread draws."""
    model, draws = V2V(**parameters), (np.arange(20_000) + 0.5) / 20_000
    clear = V2V(line_of_sight="always", road=model.road).loss(Link(distance, 5e9))
    return np.array([model.loss(Link(distance, 5e9, uniform=draw)) - clear for draw in draws])


@pytest.mark.parametrize(
    ("distance", "parameters", "share", "mean", "deviation"),
    [
        (100, {}, 1 - 1.05 * math.exp(-1.14), 5, 4),
        (100, {"height": 0.75}, 1 - 1.05 * math.exp(-1.14), 9, 4.5),
        (100, {"line_of_sight": "never", "obstacle": "vehicle", "trucks": 1}, 1, 9, 4.5),
        (100, {"line_of_sight": "never", "road": "highway"}, 1, 5, 4),
        (1000, {"road": "highway"}, 1 - 0.015, 5 + 45 - 41, 4),
        # No link is in sight this far, and only the trucks reach up to the antennas.
        (10_000, {"road": "highway", "height": 3, "trucks": 0.3}, 0.3, 5 + 60 - 41, 4),
    ],
)
def test_a_vehicle_in_the_way_adds_the_reports_loss(distance, parameters, share, mean, deviation):
    added = blockages(distance, **parameters)
    blocked = added[added > 0]
    assert len(blocked) / len(added) == pytest.approx(share, abs=1e-3)
    assert (blocked.mean(), blocked.std()) == pytest.approx((mean, deviation), rel=0.01)


def test_shadowing_is_3_decibels_behind_a_vehicle_and_4_behind_a_building():
    for obstacle, deviation in (("vehicle", 3), ("building", 4)):
        model = V2V(obstacle=obstacle, shadowing=True)
        plain, shadowed = (model.loss(Link(100, 5e9, uniform=0.9, normal=n)) for n in (0, 1))
        assert shadowed - plain == pytest.approx(deviation)


def test_coverage_on_a_highway_is_the_chance_that_no_vehicle_takes_the_margin():
    # Each pair is 200 m apart and asks once. In sight it has 8 dB more than it needs.
    pairs, loss = 1000, 32.4 + 20 * math.log10(200 * 5)
    in_sight = 10 * math.log10(0.08 / (10**-18.8 * 2e6)) - loss
    channel = {"path_loss": {"type": "v2v", "road": "highway"}, "carrier": "5 GHz"}
    channel |= {"range": "201 m", "interference": "none", "min_sinr": f"{in_sight - 8} dB"}
    script = [[0.1 * pair, 2 * pair, 1] for pair in range(pairs)]
    scenario = line_of_devices([[], [1]] * pairs, script, spacing=200, channel=channel)
    spread = 1 + (4 / 5) ** 2
    blockage = stats.lognorm(math.sqrt(math.log(spread)), scale=5 / math.sqrt(spread))
    expected = 1 - (1 - 0.703352) * blockage.sf(8)
    assert metrics(scenario)["coverage"] == pytest.approx(expected, abs=0.02)


def test_a_carrier_out_of_range_is_pointed_out():
    with pytest.warns(D2DSimWarning, match="0.5 to 100 GHz, and the carrier is 0.4 GHz"):
        run(SMALL | {"channel": {"path_loss": "v2v", "carrier": "400 MHz"}, "horizon": "finite"})


def test_a_distance_out_of_range_is_pointed_out():
    scenario = line_of_devices([[1], []], [[0, 1, 1]], spacing=5, channel={"path_loss": "umi"})
    with pytest.warns(D2DSimWarning, match="from 10 m to 5000 m, and some links are shorter"):
        run(scenario)


class Cubic(LogDistance):
    """As a subclass, it is asked for each loss."""


def test_log_distance_by_name_or_by_formula_is_the_default():
    plain = metrics(SMALL)
    assert metrics(SMALL, set={"channel.path_loss": "log_distance"}) == plain
    assert metrics(SMALL, set={"channel.path_loss": Cubic(exponent=3.0)}) == pytest.approx(plain)


class Wall(PathLoss):
    def loss(self, link):
        return 100 + 20 * (link.origin.real * link.destination.real < 0)


def test_a_model_of_ones_own_and_one_for_the_stations():
    def seconds(caches, **changes):
        scenario = line_of_devices(caches, [[0, 1, 1]], channel={"path_loss": Wall})
        return metrics(scenario | changes)["latency.mean"]

    def shannon(watts, loss):
        return 1e6 / (2e6 * math.log2(1 + watts * 10 ** (-loss / 10) / (10**-18.8 * 2e6)))

    assert seconds([[1], []]) == pytest.approx(shannon(0.08, 120))
    assert seconds([[1], [], [], []]) == pytest.approx(shannon(0.08, 100))
    station = {"path_loss": V2V(line_of_sight="never"), "positions": [["125 m", "0 m"]]}
    station["cache"] = {"capacity": "10 Mbit", "placement": "popularity"}
    loss = 36.85 + 60 + 18.9 * math.log10(0.7)
    assert seconds([[2], []], base_station=station) == pytest.approx(shannon(6, loss))


def test_a_model_that_returns_no_loss():
    class Forgetful(PathLoss):
        def loss(self, link):
            pass

    with pytest.raises(PluginError, match="Forgetful gave None"):
        run(SMALL, set={"channel.path_loss": Forgetful})
