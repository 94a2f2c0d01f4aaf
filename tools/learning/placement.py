"""An agent that decides at intervals what its nodes hold."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import PluginError, Scenario, param
from d2dsim.learning.agent import Agent
from d2dsim.learning.demand_log import DemandLog
from d2dsim.modules import Delivery, Deployment, Failure, Node, Placement, Unit
from d2dsim.plugins.controllers.replan import Planner, controlled
from d2dsim.plugins.placements.greedy import Greedy
from d2dsim.plugins.placements.most_popular import MostPopular


@attrs.define
class PlacementAgent(Agent, Planner):
    """A controller that places by the scores of `decide`, as in `d2dsim/Placement-v0`.

    Give its nodes the policy `static`, and the parameters that the environment had. Like any
    controller it goes on in the overtime, which an episode's agent does not.
    """

    weights: Path | None = param(
        None, help="The file of its `model`, which is part of a run's key."
    )
    rows: int = param(64, minimum=1, help="How many contents it sees and scores.")
    each: bool = param(
        False, help="Whether each node decides alone, as in the parallel environment."
    )
    placement: Placement | None = param(  # type: ignore[assignment]
        None, help="Turns scores into caches; by default greedy, or with `each` most_popular."
    )
    first: float | None = param(0.0, unit="s", minimum=0, help="When it first acts.")

    def check(self, scenario: Scenario) -> None:
        """Refuse nodes that are not there, and a table that would not fit in memory."""
        super().check(scenario)
        scenario.limits.enforce("rows", self.rows, "rows")

    def act(self, network: Deployment) -> None:
        """Look, decide and place."""
        sights = [log.sight(self.rows, self.now) for log in self._logs]
        self._place([self._scores(self.decide(self.observe(sight))) for sight in sights])

    def _wake_up(self) -> None:
        network = self.simulation.network
        self._catalog, nodes = network.catalog, controlled(network, self.nodes, self.group)
        teams = [[node] for node in nodes] if self.each else [nodes]
        self._logs = [DemandLog(team, network.catalog) for team in teams]
        self._log_of = {node.number: log for log in self._logs for node in log.nodes}
        self._seed = int(self.random.integers(2**62))
        for kind in (Delivery, Failure):
            self.simulation.subscribe(kind, self._witness)
        super()._wake_up()

    def _witness(self, outcome: Delivery | Failure) -> None:
        request, logs = outcome.request, self._log_of
        witnesses: Sequence[int | None]
        if self.nodes == "devices":
            witnesses = request.device, getattr(outcome, "sender", None)
        elif outcome.mode in ("base_station", "peer", "source"):
            witnesses = self.simulation.network.proximity.serving(request.device)
        else:
            return
        for log in {logs[number] for number in witnesses if number in logs}:
            log.note(request.unit.content, self.simulation.now)

    def _scores(self, action: Any) -> NDArray[np.float64]:
        try:
            scores = np.asarray(action, dtype=float)
        except (TypeError, ValueError):
            scores = np.empty(0)
        if scores.shape != (self.rows,) or not (np.abs(scores) <= 1).all():
            expected = f"{self.rows} scores from -1 to 1, one for each row of the observation"
            given = np.array2string(scores, threshold=8) if scores.size else repr(action)
            raise PluginError(f"an action is {expected}, not {given}")
        return scores

    def _place(self, actions: Sequence[NDArray[np.float64]]) -> None:
        network = self.simulation.network
        placement = self.placement or (MostPopular() if self.each else Greedy())
        plan: dict[Node, list[Unit]] = {}
        for log, scores in zip(self._logs, actions, strict=True):
            weights = np.zeros(len(network.catalog))
            # A placement breaks ties by number, which may be the true rank. This leaves it none.
            ties = 1 - 1e-9 * np.arange(len(log.contents))
            weights[log.contents] = (1 + scores[: len(log.contents)]) * ties
            nodes = [node for node in log.nodes if node.present]
            plan |= {node: [] for node in nodes}
            if weights.any():
                for node, units in network.plan(placement, nodes, weights, self._seed).items():
                    plan[node] = [unit for unit in units if weights[unit.content]]
        self.carry_out(plan)
