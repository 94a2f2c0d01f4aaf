import warnings

import pytest
import yaml

import d2dsim
from d2dsim import D2DSimWarning, InputError
from d2dsim.config.expressions import Expression
from d2dsim.config.plan import make_plan

NAMES = {"n": 60, "r": "0.1 km", "policy": {"type": "Min-Acc"}, "d": 4, "on": True}
SHORT = {"duration": "5 s", "horizon": "finite", "topology": {"type": "fixed", "count": 8}}


def value(text):
    return Expression(text, NAMES).value(NAMES.__getitem__)


def plan(tmp_path, text, **options):
    (path := tmp_path / "study.yaml").write_text(text)
    return make_plan(path, **options)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("n * 0.02 /s", "1.2 /s"),
        ("r / 2 + 5 m", "55 m"),
        ("n / (pi * r**2)", "0.00190985931710274 /m^2"),
        ("8 Mbit / (2 MB/s)", "0.5 s"),
        ("10 m / d", "2.5 m"),
        ("2 * 20 dBm", "0.2 W"),
        ("max(1 uW, -10 dBm)", "0.0001 W"),
        ("-30 dBm/Hz", "1e-06 J"),
        ("1 mW < -5 dBm", False),
        ("3 dB + 2 dB", "5 dB"),
        ("5% * n", 3),
        ("(n + 1) % 7", 5),
        ("10%3", 1),
        ("0.3 // 0.1", 3),
        ("floor(0.29 * 100)", 29),
        ("round(2.5)", 3),
        ("sqrt(r * r)", "100 m"),
        ("max(1 min, 90 s)", "90 s"),
        ("1 km / r", 10),
        ("0.1 * 3 == 0.3", True),
        ("n * 2 m < r * 2 and not n > 100", True),
        ("1 < n < 50", False),
        ("policy == 'min_acc'", True),
        ("'lru' if on else 'lfu'", "lru"),
    ],
)
def test_arithmetic(text, expected):
    assert value(text) == expected
    assert type(value(text)) is type(expected)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("9**9**9", "too large"),
        ("r ** 1e9", "too large"),
        ("1e308 * 10", "too large"),
        ("r + 1 s", "units"),
        ("r < 5", "units"),
        ("n / 0", "zero"),
        ("sqrt(-1)", "not defined"),
        ("sqrt(r)", "no key takes"),
        ("'a' * 1e9", "needs a number"),
        ("n and on", "needs a comparison"),
        ("__import__('os')", "unknown function"),
        ("(1).real", "cannot read"),
        ("[1][0]", "cannot read"),
        ("lambda: 1", "cannot read"),
        ("2 furlongs", "cannot read"),
        ("1 +", "cannot read"),
        ("(" * 240 + "1" + ")" * 240, "cannot read"),
        ("1+" * 300, "at most 500"),
    ],
)
def test_what_is_refused(text, problem):
    with pytest.raises(InputError, match=problem):
        value(text)


def test_variables_keys_and_where(tmp_path):
    study = plan(
        tmp_path,
        """
description: costs ${USD}
variables: {devices: 60, Reach: "${channel.range / 2}"}
topology: {type: fixed, count: "${devices}"}
requests: {rate: "${devices * 0.02 /s}"}
channel: {range: 100 m}
base_station: {range: "${Reach}"}
source: {delay: "${duration / 6000}"}
devices: {cache: {capacity: "${devices} Mbit"}}
sweep: {variables.devices: [30, 60, 120]}
where: "${devices * 2 m < channel.range * 2}"
""",
    )
    assert [point.values for point in study.points] == [{"variables.devices": n} for n in (30, 60)]
    scenario = study.points[0].scenario
    network = scenario.network
    assert scenario.description == "costs ${USD}"
    assert (network.topology.count, network.requests.rate) == (30, 0.6)
    assert (network.base_station.range, network.source.delay) == (50, 0.1)
    assert network.devices.cache.capacity == 30_000_000


def test_a_type_can_be_computed():
    scenario = {"variables": {"p": "slru"}, "seed": "${devices.cache.policy.segments}"}
    scenario["devices"] = {"cache": {"policy": {"type": "${p}"}}}
    assert make_plan(scenario).points[0].scenario.seed == 4


def test_a_variable_can_be_a_plugin_or_a_part_of_a_files_name(tmp_path):
    (tmp_path / "w2.csv").write_text("weight\n1\n3\n")
    study = plan(
        tmp_path,
        """
variables: {policy: {type: slru, segments: 2}}
devices: {cache: {policy: "${policy}"}}
catalog:
  popularity:
    type: table
    file: w${policy.segments}.csv
""",
    )
    network = study.points[0].scenario.network
    assert network.devices.cache.policy.segments == 2
    assert network.catalog.popularity.weights(0).tolist() == [1, 3]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('warmup: "${overtime}"\novertime: "${warmup}"', r":2: warmup: .*warmup -> overtime -> w"),
        ('warmup: "${duraton}"', r":2: warmup: unknown name 'duraton'\n.*'duration'"),
        ('warmup: "${channel.rnage}"', r":2: .*\n.*'range'"),
        ('warmup: "${2 m * 3}"', r":2: warmup: 'm' cannot be converted to s"),
        ('warmup: "${9**9**9}"', r":2: warmup: .* too large"),
        ('warmup: "${1 + 2"', r":2: warmup: .*not closed"),
        ('where: "${1 + 2}"', r":2: where: is neither"),
        ('where: "${seed > 5}"', r":2: where: no point"),
        ("topology: {count: ${n}}", r"needs quotes"),
        ("variables: {a b: 1}", r":2: variables.a b: cannot be"),
    ],
)
def test_an_error_has_its_file_and_line(tmp_path, line, message):
    with pytest.raises(InputError, match=message):
        plan(tmp_path, f"seed: 1\n{line}\n")


def test_references_cannot_multiply_without_end():
    variables = {"v0": [1] * 10} | {f"v{n + 1}": [f"${{v{n}}}"] * 10 for n in range(9)}
    with pytest.raises(InputError, match="repeat more than"):
        make_plan({"variables": variables})


def test_a_variable_that_nothing_uses_is_pointed_out():
    with pytest.warns(D2DSimWarning, match="'rnage' has no effect"):
        make_plan({"variables": {"r": "5 m"}, "channel": {"range": "${r}"}}, {"variables.rnage": 1})


def test_later_parents_win_and_a_shared_one_counts_once(tmp_path):
    files = {"base": "seed: 1\nrepeat: 1", "a": "extends: base.yaml\nseed: 2\nduration: 7 s"}
    for name, text in (files | {"b": "extends: base.yaml\nduration: 9 s"}).items():
        (tmp_path / f"{name}.yaml").write_text(text)
    scenario = plan(tmp_path, "extends: [a.yaml, b.yaml]").points[0].scenario
    assert (scenario.seed, scenario.duration) == (2, 9)


def test_check_prints_a_scenario_with_the_same_points(cli, tmp_path):
    study = plan(
        tmp_path,
        """
variables: {n: 1}
seed: ${n * 10}
events: [{at: 1 s, set: {requests.rate: "${n * 1 /s}"}}]
sweep: {variables.n: [1, 2, 3], devices.cache.policy: [lru, lfu]}
where: ${n < 3 or devices.cache.policy == 'lru'}
""",
    )
    printed = cli("check", tmp_path / "study.yaml").stdout
    with warnings.catch_warnings(action="ignore"):
        again = make_plan(yaml.safe_load(printed))
    assert len(study.points) == 5
    assert [point.resolved for point in again.points] == [point.resolved for point in study.points]


def test_a_row_of_results_can_be_set_again():
    scenario = SHORT | {"variables": {"r": "1 m"}, "channel": {"range": "${r}"}}
    sweep = {
        "variables.r": ["0.2 km"],
        "devices.cache.capacity": ["40.5 Mbit", "5%", {"uniform": ["30 Mbit", "60 Mbit"]}],
        "devices.cache.policy": [{"type": "slru", "segments": 2}],
        "base_station": [None],
    }
    for row in d2dsim.run(scenario, sweep=sweep, jobs=1).to_dataframe().to_dict("records"):
        again = d2dsim.start(scenario, set={path: row[path] for path in sweep}).finish()
        assert again["energy.total"] == row["energy.total"] > 0


def test_only_a_program_may_leave_a_unit_out():
    with pytest.raises(InputError, match="has no unit"):
        make_plan({"channel": {"range": 100}})


def test_a_number_does_not_become_decibels_by_a_product():
    with pytest.raises(InputError, match="would multiply the watts"):
        value("d * 1 dBm")


def test_the_replications_cannot_follow_a_swept_variable():
    with pytest.raises(InputError, match="repeat: must be the same at every point"):
        make_plan({"variables": {"n": 2}, "repeat": "${n}"}, sweep={"variables.n": [2, 20]})
