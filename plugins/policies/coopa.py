import math
from collections.abc import Iterable

import attrs

from d2dsim import hookimpl, param
from d2dsim.modules import CacheView, Policy, Unit
from d2dsim.plugins.policies.cppc import chunk_priority


@attrs.define
class CoopA(Policy):
    """Evict the unit held in the nearest ring around the device; unheld last; ties by CPPC.

    Availability-based cooperation. With one ring it asks only whether any neighbour has the
    unit, and lies between CPPC and COOPD in both goodput and energy.
    """

    signaling = "lockdown"

    rings: int = param(1, minimum=1, help="Rings of equal width that the range is divided into.")

    def eviction_order(self, cache: CacheView) -> Iterable[Unit]:
        nearest, reach = cache.neighbours.nearest, cache.settings.channel.range

        def ring(unit: Unit) -> float:
            distance = nearest(unit)
            if distance >= reach:
                return math.inf if distance == math.inf else self.rings
            return max(1, math.ceil(distance * self.rings / reach))

        return sorted(sorted(cache, key=chunk_priority), key=ring)


@hookimpl
def d2dsim_policies() -> dict[str, type[Policy]]:
    return {"coopa": CoopA}
