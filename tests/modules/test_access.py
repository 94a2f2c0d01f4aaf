"""Sharing the air, and what waiting and idling cost, in cases worked out on paper."""

import math

import attrs
import pytest
from pytest import approx

import d2dsim
from d2dsim import D2DSimWarning, InputError, PluginError
from d2dsim.modules import Access, ChannelType, Delivery, Failure, Medium
from support import line_of_devices, metrics

RADIO = {"type": "radio", "range": "60 m", "frequencies": 1, "bandwidth": "1 MHz"}
RADIO |= {"max_sinr": "0 dB"}
THREE = [[], [1, 2, 3], []], [[0, 0, 1], [0.5, 2, 2], [0.5, 0, 3]]
"""Device 1 is asked for three files of 1 s each: one at 0 s, and two at 0.5 s."""


def outcomes(scenario, **values):
    """Return when each request ended and how, and the run."""
    live = d2dsim.start(scenario, set={k.replace("__", "."): v for k, v in values.items()})
    ends = {}
    for kind in (Delivery, Failure):
        live.simulation.subscribe(
            kind, lambda each: ends.setdefault(each.request.unit.content, (live.now, each))
        )
    live.finish()
    return [ends[content] for content in sorted(ends)], live


def times(ends):
    return [time for time, _ in ends]


@pytest.mark.parametrize("channel", [{}, RADIO], ids=["ideal", "radio"])
@pytest.mark.parametrize(("access", "expected"), [("queue", [1, 2, 3]), ("share", [2, 3, 3])])
def test_transfers_queue_or_share_and_pay_only_for_their_airtime(channel, access, expected):
    scenario = line_of_devices(*THREE, slots=3)
    scenario["channel"] = channel or scenario["channel"]
    ends, live = outcomes(scenario, channel__access=access)
    assert times(ends) == approx(expected)
    assert [each.energy for _, each in ends] == approx([0.08 + 0.016] * 3)
    assert [device.energy for device in live.network.devices] == approx([0.032, 0.24, 0.016])


def test_a_full_queue_blocks_and_is_reported():
    with pytest.warns(D2DSimWarning, match="overloaded"):
        ends, _ = outcomes(
            line_of_devices(*THREE, slots=3), channel__access={"type": "queue", "limit": 1}
        )
    assert times(ends) == approx([1, 2, 0.5])
    assert (ends[2][1].reason, ends[2][1].energy) == ("blocked", 0)


def test_a_waiting_transfer_ends_when_its_sender_leaves_or_its_deadline_comes():
    scenario = line_of_devices(*THREE, slots=3)
    leave = [{"at": "1.5 s", "leave": "device[1]"}]
    ends, _ = outcomes(scenario, channel__access="queue", events=leave)
    assert times(ends) == approx([1, 1.5, 1.5])
    assert [each.energy for _, each in ends] == approx([0.096, 0.048, 0])
    ends, _ = outcomes(scenario, channel__access="queue", devices__deadline="0.5 s")
    assert times(ends) == approx([1, 2, 1])


class LastFirstAndQuiet(Access):
    def schedule(self, air):
        for transfer in reversed(air.waiting):
            air.start(transfer, power=1e-6 * air.distance(transfer))


def test_a_users_scheduler_sees_a_whole_instant_and_sets_the_power():
    scenario = line_of_devices([[], [1, 2], []], [[0, 0, 1], [0, 2, 2]]) | {"channel": RADIO}
    ends, live = outcomes(scenario, channel__access=LastFirstAndQuiet, channel__max_sinr=None)
    settings = live.network.settings
    ratio = 2 ** (settings.channel.lone_rate(50, settings) / 1e6) - 1
    seconds = 1 / math.log2(1 + ratio * 5e-5 / 0.08)
    assert times(ends) == approx([2 * seconds, seconds])
    assert live.network.devices[1].energy == approx(2 * 5e-5 * seconds)


def test_a_scheduler_can_ask_to_be_called_at_the_next_slot():
    class EveryTwoSeconds(Access):
        def schedule(self, air):
            if air.waiting and air.now % 2:
                air.call_again(2 - air.now % 2)
            elif air.waiting:
                air.start(air.waiting[0])

    ends, _ = outcomes(line_of_devices(*THREE, slots=3), channel__access=EveryTwoSeconds)
    assert times(ends) == approx([1, 3, 5])


def test_a_scheduler_is_held_to_its_contract():
    class Twice(Access):
        def schedule(self, air):
            for transfer in [*air.waiting] * 2:
                air.start(transfer)

    with pytest.raises(PluginError, match="Twice named a transfer that is not waiting"):
        outcomes(line_of_devices(*THREE, slots=3), channel__access=Twice)


class Late(Medium):
    def open(self, transfer):
        self.clock.set_timer(2, transfer.set_rate, 1e6)
        return True


@attrs.define
class Slow(ChannelType):
    def medium(self, graph, settings):
        return Late()


def test_a_medium_that_makes_a_transfer_wait_bills_nothing_for_that():
    ((time, delivery),), _ = outcomes(line_of_devices([[], [1]], [[0, 0, 1]]) | {"channel": Slow})
    assert (time, delivery.energy) == approx((3, 0.096))


@pytest.mark.parametrize(("access", "expected"), [("block", [1, 0.5, 1.5]), ("queue", [1, 2, 1.5])])
def test_a_contact_carries_its_rate_and_no_more(access, expected):
    scenario = line_of_devices([[], [1, 2, 3], []], [[0, 0, 1], [0.5, 0, 2], [0.5, 2, 3]], slots=3)
    contacts = {"type": "graphs", "nodes": 3, "times": [0], "edges": [[[0, 1], [1, 2]]]}
    ends, _ = outcomes(scenario | {"topology": "ppp", "mobility": contacts}, channel__access=access)
    assert times(ends) == approx(expected)


def test_clusters_allow_one_link_in_a_square_and_none_across():
    # Devices 0 to 2 are left of the middle. The nearest holder of 3 is across it.
    caches = [[1, 2, 3], [], [], [3], [4], []]
    scenario = line_of_devices(caches, [[0, 1, 1], [0.5, 2, 2], [0.5, 5, 4], [2, 2, 3]], slots=3)
    clusters = {"type": "clusters", "per_side": 2}
    ends, _ = outcomes(scenario, channel__access=clusters, channel__range="1 km")
    assert times(ends) == approx([1, 0.5, 3, 1.5])
    assert ends[2][1].sender == 0


def test_under_clusters_a_relay_and_a_multicast_stay_within_the_square():
    # Devices 0 to 2 are left of the middle, and each reaches only the next.
    scenario = line_of_devices([[], [1], [], [], [], []], [[1, 3, 1]], spacing=100)
    changes = {"channel.access": {"type": "clusters", "per_side": 2}, "devices.strategy": "two_hop"}
    with pytest.warns(D2DSimWarning, match="does not span"):
        live = d2dsim.start(scenario, set=changes)
    live.run_until(10)
    assert (live.metrics()["failed.unavailable"], live.metrics()["energy.total"]) == (1, 0)
    devices, unit = live.network.devices, live.network.catalog.unit(1)
    devices[2].prefetch(unit)
    live.run_until(15)
    devices[1].drop(unit)
    devices[2].push(unit, [3, 1])
    live.finish()
    assert [bool(device.units) for device in devices[1:4]] == [True, True, False]


@pytest.mark.parametrize("receivers", [[0, 2], [2, 0]])
def test_a_multicast_goes_to_those_whose_contact_is_free(receivers):
    contacts = {"type": "graphs", "nodes": 3, "times": [0], "edges": [[[0, 1], [1, 2]]]}
    scenario = line_of_devices([[], [1, 2], []], [[0, 0, 1]]) | {"topology": "ppp"}
    live = d2dsim.start(scenario | {"mobility": contacts}, set={"channel.access": "queue"})
    live.run_until(0.5)
    live.network.devices[1].push(live.network.catalog.unit(2), receivers)
    live.finish()
    assert [str(device.units) for device in live.network.devices[::2]] == ["(1.0.0,)", "(2.0.0,)"]


CROWD = {
    "duration": "10 s",
    "horizon": "finite",
    "topology": {"type": "fixed", "count": 200, "side": "280 m"},
    "catalog": {"type": "flat_files", "contents": 20, "size": "2 Mbit"},
    "requests": {"rate": "15 /s"},
    "devices": {"cache": {"capacity": "4 Mbit", "policy": "static"}},
    "channel": {"range": "50 m", "exclusion": False, "min_sinr": "0 dB", "max_sinr": "0 dB"},
}


def test_a_random_choice_spreads_links_over_the_frequencies():
    first, random = (
        metrics(CROWD, set={"channel.frequencies": 1000, "channel.frequency_choice": choice})
        for choice in ("first", "random")
    )
    assert first["coverage"] < 0.9 < 0.99 < random["coverage"]


def test_a_band_of_its_own_keeps_a_station_and_the_devices_apart():
    scenario = line_of_devices([[], [1], []], [[0, 0, 1], [0.5, 2, 2], [0.6, 0, 3]])
    scenario |= {"channel": RADIO, "source": {"rate": "1 Tbit/s"}, "base_station": {}}
    kinds = [
        [type(each) for _, each in outcomes(scenario, base_station__frequencies=own)[0]]
        for own in (None, 1, 2)
    ]
    assert [each.count(Delivery) for each in kinds] == [1, 2, 3]
    with pytest.raises(InputError, match="no effect on the ideal channel"):
        outcomes(scenario, channel="ideal", base_station__frequencies=1)


def test_a_power_law_has_no_floor():
    channel = RADIO | {"path_loss": "power_law", "noise": "1.28 W", "max_sinr": None}
    scenario = line_of_devices([[], [1]], [[0, 0, 1]], spacing=0.5) | {"channel": channel}
    assert times(outcomes(scenario)[0]) == approx([1])  # 0.08 W / 0.5^4 is the noise.


def test_idle_power_is_drawn_while_present_and_cellular_power_while_receiving():
    scenario = line_of_devices([[], []], [[30, 0, 1]], base_station={}, source={}, warmup="20 s")
    scenario["events"] = [{"at": "43 s", "leave": "device[1]"}, {"at": "61 s", "join": "device[1]"}]
    scenario["metrics"] = [{"type": "time_series", "interval": "25 s"}]
    ((_, delivery),), live = outcomes(scenario, devices__power={"idle": "1 W", "cellular": "2 W"})
    seconds = delivery.ended - delivery.started
    assert live.metrics()["energy.idle"] == approx(80 + 62)
    assert [d.energy for d in live.network.devices] == approx([100 + 2 * seconds, 82])
    assert live.tables()["series"]["power"][1:] == approx([(25 + 9) / 25, 2, 2])


@pytest.mark.parametrize(("idle", "expected"), [(0, 0.625), (0.02, 0.5)])
def test_a_battery_is_not_overdrawn(idle, expected):
    battery = {"battery": {"type": "battery", "capacity": "0.05 J"}}
    scenario = line_of_devices([[], [1]], [[0, 0, 1]], devices={"modules": battery})
    ((time, failure),), live = outcomes(scenario, devices__power__idle=idle)
    assert (time, failure.reason) == (approx(expected), "out_of_range")
    assert live.network.devices[1].energy == approx(0.05)


@pytest.mark.parametrize("strategy", [{"type": "retry", "rounds": 9, "pause": "2 s"}, "patient"])
def test_a_deadline_is_for_the_whole_viewing(strategy):
    catalog = {"contents": 2, "chunks": 3, "layers": ["1 Mbit"], "watched": "all"}
    scenario = line_of_devices([[], []], [[1, 0, 1]], source={}) | {"catalog": catalog}
    scenario |= {"base_station": {}, "events": [{"at": 0, "leave": "base_station[0]"}]}
    scenario["events"].append({"at": "5.5 s", "join": "base_station[0]"})
    values = {"devices.strategy": strategy, "devices.deadline": "5 s"}
    values |= {"source.rate": "1 Tbit/s", "channel.base_station_rate": "1 Mbit/s"}
    assert metrics(scenario, set=values)["latency.mean"] == approx(5 + 3, abs=1e-4)
