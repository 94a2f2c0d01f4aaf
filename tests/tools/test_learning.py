"""The environments, and agents that come back into a study."""

import math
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
from support import SMALL, line_of_devices, metrics, run

POLICY = "devices.cache.policy"
CELL = SMALL | {
    "base_station": {"cache": {"capacity": "200 Mbit"}},
    "source": {},
    "horizon": "finite",
}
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
    found = {name: None if math.isnan(v) else v for name, v in info["metrics"].items()}
    return np.array(seen), total, found


def by_recent(observation):
    return observation[:, 2] * 2 - 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["Placement", "Eviction"])
def test_gymnasiums_checker(name):
    check_env(gymnasium.make(f"d2dsim/{name}-v0", scenario="demo").unwrapped)


@pytest.mark.parametrize("nodes", ["devices", "stations"])
def test_pettingzoos_checkers(nodes):
    def make():
        return ParallelPlacementEnv(CELL, nodes=nodes, rows=8, interval=20)

    parallel_api_test(make())
    parallel_seed_test(make)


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
        "d2dsim.start({'duration': '1 s'}); import d2dsim.learning"
    )
    error = subprocess.run(
        [sys.executable, "-P", "-c", code], capture_output=True, text=True
    ).stderr
    assert error.endswith("needs gymnasium: pip install 'd2dsim[learning]'\n")
