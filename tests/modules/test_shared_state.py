"""What is shared or worked out late for speed, against the plain way of doing the same."""

import itertools

import networkx as nx
import numpy as np
import pytest

import d2dsim
from d2dsim import Simulation
from d2dsim.modules import CacheState, Catalog, Snapshot, Square
from d2dsim.modules.caching.neighbours import Board, NeighbourTable
from d2dsim.modules.space import adjacency
from d2dsim.modules.space.proximity import MovingGraph
from support import SMALL, metrics

DEVICES, REACH = 12, 40


def wander(random, steps):
    """Yield snapshots in which devices creep or jump, and some are away."""
    positions = random.uniform(-50, 50, (DEVICES, 2))
    for time in range(steps):
        stride = random.choice([0.5, 3, 30])
        positions = np.clip(positions + random.normal(0, stride, positions.shape), -50, 50)
        yield Snapshot(time, positions, random.random(DEVICES) < random.choice([0.8, 1]))


def by_all_pairs(snapshot):
    near = {device: {} for device in range(DEVICES)}
    for a, b in itertools.permutations(np.flatnonzero(snapshot.present).tolist(), 2):
        if (distance := np.hypot(*(snapshot.positions[a] - snapshot.positions[b]))) <= REACH:
            near[a][b] = distance
    return {device: sorted(others, key=others.get) for device, others in near.items()}


@pytest.mark.parametrize("kept", [3, 1000])
@pytest.mark.parametrize("seed", range(4))
def test_neighbours_and_contacts_match_all_pairs_whenever_they_are_read(seed, kept, monkeypatch):
    monkeypatch.setattr(adjacency, "MOST_KEPT", kept)
    random = np.random.default_rng(seed)
    first, *snapshots = wander(random, 40)
    graph, old = MovingGraph(first, Square(100), REACH), by_all_pairs(first)
    for snapshot in snapshots:
        before, new = graph.adjacency, by_all_pairs(snapshot)
        graph.move(snapshot)

        for device in random.choice(DEVICES, 3).tolist():
            assert list(graph.near(device)) == new[device]
            assert list(before[device]) == old[device]
        contacts = {c.device: (c.met, c.lost) for c in graph.adjacency.contacts(before)}
        assert contacts == {
            d: (
                tuple(n for n in new[d] if n not in old[d]),
                tuple(n for n in old[d] if n not in new[d]),
            )
            for d in new
            if set(new[d]) != set(old[d])
        }
        assert graph.mean_degree * snapshot.present.sum() == pytest.approx(
            sum(map(len, new.values()))
        )
        if snapshot.time > 20:
            assert nx.utils.graphs_equal(graph.graph, nx.Graph(new))
        old = new


@pytest.mark.parametrize("seed", range(6))
def test_tables_on_a_board_match_a_dictionary_each(seed):
    """Announcements come late, twice, to all or to a few, while the devices move."""
    random = np.random.default_rng(seed)
    catalog = Catalog([1] * 5, [8])
    units = [catalog.unit(content) for content in range(5)]
    snapshots = wander(random, 1000)
    graph = MovingGraph(next(snapshots), Square(100), REACH)
    board, tables = Board(graph.adjacency), [NeighbourTable(Simulation(1)) for _ in range(DEVICES)]
    for device, table in enumerate(tables):
        table._join(board, device)
    plain, sent = [{} for _ in tables], []

    for sequence in range(300):
        held = tuple(unit for unit in random.permutation(units) if random.random() < 0.4)
        sent.append(CacheState(int(random.integers(DEVICES)), sequence, 0.0, held))
        state = sent[-1] if random.random() < 0.6 else sent[-8:][random.integers(len(sent[-8:]))]
        hearers = list(graph.near(state.sender))
        if lossy := random.random() < 0.3:
            hearers = hearers[::2]
        if lossy or not board.post(state):
            for device in hearers:
                tables[device].update(state)
        for device in hearers:
            if plain[device].setdefault(state.sender, state).sequence < state.sequence:
                plain[device][state.sender] = state
        if random.random() < 0.1:
            before = graph.adjacency
            graph.move(next(snapshots))
            board.follow(graph.adjacency, graph.adjacency.contacts(before))
            plain = [{n: p[n] for n in p if n in graph.near(d)} for d, p in enumerate(plain)]

        unit = units[sequence % 5]
        for device, (table, known) in enumerate(zip(tables, plain, strict=True)):
            assert [table.state(n) for n in range(DEVICES)] == list(map(known.get, range(DEVICES)))
            holders = [n for n in graph.near(device) if n in known and unit in known[n].units]
            assert table.holders(unit) == holders
            assert table.evicting(unit) == [n for n in holders if known[n].units[0] is unit]


@pytest.mark.parametrize("control", [{}, {"loss": 0.03, "jitter": "2 s"}])
def test_a_run_is_the_same_if_each_receiver_is_handed_each_announcement(control, monkeypatch):
    scenario = SMALL | {
        "mobility": {"type": "random_waypoint", "speed": "5 m/s"},
        "channel": {"range": "60 m", "control": control},
        "devices": {
            "cache": {"policy": "coopd"},
            "signaling": {"type": "lockdown", "expiry": "9 s"},
        },
    }
    shared = metrics(scenario)
    monkeypatch.setattr(Board, "post", lambda self, state: False)
    assert metrics(scenario) == shared


def test_no_networkx_graph_is_made_until_it_is_read():
    live = d2dsim.start(SMALL | {"devices": {"cache": {"policy": "coopd"}}})
    live.finish()
    assert live.network.proximity._graph is None
    assert type(live.network.proximity.graph) is nx.Graph
