from collections import OrderedDict
from collections.abc import Iterable

import attrs

from d2dsim import hookimpl
from d2dsim.modules import CacheView, Policy, Unit


@attrs.define
class LRU(Policy):
    """Evict the least recently used unit.

    The usual baseline. It needs no knowledge of popularity, and follows demand as it changes.
    """

    _by_recency: OrderedDict[int, Unit] = attrs.field(init=False, factory=OrderedDict)

    def eviction_order(self, cache: CacheView) -> Iterable[Unit]:
        return self._by_recency.values()

    def on_hit(self, cache: CacheView, unit: Unit) -> None:
        try:  # noqa: SIM105  Unlike a test or `suppress`, this costs a hit nothing.
            self._by_recency.move_to_end(unit.id)
        except KeyError:  # A subclass passed on a unit that was evicted while it was being served.
            pass

    def on_insert(self, cache: CacheView, unit: Unit) -> None:
        self._by_recency[unit.id] = unit

    def on_evict(self, cache: CacheView, unit: Unit) -> None:
        del self._by_recency[unit.id]


@hookimpl
def d2dsim_policies() -> dict[str, type[Policy]]:
    return {"lru": LRU}
