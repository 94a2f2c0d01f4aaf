import attrs

from d2dsim import hookimpl
from d2dsim.modules import CacheView, Policy, Unit
from d2dsim.plugins.policies.min_acc import MinAcc


@attrs.define
class LFU(MinAcc):
    """Evict the unit with the fewest hits while cached; of equals, the least recently used.

    Least frequently used, which differs from `min_acc` only in its ties. It is good when demand
    is steady, and clings to units that were once popular when it is not.
    """

    def on_hit(self, cache: CacheView, unit: Unit) -> None:
        self._by_hits.put(unit, self._by_hits.priority(unit) + 1)


@hookimpl
def d2dsim_policies() -> dict[str, type[Policy]]:
    return {"lfu": LFU}
