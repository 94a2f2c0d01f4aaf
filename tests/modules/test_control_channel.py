"""The control channel and the broadcast protocol, worked out on paper.

Devices stand 50 m apart and reach 120 m. A file takes 1 s to fetch, so a request at time t
changes a cache at t + 1. Under CPPC the higher content number goes first.
"""

import math

import attrs
import pytest

import d2dsim
from d2dsim import D2DSimWarning, InputError, Metric
from d2dsim.modules import Mobility, Snapshot
from d2dsim.plugins.signaling.broadcast import Broadcast
from support import SMALL, allowing, line_of_devices, metrics, records, run

BROADCAST = {"type": "broadcast"}


@attrs.define
class Views(Metric):
    """Notes what device 0 believes that device 1 holds, at set times."""

    times: tuple[float, ...] = ()

    def start(self):
        self._seen = []
        for time in self.times:
            self.run.simulation.set_timer(time, self._look)

    def _look(self):
        units = self.run.network.devices[0].cache.view.neighbours.units(1)
        self._seen.append(" ".join(str(unit.content) for unit in units))

    def tables(self):
        return {"views": {"contents": self._seen}}


@attrs.define
class Absence(Mobility):
    """Device 0 is away for a while."""

    leaves: float = 0.0
    returns: float = 0.0

    def snapshots(self, positions, region, random):
        away = positions.copy()
        away[0] -= 1000
        return [Snapshot(self.leaves, away), Snapshot(self.returns, positions)]


@attrs.frozen
class Outcome:
    metrics: dict
    trace: list
    views: list

    def of(self, kind, event, **fields):
        wanted = {"type": kind, "event": event, **fields}
        return [record for record in self.trace if wanted.items() <= record.items()]

    def times(self, kind, event, **fields):
        return [record["time"] for record in self.of(kind, event, **fields)]


@pytest.fixture
def play(folder):
    def play(caches, script=(), *, control=None, signaling=BROADCAST, look=(), **sections):
        scenario = line_of_devices(
            caches,
            script,
            policy="cppc",
            channel={"type": "ideal", "rate": "1 Mbit/s", "control": control or {}},
            devices={"signaling": signaling, **sections.pop("devices", {})},
            metrics=[Views(look), "view_accuracy"],
            **sections,
        )
        (result,) = run(scenario, out=folder, trace=True).runs
        return Outcome(result.metrics, records(result), list(result.tables["views"]["contents"]))

    return play


def test_a_view_changes_only_when_the_message_arrives(play):
    played = play(
        [[1, 2], [3, 4]], [[10, 1, 1]], control={"delay": "2 s"}, look=[1.9, 2.1, 12.9, 13.1]
    )
    assert played.times("CacheState", "deliver", source=1) == [2, 13]
    assert played.views == ["", "4 3", "4 3", "3 1"]


def test_jitter_is_uniform_above_the_delay(play):
    from scipy.stats import kstest

    played = play(
        [[1], [2]],
        control={"delay": "1 s", "jitter": "2 s"},
        signaling=BROADCAST | {"period": "0.2 s"},
    )
    arrivals = played.of("CacheState", "deliver")
    delays = [r["time"] - r["payload"]["time"] for r in arrivals if r["payload"]["time"] < 97]
    assert len(delays) > 900
    assert 1 <= min(delays) <= max(delays) <= 3
    assert kstest(delays, "uniform", args=(1, 2)).pvalue > 0.01


def test_each_receiver_misses_a_message_on_its_own(play):
    played = play([[1], [2], [3]], control={"loss": 0.3}, signaling=BROADCAST | {"period": "0.2 s"})
    sent, drops = len(played.of("CacheState", "send")), played.of("CacheState", "drop")

    # Each message has two receivers: one misses it with chance 2pq, and both with p^2.
    for missed, chance in ((1, 2 * 0.3 * 0.7), (2, 0.3**2)):
        count = sum(len(drop["targets"]) == missed for drop in drops)
        assert abs(count - sent * chance) < 3 * math.sqrt(sent * chance * (1 - chance))
    assert played.metrics["signaling.lost"] == sum(len(drop["targets"]) for drop in drops)


def test_messages_of_one_device_take_turns_at_the_bit_rate(play):
    # A state of two units is 192 bits, or 2 s. Device 1's second is ready at 1.5 s and waits
    # until 2 s; its third finds the radio idle. Device 0 waits for nobody.
    control = {"rate": "96 bit/s", "delay": "0.25 s"}
    played = play([[1, 2], [3, 4]], [[0.5, 1, 1], [10, 1, 2]], control=control)
    assert played.times("CacheState", "deliver", source=1) == [2.25, 4.25, 13.25]
    assert played.times("CacheState", "deliver", source=0) == [2.25]


@pytest.mark.parametrize(
    ("loss", "bits_received"), [(0, 2 * 120 + 3 * 110 + 3 * 100 + 220), (1, 0)]
)
def test_energy_is_paid_by_the_sender_and_by_each_receiver(play, loss, bits_received):
    # The devices at the ends have two neighbours, and the others three.
    sizes = {"header_size": "100 bit", "entry_size": "10 bit", "loss": loss}
    energies = {"transmit_energy": "3 mJ/bit", "receive_energy": "1 mJ/bit"}
    played = play([[1, 2], [3], [], [4]], control=sizes | energies)

    assert played.metrics["signaling.bits"] == 120 + 110 + 100 + 110
    expected = pytest.approx(440 * 3e-3 + bits_received * 1e-3)
    assert played.metrics["energy.signaling"] == expected
    assert played.metrics["energy.total"] == expected


def test_a_periodic_protocol_announces_a_change_at_its_next_turn(play):
    periodic = BROADCAST | {"period": "10 s", "on_change": False}
    played = play([[1, 2], [3, 4]], [[39, 1, 1]], signaling=periodic, look=[40.001, 50])

    first, phase, *later = played.times("CacheState", "send", source=1)
    assert first == 0 < phase < 10
    assert later == pytest.approx([phase + 10 * n for n in range(1, 10)])
    assert played.times("CacheState", "send", source=0)[1] != phase
    assert played.views == ["4 3", "3 1"]


def test_a_protocol_that_would_never_announce_is_refused(play):
    with pytest.raises(InputError, match="would never announce"):
        play([[1]], signaling=BROADCAST | {"on_change": False})


def test_a_delta_names_only_what_changed(play):
    deltas = BROADCAST | {"deltas": True}
    played = play([[1], [3, 4, 5, 6]], [[10, 1, 1]], signaling=deltas, slots=4, look=[12])

    (delta,) = (record["payload"] for record in played.of("CacheDelta", "send"))
    assert (delta["added"], delta["removed"], delta["first"]) == (["1.0.0"], ["6.0.0"], "5.0.0")
    assert played.metrics["signaling.bits.cache_delta"] == 128 + 3 * 32
    assert played.metrics["signaling.broadcasts"] == 3
    assert played.views == ["5 4 3 1"]


@attrs.define
class Unlucky(Broadcast):
    """Its second announcement reaches nobody."""

    def transmit(self, message, to=None):
        super().transmit(message, [] if getattr(message, "sequence", 0) == 2 else to)


def test_a_delta_after_a_lost_one_is_not_applied_and_brings_one_full_state(play):
    # Device 1 trades 6 for 1 at 11 s, unheard, and 5 for 2 at 21 s. Both neighbours then ask.
    played = play(
        [[1, 2], [5, 6], [3]],
        [[10, 1, 1], [20, 1, 2]],
        control={"delay": "1 s"},
        signaling=Unlucky(deltas=True),
        look=[12.5, 22.5, 24.5],
    )
    assert played.times("CacheDelta", "deliver") == [22]
    assert played.times("StateRequest", "send", targets=[1]) == [22, 22]
    assert played.times("CacheState", "deliver", source=1) == [1, 24]
    assert played.views == ["6 5", "6 5", "2 1"]


def test_an_announcement_expires_counting_from_when_it_was_sent(play):
    played = play(
        [[1, 2], [3, 4]],
        [[20, 1, 1]],
        control={"delay": "2 s"},
        signaling=BROADCAST | {"expiry": "5 s"},
        look=[4.9, 5.1, 23.1, 26.1],
    )
    assert played.views == ["4 3", "", "3 1", ""]


@pytest.mark.parametrize("deltas", [False, True])
def test_a_late_message_never_replaces_a_newer_one(play, deltas):
    # Device 1 changes every 2 s, under a jitter of 10 s, and its cache is different each time.
    caches, script = [range(9), [9]], [[2 * n, 1, n] for n in range(9)]
    times = [n / 4 for n in range(1, 400)]
    played = play(
        [list(cache) for cache in caches],
        script,
        slots=10,
        control={"jitter": "10 s"},
        signaling=BROADCAST | {"deltas": deltas},
        look=times,
    )

    arrivals = [r for r in played.trace if r["event"] == "deliver" and "sequence" in r["payload"]]
    numbers = [r["payload"]["sequence"] for r in arrivals if r["source"] == 1]
    assert numbers != sorted(numbers), "no message was overtaken"
    known = [len(view.split()) for view in played.views]
    assert known == sorted(known)
    assert known[-1] == 10


def test_a_neighbour_is_forgotten_out_of_range_and_announces_on_return(play):
    played = play([[1, 2], [3, 4]], mobility=Absence(10, 20), look=[9, 11, 21])
    assert played.views == ["4 3", "", "4 3"]
    assert played.times("CacheState", "send", source=1) == [0, 20]


def test_an_unwilling_device_listens_and_says_nothing(play):
    played = play([[1, 2], [3, 4]], devices={"willingness": 0}, look=[1])
    assert (played.metrics["signaling.bits"], played.views) == (0, [""])


ANNOUNCED = {"discovery": "announced"}


def test_announced_discovery_finds_no_holder_that_it_has_not_heard_of(play):
    script = [[1, 0, 3], [10, 0, 3]]
    played = play([[1], [3]], script, control={"delay": "5 s"}, devices=ANNOUNCED)

    assert [r["payload"]["holder"] for r in played.of("Ask", "send")] == [1]
    assert (played.metrics["failed.unavailable"], played.metrics["served.d2d"]) == (1, 1)


@pytest.mark.parametrize(
    ("farther", "asked", "outcome"), [([9], [1, 2], "served.d2d"), ([8], [1], "failed.stale")]
)
def test_a_device_told_gone_tries_the_next_holder(play, farther, asked, outcome):
    # Device 1 evicts 9 at 16 s, while the question of device 0 is on its way. Each message
    # takes 5 s.
    played = play(
        [[1], [3, 9], farther],
        [[10, 1, 1], [12, 0, 9]],
        control={"delay": "5 s"},
        devices=ANNOUNCED,
        look=[20.5, 21.5],
    )
    assert played.times("Gone", "deliver", source=1, targets=[0]) == [22]
    assert [r["payload"]["holder"] for r in played.of("Ask", "send", source=0)] == asked
    assert played.metrics[outcome] == (2 if outcome == "served.d2d" else 1)
    assert played.views == ["9 3", "3 1"]
    assert played.metrics["signaling.bits.gone"] == 128 + 32


def test_a_lost_ask_costs_its_timeout_and_its_energy():
    control = {"loss": 0.5, "timeout": "3 s", "transmit_energy": "1 mJ/bit"}
    protocol = {"type": "broadcast", "period": "1 s"}
    scenario = line_of_devices(
        [[1], []],
        [[time, 1, 1] for time in range(20, 4020, 10)],
        policy="static",
        devices=ANNOUNCED | {"signaling": protocol},
        base_station={"cache": {"placement": "popularity"}},
    )
    found = metrics(scenario, set={"channel.control": control, "duration": "4020 s"})
    asks, answered = found["signaling.messages.ask"], found["served.d2d"]
    assert answered / asks == pytest.approx(0.5, abs=0.08)
    assert found["served.base_station"] == 400 - answered
    assert found["latency.mean"] == pytest.approx(1 + 3 * (asks - answered) / 400)
    assert found["energy.signaling"] == pytest.approx(found["signaling.bits"] / 1000)


@pytest.mark.parametrize(("loss", "ask_loss", "answered"), [(0.5, 0, 1), (0, 0.25, 0.75)])
def test_asks_can_be_lost_apart_from_announcements(loss, ask_loss, answered):
    devices = ANNOUNCED | {"signaling": {"type": "broadcast", "period": "1 s"}}
    script = [[time, 1, 1] for time in range(20, 1220, 4)]
    scenario = line_of_devices([[1], []], script, policy="static", devices=devices)
    control = {"loss": loss, "ask_loss": ask_loss}
    found = metrics(scenario, set={"channel.control": control, "duration": "1220 s"})
    assert found["signaling.messages.ask"] == 300
    spread = 3 * (answered * (1 - answered) / 300) ** 0.5
    assert found["served.d2d"] / 300 == pytest.approx(answered, abs=spread)
    lost_states = found["signaling.lost"] - (300 - found["served.d2d"])
    assert lost_states / found["signaling.messages.cache_state"] == pytest.approx(loss, abs=0.03)


def test_a_late_answer_is_not_waited_for(play):
    control = {"delay": "2 s", "timeout": "3 s"}
    played = play([[1], [3, 9]], [[10, 1, 1], [12, 0, 9]], control=control, devices=ANNOUNCED)
    assert played.times("TimedOut", "decision", source=0) == [15]
    assert played.metrics["failed.stale"] == 1


def test_a_rate_too_low_for_the_default_timeout_is_pointed_out():
    def served(**control):  # An `Ask` has 160 bits.
        scenario = line_of_devices([[1], [3]], [[10, 0, 3]], devices=ANNOUNCED)
        return metrics(scenario, set={"channel.control": control})["served.d2d"]

    with pytest.warns(D2DSimWarning, match=r"Set channel.control.timeout"):
        assert served(rate="1 kbit/s") == 0
    assert served(rate="1 kbit/s", timeout="1 s") == served(rate="2 kbit/s") == 1


@allowing("between updates")
def test_a_hold_off_makes_the_cost_independent_of_the_mobilitys_interval():
    def broadcasts(interval, hold_off):
        changes = {
            "mobility": {"type": "random_waypoint", "speed": "20 m/s", "interval": interval},
            "devices.signaling": {"type": "broadcast", "hold_off": hold_off},
            "channel.range": "60 m",
            "requests.rate": "0 /s",
        }
        return metrics(SMALL, set=changes)["signaling.broadcasts"]

    assert broadcasts("0.25 s", "0 s") > 1.5 * broadcasts("1 s", "0 s")
    assert broadcasts("0.25 s", "5 s") == pytest.approx(broadcasts("1 s", "5 s"), rel=0.03)
    assert broadcasts("1 s", "5 s") <= 25 * (1 + 60 / 5)


@pytest.mark.parametrize(("size", "hashes"), [(128, 3), (256, 1)])
def test_a_bloom_filters_false_positives_follow_the_formula(size, hashes):
    caches = [list(range(20 * device, 20 * device + 20)) for device in range(40)]
    protocol = {"type": "bloom", "size": f"{size} bit", "hashes": hashes}
    scenario = line_of_devices(caches, [], slots=20, devices={"signaling": protocol})
    live = d2dsim.start(scenario, set={"catalog.contents": 3000})
    assert live.finish()["signaling.bits"] == 40 * (128 + size)
    devices, false = live.network.devices, 0
    for device in devices:
        believed = devices[abs(device.number - 1)].cache.view.neighbours.units(device.number)
        assert set(device.units) <= set(believed)
        false += len(believed) - 20
    formula = (1 - (1 - 1 / size) ** (20 * hashes)) ** hashes
    assert false / (40 * 2980) == pytest.approx(formula, rel=0.08)


@pytest.mark.parametrize(("delay", "wrong", "misled"), [(0, 0, 0), (5, 1 / 4, 1 / 2), (50, 1, 1)])
def test_view_accuracy_counts_wrong_neighbours_at_each_eviction(play, delay, wrong, misled):
    # Devices 1 and 0 evict at 11 s and 13 s, each with two neighbours. A delay of 5 s leaves
    # device 0 wrong about device 1; one of 50 s leaves both knowing nothing.
    caches, script = [[1, 2], [3, 4], [5, 6]], [[10, 1, 5], [12, 0, 6]]
    played = play(caches, script, control={"delay": f"{delay} s"})
    assert (played.metrics["views.wrong"], played.metrics["views.misled"]) == (wrong, misled)


def test_with_total_loss_coopd_behaves_exactly_as_cppc():
    def outcome(policy, loss):
        settings = {"devices.cache.policy": policy, "channel.control.loss": loss}
        found = metrics("quickstart", set={"repeat": 1, "duration": "120 s", **settings})
        return {name: value for name, value in found.items() if not name.startswith("signaling.")}

    assert outcome("coopd", 1) == outcome("cppc", 1)
    assert outcome("coopd", 0)["goodput"] != outcome("cppc", 0)["goodput"]
