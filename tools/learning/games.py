"""The two kinds of decision, turn by turn, apart from any library's interface."""

import functools
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import InputError
from d2dsim.learning.agent import Sight
from d2dsim.learning.episodes import Control, Episodes, Turn
from d2dsim.learning.eviction import EVICTION_COLUMNS, Choice, EvictionAgent
from d2dsim.learning.placement import PlacementAgent
from d2dsim.modules import CacheView, Deployment, Node, Unit

MODULE = "learner"


def blank(rows: int, columns: Sequence[str]) -> Sight:
    """Return a sight with no candidate."""
    return Sight(np.zeros((rows, len(columns)), np.float32), columns, 0.0)


@attrs.define
class Placer(PlacementAgent):
    """Stops the run, where another would decide."""

    def act(self, network: Deployment) -> None:
        self.emit(Turn())


def placing(
    control: Control, rows: int, interval: float | str, placement: Any, each: bool
) -> dict[str, Any]:
    """Return the changes to a scenario that add a `Placer`."""
    placer = Placer(nodes=control.nodes, group=control.group, rows=rows, each=each)  # type: ignore[arg-type]
    return {
        f"modules.{MODULE}": placer,
        f"modules.{MODULE}.interval": interval if isinstance(interval, str) else f"{interval} s",
        f"modules.{MODULE}.placement": placement,
    }


class PlacementGame:
    """Scores for each team of nodes, at each interval."""

    def __init__(self, episodes: Episodes) -> None:
        self._episodes = episodes
        self._placer: Placer = episodes.live.simulation.modules[MODULE]
        self.teams = [log.nodes for log in self._placer._logs]
        episodes.next_turn()

    def sights(self) -> list[Sight]:
        """Return what each team sees. It ends an interval, so it is called once a turn."""
        return [log.sight(self._placer.rows, self._placer.now) for log in self._placer._logs]

    def play(self, actions: Sequence[Any]) -> bool:
        """Place, go on for an interval, and return whether the episode has time left."""
        live, scores = self._episodes.live, [self._placer._scores(each) for each in actions]
        with live._working():
            self._placer._place(scores)
        return self._episodes.next_turn() and live.now < live.scenario.duration


@attrs.define(slots=False)
class Evictor(EvictionAgent):
    """Carries out a choice that was made outside the run, and with none is LRU."""

    made: Choice | None = attrs.field(init=False, default=None)

    def _choose(self, cache: CacheView, unit: Unit) -> Choice:
        choice, self.made = self.made or Choice(self, cache, unit), None
        return choice


class EvictionGame:
    """A victim or a refusal, whenever a unit does not fit in one of the nodes."""

    def __init__(self, episodes: Episodes, rows: int) -> None:
        self._episodes = episodes
        self._rows = rows
        self._choice: Choice | None = None
        for node in episodes.nodes:
            if not isinstance(node.cache._spec.policy, Evictor):
                problem = f"the agent is the policy of {node.name}, so it cannot have another"
                raise InputError(problem, key="set", hint="Leave that policy out.")
            node.cache._defers = functools.partial(self._defer, node)
        self.node: Node | None = None
        episodes.next_turn()

    def sight(self) -> Sight:
        """Return what the node that must decide knows."""
        return self._choice.sight() if self._choice else blank(self._rows + 1, EVICTION_COLUMNS)

    def mask(self) -> NDArray[np.int8]:
        """Return which actions name a candidate or the new unit."""
        return self._choice.mask() if self._choice else np.eye(self._rows + 1, dtype=np.int8)[-1]

    def play(self, action: Any) -> bool:
        """Follow an action up to the next decision, and return whether there is one."""
        if (choice := self._choice) and self.node:
            if not choice.take(action):
                return True
            cache, self._choice = self.node.cache, None
            cache._spec.policy.made = choice  # type: ignore[attr-defined]
            with self._episodes.live._working():
                cache._offer(choice.unit)
        if self._episodes.next_turn():
            return True
        for node in self._episodes.nodes:
            node.cache._defers = None
        return False

    def _defer(self, node: Node, unit: Unit) -> bool:
        policy: Any = node.cache._spec.policy
        view = node.cache._store.view
        if policy.made or unit in view or not view.free < unit.size <= view.capacity:
            return False
        self.node, self._choice = node, Choice(policy, view, unit)
        node.emit(Turn())
        return True
