"""A live run, and what nodes can be told to do, on paper. A hop takes 1 s and 0.096 J."""

import pytest

import d2dsim
from d2dsim import InputError, Module, PluginError, RunError
from d2dsim.modules import (
    CacheChanged,
    Controller,
    Delivery,
    Eviction,
    Request,
    Signaled,
    UnitRequest,
)
from support import SMALL, line_of_devices, metrics, records, run

HOP = 0.096
STATION = {"base_station": {}, "source": {"rate": "0.5 Mbit/s"}}


def start(caches, script=(), **sections):
    live = d2dsim.start(line_of_devices(caches, script, **sections))
    return live, live.network.devices, live.network.catalog.unit


def contents(node):
    return [unit.content for unit in node.units]


def test_stepping_and_looking_change_nothing():
    scenario = SMALL | {"warmup": "10 s", "metrics": ["per_device", "time_series", "view_accuracy"]}
    changes = {"devices.cache.policy": "coopd", "repeat": 2}
    live = d2dsim.start(scenario, set=changes, replication=1)
    assert live.metrics() == {}
    live.run_until("0.5 min")
    assert live.now == 30
    while eviction := live.run_until(Eviction):
        assert eviction.incoming in live.network.devices[eviction.device].units
        assert live.metrics()["goodput"] > 0
    assert live.now == 60
    live.run_until(1000)
    expected = run(scenario, set=changes).runs[1]
    assert live.finish() == live.finish() == live.metrics() == expected.metrics
    assert live.tables() == expected.tables
    with pytest.raises(RunError, match="has finished"):
        live.run_until(70)


def test_a_loop_over_signals_misses_none():
    scenario = SMALL | {"devices": {"cache": {"policy": "coopd"}}}
    live, seen = d2dsim.start(scenario), []
    while signal := live.run_until((Signaled, CacheChanged, Eviction)):
        seen.append(type(signal))
    found = live.finish()
    assert seen.count(Signaled) == found["signaling.broadcasts"] + found["signaling.lockdowns"]
    assert seen.count(CacheChanged) == found["signaling.broadcasts"] - 25


def test_a_rate_so_far_divides_by_the_time_so_far():
    live, _, _ = start([[1], []], [[12, 1, 1]], warmup="10 s")
    live.run_until(20)
    assert live.metrics()["goodput"] == 1e6 / 10


def test_what_a_live_run_cannot_do_is_said():
    with pytest.raises(InputError, match=r"sweeps devices.cache.policy, catalog.enhancement_s"):
        d2dsim.start("cooperative")
    with pytest.raises(InputError, match="only a study can find one"):
        d2dsim.start(SMALL | {"warmup": "auto"})
    with pytest.raises(InputError, match="replication"):
        d2dsim.start(SMALL, replication=-1)
    live = d2dsim.start(SMALL)
    live.run_until(5)
    for until in (4, None, float("nan"), "soon"):
        with pytest.raises(InputError):
            live.run_until(until)
    live.simulation.set_timer(1, lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        live.run_until(10)
    with pytest.raises(RunError, match="cut short"):
        live.finish()


def test_a_notebook_gets_a_map_and_a_summary():
    live = d2dsim.start(SMALL | STATION | {"description": "<b>mine"})
    live.run_until(20)
    page = live._repr_html_()
    assert "&lt;b&gt;mine: at 20 s of 60 s" in page
    assert "data:image/png" in page
    assert "hit_ratio.edge" in page
    assert "<img" not in d2dsim.start("queue")._repr_html_()


@pytest.mark.parametrize("discovery", ["exact", "announced"])
def test_a_prefetch_is_no_viewing_and_its_use_is_counted(discovery):
    devices = {"discovery": discovery}
    live, nodes, unit = start(
        [[], [1, 2]], [[10, 0, 1], [20, 0, 1]], policy="static", devices=devices
    )
    live.run_until(1)
    for content in (1, 1, 2, 3):
        nodes[0].prefetch(unit(content))
    live.run_until(2)
    assert contents(nodes[0]) == [1, 2]
    nodes[0].prefetch(unit(2))
    found = live.finish()
    assert (found["prefetch.units"], found["prefetch.bits"], found["prefetch.used"]) == (
        2,
        2e6,
        0.5,
    )
    assert found["prefetch.failed"] == found["prefetch.failed.unavailable"] == 1
    assert found["energy.prefetch"] == pytest.approx(2 * HOP)
    assert found["energy.total"] == pytest.approx(2 * HOP + 2 * 0.04 * 0.002)
    assert (found["requests.units"], found["served.d2d"], found["goodput"]) == (2, 0, 2e6 / 100)


def test_a_push_is_paid_by_both_ends_and_may_serve_a_third():
    live, nodes, unit = start([[1], [], [], []], [[10, 2, 1]], spacing=100, policy="static")
    nodes[0].push(unit(1), 1)
    nodes[0].push(unit(1), nodes[3])
    live.run_until(5)
    assert [contents(node) for node in nodes] == [[1], [1], [], []]
    assert [node.energy for node in nodes] == pytest.approx([0.08, 0.016, 0, 0])
    found = live.finish()
    assert (found["prefetch.failed.out_of_range"], found["prefetch.used"]) == (1, 1)


def test_a_station_prefetches_from_the_source_and_pushes():
    live, nodes, unit = start([[], []], [[10, 1, 5]], spacing=500, **STATION)
    (station,) = live.network.stations
    station.place([unit(4), unit(5)])
    live.run_until(2)
    assert contents(station) == [4]
    station.push(unit(4), 0)
    found = live.finish()
    assert (contents(station), contents(nodes[0])) == ([4, 5], [4])
    assert found["energy.prefetch"] == pytest.approx(2 * 2 * 1.2 + 6)
    assert (found["served.base_station"], found["prefetch.used"]) == (1, 1 / 3)
    assert station.energy == pytest.approx(2 * 2 * 1.2 + 2 * 6)


def test_place_drops_at_once_and_fetches_in_turn():
    live, nodes, unit = start([[1, 2, 3], [4, 5, 6]], slots=3, policy="static")
    nodes[0].place([unit(5), unit(2), unit(4)])
    for time, held in [(0, [2]), (1, [2, 5]), (2, [2, 5, 4])]:
        live.run_until(time)
        assert contents(nodes[0]) == held
    nodes[0].drop(unit(5))
    nodes[0].place([unit(2), unit(4), unit(6)])
    live.run_until(2.5)
    nodes[0].place([unit(2), unit(4), unit(5)])  # Unit 6 is on its way, and no longer wanted.
    live.run_until(10)
    assert contents(nodes[0]) == [2, 4, 5]


def test_neighbours_hear_of_a_drop():
    live, nodes, unit = start([[1, 2], [3]], policy="coopd")
    nodes[0].drop(unit(1))
    live.run_until(0)
    assert nodes[1].cache.view.neighbours.units(0) == (unit(2),)


def test_at_a_device_that_is_away_actions_fail_and_it_comes_back_as_it_was():
    live, nodes, unit = start([[1], [2]], [[5, 0, 1], [15, 1, 1]])
    nodes[0].leave()
    live.run_until(1)
    nodes[0].prefetch(unit(2))
    nodes[0].place([unit(2)])
    nodes[0].push(unit(1), 1)
    nodes[1].push(unit(2), 0)
    with pytest.raises(PluginError, match="while away"):
        nodes[0].drop(unit(1))
    live.run_until(10)
    nodes[0].join()
    found = live.finish()
    assert found["prefetch.failed"] == found["prefetch.failed.out_of_range"] == 3
    assert (found["requests.viewings"], found["served.d2d"]) == (1, 1)


def test_only_prefetches_of_the_measured_time_count():
    live, nodes, unit = start([[], [1, 2]], warmup="10 s")
    for time, content in [(9.5, 1), (99.5, 2)]:
        live.run_until(time)
        nodes[0].prefetch(unit(content))
    assert live.finish()["energy.prefetch"] == pytest.approx(HOP)


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda node, unit: node.drop(unit(2)), "not among its `units`"),
        (lambda node, unit: node.push(unit(2), 1), "not among its `units`"),
        (lambda node, unit: node.push(unit(1), 0), "to itself"),
        (lambda node, unit: node.push(unit(1), -1), "not one of the devices 0 to 1"),
        (lambda node, unit: node.prefetch(2), "no unit of this run"),
        (lambda node, unit: node.prefetch(start([[1]])[2](2)), "no unit of this run"),
        (lambda node, unit: node.place(map(unit, [1, 2, 3])), "cannot place 3,000,000 bits"),
        (lambda node, unit: node.place(unit(1)), "give a list"),
        (lambda node, unit: unit(1, 0, 1), "there is no unit 1.0.1"),
    ],
)
def test_a_bad_action_is_refused_and_the_run_goes_on(act, words):
    live, nodes, unit = start([[1], [2]])
    with pytest.raises(PluginError, match=words):
        act(nodes[0], unit)
    assert live.finish()["prefetch.units"] == 0


def test_a_controller_wakes_on_time_and_its_actions_are_traced(cli, folder):
    class Swap(Controller):
        def initialize(self):
            self.contents = iter([2, 3])

        def act(self, network):
            network.devices[0].place([network.catalog.unit(next(self.contents))])

    modules = {"swap": Swap(interval=40.0)}
    (result,) = run(line_of_devices([[1], [2, 3]], [], modules=modules), out="o", trace=True).runs
    arrived = [(r["time"], r["type"]) for r in records(result) if r["event"] == "deliver"]
    assert arrived == [(40, "Place"), (41, "Prefetched"), (80, "Place"), (81, "Prefetched")]
    assert "it was told to" in cli("trace", "o", "--device", 0, "--why", "1.0.0").stdout


@pytest.mark.parametrize(
    ("to", "message", "words"),
    [
        ("device[0]", lambda u: UnitRequest(0, 0, -1, u), "none of its viewings asked for"),
        ("device[1]", lambda u: UnitRequest(0, 1, 1, u), "none of its viewings asked for"),
        ("device[0]", lambda u: Delivery(UnitRequest(0, 0, 1, u), "d2d", 1, 0, 0), "prefetch"),
        ("device[0]", lambda u: Request(0, 1, 1), "was sent a Request of device 1"),
        ("base_station[0]", lambda u: UnitRequest(0, 0, 1, u), "no handler for UnitRequest"),
        ("channel", lambda u: UnitRequest(0, 0, 1, u), "no handler for UnitRequest"),
    ],
)
def test_a_message_that_a_plugin_should_not_send_gets_a_clear_error(to, message, words):
    class Forger(Module):
        def initialize(self):
            self.send(message(self.simulation.network.catalog.unit(1)))

    links = {"modules": {"forger": Forger}, "connections": [{"from": "forger", "to": to}]}
    with pytest.raises(RunError, match=words):
        metrics(line_of_devices([[1], []], [], **STATION, **links))
