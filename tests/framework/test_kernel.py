import attrs
import pytest

from d2dsim import CompoundModule, Message, Module, PluginError, Simulation, handles
from support import run


@attrs.frozen
class Note(Message):
    text: str


@attrs.frozen
class Urgent(Note):
    pass


@attrs.frozen
class Other(Message):
    pass


class Inbox(Module):
    def initialize(self):
        self.received = []

    @handles(Note)
    def on_note(self, note):
        self.received.append((self.now, note.text))


class Script(Module):
    def __init__(self, action):
        self.action = action

    def initialize(self):
        self.action(self)


def play(action, delay=0.0, until=100):
    simulation = Simulation(events_per_instant=1000)
    inbox = simulation.add("inbox", Inbox())
    simulation.add("script", Script(lambda me: action(me, inbox))).connect(
        "out", inbox, delay=delay
    )
    simulation.run(until)
    return inbox.received


def test_events_go_by_time_and_then_by_order_of_scheduling():
    def action(me, inbox):
        for text, delay in [("c", 2), ("b", 1), ("a", 1), ("late", 99.6), ("last", 99.5)]:
            me.send(Note(text), delay=delay)

    assert play(action, delay=0.5) == [(1.5, "b"), (1.5, "a"), (2.5, "c"), (100, "last")]


def test_a_handler_takes_subclasses():
    assert play(lambda me, inbox: me.send_to(inbox, Urgent("!"), 3)) == [(3, "!")]


@pytest.mark.parametrize(
    ("changes", "fired"),
    [
        ([], [10]),
        ([(4, None)], []),
        ([(4, 2)], [6]),
        ([(4, 20)], [24]),
        ([(4, 20), (5, 1)], [6]),
        ([(4, 2), (5, 5)], [10]),
        ([(4, None), (5, 5)], [10]),
        ([(4, 20), (12, None)], []),
        ([(15, 1)], [10, 16]),
    ],
)
def test_a_timer_fires_once_at_the_time_last_set(changes, fired):
    def action(me, inbox):
        timer = me.set_timer(10, me.send, Note("ring"))
        for time, delay in changes:
            me.set_timer(time, *([timer.cancel] if delay is None else [timer.restart, delay]))

    assert [time for time, _ in play(action)] == fired


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda me, inbox: me.send(Other()), r"inbox \(Inbox\) has no handler for Other"),
        (lambda me, inbox: me.send(Note(""), "side"), "gate 'side', which is not connected"),
        (lambda me, inbox: me.send(Note(""), delay=-1), "zero or more seconds, not -1"),
        (lambda me, inbox: me.set_timer(float("nan"), print), "not nan"),
    ],
)
def test_a_mistake_is_named(action, message):
    with pytest.raises(PluginError, match=message):
        play(action)


def test_a_loop_with_no_delay_is_stopped():
    def spin(me, inbox):
        me.set_timer(0, spin, me, inbox)

    with pytest.raises(PluginError, match="time stands still at 0 s"):
        play(spin)


def test_a_storm_is_stopped_before_it_fills_the_memory():
    def storm(me, inbox):
        for delay in (1, 1.1, 1.23):
            me.set_timer(delay, storm, me, inbox)

    with pytest.raises(PluginError, match="events pile up"):
        play(storm)


def test_a_broadcast_is_one_event_with_one_payload():
    simulation = Simulation()
    seen = []

    class Listener(Module):
        @handles(Note)
        def on_note(self, note):
            seen.append(note)

    listeners = [simulation.add(f"listener[{i}]", Listener()) for i in range(50)]
    simulation.add("script", Module()).broadcast(listeners, Note("all"))
    assert len(simulation._queue) + len(simulation._soon) == 1
    simulation.run(1)
    assert len(seen) == 50
    assert all(note is seen[0] for note in seen)


def test_a_compound_routes_in_by_type_and_out_by_exposed_gate():
    class Relay(Module):
        @handles(Note)
        def on_note(self, note):
            self.send(Note(f"{note.text} via {self.name}"))

    class Box(CompoundModule):
        def build(self):
            self.add("idle", Module())
            self.expose("exit", self.add("relay", Relay()), "out")

    simulation = Simulation()
    box, inbox = simulation.add("box", Box()), simulation.add("inbox", Inbox())
    box.connect("exit", inbox, delay=2)
    simulation.add("script", Script(lambda me: me.send_to(box, Note("hello"), 1)))
    simulation.run(10)
    with pytest.raises(PluginError, match="has already run"):
        simulation.run(20)
    assert inbox.received == [(3, "hello via box.relay")]


def test_streams_depend_on_seed_replication_and_name_alone():
    busy = Simulation(1, 0)
    busy.stream("other").random(100)
    first = busy.stream("a").random()
    assert first == Simulation(1, 0).stream("a").random()
    others = [Simulation(2, 0).stream("a"), Simulation(1, 1).stream("a"), busy.stream("b")]
    assert first not in [stream.random() for stream in others]


@pytest.mark.parametrize("arrivals", [0.5, 0.7])
def test_the_queue_scenario_matches_mm1(arrivals):
    changes = {"modules.arrivals.rate": f"{arrivals} /s", "duration": "10000 s"}
    wait, sojourn = run("queue", set=changes).summary(["*.mean"]).itertuples()
    assert wait.low < arrivals / (1 - arrivals) < wait.high < 1.25 * wait.low
    assert sojourn.low < 1 / (1 - arrivals) < sojourn.high
