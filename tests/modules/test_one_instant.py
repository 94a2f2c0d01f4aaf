"""Things that happen at one instant, or while a transfer is on the air, worked out on paper.

A file is 1 Mbit, and a hop takes 1 s. A device sends with 80 mW and receives with 16 mW.
"""

import attrs
import numpy as np
import pytest
from pytest import approx

import d2dsim
from d2dsim import D2DSimWarning, PluginError, handles
from d2dsim.modules import (
    Access,
    Controller,
    ControlMessage,
    Mobility,
    NodeModule,
    Request,
    Responder,
    Snapshot,
    Strategy,
)
from support import allowing, line_of_devices, metrics

HOP = 0.096


@attrs.frozen
class Hello(ControlMessage):
    bits: int = 0

    def body_size(self, entry_size):
        return self.bits


class Ear(NodeModule):
    heard = 0

    @handles(Hello)
    def on_hello(self, hello):
        self.heard += 1


def pair(spacing=50):
    """Return a run at 1 s, its two devices, and the two files that they hold."""
    scenario = line_of_devices([[0], [1]], [], spacing=spacing, devices={"modules": {"ear": Ear}})
    live = d2dsim.start(scenario)
    live.run_until(1)
    return live, *live.network.devices, *map(live.network.catalog.unit, (0, 1))


def test_a_device_wakes_up_says_hello_and_sleeps_again():
    live, one, other, *_ = pair()
    one.leave()
    one.transmit(Hello(0))
    for time in (2, 3, 4):
        live.run_until(time)
        one.join()
        one.transmit(Hello(0), to=[other, 1])
        one.leave()
    assert (live.finish()["signaling.bits"], other.modules["ear"].heard) == (3 * 128, 3)


@pytest.mark.parametrize("comes_by", ["join", "move_to"])
@pytest.mark.parametrize(
    ("act", "held"),
    [
        (lambda one, other, a, b: one.push(a, other), [[0], [1, 0]]),
        (lambda one, other, a, b: other.push(b, one), [[0, 1], [1]]),
        (lambda one, other, a, b: one.prefetch(b), [[0, 1], [1]]),
        (lambda one, other, a, b: one.place([b]), [[1], [1]]),
        (lambda one, other, a, b: one.drop(a), [[], [1]]),
    ],
)
def test_an_action_finds_the_device_where_the_call_before_put_it(comes_by, act, held):
    live, one, other, a, b = pair(spacing=50 if comes_by == "join" else 5000)
    if comes_by == "join":
        one.leave()
        live.run_until(2)
        one.join()
    else:
        one.move_to(*other.position)
    act(one, other, a, b)
    live.finish()
    assert [[unit.content for unit in device.units] for device in (one, other)] == held


def test_a_request_that_a_module_sends_to_an_absent_device_is_missed():
    live, one, other, *_ = pair()
    one.leave()
    live.run_until(2)
    other.send_to(one, Request(2, 0, 1))
    found = live.finish()
    assert (found["requests.viewings"], found["requests.missed_viewings"]) == (0, 1)


def test_a_message_cannot_be_smaller_than_its_header():
    live, one, *_ = pair()
    one.transmit(Hello(0, bits=-500))
    with pytest.raises(PluginError, match=r"Hello\.body_size gave -500"):
        live.finish()


@pytest.mark.parametrize("strategy", ["nearest", "retry"])
def test_a_miss_whose_copy_breaks_off_falls_back_on_one_that_it_overheard(strategy):
    # Device 2 overhears the copy for device 1 by 2 s. Its own breaks off at 2.2 s, after 0.7 s.
    scenario = line_of_devices([[0], [], []], [[1, 1, 0], [1.5, 2, 0]], spacing=5)
    changes = {"channel.overhear": True, "devices.strategy": strategy}
    changes |= {"base_station": {}, "source": {}, "events": [{"at": "2.2 s", "leave": "device[0]"}]}
    found = metrics(scenario, set=changes)
    assert (found["served.d2d"], found["downlink.bits"]) == (2, 0)
    assert (found["energy.d2d"], found["latency.mean"]) == approx((1.7 * HOP, (1 + 0.7) / 2))


class Paying(Controller):
    def act(self, network):
        network.devices[0].spend(1, "rounds")


@pytest.mark.parametrize(
    ("interval", "start", "end", "rounds"),
    [(0.1, 0, 1, 10), (0.2, 1, 2, 5), (0.1, 1, 3, 20), (0.1, 60, 120, 600), (1 / 3, 1, 9, 24)],
)
def test_a_controller_pays_for_as_many_rounds_as_intervals(interval, start, end, rounds):
    changes = {"modules.paying": Paying(interval=interval, first=0.0)}
    changes |= {"warmup": f"{start} s", "duration": f"{end} s"}
    assert metrics(line_of_devices([[0]], []), set=changes)["energy.rounds"] == rounds


class Louder(Access):
    """Starts at 1 W, and goes up to 3 W half a second later."""

    def schedule(self, air):
        for transfer in air.active:
            transfer.power = 3
        for transfer in air.waiting:
            air.start(transfer, power=1)
            air.call_again(0.5)


def test_a_change_of_power_on_the_air_is_billed_from_then_on():
    found = metrics(line_of_devices([[0], []], [[1, 1, 0]]), set={"channel.access": Louder})
    assert found["energy.total"] == approx(0.5 * 1 + 0.5 * 3 + 0.016)


class Gathering(Responder):
    def initialize(self):
        self.waiting = []

    def on_request(self, miss):
        if not self.waiting:
            self.set_timer(1, self.flush)
        self.waiting.append(miss)

    def flush(self):
        for miss in list(self.waiting):
            self.serve([miss]) if self.now > 2.5 else self.refuse(miss)
        self.waiting = []


class Insisting(Strategy):
    def sources(self, miss):
        yield from (0, 0)


def test_a_responder_finishes_its_answer_before_it_is_asked_again():
    # It refuses at 2 s, is asked again at once, and serves from 3 to 4 s.
    devices = {"responder": Gathering, "strategy": Insisting}
    found = metrics(line_of_devices([[0], []], [[1, 1, 0]], devices=devices))
    assert (found["served.d2d"], found["latency.mean"]) == (1, approx(3))


class Across(Strategy):
    def sources(self, miss):
        yield 1, 2


@allowing("does not span")
def test_no_hop_is_paid_for_on_a_path_that_the_access_would_block_later():
    # Devices 0 to 2 are left of the middle.
    scenario = line_of_devices([[], [1], [], [], [], []], [[1, 3, 1]], spacing=100)
    changes = {"channel.access": {"type": "clusters", "per_side": 2}, "devices.strategy": Across}
    found = metrics(scenario, set=changes)
    assert (found["failed.blocked"], found["energy.total"]) == (1, 0)


def meeting(control):
    scenario = line_of_devices([[0], []], [[1, 1, 0]], mobility=MEETING)
    del scenario["topology"]
    scenario["devices"] |= {"strategy": "patient", "deadline": "40 s", "discovery": "announced"}
    return metrics(scenario, set={"channel.control": control})


MEETING = {"type": "graphs", "nodes": 2, "times": ["10 s", "30 s"], "edges": [[[0, 1]], []]}


@pytest.mark.parametrize("delay", [0, 0.5])
def test_a_patient_device_waits_for_the_greeting_of_one_that_it_meets(delay):
    # They meet at 10 s. The greeting and the question each take the delay.
    assert meeting({"delay": f"{delay} s"})["latency.mean"] == approx(9 + 2 * delay + 1)


def test_it_warns_where_it_cannot_know_when_the_greeting_is_due():
    with pytest.warns(D2DSimWarning, match="Give it a `pause`"):
        meeting({"rate": "1 kbit/s"})


def test_and_for_one_that_was_on_its_way_when_it_asked():
    scenario = line_of_devices([[0], []], [[10.2, 1, 0]], mobility=MEETING)
    del scenario["topology"]
    scenario["devices"] |= {"strategy": "patient", "deadline": "40 s", "discovery": "announced"}
    assert metrics(scenario, set={"channel.control.delay": "0.5 s"})["served.d2d"] == 1


def test_devices_that_join_together_greet_once():
    events = [{"at": "1 s", "leave": "device[*]"}, {"at": "2 s", "join": "device[*]"}]
    scenario = line_of_devices([[0]] * 9, [], spacing=1, devices={"signaling": "broadcast"})
    assert metrics(scenario | {"events": events})["signaling.broadcasts"] == 2 * 9


def test_a_device_that_hops_about_is_heard_at_each_stop():
    scenario = line_of_devices([[0], [], []], [], spacing=500, devices={"modules": {"ear": Ear}})
    live = d2dsim.start(scenario)
    drone, *others = live.network.devices
    for other in others:
        drone.move_to(*other.position)
        drone.transmit(Hello(0))
    drone.move_to(9000, 0)
    live.finish()
    assert [other.modules["ear"].heard for other in others] == [1, 1]


@pytest.mark.parametrize("by", ["events", "mobility"])
def test_requests_at_the_moments_of_leaving_and_joining_are_not_both_lost(by):
    class Away(Mobility):
        def snapshots(self, positions, region, random):
            return [Snapshot(t, positions, np.array([t == 7])) for t in (3, 7)]

    events = [{"at": "3 s", "leave": "device[0]"}, {"at": "7 s", "join": "device[0]"}]
    scenario = line_of_devices([[0]], [[time, 0, 0] for time in (1, 3, 5, 7, 9)])
    found = metrics(scenario | {by: events if by == "events" else Away})
    assert (found["requests.missed_viewings"], found["completion"]) == (2, 1)


@pytest.mark.parametrize("by", ["events", "mobility"])
@pytest.mark.parametrize(("joins", "viewings"), [(1, 5), (3, 4), (5, 3)])
def test_a_request_comes_after_the_join_of_its_instant(by, joins, viewings):
    class Late(Mobility):
        def snapshots(self, positions, region, random):
            return [Snapshot(t, positions, np.array([t >= joins])) for t in range(10)]

    events = [{"at": "0 s", "leave": "device[0]"}, {"at": f"{joins} s", "join": "device[0]"}]
    scenario = line_of_devices([[0]], [[time, 0, 0] for time in (1, 3, 5, 7, 9)])
    assert metrics(scenario | {by: events if by == "events" else Late})["served.local"] == viewings


@pytest.mark.parametrize("order", [list, reversed])
@pytest.mark.parametrize(("action", "fetched"), [("join", 1), ("leave", 0), ("drop", 0)])
def test_a_fetch_finds_the_holder_as_the_instant_leaves_it(order, action, fetched):
    live, holder, asker, unit, _ = pair()
    if action == "join":
        holder.leave()
    live.run_until(2)
    calls = [(asker.prefetch, unit), (getattr(holder, action), *[unit] * (action == "drop"))]
    for call, *arguments in order(calls):
        call(*arguments)
    found = live.finish()
    assert found.get("prefetch.units", 0) == fetched
    assert found.get("prefetch.failed.unavailable", 0) == 1 - fetched


def test_the_radio_follows_a_change_of_power_on_the_air():
    def latency(access):
        scenario = line_of_devices([[0], []], [[1, 1, 0]], channel={"bandwidth": "50 kHz"})
        return metrics(scenario, set={"channel.access": access})["latency.mean"]

    class Steady(Access):
        watts = 1

        def schedule(self, air):
            for transfer in air.waiting:
                air.start(transfer, power=self.watts)

    class Loud(Steady):
        watts = 3

    slow, fast = latency(Steady), latency(Loud)
    assert 0.5 < fast < slow
    assert latency(Louder) == approx(0.5 + (1 - 0.5 / slow) * fast)
