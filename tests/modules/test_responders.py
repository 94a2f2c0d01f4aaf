"""How nodes answer, on paper. Devices stand in a row, a file is 1 Mbit and a hop takes 1 s."""

import math

import attrs
import pytest
from pytest import approx

import d2dsim
from d2dsim import RunError
from d2dsim.modules import Delivery, Failure, Responder, Strategy, Wait
from support import allowing, line_of_devices, metrics, run

HOP = 0.096
STATION = {"base_station": {}, "source": {"rate": "1 Mbit/s"}}
BATCH = {"type": "batch", "window": "2 s"}
DISCOVERY = pytest.mark.parametrize("discovery", ["exact", "announced"])


def play(scenario, **changes):
    live, log = d2dsim.start(scenario, set=changes), []

    def note(outcome):
        fate = outcome.reason if isinstance(outcome, Failure) else outcome.mode
        log.append((approx(live.now), outcome.request.device, fate))

    for kind in (Delivery, Failure):
        live.simulation.subscribe(kind, note)
    return live, log


def energies(live):
    return [node.energy for node in (*live.network.devices, *live.network.stations)]


@DISCOVERY
def test_a_multicast_is_billed_once_at_the_sender(discovery):
    devices = {"responder": BATCH, "discovery": discovery}
    live, log = play(line_of_devices([[], [1], []], [[1, 0, 1], [2, 2, 1]], devices=devices))
    assert live.finish()["energy.d2d"] == approx(0.08 + 2 * 0.016)
    assert log == [(4, 0, "d2d"), (4, 2, "d2d")]
    assert energies(live) == approx([0.016, 0.08, 0.016])


def test_a_station_first_gets_what_it_lacks_and_only_once():
    scenario = line_of_devices([[], []], [[1, 0, 1], [2, 1, 1]], spacing=500, **STATION)
    live, log = play(scenario, **{"base_station.responder": BATCH})
    found = live.finish()
    assert log == [(5, 0, "source"), (5, 1, "source")]
    assert (found["energy.total"], found["offloading"]) == (approx(1.2 + 6), 0.5)
    assert (found["backhaul.bits"], found["downlink.transmissions"]) == (1e6, 1)


def test_a_receiver_that_leaves_fails_alone_and_pays_for_its_time():
    scenario = line_of_devices([[], [1], []], [[1, 0, 1], [2, 2, 1]], devices={"responder": BATCH})
    live, log = play(scenario, metrics=["per_device"])
    live.run_until(3.5)
    live.network.devices[2].leave()
    live.finish()
    assert log == [(3.5, 2, "out_of_range"), (4, 0, "d2d")]
    assert live.tables()["devices"]["energy"] == approx([0.06 + 0.016, 0, 0.02 + 0.008])
    assert energies(live) == approx([0.016, 0.08, 0.008])


def rate_at(metres):
    power = 0.08 * (299_792_458 / (4 * math.pi * 7e8)) ** 2 / metres**3
    return 2e6 * math.log2(1 + power / (10**-18.8 * 2e6))


def on_the_radio(caches, script, **radio):
    scenario = line_of_devices(caches, script, devices={"responder": BATCH})
    return play(scenario | {"channel": {"type": "radio", **radio}})


def test_a_multicast_runs_at_the_rate_of_its_weakest_receiver():
    live, log = on_the_radio([[1], [], []], [[1, 1, 1], [2, 2, 1]], frequencies=1)
    live.finish()
    assert log == [(3 + 1e6 / rate_at(100), device, "d2d") for device in (1, 2)]


def test_each_receiver_has_its_own_outage():
    # The signal is 33.7 dB above the noise at 50 m, and 24.7 dB at 100 m.
    live, log = on_the_radio([[1], [], []], [[1, 1, 1], [2, 2, 1]], min_sinr="30 dB")
    assert live.finish()["coverage"] == 0.5
    end = 3 + 1e6 / (2e6 * math.log2(1001))
    assert log == [(end, 2, "outage"), (end, 1, "d2d")]


def test_a_multicast_interferes_once_and_hears_others_at_each_receiver():
    # Device 1 sends to 0 and 2 while, 350 m from it, device 8 sends to 9.
    caches = [[], [1], *[[]] * 6, [2], []]
    live, log = on_the_radio(caches, [[1, 0, 1], [1, 2, 1], [1, 9, 2]], frequencies=1)
    live.finish()

    def rate(interferer):
        snr = 2 ** (rate_at(50) / 2e6) - 1
        return 2e6 * math.log2(1 + snr / (1 + snr * (50 / interferer) ** 3))

    first = 1e6 / rate(400)
    rest = (1e6 - first * rate(300)) / rate_at(50)
    assert log == [
        (3 + first, 9, "d2d"),
        (3 + first + rest, 0, "d2d"),
        (3 + first + rest, 2, "d2d"),
    ]


def test_a_receiver_that_has_no_frequency_is_blocked_alone():
    # Device 4 is sending to 5 when device 2 starts, which device 3 is too near to ignore.
    caches, script = [[], [], [1], [], [2], []], [[1, 5, 2], [1.01, 3, 1], [1.02, 1, 1]]
    live, log = on_the_radio(caches, script, frequencies=1, range="60 m")
    live.finish()
    assert [row[1:] for row in log] == [(3, "blocked"), (5, "d2d"), (1, "d2d")]


class Grudging(Responder):
    def on_request(self, miss):
        self.refuse(miss) if self.node.number == 1 else self.serve([miss])


@DISCOVERY
def test_after_a_refusal_the_strategy_goes_on(discovery):
    devices = {"responder": Grudging, "discovery": discovery}
    live, log = play(line_of_devices([[], [1, 2], [1]], [[1, 0, 1], [5, 0, 2]], devices=devices))
    found = live.finish()
    assert log == [(2, 0, "d2d"), (5, 0, "refused")]
    assert found.get("signaling.messages.declined", 0) == 2 * (discovery == "announced")


def test_credit_refuses_a_free_rider_until_it_gives():
    script = [[1, 0, 1], [3, 0, 2], [5, 0, 3], [7, 1, 4], [9, 0, 3]]
    credit = {"responder": {"type": "credit", "allowance": "1 Mbit"}}
    live, log = play(line_of_devices([[4], [1, 2, 3]], script, slots=9, devices=credit))
    live.finish()
    assert [fate for _, _, fate in log] == ["d2d", "d2d", "refused", "d2d", "d2d"]


@DISCOVERY
def test_a_holder_that_evicts_while_it_waits_makes_way(discovery):
    devices = {"responder": BATCH, "discovery": discovery}
    live, log = play(line_of_devices([[], [1], [1]], [[1, 0, 1]], devices=devices))
    live.run_until(2)
    live.network.devices[1].drop(live.network.catalog.unit(1))
    live.finish()
    assert log == [(6, 0, "d2d")]


@allowing("hides the built-in")
def test_a_waiting_miss_ends_when_its_unit_comes_by_another_way():
    class Patient(Strategy):
        def sources(self, miss):
            yield from [Wait(30), *miss.stations] if miss.device else miss.stations

    scenario = line_of_devices([[], [], [1]], [[1, 0, 1], [1, 1, 1]], devices={"strategy": Patient})
    live, log = play(scenario | STATION, **{"source.rate": "0.1 Mbit/s"})
    live.run_until(5)
    live.network.devices[2].push(live.network.catalog.unit(1), [0, 1])
    found = live.finish()
    assert log == [(6, 0, "d2d"), (6, 1, "d2d")]
    # The station's fetch was in vain, and counts all the same.
    assert (found["energy.source"], found["downlink.bits"]) == (approx(12), 0)
    assert found["energy.total"] == approx(12 + 0.08 + 2 * 0.016) == sum(energies(live))


def test_those_in_range_overhear_and_pay_for_what_they_lack():
    scenario = line_of_devices([[], [], [1], [1], [], []], [[1, 1, 1], [9, 0, 1]], spacing=55)
    live, log = play(scenario, **{"channel.overhear": True})
    found = live.finish()
    assert [bool(device.units) for device in live.network.devices] == [True] * 5 + [False]
    assert log[1] == (9.002, 0, "local")
    assert found["energy.overhearing"] == approx(2 * 0.016)


@attrs.define
class Packer(Responder):
    def initialize(self):
        self.misses = []
        self.set_timer(5, lambda: self.serve(self.misses, bits=500_000))

    def on_request(self, miss):
        self.misses.append(miss)


def test_a_coded_packet_waits_for_all_its_units_and_is_not_overheard():
    scenario = line_of_devices([[], [], []], [[1, 0, 1], [1, 1, 2]], **STATION)
    changes = {"base_station.responder": Packer, "source.queue": True, "channel.overhear": True}
    live, log = play(scenario, **changes)
    assert live.finish()["energy.total"] == approx(2 * 1.2 + 3)
    assert log == [(7.5, 0, "source"), (7.5, 1, "source")]
    assert [[u.content for u in device.units] for device in live.network.devices] == [[1], [2], []]


def test_a_device_can_answer_from_another_unit():
    class Converter(Responder):
        def on_request(self, miss):
            self.serve([miss], using=miss.network.catalog.unit(1))

    class Insist(Strategy):
        def sources(self, miss):
            yield from (1, 2)

    devices = {"responder": Converter, "strategy": Insist}
    live, log = play(line_of_devices([[], [], [1]], [[1, 0, 5]], devices=devices))
    assert live.finish()["requests.retries"] == 1
    assert log == [(2, 0, "d2d")]


def test_a_responder_that_just_serves_changes_nothing():
    class Plain(Responder):
        pass

    changes = {"repeat": 1, "duration": "100 s", "warmup": 0, "devices.cache.policy": "coopd"}
    own = {"devices.responder": Plain, "base_station.responder": Plain}
    assert metrics("demo", set=changes | own) == metrics("demo", set=changes)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda self, miss: self.serve(miss), "give a list"),
        (lambda self, miss: self.serve([miss.unit]), "which is not a miss"),
        (lambda self, miss: [self.serve([miss]) for _ in "ab"], "has answered or was never asked"),
        (lambda self, miss: self.serve([miss], bits=0), "at least 1 bit"),
        (lambda self, miss: self.serve([miss], using=3), "no unit of this run"),
        (
            lambda self, miss: self.serve([miss, self.first]) if miss is not self.first else None,
            "give the packet's `bits`",
        ),
    ],
)
def test_a_broken_responder_is_named(answer, words):
    class Broken(Responder):
        def on_request(self, miss):
            self.first = getattr(self, "first", miss)
            answer(self, miss)

    scenario = line_of_devices(
        [[], [1, 2]], [[1, 0, 1], [1.5, 0, 2]], devices={"responder": Broken}
    )
    with pytest.raises(RunError, match=f"the responder Broken .*{words}"):
        metrics(scenario)


def test_the_trace_says_who_refused_and_what_was_multicast(cli):
    scenario = line_of_devices([[], [1], []], [[1, 0, 1], [2, 2, 1]], **STATION)
    changes = {"devices.responder": Grudging, "base_station.responder": BATCH}
    run(scenario, set=changes, out="out", trace=True)
    answer = cli("trace", "out", "--device", 0, "--why", 1, "--missed").stdout
    assert "but device 1 refused to send it" in answer
    assert "After 3 s, base_station[0] sent one transmission to it and 1 more." in answer
