from collections import Counter
from collections.abc import Iterable
from typing import Literal

import attrs

from d2dsim import hookimpl, param
from d2dsim.modules import CacheView, Policy, Unit


@attrs.define
class SXO(Policy):
    """Evict the largest size times rank, where rank 1 is the unit this node has asked for most.

    Large units that are seldom wanted go first. Ranks are among the cached units, and count
    misses as well as hits. Of two units asked for equally often, the newer has the better rank.
    """

    evicts: Literal["unpopular", "popular"] = param(
        "unpopular",
        help="With `popular`, rank 1 is the least popular unit, so large popular ones go first. "
        "That is how the paper on COOPD describes SXO.",
    )

    _asked: Counter[int] = attrs.field(init=False, factory=Counter)

    def eviction_order(self, cache: CacheView) -> Iterable[Unit]:
        if self.evicts == "popular":
            worst_first = sorted(cache, key=lambda unit: -unit.popularity)
        else:
            worst_first = sorted(cache, key=lambda unit: self._asked[unit.id])
        ranked = zip(range(len(cache), 0, -1), worst_first, strict=True)
        return [unit for _, unit in sorted(ranked, key=lambda pair: -pair[0] * pair[1].size)]

    def on_hit(self, cache: CacheView, unit: Unit) -> None:
        self._asked[unit.id] += 1

    def on_miss(self, cache: CacheView, unit: Unit) -> None:
        self._asked[unit.id] += 1


@hookimpl
def d2dsim_policies() -> dict[str, type[Policy]]:
    return {"sxo": SXO}
