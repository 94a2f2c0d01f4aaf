"""Transfers that do not run their course, on paper. A file is 1 Mbit, and a hop takes 1 s.

A device sends with 80 mW and receives with 16 mW. A station sends with 6 W and fetches with 1.2 W.
"""

import attrs
import pytest
from pytest import approx

import d2dsim
from d2dsim.modules import Controller, DeviceModule, Strategy
from support import Given, allowing, line_of_devices, metrics

SOURCE = {"base_station": {}, "source": {"rate": "1 Mbit/s", "queue": True}}
THREE_FETCHES = line_of_devices([[]] * 3, [[10, n, n] for n in range(3)], spacing=500, **SOURCE)
OVERHEARING = {"channel.overhear": True}


def play(scenario, changes):
    """Return the results, after checking that the nodes' meters hold the same energy."""
    live = d2dsim.start(scenario, set=changes)
    found, network = live.finish(), live.network
    metered = sum(node.energy for node in (*network.devices, *network.stations))
    assert metered == approx(found["energy.total"])
    return found


def test_those_who_overhear_their_unit_leave_the_queue():
    scenario = line_of_devices([[1], [], [], []], [[10, n, 1] for n in (1, 2, 3)], spacing=5)
    found = play(scenario, OVERHEARING | {"channel.access": "queue"})
    assert (found["served.d2d"], found["latency.mean"]) == (3, approx(1))
    assert (found["energy.d2d"], found["energy.overhearing"]) == approx((0.096, 2 * 0.016))


class AskTheFirst(Strategy):
    def sources(self, miss):
        yield 0


class AskTheStation(Strategy):
    def sources(self, miss):
        yield from miss.stations


@attrs.define(slots=False)
class Pusher(Controller):
    """Has device 3 push file 2 to a device, or else to the station."""

    to: int | None = None

    def act(self, network):
        network.devices[3].push(network.catalog.unit(2), self.to or network.stations[0])


def test_a_queued_multicast_goes_on_for_those_who_still_lack_the_unit():
    # Device 0 sends file 9 from 3 to 4 s, and its multicast of file 2 waits behind that from 3.2 s.
    # By 3.5 s device 3 has pushed file 2 to device 1, so only device 2 is sent it, until 5 s.
    batching = {"responder": {"type": "batch", "window": "1 s"}}
    script = [[2, 2, 9], [2.2, 1, 2], [2.2, 2, 2]]
    scenario = line_of_devices([[2, 9], [], [], [2]], script, spacing=5, devices=batching)
    changes = {"channel.access": "queue", "modules.pusher": Pusher(first=2.5, interval=1e3, to=1)}
    found = play(scenario, changes | {"devices.strategy": AskTheFirst})
    assert found["latency.mean"] == approx((2 + 1.3 + 2.8) / 3)
    assert (found["energy.d2d"], found["energy.prefetch"]) == approx((2 * 0.096, 0.096))


def test_a_station_that_is_pushed_a_unit_takes_its_fetch_out_of_the_queue():
    scenario = line_of_devices([[], [], [], [2]], [[10, n, n] for n in range(3)], spacing=500)
    found = play(scenario | SOURCE, {"modules.pusher": Pusher(first=10.5, interval=1e3)})
    assert (found["completion"], found["backhaul.bits"]) == (1, 2e6)


def test_a_queued_fetch_has_the_rate_of_when_its_turn_comes():
    found = play(THREE_FETCHES, {"events": [{"at": "10.5 s", "set": {"source.rate": "10 Mbit/s"}}]})
    assert found["latency.mean"] == approx((2 + 2.1 + 2.2) / 3)
    assert found["energy.total"] == approx(3 * 6 + 1.2 * 1.2)


@pytest.mark.parametrize(("queue", "seconds"), [(True, 0.2), (False, 0.6)])
def test_a_station_that_leaves_stops_fetching(queue, seconds):
    away = [
        {"at": "10.2 s", "leave": "base_station[0]"},
        {"at": "10.3 s", "join": "base_station[0]"},
    ]
    scenario = line_of_devices([[]] * 3, [[10, n, n] for n in range(3)] + [[10.4, 0, 7]], **SOURCE)
    found = play(scenario, {"events": away, "source.queue": queue})
    assert (found["failed.out_of_range"], found["latency.mean"]) == (3, approx(2))
    assert found["backhaul.bits"] == approx((seconds + 1) * 1e6)
    assert found["energy.total"] == approx((seconds + 1) * 1.2 + 6)


def test_a_link_breaks_when_its_sender_leaves_and_the_source_takes_over():
    stations = {
        "positions": [["-100 m", "0 m"], ["100 m", "0 m"]],
        "cache": {"placement": Given(((1,), ()))},
        "links": {"rate": "0.1 Mbit/s", "energy": "1 uJ/bit"},
    }
    scenario = line_of_devices([[]] * 3, [[10, 2, 1]], spacing=100, **SOURCE)
    away = [{"at": "10.5 s", "leave": "base_station[0]"}]
    found = play(scenario | {"base_station": stations}, {"events": away})
    assert (found["peer.bits"], found["latency.mean"]) == approx((50_000, 0.5 + 1 + 1))
    assert found["energy.total"] == approx(0.05 + 1.2 + 6)


@allowing("still under way")
@pytest.mark.parametrize(
    ("held", "asked", "joules", "bits"),
    [
        ([2], 99.25, 0.75 * 0.096, (0, 0)),
        ([], 99.25, 0.75 * 1.2, (0.75e6, 0)),
        ([], 98.5, 1.2 + 0.5 * 6, (1e6, 0.5e6)),
    ],
)
def test_what_is_being_sent_when_the_run_ends_counts_so_far(held, asked, joules, bits):
    found = play(line_of_devices([[], held], [[asked, 0, 2]], **SOURCE), {"overtime": 0})
    assert (found["in_flight"], found["energy.total"]) == (1, approx(joules))
    assert (found["backhaul.bits"], found["downlink.bits"]) == approx(bits)


class Tired(DeviceModule):
    def initialize(self):
        self.node.when_spent(0.01, self.node.leave)


@allowing("still under way")
def test_an_alarm_that_the_last_booking_sets_off_does_no_harm():
    scenario = line_of_devices([[], [2]], [[99.25, 0, 2]], overtime=0)
    assert metrics(scenario, set={"devices.modules.tired": Tired})["energy.d2d"] == approx(0.072)


def test_overhearing_empties_a_battery_on_time_and_brings_it_nothing():
    battery = {"members": [2], "modules": {"cell": {"type": "battery", "capacity": "4 mJ"}}}
    scenario = line_of_devices([[], [1], []], [[10, 0, 1]], devices={"groups": {"weak": battery}})
    live = d2dsim.start(scenario, set=OVERHEARING)
    found = live.finish()
    assert (found["lifetime.first"], found["energy.overhearing"]) == approx((10.25, 0.004))
    assert [len(device.units) for device in live.network.devices] == [1, 1, 0]


def test_listening_to_a_transfer_that_breaks_off_is_paid_for():
    away = [{"at": "10.5 s", "leave": "device[0]"}]
    found = play(line_of_devices([[], [1], []], [[10, 0, 1]]), OVERHEARING | {"events": away})
    assert (found["energy.d2d"], found["energy.overhearing"]) == approx((0.048, 0.008))


class Prefetcher(Controller):
    def act(self, network):
        network.devices[1].prefetch(network.catalog.unit(2))


@pytest.mark.parametrize(("deadline", "wait"), [("1 s", 1 + 1), ("2 s", 3 - 0.5)])
def test_a_viewing_waits_for_a_queued_prefetch_only_until_its_deadline(deadline, wait):
    # Device 0 sends to device 2 from 10 to 12 s, and the prefetch is next.
    script, stations = [[10, 2, 5], [10, 2, 6], [10.5, 1, 2]], {"cache": {"placement": [[2]]}}
    scenario = line_of_devices([[2, 5, 6], [], []], script, spacing=5, slots=3)
    changes = {"channel.access": "queue", "modules.ahead": Prefetcher(first=10.2, interval=1e3)}
    found = play(scenario | {"base_station": stations}, changes | {"devices.deadline": deadline})
    assert found["latency.mean"] == approx((1 + 2 + wait) / 3)
    assert found["served.base_station"] == (deadline == "1 s")


def test_each_request_in_a_queued_multicast_has_its_own_deadline():
    # Device 0 is busy from 3 to 5 s. File 2 is due by 4.7 s at device 1, and by 5.3 s at device 2.
    script = [[2, 3, 8], [2, 3, 9], [2.2, 1, 2], [2.8, 2, 2]]
    devices = {"responder": {"type": "batch", "window": "1 s"}, "deadline": "2.5 s"}
    scenario = line_of_devices([[2, 8, 9], [], [], []], script, spacing=5, slots=3, devices=devices)
    found = play(scenario, {"channel.access": "queue"})
    assert (found["failed.blocked"], found["latency.mean"]) == (1, approx((2 + 3 + 3.2) / 3))


def test_the_overtime_waits_for_a_fetch_that_its_viewing_no_longer_needs():
    scenario = line_of_devices([[], [], [], [2]], [[98, 1, 2]], spacing=5, **SOURCE)
    changes = {"devices.strategy": AskTheStation, "source.rate": "0.2 Mbit/s"}
    found = play(scenario, changes | {"modules.pusher": Pusher(first=98.5, interval=1e3, to=1)})
    assert (found["served.d2d"], found["backhaul.bits"], found["energy.source"]) == (
        1,
        1e6,
        5 * 1.2,
    )


def test_an_uplink_is_overheard_as_any_device_is():
    scenario = line_of_devices([[], [], [], [2]], [], spacing=100, base_station={})
    pusher = Pusher(first=1.0, interval=1e3)
    assert play(scenario, OVERHEARING | {"modules.pusher": pusher})["energy.overhearing"] == 0.016


@pytest.mark.parametrize(("ttl", "transmissions"), [("2.5 s", 2), ("9 s", 1)])
def test_an_xor_that_can_no_longer_be_decoded_is_sent_as_its_units(ttl, transmissions):
    # The window closes at 2 s, and the station has both files at 3 s.
    scenario = line_of_devices([[1], [0]], [[1, 0, 0], [1, 1, 1]], spacing=500)
    changes = {"base_station.responder": {"type": "coded", "window": "1 s"}}
    found = play(scenario, changes | {"source.rate": "1 Mbit/s", "devices.cache.ttl": ttl})
    assert (found["downlink.transmissions"], found["completion"]) == (transmissions, 1)
    assert found["energy.total"] == approx(2 * 1.2 + transmissions * 6)


@pytest.mark.parametrize("policy", ["static", "lru"])
def test_also_if_it_waited_for_the_air_while_the_key_was_evicted(policy):
    # File 2 reaches device 0 at 3 s and file 3 at 4 s, and only then is it the XOR's turn.
    script = [[1, 0, 2], [1.1, 0, 3], [1.2, 0, 0], [1.5, 1, 1]]
    scenario = line_of_devices([[1], [0]], script, spacing=500, slots=1, policy=policy)
    changes = {"base_station.responder": {"type": "coded", "window": "1 s"}, "source": {}}
    found = play(scenario, changes | {"channel.access": "queue"})
    assert found["downlink.transmissions"] == (3 if policy == "static" else 4)


def test_coded_segments_serve_whichever_of_them_a_cache_has_kept():
    catalog = {"type": "coded_segments", "contents": 1, "segments": [4], "segment_size": "1 Mbit"}
    scenario = line_of_devices([[], []], [[2, 0, 0]], slots=4, policy="static", catalog=catalog)
    shrinking = [{"at": "1 s", "set": {"devices.cache.capacity": "2 Mbit"}}]
    found = play(scenario, {"devices.cache.placement": "pop", "events": shrinking})
    assert (found["served.local"], found["served.d2d"]) == (2, 2)


def test_a_fetch_in_vain_is_split_by_how_its_viewing_ended():
    # The station leaves half way through fetching the second layer, at 1.2 W.
    video = {"type": "layered_video", "contents": 1, "chunks": 1, "layers": ["1 Mbit"] * 2}
    scenario = line_of_devices([[0]], [[1, 0, 0]], catalog=video | {"high_quality": 1}, **SOURCE)
    found = play(scenario, {"events": [{"at": "1.502 s", "leave": "base_station[0]"}]})
    assert found["energy_split.source.enhancement.complete"] == approx(0.6)
    assert found["energy.source"] == approx(0.6)


def test_a_prefetch_that_fits_no_cache_is_used_by_the_viewing_that_waits_for_it():
    live = d2dsim.start(line_of_devices([[]], [[0.5, 0, 0]], slots=0, **SOURCE))
    for content in (0, 1):
        live.network.devices[0].prefetch(live.network.catalog.unit(content))
    assert live.finish()["prefetch.used"] == 1 / 2


def test_who_shares_the_uploads_does_not_depend_on_who_is_willing_at_the_end():
    scenario = line_of_devices([[0], [1], []], [[1, 2, 0], [5, 2, 1]], spacing=5)
    events = [{"at": "99 s", "set": {"devices.willingness": 0}}]
    assert play(scenario, {"metrics": ["per_device"], "events": events})["fairness.upload"] == 2 / 3


def test_the_last_row_of_a_series_leaves_out_the_fetches_of_the_overtime():
    series = {"type": "time_series", "interval": "2 s"}
    scenario = line_of_devices([[*range(9)], []], [], slots=9, metrics=[series])
    live = d2dsim.start(scenario | {"duration": "3.5 s", "overtime": "9 s"})
    holder, other = live.network.devices
    other.place(holder.units)
    assert live.tables()["series"]["power"] == approx([0.096, 2 * 0.096 / 1.5])
    assert live.finish()["energy.total"] == approx(9 * 0.096)
