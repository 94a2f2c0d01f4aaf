"""How the network follows devices that move, join and leave: on paper and by brute force."""

import itertools
import math

import attrs
import numpy as np
import pytest

from d2dsim import Metric, RunError, handles
from d2dsim.modules import Delivery, Layout, Mobility, Snapshot
from d2dsim.plugins.channels.radio import Radio
from d2dsim.plugins.topologies.grid import Grid
from support import allowing, line_of_devices, metrics, records, run

AWAY = None


@attrs.define
class Moves(Mobility):
    """Devices on the x axis. Each step is a time and then each device's x, or AWAY."""

    steps: tuple[tuple[float | None, ...], ...] = ()

    def snapshots(self, positions, region, random):
        for time, *places in self.steps:
            present = np.array([x is not AWAY for x in places])
            yield Snapshot(time, np.array([[x or 0.0, 0.0] for x in places]), present)


def rate_at(distance, power=0.08, exponent=3, interference=0.0):
    """The radio channel's Shannon rate with its defaults."""
    return 2e6 * math.log2(
        1 + received(distance, power, exponent) / (2e6 * 10**-18.8 + interference)
    )


def received(distance, power=0.08, exponent=3):
    return power * (299_792_458 / (4 * math.pi * 7e8)) ** 2 * max(distance, 1) ** -exponent


def fetch(steps, script=((1, 0, 7),), caches=((), (7,)), **sections):
    """By default device 0 asks at 1 s for a file that device 1 holds, which takes 1 s."""
    return line_of_devices(caches, script, mobility=Moves(steps), **sections)


@pytest.mark.parametrize("parting", [[0, 121], [0, AWAY], [AWAY, 50], [AWAY, AWAY]])
def test_a_transfer_whose_ends_part_fails_and_has_cost_its_energy(parting):
    result = metrics(fetch([[0, 0, 50], [1.25, *parting]]))

    assert (result["failed.out_of_range"], result["served.d2d"], result["in_flight"]) == (1, 0, 0)
    assert result["energy.total"] == pytest.approx(0.25 * (0.08 + 0.016))


def test_a_transfer_survives_a_move_to_the_very_edge_of_the_range():
    result = metrics(fetch([[0, 0, 50], [1.25, 0, 120]]))

    assert (result["served.d2d"], result["latency.mean"]) == (1, 1)


def test_a_holder_serves_only_while_it_is_present_and_in_range():
    steps = [[0, 0, 500], [10, 0, 50], [20, 0, AWAY], [30, 0, 50]]
    script = [[5, 0, 1], [15, 0, 2], [25, 0, 3], [35, 0, 4]]
    result = metrics(fetch(steps, script, [[], [1, 2, 3, 4]], slots=4))

    assert (result["served.d2d"], result["failed.unavailable"]) == (2, 2)


def test_an_absent_device_asks_for_nothing_and_returns_with_its_cache():
    steps = [[0, AWAY, AWAY], [10, 0, 50]]
    result = metrics(fetch(steps, [[5, 1, 7], [15, 1, 7]]))

    assert (result["requests.viewings"], result["served.local"]) == (1, 1)


def test_a_link_is_rated_again_at_its_new_length():
    result = metrics(fetch([[0, 0, 50], [1.02, 0, 100]], channel={"type": "radio"}))

    left = 1e6 - 0.02 * rate_at(50)
    assert result["latency.mean"] == pytest.approx(0.02 + left / rate_at(100))


def test_the_next_request_after_a_move_goes_to_the_station_now_nearest():
    stations = {"positions": [["-100 m", "0 m"], ["100 m", "0 m"]]}
    script = [[1, 0, 7], [5, 0, 7], [15, 0, 7], [25, 0, 7]]
    steps = [[0, -90], [10, 90], [20, -90]]
    result = metrics(fetch(steps, script, [[]], slots=0, base_station=stations, source={}))

    # Each station fetches the file once.
    assert (result["served.source"], result["served.base_station"]) == (2, 2)


def test_a_downlink_under_way_stays_with_its_station():
    stations = {"positions": [["-100 m", "0 m"], ["100 m", "0 m"]]}
    sections = {"base_station": stations, "source": {}, "channel": {"type": "radio"}}
    result = metrics(fetch([[0, -50], [1.11, 50]], caches=[[]], **sections))

    # The source takes 0.1 s. Then 0.01 s at 50 m from the first station, and the rest at 150 m.
    left = 1e6 - 0.01 * rate_at(50, 6, 4.2)
    assert result["latency.mean"] == pytest.approx(0.11 + left / rate_at(150, 6, 4.2))


@pytest.mark.parametrize(("leaves", "downlink"), [(1.05, 0), (1.6, 0.5)])
def test_a_device_that_leaves_the_base_station_waiting_costs_what_was_spent(leaves, downlink):
    result = metrics(fetch([[0, 0], [leaves, AWAY]], caches=[[]], base_station={}, source={}))

    assert result["failed.out_of_range"] == result["requests.units"] == 1
    assert result["energy.total"] == pytest.approx(0.1 * 1.2 + downlink * 6)


def test_devices_that_meet_announce_their_caches(folder):
    steps = [[0, 0, 500, 1000], [10, 0, 100, 1000], [20, 0, 110, 1000], [30, 0, 900, 1000]]
    scenario = fetch(steps, [], [[1], [2], [3]], devices={"signaling": "broadcast"})
    (result,) = run(scenario, out=folder, trace=True).runs

    sent = [r for r in records(result) if (r["type"], r["event"]) == ("CacheState", "send")]
    assert [(r["time"], r["source"], r["targets"]) for r in sent if r["time"]] == [
        (10, 0, [1]),
        (10, 1, [0]),
        (30, 1, [2]),
        (30, 2, [1]),
    ]


@attrs.define
class Wired(Grid):
    def layout(self, random):
        return Layout(super().layout(random).positions, [(0, 1)])


def test_any_topology_with_fixed_edges_refuses_to_move():
    scenario = fetch([[5, 0, 50]]) | {"topology": Wired(rows=1, columns=2)}
    with pytest.raises(RunError, match="devices cannot move"):
        run(scenario)


def crowd(wrap, **sections):
    walking = {"type": "random_waypoint", "speed": "15 m/s", "pause": "2 s"}
    return {
        "duration": "30 s",
        "topology": {"type": "fixed", "count": 40, "side": "400 m", "wrap": wrap},
        "mobility": {"type": "churn", "present": "20 s", "absent": "5 s", "movement": walking},
        "catalog": {"contents": 10, "layers": ["8 Mbit", "4 Mbit"]},
        "requests": {"rate": "5 /s"},
        "devices": {"cache": {"capacity": "24 Mbit"}},
        "base_station": {"positions": [["-150 m", "0 m"], ["100 m", "50 m"]]},
        "source": {},
        **sections,
    }


def apart(a, b, wrap):
    shifts = itertools.product((-400, 0, 400), repeat=2) if wrap else [(0, 0)]
    return min(abs(a - b + complex(*shift)) for shift in shifts)


@attrs.define
class Audit(Metric):
    """Between updates, compares the graph and every neighbour table with all pairs."""

    def start(self):
        self.pairs = 0
        for second in range(0, 30, 3):
            self.run.simulation.set_timer(second + 0.5, self.audit)

    def audit(self):
        graph, devices = self.run.network.proximity, self.run.network.devices
        wrap = graph.region.wrap
        for device, here in enumerate(graph.points):
            others = [o for o in range(len(graph)) if o != device and graph.present[o]]
            pairs = sorted((apart(here, graph.points[o], wrap), o) for o in others)
            near = {o: d for d, o in pairs if d <= 120 and graph.present[device]}
            table = devices[device].cache.view.neighbours
            assert list(graph.near(device)) == list(table) == list(near)
            assert set(graph.graph[device]) == set(near)
            for other, distance in near.items():
                assert table.distance(other) == pytest.approx(distance)
                assert set(table.units(other)) == set(devices[other].cache.view)
            reach = [apart(here, station, wrap) for station in graph.stations]
            assert graph.cells[device] == np.argmin(reach)
            self.pairs += len(near)

    def results(self):
        return {"audited": self.pairs}


@pytest.mark.parametrize(("wrap", "deltas"), [(False, True), (True, False)])
def test_the_graph_and_the_neighbour_tables_match_all_pairs(wrap, deltas):
    cache = {"capacity": "24 Mbit", "policy": "coopd"}
    devices = {"cache": cache, "signaling": {"type": "lockdown", "deltas": deltas}}
    result = metrics(crowd(wrap, devices=devices, metrics=[Audit]))

    assert result["audited"] > 1000
    assert result["failed.out_of_range"] > 0
    outcomes = [n for name, n in result.items() if name.startswith(("served.", "failed."))]
    assert sum(outcomes) + result["in_flight"] == result["requests.units"]


HISTORY = []
"""After each change of the air: the time, and each link's ends and frequency by its request."""


@attrs.define
class WatchedRadio(Radio):
    def medium(self, graph, settings):
        spectrum, clock = super().medium(graph, settings), []

        def watched(method):
            def call(*transfers):
                result = method(*transfers)
                clock.extend(transfer._clock for transfer in transfers)
                links = {
                    t.request: (
                        graph.stations[t.station] if t.sender is None else graph.points[t.sender],
                        graph.points[t.receiver],
                        (6, 4.2) if t.sender is None else (0.08, 3),
                        link.claim.frequency,
                    )
                    for t, (link,) in spectrum._links.items()
                }
                HISTORY.append((clock[0].now if clock else 0, links))
                return result

            return call

        for name in ("open", "close", "moved"):
            setattr(spectrum, name, watched(getattr(spectrum, name)))
        return spectrum


@attrs.define
class Sent(Metric):
    """Integrates each delivered unit's Shannon rate over the history of the air."""

    cutoff: float = 1e9

    def start(self):
        HISTORY.clear()
        self.delivered = []

    @handles(Delivery)
    def on_delivery(self, delivery):
        if delivery.mode != "local":
            self.delivered.append(delivery.request)

    def results(self):
        bits, wrap = dict.fromkeys(self.delivered, 0.0), self.run.network.proximity.region.wrap
        for (start, links), (stop, _) in itertools.pairwise(HISTORY):
            for request in links.keys() & bits.keys():
                origin, here, emitter, frequency = links[request]
                heard = sum(
                    received(apart(there, here, wrap), *kind)
                    for other, (there, _, kind, its) in links.items()
                    if other != request and its is frequency
                    if apart(there, here, wrap) <= self.cutoff
                )
                bits[request] += (stop - start) * rate_at(
                    apart(origin, here, wrap), *emitter, heard
                )
        errors = [abs(sent / request.unit.size - 1) for request, sent in bits.items()]
        return {"checked": len(errors), "worst": max(errors)}


@pytest.mark.parametrize(("wrap", "cutoff"), [(False, 1e9), (False, 90), (True, 70)])
@allowing("changed during a run")
def test_every_delivered_unit_got_exactly_its_bits_under_moving_interference(wrap, cutoff):
    channel = WatchedRadio(range=60, frequencies=2, interference_range=cutoff, control={})
    result = metrics(crowd(wrap, channel=channel, metrics=[Sent(cutoff)]))

    assert result["checked"] > 50
    assert result["worst"] < 1e-9
