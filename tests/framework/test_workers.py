"""Runs that crash, hang or fail beside others, and terminals that know little."""

import json
import subprocess
import threading
import time
import warnings

import psutil
import pytest
from click.testing import CliRunner

import d2dsim
from d2dsim import D2DSimWarning, InputError, Metric, RunError
from d2dsim.cli.main import main
from d2dsim.reports.terminal import print_results
from d2dsim.studies import cluster, watch
from support import D2DSIM, SMALL, run

PLUGIN = """
import os, time, warnings
import attrs
from d2dsim import D2DSimWarning, Module, hookimpl

@attrs.define
class Moody(Module):
    mood: str = "well"

    def initialize(self):
        warnings.warn(f"I am {self.mood}", D2DSimWarning)
        if self.mood == "crashing":
            os._exit(1)
        if self.mood == "wrong":
            return self.mood / 2
        if self.mood == "looping":
            open(f"{os.getpid()}.pid", "w").close()
        time.sleep({"looping": 100, "slow": 0.6}.get(self.mood, 0))

@hookimpl
def d2dsim_modules():
    return {"moody": Moody}
"""


def moody(folder, *moods, **limits):
    (folder / "moody.py").write_text(PLUGIN)
    sections = {"plugins": ["moody.py"], "modules": {"m": "moody"}, "limits": limits}
    return {"network": "custom", "sweep": {"modules.m.mood": moods}, **sections}


def local_cluster(**size):
    import distributed

    return distributed.LocalCluster(
        processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None, **size
    )


def wait_for(condition):
    for _ in range(1200):
        if found := condition():
            return found
        time.sleep(0.05)
    raise TimeoutError


def test_on_a_worker_with_threads_each_run_stands_alone(folder, capsys, monkeypatch):
    monkeypatch.setattr(cluster, "_QUIET_SECONDS", 0.1)
    scenario = moody(folder, "slow", "crashing", "looping", "wrong", "well", wall_time="3 s")
    with local_cluster(n_workers=0, threads_per_worker=3) as local:
        threading.Timer(1, local.scale, [1]).start()
        with pytest.raises(RunError) as failure, warnings.catch_warnings(action="ignore"):
            d2dsim.run(scenario, scheduler=local.scheduler_address)
    assert "has no workers" in capsys.readouterr().err
    for words in ("3 of 5 runs", "died twice", "limits.wall_time", "return self.mood / 2"):
        assert words in str(failure.value)
    assert failure.value.results.warnings == ["I am slow", "I am well"]


def test_a_killed_study_leaves_nothing_on_the_cluster(folder):
    (folder / "s.yaml").write_text(json.dumps(moody(folder, "looping")))
    with local_cluster(n_workers=1, threads_per_worker=1) as local:
        scheduler, worker = local.scheduler, local.workers[0]

        def plugins():
            return [*scheduler.plugins, *scheduler.worker_plugins, *worker.plugins]

        before, command = plugins(), [*D2DSIM, "run", "s.yaml", "--scheduler", scheduler.address]
        with subprocess.Popen(command) as study:
            try:
                (file,) = wait_for(lambda: list(folder.glob("*.pid")))
                assert len(plugins()) == len(before) + 3
            finally:
                study.kill()
        wait_for(lambda: plugins() == before and not psutil.pid_exists(int(file.stem)))


def test_a_worker_with_another_python_unpacks_nothing():
    outcome = cluster._attempt("", cluster._build() | {"Python": "3.1"}, 0, b"", None)
    assert "another version of Python" in outcome.reason


def test_a_slow_run_is_named(folder, capsys, monkeypatch):
    monkeypatch.setattr(watch, "PATIENCE", 0.2)
    with pytest.warns(D2DSimWarning):
        run(moody(folder, "slow"))
    assert "modules.m.mood=slow, replication 0" in capsys.readouterr().err


@pytest.mark.parametrize(("encoding", "sign"), [("ascii", "+-"), ("cp1252", "±")])
def test_a_terminal_that_lacks_some_characters(folder, encoding, sign):
    scenario = {"description": "Ω", "duration": "9 s", "repeat": 2, "topology": {"radius": "50 m"}}
    (folder / "s.yaml").write_text(json.dumps(scenario))
    output = CliRunner(charset=encoding).invoke(main, ["run", "s.yaml", "-j1"]).stdout_bytes
    assert f"Mean {sign} 95%" in output.decode(encoding)
    assert b"\\u03a9" in output


class Huge(Metric):
    def results(self):
        return {"huge": 1.7e308, "wild": 1.7e308 * self.run.simulation.stream("x").uniform(-1, 1)}


def test_the_largest_numbers_do_not_crash_a_summary(cli):
    scenario = {"network": "custom", "metrics": [Huge], "repeat": 3, "sweep": {"seed": [1, 2]}}
    results = run(scenario, out="out")
    assert results.summary(["huge"])["mean"].tolist() == pytest.approx([1.7e308] * 2)
    assert results.compare("1", ["huge"])["verdict"].tolist() == ["identical"]
    assert "identical" in cli("export", "out", "--format", "latex", "--baseline", "1").stdout
    print_results(results, (), "1")


def test_a_failed_run_leaves_the_rest_their_metrics_and_their_baseline(cli, folder):
    (folder / "moody.py").write_text(PLUGIN)
    modules = ["moody", {"type": "moody", "mood": "wrong"}, None]
    scenario = SMALL | {"plugins": ["moody.py"], "duration": "5 s", "sweep": {"modules.m": modules}}
    (folder / "s.yaml").write_text(json.dumps(scenario))
    command = ["run", "s.yaml", "-j1", "--metric", "energy.d2d", "--baseline"]
    shown = cli(*command, "null", expect=1).stdout
    assert (shown.count("energy.d2d"), shown.count("Change from null")) == (2, 1)
    assert "goodput" not in shown
    documents = json.loads(cli(*command, "null", "--json", expect=1).stdout)
    assert [list(document["metrics"]) for document in documents] == [["energy.d2d"]] * 2


def test_no_other_point_stands_in_for_a_baseline_that_failed(cli, folder):
    (folder / "moody.py").write_text(PLUGIN.replace('= "well"', '= "wrong"'))
    sweep = "--sweep=modules.m=moody,{type: moody, mood: well},null"
    options = ["--plugin=moody.py", sweep, "--metric=jobs", "--baseline=moody", "-j1"]
    result = cli("run", "queue", "--set=duration=9s", "--set=warmup=0", *options, expect=1)
    assert "no run of the baseline 'moody' has finished" in result.stderr
    assert (result.stdout.count("jobs"), result.stdout.count("Change from")) == (1, 0)


def test_a_job_source_keeps_the_limit_on_requests():
    with pytest.raises(InputError, match=r"limits\.requests"):
        run("queue", set={"limits.requests": 10})
