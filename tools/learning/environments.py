"""The Gymnasium environments."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

import gymnasium
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from d2dsim.config.plan import Source
from d2dsim.learning.agent import Sight
from d2dsim.learning.demand_log import PLACEMENT_COLUMNS
from d2dsim.learning.episodes import METADATA, Control, Episodes, Observe, space_of
from d2dsim.learning.eviction import EVICTION_COLUMNS
from d2dsim.learning.games import EvictionGame, Evictor, PlacementGame, blank, placing
from d2dsim.learning.rewards import Reward
from d2dsim.studies.live import LiveRun

Transition = tuple[Any, float, bool, bool, dict[str, Any]]


class _Environment(gymnasium.Env[Any, Any]):
    metadata = METADATA
    _episodes: Episodes

    @property
    def live(self) -> LiveRun:
        """The run of the present episode, with all that the agent is not shown."""
        return self._episodes.live

    def render(self) -> Any:
        """Return the map as an RGB image, with `render_mode="rgb_array"`."""
        return self._episodes.picture()


class PlacementEnv(_Environment):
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
        changes = placing(control, rows, interval, placement, each=False) | dict(set or {})
        self._episodes = Episodes(
            scenario, changes, plugins, control, "static", reward, render_mode
        )
        self._observe, self.render_mode = observation, render_mode
        self.action_space = spaces.Box(-1.0, 1.0, (rows,), np.float32)
        self.observation_space = observation_space or space_of(
            observation, blank(rows, PLACEMENT_COLUMNS)
        )

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start a run that no study has, or the one that `options["replication"]` names."""
        super().reset(seed=seed)
        self._episodes.begin(self.np_random, options)
        self._game = PlacementGame(self._episodes)
        return self._observe(*self._game.sights()), {}

    def step(self, action: Any) -> Transition:
        """Place by the scores, and go on for one interval."""
        self._episodes.require_running()
        going = self._game.play([action])
        observation = self._observe(*self._game.sights())
        info = {} if going else self._episodes.finish()
        (reward,) = self._episodes.rewards(self._game.teams)
        return observation, reward, False, not going, info


class EvictionEnv(_Environment):
    """Whenever a unit does not fit, the agent picks a victim at that node, or refuses the unit.

    Its arguments are those of `PlacementEnv`, and `rows` is how many of the least recently used
    units are candidates. One agent decides for all the nodes, each time with what that one knows.
    """

    def __init__(
        self,
        scenario: Source,
        *,
        set: Mapping[str, Any] | None = None,
        plugins: Iterable[Any] | Mapping[str, type] = (),
        nodes: Literal["devices", "stations"] = "devices",
        group: str | None = None,
        rows: int = 16,
        observation: Observe = Sight.scaled,
        observation_space: spaces.Space[Any] | None = None,
        reward: str | Reward = "hits",
        render_mode: str | None = None,
    ) -> None:
        control, policy = Control(nodes, group), Evictor(rows=rows)
        self._episodes = Episodes(
            scenario, set or {}, plugins, control, policy, reward, render_mode
        )
        self._observe, self._rows, self.render_mode = observation, rows, render_mode
        self.action_space = spaces.Discrete(rows + 1)
        self.observation_space = observation_space or space_of(
            observation, blank(rows + 1, EVICTION_COLUMNS)
        )

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start a run that no study has, or the one that `options["replication"]` names."""
        super().reset(seed=seed)
        self._episodes.begin(self.np_random, options)
        self._game = EvictionGame(self._episodes, self._rows)
        return self._observe(self._game.sight()), {"action_mask": self._game.mask()}

    def step(self, action: Any) -> Transition:
        """Evict the unit in a row, or refuse the new one, and go on to the next decision."""
        self._episodes.require_running()
        episodes, game = self._episodes, self._game
        going = game.play(action)
        info = {"action_mask": game.mask()} | ({} if going else episodes.finish())
        (reward,) = episodes.rewards([episodes.nodes])
        return self._observe(game.sight()), reward, False, not going, info

    def action_masks(self) -> NDArray[np.bool_]:
        """Return `info["action_mask"]` as booleans, which is how MaskablePPO asks for it."""
        return self._game.mask().astype(bool)
