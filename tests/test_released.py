"""What was written against a release keeps working.

Each folder of `released/` is named after a release's commit, and is never edited. That release
printed its `expected.json` by running `program.py`, and its `surface.txt` with `../surface.py`.
"""

import json
import runpy
import subprocess
import sys

import pytest

from support import ROOT

RELEASED = ROOT / "tests" / "released"
RELEASES = sorted(path.parent for path in RELEASED.glob("*/program.py"))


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
