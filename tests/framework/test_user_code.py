"""A stored run is keyed by the user's code that really ran."""

import importlib
import json
import os
import subprocess
import sys

import pytest

import d2dsim
from d2dsim import D2DSimWarning, Metric, Module, handles
from d2dsim.modules import Delivery, Eviction, Policy
from support import SMALL, metrics, run

pytestmark = pytest.mark.filterwarnings("ignore::d2dsim.D2DSimWarning")

BRIEF = {"network": "custom", "duration": "1 s"}
PLUGIN = """
from d2dsim import Metric, hookimpl
{top}

class Answer(Metric):
    def results(self):
        open("ran", "a").write("x")
        {inside}
        return {{"answer": {value}}}

@hookimpl
def d2dsim_metrics():
    return {{"answer": Answer}}
"""
WAYS = {
    "constant": ("from settings import VALUE", "", "VALUE"),
    "module": ("import settings", "", "settings.VALUE"),
    "function": ("from settings import value", "", "value()"),
    "cached": ("from settings import cached", "", "cached()"),
    "in a method": ("", "import settings", "settings.VALUE"),
    "member in a method": ("", "from settings import value", "value()"),
    "package in a method": ("", "from bundle.inner import value", "value()"),
    "by name": ("import importlib", "", "importlib.import_module('settings').VALUE"),
}
SETTINGS = """
import functools
VALUE = {}
def value(): return VALUE
@functools.cache
def cached(): return VALUE
"""


def write(folder, way, value, settings="study"):
    top, inside, expression = WAYS[way]
    for path in ("study", f"{settings}/bundle"):
        (folder / path).mkdir(exist_ok=True, parents=True)
    (folder / "study/answer.py").write_text(PLUGIN.format(top=top, inside=inside, value=expression))
    for path in ("settings.py", "bundle/inner.py"):
        (folder / settings / path).write_text(SETTINGS.format(value))
    scenario = BRIEF | {"plugins": ["answer.py"], "metrics": ["answer"]}
    (folder / "study/s.yaml").write_text(json.dumps(scenario))


@pytest.mark.parametrize("place", ["study", "elsewhere"])
@pytest.mark.parametrize("way", WAYS)
def test_an_edit_is_seen_however_the_module_is_reached(folder, monkeypatch, way, place):
    monkeypatch.syspath_prepend(folder / "elsewhere")
    answers = []
    for value in (1, 2, 2, 1):
        write(folder, way, value, place)
        answers.append(metrics("study/s.yaml", out="out")["answer"])
    assert answers == [1, 2, 2, 1]
    assert len((folder / "ran").read_text()) == (4 if way == "by name" else 2)


def test_what_cannot_be_known_is_said(folder):
    write(folder, "by name", 1)
    with pytest.warns(D2DSimWarning, match="not reused.*Answer.results loads code with import_m"):
        run("study/s.yaml", out="out")


def test_workers_can_import_a_sibling_inside_a_method(folder):
    write(folder, "package in a method", 7)
    results = d2dsim.run("study/s.yaml", set={"repeat": 2}, jobs=2)
    assert list(results.to_dataframe()["answer"]) == [7, 7]


def test_old_code_is_never_stored_as_the_new(folder, monkeypatch):
    source = "from d2dsim import Metric\nclass M(Metric):\n  def results(self): return {{'m': {}}}"
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (folder / "edited.py").write_text(source.format(1))
    edited = importlib.import_module("edited")
    (folder / "edited.py").write_text(source.format(2))
    assert metrics(BRIEF | {"metrics": [edited.M]}, out="out") == {"m": 1}
    del sys.modules["edited"]
    assert metrics(BRIEF | {"metrics": [importlib.import_module("edited").M]}, out="out") == {
        "m": 2
    }
    del sys.modules["edited"]


SCRIPT = """
import attrs, d2dsim
NAMES = {"a", "b", "c"}

@attrs.define
class Count(d2dsim.Metric):
    scale: float = d2dsim.param(2.0, minimum=0)

    def results(self):
        return {"count": self.scale * sum(name in {"a", "c", "e"} for name in NAMES)}

scenario = {"network": "custom", "repeat": 2, "metrics": [Count]}
scenario["limits"] = {"wall_time": "10 min"}  # So that one job is done by a worker too.
first = d2dsim.run(scenario, jobs=1, out="out").runs[0]
print(first.metrics["count"], first.provenance["code"])
"""


def test_a_script_on_standard_input_runs_and_has_one_key_in_any_process(folder):
    def piped(seed):
        environment = os.environ | {"PYTHONHASHSEED": seed}
        return subprocess.check_output(
            [sys.executable, "-"], input=SCRIPT, text=True, env=environment
        )

    assert (first := piped("1")).startswith("4.0 ")
    assert piped("2") == first


@pytest.mark.parametrize(
    ("top", "inside"),
    [
        ("SEEN = []", "SEEN.append(1)"),
        ("SEEN = 0", "global SEEN; SEEN += 1"),
        ("import numpy as np; SEEN = np.zeros(3)", "SEEN[1] += 1"),
        ("import random; SEEN = random.Random(1)", "SEEN.random()"),
    ],
)
def test_state_in_a_global_gets_a_warning(folder, top, inside):
    (folder / "answer.py").write_text(PLUGIN.format(top=top, inside=inside, value=1))
    with pytest.warns(D2DSimWarning, match="answer.SEEN changed during a run.*--jobs"):
        run(BRIEF | {"plugins": ["answer.py"], "metrics": ["answer"]}, out="out")
    assert "answer.SEEN changed" in " ".join(d2dsim.load("out").warnings)


@pytest.mark.filterwarnings("error")
def test_reading_a_global_gets_none(folder):
    top = "import networkx, logging; GRAPH = networkx.path_graph(3); LOG = logging.getLogger('a')"
    plugin = PLUGIN.format(top=top, inside="LOG.debug('')", value="len(GRAPH.adj)")
    (folder / "answer.py").write_text(plugin.replace('open("ran", "a").write("x")', ""))
    assert metrics(BRIEF | {"plugins": ["answer.py"], "metrics": ["answer"]}) == {"answer": 3}


@pytest.mark.parametrize(
    ("base", "kind", "key", "words"),
    [
        (Policy, Delivery, "devices.cache.policy", "only modules and metrics have @handles"),
        (Module, Eviction, "modules.deaf", r"subscribe\(Eviction, self.hear\)"),
        (Module, Delivery, "modules.deaf", r"subscribe\(Delivery, self.hear\)"),
    ],
)
def test_a_handler_that_can_never_fire_gets_a_warning(base, kind, key, words):
    members = {"hear": handles(kind)(lambda self, signal: None)}
    deaf = type("Deaf", (base,), members | {"eviction_order": lambda self, cache: cache})
    with pytest.warns(D2DSimWarning, match=f"Deaf.hear is never called.*{words}"):
        run(SMALL, set={key: deaf})


def test_a_users_names_outlive_later_built_in_ones():
    class Settling(Metric):
        def results(self):
            return {"completion": 42}

    with pytest.warns(D2DSimWarning, match="'settling' .* hides the built-in"):
        assert metrics(SMALL | {"metrics": [Settling]})["completion"] == 42


def test_the_first_traced_run_of_a_process_blames_no_plugin_for_randomness(folder):
    script = """
import pathlib, sys, d2dsim
from d2dsim.config.plan import make_plan
from d2dsim.studies.execution import attempt
from d2dsim.studies.jobs import Job, TraceOrder

class Quiet(d2dsim.Metric):
    def results(self):
        return {"quiet": 1}

(point,) = make_plan({"network": "custom", "duration": "1 s", "metrics": [Quiet]}).points
assert "rich" not in sys.modules
order = TraceOrder(pathlib.Path("t.jsonl"), {})
print(attempt(Job(point.scenario, 0, trace=order)).notices)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


@pytest.mark.parametrize("order", [1, -1])
def test_a_plugin_file_that_another_imports_is_loaded_once(folder, order):
    (folder / "beacon.py").write_text(
        "from d2dsim import Module, hookimpl\n"
        "class Ping: pass\n"
        "class Beacon(Module):\n"
        "    def initialize(self): self.emit(Ping())\n"
        "@hookimpl\n"
        "def d2dsim_modules(): return {'beacon': Beacon}\n"
    )
    (folder / "pings.py").write_text(
        "from beacon import Ping\n"
        "from d2dsim import Metric, handles, hookimpl\n"
        "class Pings(Metric):\n"
        "    count = 0\n"
        "    @handles(Ping)\n"
        "    def on_ping(self, ping): self.count += 1\n"
        "    def results(self): return {'pings': self.count}\n"
        "@hookimpl\n"
        "def d2dsim_metrics(): return {'pings': Pings}\n"
    )
    scenario = {"network": "custom", "modules": {"b": "beacon"}, "metrics": ["pings"], "repeat": 2}
    results = d2dsim.run(scenario, plugins=["beacon.py", "pings.py"][::order], jobs=1 + (order > 0))
    assert [run.metrics["pings"] for run in results.runs] == [1, 1]
