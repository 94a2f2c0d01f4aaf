"""Drift, the automatic warm-up, the finite horizon, and a precision as `repeat`."""

import json
import warnings
from pathlib import Path

import attrs
import numpy as np
import pytest
from scipy import signal, stats

import d2dsim
from d2dsim import D2DSimWarning, InputError, Metric
from d2dsim.analysis.drift import find_drifts, mser
from d2dsim.config.plan import make_plan
from d2dsim.studies.study import Study
from support import SMALL, allowing, run

POLICY = "devices.cache.policy"
COLD = {
    "duration": "300 s",
    "repeat": 3,
    "topology": {"type": "fixed", "count": 4, "radius": "20 m"},
    "catalog": {"type": "flat_files", "contents": 200, "size": "1 Mbit"},
    "requests": {"rate": "4 /s"},
    "devices": {"cache": {"capacity": "30 Mbit", "placement": "empty"}},
    "channel": {"type": "ideal"},
    "base_station": {"cache": {"capacity": 0}},
    "source": {},
}
"""Caches that start empty, and are full after about 40 s."""


def warnings_of(scenario, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        results = run(scenario, **options)
    return results, [str(warning.message) for warning in caught]


def made_up_study(random, repeat, memory, start=0.0):
    """Three points with seven results each: AR(1) noise about 1, after a decay from 1 + start."""
    noise = signal.lfilter([1], [1, -memory], random.standard_normal((3, repeat, 7, 140)))[
        ..., 100:
    ]
    values = 1 + 0.2 * (1 - memory) * noise + start * np.exp(-np.arange(40) / 8)
    return [
        [{"batches": dict(zip("abcdefg", one.tolist(), strict=True))} for one in p] for p in values
    ]


@pytest.mark.parametrize("repeat", [1, 3, 10])
@pytest.mark.parametrize("memory", [0, 0.5])
def test_steady_studies_seldom_raise_an_alarm(repeat, memory):
    random = np.random.default_rng(repeat)
    assert sum(bool(find_drifts(made_up_study(random, repeat, memory))) for _ in range(100)) <= 5


def test_a_transient_is_found():
    random = np.random.default_rng(0)
    assert all(find_drifts(made_up_study(random, 5, 0.3, start=0.4)) for _ in range(20))


def test_mser_on_paper():
    # Dropping 0, 1, 2 or 3 leaves variance / count of 1.19, 0.30, 0.042 and 0.048.
    assert mser(np.array([10.0, 5, 1, 2, 1, 2, 1, 2])) == 2


def test_a_transient_gets_one_warning_with_a_way_out_also_in_the_report(cli, drafts):
    _, (message,) = warnings_of(COLD | {"duration": "100 s"}, out="out")
    for words in ("hit_ratio.local rises", "`warmup: auto`", "`horizon: finite`"):
        assert words in message
    assert "lost for good" not in message
    report = cli("report", "out", "--metric", "goodput")
    assert "have not settled" in report.stderr
    assert "hit_ratio.local rises" in Path(report.stdout.strip()).read_text()


def test_a_warm_up_ends_the_warning():
    results, messages = warnings_of(COLD | {"warmup": "25%"})
    assert (messages, results.notes, results.runs[0].scenario["warmup"]) == ([], [], "75 s")


def test_units_that_are_lost_for_good_are_named():
    brief = SMALL | {"duration": "1e-9 s"}
    before = run(brief).runs[0].metrics["cached.distinct_units"]
    results, (message,) = warnings_of(SMALL)
    lost = 1 - results.runs[0].metrics["cached.distinct_units"] / before
    assert f"with no `source`, {lost:.0%} of the distinct units are lost for good" in message
    assert warnings_of(SMALL, set={POLICY: "static"})[1] == []


def test_a_finite_horizon_gets_a_line_instead_and_needs_no_new_run(cli, folder):
    (folder / "s.yaml").write_text(json.dumps(SMALL))
    assert "have not settled" in cli("run", "s.yaml", "--out", "out").stderr
    result = cli("run", "s.yaml", "--out", "out", "--set", "horizon=finite")
    assert "Warning" not in result.stderr
    assert "1 of 1 runs are already" in result.stderr
    assert "Finite horizon: the results from 0 s to 60 s, which have not settled" in result.stdout
    assert "Finite horizon" in cli("export", "out", "--format", "latex").stdout


def test_an_automatic_warm_up_is_one_for_all_points_and_removes_the_bias():
    sweep = {"devices.cache.capacity": ["15 Mbit", "30 Mbit"]}
    results, messages = warnings_of(COLD | {"warmup": "auto"}, sweep=sweep)
    (warmup,) = {one.scenario["warmup"] for one in results.runs}
    assert messages == []
    assert results.notes == [f"Warm-up: {warmup} at every point, by MSER."]
    assert 30 <= float(warmup.split()[0]) <= 150
    by_hand = run(COLD | {"warmup": warmup}, sweep=sweep)
    assert results.to_dataframe().equals(by_hand.to_dataframe())


def test_no_one_warm_up_is_claimed_where_the_points_have_several(folder):
    brief = COLD | {"duration": "200 s", "repeat": 2, "warmup": "auto"}
    for capacity in ("5 Mbit", "30 Mbit"):
        run(brief, set={"devices.cache.capacity": capacity}, out="out")
    trials = d2dsim.load("out", study="all")
    early, late = trials.to_dataframe()["warmup"].unique()
    assert trials.notes == [f"The warm-up differs between the points: {early:g} s, {late:g} s."]
    assert "totals cover different spans" in trials.warnings[0]
    results, (message,) = warnings_of(brief, sweep={"warmup": ["0 s", "auto"]})
    assert results.notes == [f"The warm-up differs between the points: 0 s, {late:g} s."]
    assert "too short" not in message


def test_or_it_says_that_the_run_is_too_short():
    _, (message,) = warnings_of(COLD | {"warmup": "auto", "duration": "30 s"})
    assert "too short for `warmup: auto`" in message


def test_a_steady_start_needs_none():
    results, messages = warnings_of(SMALL | {"warmup": "auto"}, set={POLICY: "static"})
    assert (messages, results.notes) == ([], ["No warm-up was needed."])


QUEUE = {"duration": "300 s", "warmup": "50 s"}
GOAL = {"metric": "jobs", "within": "3%"}


def test_a_precision_is_reached_resumed_and_the_same_on_two_workers(cli):
    results = run("queue", set=QUEUE | {"repeat": GOAL}, out="out")
    jobs = results.to_dataframe()["jobs"]
    low, high = stats.ttest_1samp(jobs, 0).confidence_interval()
    assert len(jobs) > 5
    assert 0.02 < (high - low) / 2 / jobs.mean() <= 0.03
    assert results.notes == ["Repeated until jobs was within ± 3% at every point."]

    with pytest.warns(D2DSimWarning, match="After 7 replications jobs is only within"):
        run("queue", set=QUEUE | {"repeat": GOAL | {"max": 7}}, out="other")
    resumed = d2dsim.run("queue", set=QUEUE | {"repeat": GOAL}, out="other", jobs=2)
    again = run("queue", set=QUEUE | {"repeat": GOAL}, out="out")
    for other in (resumed, again, d2dsim.load("out")):
        assert other.to_dataframe().equals(results.to_dataframe())


def test_an_interrupted_study_is_told_to_resume_and_not_to_raise_its_limit(cli, folder):
    def interrupt(line):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Study(make_plan("queue", QUEUE | {"repeat": GOAL}), folder, 1, log=interrupt).run()
    advice = cli("export", folder).stderr
    assert "the same `run` command resumes it" in advice
    assert "repeat.max" not in advice


def test_a_precision_can_be_that_of_a_paired_difference():
    goal = {"metric": "energy.total", "within": "4%", "baseline": "lru", "min": 3}
    scenario = SMALL | {"repeat": goal, "horizon": "finite"}
    results = run(scenario, sweep={POLICY: ["lru", "fifo"]})
    row = results.compare("lru", ["energy.total"]).iloc[0]
    assert row.relative_high - 0.04 <= row.relative <= row.relative_low + 0.04
    mean = results.summary(["energy.total"]).iloc[0]
    assert mean.high > 1.04 * mean["mean"], "pairing should have needed fewer runs"


@attrs.define
class Rare(Metric):
    """The same in each replication but the eighth, in which it jumps."""

    usual: float = 0.0
    jump: float = 0.0

    def results(self):
        return {"rare": self.usual + self.jump * (self.run.simulation._replication == 7)}


def repeat_rare(usual, jump, baseline, **goal):
    """Return the number of replications, and all that the study says about them."""
    scenario = {"extends": "queue", "duration": "1 s", "warmup": 0, "horizon": "finite"}
    scenario["metrics"] = [{"type": "rare", "usual": usual, "jump": jump}]
    scenario["repeat"] = {"metric": "rare", "within": "10%", "max": 40, **goal}
    if baseline:
        scenario["repeat"]["baseline"] = "metrics.0.jump=0"
        scenario["sweep"] = {"metrics.0.jump": [0, jump or 1e-30]}
    with warnings.catch_warnings(action="ignore"):
        results = run(scenario, plugins={"rare": Rare})
    return 1 + max(each.replication for each in results.runs), results.notes[0], results.warnings


@pytest.mark.parametrize("baseline", [False, True])
@pytest.mark.parametrize("usual", [0, 1])
def test_five_equal_values_are_no_precision(usual, baseline):
    count, note, (warning,) = repeat_rare(usual, 100, baseline)
    assert (count, "Repeated until" in note) == (40, False)
    assert "After 40 replications" in warning


@pytest.mark.parametrize("baseline", [False, True])
def test_a_constant_is_precise_once_few_runs_can_differ(baseline):
    # 0.9^28 is above 5%, and 0.9^29 is below.
    assert "up to 10% of runs may differ" in repeat_rare(1, 0, baseline, max=28)[2][0]
    count, note, warned = repeat_rare(1, 0, baseline, max=29)
    assert (count, warned) == (29, [])
    assert note.startswith("Repeated until")


def test_a_constant_zero_runs_to_the_end_and_says_so():
    count, _, (warning,) = repeat_rare(0, 0, baseline=False, within="100%")
    assert (count, "a mean of 0 has no" in warning) == (40, True)


@allowing("is only within")
def test_a_precisions_baseline_can_be_the_point_null():
    goal = {"metric": "goodput", "within": "100%", "baseline": None, "min": 2, "max": 2}
    results = run(SMALL | {"repeat": goal}, sweep={"devices.cache.ttl": [None, "5 s"]})
    assert "the change in goodput from null" in results.notes[0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"repeat": GOAL | {"metric": "job"}}, "Did you mean 'jobs'"),
        ({"repeat": {"metric": "jobs"}}, "repeat.within: is required"),
        ({"repeat": GOAL | {"max": 3}}, "repeat.max: is below `min`"),
        ({"repeat": GOAL | {"baseline": "lru"}}, "not a swept value"),
        ({"repeat": GOAL | {"max": 10**6}}, "limits.runs"),
        ({"warmup": "100%"}, "leaves nothing"),
        ({"warmup": "-5%"}, "warmup: -5% is out of range"),
    ],
)
def test_a_bad_goal_is_refused_before_any_run(changes, words):
    with pytest.raises(InputError, match=words):
        run("queue", set=changes)


@pytest.mark.parametrize("slots", [2, 10, 30, 50])
def test_slots_that_fall_unevenly_into_the_batches_are_no_drift(slots):
    steady = {
        "duration": f"{slots} s",
        "repeat": 3,
        "topology": {"type": "fixed", "count": 40, "side": "200 m"},
        "catalog": {"type": "flat_files", "contents": 5},
        "requests": "slotted",
        "channel": "ideal",
        "devices": {"cache": {"policy": "static"}, "power": {"idle": "1 mW"}},
    }
    assert run(steady).warnings == []


def test_a_drift_under_slots_is_still_found():
    filling = {
        "duration": "30 s",
        "repeat": 3,
        "topology": {"type": "fixed", "count": 40, "side": "200 m"},
        "catalog": {"type": "flat_files", "contents": 200},
        "requests": "slotted",
        "channel": "ideal",
        "devices": {"cache": {"placement": "empty"}},
        "base_station": {},
        "source": {},
    }
    assert "energy.total" in {d.name for d in find_drifts([[r.course for r in run(filling).runs]])}
