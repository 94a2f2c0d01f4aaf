"""Who serves a miss, on paper. Devices stand in a row, a file is 1 Mbit and a hop takes 1 s."""

import attrs
import pytest

from d2dsim import Metric, RunError, handles
from d2dsim.modules import Delivery, Mobility, Snapshot, Strategy, Wait
from d2dsim.plugins.policies.lru import LRU
from support import SMALL, allowing, line_of_devices, metrics, records, run

HOP = 0.096
STATION = {"base_station": {}, "source": {"rate": "1 Mbit/s"}}
DISCOVERY = pytest.mark.parametrize("discovery", ["exact", "announced"])


class Log(Metric):
    def start(self):
        self.rows = []

    @handles(Delivery)
    def on_delivery(self, delivery):
        self.rows.append((self.run.now, delivery.sender, delivery.mode))

    def tables(self):
        return {"log": dict(zip("tsm", zip(*self.rows, strict=True), strict=False))}


def served(scenario, **changes):
    changes = {f"devices.{key}": value for key, value in changes.items()}
    (result,) = run(scenario, set=changes | {"metrics": [Log, "per_device", "energy_split"]}).runs
    return result, list(zip(*result.tables["log"].values(), strict=True))


@attrs.define
class Jump(Mobility):
    device: int = 0
    time: float = 0.0
    by: float = 1000.0

    def snapshots(self, positions, region, random):
        moved = positions.copy()
        moved[self.device, 0] += self.by
        return [Snapshot(self.time, moved)]


@DISCOVERY
def test_retry_goes_to_the_next_holder_and_pays_for_the_broken_try(discovery):
    scenario = line_of_devices([[], [1], [1]], [[1, 0, 1]], mobility=Jump(1, 1.5))
    assert served(scenario, discovery=discovery)[0].metrics["failed.out_of_range"] == 1
    result, log = served(scenario, strategy="retry", discovery=discovery)
    assert log == [(2.5, 2, "d2d")]
    assert result.metrics["energy.d2d"] == pytest.approx(1.5 * HOP)
    assert (result.metrics["requests.units"], result.metrics["requests.retries"]) == (1, 1)
    assert result.tables["devices"]["spent"] == pytest.approx([1.5 * 0.016, 0.04, 0.08])


def test_a_broken_try_keeps_its_own_mode():
    scenario = line_of_devices([[], [1]], [[1, 0, 1]], mobility=Jump(1, 1.5), **STATION)
    result, log = served(scenario, strategy="retry")
    assert log == [(3.5, None, "source")]
    for prefix, suffix in (("energy", ""), ("energy_split", ".base.complete")):
        assert result.metrics[f"{prefix}.d2d{suffix}"] == pytest.approx(HOP / 2)
        assert result.metrics[f"{prefix}.source{suffix}"] == pytest.approx(1.2 + 6)


@DISCOVERY
def test_retry_can_wait_for_a_holder_to_come(discovery):
    scenario = line_of_devices([[], [1]], [[1, 0, 1]], spacing=500, mobility=Jump(1, 7.5, -450))
    patient = {"type": "retry", "rounds": 5, "pause": "2 s"}
    assert served(scenario, strategy=patient, discovery=discovery)[1] == [(10, 1, "d2d")]
    result, _ = served(scenario, strategy=patient | {"rounds": 4}, discovery=discovery)
    assert result.metrics["failed.unavailable"] == 1


def test_retry_gets_round_blocking():
    crowded = SMALL | {"topology": {"type": "fixed", "count": 80, "radius": "250 m"}}
    changes = {"channel.frequencies": 2, "requests.rate": "6 /s", "devices.cache.policy": "static"}
    once, again = run(crowded, set=changes, sweep={"devices.strategy": ["nearest", "retry"]}).runs
    assert again.metrics["served.d2d"] > once.metrics["served.d2d"]
    assert again.metrics["requests.retries"] > once.metrics["requests.retries"] == 0


@DISCOVERY
def test_least_loaded_passes_over_a_busy_holder(discovery):
    scenario = line_of_devices([[], [1, 2], [1, 2]], [[1, 0, 1], [1.5, 0, 2], [5, 0, 1]], slots=2)
    changes = {"cache.policy": "static", "discovery": discovery}
    assert [row[1] for row in served(scenario, **changes)[1]] == [1, 1, 1]
    assert [row[1] for row in served(scenario, strategy="least_loaded", **changes)[1]] == [1, 2, 1]


@DISCOVERY
@pytest.mark.parametrize("keep", [False, True])
def test_two_hops_cost_two_transfers(discovery, keep):
    scenario = line_of_devices([[], [], [1]], [[1, 0, 1], [10, 1, 1]], spacing=100)
    result, log = served(scenario, strategy={"type": "two_hop", "keep": keep}, discovery=discovery)
    assert log[0] == (3, 1, "d2d")
    assert log[1][2] == ("local" if keep else "d2d")
    assert result.metrics["requests.relayed_units"] == 1
    assert result.metrics["energy.d2d"] == pytest.approx((2 if keep else 3) * HOP)
    if keep:
        assert result.tables["devices"]["spent"] == pytest.approx([0.016, HOP + 0.00008, 0.08])
        assert result.tables["devices"]["upload"] == [0, 1e4, 1e4]


def test_two_hop_takes_the_path_whose_longer_hop_is_shortest():
    # From 0 m to 160 m, over a relay at 40, 80 or 120 m.
    scenario = line_of_devices([[], [], [], [], [1]], [[1, 0, 1]], spacing=40)
    assert served(scenario, strategy="two_hop")[1] == [(3, 2, "d2d")]


def test_an_unwilling_device_relays_nothing():
    class Insist(Strategy):
        def sources(self, miss):
            yield (2, 1)

    scenario = line_of_devices([[], [], [1]], [[1, 0, 1]], spacing=100)
    assert served(scenario, strategy=Insist, willingness=0)[0].metrics["failed.unavailable"] == 1


def test_a_path_may_start_at_a_station_and_a_wrong_source_is_a_failed_try(folder):
    reasons = []

    class Roundabout(Strategy):
        def sources(self, miss):
            for source in (1, 3, (miss.stations[0], 1)):
                reasons.append(miss.failed)
                yield source

    scenario = line_of_devices([[], [], [], [1]], [[1, 0, 1]], **STATION)
    (result,) = run(scenario, set={"devices.strategy": Roundabout}, out=folder, trace=True).runs
    assert reasons == [None, "unavailable", "out_of_range"]
    assert result.metrics["energy.source"] == pytest.approx(1.2 + 6 + HOP)
    steps = [r["type"] for r in records(result) if r["event"] != "send" and r["time"]]
    story = [step for step in steps if step in ("Retry", "Relayed", "Delivery")]
    assert story == ["Retry", "Retry", "Relayed", "Delivery"]


@allowing("still under way")
def test_the_node_that_serves_hears_of_each_delivery_once():
    class Counting(LRU):
        def on_serve(self, cache, unit, miss):
            place = "station" if cache.device is None else "device"
            cache.shared[place] = cache.shared.get(place, 0) + 1
            assert miss.unit is unit
            assert miss.device != cache.device
            self.on_hit(cache, unit)

    changes = {"devices.cache.policy": Counting, "base_station.cache.policy": Counting}
    scenario = SMALL | STATION | {"metrics": ["shared"], "overtime": 0, "source": {}}
    found = metrics(scenario, set=changes | {"devices.strategy": "retry"})
    assert found["failed.blocked"] > 0
    assert found["shared.station"] >= found["served.base_station"] + found["served.source"] > 0
    quiet = line_of_devices([[1], [], []], [[1, 1, 1], [5, 1, 2], [9, 2, 2], [20, 1, 1]], **STATION)
    found = metrics(quiet | {"metrics": ["shared"]}, set=changes)
    assert (found["shared.device"], found["shared.station"]) == (2, 1)


@pytest.mark.parametrize(
    ("sources", "words"),
    [
        (lambda miss: None, "returned None"),
        (lambda miss: [miss.holders], "yielded"),
        (lambda miss: [-1], "yielded -1, which is not a device from 0 to 1"),
        (lambda miss: [None], "yielded None"),
        (lambda miss: [miss.device], "visits a node twice"),
        (lambda miss: iter(lambda: 1, None), "sources at once"),
        (lambda miss: [Wait(-1)], "a delay must be zero or more"),
    ],
)
def test_a_broken_strategy_is_named(sources, words):
    broken = type("Broken", (Strategy,), {"sources": lambda self, miss: sources(miss)})
    with pytest.raises(RunError, match=words):
        metrics(line_of_devices([[], []], [[1, 0, 1]]), set={"devices.strategy": broken})
