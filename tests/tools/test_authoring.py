import json
import subprocess
import sys

import pytest

from d2dsim.registry.registry import Registry
from d2dsim.testing import check_plugin, contract, policy_contract
from d2dsim.tools.authoring.new import BASELINES
from support import SMALL, finding, with_packages

KINDS = ["policy", "metric"]
SHORT = ["--set", "duration=10 s", "--set", "repeat=1", "--jobs", "1", "--json"]


@pytest.fixture
def brief_contracts(monkeypatch):
    monkeypatch.setattr(policy_contract, "CASES", 12)  # Every kind of case comes up in these.
    monkeypatch.setitem(contract._BASE, "duration", "7 s")
    monkeypatch.setitem(contract._BASE, "overtime", "1 s")
    monkeypatch.setitem(
        contract._BASE, "topology", {"type": "fixed", "count": 10, "radius": "70 m"}
    )


@pytest.mark.parametrize("kind", BASELINES)
def test_a_scaffold_runs_unedited(cli, brief_contracts, kind):
    command = cli("new", kind, "my_idea").stdout.splitlines()[-1].split()
    assert command[:4] == ["d2dsim", "run", "my_idea.yaml", "--baseline"]
    runs = json.loads(cli(*command[1:], *SHORT).stdout)
    assert len(runs) > 1
    assert all(run["metrics"]["goodput"] > 0 for run in runs)
    if kind != "scenario":
        assert "my_idea" in json.dumps(runs[-1])
        assert "my_idea keeps its contract" in cli("test-plugin", "my_idea.py").stdout


def test_scaffolds_install_as_packages(cli, folder):
    names = [f"my_{kind}" for kind in KINDS]
    for kind, name in zip(KINDS, names, strict=True):
        cli("new", kind, name, "--package")
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-build-isolation", "--no-compile"]
    pip += ["--disable-pip-version-check", "--no-warn-conflicts", "--no-index", "--target", "site"]
    subprocess.run([*pip, *(f"./{name}" for name in names)], check=True)
    _, *printed = with_packages(folder / "site", *(["run", f"{n}/{n}.yaml", *SHORT] for n in names))
    for name, output in zip(names, printed, strict=True):
        assert name in output
    (folder / "conftest.py").write_text(
        "from d2dsim.testing import contract\ncontract._BASE['duration'] = '7 s'"
    )
    tests = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-p",
        "no:cacheprovider",
        "--confcutdir=.",
        *names,
    ]
    assert "3 passed" in subprocess.check_output(tests, env=finding(folder / "site"), text=True)


def test_new_overwrites_nothing_and_refuses_a_name_that_would_fail_later(cli, folder):
    (folder / "mine.yaml").write_text("precious")
    assert "already exists" in cli("new", "policy", "mine", expect=2).stderr
    assert "already a policy" in cli("new", "policy", "LRU", expect=2).stderr
    assert "cannot be a name" in cli("new", "policy", "../up", expect=2).stderr
    assert "'policy'" in cli("new", "polcy", "x", expect=2).stderr
    assert {path.name: path.read_text() for path in folder.iterdir()} == {"mine.yaml": "precious"}


BROKEN = """
import random
import numpy as np
from d2dsim import Metric, hookimpl
from d2dsim.modules import *

class Broken({base}):
    calls = 0
    def {method}:
        {body}

@hookimpl
def d2dsim_{hook}():
    return {{"broken": Broken}}
"""
POLICY = {"base": "Policy", "hook": "policies", "method": "eviction_order(self, cache)"}
GENERATOR = {"base": "RequestGenerator", "hook": "generators", "method": "requests(self, demand)"}
STRATEGY = {"base": "Strategy", "hook": "strategies", "method": "sources(self, miss)"}
CONTROLLER = {"base": "Controller", "hook": "modules", "method": "act(self, network)"}
METRIC = {"base": "Metric", "hook": "metrics", "method": "results(self)"}
SIGNALING = {"base": "Signaling", "hook": "signaling", "method": "review(self, order)"}


@pytest.mark.parametrize(
    ("kind", "body", "rule"),
    [
        (POLICY, "return cache.catalog.units(0)", "victim that is not cached"),
        (POLICY, "return [unit for unit in cache for _ in 'ab']", "named a victim twice"),
        (POLICY, "return list(cache)[:1]", "too few victims"),
        (POLICY, "self.calls += 1; return list(cache)[::(-1) ** self.calls]", "changed by ranking"),
        (POLICY, "self.calls += 1; return list(cache)[::(-1) ** (self.calls > 99)]", "by ranking"),
        (POLICY, "return sorted(cache, key=lambda _: cache.random.random())", "changed by ranking"),
        (POLICY, "return sorted(cache, key=lambda _: random.random())", "outside its stream"),
        (POLICY, "return sorted(cache, key=lambda _: np.random.rand())", "outside its stream"),
        (
            POLICY,
            "return sorted(cache, key=lambda _: random.Random().random())",
            "outside its stream",
        ),
        (POLICY, "return sorted(cache, key=lambda unit: unit.rank)", "no attribute 'rank'"),
        (POLICY | {"method": "admit(self, cache, unit)"}, "pass", "None from admit"),
        (GENERATOR, "return [Request(2, 0, 0), Request(1, 0, 0)]", "Broken went back in time"),
        (GENERATOR, "return [Request(1, 5, 0)]", "named device 5"),
        (GENERATOR, "return [Request(1, 0, -1)]", "not in the catalog"),
        (GENERATOR, "return [Request(random.random(), 0, 0)]", "outside its stream"),
        (METRIC, "return {'goodput': 1}", "another metric also reports"),
        (METRIC, "return {'x': 1 / (len(self.run.network.devices) - 1)}", "with one device"),
        (STRATEGY, "return [miss.holders[0]]", "IndexError"),
        (CONTROLLER, "network.devices[0].drop(network.catalog.unit(19, 19))", "not among its"),
        (SIGNALING, "return order[:0]", "too few victims"),
    ],
    ids=lambda value: value["hook"] if isinstance(value, dict) else value[-25:],
)
def test_test_plugin_names_the_rule_that_is_broken(cli, folder, kind, body, rule):
    (folder / "broken.py").write_text(BROKEN.format(body=body, **kind))
    assert rule in cli("test-plugin", "broken.py", expect=1).stdout


REGISTRY = Registry()
BUILT_IN = {
    f"{kind.name} {name}": cls
    for kind in REGISTRY.kinds.values()
    for name, cls in REGISTRY.classes(kind.base).items()
    if kind.name not in ("network", "module") or name in ("battery", "replan")
    # Each of these fits only the networks that it was written for, in which it is tested.
    if not cls.__module__.endswith((".placements.given", ".subfiles", ".clustered"))
    if not cls.__module__.endswith((".patient", ".slots", ".theory_stations", ".theory_devices"))
}


GRAPHML = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><graph edgedefault="undirected">
<node id="a"/><node id="b"/><edge source="a" target="b"/></graph></graphml>"""
FILES = {
    "popularity table": "weight\n3\n1\n",
    "generator trace": "time,user,id\n0,ann,x\n4,bob,y\n9,ann,y\n",
    "topology positions": "x,y\n0,0\n30,40\n",
    "topology graphml": GRAPHML,
    "mobility contacts": "a,b,start,end\n0,1,2,9\n1,2,5,30\n",
    "mobility trace": "time,device,x,y\n0,a,0,0\n0,b,10,0\n30,a,0,0\n30,b,300,0\n",
}
# These fit only some of the contract's networks, and its catalogs as they are.
PARTICULAR = (
    *("metric che_approximation", "metric placement_theory"),
    *("placement dps", "placement random", "catalog coded_segments"),
)


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_built_in_keeps_its_contract(folder, monkeypatch, brief_contracts, name):
    parameters = {"nodes": 2, "edges": [[0, 1]]} if name == "topology graph" else {}
    if name == "mobility graphs":
        parameters = {"nodes": 3, "times": ["0 s", "5 s"], "edges": [[[0, 1]], [[1, 2]]]}
    parameters |= {"values": [0.5, 0.25]} if name == "popularity listed" else {}
    if name not in (*PARTICULAR, "catalog flat_files"):
        monkeypatch.setitem(contract._BASE, "catalog", {"contents": 20, "chunks": 3})
    if name not in PARTICULAR and not name.startswith(("channel", "mobility", "topology")):
        # The rest is most of the time that this takes, and the whole-network test covers it.
        monkeypatch.setattr(contract, "_NETWORKS", dict(list(contract._NETWORKS.items())[1:3]))
    parameters |= {"capacity": "0.2 J"} if name == "module battery" else {}
    if name in ("topology fixed", "topology ppp", "topology thomas"):
        parameters["radius"] = "100 m"
    parameters |= {"count": 20} if name == "topology fixed" else {}
    if name in FILES:
        (folder / "input").write_text(FILES[name])
        parameters["file"] = "input"
    check_plugin(BUILT_IN[name], **parameters)


PARTS = """
from d2dsim import hookimpl
from d2dsim.modules import DeviceModule, Strategy

class Wallet(DeviceModule):
    credit = 1

class Paying(Strategy):
    def sources(self, miss):
        return miss.holders[: miss.network.devices[miss.device].modules["wallet"].credit]

@hookimpl
def d2dsim_modules():
    return {"wallet": Wallet}

@hookimpl
def d2dsim_strategies():
    return {"paying": Paying}
"""


def test_plugins_that_need_one_another_are_tested_in_their_scenario(cli, folder):
    (folder / "parts.py").write_text(PARTS)
    devices = {"strategy": "paying", "modules": {"wallet": "wallet"}}
    (folder / "s.yaml").write_text(
        json.dumps(SMALL | {"plugins": ["parts.py"], "devices": devices})
    )
    assert "give their scenario" in cli("test-plugin", "parts.py", expect=1).stdout
    assert "keeps its contract" in cli("test-plugin", "s.yaml").stdout
    failed = cli("test-plugin", "s.yaml", "--set", "devices.modules.wallet=null", expect=1)
    assert "KeyError" in failed.stdout
