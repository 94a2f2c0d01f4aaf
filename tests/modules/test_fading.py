"""Fading, shadowing and outage, against closed forms through whole runs."""

import math

import attrs
import numpy as np
import pytest
from scipy import stats

import d2dsim
from d2dsim import InputError
from d2dsim.modules import ChannelType, Delivery, Layout, Medium, Square, Topology
from support import line_of_devices, metrics

NOISE = 10**-18.8 * 2e6
SNR = 0.08 * (299_792_458 / (4 * math.pi * 7e8)) ** 2 / 50**3 / NOISE
"""Of a link of 50 m."""


def decibels(ratio):
    return f"{10 * math.log10(ratio)} dB"


def as_likely_as(found, chance, trials):
    return abs(found - chance) < 4 * math.sqrt(chance * (1 - chance) / trials)


def lone_link(trials, **channel):
    script = [[time, 1, 1] for time in range(trials)]
    scenario = line_of_devices([[1], []], script, policy="static", channel=channel)
    return metrics(scenario, set={"duration": f"{trials} s"})


@pytest.mark.parametrize("threshold", [0.2, 1.5])
def test_a_lone_rayleigh_link(threshold):
    found = lone_link(3000, fading="rayleigh", min_sinr=decibels(threshold * SNR))
    assert as_likely_as(found["coverage"], math.exp(-threshold), 3000)
    assert found["failed.outage"] + found["served.d2d"] == 3000


def test_a_lone_rician_link():
    found = lone_link(3000, fading="rician", rician_k=decibels(4), min_sinr=decibels(SNR / 2))
    assert as_likely_as(found["coverage"], stats.ncx2.sf(2 * 5 * 0.5, 2, 2 * 4), 3000)


@attrs.define
class Bipolar(Topology):
    """Poisson senders, each with its receiver 20 m away. Those follow all the senders."""

    def region(self):
        return Square(1000, wrap=True)

    def expected_devices(self):
        return 202

    def layout(self, random):
        senders = self.region().sample(random, 101)  # A link sees 100 others.
        turns = random.uniform(0, 2 * np.pi, 101)
        return Layout(np.vstack([senders, senders + 20 * np.c_[np.cos(turns), np.sin(turns)]]))


def test_a_link_among_poisson_interferers():
    # Each sender holds its own content. All links start together and last equally long.
    caches = [[content] for content in range(101)] + [[]] * 101
    script = [[0, 101 + pair, pair] for pair in range(101)]
    channel = {
        "range": "21 m",
        "frequencies": 1,
        "exclusion": False,
        "fading": "rayleigh",
        "path_loss_exponent": 4,
        "noise": "-250 dBm/Hz",
        "min_sinr": "0 dB",
        "max_sinr": "0 dB",
    }
    scenario = line_of_devices(caches, script, policy="static", channel=channel, topology=Bipolar)
    changes = {"catalog.contents": 101, "repeat": 20}
    frame = d2dsim.run(scenario, set=changes, jobs=1).to_dataframe()
    assert frame["failed.blocked"].sum() == 0
    assert abs(frame["coverage"].mean() - 0.820869) < 4 * frame["coverage"].sem() < 0.04


@pytest.mark.parametrize(("threshold", "chance"), [(-10, 0.911699), (0, 0.560099), (10, 0.20005)])
def test_the_nearest_of_poisson_stations(threshold, chance):
    changes = {"channel.min_sinr": f"{threshold} dB", "duration": "15 s", "topology.count": 150}
    frame = d2dsim.run("coverage", set=changes, jobs=1).to_dataframe()
    assert frame["theory.coverage"].tolist() == pytest.approx([chance] * 10, abs=1e-6)
    assert abs(frame["coverage"].mean() - chance) < 4 * frame["coverage"].sem() < 0.07


def shadows(script, caches, **changes):
    """Return the shadowing of each transfer in dB, as its airtime shows it."""
    channel = {"shadowing": "6 dB", "range": "55 m", "interference": "none", "frequencies": 9}
    scenario = line_of_devices(caches, script, policy="static", channel=channel)
    live, found = d2dsim.start(scenario, set={"duration": "5000 s", **changes}), []
    while delivery := live.run_until(Delivery):
        ratio = 2 ** (1e6 / (live.now - delivery.started) / 2e6) - 1
        found.append(10 * math.log10(ratio / SNR))
    return found


def test_shadowing_is_steady_and_the_same_both_ways_whatever_came_before():
    caches = [[1], [2], [3]]
    there, back, again, other = shadows([[0, 1, 1], [1, 0, 2], [2, 1, 1], [3, 1, 3]], caches)
    assert back == pytest.approx(there) == again
    assert other != pytest.approx(there)
    assert shadows([[7, 2, 2]], caches) == pytest.approx([other])
    assert shadows([[7, 2, 2]], caches, seed=2) != pytest.approx([other])


def test_shadowing_is_normal_and_independent_between_links_that_share_a_device():
    script = [[device, device, (device - 1) % 3] for device in range(1, 1500)]
    found = np.array(shadows(script, [[device % 3] for device in range(1500)]))
    assert len(found) == 1499
    assert stats.kstest(found / 6, "norm").pvalue > 0.01
    assert abs(np.corrcoef(found[1:], found[:-1])[0, 1]) < 0.08


def test_an_outage_is_paid_for_and_another_source_is_tried():
    station = {"positions": [["25 m", "0 m"]], "cache": {"placement": "popularity"}}
    channel = {"min_sinr": decibels(2 * SNR)}
    scenario = line_of_devices([[1], []], [[0, 1, 1]], channel=channel, base_station=station)
    airtime = 1e6 / (2e6 * math.log2(1 + 2 * SNR))
    lost = metrics(scenario)
    assert (lost["failed.outage"], lost["coverage"]) == (1, 0)
    assert lost["energy.total"] == pytest.approx(0.096 * airtime)
    saved = metrics(scenario, set={"devices.strategy": "retry"})
    assert (saved["served.base_station"], saved["requests.retries"]) == (1, 1)
    assert (saved["energy.d2d"], saved["coverage"]) == (lost["energy.total"], 0.5)
    assert saved["latency.mean"] > airtime


@pytest.mark.parametrize(("half_duplex", "blocked"), [(False, 0), (True, 1)])
def test_half_duplex(half_duplex, blocked):
    channel = {"half_duplex": half_duplex}
    scenario = line_of_devices([[1], [2]], [[0, 1, 1], [0, 0, 2]], channel=channel)
    assert metrics(scenario)["failed.blocked"] == blocked


class Flaky(Medium):
    def open(self, transfer):
        transfer.set_rate(1e6)
        if self.random.random() < 0.25:
            self.clock.set_timer(0.5, transfer.fail)
        return True


class FlakyChannel(ChannelType):
    def medium(self, graph, settings):
        return Flaky()


def test_a_medium_of_ones_own_fails_a_transfer_halfway():
    script = [[2 * time, 1, 1] for time in range(400)]
    scenario = line_of_devices([[1], []], script, policy="static", channel=FlakyChannel)
    found = metrics(scenario, set={"duration": "800 s"})
    assert as_likely_as(found["failed.outage"] / 400, 0.25, 400)
    seconds = found["served.d2d"] + found["failed.outage"] / 2
    assert found["energy.total"] == pytest.approx(0.096 * seconds)


def test_thresholds_in_the_wrong_order():
    with pytest.raises(InputError, match="is below `min_sinr`"):
        lone_link(1, min_sinr="3 dB", max_sinr="0 dB")
