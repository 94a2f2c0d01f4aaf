from collections.abc import Iterable

import attrs

from d2dsim import hookimpl
from d2dsim.modules import CacheView, Policy, Unit
from d2dsim.plugins.policies.cppc import chunk_priority


@attrs.define
class CoopD(Policy):
    """Evict the unit whose nearest holder is closest; units with no holder last; ties by CPPC.

    Distance-based cooperation. It keeps a neighbourhood varied, which raises goodput and spends
    more energy on D2D transfers.
    """

    signaling = "lockdown"

    def eviction_order(self, cache: CacheView) -> Iterable[Unit]:
        return sorted(sorted(cache, key=chunk_priority), key=cache.neighbours.nearest)


@hookimpl
def d2dsim_policies() -> dict[str, type[Policy]]:
    return {"coopd": CoopD}
