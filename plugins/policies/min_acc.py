from collections.abc import Iterable

import attrs

from d2dsim import hookimpl
from d2dsim.modules import CacheView, Policy, Unit


@attrs.define
class MinAcc(Policy):
    """Evict the unit with the fewest accesses while cached; of equals, the longest cached.

    It keeps what has proved itself, and is slow to let go when demand changes.
    """

    _hits: dict[int, int] = attrs.field(init=False, factory=dict)

    def eviction_order(self, cache: CacheView) -> Iterable[Unit]:
        return sorted(cache, key=lambda unit: self._hits[unit.id])

    def on_hit(self, cache: CacheView, unit: Unit) -> None:
        self._hits[unit.id] += 1

    def on_insert(self, cache: CacheView, unit: Unit) -> None:
        self._hits[unit.id] = 0

    def on_evict(self, cache: CacheView, unit: Unit) -> None:
        del self._hits[unit.id]


@hookimpl
def d2dsim_policies() -> dict[str, type[Policy]]:
    return {"min_acc": MinAcc}
