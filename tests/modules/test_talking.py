"""Messages between any nodes, linked stations, and the age of a copy, all on paper."""

import math

import attrs
import pytest
from pytest import approx

import d2dsim
from d2dsim import InputError, PluginError, handles
from d2dsim.modules import (
    CacheChanged,
    ControlMessage,
    Delivery,
    DeviceModule,
    NodeModule,
    Strategy,
)
from support import Given, line_of_devices, metrics

WEST, EAST = "base_station[0]", "base_station[1]"
LINKS = {"rate": "2 Mbit/s", "delay": "0.25 s", "energy": "1 uJ/bit"}


@attrs.frozen
class Hello(ControlMessage):
    pass


class Ear(NodeModule):
    @handles(Hello)
    def hear(self, hello):
        heard = self.simulation.network.shared.setdefault("heard", [])
        heard.append((self.now, hello.sender, self.node.address))


def cells(script=(), west=(), east=(), caches=((), (), (), ()), **stations):
    """Devices 0 and 1 are in the western cell, and 2 and 3 in the eastern."""
    section = {
        "positions": [["-100 m", "0 m"], ["100 m", "0 m"]],
        "range": "60 m",
        "cache": {"placement": Given((west, east))},
        "links": LINKS,
    }
    sections = {"base_station": section | stations, "source": {"rate": "1 Mbit/s"}}
    return line_of_devices(caches, script, spacing=100, **sections)


def talking(**control):
    changes = {"devices.modules.ear": Ear, "base_station.modules.ear": Ear}
    return d2dsim.start(cells(), set=changes | {"channel.control": control})


@pytest.mark.parametrize(
    ("sender", "to", "reached", "lost"),
    [
        (1, 2, [2], 0),
        (1, [WEST, EAST, 3], [WEST], 2),
        (1, None, [0, 2, WEST], 0),
        (WEST, None, [0, 1, EAST], 0),
        (WEST, [EAST, 1, 2], [EAST, 1], 1),
    ],
)
def test_a_message_reaches_the_nodes_in_range(sender, to, reached, lost):
    live = talking(delay="2 s", transmit_energy="1 mJ/bit", receive_energy="0.1 mJ/bit")
    node = live.network.node(sender)
    node.transmit(Hello(node.address), to)
    found = live.finish()
    assert live.network.shared["heard"] == [(2, sender, each) for each in reached]
    assert (found["signaling.lost"], node.energy) == (lost, approx(0.128))
    assert found["energy.total"] == approx(0.128 + 0.0128 * len(reached))
    assert [live.network.node(each).energy for each in reached] == approx([0.0128] * len(reached))


def test_a_station_that_is_away_neither_hears_nor_speaks():
    live = talking()
    west, east = live.network.stations
    west.leave()
    live.run_until(1)
    west.transmit(Hello(WEST))
    east.transmit(Hello(EAST), west)
    found = live.finish()
    assert (found["signaling.messages.hello"], found["signaling.lost"]) == (1, 1)
    assert "heard" not in live.network.shared


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda node: node.transmit(Hello(0), 9), "cannot transmit to 9: it is not one of"),
        (lambda node: node.transmit(Hello(0), ["base_station[2]"]), r"to 'base_station\[2\]'"),
        (lambda node: node.transmit(Hello(0), -1), "cannot transmit to -1"),
        (lambda node: node.transmit(Hello(0), 0), "to itself"),
        (lambda node: node.transmit(Hello(0), WEST), r"base_station\[0\] .* no handler for Hello"),
        (lambda node: node.transmit(Hello(0)), "no node has a handler"),
        (lambda node: node.transmit("hello"), "not a ControlMessage"),
        (lambda node: node.spend(-1, "compute"), "0 or more"),
        (lambda node: node.spend(math.nan, "compute"), "0 or more"),
        (lambda node: node.spend(1, "d2d"), "cannot spend on 'd2d'"),
        (lambda node: node.spend(1, "a.b"), "cannot spend on 'a.b'"),
    ],
)
def test_a_bad_call_is_refused_and_costs_nothing(act, words):
    live = d2dsim.start(cells(), set={"channel.control.transmit_energy": "1 J/bit"})
    with pytest.raises(PluginError, match=words):
        act(live.network.devices[0])
    assert live.finish()["energy.total"] == 0


def test_spending_reaches_the_totals_the_series_the_device_and_its_battery():
    battery = {"devices.modules.battery": {"type": "battery", "capacity": "1 J"}}
    live = d2dsim.start(cells() | {"metrics": ["time_series", "per_device"]}, set=battery)
    live.run_until(40)
    live.network.devices[1].spend(1.5, "compute")
    live.network.stations[0].spend(3, "compute")
    found = live.finish()
    assert (found["energy.compute"], found["energy.total"], found["lifetime.first"]) == (
        4.5,
        4.5,
        40,
    )
    assert live.tables()["series"]["power"] == [0, 4.5 / 30, 0, 0]
    assert live.tables()["devices"]["spent"] == [0, 1.5, 0, 0]


def test_a_linked_station_comes_before_the_source():
    live = d2dsim.start(cells([[1, 0, 7], [10, 0, 8]], east=[7]))
    found = live.finish()
    assert (found["served.peer"], found["served.source"], found["hit_ratio.station"]) == (1, 1, 0.5)
    assert found["latency.mean"] == ((0.25 + 0.5 + 1) + 2) / 2
    assert (found["energy.peer"], found["peer.bits"], found["backhaul.bits"]) == (1 + 6, 1e6, 1e6)
    assert [station.energy for station in live.network.stations] == approx([12 + 1.2, 1])


@pytest.mark.parametrize(
    ("links", "served"),
    [(None, 0), ({}, 1), ({"range": "199 m"}, 0), ({"edges": [[1, 0]]}, 1), ({"edges": []}, 0)],
)
def test_which_stations_are_linked(links, served):
    assert metrics(cells([[1, 0, 7]], east=[7], links=links))["served.peer"] == served


def test_a_hierarchy_is_a_scenario():
    parent = {"parent": {"positions": [["0 m", "500 m"]], "range": "0 m"}}
    links = LINKS | {"edges": [[0, 2], [1, 2]]}
    live = d2dsim.start(cells([[1, 0, 7], [10, 3, 7], [20, 1, 7]], tiers=parent, links=links))
    modes = []
    live.simulation.subscribe(Delivery, lambda delivery: modes.append((live.now, delivery.mode)))
    found = live.finish()
    assert modes == [(3.75, "source"), (11.75, "peer"), (21, "d2d")]
    assert (found["energy.source"], found["backhaul.bits"]) == (approx(1.2 + 1 + 6), 1e6)


@pytest.mark.parametrize("script", [[[1, 0, 7]], [[1, 0, 7], [1, 3, 7]]])
def test_stations_that_ask_each_other_do_not_wait_for_ever(script):
    class AskAnyway(Strategy):
        def sources(self, miss):
            yield from miss.node.peers

    found = metrics(cells(script, strategy=AskAnyway))
    assert (found["served.source"], found["backhaul.bits"]) == (len(script), 1e6)


def test_a_station_relays_between_devices_and_for_another_station():
    class Roundabout(Strategy):
        def sources(self, miss):
            west, east = miss.network.stations
            yield (3, east, west) if miss.unit.content == 1 else (east, west)

    scenario = cells([[1, 0, 1], [10, 0, 7]], east=[7], caches=[[], [], [], [1]])
    live = d2dsim.start(scenario, set={"devices.strategy": Roundabout})
    found = live.finish()
    assert (found["served.d2d"], found["served.peer"], found["requests.relayed_units"]) == (1, 1, 2)
    assert found["energy.d2d"] == approx(0.08 + 1 + 6)
    assert (found["uplink.bits"], found["offloading"]) == (1e6, 0)


def test_an_uplink_has_the_devices_power_and_the_stations_path_loss():
    live = d2dsim.start(cells(caches=[[1], [], [], []]) | {"channel": "radio"})
    live.network.devices[0].push(live.network.catalog.unit(1), WEST)
    found = live.finish()
    power = 0.08 * (299_792_458 / (4 * math.pi * 7e8)) ** 2 / 50**4.2
    seconds = 1e6 / (2e6 * math.log2(1 + power / (10**-18.8 * 2e6)))
    assert found["energy.prefetch"] == approx(0.08 * seconds)
    assert [unit.content for unit in live.network.stations[0].units] == [1]


def test_a_station_leaves_and_joins():
    script = [[1, 0, 7], [1.2, 1, 8], [5, 0, 7], [20, 0, 7]]
    live = d2dsim.start(cells(script, west=[7]))
    live.run_until(1.5)
    live.network.stations[0].leave("storm")
    live.run_until(10)
    live.network.stations[0].join()
    live.run_until(11)
    assert not live.network.stations[0].present
    live.network.stations[0].join("storm")
    found = live.finish()
    fates = [
        found[name] for name in ("failed.out_of_range", "failed.unavailable", "served.base_station")
    ]
    assert fates == [2, 1, 1]
    assert (found["downlink.bits"], found["energy.total"]) == (1.5e6, approx(9 + 0.3 * 1.2))
    assert [unit.content for unit in live.network.stations[0].units] == [7]


@pytest.mark.parametrize(("origin", "fetches", "oldest"), [("cached", 1, 27), ("source", 2, 10)])
def test_a_ttl_can_run_from_the_source(origin, fetches, oldest):
    # The unit leaves the source at 1 s, and is passed back and forth between the devices.
    script = [[1, 0, 7], [10, 1, 7], [19, 0, 7], [27, 1, 7]]
    scenario = line_of_devices([[], []], script, metrics=["age"], source={"rate": "1 Mbit/s"})
    changes = {"devices.cache.ttl": "12 s", "devices.cache.ttl_from": origin}
    found = metrics(scenario, set=changes | {"base_station.cache.capacity": 0})
    assert (found["served.source"], found["age.max"]) == (fetches, oldest)


def test_copies_of_one_age_expire_together():
    changes = {"devices.cache.ttl": "6.3 s", "devices.cache.ttl_from": "source"}
    for tenths in range(1, 31):
        live, removals = d2dsim.start(line_of_devices([[0], [1]], []), set=changes), []
        live.network.devices[1].subscribe(CacheChanged, removals.append)
        live.run_until(tenths / 10)
        live.network.devices[1].prefetch(live.network.catalog.unit(0))
        live.run_until(7)
        assert [len(change.removed) for change in removals if change.removed] == [2]


class Gadget(DeviceModule):
    pass


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"base_station.links.edges": [[0, 2]]}, "names station 2, and the stations are 0 to 1"),
        ({"base_station.links.edges": [[1, 1]]}, "pairs of two different stations"),
        ({"base_station.links": {"edges": [], "range": "1 m"}}, "is given beside `range`"),
        ({"base_station.strategy": "two_hop"}, "relays between devices"),
        ({"base_station.modules.own": Gadget}, "is a part of a device"),
        ({"modules.own": Ear}, "is a part of a node"),
        ({"devices.cache.ttl_from": "source"}, "has no effect"),
    ],
)
def test_what_cannot_work_is_refused_before_the_run(changes, words):
    with pytest.raises(InputError, match=words):
        d2dsim.start(cells(), set=changes)
