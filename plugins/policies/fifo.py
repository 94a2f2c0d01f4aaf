from collections import OrderedDict
from collections.abc import Iterable

import attrs

from d2dsim import hookimpl
from d2dsim.modules import CacheView, Policy, Unit


@attrs.define
class FIFO(Policy):
    """Evict the unit that has been cached longest.

    First in, first out. It ignores hits, so it shows what a policy gains by heeding them.
    """

    # The cache has this order too, but a plain dict is slow to find its first after many removals.
    _by_arrival: OrderedDict[int, Unit] = attrs.field(init=False, factory=OrderedDict)

    def eviction_order(self, cache: CacheView) -> Iterable[Unit]:
        return self._by_arrival.values()

    def on_insert(self, cache: CacheView, unit: Unit) -> None:
        self._by_arrival[unit.id] = unit

    def on_evict(self, cache: CacheView, unit: Unit) -> None:
        del self._by_arrival[unit.id]


@hookimpl
def d2dsim_policies() -> dict[str, type[Policy]]:
    return {"fifo": FIFO}
