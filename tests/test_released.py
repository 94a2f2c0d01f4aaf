"""What was written against a release keeps working.

Each folder of `released/` is named after a release's commit, and is never edited. That release
printed its `expected.json` by running `program.py`, and its `surface.txt` with `../surface.py`.
If it has `stored/` results, it also printed `answers.json.gz` with `../answers.py`.
"""

import gzip
import json
import math
import runpy
import subprocess
import sys

import pytest

from support import ROOT

RELEASED = ROOT / "tests" / "released"
RELEASES = sorted(path.parent for path in RELEASED.glob("*/program.py"))
QUESTIONED = [release for release in RELEASES if (release / "stored").exists()]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_program_and_its_plugins_give_the_same_numbers(release, folder):
    printed = subprocess.check_output([sys.executable, release / "program.py"])
    expected, found = json.loads((release / "expected.json").read_text()), json.loads(printed)
    assert {name: found[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_no_name_argument_key_or_flag_is_gone(release):
    today = set(runpy.run_path(RELEASED / "surface.py")["surface"]())
    promised = (release / "surface.txt").read_text().splitlines()
    assert [entry for entry in promised if entry not in today] == []


def as_far_as(then, now):
    """Return today's answer without the keys that it has gained, which break no reader."""
    if isinstance(then, dict) and isinstance(now, dict):
        return {key: as_far_as(then[key], now[key]) for key in then if key in now}
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        return list(map(as_far_as, then, now))
    if isinstance(then, float) and isinstance(now, float) and math.isclose(then, now):
        return then
    return now


@pytest.mark.parametrize("release", QUESTIONED, ids=lambda path: path.name)
def test_stored_results_and_traces_give_the_same_answers(release, folder):
    today = runpy.run_path(RELEASED / "answers.py")["answers"](release)
    expected = json.loads(gzip.decompress((release / "answers.json.gz").read_bytes()))
    assert list(today) == list(expected)
    for question, then in expected.items():
        assert as_far_as(then, today[question]) == then, question
