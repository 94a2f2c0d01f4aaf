import itertools
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Literal

import attrs
import numpy as np

from d2dsim import InputError, Module, Scenario, hookimpl, param
from d2dsim.modules import Controller, Deployment, Node, Placement, Request, Settings, Unit


def controlled(network: Deployment, nodes: str, group: str | None) -> list[Node]:
    """Return the stations, or the devices of one group or of all, present or not."""
    if nodes == "stations":
        return list(network.stations)
    return [device for device in network.devices if group in (None, device.group)]


def _place(node: Node, units: Sequence[Unit]) -> None:
    """Place as many as fit, since an event may have shrunk the cache after the plan was made."""
    ends = itertools.accumulate(unit.size for unit in units)
    node.place(unit for unit, end in zip(units, ends, strict=True) if end <= node.capacity)


@attrs.define
class Planner(Controller):
    """A controller that applies a placement to some nodes, over the real channel."""

    placement: Placement = param(plugin="greedy", help="Any placement.")
    nodes: Literal["devices", "stations"] = param("devices", help="Whose caches it plans.")
    group: str | None = param(None, help="Plan only this group of devices.")
    spread: float = param(
        0.5, minimum=0, maximum=1, help="The nodes start in turn, over this share of an interval."
    )

    def check(self, scenario: Scenario) -> None:
        network = scenario.network
        if not isinstance(network, Settings) or network.catalog.coded:
            raise InputError("needs a d2d network whose units can be copied, so no coded segments")
        if self.nodes == "stations" and (self.group or not network.base_station):
            hint = "Add `base_station: {}`, and name no `group`."
            raise InputError("there are no such stations", key="nodes", hint=hint)
        if self.group not in (None, *(groups := network.devices.profiles())):
            hint = f"Choose from: {', '.join(groups)}."
            raise InputError(f"there is no group '{self.group}'", key="group", hint=hint)

    def carry_out(self, plan: Mapping[Node, Sequence[Unit]]) -> None:
        """Have the nodes whose units are to change start on that, one after another."""
        changes = [(node, units) for node, units in plan.items() if set(units) != set(node.units)]
        for turn, (node, units) in enumerate(changes):
            self.set_timer(self.spread * self.interval * turn / len(changes), _place, node, units)


@attrs.define
class Replan(Planner):
    """Apply a placement again at each interval, by the viewings seen in a window of time.

    The units move over the real channel, at their real cost. It knows every viewing and every
    cache for free. Give its nodes the policy `static`, or what they fetch for viewings will
    displace the plan.

    While it plans, `known_probabilities()` and `unit.popularity` are the shares of the viewings in
    its `window`. So that no share is 0, each content is credited with a hundredth of a viewing, or
    in a catalog of over 100 with an equal part of one.
    """

    window: float | None = param(
        None, unit="s", above=0, help="How far back viewings count; by default to time 0."
    )

    def initialize(self) -> None:
        self._counts = np.zeros(len(self.simulation.network.catalog))
        self._recent: deque[Request] = deque()
        self._seed = int(self.random.integers(2**62))
        self.simulation.subscribe(Request, self._count)

    def act(self, network: Deployment) -> None:
        while self._recent and self._recent[0].time < self.now - (self.window or 0):
            self._counts[self._recent.popleft().content] -= 1
        if self._counts.any():
            nodes = [node for node in controlled(network, self.nodes, self.group) if node.present]
            weights = self._counts + 1 / max(100, len(self._counts))
            self.carry_out(network.plan(self.placement, nodes, weights, self._seed))

    def _count(self, request: Request) -> None:
        self._counts[request.content] += 1
        if self.window:
            self._recent.append(request)


@hookimpl
def d2dsim_modules() -> dict[str, type[Module]]:
    return {"replan": Replan}
