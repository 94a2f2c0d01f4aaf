"""One live run after another, from a scenario that is read once. Every environment runs on this."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from d2dsim import InputError, RunError
from d2dsim.config.plan import Source, make_plan
from d2dsim.errors import suggest
from d2dsim.learning.agent import Sight
from d2dsim.learning.rewards import Period, Reward, reward_function
from d2dsim.modules import Failure, Node, PrefetchEnded, Settings, Signaled, ViewingEnded
from d2dsim.plugins.controllers.replan import controlled
from d2dsim.studies.live import LiveRun, checked_replication, single_job

Observe = Callable[[Sight], Any]

METADATA: dict[str, Any] = {"render_modes": ["rgb_array"], "render_fps": 4}

_FIRST_REPLICATION = 2**32
"""Far beyond those of any study, so that no agent is judged on a run that it was trained on."""


@attrs.define(eq=False)
class Turn:
    """The run stops here for an action."""


@attrs.frozen
class Control:
    """The nodes that an environment controls."""

    nodes: str
    group: str | None

    def __attrs_post_init__(self) -> None:
        if self.nodes not in ("devices", "stations") or (self.group and self.nodes != "devices"):
            hint = "Give 'stations', or 'devices' with or without a `group`."
            raise InputError(f"cannot control {self.nodes!r}", key="nodes", hint=hint)

    def sections(self, settings: Settings) -> list[str]:
        """Return every section that has the cache of some of them."""
        if self.nodes == "stations":
            return list(settings.tiers())
        if self.group:
            return [f"devices.groups.{self.group}"]
        own = [name for name, group in settings.devices.groups.items() if group.cache.policy]
        return ["devices", *(f"devices.groups.{name}" for name in own)]


class Episodes:
    """Starts runs, steps them from turn to turn, and keeps the books for the reward."""

    live: LiveRun

    def __init__(
        self,
        scenario: Source,
        changes: Mapping[str, Any],
        plugins: Iterable[Any] | Mapping[str, type],
        control: Control,
        policy: Any,
        reward: str | Reward,
        render_mode: str | None,
    ) -> None:
        if render_mode not in (None, *METADATA["render_modes"]):
            raise InputError(
                f"unknown mode '{render_mode}'", key="render_mode", hint="Use rgb_array."
            )
        self._reward = reward_function(reward)
        self._control = control
        self._render_mode = render_mode
        self.running = False
        with warnings.catch_warnings(action="ignore"):  # They may not hold under the new policy.
            settings = make_plan(scenario, changes, None, plugins).points[0].scenario.network
        if not isinstance(settings, Settings):
            raise InputError("an environment needs a d2d network", key="network")
        if control.group not in (None, *settings.devices.groups):
            hint = suggest(str(control.group), settings.devices.groups)
            raise InputError(f"there is no group '{control.group}'", key="group", hint=hint)
        if not (sections := control.sections(settings)):
            raise InputError("there are no stations", key="nodes", hint="Add `base_station: {}`.")
        policies = {f"{section}.cache.policy": policy for section in sections}
        self._job = single_job(make_plan(scenario, policies | dict(changes), None, plugins))

    def begin(self, random: np.random.Generator, options: Mapping[str, Any] | None) -> None:
        """Build a run, and stop at time 0."""
        drawn = _FIRST_REPLICATION + int(random.integers(2**62))
        replication = checked_replication((options or {}).get("replication", drawn))
        self.live = live = LiveRun(attrs.evolve(self._job, replication=replication))
        self.nodes = controlled(live.network, self._control.nodes, self._control.group)
        modes = ("base_station",) if self._control.nodes == "stations" else ("local", "d2d")
        self._period = Period(self.nodes, modes)
        self._failure_cost = live.network.settings.devices.failure_cost
        live.simulation.subscribe(ViewingEnded, self._on_viewing)
        live.simulation.subscribe(PrefetchEnded, self._on_prefetch)
        live.simulation.subscribe(Signaled, self._on_signaled)
        self.running = True

    def require_running(self) -> None:
        """Refuse a step outside an episode."""
        if not self.running:
            raise RunError("no episode is under way: call reset")

    def next_turn(self) -> bool:
        """Go on to the next turn, and return whether there is one."""
        return self.live.run_until(Turn) is not None

    def finish(self) -> dict[str, Any]:
        """End the run, and return the last `info`. A metric that has no value is NaN."""
        self.running = False
        results = self.live.finish().items()
        return {"metrics": {name: math.nan if v is None else float(v) for name, v in results}}

    def rewards(self, teams: Iterable[Sequence[Node]]) -> list[float]:
        """End a period, and return its reward for each of these agents' nodes."""
        period, self._period = self._period, Period(self.nodes, self._period.hit_modes)
        period.now, rewards = self.live.now, []
        for period.nodes in teams:
            rewards.append(float(self._reward(period)))
        return rewards

    def picture(self) -> NDArray[np.uint8] | None:
        """Return the map as an RGB image, if there is a render mode."""
        if self._render_mode is None:
            return None
        from matplotlib.backends.backend_agg import FigureCanvasAgg

        from d2dsim.reports.style import styled

        with styled():
            figure = self.live.scenario.network.draw(self.live.network)
            figure.set(dpi=160, size_inches=(3.5, 3.5))
            pixels, (width, height) = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
        return np.frombuffer(pixels, np.uint8).reshape(height, width, 4)[:, :, :3].copy()

    def _on_viewing(self, viewing: ViewingEnded) -> None:
        if viewing.began <= self.live.scenario.duration:
            self._period.viewings.append(viewing)
            for outcome in viewing.outcomes:
                self._period.energy += outcome.energy
                if type(outcome) is Failure:
                    self._period.energy += self._failure_cost(outcome.request.unit.size)

    def _on_prefetch(self, ended: PrefetchEnded) -> None:
        if ended.outcome and ended.request.time <= self.live.scenario.duration:
            self._period.energy += ended.outcome.energy

    def _on_signaled(self, signaled: Signaled) -> None:
        if self.live.now <= self.live.scenario.duration:
            self._period.energy += signaled.energy


def space_of(observe: Observe, blank: Sight) -> spaces.Box:
    """Return the space of an observation function, from what it makes of an empty table."""
    if observe is Sight.scaled:
        return spaces.Box(0.0, 1.0, blank.table.shape, np.float32)
    with np.errstate(all="ignore"):
        sample = observe(blank)
    if not isinstance(sample, np.ndarray) or sample.dtype.kind != "f":
        problem = f"returned a {type(sample).__name__}, not an array of floats"
        raise InputError(
            problem, key="observation", hint="Return one, or give `observation_space`."
        )
    return spaces.Box(-np.inf, np.inf, sample.shape, sample.dtype.type)
