"""What must hold whichever plugins meet: inert changes change nothing, and physics is obeyed.

`python tests/test_whole_network.py 0 2000` tries many more scenarios than the tests do.
"""

import copy
import functools
import re
import sys
import traceback
import warnings
from collections import Counter
from unittest import mock

import numpy as np
import pytest

import d2dsim
import drawing
from d2dsim import Simulation
from d2dsim.kernel.streams import random_stream
from d2dsim.modules import MODES, Carried, Controller, Delivery, UnitRequest
from d2dsim.plugins.catalogs.ranked import Sized

pytestmark = pytest.mark.filterwarnings("ignore::d2dsim.D2DSimWarning")

SEEDS = [*range(16), 609]
"""In the last, a multicast loses a receiver and outlasts the run."""
BITS = re.compile(r"goodput|service_rate.*|(prefetch|backhaul|downlink|uplink|peer)\.bits")
DESCRIPTIVE = re.compile(r"(theory|placement|lifetime)\..*")
"""Results that are there or not by how a scenario is written."""


# Each change edits a scenario. It returns False where it would not be inert.


def idle_station(scenario):
    stations, planner = scenario["base_station"], scenario["modules"].get("planner", {})
    if not stations or "links" in stations or scenario["channel"].get("busy_stations"):
        return False
    idle = {"positions": [["1 m", "0 m"]], "range": "0 m", "cache": {"capacity": "0 bit"}}
    stations.setdefault("tiers", {})["idle"] = idle
    return planner.get("nodes") != "stations"


def group_that_overrides_nothing(scenario):
    devices = scenario["devices"]
    alone = not devices["groups"] and scenario["requests"]["type"] != "tastes"
    repeated = {key: copy.deepcopy(devices[key]) for key in ("cache", "strategy", "responder")}
    devices["groups"] = {"twin": {"share": 0.5} | repeated}
    return alone


def powers_that_a_group_sets(scenario):
    devices = scenario["devices"]
    if not group_that_overrides_nothing(scenario):
        return False
    others = {"transmit": "3 W", "receive": "2 W", "local": "1 W"}
    usual = {"transmit": "80 mW", "receive": "16 mW", "local": "40 mW"}
    devices["groups"]["twin"] |= {"share": 1, "power": usual | devices["power"]}
    devices["power"] = devices["power"] | others
    return True


def tier_that_overrides_nothing(scenario):
    # A device prefers an earlier tier, so this is inert only where the cells do not overlap.
    stations = scenario["base_station"]
    if (
        not stations
        or len(stations["positions"]) < 2
        or stations.keys() & {"tiers", "links", "frequencies"}
    ):
        return False
    twin = copy.deepcopy(stations) | {"positions": [stations["positions"].pop()]}
    stations["tiers"] = {"twin": twin}
    return stations["range"] == "40 m"


def one_more_bit(scenario):
    cache = scenario["devices"]["cache"]
    bits = int(cache["capacity"].removesuffix(" bit"))
    if not group_that_overrides_nothing(scenario):
        return False
    scenario["devices"]["groups"]["twin"]["cache"]["capacity"] = f"{bits + 1} bit"
    return True


class Idle(Controller):
    def act(self, network):
        pass


def controller_that_does_nothing(scenario):
    scenario["modules"]["idle"] = Idle(interval=1.0)
    return True


def battery_that_never_empties(scenario):
    modules = scenario["devices"]["modules"]
    had_none = not modules
    modules["battery"] = {"type": "battery", "capacity": "1 GJ"}
    return had_none


def asks_as_lossy_as_the_rest(scenario):
    control = scenario["channel"]["control"]
    control["ask_loss"] = control.get("loss", 0)
    return scenario["devices"]["discovery"] == "announced"


def speed_zero(scenario):
    stood = scenario["mobility"] is None
    scenario["mobility"] = {"type": "random_waypoint", "speed": "0 m/s"}
    return stood


def events_that_change_nothing(scenario):
    devices = scenario["devices"]
    same = {"devices.willingness": devices["willingness"], "channel.control.header_size": "128 bit"}
    scenario["events"] = [
        {"at": "7 s", "set": same, "join": "device[*]"},
        {
            "at": "8 s",
            "set": {"devices.cache.capacity": {"choice": [devices["cache"]["capacity"]]}},
        },
    ]
    return True


def distribution_of_one_value(scenario):
    devices = scenario["devices"]
    devices["cache"]["capacity"] = {"choice": [devices["cache"]["capacity"]]}
    devices["power"] |= {"transmit": {"uniform": ["80 mW", "80 mW"]}}
    return True


def twice_the_sizes_and_rates(scenario):
    def doubled(value):
        if isinstance(value, dict):
            return {key: doubled(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(doubled, value))
        number, _, unit = str(value).partition(" ")
        factor = {"bit": 2, "Mbit": 2, "Mbit/s": 2, "MHz": 2, "W/Hz": 0.5, "nJ/bit": 0.5}.get(unit)
        return f"{float(number) * factor!r} {unit}" if factor else value

    scenario.update(doubled(scenario))
    return "'opt'" not in str(scenario)  # It rounds sizes to a step of its own.


CHANGES = [
    idle_station,
    group_that_overrides_nothing,
    tier_that_overrides_nothing,
    one_more_bit,
    controller_that_does_nothing,
    battery_that_never_empties,
    speed_zero,
    events_that_change_nothing,
    distribution_of_one_value,
    twice_the_sizes_and_rates,
    asks_as_lossy_as_the_rest,
    powers_that_a_group_sets,
]


def results(scenario):
    """Run it, with a twin drawing what the section that it is a twin of would have drawn.

    That turns "the same in distribution" into "the same".
    """

    def stream(simulation, name):
        if name.startswith("planning."):
            return random_stream(simulation._seed, 0, "planning")
        return plain(simulation, name.removesuffix(".tiers.twin"))

    def factors(*arguments):  # So coarse that twice a size is exactly twice its whole bits.
        return np.ceil(exact(*arguments) * 64) / 64

    plain, exact = Simulation.stream, Sized.size_factors
    with (
        mock.patch.object(Simulation, "stream", stream),
        mock.patch.object(Sized, "size_factors", factors),
    ):
        found = d2dsim.start(scenario).finish()
    return {name: value for name, value in found.items() if not DESCRIPTIVE.fullmatch(name)}


def check_inert(scenario, changes):
    before = results(scenario)
    for change in changes:
        if change(changed := copy.deepcopy(scenario)):
            after = results(changed)
            if change is twice_the_sizes_and_rates:
                after |= {n: value / 2 for n, value in after.items() if BITS.fullmatch(n)}
                after["energy_per_bit"] = after["energy_per_bit"] and after["energy_per_bit"] * 2
            same = {n: v and pytest.approx(v, rel=1e-9, abs=1e-15) for n, v in before.items()}
            assert after == same, change.__name__


def check_physics(scenario):
    # All that happens is then measured: no periodic event falls on the last instant.
    edges = {"warmup": 0, "duration": "19.99 s", "overtime": 0, "metrics": ["time_series"]}
    live = d2dsim.start(scenario | edges)
    network, carried, held = live.network, Counter(), {}
    settings, nodes = network.settings, [*network.devices, *network.stations]
    links = settings.base_station and settings.base_station.links

    def on_request(request):
        holders = [node for node in nodes if request.unit in node.cache.view]
        held[request] = {"local"} if network.devices[request.device] in holders else set()
        held[request] |= {"base_station", "peer"} if set(holders) & {*network.stations} else set()

    def on_delivery(delivery):
        if delivery.mode in ("local", "base_station", "peer") and not delivery.shared:
            assert delivery.mode in held[delivery.request], "a hit with no copy"
        assert 0 <= delivery.fetched <= delivery.ended == pytest.approx(live.now)

    def on_carried(signal):
        carried[signal.link, signal.station] += signal.bits
        wire = {"source": settings.source, "peer": links}.get(signal.link)
        if wire and wire.queue:
            wires = 1 if signal.link == "source" else len(network.stations) - 1
            assert carried[signal.link, signal.station] <= wires * wire.rate * live.now * (1 + 1e-9)
        assert all(sum(unit.size for unit in node.units) <= node.capacity for node in nodes)

    for node in nodes:  # An alarm makes it follow its transfers under way.
        node.when_spent(1e9, lambda: None, under_way=True)
    for kind, listener in {
        UnitRequest: on_request,
        Delivery: on_delivery,
        Carried: on_carried,
    }.items():
        live.simulation.subscribe(kind, listener)
    live.run_until(19.99)
    fetched = live.metrics()["backhaul.bits"]
    found = live.finish()

    def total(prefix):
        return sum(value for name, value in found.items() if name.startswith(prefix))

    # A read of the own cache is booked when it begins, and counted when it ends.
    reading = found["in_flight"] * 0.04 * 4e6 / 5e8
    assert sum(node.energy for node in nodes) == pytest.approx(
        found["energy.total"], abs=reading + 1e-9
    )
    assert not any(node.unbooked for node in nodes), "a transfer that outlasted the run was free"
    assert total("energy.") == pytest.approx(2 * found["energy.total"])
    series = live.tables()["series"]
    assert 19.99 * series["power"][0] == pytest.approx(found["energy.total"])
    assert 19.99 * series.get("backhaul", [0])[0] == pytest.approx(fetched)
    if found["requests.wanted_units"]:
        hits = found["hit_ratio.edge"] + found["hit_ratio.station"]
        assert found["hit_ratio.total"] == pytest.approx(hits)
    assert found["requests.units"] == total("served.") + total("failed.") + found["in_flight"]
    for mode in MODES if network.stations else ():
        assert total(f"energy_split.{mode}.") == pytest.approx(found[f"energy.{mode}"])
    assert found["offloading"] is None or found["offloading"] <= 1
    for recorded, standard in {"wait.mean": "latency.mean", "hits.mean": "hit_ratio.local"}.items():
        assert recorded not in found or found[recorded] == pytest.approx(found[standard])


def check_ending(scenario):
    """Given time, every request has an outcome: none waits for another in a circle."""
    # With no threshold, a link may have so low a rate that no time is enough.
    floor = {"channel.min_sinr": "5 dB"} if scenario["channel"]["type"] == "radio" else {}
    found = d2dsim.start(scenario | {"overtime": "3000 s"}, set=floor).finish()
    assert found["in_flight"] == found["prefetch.in_flight"] == 0


def checks(seed, changes, variants=slice(None)):
    scenario = drawing.scenario(seed)
    yield lambda: check_inert(scenario, changes)
    peopled = d2dsim.start(scenario).network.devices  # An event cannot name what is not there.
    for each in [scenario, drawing.scripted(scenario, seed) if peopled else scenario][variants]:
        yield functools.partial(check_physics, each)
        yield functools.partial(check_ending, each)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_drawn_scenario(seed):
    for check in checks(seed, CHANGES[seed % 3 :: 3], slice(seed % 2, None, 2)):
        check()


def test_every_plugin_that_needs_no_file_is_drawn():
    for base in drawing.KINDS:
        left_out = set(drawing.REGISTRY.classes(base)) - set(drawing.usable(base))
        assert left_out <= {
            "belady",
            "trace",
            "contacts",
            "graphs",
            "graph",
            "graphml",
            "positions",
            "listed",
            "table",
            "probabilities",
            "subfiles",
        }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for seed in range(*map(int, sys.argv[1:])):
        for check in checks(seed, CHANGES):
            try:
                check()
            except Exception as error:
                place = traceback.extract_tb(error.__traceback__)[-1]
                print(f"seed {seed}: {place.line} {error!r}"[:300], flush=True)
