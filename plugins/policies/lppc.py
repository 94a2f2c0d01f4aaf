from collections.abc import Iterable

import attrs

from d2dsim import hookimpl
from d2dsim.modules import CacheView, Policy, Unit


@attrs.define
class LPPC(Policy):
    """Evict from the least popular content: its highest layer, and of that the latest chunk.

    Layer-prioritized popularity-based caching. Beside CPPC it keeps more base units, so more
    viewings complete.
    """

    def eviction_order(self, cache: CacheView) -> Iterable[Unit]:
        return sorted(cache, key=lambda u: (u.content_popularity, -u.content, -u.layer, -u.chunk))


@hookimpl
def d2dsim_policies() -> dict[str, type[Policy]]:
    return {"lppc": LPPC}
