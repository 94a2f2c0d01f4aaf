import json
import random
import threading

import attrs
import pytest

import d2dsim
from d2dsim import D2DSimWarning, InputError, Metric, Module, PluginError, handles, param
from d2dsim.modules import CacheState, Policy, Request
from d2dsim.plugins.policies.lru import LRU
from d2dsim.testing import check_plugin
from support import SMALL, metrics, run

MOST_COPIES = '''
import attrs
from d2dsim import hookimpl
from d2dsim.modules import Policy

@attrs.define
class MostCopies(Policy):
    """Evict the unit that the most neighbours hold."""

    signaling = "broadcast"

    def eviction_order(self, cache):
        return sorted(cache, key=lambda unit: -len(cache.neighbours.holders(unit)))

@hookimpl
def d2dsim_policies():
    return {"most_copies": MostCopies}
'''


def test_a_plugin_beside_its_scenario_runs_from_anywhere(cli, folder):
    (study := folder / "études à faire").mkdir()
    (study / "mine.py").write_text(MOST_COPIES)
    scenario = SMALL | {"plugins": ["mine.py"], "devices": {"cache": {"policy": "most_copies"}}}
    (study / "s.yaml").write_text(json.dumps(scenario))
    (result,) = json.loads(cli("run", study / "s.yaml", "--json").stdout)
    assert list(result) == ["point", "replication", "metrics"]
    assert result["metrics"]["signaling.broadcasts"] > result["metrics"]["network.devices"]
    assert result["metrics"]["signaling.lockdowns"] == 0


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (": MostCopies}", ': MostCopies, "MOST-COPIES": Policy}', ["is used by both", "mine.py"]),
        ("d2dsim_policies", "d2dsim_polices", ["mine.py", "Did you mean 'd2dsim_policies'?"]),
        ("@hookimpl", "", ["mine.py", "needs the @hookimpl decorator"]),
        ("import attrs", "import atrs", ['mine.py", line 2', "No module named 'atrs'"]),
        ("cache):", "cache)", ['mine.py", line 12', "SyntaxError"]),
        (": MostCopies}", ": MostCopies()}", ["mine.py", "must be a class that extends Policy"]),
        ('"broadcast"', '"brodcast"', ["MostCopies asks for an unknown signaling", "'broadcast'"]),
        (
            "@attrs.define\nclass MostCopies(Policy):",
            "class MostCopies(Policy):\n    x = attrs.field()",
            ["needs @attrs.define"],
        ),
    ],
)
def test_a_plugin_that_cannot_be_used_is_named_with_the_cause(cli, folder, old, new, words):
    (folder / "mine.py").write_text(MOST_COPIES.replace(old, new))
    options = ["--plugin", "mine.py", "--set", "devices.cache.policy=most_copies"]
    message = cli("run", "quickstart", *options, expect=2).stderr
    assert [word for word in words if word not in message] == []
    assert "Traceback" not in message


@attrs.define
class LargestFirst(Policy):
    """Like a class in a notebook, which no hook offers."""

    sign: int = param(-1)

    def eviction_order(self, cache):
        return sorted(cache, key=lambda unit: self.sign * unit.size)


def test_a_class_or_an_instance_stands_for_its_name():
    policies = ["lru", LargestFirst, LargestFirst(sign=1)]
    frame = run(SMALL, sweep={"devices.cache.policy": policies}).to_dataframe()
    assert list(frame["devices.cache.policy"]) == ["lru", "largest_first", "largest_first(sign=1)"]
    assert frame["goodput"].nunique() == 3
    named = metrics(SMALL, plugins={"mine": LargestFirst}, set={"devices.cache.policy": "mine"})
    assert named["goodput"] == frame["goodput"][1]


def test_a_users_name_wins_over_any_built_in_one():
    class Server(Module):
        pass

    class Lru(LargestFirst):
        pass

    class Latency(Metric):
        def results(self):
            return {"mine": 1}

    with pytest.warns(D2DSimWarning, match="module 'server' .* hides the built-in"):
        live = d2dsim.start({"network": "custom", "modules": {"mine": Server}})
    assert type(live.simulation.modules["mine"]) is Server
    policies = {"devices.cache.policy": ["lru", LargestFirst, "d2dsim.lru"]}
    with pytest.warns(D2DSimWarning, match="policy 'lru' .* is now 'd2dsim.lru'"):
        named, mine, built_in = run(SMALL, plugins=[Lru], sweep=policies).runs
    assert named.metrics == mine.metrics != built_in.metrics == metrics(SMALL)
    with pytest.warns(D2DSimWarning, match="hides the built-in"):
        by_default = metrics(SMALL, plugins=[Lru, Latency], set={"metrics": ["latency"]})
    assert by_default == built_in.metrics | {"mine": 1}
    with pytest.raises(PluginError, match="used by both"):
        run(SMALL, sweep={"devices.cache.policy": [LRU, Lru]})


def test_a_class_with_a_built_in_ones_name_is_the_one_that_is_tested(cli, folder):
    broken = MOST_COPIES.replace("MostCopies", "LRU").replace("most_copies", "lru")
    (folder / "mine.py").write_text(broken.replace("sorted(cache,", "sorted([],"))
    assert "FAILED policy lru" in cli("test-plugin", "mine.py", expect=1).stdout


def test_an_instance_whose_parameters_would_be_lost_is_refused():
    class Plain(Policy):
        def __init__(self, weight=1):
            self.weight = weight

    with pytest.raises(PluginError, match="attrs fields"):
        run(SMALL, set={"devices.cache.policy": Plain(weight=5)})


def test_a_class_that_cannot_be_pickled_runs_here_and_is_never_reused(folder):
    lock = threading.Lock()

    class Careful(Policy):
        def eviction_order(self, cache):
            with lock:
                return list(cache)

    changes = {"devices.cache.policy": Careful, "repeat": 2}
    first, second = (run(SMALL, set=changes).runs[0] for _ in range(2))
    assert first.metrics == second.metrics
    assert first.provenance["code"] != second.provenance["code"]
    with pytest.raises(PluginError, match="cannot be sent to a worker"):
        d2dsim.run(SMALL, set=changes, jobs=2)


class Sound(Policy):
    def eviction_order(self, cache):
        return list(cache)


@pytest.mark.parametrize(
    ("members", "warning"),
    [
        ({"on_hits": lambda self, cache, unit: None}, "Slip.on_hits .* Did you mean 'on_hit'"),
        ({"signalling": "broadcast"}, "Did you mean 'signaling'"),
        ({"admit": lambda self, cache, unit: not cache.neighbours}, "asks for no signaling"),
        ({"admit": lambda self, cache, unit: random.random() < 0.5}, "outside its stream"),
        ({"seen": [], "on_miss": lambda self, c, u: self.seen.append(u)}, "Slip.seen changed"),
    ],
)
def test_a_slip_that_raises_no_error_gets_a_warning_and_fails_the_contract(members, warning):
    slip = type("Slip", (Sound,), members)
    with pytest.warns(d2dsim.D2DSimWarning, match=warning):
        run(SMALL, set={"devices.cache.policy": slip})
    with pytest.raises(PluginError, match=warning):
        check_plugin(slip)


def test_a_metric_that_would_hear_nothing_is_pointed_out():
    class Unmarked(Metric):
        def on_delivery(self, delivery): ...

    class Mistaken(Metric):
        @handles(CacheState)
        def on_state(self, state): ...

    with pytest.warns(d2dsim.D2DSimWarning, match="Unmarked.on_delivery is never called"):
        run(SMALL | {"metrics": [Unmarked]})
    with pytest.raises(InputError, match="Signaled"):
        run(SMALL | {"metrics": [Mistaken]})


def test_plugins_do_not_leak_from_one_study_into_the_next():
    run(SMALL, plugins=[LargestFirst])
    with pytest.raises(InputError, match="unknown policy"):
        run(SMALL, set={"devices.cache.policy": "largest_first"})
    with pytest.raises(PluginError, match="not a plugin"):
        run(SMALL, plugins=[dict])


@attrs.define
class Alarm(Module):
    at: float = param(unit="s")

    def initialize(self):
        self.send(Request(self.at + 0.5, device=2, content=0), delay=self.at)


class Arrivals(Metric):
    def start(self):
        self.times = []

    @handles(Request)
    def on_request(self, request):
        self.times.append(self.run.now)

    def results(self):
        return {"arrivals": len(self.times), "last": max(self.times, default=None)}


@pytest.mark.parametrize(("warmup", "arrivals", "last"), [(0, 1, 7.5), (7.5, 1, 7.5), (8, 0, None)])
def test_a_module_of_ones_own_joins_the_d2d_network(warmup, arrivals, last):
    scenario = SMALL | {
        "warmup": f"{warmup} s",
        "requests": {"rate": "0 /s"},
        "modules": {"alarm": {"type": "alarm", "at": "7 s"}},
        "connections": [{"from": "alarm.out", "to": "device[2]", "delay": "500 ms"}],
        "metrics": ["arrivals"],
    }
    results = metrics(scenario, plugins=[Alarm, Arrivals])
    assert (results["arrivals"], results["last"]) == (arrivals, last)
    assert results["requests.viewings"] == arrivals
