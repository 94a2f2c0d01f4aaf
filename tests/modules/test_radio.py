import math
import warnings

import attrs
import numpy as np
import pytest

import d2dsim
from d2dsim import D2DSimWarning
from d2dsim.modules import Layout, Square, Topology
from d2dsim.plugins.channels import tiling
from support import ROOT, SMALL, line_of_devices, metrics, records, run

NOISE = 10**-18.8 * 2e6


def received(distance, power=0.08, exponent=3):
    return power * (299_792_458 / (4 * math.pi * 7e8)) ** 2 / distance**exponent


def rate(distance, *interferers):
    return 2e6 * math.log2(1 + received(distance) / (NOISE + sum(map(received, interferers))))


@attrs.define
class OnAxis(Topology):
    xs: tuple[float, ...] = ()

    def region(self):
        return Square(2000)

    def expected_devices(self):
        return len(self.xs)

    def layout(self, random):
        return Layout(np.array([(x, 0) for x in self.xs]))


def outcomes(folder, xs, caches, script, sections=(), **channel):
    """Return when and how each request ended, by device."""
    scenario = line_of_devices(caches, script, **dict(sections))
    scenario |= {"topology": OnAxis(xs), "channel": {"type": "radio", "frequencies": 1, **channel}}
    (result,) = run(scenario, out=folder, trace=True).runs
    return {
        r["targets"][0]: r["payload"].get("reason") or r["time"]
        for r in records(result)
        if r["event"] == "deliver" and r["type"] in ("Delivery", "Failure")
    }


def test_80_milliwatts_at_50_metres(folder):
    assert 10 * math.log10(received(50) * 1000) == pytest.approx(-61.29, abs=0.005)
    assert 1 / outcomes(folder, [0, 50], [[1], []], [[0, 1, 1]])[1] == pytest.approx(
        22.39, abs=0.005
    )


@pytest.mark.filterwarnings("ignore:Many devices are under 1 m")
def test_two_devices_at_one_spot_are_a_metre_apart(folder):
    assert outcomes(folder, [7, 7], [[1], []], [[0, 1, 1]]) == {1: pytest.approx(1e6 / rate(1))}


@pytest.mark.parametrize(
    ("sender", "receiver", "blocked"),
    [
        (-200, -119, True),  # The new receiver is within range of the active transmitter.
        (-200, -120, False),  # At least the range is enough there.
        (170, 250, True),  # The new transmitter is not more than the range from the receiver.
        (171, 250, False),
    ],
)
def test_the_reuse_rule_at_its_bounds(folder, sender, receiver, blocked):
    arguments = [0, 50, sender, receiver], [[1], [], [2], []], [[0, 1, 1], [0.01, 3, 2]]
    assert (outcomes(folder / "one", *arguments)[3] == "blocked") is blocked
    assert outcomes(folder / "two", *arguments, frequencies=2)[3] != "blocked"


@pytest.mark.parametrize("mode", ["none", "snapshot", "dynamic"])
def test_interference_between_two_links(folder, mode):
    # Link A, 0 -> 50 m, starts at 0. Link B, 300 -> 200 m, starts at 0.02 s and outlasts it.
    a_alone, a_both, b_alone, b_both = rate(50), rate(50, 250), rate(100), rate(100, 200)
    a_end = 0.02 + (1e6 - 0.02 * a_alone) / a_both
    expected = {
        "none": (1e6 / a_alone, 0.02 + 1e6 / b_alone),
        "snapshot": (1e6 / a_alone, 0.02 + 1e6 / b_both),
        "dynamic": (a_end, a_end + (1e6 - (a_end - 0.02) * b_both) / b_alone),
    }
    script = [[0, 1, 1], [0.02, 3, 2]]
    ends = outcomes(folder, [0, 50, 300, 200], [[1], [], [2], []], script, interference=mode)
    assert (ends[1], ends[3]) == pytest.approx(expected[mode], rel=1e-12)


@pytest.mark.parametrize(
    ("stations", "script", "blocked"),
    [
        ([0], [[0, 0, 5], [0.11, 2, 2]], 2),  # The station holds the frequency for its whole cell,
        ([0], [[0, 0, 5], [0.09, 2, 2]], 0),  # and needs it to be free in all of it,
        ([0, 600], [[0, 0, 5], [0.11, 2, 2]], None),  # but not in another's.
    ],
)
def test_a_base_station_takes_a_frequency_for_its_cell(folder, stations, script, blocked):
    positions = [[f"{x} m", "0 m"] for x in stations]
    sections = {"base_station": {"positions": positions}, "source": {}}
    ends = outcomes(folder, [-100, 500, 550], [[], [2], []], script, sections, interference="none")
    assert [device for device, end in ends.items() if end == "blocked"] == [blocked][
        : blocked is not None
    ]
    if blocked != 0:
        downlink = 2e6 * math.log2(1 + received(100, power=6, exponent=4.2) / NOISE)
        assert ends[0] == pytest.approx(0.1 + 1e6 / downlink)


@pytest.mark.parametrize("frequencies", [1, 4])
def test_one_shared_set_of_frequencies_blocks_as_erlang_b_says(frequencies):
    # Two devices in range each hold half the files, so D2D requests are a Poisson stream.
    scenario = line_of_devices([[0, 1], [2, 3]], [], policy="static") | {
        "duration": "20 s",
        "repeat": 10,
        "catalog": {"type": "flat_files", "contents": 4, "popularity": {"exponent": 0}},
        "requests": {"type": "poisson", "rate": "120 /s"},
        "channel": {"type": "radio", "frequencies": frequencies},
    }
    load = 60 * 1e6 / rate(50)
    terms = [load**k / math.factorial(k) for k in range(frequencies + 1)]
    frame = run(scenario).to_dataframe()
    blocking = frame["failed.blocked"] / (frame["failed.blocked"] + frame["served.d2d"])
    assert blocking.sem() < 0.01
    assert blocking.mean() == pytest.approx(terms[-1] / sum(terms), abs=3 * blocking.sem())


@pytest.mark.parametrize("area", [{"radius": "500 m"}, {"side": "900 m", "radius": None}])
@pytest.mark.parametrize("mode", ["snapshot", "dynamic"])
def test_tiles_find_every_interferer_within_the_cut_off(monkeypatch, area, mode):
    scenario = SMALL | {
        "duration": "20 s",
        "topology": {"type": "fixed", "count": 400, **area},
        "requests": {"rate": "15 /s"},
        "channel": {"range": "60 m", "interference": mode, "interference_range": "130 m"},
    }
    tiled = metrics(scenario)
    uncut = metrics(scenario, set={"channel.interference_range": None})
    monkeypatch.setattr(
        tiling.Tiling, "around", lambda self, *_: ((0, 0), None, self._graph.length)
    )
    for name, value in metrics(scenario).items():
        assert tiled[name] == (value and pytest.approx(value, rel=1e-9))
    assert tiled["latency.mean"] < 0.99 * uncut["latency.mean"]


def test_a_whole_run_equals_an_independent_simpy_script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    from simpy_cooperative import simulate

    changes = {"devices.cache.policy": "lru", "catalog.enhancement_scale": 1}
    ours = metrics("cooperative", set=changes | {"duration": "300 s", "repeat": 1})
    theirs = simulate(duration=300)
    assert {name: ours[name] for name in theirs} == pytest.approx(theirs, rel=1e-9)


def test_links_under_a_metre_are_pointed_out_and_the_advice_gives_the_power_law():
    def seconds(**channel):
        channel |= {"range": "1 m", "noise": "1e-12 W/Hz"}
        scenario = line_of_devices([[1], []], [[0, 1, 1]], spacing=0.25, channel=channel)
        return metrics(scenario)["latency.mean"]

    def on_paper(watts):
        return 1e6 / (2e6 * math.log2(1 + watts / (1e-12 * 2e6)))

    with pytest.warns(D2DSimWarning, match=r"under 1 m .* power_law"):
        assert seconds() == pytest.approx(on_paper(received(1)))
    with warnings.catch_warnings(action="error", category=D2DSimWarning):
        assert seconds(path_loss="power_law") == pytest.approx(on_paper(0.08 * 4**4))


def stations(density):
    return {"base_station.topology": {"type": "ppp", "side": "40 m", "density": f"{density} /m^2"}}


@pytest.mark.parametrize(
    ("changes", "warns"),
    [
        # A share 1 - exp(-pi density) of the devices is within a metre: 27%, or 3%.
        (stations(0.1), True),
        (stations(0.01), False),
        (stations(0.1) | {"channel": "ideal"}, False),
        ({"channel.range": "5 m"}, True),
        ({"channel.range": "5 m", "topology.side": "120 m"}, False),
    ],
)
def test_only_many_short_radio_links_warn(changes, warns):
    topology = {"type": "fixed", "count": 160, "side": "40 m"}
    with warnings.catch_warnings(record=True, action="always") as caught:
        d2dsim.start(SMALL | {"topology": topology, "channel": {"range": "0 m"}}, set=changes)
    assert any("under 1 m" in str(each.message) for each in caught) == warns
