import warnings
from pathlib import Path

import attrs
import numpy as np
import pytest

import d2dsim
from d2dsim import InputError, Metric, param
from d2dsim.analysis.surface import Surface
from d2dsim.config.plan import make_plan
from d2dsim.reports.sensitivity import advantages, sensitivity_table
from support import run

OVER = {
    "channel.range": ["40 m", "0.16 km"],
    "devices.willingness": [0, 1],
    "channel.frequencies": [1, 4],
    "requests.rate": ["0.1 /s", "10 /s", "log"],
}


def test_points_fill_each_range_evenly_and_are_crossed_with_the_sweep():
    scenario = {"sample": {"points": 16, "over": OVER}, "sweep": {"seed": [1, 2]}}
    plan = make_plan(scenario)
    networks = [point.scenario.network for point in plan.points if point.scenario.seed == 1]
    places = [
        [(n.channel.range - 40) / 120, n.devices.willingness, (np.log10(n.requests.rate) + 1) / 2]
        for n in networks
    ]
    for column in np.transpose(places):
        assert np.histogram(column, 4, (0, 1))[0].tolist() == [4] * 4
    assert sorted(n.channel.frequencies for n in networks) == sorted([1, 2, 3, 4] * 4)
    assert len(plan.points) == 32
    assert len(make_plan(scenario, {"sample.points": 4, "channel.range": "9 m"}).points) == 8
    assert len(make_plan(scenario, {"sample": None}).points) == 2


@pytest.mark.parametrize(
    ("sample", "problem"),
    [
        ({"over": {"channel.range": ["9 m", "1 m"]}}, "sample.over.channel.range: .*least value"),
        ({"over": {"channel.range": "9 m"}}, "expected a range"),
        ({"over": {"channel.range": ["1 m", "2 s"]}}, "cannot be converted"),
        ({"over": {"channel.rnage": ["1 m", "2 m"]}}, "unknown key"),
        ({"over": {"repeat": [1, 5]}}, "cannot be sampled"),
        ({"over": OVER, "design": "grid"}, "sample.design"),
    ],
)
def test_what_is_refused(sample, problem):
    with pytest.raises(InputError, match=problem):
        make_plan({"sample": sample})


def test_shares_are_those_of_the_closed_form():
    places = np.random.default_rng(1).random((40, 3))
    surface = Surface(places, (2 * places[:, :1] + places[:, 1:2] - 1.2).repeat(2, axis=1))
    assert surface.shares() == pytest.approx([0.8, 0.2, 0], abs=0.02)
    assert surface.crossings(0)[0][0] == pytest.approx(0.35)
    assert Surface(places, np.random.default_rng(2).random((40, 2))).explained < 0.2


def test_the_boundary_between_a_near_and_a_fast_server_is_found(cli, drafts):
    # A job takes 1 / (rate - arrivals), so at 0.4 /s the far one wins until 1 / 0.6 - 1 / 1.6 s.
    scenario = {
        "extends": "queue",
        "duration": "1500 s",
        "warmup": "50 s",
        "repeat": 3,
        "variables": {"far": False, "delay": "1 s", "arrivals": "1 /s"},
        "modules": {
            "arrivals": {"rate": "${arrivals}"},
            "server": {"rate": "${2 /s if far else 1 /s}"},
        },
        "connections": [
            {"from": "arrivals", "to": "server", "delay": "${delay if far else 0 s}"},
            {"from": "server", "to": "exit"},
        ],
        "sweep": {"variables.far": [False, True]},
        "sample": {
            "points": 16,
            "over": {"variables.delay": [0, "2 s"], "variables.arrivals": ["0.3 /s", "0.5 /s"]},
        },
    }
    results = run(scenario, out="out")
    table = sensitivity_table(advantages(results, "false", ["sojourn.mean"]), "false")
    (*_, first, _, where), (*_, second, _, _) = table.rows
    assert (first, second) == ("delay", "arrivals")
    assert float(where.split()[0]) == pytest.approx(1 / 0.6 - 1 / 1.6, rel=0.1)
    page = Path(cli("report", "out", "--metric", "sojourn.mean").stdout.strip())
    assert "What moves the change" in page.read_text(encoding="utf-8")


def test_trials_share_a_folder_without_a_warning_and_load_together(folder):
    rates = ["0.2 /s", "30 /min", "0.4 /s"]
    with warnings.catch_warnings(action="error", category=d2dsim.D2DSimWarning):
        values = {"duration": "100 s", "warmup": 0, "repeat": 1, "horizon": "finite"}
        trials = [run("queue", set=values | {"modules.arrivals.rate": r}, out="out") for r in rates]
    frame = d2dsim.load("out", study="all").to_dataframe()
    assert list(frame["modules.arrivals.rate"]) == [0.2, 0.5, 0.4]
    assert list(frame["jobs"]) == [trial.runs[0].metrics["jobs"] for trial in trials]


@attrs.define
class Plane(Metric):
    """Reports 1000, and if `tilted` 0.14 (a - 0.5) + 0.1 (n - 1.5) + 0.001 (dBm - 15) more."""

    tilted: bool = param(False)
    a: float = param(0.5)
    n: int = param(1)
    power: float = param(1.0, unit="W")

    def results(self):
        tilt = 0.14 * (self.a - 0.5) + 0.1 * (self.n - 1.5) + 0.01 * np.log10(self.power) + 0.015
        return {"height": 1000 + self.tilted * tilt}


def test_a_sample_is_judged_over_its_ranges_as_they_were_written():
    over = {"a": [0, 1], "n": [1, 2], "power": ["0 dBm", "30 dBm"]}
    sample = {"points": 8, "over": {f"metrics.0.{key}": span for key, span in over.items()}}
    scenario = {"network": "custom", "metrics": [Plane(tilted=False)], "sample": sample}
    results = run(scenario, sweep={"metrics.0.tilted": [False, True]})
    rows = sensitivity_table(advantages(results, "false", ["height"]), "false").rows
    # The variances are 0.1^2 / 4, 0.14^2 / 12 and 0.03^2 / 12.
    shares = {row[3]: int(row[4].rstrip("%")) for row in rows}
    assert shares == pytest.approx({"n": 59.4, "a": 38.8, "power": 1.8}, abs=1)
    assert [float(row[5].split()[0]) for row in rows] == pytest.approx([1.5, 0.5, 15], rel=0.01)


def test_a_trial_that_leaves_a_key_alone_has_the_scenarios_value(folder):
    values = {"duration": "100 s", "warmup": 0, "repeat": 1, "horizon": "finite"}
    for change in ({}, {"seed": 7}):
        run("queue", set=values | change, out="out")
    assert list(d2dsim.load("out", study="all").to_dataframe()["seed"]) == [1, 7]


def test_a_later_value_or_sweep_takes_the_place_of_a_sampled_key(folder):
    over = "{channel.range: [9 m, 20 m], devices.willingness: [0, 1]}"
    (folder / "parent.yaml").write_text(
        f"channel: {{range: 5 m}}\nsample: {{points: 2, over: {over}}}"
    )

    def ranges(**child):
        points = make_plan({"extends": "parent.yaml", **child}).points
        return [point.scenario.network.channel.range for point in points]

    assert all(9 <= each <= 20 for each in ranges())
    assert ranges(channel={"range": "77 m"}) == [77, 77]
    assert ranges(sweep={"channel.range": ["1 m", "2 m"]}) == [1, 1, 2, 2]
    assert ranges(sweep={"channel": [{"range": "3 m"}]}) == [3, 3]
    sample = {"points": 2, "over": {"base_station.range": ["9 m", "20 m"]}}
    (only,) = make_plan({"sample": sample}, {"base_station": None}).points
    assert only.scenario.network.base_station is None
