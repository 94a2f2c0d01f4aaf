"""Storing, resuming and distributing runs. No finished run is lost, and no stale one reused."""

import contextlib
import json
import os
import resource
import signal
import sqlite3
import subprocess
import sys
import time

import pytest

import d2dsim
from d2dsim import D2DSimWarning, InputError, RunError
from d2dsim.studies.database import writing
from support import D2DSIM, SMALL, run

PROBE = """
import os, time
from pathlib import Path
import attrs
from d2dsim import Metric, hookimpl, param
from constants import FACTOR

@attrs.define
class Probe(Metric):
    file: Path = param()
    act: str = param("")

    def results(self):
        seed = self.run.scenario.seed
        with open("started", "a") as log:
            log.write(f"{seed}\\n")
        if self.act == "raise" and seed == 2:
            return {"probe": 1 / 0}
        if self.act == "die" and seed == 2:
            os._exit(1)
        if self.act == "die once" and seed == 2 and not os.path.exists("died"):
            open("died", "w").close()
            os._exit(1)
        while seed > 3 and os.path.exists("hold"):
            time.sleep(0.05)
        return {"probe": FACTOR * int(self.file.read_text())}

@hookimpl
def d2dsim_metrics():
    return {"probe": Probe}
"""


@pytest.fixture
def study(folder):
    """Six runs with a plugin file, a file that it imports, and an input file."""
    (folder / "probe.py").write_text(PROBE)
    (folder / "constants.py").write_text("FACTOR = 2")
    (folder / "input.txt").write_text("21")
    scenario = SMALL | {
        "duration": "5 s",
        "plugins": ["probe.py"],
        "metrics": [{"type": "probe", "file": "input.txt"}],
        "devices": {"cache": {"policy": "coopd"}},
        "sweep": {"seed": [1, 2, 3, 4, 5, 6]},
    }
    (folder / "s.yaml").write_text(json.dumps(scenario))
    return folder / "s.yaml"


def started(folder):
    """Return the seeds that have been run since the last call."""
    log = folder / "started"
    seeds = sorted(map(int, log.read_text().split())) if log.exists() else []
    log.unlink(missing_ok=True)
    return seeds


def numbers(results):
    return [(r.point, r.replication, r.metrics) for r in results.runs]


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def stored(folder):
    with contextlib.suppress(InputError):
        return len(d2dsim.load(folder).runs)
    return 0


def test_running_again_does_only_what_is_missing(study, folder):
    first = run(study, out="out")
    assert started(folder) == [1, 2, 3, 4, 5, 6]
    assert numbers(run(study, out="out")) == numbers(first) == numbers(d2dsim.load("out"))
    assert started(folder) == []
    with pytest.warns(D2DSimWarning, match="kept as study 1"):
        run(study, out="out", sweep={"seed": [6, 7]}, set={"repeat": 2, "description": "more"})
    assert started(folder) == [6, 7, 7]
    assert first.runs[0].provenance["versions"]["d2dsim"] == d2dsim.__version__
    assert first.runs[2].scenario["seed"] == 3


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("probe.py", "FACTOR * ", "4 * "),
        ("constants.py", "2", "4"),
        ("input.txt", "21", "42"),
        ("s.yaml", "input.txt", "other.txt"),
    ],
)
def test_a_change_is_never_missed_and_overwrites_nothing(study, folder, file, old, new):
    (folder / "other.txt").write_text("42")
    run(study, out="out", set={"seed": 1})
    (folder / file).write_text((folder / file).read_text().replace(old, new))
    with pytest.warns(D2DSimWarning, match="this is study 2"):
        assert run(study, out="out", set={"seed": 1}).runs[0].metrics["probe"] == 84
    assert d2dsim.load("out").runs[0].metrics["probe"] == 84
    assert d2dsim.load("out", study=1).runs[0].metrics["probe"] == 42


def test_a_run_that_raises_is_reported_and_the_others_go_on(cli, study):
    result = cli("run", study, "--set", "metrics.0.act=raise", "--json", "-j", 1, expect=1)
    assert [entry["point"]["seed"] for entry in json.loads(result.stdout)] == [1, 3, 4, 5, 6]
    for words in ("At seed=2, replication 0", 'probe.py", line 18', "ZeroDivisionError"):
        assert words in result.stderr


def test_many_jobs_give_what_one_does_even_if_a_worker_dies(study, folder):
    (folder / "queue.py").write_text("open('imported', 'w')")
    many = d2dsim.run(study, jobs=2, set={"metrics.0.act": "die once"})
    assert started(folder) == [1, 2, 2, 3, 4, 5, 6]
    assert not (folder / "imported").exists()
    assert numbers(many) == numbers(run(study))


def test_a_run_that_kills_its_worker_fails_alone(study):
    with pytest.raises(RunError, match=r"(?s)1 of 6 runs failed.*seed=2.*died twice") as failure:
        d2dsim.run(study, jobs=2, set={"metrics.0.act": "die"})
    assert (len(failure.value.results.runs), failure.value.results.missing) == (5, 1)


@pytest.mark.parametrize(("stop", "code"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_study_that_is_stopped_resumes_to_the_same_numbers(study, folder, stop, code):
    (folder / "hold").touch()
    command = [*D2DSIM, "run", study, "--out", "out", "--jobs", "2"]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        wait_for(lambda: stored("out") == 3)
        with pytest.raises(InputError, match="another study is running here"):
            run(study, out="out")
        process.send_signal(stop)
        # The pipe closes only when the workers, which share it, are gone too.
        assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == code
    (folder / "hold").unlink()
    started(folder)
    resumed = run(study, out="out")
    assert started(folder) == [4, 5, 6]
    assert numbers(resumed) == numbers(run(study))


def test_a_full_disk_loses_no_finished_run(study, folder):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (64_000, 64_000))

    command = [*D2DSIM, "run", study, "--out", "out", "--jobs", "1"]
    result = subprocess.run(command, capture_output=True, text=True, preexec_fn=small_disk)
    assert result.returncode == 1
    assert "stored so far are safe" in result.stderr
    kept = stored("out")
    assert 0 < kept < 6
    started(folder)
    assert len(run(study, out="out").runs) == 6
    assert len(started(folder)) == 6 - kept


SCRIPT = """
import multiprocessing, sys
import d2dsim
from d2dsim.modules import Policy

multiprocessing.set_start_method("spawn")
SIGN = int(sys.argv[1])

class BySize(Policy):
    def eviction_order(self, cache):
        return sorted(cache, key=lambda unit: SIGN * unit.size)

scenario = {"repeat": 2, "duration": "30 s", "topology": {"type": "fixed", "count": 20}}
changes = {"devices.cache.policy": BySize, "topology.radius": "100 m"}
changes["limits.wall_time"] = "10 min"  # So that one job is done by a worker too.
results = d2dsim.run(scenario, set=changes, jobs=1, out="out")
print(results.runs[1].metrics["energy.total"], results.runs[1].provenance["code"])
"""


def test_a_class_from_a_script_reaches_spawned_workers_and_is_hashed_with_its_globals(folder):
    def script(sign):
        command = [sys.executable, "-c", SCRIPT, sign]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()

    first, other = script("1"), script("-1")
    assert first[0] != other[0]
    assert script("1") == first


def test_a_dask_cluster_in_another_folder_gives_the_same_numbers(study, folder, tmp_path_factory):
    elsewhere = tmp_path_factory.mktemp("cluster")
    contact = elsewhere / "scheduler.json"
    shared = ["--host", "127.0.0.1", "--scheduler-file", contact, "--no-dashboard"]
    shared += ["--dashboard-address", "127.0.0.1:0"]
    roles = [["scheduler", "--port", "0"], *[["worker", "--nthreads", "1", "--no-nanny"]] * 2]
    environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(elsewhere)}
    with contextlib.ExitStack() as stack:
        log = stack.enter_context((elsewhere / "log").open("w"))
        for role in roles:
            command = [sys.executable, "-m", "dask", *role, *shared]
            process = subprocess.Popen(command, cwd=elsewhere, stderr=log, env=environment)
            stack.enter_context(process)
            stack.callback(process.kill)
        wait_for(lambda: (elsewhere / "log").read_text().count("Registered to") == 2)
        address = json.loads(contact.read_text())["address"]
        (folder / "probe.py").write_text(
            PROBE.replace(
                '{"probe": FACTOR', '{"copy": "d2dsim-" in str(self.file), "probe": FACTOR'
            )
        )
        remote = d2dsim.run(study, scheduler=address)
    assert (started(elsewhere), started(folder)) == ([1, 2, 3, 4, 5, 6], [])
    local = run(study)
    assert [r.metrics.pop("copy") for r in remote.runs] == [1] * 6
    assert [r.metrics.pop("copy") for r in local.runs] == [0] * 6
    assert numbers(remote) == numbers(local)


def test_a_folder_that_is_not_ours_or_too_new_is_left_alone(folder):
    (folder / "results.sqlite").write_text("my notes" * 20)
    for attempt in (lambda: run(SMALL, out=folder), lambda: d2dsim.load(folder)):
        with pytest.raises(InputError, match="not a database"):
            attempt()
    assert (folder / "results.sqlite").read_text() == "my notes" * 20
    with writing(folder / "new"), pytest.raises(InputError, match="no such study"):
        d2dsim.load(folder / "new")
    with contextlib.closing(sqlite3.connect(folder / "new" / "results.sqlite")) as database:
        database.execute("PRAGMA user_version = 99")
    with pytest.raises(InputError, match="format version 99"):
        d2dsim.load(folder / "new")
