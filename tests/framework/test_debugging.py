"""Stepping a run, stopping it at a message or a condition, and logging into its trace."""

import attrs
import pytest

import d2dsim
from d2dsim import Decision, InputError, Module, PluginError
from d2dsim.modules import CacheChanged, Delivery, Eviction, LockDown, Policy
from support import SMALL, line_of_devices, metrics, records, run

LOCKING = SMALL | {"devices": {"cache": {"policy": "coopd"}}, "overtime": 0}


def until_none(call):
    return list(iter(call, None))


def test_it_stops_at_each_message_of_a_type_and_changes_no_result(folder):
    scenario = LOCKING | {"channel": {"control": {"delay": "50 ms"}}}
    (whole,) = run(scenario, out="study", trace=True).runs
    arrivals = [r for r in records(whole) if (r["type"], r["event"]) == ("LockDown", "deliver")]
    live, seen = d2dsim.start(scenario), []
    while lock := live.run_until(LockDown):
        seen.append((live.now, lock.sender))
    assert seen == [(r["time"], r["source"]) for r in arrivals] != []
    assert live.finish() == whole.metrics


@pytest.mark.parametrize("kind", [Delivery, CacheChanged])
def test_a_message_that_is_a_signal_too_is_returned_once(kind):
    live, heard = d2dsim.start(LOCKING | {"duration": "10 s"}), []
    live.simulation.subscribe(kind, heard.append)
    found = until_none(lambda: live.run_until((kind, LockDown)))
    assert [each for each in found if not isinstance(each, LockDown)] == heard != []


def test_conditions():
    scout = d2dsim.start(LOCKING)
    evictions = until_none(lambda: scout.run_until(Eviction))
    live = d2dsim.start(LOCKING)
    assert live.run_until(Eviction, where=lambda eviction: eviction.device > 20).device > 20
    device = live.network.devices[evictions[-1].device]
    before = device.units
    with pytest.raises(ZeroDivisionError):
        live.run_until(lambda: live.now > 0 and device.units != before and 1 / 0)
    changed = live.now
    assert live.run_until(lambda: device.units != before) is True
    assert live.now == changed < 60
    assert (live.run_until(lambda: False), live.now) == (False, 60)
    with pytest.raises(InputError, match="where"):
        live.run_until(60, where=bool)
    assert live.finish() == metrics(LOCKING)


def test_steps_are_the_events_of_the_run():
    scenario = line_of_devices([[4], [5]], [[1, 0, 5]])
    live = d2dsim.start(scenario)
    events = until_none(live.step)
    steps = [(event.time, type(event.message).__name__) for event in events]
    assert (
        steps.index((1, "Request")) < steps.index((1, "UnitRequest")) < steps.index((2, "Delivery"))
    )
    assert (live.now, live.finish()) == (100, metrics(scenario))


def test_stepping_notices_that_time_stands_still():
    class Spin(Module):
        def initialize(self):
            self.set_timer(0, self.initialize)

    live = d2dsim.start("queue", set={"modules.spin": Spin, "limits.events_per_instant": 100})
    with pytest.raises(PluginError, match="time stands still"):
        live.run_until(lambda: False)


@attrs.frozen
class Regret(Decision):
    pass


class Talkative(Policy):
    def eviction_order(self, cache):
        return cache

    def admit(self, cache, unit):
        cache.log.bind(free=cache.free).warning("taking %s", unit, unit=unit)
        return True

    def on_evict(self, cache, unit):
        cache.node.emit(Regret())


class Greeter(Module):
    def initialize(self):
        self.set_timer(3, lambda: self.log.info("hello"))


class Diarist(Module):
    def initialize(self):
        self.log = ["a list of its own"]


def test_a_logged_line_and_a_late_decision_have_a_cause_and_are_none(cli):
    modules = {"greeter": Greeter, "diarist": Diarist}
    scenario = line_of_devices([[4], [5]], [[1, 0, 5]], slots=1, policy=Talkative, modules=modules)
    (result,) = run(scenario, out="study", trace=True).runs
    line, regret, eviction, change, hello = (
        r for r in records(result) if r["event"] == "decision" and r["time"]
    )
    assert (line["type"], line["source"], hello["source"]) == ("Log", 0, "greeter")
    assert line["payload"] == {
        "level": "warning",
        "event": "taking 5.0.0",
        "free": 0,
        "unit": "5.0.0",
    }
    assert records(result)[line["cause"] - 1]["type"] == "Delivery"
    assert line["cause"] == regret["cause"] == eviction["cause"]
    assert change["cause"] == eviction["id"]
    assert "greeter  level=info event=hello" in cli("trace", "study", "--type", "Log").stdout
    assert metrics(scenario) == result.metrics
