from collections.abc import Iterable

import attrs

from d2dsim import hookimpl, param
from d2dsim.modules import CacheView, Policy, Unit


@attrs.define
class PerCopy(Policy):
    """Keep the units with the most popularity for each copy nearby, and refuse one with less.

    A short rule that is hard to beat where a base station stands behind the misses.
    """

    signaling = "broadcast"

    power: float = param(
        2.0, minimum=0, maximum=20, help="Popularity is divided by the copies to this power."
    )

    def eviction_order(self, cache: CacheView) -> Iterable[Unit]:
        return sorted(cache, key=lambda unit: self._worth(cache, unit))

    def admit(self, cache: CacheView, unit: Unit) -> bool:
        if unit.size <= cache.free:
            return True
        return self._worth(cache, unit) > min(self._worth(cache, held) for held in cache)

    def _worth(self, cache: CacheView, unit: Unit) -> float:
        return float(unit.popularity / (1 + len(cache.neighbours.holders(unit))) ** self.power)


@hookimpl
def d2dsim_policies() -> dict[str, type[Policy]]:
    return {"per_copy": PerCopy}
