"""One live run from turn to turn, with the books for its rewards."""

from collections.abc import Iterable, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import InputError, LiveRun, Outcome, Run
from d2dsim.learning.rewards import Period, Reward
from d2dsim.modules import Node, PrefetchEnded, Settings, Signaled, Spent, ViewingEnded
from d2dsim.plugins.controllers.replan import controlled
from d2dsim.plugins.metrics.tally import Tally, Tallying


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


class Episode(Tallying):
    """Steps a run from turn to turn, and keeps the books for the reward."""

    def __init__(self, live: LiveRun, control: Control, reward: Reward) -> None:
        self.live = live
        self.nodes = controlled(live.network, control.nodes, control.group)
        self._reward = reward
        modes = ("base_station", "peer") if control.nodes == "stations" else ("local", "d2d")
        self._period = Period(self.nodes, modes)
        self._tally = Tally(live.network.settings.devices.failure_cost)
        self.run = Run(live.scenario, live.simulation, live.network)
        live.simulation.subscribe(ViewingEnded, self.on_viewing)
        live.simulation.subscribe(PrefetchEnded, self.on_prefetch)
        live.simulation.subscribe(Signaled, self.on_signaled)
        live.simulation.subscribe(Spent, self.on_spent)
        self.running = True

    def next_turn(self) -> bool:
        """Go on to the next turn, and return whether there is one."""
        return self.live.run_until(Turn) is not None

    def finish(self) -> dict[str, Any]:
        """End the run, and return the last `info`. A metric that has no value is left out."""
        self.running = False
        results = self.live.finish().items()
        return {"metrics": {name: float(value) for name, value in results if value is not None}}

    def rewards(self, teams: Iterable[Sequence[Node]]) -> list[float]:
        """End a period, and return its reward for each of these agents' nodes."""
        period, self._period = self._period, Period(self.nodes, self._period.hit_modes)
        period.now, period.energy, rewards = self.live.now, self._tally.energy, []
        self._tally.energy = 0.0
        for period.nodes in teams:
            rewards.append(float(self._reward(period)))
        return rewards

    def picture(self) -> NDArray[np.uint8]:
        """Return the map as an RGB image."""
        from matplotlib.backends.backend_agg import FigureCanvasAgg

        from d2dsim.reports import styled

        with styled():
            figure = self.live.scenario.network.draw(self.live.network)
            figure.set(dpi=160, size_inches=(3.5, 3.5))
            pixels, (width, height) = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
        return np.frombuffer(pixels, np.uint8).reshape(height, width, 4)[:, :, :3].copy()

    def tally_for(self, signal: Outcome, began: float) -> Tally:
        """Rewards count what the metrics do, and the warm-up too."""
        scenario = self.live.scenario
        if not (signal.measured or (scenario.warmup and began < scenario.duration)):
            return Tally(self._tally.failure_cost)
        if isinstance(signal, ViewingEnded):
            self._period.viewings.append(signal)
        return self._tally
