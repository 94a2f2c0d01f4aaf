from collections.abc import Iterable

import attrs

from d2dsim import hookimpl
from d2dsim.modules import CacheView, Policy, Unit


@attrs.define
class Static(Policy):
    """Keep the placement, and cache nothing that arrives.

    This is proactive caching: the caches are filled off-peak, and stay as they are.

    For a prefetch or a smaller capacity, the longest cached goes first. After a placement that is
    often the most popular unit, so use `place` to choose.
    """

    def admit(self, cache: CacheView, unit: Unit) -> bool:
        return False

    def eviction_order(self, cache: CacheView) -> Iterable[Unit]:
        return cache


@hookimpl
def d2dsim_policies() -> dict[str, type[Policy]]:
    return {"static": Static}
