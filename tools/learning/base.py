"""What the three environments share: their arguments, their scenario, and how they are copied.

The end of `duration` truncates an episode, and its last `info` has the run's `metrics`, without
those that have no value. In the overtime the agent is asked no more: placements stay, and eviction
is LRU. With `render_mode="rgb_array"`, `render` draws the map.

An environment can be pickled or copied, and takes its scenario and plugins along. The copy has no
episode and no seed, so it needs a `reset`, and copies do not repeat one another's episodes.
"""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal

import attrs
import numpy as np
from gymnasium import spaces

from d2dsim import InputError, LiveRun, RunError
from d2dsim.config import Source, make_plan
from d2dsim.errors import suggest
from d2dsim.learning.agent import Sight
from d2dsim.learning.demand_log import PLACEMENT_COLUMNS
from d2dsim.learning.episodes import Control, Episode
from d2dsim.learning.games import MODULE, Placer, blank
from d2dsim.learning.rewards import Reward, reward_function
from d2dsim.modules import Settings
from d2dsim.studies import Parcel, checked_replication, single_job

METADATA: dict[str, Any] = {"render_modes": ["rgb_array"], "render_fps": 4}

_FIRST_REPLICATION = 2**32
"""Far beyond those of any study, so that no agent is judged on a run that it was trained on."""

_NOT_COPIED = {
    *("_scenario", "_set", "_plugins", "_placement"),  # The parcel has what they say.
    *("_episode", "_game"),
    *("_np_random", "_np_random_seed"),  # Or every copy would play the same episodes.
}


@attrs.define(slots=False, eq=False, repr=False)
class Environment:
    """One live run after another, from a scenario that is read once.

    A copy, whether by `pickle` or by `copy`, is as new: it has no episode and no seed.
    """

    _scenario: Source
    _set: Mapping[str, Any] | None = attrs.field(default=None, kw_only=True)
    _plugins: Iterable[Any] | Mapping[str, type] = attrs.field(default=(), kw_only=True)
    _nodes: Literal["devices", "stations"] = attrs.field(default="devices", kw_only=True)
    _group: str | None = attrs.field(default=None, kw_only=True)
    _rows: int = attrs.field(default=64, kw_only=True)
    _observation: Callable[[Sight], Any] = attrs.field(default=Sight.scaled, kw_only=True)
    _observation_space: spaces.Space[Any] | None = attrs.field(default=None, kw_only=True)
    _reward: str | Reward = attrs.field(default="hit_ratio", kw_only=True)
    render_mode: str | None = attrs.field(default=None, kw_only=True)

    _episode: Episode = attrs.field(init=False)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _NOT_COPIED}

    @property
    def live(self) -> LiveRun:
        """The run of the present episode, with all that the agent is not shown."""
        return self._episode.live

    def render(self) -> Any:
        """Return the map as an RGB image, with `render_mode="rgb_array"`."""
        return self._episode.picture() if self.render_mode else None

    def _read(self, policy: Any, changes: Mapping[str, Any]) -> None:
        """Check the arguments, and read the scenario with this policy at the agent's nodes."""
        if self.render_mode not in (None, *METADATA["render_modes"]):
            problem = f"unknown mode '{self.render_mode}'"
            raise InputError(problem, key="render_mode", hint="Use rgb_array.")
        reward_function(self._reward)
        self._control = control = Control(self._nodes, self._group)
        changes = {**changes, **(self._set or {})}
        with warnings.catch_warnings(action="ignore"):  # They may not hold under the new policy.
            plan = make_plan(self._scenario, changes, None, self._plugins)
        if not isinstance(settings := plan.points[0].scenario.network, Settings):
            raise InputError("an environment needs a d2d network", key="network")
        if control.group not in (None, *settings.devices.groups):
            hint = suggest(str(control.group), settings.devices.groups)
            raise InputError(f"there is no group '{control.group}'", key="group", hint=hint)
        if not (sections := control.sections(settings)):
            raise InputError("there are no stations", key="nodes", hint="Add `base_station: {}`.")
        policies = {f"{section}.cache.policy": policy for section in sections}
        plan = make_plan(self._scenario, policies | changes, None, self._plugins)
        self._parcel = Parcel(single_job(plan))

    def _space(self, rows: int, columns: Sequence[str]) -> spaces.Space[Any]:
        """Return the observation space: the given one, or that of an empty table's observation."""
        if self._observation_space is not None:
            return self._observation_space
        if self._observation is Sight.scaled:
            return spaces.Box(0.0, 1.0, (rows, len(columns)), np.float32)
        with np.errstate(all="ignore"):
            sample = self._observation(blank(rows, columns))
        if not isinstance(sample, np.ndarray) or sample.dtype.kind != "f":
            problem = f"returned a {type(sample).__name__}, not an array of floats"
            hint = "Return one, or give `observation_space`."
            raise InputError(problem, key="observation", hint=hint)
        return spaces.Box(-np.inf, np.inf, sample.shape, sample.dtype.type)

    def _new_episode(
        self, random: np.random.Generator, options: Mapping[str, Any] | None
    ) -> Episode:
        drawn = _FIRST_REPLICATION + int(random.integers(2**62))
        replication = checked_replication((options or {}).get("replication", drawn))
        live = LiveRun(attrs.evolve(self._parcel.job, replication=replication))
        return Episode(live, self._control, reward_function(self._reward))

    def _running(self) -> Episode:
        if not (hasattr(self, "_episode") and self._episode.running):
            raise RunError("no episode is under way: call reset")
        return self._episode


@attrs.define(slots=False, eq=False, repr=False)
class Placing(Environment):
    """An environment whose action is a score for each content."""

    _interval: float | str = attrs.field(default=60.0, kw_only=True)
    _placement: Any = attrs.field(default=None, kw_only=True)

    def _read_placing(self, each: bool) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
        """Read the scenario with a `Placer` in it, and return the observation and action space."""
        key, interval = f"modules.{MODULE}", self._interval
        changes = {
            key: Placer(nodes=self._nodes, group=self._group, rows=self._rows, each=each),
            f"{key}.interval": interval if isinstance(interval, str) else f"{interval} s",
            f"{key}.placement": self._placement,
        }
        self._read("static", changes)
        scores = spaces.Box(-1.0, 1.0, (self._rows,), np.float32)
        return self._space(self._rows, PLACEMENT_COLUMNS), scores
