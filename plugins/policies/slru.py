import itertools
from collections.abc import Iterable

import attrs

from d2dsim import hookimpl, param
from d2dsim.modules import CacheView, Policy, Unit
from d2dsim.plugins.policies.sized_queue import SizedQueue


@attrs.define
class SLRU(Policy):
    """Keep LRU segments of equal size: a hit lifts a unit by one, and the lowest is evicted from.

    Segmented LRU. A new unit enters the lowest segment with room, and a full segment hands its
    oldest down, so a scan does not displace units that have had hits. A segment should hold
    several units: if none fits in one, this is LRU.
    """

    segments: int = param(4, minimum=1, maximum=64, help="How many there are; 1 is LRU.")

    _queues: list[SizedQueue] = attrs.field(init=False, factory=list)
    _room: int = attrs.field(init=False, default=0)

    def start(self, cache: CacheView) -> None:
        self._queues = [SizedQueue() for _ in range(self.segments)]
        self.on_settings(cache)

    def on_settings(self, cache: CacheView) -> None:
        self._room = cache.capacity // self.segments
        self._hand_down(self.segments - 1)

    def eviction_order(self, cache: CacheView) -> Iterable[Unit]:
        return itertools.chain(*self._queues)

    def on_hit(self, cache: CacheView, unit: Unit) -> None:
        level = min(self._take(unit) + 1, self.segments - 1)
        self._queues[level].push(unit)
        self._hand_down(level)

    def on_insert(self, cache: CacheView, unit: Unit) -> None:
        with_room = (queue for queue in self._queues if queue.bits + unit.size <= self._room)
        next(with_room, self._queues[0]).push(unit)

    def on_evict(self, cache: CacheView, unit: Unit) -> None:
        self._take(unit)

    def _hand_down(self, top: int) -> None:
        """Move each overflow down, from this segment on. The lowest keeps its own for eviction."""
        queues = self._queues
        for level in range(top, 0, -1):
            while queues[level].bits > self._room:
                queues[level - 1].push(queues[level].pop())

    def _take(self, unit: Unit) -> int:
        """Remove a unit from its segment, and return which that was."""
        level = 0
        while not self._queues[level].discard(unit):
            level += 1
        return level


@hookimpl
def d2dsim_policies() -> dict[str, type[Policy]]:
    return {"slru": SLRU}
