"""The Gymnasium environments."""

from typing import Any

import attrs
import gymnasium
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from d2dsim.learning.base import METADATA, Environment, Placing
from d2dsim.learning.eviction import EVICTION_COLUMNS
from d2dsim.learning.games import EvictionGame, Evictor, PlacementGame
from d2dsim.learning.rewards import Reward

Transition = tuple[Any, float, bool, bool, dict[str, Any]]


@attrs.define(slots=False, eq=False, repr=False)
class PlacementEnv(Placing, gymnasium.Env[Any, Any]):
    """At each interval the agent scores the contents that its nodes know of, and they are placed.

    Args:
        scenario: A file, a bundled name, or the scenario itself as a dict.
        set: Values by dotted path. The nodes' policy is `static` unless this gives another.
        plugins: Plugin classes, modules or files; or classes by name.
        nodes: Whose caches the agent controls.
        group: Only this group of devices.
        rows: How many contents it sees and scores.
        interval: The time between two actions, in seconds or as a quantity.
        placement: Turns scores into caches, as written in a scenario; by default `greedy`.
        observation: A function from a `Sight` to the observation.
        observation_space: Needed if that is not an array of floats.
        reward: `hit_ratio`, `hits`, `latency`, `energy`, or a function of a `Period`.
        render_mode: None or `rgb_array`.
    """

    metadata = METADATA

    def __attrs_post_init__(self) -> None:
        self.observation_space, self.action_space = self._read_placing(each=False)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start a run that no study has, or the one that `options["replication"]` names."""
        super().reset(seed=seed)
        self._episode = self._new_episode(self.np_random, options)
        self._game = PlacementGame(self._episode)
        return self._observation(*self._game.sights()), {}

    def step(self, action: Any) -> Transition:
        """Place by the scores, and go on for one interval."""
        episode = self._running()
        going = self._game.play([action])
        observation = self._observation(*self._game.sights())
        info = {} if going else episode.finish()
        (reward,) = episode.rewards(self._game.teams)
        return observation, reward, False, not going, info


@attrs.define(slots=False, eq=False, repr=False)
class EvictionEnv(Environment, gymnasium.Env[Any, Any]):
    """Whenever a unit does not fit, the agent picks a victim at that node, or refuses the unit.

    Its arguments are those of `PlacementEnv`, and `rows` is how many of the least recently used
    units are candidates. One agent decides for all the nodes, each time with what that one knows.
    """

    metadata = METADATA

    _rows: int = attrs.field(default=16, kw_only=True)
    _reward: str | Reward = attrs.field(default="hits", kw_only=True)

    def __attrs_post_init__(self) -> None:
        self._read(Evictor(rows=self._rows), {})
        self.observation_space = self._space(self._rows + 1, EVICTION_COLUMNS)
        self.action_space = spaces.Discrete(self._rows + 1)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start a run that no study has, or the one that `options["replication"]` names."""
        super().reset(seed=seed)
        self._episode = self._new_episode(self.np_random, options)
        self._game = EvictionGame(self._episode, self._rows)
        return self._look()

    def step(self, action: Any) -> Transition:
        """Evict the unit in a row, or refuse the new one, and go on to the next decision."""
        episode = self._running()
        going = self._game.play(action)
        observation, info = self._look()
        info |= {} if going else episode.finish()
        (reward,) = episode.rewards([episode.nodes])
        return observation, reward, False, not going, info

    def action_masks(self) -> NDArray[np.bool_]:
        """Return `info["action_mask"]` as booleans, which is how MaskablePPO asks for it."""
        return self._mask.astype(bool)

    def _look(self) -> tuple[Any, dict[str, Any]]:
        sight = self._game.sight()
        self._mask = np.append(sight["used"][:-1], 1).astype(np.int8)  # It may always refuse.
        return self._observation(sight), {"action_mask": self._mask.copy()}
