"""A study that others can check: its folder is moved, and all else is deleted."""

import csv
import io
import json
import os
import shutil
import sqlite3
import subprocess
import sys
from pathlib import Path

import pytest

import d2dsim
from d2dsim.modules import Policy
from support import ROOT, SMALL, run

pytestmark = pytest.mark.filterwarnings("ignore::d2dsim.D2DSimWarning")

FILES = {
    "base.yaml": """
        extends: demo  # As written, with its comment.
        plugins: [code/mine.py]
        duration: 20 s
        warmup: 33.3%
        repeat: 2
        metrics: [time_series, policy_time]
        """,
    "work/study.yaml": """
        description: 100% of $x_1$ <b>
        extends: ../base.yaml
        topology: {type: positions, file: linked/places.csv}
        sweep:
          devices.cache.policy: [lru, mine]
        """,
    "data/places.csv": "x,y\n" + "".join(f"{9 * n},{n % 3}\n" for n in range(8)),
    "code/constants.py": "SIGN = -1",
    "code/mine.py": """
        import os
        from constants import SIGN
        from d2dsim import hookimpl
        from d2dsim.modules import Policy

        os.environ["LOADED"] = "yes"

        class Mine(Policy):
            def eviction_order(self, cache):
                return sorted(cache, key=lambda unit: SIGN * unit.content)

        @hookimpl
        def d2dsim_policies():
            return {"mine": Mine}
        """,
}


@pytest.fixture
def sent(cli, folder, monkeypatch):
    """The results folder `sent`, and its input in `mail`. The author's own files are gone."""
    for name, text in FILES.items():
        (path := folder / "author" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text.replace("\n        ", "\n"))
    (folder / "author/work/linked").symlink_to(folder / "author/data")
    monkeypatch.setenv("LOADED", "no")
    monkeypatch.chdir(folder / "author/work")
    cli("run", Path("study.yaml").resolve(), "--set", "seed=7", "--out", "out", "-j", 1)
    monkeypatch.chdir(folder)
    shutil.move("author/work/out", "sent")
    shutil.move("author/data", "mail")
    shutil.rmtree("author")
    monkeypatch.setenv("LOADED", "no")
    return folder / "sent"


def rerun(cli, *options, expect=0):
    return cli("rerun", "sent", "--input", "mail", "-j", 1, *options, expect=expect)


def edit_origin(folder, change):
    with sqlite3.connect(folder / "results.sqlite") as sql:
        origin = json.loads(sql.execute("SELECT origin FROM studies").fetchone()[0])
        change(origin)
        sql.execute("UPDATE studies SET origin = ?", (json.dumps(origin),))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_it_runs_from_the_folder_alone_and_only_when_told_to(cli, sent):
    before = contents(sent)
    assert b"with its comment" in next(text for p, text in before.items() if p.name == "base.yaml")
    assert "places.csv (SHA-256" in cli("rerun", "sent", "--yes", expect=2).stderr
    asked = rerun(cli, expect=2).stderr
    assert all(words in asked for words in ("--set seed=7", "constants.py", "nothing was run"))
    cli("export", "sent", "--table", "parameters")
    d2dsim.load("sent")._repr_html_()
    assert os.environ["LOADED"] == "no"

    printed = rerun(cli, "--yes").stdout
    assert "4 of 4 runs again: all" in printed and "policy_time.devices" in printed
    assert "Differs" not in printed and os.environ["LOADED"] == "yes"
    assert contents(sent) == before


def test_it_says_what_differs(cli, sent):
    next(sent.rglob("constants.py")).write_text("SIGN = 1")
    edit_origin(sent, lambda origin: origin["versions"].update(numpy="0.1"))
    printed = rerun(cli, "--yes", "--sample", 2, expect=1).stdout
    assert "policy=mine, replication 1: " in printed and "policy=lru" not in printed
    assert "Differs in version: numpy was 0.1" in printed
    assert "constants.py is not the file" in printed and "Differs in input" not in printed

    Path("mail/places.csv").write_text("x,y\n0,0\n500,0\n")
    printed = rerun(cli, "--yes", "--sample", 1, expect=1).stdout
    assert "Differs in input" in printed


@pytest.mark.parametrize("key", ["path", "name"])
def test_a_stored_name_cannot_lead_out_of_its_folder(cli, sent, folder, key):
    edit_origin(sent, lambda origin: origin["files"][0].update({key: str(folder / "escaped")}))
    assert "leads out of its folder" in rerun(cli, "--yes", expect=2).stderr
    assert not (folder / "escaped").exists()


SCRIPT = """
import d2dsim
from d2dsim.modules import Policy

SIGN, secret = -1, None
password = "hunter2"

class Mine(Policy):
    def eviction_order(self, cache):
        return sorted(cache, key=lambda unit: SIGN * unit.content)

scenario = {"extends": "demo", "duration": "30 s", "warmup": "auto", "repeat": 1}
d2dsim.run(scenario, set={"devices.cache.policy": Mine}, out="sent", jobs=1)
"""


def test_a_class_of_a_script_is_kept_without_the_rest_of_it(cli, folder):
    (script := folder / "script.py").write_text(SCRIPT)
    subprocess.run([sys.executable, script], check=True, capture_output=True)
    script.unlink()
    assert "hunter2" not in Path("sent/source-1/main_excerpt.py").read_text()
    assert "numbers are the same" in cli("rerun", "sent", "--yes", "-j", 1).stdout


def test_it_says_what_a_folder_lacks(cli, folder):
    class Local(Policy):
        def eviction_order(self, cache):
            return cache

    run(SMALL, set={"devices.cache.policy": Local, "duration": "1 s"}, out="local")
    assert "lacks the source of the class" in cli("rerun", "local", "--yes", expect=2).stderr
    for version in ("v1", "v2"):
        old = shutil.copytree(ROOT / "tests/formats" / version, folder / version)
        before, frame = contents(old), d2dsim.load(old).to_dataframe()
        assert "lacks its scenario file" in cli("rerun", old, "--yes", expect=2).stderr
        assert "duration," in cli("export", old, "--table", "parameters").stdout
        assert contents(old) == before

        run("queue", set={"duration": "50 s", "warmup": 0, "repeat": 1, "sweep": None}, out=old)
        assert sqlite3.connect(old / "results.sqlite").execute(
            "PRAGMA user_version"
        ).fetchone() == (3,)
        assert d2dsim.load(old, study=1).to_dataframe().equals(frame)
        assert "numbers are the same" in cli("rerun", old, "--yes", "-j", 1).stdout


def test_the_table_of_parameters(cli):
    sweep = {
        "devices.cache.capacity, channel.range": [
            [f"{500 * n} Mbit", f"{n * n} m"] for n in range(1, 7)
        ],
        "devices.cache.policy": ["lru", {"type": "qlru", "q": 0.25}],
    }
    run(SMALL | {"duration": "1 s", "description": r"\input{x}"}, sweep=sweep, out="out")
    rows = csv.reader(io.StringIO(cli("export", "out", "--table", "parameters").stdout))
    table = {name: (value, unit) for name, value, unit, _ in rows}
    assert table["devices.cache.capacity"] == ("500 to 3000 in steps of 500", "Mbit")
    assert table["channel.range"] == ("1, 4, 9, 16, 25, 36", "m")
    assert table["devices.cache.policy"] == ("lru, qlru", "")
    assert table["devices.cache.policy(qlru).q"] == ("0.25", "")
    assert table["requests.rate"] == ("2", "1/s")
    latex = cli("export", "out", "--table", "parameters", "--format", "latex").stdout
    assert r"channel.range & 1, 4, 9, 16, 25, 36 & m " in latex and r"\input" not in latex


def test_results_and_progress_in_a_notebook(monkeypatch, capsys):
    monkeypatch.setattr("rich.console._is_jupyter", lambda: True)
    sweep = {"channel.range": ["20 m", "90 m"]}
    results = run(SMALL | {"duration": "9 s", "description": "<i>"}, sweep=sweep, progress=True)
    assert "\rscenario: 2 of 2 runs" in capsys.readouterr().err
    page = results._repr_html_()
    assert "<td>90 m</td>" in page and "&lt;i&gt;" in page
    figure = results.plot("hit_ratio.edge")
    assert list(figure.axes[0].lines[0].get_ydata()) == list(
        results.to_dataframe()["hit_ratio.edge"]
    )
    assert figure.axes[0].get_ylabel() == "Edge hit ratio"
    assert figure._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(d2dsim.InputError, match="several metrics"):
        results.plot("energy.*")
