from collections.abc import Iterable

import attrs

from d2dsim import hookimpl
from d2dsim.modules import CacheView, Policy, Unit
from d2dsim.plugins.policies.unit_heap import UnitHeap


@attrs.define
class MinAcc(Policy):
    """Evict the unit with the fewest accesses while cached; of equals, the longest cached.

    It keeps what has proved itself, and is slow to let go when demand changes.
    """

    _by_hits: UnitHeap = attrs.field(init=False, factory=UnitHeap)

    def eviction_order(self, cache: CacheView) -> Iterable[Unit]:
        return self._by_hits

    def on_hit(self, cache: CacheView, unit: Unit) -> None:
        self._by_hits.put(unit, self._by_hits.priority(unit) + 1, keep_age=True)

    def on_insert(self, cache: CacheView, unit: Unit) -> None:
        self._by_hits.put(unit, 0)

    def on_evict(self, cache: CacheView, unit: Unit) -> None:
        self._by_hits.remove(unit)


@hookimpl
def d2dsim_policies() -> dict[str, type[Policy]]:
    return {"min_acc": MinAcc}
