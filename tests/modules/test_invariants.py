"""What must hold in any scenario at all."""

import itertools
import json
import os
import subprocess
from collections import Counter

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import d2dsim
from d2dsim import Metric, Module, handles
from d2dsim.modules import (
    MODES,
    CacheChanged,
    Controller,
    Delivery,
    Failure,
    Policy,
    PrefetchEnded,
    Request,
    Signaled,
    Spent,
    UnitRequest,
)
from d2dsim.plugins.controllers.replan import Replan
from d2dsim.plugins.generators.poisson import Poisson
from d2dsim.plugins.placements.greedy import Greedy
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
        self.simulation.subscribe(Spent, self.add_in_vain)

    def note(self, request):
        self.begun[request.device] += 1
        if self.simulation.measuring:
            self.counted.add((request.device, self.begun[request.device]))

    def add_up(self, outcome):
        if (outcome.request.device, outcome.request.viewing) in self.counted:
            self.joules += outcome.energy + self.fixed * isinstance(outcome, Failure)

    def add_in_vain(self, spent):
        if (spent.request.device, spent.request.viewing) in self.counted:
            self.joules += spent.joules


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


@settings(max_examples=15)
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
        "duration": "10 s",
        "overtime": "1 s",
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


class Meddler(Controller):
    """Takes every kind of action, at random."""

    def act(self, network):
        random, catalog = self.random, network.catalog
        for node in [*network.devices, *network.stations] if self.now < 20 else ():
            wanted = [catalog.unit(random.integers(5), 0, layer) for layer in (0, 1)]
            other, action = int(random.integers(len(network.devices))), random.integers(12)
            if action == 0:
                node.prefetch(wanted[0])
            elif action == 1 and sum(unit.size for unit in wanted) <= node.capacity:
                node.place(wanted)
            elif action == 2 and node.units and node is not network.devices[other]:
                node.push(node.units[0], other)
            elif action == 3 and node.units and node.present:
                node.drop(node.units[0])


class Planner(Replan):
    def act(self, network):
        if self.now < 15:  # As the meddler, it leaves nothing for the overtime.
            super().act(network)


BATTERY = {"battery": {"type": "battery", "capacity": "0.4 J"}}
HELPERS = {
    "flying": {"count": 2, "mobility": "random_waypoint", "power": {"transmit": "1 W"}},
    "fixed": {"positions": [["0 m", "0 m"]], "asks": False, "cache": {"placement": "greedy"}},
}
FADING = {
    "type": "radio",
    "path_loss": "v2v",
    "shadowing": "6 dB",
    "fading": "rayleigh",
    "min_sinr": "5 dB",
    "half_duplex": True,
    "exclusion": False,
}
CELLS = {
    "topology": {"type": "grid", "rows": 2, "columns": 2, "spacing": "80 m"},
    "range": "70 m",
    "cache": {"policy": {"type": "multi_lru", "update": "all"}},
    "tiers": {"macro": {"range": "90 m"}},
}
OPEN = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 1000),
        "topology.count": choice(12, 20),
        "catalog.size_variation": choice(0, 0.5),
        "devices.cache.policy": choice(*POLICIES),
        "devices.cache.ttl": choice(None, "15 s"),
        "devices.strategy": choice(
            "nearest",
            "least_loaded",
            "any_station",
            {"type": "retry", "rounds": 3},
            {"type": "two_hop", "keep": True},
        ),
        "devices.viewer": choice(
            "sequential", "parallel", {"type": "player", "chunk_length": "1 s"}
        ),
        "devices.discovery": choice("exact", "announced"),
        "devices.on_failure": choice("keep_base", "abort"),
        "devices.willingness": choice(1, 0.7),
        "devices.failure_energy": choice("0 J", "0.01 J"),
        "devices.modules": choice({}, BATTERY),
        "devices.groups": choice({}, HELPERS),
        "channel": choice("radio", FADING, {"type": "ideal", "rate": "10 Mbit/s"}),
        "channel.range": choice("60 m", "120 m"),
        "channel.control": choice({}, {"loss": 0.3, "jitter": "1 s", "receive_energy": "1 uJ/bit"}),
        "mobility": choice(
            None,
            {"type": "random_waypoint", "speed": "10 m/s"},
            {"type": "churn", "present": "15 s", "absent": "5 s"},
        ),
        "modules.meddler": choice(None, Meddler(interval=3.0)),
        "modules.planner": choice(None, Planner(interval=7.0, placement=Greedy())),
        "base_station": choice(None, {"positions": [["-50 m", "0 m"], ["50 m", "0 m"]]}, CELLS),
    }
)


class Curfew(Poisson):
    def requests(self, demand):
        return itertools.takewhile(lambda request: request.time < 20, super().requests(demand))


@settings(max_examples=20, phases=[Phase.generate])
@given(changes=OPEN)
def test_the_books_balance_in_an_open_network(changes, tmp_path_factory):
    scenario = SMALL | {"duration": "20 s", "overtime": "600 s", "requests": Curfew(rate=2.0)}
    changes = changes | {"source": changes["base_station"] and {}, "metrics": ["time_series"]}
    live = d2dsim.start(scenario, set=changes)
    nodes, heard = [*live.network.devices, *live.network.stations], []
    for kind in (UnitRequest, Delivery, Failure, PrefetchEnded, Signaled, Spent):
        live.simulation.subscribe(kind, heard.append)
    in_overtime = []
    for kind in (Signaled, Spent):
        live.simulation.subscribe(kind, lambda one: live.now > 20 and in_overtime.append(one))
    while live.run_until(CacheChanged):
        assert all(sum(unit.size for unit in node.units) <= node.capacity for node in nodes)
        live.metrics()
    found = live.finish()

    def each(*kinds):
        return [signal for signal in heard if isinstance(signal, kinds)]

    ended = sorted(id(outcome.request) for outcome in each(Delivery, Failure))
    assert ended == sorted(map(id, each(UnitRequest)))
    assert (
        len(ended) == found["requests.units"] == total(found, "served.") + total(found, "failed.")
    )
    prefetches = [one for one in each(PrefetchEnded) if one.measured]
    assert len(prefetches) == found["prefetch.units"] + found["prefetch.failed"]
    joules = sum(outcome.energy for outcome in each(Delivery, Failure)) + found["energy.failed"]
    joules += sum(one.outcome.energy for one in prefetches) + found["energy.signaling"]
    joules += sum(one.joules for one in each(Spent) if one.measured)
    assert found["energy.total"] == pytest.approx(joules)
    rowless = sum(one.outcome.energy for one in prefetches if one.request.time > 20)
    rowless += sum(getattr(one, "joules", 0) or one.energy for one in in_overtime if one.measured)
    assert 20 * live.tables()["series"]["power"][0] == pytest.approx(joules - rowless)
    late = sum(one.energy for one in each(Signaled)) - found["energy.signaling"]
    unmeasured = [one.outcome for one in each(PrefetchEnded) if not one.measured]
    if all(unmeasured):  # Otherwise a `place` was still at work, and its last unit is half paid.
        late += sum(outcome.energy for outcome in unmeasured)
        late += sum(one.joules for one in each(Spent) if not one.measured)
        assert sum(node.energy for node in nodes) == pytest.approx(joules + late)
    assert found == metrics(scenario, set=changes, out=tmp_path_factory.mktemp("out"), trace=True)
