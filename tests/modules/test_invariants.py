"""What must hold in any scenario at all."""

import json
import os
import subprocess
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from d2dsim import Metric, Module, handles
from d2dsim.modules import MODES, CacheChanged, Delivery, Failure, Policy, Request, Signaled
from d2dsim.registry.registry import Registry
from support import D2DSIM, SMALL, metrics, run

pytestmark = pytest.mark.filterwarnings("ignore::d2dsim.D2DSimWarning")

POLICIES = {name: c for name, c in Registry().classes(Policy).items() if not c.clairvoyant}
LONE_POLICIES = [name for name, cls in POLICIES.items() if cls.signaling == "none"]


class Accountant(Module):
    """Adds up the energy of the units whose viewings began in the measured time."""

    def initialize(self):
        self.joules, self.counted, self.begun = 0.0, set(), Counter()
        self.simulation.subscribe(Request, self.note)
        for kind in (Delivery, Failure):
            self.simulation.subscribe(kind, self.add_up)

    def note(self, request):
        self.begun[request.device] += 1
        if self.simulation.measuring:
            self.counted.add((request.device, self.begun[request.device]))

    def add_up(self, outcome):
        if (outcome.request.device, outcome.request.viewing) in self.counted:
            self.joules += outcome.energy + self.fixed * isinstance(outcome, Failure)


class Auditor(Metric):
    """Keeps its own books from single events, where the standard metrics add up viewings."""

    def start(self):
        self.joules, self.overflow = 0.0, 0
        self.arrivals = []
        self.accountant = self.run.simulation.modules["accountant"]
        self.accountant.fixed = self.run.scenario.network.devices.failure_energy

    @handles(CacheChanged)
    def on_change(self, change):
        network = self.run.network
        for node in network.stations if change.device is None else [network.devices[change.device]]:
            view = node.cache.view
            self.overflow = max(self.overflow, sum(unit.size for unit in view) - view.capacity)

    @handles(Signaled)
    def on_signaled(self, signaled):
        self.joules += signaled.energy

    @handles(Request)
    def on_request(self, request):
        self.arrivals.append((request.time, request.device, request.content))

    def results(self):
        return {
            "overflow": self.overflow,
            "joules": self.joules + self.accountant.joules,
            "demand": hash(tuple(self.arrivals)),
        }


def choice(*options):
    return st.sampled_from(options)


SCENARIOS = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 1000),
        "warmup": choice("0 s", "10 s"),
        "topology.count": choice(25, 40, 2, 1),
        "catalog.size_variation": choice(0, 0.5),
        "catalog.high_quality": choice(1, 0.5),
        "known_popularity": choice("exact", "past"),
        "devices.cache.capacity": choice("47.2 Mbit", "100 Mbit", "10 Mbit"),
        "devices.cache.policy": choice(*POLICIES),
        "devices.cache.ttl": choice(None, "15 s"),
        "devices.signaling": choice("auto", "lockdown", {"type": "lockdown", "deltas": True}),
        "devices.discovery": choice("exact", "announced"),
        "devices.on_failure": choice("keep_base", "abort"),
        "devices.willingness": choice(1, 0.6),
        "devices.failure_energy": choice("0 J", "0.1 J"),
        "channel.interference": choice("none", "snapshot", "dynamic"),
        "channel.range": choice("120 m", "40 m"),
        "channel.control": choice({}, {"loss": 0.3, "jitter": "1 s", "receive_energy": "1 uJ/bit"}),
        "mobility": choice(None, "random_waypoint"),
    }
).flatmap(
    lambda changes: st.one_of(
        st.just(changes),
        choice(*LONE_POLICIES).map(
            lambda policy: (
                changes
                | {"source": {}, "base_station.cache": {"capacity": "60 Mbit", "policy": policy}}
            )
        ),
    )
)


def total(results, prefix):
    return sum(value for name, value in results.items() if name.startswith(prefix))


@given(SCENARIOS)
def test_the_books_balance(changes):
    watchers = [
        Auditor,
        "energy_split",
        "time_series",
        "per_device",
        "view_accuracy",
        "policy_time",
    ]
    (result,) = run(
        SMALL, set=changes | {"metrics": watchers, "modules.accountant": Accountant}
    ).runs
    results = result.metrics

    assert results["overflow"] == 0
    accounted = total(results, "served.") + total(results, "failed.") + results["in_flight"]
    assert results["requests.units"] == accounted > 0
    assert results["requests.wanted_units"] == accounted + results["requests.unasked_units"]
    joules = pytest.approx(results["joules"])
    assert results["energy.total"] == joules
    assert total(results, "energy.") - results["energy.total"] == joules
    assert sum(result.tables["devices"]["energy"]) + results["energy.signaling"] == joules
    for mode in MODES:
        assert total(results, f"energy_split.{mode}.") == pytest.approx(results[f"energy.{mode}"])
    assert sum(result.tables["devices"]["goodput"]) == pytest.approx(results["goodput"])
    assert results["goodput"] <= results["service_rate"]
    assert metrics(SMALL, set=changes).items() <= results.items(), "a metric changed the run"


def test_every_policy_meets_the_same_requests():
    frame = run(
        SMALL | {"metrics": [Auditor], "modules": {"accountant": Accountant}},
        sweep={"devices.cache.policy": [*POLICIES]},
    )
    frame = frame.to_dataframe()
    assert frame["demand"].nunique() == frame["network.mean_degree"].nunique() == 1
    assert frame["energy.total"].nunique() > len(POLICIES) / 2


def test_a_seed_gives_the_same_result_in_any_process(folder):
    scenario = SMALL | {
        "devices": {"signaling": {"type": "lockdown", "deltas": True}},
        "channel": {"control": {"loss": 0.1}},
        "base_station": {},
        "source": {},
        "sweep": {"devices.cache.policy": [*POLICIES]},
    }
    (folder / "s.yaml").write_text(json.dumps(scenario))
    here = [result.metrics for result in run(scenario).runs]
    environment = os.environ | {"PYTHONHASHSEED": "12345"}
    output = subprocess.check_output([*D2DSIM, "run", "s.yaml", "--json", "-j1"], env=environment)
    assert [result["metrics"] for result in json.loads(output)] == here
