"""What a release has stored must open, whole, in every later one. Never rewrite these fixtures."""

import json
import shutil

import pytest

import d2dsim
from support import ROOT

FORMATS = ROOT / "tests" / "formats"


@pytest.fixture
def version_1(folder):
    return shutil.copytree(FORMATS / "v1", folder / "v1")


def test_version_1_results(cli, version_1, drafts):
    printed_then = json.loads((FORMATS / "v1.json").read_text())
    exported = json.loads(cli("export", version_1, "--format", "json").stdout)
    assert [{key: run[key] for key in printed_then[0]} for run in exported] == printed_then
    results = d2dsim.load(version_1)
    assert (results.description, results.missing) == ("Format version 1", 0)
    assert list(results.to_dataframe()["devices.cache.capacity"]) == [2e6, 2e6, 3e6, 3e6]
    assert list(results.table("series")["time"]) == [20] * 4
    assert results.runs[0].scenario["channel"]["control"]["delay"] == "20 ms"
    assert "report.html" in cli("report", version_1, "--metric", "goodput").stdout
    assert "divide by the units asked for" in (version_1 / "report" / "report.html").read_text()
    assert "version 1 of their definitions" in cli("export", version_1, "--format", "latex").stdout
    stored = [(path / "results.sqlite").read_bytes() for path in (version_1, FORMATS / "v1")]
    assert stored[0] == stored[1], "reading changed the file"


def test_version_1_traces(cli, version_1):
    assert len(list(d2dsim.read_trace(version_1, run="3 Mbit"))) == 89 + 89 + 6 + 19
    belief = cli("trace", version_1, "--run", "3 Mbit", "--device", 1, "--belief", 10).stdout
    assert "device 1 held 0.0.0 2.0.0 4.0.0, with 4.0.0 locked down" in belief


@pytest.mark.filterwarnings("ignore::d2dsim.D2DSimWarning")
def test_a_version_1_folder_takes_new_runs_and_keeps_its_own(version_1):
    before = d2dsim.load(version_1).to_dataframe()
    d2dsim.run(FORMATS / "v1.yaml", set={"seed": 2}, out=version_1, jobs=1)
    assert d2dsim.load(version_1, study=1).to_dataframe().equals(before)
    assert "version 1" in d2dsim.load(version_1, study=1).warnings[0]
    assert not any("version 1" in warning for warning in d2dsim.load(version_1).warnings)


def test_version_1_traces_give_the_answers_that_they_gave_then(cli):
    answers = json.loads((FORMATS / "v1-moving.json").read_text())
    for question, answer in answers.items():
        assert cli("trace", FORMATS / "v1-moving.jsonl.gz", *question.split()).stdout == answer


def test_version_2(cli, folder):
    stored = shutil.copytree(FORMATS / "v2", folder / "v2")
    then = json.loads((FORMATS / "v2.json").read_text())
    assert [run.metrics for run in d2dsim.load(stored).runs] == then["metrics"]
    assert cli("trace", stored, "--device", 1, "--belief", 10).stdout == then["belief"]
