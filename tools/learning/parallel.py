"""The PettingZoo environment."""

import copy
import math
from typing import Any

import attrs
import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from d2dsim import InputError, PluginError
from d2dsim.learning.base import METADATA, Placing
from d2dsim.learning.demand_log import PLACEMENT_COLUMNS
from d2dsim.learning.games import PlacementGame, blank

ByAgent = dict[str, Any]

_TRIAL_RUNS = 20
_DEVIATIONS = 4


@attrs.define(slots=False, eq=False, repr=False)
class ParallelPlacementEnv(Placing, ParallelEnv):  # type: ignore[misc]
    """`PlacementEnv` with an agent for each node, named as in `device[3]` or `base_station[0]`.

    Each sees only what its own node knows, and by default holds what it scores highest. The
    built-in rewards are the whole network's. Every episode has the same agents, so if the number of
    nodes is random, some are spare: they see an empty table, earn 0, and change nothing.

    It has the mean of 20 trial runs plus four standard deviations, which is about 78 agents for a
    mean of 50 devices. A spare one has `info["spare"]` set, and the rare run with more nodes than
    agents is drawn again. In a group called `helpers`, the agent `helpers[0]` is the member with
    the lowest number.
    """

    metadata = METADATA | {"name": "d2dsim_placement_v0"}

    def __attrs_post_init__(self) -> None:
        seen, scores = self._read_placing(each=True)
        # A group's devices have other numbers in each run, so its agents count within the group.
        name = self._group or ("base_station" if self._nodes == "stations" else "device")
        self.possible_agents = [f"{name}[{number}]" for number in range(self._most_nodes())]
        self.agents = list(self.possible_agents)
        # A copy for each agent, as each space has its own random stream.
        self.observation_spaces = {agent: copy.deepcopy(seen) for agent in self.agents}
        self.action_spaces = {agent: copy.deepcopy(scores) for agent in self.agents}

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        """Return an agent's observation space."""
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        """Return an agent's action space."""
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[ByAgent, ByAgent]:
        """Start a run that no study has, or the one that `options["replication"]` names."""
        if seed is not None or not hasattr(self, "_np_random"):
            self._np_random = np.random.default_rng(seed)
        most = len(self.possible_agents)
        while len((episode := self._new_episode(self._np_random, options)).nodes) > most:
            if "replication" in (options or {}):
                problem = f"has {len(episode.nodes)} nodes, and there are only {most} agents"
                hint = "Name another, or judge the agent in a study."
                raise InputError(problem, key="replication", hint=hint)
        self._episode, self._game = episode, PlacementGame(episode)
        self.agents = list(self.possible_agents)
        return self._observations(), self._infos({})

    def step(self, actions: ByAgent) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        """Have each node place by its own scores, and go on for one interval."""
        episode, agents = self._running(), self.possible_agents
        acting = agents[: len(episode.nodes)]
        if odd := ({*acting} - {*actions}) | ({*actions} - {*agents}):
            name = min(odd, key=str)
            problem = f"{name} has none" if name in agents else f"{name!r} is no agent"
            raise PluginError(f"every agent needs one action, and {problem}")
        going = self._game.play([actions[agent] for agent in acting])
        observations = self._observations()
        # Stable-Baselines3 knows a truncation by this key, which SuperSuit does not add.
        infos = self._infos({} if going else episode.finish() | {"TimeLimit.truncated": True})
        rewards = dict.fromkeys(agents, 0.0)
        rewards.update(zip(acting, episode.rewards(self._game.teams), strict=True))
        self.agents = list(agents) if going else []
        ended, truncated = dict.fromkeys(agents, False), dict.fromkeys(agents, not going)
        return observations, rewards, ended, truncated, infos

    def _most_nodes(self) -> int:
        """Return a number of nodes that hardly any run exceeds, and is the same every time."""
        random = np.random.default_rng(0)
        counts = [len(self._new_episode(random, None).nodes) for _ in range(_TRIAL_RUNS)]
        return max(*counts, math.ceil(np.mean(counts) + _DEVIATIONS * np.std(counts, ddof=1)))

    def _observations(self) -> ByAgent:
        sights = self._game.sights()
        sights += [blank(self._rows, PLACEMENT_COLUMNS) for _ in self.agents[len(sights) :]]
        return dict(zip(self.agents, map(self._observation, sights), strict=True))

    def _infos(self, shared: dict[str, Any]) -> ByAgent:
        nodes = len(self._episode.nodes)
        return {agent: shared | {"spare": n >= nodes} for n, agent in enumerate(self.agents)}
