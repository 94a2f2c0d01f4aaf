import attrs
import networkx as nx
import pytest

import d2dsim
from d2dsim import InputError, Message, Module, PluginError, handles, param
from d2dsim.config.plan import make_plan


@attrs.frozen
class Packet(Message):
    sender: int
    bits: int = 1000


@attrs.define(slots=False)
class Peer(Module):
    packets: int = param(1, live=True)
    first_only: bool = param(False)

    def initialize(self):
        self.heard, self.present = [], True
        for gate in self.branches()[: 1 if self.first_only else None]:
            for _ in range(self.packets):
                self.send(Packet(self.index), gate)

    @handles(Packet)
    def on_packet(self, packet):
        self.heard.append((packet.sender, self.now))

    def leave(self):
        self.present = False

    def join(self):
        self.present = True


def scenario(connection, count=4, **peer):
    modules = {"node": {"type": "peer", "count": count} | peer}
    return {"network": "custom", "duration": "10 s", "modules": modules, "connections": connection}


def nodes(scenario):
    live = d2dsim.start(scenario, plugins=[Peer])
    live.finish()
    return [module for module in live.simulation.modules.values() if isinstance(module, Peer)]


def senders(scenario):
    return [sorted(sender for sender, _ in node.heard) for node in nodes(scenario)]


@pytest.mark.parametrize(
    ("source", "target", "expected"),
    [
        ("node[i]", "node[i + 1]", [[], [0], [1], [2]]),
        ("node[i].out", "node[(i + 1) % n]", [[3], [0], [1], [2]]),
        ("node[1..3]", "node[(i - 1) // 2]", [[1, 2], [3], [], []]),
        ("node[*]", "node[0]", [[0, 1, 2, 3], [], [], []]),
        ("node[3]", "node[0..1]", [[3], [3], [], []]),
    ],
)
def test_one_line_joins_a_vector(source, target, expected):
    assert senders(scenario({"from": source, "to": target})) == expected


@pytest.mark.parametrize(
    ("graph", "expected"),
    [
        ("cycle", nx.cycle_graph(6)),
        ("star", nx.star_graph(5)),
        ({"type": "tree", "r": 2}, nx.full_rary_tree(2, 6)),
        ({"type": "grid", "m": 2}, nx.ladder_graph(3)),
        (nx.wheel_graph(6), nx.wheel_graph(6)),
        (nx.Graph((leaf, 0) for leaf in range(5, 0, -1)), nx.star_graph(5)),
        ({"type": "cycle", "directed": True}, {node: [(node - 1) % 6] for node in range(6)}),
        ({"type": "erdos_renyi", "p": 1, "directed": True}, nx.complete_graph(6)),
    ],
)
def test_a_connection_follows_a_graph(graph, expected):
    found = senders(scenario({"from": "node", "to": "node", "graph": graph}, 6))
    assert found == [sorted(expected[node]) for node in range(6)]


def test_a_random_graph_and_one_branch():
    connection = {"from": "node", "to": "node", "graph": {"type": "random_regular", "d": 3}}
    assert set(map(len, senders(scenario(connection, 10)))) == {3}
    assert sum(map(len, senders(scenario(connection, 10, first_only=True)))) == 10


def test_messages_take_turns_at_a_rate_and_some_are_lost():
    line = {"from": "node[0]", "to": "node[1..2]", "rate": "1 Mbit/s", "delay": "1 s"}
    for node in nodes(scenario(line, packets=3))[1:3]:
        assert [time for _, time in node.heard] == pytest.approx([1.001, 1.002, 1.003])
    one, other = nodes(scenario(line | {"loss": 0.25}, packets=2000))[1:3]
    assert one.heard != other.heard
    assert len(one.heard) == pytest.approx(1500, abs=60)
    assert one.heard[-1][1] == pytest.approx(3, abs=0.01)


def test_members_draw_their_own_values_and_follow_events():
    events = [
        {"at": "1 s", "leave": "node[1]", "set": {"modules.node.packets": {"choice": [7, 8]}}}
    ]
    found = nodes(scenario([], 20, packets={"uniform": [1, 2]}) | {"events": events})
    before = nodes(scenario([], 20, packets={"uniform": [1, 2]}))
    assert {node.packets for node in before} == {1, 2}
    assert [node.packets - 6 for node in found] == [node.packets for node in before]
    assert list(found[3].vector) == found
    assert [node.index for node in found if not node.present] == [1]


@pytest.mark.parametrize(
    ("connection", "problem"),
    [
        ({"from": "node[i]", "to": "node[4]"}, r"connections.0.to: there is no node\[4\]"),
        ({"from": "node[i]", "to": "node[j]"}, r"unknown name 'j'"),
        ({"from": "node[i]", "to": "node[i / 2]"}, r"not a whole number"),
        ({"from": "node[i]", "to": "node"}, r"name\[\*\]"),
        ({"from": "node[i].up", "to": "node[0]"}, r"unknown gate 'up'"),
        ([{"from": "node", "to": "node[0]"}] * 2, r"node\[0\].out is connected twice"),
        ({"from": "node", "to": "node", "graph": "erdos_renyi"}, r"graph.p: is required"),
        ({"from": "node", "to": "node", "graph": {"type": "grid", "m": 3}}, r"do not fill"),
        ({"from": "node", "to": "node", "graph": {"type": "grid", "directed": True}}, "no meaning"),
        ({"from": "node", "to": "node", "graph": {"edges": [[0, 4]]}}, r"from 0 to 3"),
    ],
)
def test_what_is_refused_before_the_run(connection, problem):
    with pytest.raises(InputError, match=problem):
        make_plan(scenario(connection), plugins=[Peer])


def test_a_rate_needs_the_size_of_a_message():
    class Shouter(Peer):
        def initialize(self):
            self.send(Packet(0, None))

    line = {"from": "node", "to": "node[0]", "rate": "1 bit/s"}
    with pytest.raises(PluginError, match="`bits`"):
        d2dsim.start(scenario(line), plugins={"peer": Shouter})


def test_a_message_that_is_sent_with_a_delay_does_not_hold_the_wire_meanwhile():
    class Late(Peer):
        def initialize(self):
            self.heard = []
            for gate in self.branches():
                self.send(Packet(0), gate, delay=5)
                self.send(Packet(1), gate)

    line = {"from": "node[0]", "to": "node[1]", "rate": "1 kbit/s"}
    live = d2dsim.start(scenario(line), plugins={"peer": Late})
    live.finish()
    assert live.simulation.modules["node[1]"].heard == [(1, 1), (0, 6)]
