"""The PettingZoo environment."""

import copy
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from d2dsim import PluginError
from d2dsim.config.plan import Source
from d2dsim.learning.agent import Sight
from d2dsim.learning.demand_log import PLACEMENT_COLUMNS
from d2dsim.learning.episodes import METADATA, Control, Episodes, Observe, space_of
from d2dsim.learning.games import PlacementGame, blank, placing
from d2dsim.learning.rewards import Reward
from d2dsim.studies.live import LiveRun

ByAgent = dict[str, Any]


class ParallelPlacementEnv(ParallelEnv):  # type: ignore[misc]
    """`PlacementEnv` with an agent for each node, named as in `device[3]` or `base_station[0]`.

    Each sees only what its own node knows, and by default holds what it scores highest. The
    built-in rewards are the whole network's. If the number of nodes is random, `possible_agents`
    changes at each reset.
    """

    metadata = METADATA | {"name": "d2dsim_placement_v0"}

    def __init__(
        self,
        scenario: Source,
        *,
        set: Mapping[str, Any] | None = None,
        plugins: Iterable[Any] | Mapping[str, type] = (),
        nodes: Literal["devices", "stations"] = "devices",
        group: str | None = None,
        rows: int = 64,
        interval: float | str = 60.0,
        placement: Any = None,
        observation: Observe = Sight.scaled,
        observation_space: spaces.Space[Any] | None = None,
        reward: str | Reward = "hit_ratio",
        render_mode: str | None = None,
    ) -> None:
        control = Control(nodes, group)
        changes = placing(control, rows, interval, placement, each=True) | dict(set or {})
        self._episodes = Episodes(
            scenario, changes, plugins, control, "static", reward, render_mode
        )
        self._observe, self.render_mode = observation, render_mode
        seen = observation_space or space_of(observation, blank(rows, PLACEMENT_COLUMNS))
        # A copy for each agent, as each space has its own random stream.
        self.observation_spaces: dict[str, spaces.Space[Any]] = defaultdict(
            lambda: copy.deepcopy(seen)
        )
        self.action_spaces: dict[str, spaces.Space[Any]] = defaultdict(
            lambda: spaces.Box(-1.0, 1.0, (rows,), np.float32)
        )
        self._random = np.random.default_rng()
        self.reset()

    @property
    def live(self) -> LiveRun:
        """The run of the present episode, with all that the agents are not shown."""
        return self._episodes.live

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
        if seed is not None:
            self._random = np.random.default_rng(seed)
        self._episodes.begin(self._random, options)
        self._game = PlacementGame(self._episodes)
        self.possible_agents = [node.name for (node,) in self._game.teams]
        self.agents = list(self.possible_agents)
        return self._observations(), {agent: {} for agent in self.agents}

    def step(self, actions: ByAgent) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        """Have each node place by its own scores, and go on for one interval."""
        self._episodes.require_running()
        agents = self.agents
        if odd := {*agents} ^ {*actions}:
            name = min(odd, key=str)
            problem = f"{name} has none" if name in agents else f"{name!r} is no agent"
            raise PluginError(f"every agent needs one action, and {problem}")
        going = self._game.play([actions[agent] for agent in agents])
        observations = self._observations()
        info = {} if going else self._episodes.finish()
        rewards = dict(zip(agents, self._episodes.rewards(self._game.teams), strict=True))
        self.agents = agents if going else []
        ended, truncated = dict.fromkeys(agents, False), dict.fromkeys(agents, not going)
        return observations, rewards, ended, truncated, {agent: dict(info) for agent in agents}

    def render(self) -> Any:
        """Return the map as an RGB image, with `render_mode="rgb_array"`."""
        return self._episodes.picture()

    def _observations(self) -> ByAgent:
        return dict(zip(self.agents, map(self._observe, self._game.sights()), strict=True))
