"""The two kinds of decision, turn by turn, apart from any library's interface."""

import functools
from collections.abc import Sequence
from typing import Any, cast

import attrs
import numpy as np

from d2dsim import InputError, LiveRun
from d2dsim.learning.agent import Sight
from d2dsim.learning.episodes import Episode, Turn
from d2dsim.learning.eviction import EVICTION_COLUMNS, Choice, EvictionAgent
from d2dsim.learning.placement import PlacementAgent
from d2dsim.modules import CacheView, Delivery, Deployment, Node, Unit
from d2dsim.studies import acting_on

MODULE = "learner"


def blank(rows: int, columns: Sequence[str]) -> Sight:
    """Return a sight with no candidate."""
    return Sight(np.zeros((rows, len(columns)), np.float32), columns, 0.0)


@attrs.define
class Placer(PlacementAgent):
    """Stops the run, where another would decide."""

    def act(self, network: Deployment) -> None:
        self.emit(Turn())

    def teams(self) -> list[Sequence[Node]]:
        """Return the nodes of each agent."""
        return [log.nodes for log in self._logs]

    def sights(self) -> list[Sight]:
        """Return what each team sees. It ends an interval, so it is called once a turn."""
        return [log.sight(self.rows, self.now) for log in self._logs]

    def follow(self, actions: Sequence[Any], live: LiveRun) -> None:
        """Place by each team's scores. A bad action is refused before it can harm the run."""
        scores = [self._scores(action) for action in actions]
        with acting_on(live):
            self._place(scores)


class PlacementGame:
    """Scores for each team of nodes, at each interval."""

    def __init__(self, episode: Episode) -> None:
        self._episode = episode
        self._placer: Placer = episode.live.simulation.modules[MODULE]
        self.teams, self.sights = self._placer.teams(), self._placer.sights
        episode.next_turn()

    def play(self, actions: Sequence[Any]) -> bool:
        """Place, go on for an interval, and return whether the episode has time left."""
        self._placer.follow(actions, live := self._episode.live)
        return self._episode.next_turn() and live.now < live.scenario.duration


@attrs.define(slots=False)
class Evictor(EvictionAgent):
    """Carries out a choice that was made outside the run, and with none is LRU."""

    made: Choice | None = attrs.field(init=False, default=None)

    def sight_with(self, new: Unit | None) -> Sight:
        """Return what it would see if a unit came now."""
        return self._sight(self._cache, self._candidates([]), new)

    def _choose(self, cache: CacheView, unit: Unit) -> Choice:
        choice, self.made = self.made or Choice(self, cache, unit), None
        return choice


class EvictionGame:
    """A victim or a refusal, whenever a unit does not fit in one of the nodes."""

    _arrival: Delivery

    def __init__(self, episode: Episode, rows: int) -> None:
        self._episode = episode
        self._rows = rows
        self._choice: Choice | None = None
        for node in episode.nodes:
            if not isinstance(_parts_of(node)[0], Evictor):
                problem = f"the agent is the policy of {node.name}, so it cannot have another"
                raise InputError(problem, key="set", hint="Leave that policy out.")
            node.cache.defers = functools.partial(self._defer, node)
        self.node = next(iter(episode.nodes), None)
        self._turned_out: Unit | None = None
        episode.next_turn()

    def sight(self) -> Sight:
        """Return what the node that must decide knows.

        When the time is up no node must, but a learner still values the state. It is then shown
        the node that decided last, as if the unit that it turned out had come back.
        """
        if self._choice:
            return self._choice.sight()
        if not self.node:
            return blank(self._rows + 1, EVICTION_COLUMNS)
        return _parts_of(self.node)[0].sight_with(self._turned_out)

    def play(self, action: Any) -> bool:
        """Follow an action up to the next decision, and return whether there is one."""
        if (choice := self._choice) and self.node:
            if not choice.take(action):
                return True
            self._choice = None
            self._turned_out = choice.unit if choice.refused else choice.victims[-1]
            _parts_of(self.node)[0].made = choice
            with acting_on(self._episode.live):
                self.node.cache.offer(self._arrival)
        if self._episode.next_turn():
            return True
        for node in self._episode.nodes:
            node.cache.defers = None
        return False

    def _defer(self, node: Node, arrival: Delivery) -> bool:
        (policy, view), unit = _parts_of(node), arrival.request.unit
        if policy.made or unit.size <= view.free:
            return False
        self.node, self._choice, self._arrival = node, Choice(policy, view, unit), arrival
        node.emit(Turn())
        return True


def _parts_of(node: Node) -> tuple[Evictor, CacheView]:
    """Return a node's policy, and what that sees of the cache."""
    return cast(Evictor, node.cache.policy), node.cache.view
