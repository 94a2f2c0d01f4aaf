"""An agent that picks the victims of a cache.

The rows are the least recently used units, oldest first, and the last is the new unit. If one
victim is not enough, the agent is asked again. `info["action_mask"]` marks the rows in use, and any
other row refuses the unit. The columns are, in order:

- `used` is 1, or 0 in a row that has no unit.
- `idle` and `age` are the times since its last use, and since it was cached.
- `asked` and `served` are how often this node has asked for it, and has sent it.
- `size`, `chunk` and `layer` are the unit's own.
- `heard` is how many neighbours are believed to hold it.

A learner estimates the value of the last observation too, though no unit is waiting when the time
is up. It shows the node that decided last, as it is at the end, with the unit that it last evicted
or refused in the place of a new one.
"""

import itertools
import numbers
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from d2dsim import PluginError, Scenario, param
from d2dsim.learning.agent import Agent, Sight
from d2dsim.modules import CacheView, Miss, Unit
from d2dsim.plugins.policies.lru import LRU

EVICTION_COLUMNS = ("used", "idle", "age", "asked", "served", "size", "chunk", "layer", "heard")


@attrs.define(slots=False)
class EvictionAgent(Agent, LRU):
    """A policy that evicts or refuses as `decide` says, as in `d2dsim/Eviction-v0`.

    It is asked only when an arriving unit does not fit. Its order for signaling, and for a unit
    that is prefetched, is LRU's. Unlike an episode's agent, it is asked in the overtime too.
    """

    works_unheard = True

    weights: Path | None = param(
        None, help="The file of its `model`, which is part of a run's key."
    )
    rows: int = param(16, minimum=1, help="How many of the least recently used are candidates.")

    @property
    def simulation(self) -> Any:
        """The run that it is in."""
        return self._cache.node.simulation

    def check(self, scenario: Scenario) -> None:
        """Refuse a table that would not fit in memory."""
        scenario.limits.enforce("rows", self.rows, "rows")

    def start(self, cache: CacheView) -> None:
        """Begin its records."""
        self._cache, self._catalog = cache, cache.catalog
        self._victims: list[Unit] = []
        self._inserted: dict[int, float] = {}
        self._used: dict[int, float] = {}
        self._asked: Counter[int] = Counter()
        self._served: Counter[int] = Counter()

    def admit(self, cache: CacheView, unit: Unit) -> bool:
        """Ask for victims until the unit fits, or is refused."""
        if unit.size <= cache.free:
            return True
        choice = self._choose(cache, unit)
        self._victims = [] if choice.refused else choice.victims
        return not choice.refused

    def eviction_order(self, cache: CacheView) -> Iterable[Unit]:
        """Return the chosen victims, and then the rest by recency."""
        return itertools.chain(self._victims, self._without(self._victims))

    def on_hit(self, cache: CacheView, unit: Unit) -> None:
        """Count a request, and a use."""
        super().on_hit(cache, unit)
        self._asked[unit.id] += 1
        self._used[unit.id] = cache.now

    def on_miss(self, cache: CacheView, unit: Unit) -> None:
        """Count a request."""
        self._asked[unit.id] += 1

    def on_serve(self, cache: CacheView, unit: Unit, miss: Miss) -> None:
        """Count an upload."""
        self._served[unit.id] += 1

    def on_insert(self, cache: CacheView, unit: Unit) -> None:
        """Note the time."""
        super().on_insert(cache, unit)
        self._inserted[unit.id] = self._used[unit.id] = cache.now
        self._victims = []

    def on_evict(self, cache: CacheView, unit: Unit) -> None:
        """Forget its times."""
        super().on_evict(cache, unit)
        del self._inserted[unit.id], self._used[unit.id]

    def _choose(self, cache: CacheView, unit: Unit) -> "Choice":
        choice = Choice(self, cache, unit)
        while not choice.take(self.decide(self.observe(choice.sight()))):
            pass
        return choice

    def _without(self, victims: list[Unit]) -> Iterable[Unit]:
        return (unit for unit in self._by_recency.values() if unit not in victims)

    def _candidates(self, victims: list[Unit]) -> list[Unit]:
        return list(itertools.islice(self._without(victims), self.rows))

    def _sight(self, cache: CacheView, candidates: list[Unit], new: Unit | None) -> Sight:
        now, holders = cache.now, cache.neighbours.holders
        table = np.zeros((self.rows + 1, len(EVICTION_COLUMNS)), np.float32)
        for row, unit in (*enumerate(candidates), (-1, new)):
            if unit is not None:
                table[row] = (
                    1,
                    now - self._used.get(unit.id, now),
                    now - self._inserted.get(unit.id, now),
                    self._asked.get(unit.id, 0),
                    self._served.get(unit.id, 0),
                    unit.size,
                    unit.chunk,
                    unit.layer,
                    len(holders(unit)),
                )
        return Sight(table, EVICTION_COLUMNS, now)


class Choice:
    """Making room for one unit, which takes an action for each victim."""

    def __init__(self, agent: EvictionAgent, cache: CacheView, unit: Unit) -> None:
        self.unit = unit
        self.victims: list[Unit] = []
        self.refused = False
        self._agent = agent
        self._cache = cache
        self._lacking = unit.size - cache.free
        self._candidates = agent._candidates(self.victims)

    def sight(self) -> Sight:
        """Return the candidates, least recently used first, and the new unit in the last row."""
        return self._agent._sight(self._cache, self._candidates, self.unit)

    def take(self, action: Any) -> bool:
        """Follow an action, and return whether the choice is complete."""
        rows = self._agent.rows
        if type(action) is not int:
            action = action.item() if getattr(action, "shape", None) == () else action
        if not (isinstance(action, numbers.Integral) and 0 <= int(action) <= rows):
            expected = f"a whole number: a victim's row from 0 to {rows - 1}, or {rows} to refuse"
            raise PluginError(f"an action is {expected}, not {action!r}")
        if int(action) >= len(self._candidates):
            self.refused = True
            return True
        self.victims.append(victim := self._candidates[int(action)])
        self._lacking -= victim.size
        if self._lacking > 0:
            self._candidates = self._agent._candidates(self.victims)
        return self._lacking <= 0
