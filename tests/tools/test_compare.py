import json

import pytest
from pytest import approx

import d2dsim
from d2dsim.config.plan import make_plan
from d2dsim.tools.compare.contest import CASES, STANDARD

BRIEF = ["--jobs", 1, "--set", "duration=60 s", "--set", "repeat=2", "--set", "topology.count=15"]
HOARDER = """
from d2dsim import hookimpl
from d2dsim.modules import Policy

class Hoarder(Policy):
    def eviction_order(self, cache):
        return sorted(cache, key=lambda unit: -unit.popularity)

@hookimpl
def d2dsim_policies():
    return {"hoarder": Hoarder}
"""


def test_a_policy_is_ranked_against_the_best_rival_whose_runs_are_kept(cli, folder):
    (folder / "hoarder.py").write_text(HOARDER)
    command = ["compare", "hoarder.py", "--only", "no-station", "--json", *BRIEF]
    (standing,) = json.loads(cli(*command).stdout)
    rivals, ours = (
        d2dsim.load(f"results/compare/no-station/{name}").summary("goodput")["mean"]
        for name in ("rivals", "scheme-hoarder")
    )
    assert (standing["metric"], standing["among"]) == ("goodput", 9)
    assert standing["rank"] == 1 + sum(rivals > ours[0])
    assert standing["change"] == approx(ours[0] / max(rivals) - 1)
    assert (folder / "results" / "compare" / "compare.pdf").exists()

    again = cli("compare", "lru", *command[2:])
    assert "16 of 16 runs are already in" in again.stderr
    assert json.loads(again.stdout)[0]["among"] == 8  # It is not its own rival.


def test_a_fragment_in_a_case_of_ones_own(cli, folder, drafts):
    (folder / "batching.yaml").write_text(
        "base_station: {responder: batch}\ndevices: {groups: {some: {share: 0.1, strategy: retry}}}"
    )
    (folder / "mine.yaml").write_text("extends: standard-1-cell\nchannel: {type: ideal}")
    only = ["--case", "mine.yaml", "--only", "mine", "--only", "no-station"]
    result = cli("compare", "batching.yaml", *only, *BRIEF)
    assert "not judged in no-station: it changes `base_station`" in result.stderr
    assert "Signaling is free in mine" in result.stderr
    assert [line.split()[:3] for line in result.stdout.splitlines() if "batching" in line] == [
        ["mine", "batching", "energy_per_bit"]
    ]


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        (["lur"], "unknown policy"),
        (["lru", "--only", "cel"], "Did you mean 'cell'"),
        (["lru", "--case", "demo"], "Pin what it sweeps"),
    ],
)
def test_what_is_refused_before_any_run(cli, folder, arguments, problem):
    assert problem in cli("compare", *arguments, expect=2).stderr
    assert not (folder / "results").exists()


@pytest.mark.parametrize("case", CASES)
def test_signaling_is_paid_in_every_standard_setting(case):
    control = make_plan(STANDARD + case).points[0].scenario.network.channel.control
    assert (control.transmit_energy, control.receive_energy) == approx((0.8e-6, 0.16e-6))


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("requests", "requests: {rate: 0.1 /s}"),
        ("overtime", "overtime: 0 s"),
        ("events", "events: [{at: 0 s, set: {catalog.popularity.exponent: 3}}]"),
        ("devices.real_time", "devices: {real_time: 0.5}"),
        ("devices.groups", "devices: {groups: {quiet: {share: 0.5, asks: false}}}"),
        ("devices.groups", "devices: {groups: {helpers: {positions: [[0 m, 0 m]]}}}"),
    ],
)
def test_a_scheme_must_meet_what_its_rivals_meet(cli, folder, key, text):
    (folder / "easy.yaml").write_text(text)
    assert f"it changes `{key}`" in cli("compare", "easy.yaml", "--only", "cell", expect=2).stderr
    assert not (folder / "results").exists()
