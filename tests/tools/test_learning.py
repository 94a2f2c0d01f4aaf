"""The environments, and agents that come back into a study."""

import copy
import pickle
import subprocess
import sys

import attrs
import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test

from d2dsim import InputError, PluginError, RunError
from d2dsim.learning import (
    EvictionAgent,
    EvictionEnv,
    ParallelPlacementEnv,
    PlacementAgent,
    PlacementEnv,
)
from d2dsim.modules import Request
from d2dsim.plugins.generators.poisson import Poisson
from d2dsim.plugins.policies.opt import OPT
from support import SMALL, allowing, line_of_devices, run

pytestmark = allowing("still under way")

POLICY = "devices.cache.policy"
CELL = SMALL | {
    "base_station": {"cache": {"capacity": "200 Mbit"}},
    "source": {},
    "horizon": "finite",
}
POISSON = CELL | {"topology": {"type": "ppp", "radius": "40 m"}, "duration": "10 s", "overtime": 0}
FIRST = {"replication": 0}


def play(env, agent, **start):
    """Return an episode's observations, its return and its metrics."""
    observation, _ = env.reset(**start)
    seen, total, truncated = [observation], 0.0, False
    while not truncated:
        observation, reward, terminated, truncated, info = env.step(agent(observation))
        assert not terminated
        seen.append(observation)
        total += reward
    return np.array(seen), total, info["metrics"]


def metrics(scenario, **options):
    """Return those of a study's metrics that have a value."""
    (only,) = run(scenario, **options).runs
    return {name: value for name, value in only.metrics.items() if value is not None}


def by_recent(observation):
    return observation[:, 2] * 2 - 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["Placement", "Eviction"])
def test_gymnasiums_checker(name):
    check_env(gymnasium.make(f"d2dsim/{name}-v0", scenario="demo").unwrapped)


@pytest.mark.filterwarnings("error", "ignore:Over 1% of the measured")
@pytest.mark.parametrize("nodes", ["devices", "stations"])
def test_pettingzoos_checkers(nodes):
    def make():
        return ParallelPlacementEnv(POISSON, nodes=nodes, rows=8, interval=5)

    parallel_api_test(make())
    parallel_seed_test(make)


def test_a_metric_with_no_value_is_left_out_so_equal_runs_compare_equal():
    env = ParallelPlacementEnv(line_of_devices([[1]], [[1, 0, 1]]), rows=2, interval=100)
    env.reset()
    info = env.step({"device[0]": np.ones(2)})[4]["device[0]"]
    assert "prefetch.used" not in info["metrics"]
    assert np.isfinite(list(info["metrics"].values())).all()
    assert info["TimeLimit.truncated"]


@pytest.mark.parametrize("group", [None, "half"])
def test_every_episode_has_the_same_agents_and_the_spare_ones_change_nothing(group):
    cell = POISSON | {"devices": {"groups": {"half": {"share": 0.5}}}}
    env, counts = (
        ParallelPlacementEnv(cell, group=group, interval=7, reward=lambda period: 1),
        set(),
    )
    agents = list(env.possible_agents)
    for seed in range(5):
        seen, infos = env.reset(seed=seed)
        assert env.possible_agents == env.agents == list(seen) == agents
        nodes = [device for device in env.live.network.devices if group in (None, device.group)]
        assert [infos[agent]["spare"] for agent in agents].index(True) == len(nodes)
        counts.add(len(nodes))
    assert len(counts) > 1
    seen, _ = env.reset(options=FIRST)
    while env.agents:
        seen, rewards, *_, infos = env.step({agent: by_recent(seen[agent]) for agent in agents})
        assert (rewards[agents[0]], rewards[agents[-1]], seen[agents[-1]].max()) == (1, 0, 0)
    policy = "devices.groups.half.cache.policy" if group else POLICY
    changes = {policy: "static", "modules.learner": Recent(interval=7.0, each=True, group=group)}
    assert infos[agents[0]]["metrics"] == metrics(cell, set=changes)


def test_a_run_with_more_nodes_than_agents_is_drawn_again_or_refused(monkeypatch):
    monkeypatch.setattr(ParallelPlacementEnv, "_most_nodes", lambda self: 4)
    env = ParallelPlacementEnv(POISSON)
    env.reset(seed=1)
    assert len(env.live.network.devices) <= 4
    with pytest.raises(InputError, match="only 4 agents"):
        env.reset(options=FIRST)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("kind", [PlacementEnv, EvictionEnv, ParallelPlacementEnv])
def test_a_copy_is_as_new(kind, clone):
    def first_devices(env, **start):
        env.reset(**start)
        return env.live.network.proximity.points

    env = kind(POISSON, set={"base_station.cache.policy": OPT()})
    assert first_devices(clone(env), seed=1) == first_devices(env, seed=1)
    one, other = clone(env), clone(env)
    with pytest.raises(RunError, match="call reset"):
        one.step(0)
    assert first_devices(one) != first_devices(other)


def test_a_pickle_brings_its_scenario_and_plugins_to_another_process(folder):
    plugin = "from d2dsim import *\nclass Mine(Metric):\n  results = lambda self: {'mine': 7}\n"
    hook = "@hookimpl\ndef d2dsim_metrics(): return {'mine': Mine}"
    (file := folder / "mine.py").write_text(plugin + hook)
    data = pickle.dumps(PlacementEnv(POISSON | {"plugins": ["mine.py"], "metrics": ["mine"]}))
    file.unlink()
    code = (
        "import pickle, sys; env = pickle.load(sys.stdin.buffer); env.reset(seed=1); "
        "print(env.step([0] * 64)[4]['metrics']['mine'])"
    )
    assert subprocess.check_output([sys.executable, "-P", "-c", code], input=data) == b"7.0\n"


@pytest.mark.parametrize("name", ["Placement", "Eviction"])
def test_in_subprocesses_as_in_this_one(name):
    def rewards(mode):
        brief = CELL | {"duration": "3 s"}
        envs = gymnasium.make_vec(f"d2dsim/{name}-v0", 2, mode, scenario=brief, reward="energy")
        envs.reset(seed=5)
        envs.action_space.seed(5)
        steps = [
            envs.step(envs.action_space.sample()) for _ in range(120 if name == "Eviction" else 4)
        ]
        envs.close()
        assert any("metrics" in step[4] for step in steps)
        return np.array([step[1] for step in steps])

    assert (rewards("async") == (here := rewards("sync"))).all()
    assert (here[:, 0] != here[:, 1]).any()


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"catalog.size_variation": 0.5, "warmup": "10 s", "devices.cache.ttl": "20 s"},
        {"devices.signaling": "lockdown", "devices.discovery": "announced", "channel.range": "50 m"}
        | {"devices.strategy": {"type": "two_hop", "keep": True}, "mobility": "random_waypoint"},
    ],
)
@pytest.mark.parametrize("nodes", ["devices", "stations"])
def test_playing_lru_gives_lrus_metrics(changes, nodes):
    seen, _, found = play(EvictionEnv(CELL, set=changes, nodes=nodes), lambda _: 0, options=FIRST)
    assert len(seen) > 20
    assert found == metrics(CELL, set=changes)


class Rarest(EvictionAgent):
    def decide(self, observation):
        return np.argmin(observation[:, 3] + 2 * (1 - observation[:, 0]))


class Recent(PlacementAgent):
    decide = staticmethod(by_recent)


def test_an_agent_in_a_study_does_what_it_did_in_its_environment():
    cell = CELL | {"overtime": 0}
    found = play(EvictionEnv(cell), Rarest().decide, options=FIRST)[2]
    assert found == metrics(cell, set={POLICY: Rarest}) != metrics(cell)
    found = play(PlacementEnv(cell, interval=7), by_recent, options=FIRST)[2]
    assert found == metrics(cell, set={POLICY: "static", "modules.learner": Recent(interval=7.0)})
    assert found["prefetch.units"] > 0


def test_agents_of_their_own_in_a_study():
    cell = CELL | {"overtime": 0}
    env = ParallelPlacementEnv(cell, interval=7)
    seen, _ = env.reset(options=FIRST)
    while env.agents:
        seen, *_, infos = env.step({agent: by_recent(seen[agent]) for agent in env.agents})
    changes = {POLICY: "static", "modules.learner": Recent(interval=7.0, each=True)}
    assert (
        infos["device[0]"]["metrics"]["energy.total"] == metrics(cell, set=changes)["energy.total"]
    )


@pytest.mark.parametrize(("kind", "agent"), [(PlacementEnv, by_recent), (EvictionEnv, lambda _: 1)])
def test_returns_add_up_to_the_metrics(kind, agent):
    changes = {"duration": "130 s", "devices.failure_energy": "0.1 J"}
    _, total, found = play(kind(CELL, set=changes, reward="energy"), agent, seed=1)
    assert -total == pytest.approx(found["energy.total"])
    _, total, found = play(kind(CELL, set=changes, reward="hits"), agent, seed=1)
    assert total == found["served.local"] + found["served.d2d"]
    _, total, found = play(kind(CELL, set={"channel": "ideal"}, reward="latency"), agent, seed=1)
    assert -total == pytest.approx(found["latency.mean"] * found["requests.viewings"])


@attrs.define
class Reversed(Poisson):
    """The same requests, but the content that is least popular by its number is wanted most."""

    def requests(self, demand):
        last = len(demand.catalog) - 1
        return (Request(r.time, r.device, last - r.content) for r in super().requests(demand))


@pytest.mark.parametrize(
    ("kind", "agent"), [(PlacementEnv, lambda _: np.zeros(64)), (EvictionEnv, lambda _: 1)]
)
def test_neither_rank_nor_popularity_shows_even_by_position_or_by_ties(kind, agent):
    changes = {"devices.cache.placement": "empty", "duration": "200 s"}
    seen, total, _ = play(kind(CELL, set=changes), agent, seed=3)
    other = play(kind(CELL, set=changes | {"requests": Reversed(rate=2.0)}), agent, seed=3)
    assert seen.std() > 0
    assert (seen == other[0]).all()
    assert total == other[1]


def test_a_device_sees_its_own_requests_and_uploads_alone():
    scenario = line_of_devices([[1], [], [2]], [[1, 1, 1], [2, 1, 1], [4, 1, 1]], spacing=100)
    env = ParallelPlacementEnv(scenario, rows=2, interval=10, observation=lambda s: s["last"])
    env.reset()
    seen = env.step(dict.fromkeys(env.agents, np.ones(2)))[0]
    assert [seen[agent].tolist() for agent in env.agents] == [[3, 0], [3, 0], [0, 0]]


def test_the_mask_and_a_refusal():
    env = EvictionEnv(line_of_devices([[1, 2], [3]], [[1, 0, 3], [5, 0, 3]]), rows=3)
    _, info = env.reset()
    assert info["action_mask"].tolist() == [1, 1, 0, 1]
    assert not env.step(3)[3]
    assert env.step(1)[3]
    assert [unit.content for unit in env.live.network.devices[0].units] == [1, 3]
    with pytest.raises(RunError, match="call reset"):
        env.step(0)


def test_the_last_observation_is_the_last_deciders_cache_at_the_end():
    scenario = line_of_devices([[3], [1, 2]], [[1, 1, 3]])
    env = EvictionEnv(scenario, rows=3, observation=lambda sight: sight.table[:, :4])
    env.reset()
    seen, _, _, truncated, info = env.step(0)
    # Content 3 arrives at 2 s and content 1 goes. The columns are used, idle, age and asked.
    assert truncated
    assert seen.tolist() == [[1, 100, 100, 0], [1, 98, 98, 1], [0, 0, 0, 0], [1, 0, 0, 0]]
    assert info["action_mask"].tolist() == [1, 1, 0, 1]


def test_an_episode_with_no_decision_still_shows_a_cache():
    env = EvictionEnv(line_of_devices([[1]], []), rows=2, observation=lambda sight: sight["idle"])
    env.reset()
    assert env.step(0)[0].tolist() == [100, 0, 0]


@pytest.mark.parametrize(
    ("kind", "action"),
    [
        *((PlacementEnv, a) for a in (np.zeros(3), np.full(64, np.nan), np.full(64, 2), "abc")),
        *((EvictionEnv, a) for a in (17, -1, 0.5, None, np.zeros(2))),
    ],
)
def test_a_bad_action_is_refused_and_the_episode_goes_on(kind, action):
    env = kind(CELL)
    env.reset(seed=1)
    with pytest.raises(PluginError, match="an action is"):
        env.step(action)
    env.step(env.action_space.sample())


@pytest.mark.parametrize(
    ("scenario", "options", "words"),
    [
        (SMALL, {"nodes": "stations"}, "stations"),
        (SMALL, {"group": "relays"}, "there is no group 'relays'"),
        (SMALL, {"rows": 10**12}, "limits.rows"),
        (SMALL, {"reward": "hit"}, "Did you mean 'hits'"),
        (SMALL, {"observation": lambda sight: {}}, "observation_space"),
        ("demo", {"nodes": "stations"}, "sweeps devices.cache.policy"),
    ],
)
@pytest.mark.parametrize("kind", [PlacementEnv, EvictionEnv])
def test_bad_arguments(kind, scenario, options, words):
    with pytest.raises(InputError, match=words):
        kind(scenario, **options)


def test_one_group_is_controlled_and_the_rest_keep_their_policy():
    scenario = CELL | {"devices": {"groups": {"few": {"count": 2}}}}
    assert len(ParallelPlacementEnv(scenario, group="few").agents) == 2
    few, everyone = (
        len(play(EvictionEnv(scenario, group=g), lambda _: 0, seed=1)[0]) for g in ("few", None)
    )
    assert 1 < few < everyone / 4


class Linear(PlacementAgent):
    def decide(self, observation):
        return np.tanh(observation @ self.model["weights"])


def test_a_small_learner_beats_random_placement_and_its_file_is_in_the_key(folder):
    scenario = {
        "duration": "300 s",
        "horizon": "finite",
        "topology": {"type": "fixed", "count": 1},
        "catalog": {"type": "flat_files", "contents": 20, "size": "1 Mbit"},
        "requests": {"rate": "1 /s"},
        "channel": "ideal",
        "devices": {"cache": {"capacity": "3 Mbit", "placement": "empty", "policy": "static"}},
        "base_station": {},
        "source": {},
    }
    env, random = PlacementEnv(scenario, rows=20, interval=30), np.random.default_rng(1)

    def score(weights):
        return play(env, lambda seen: np.tanh(seen @ weights), seed=1)[1]

    learnt = np.zeros(8)
    for spread in (1, 0.5, 0.25):  # The cross-entropy method.
        tries = learnt + spread * random.standard_normal((8, 8))
        learnt = tries[np.argsort([score(weights) for weights in tries])[-2:]].mean(axis=0)

    class Random(PlacementAgent):
        def decide(self, observation):
            return self.random.uniform(-1, 1, self.rows)

    def study():
        agents = [
            Random(rows=20, interval=30.0),
            Linear(rows=20, interval=30.0, weights=folder / "w.npz"),
        ]
        results = run(scenario | {"repeat": 4}, sweep={"modules.agent": agents}, out="out")
        return results.to_dataframe()["hit_ratio.local"].to_numpy().reshape(2, 4)

    np.savez("w.npz", weights=learnt)
    by_chance, trained = study()
    assert (trained > 1.3 * by_chance).all()
    np.savez("w.npz", weights=-learnt)
    with pytest.warns(UserWarning, match="study 2"):
        assert (study()[1] < trained).all()


def test_the_core_imports_neither_library_and_their_absence_is_explained():
    code = (
        "import sys; sys.modules['gymnasium'] = sys.modules['pettingzoo'] = None; import d2dsim; "
        "d2dsim.start({'topology': {'type': 'fixed', 'count': 2}}); import d2dsim.learning"
    )
    error = subprocess.run(
        [sys.executable, "-P", "-c", code], capture_output=True, text=True
    ).stderr
    assert error.endswith("needs gymnasium: pip install 'd2dsim[learning]'\n")
