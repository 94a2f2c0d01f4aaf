import attrs

from d2dsim import hookimpl, param
from d2dsim.modules import CacheView, Policy, Unit
from d2dsim.plugins.policies.lru import LRU


@attrs.define
class QLRU(LRU):
    """Cache an arriving unit with probability `q`, and evict the least recently used.

    A unit that is wanted once seldom gets in. The smaller `q`, the more hits under steady
    demand, and the longer the cache takes to fill and to follow a change.
    """

    q: float = param(0.1, above=0, maximum=1, help="The probability of caching a unit; 1 is LRU.")

    def admit(self, cache: CacheView, unit: Unit) -> bool:
        return cache.random.random() < self.q


@hookimpl
def d2dsim_policies() -> dict[str, type[Policy]]:
    return {"qlru": QLRU}
