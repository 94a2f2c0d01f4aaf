from collections.abc import Iterable

import attrs

from d2dsim import hookimpl
from d2dsim.modules import CacheView, Policy, Unit


def chunk_priority(unit: Unit) -> tuple[float, int, int, int]:
    """Return a key that sorts units in CPPC's order. Equally popular contents stay apart."""
    return unit.content_popularity, -unit.content, -unit.chunk, -unit.layer


@attrs.define
class CPPC(Policy):
    """Evict from the least popular content: its latest chunk, and of that the highest layer.

    Chunk-prioritized popularity-based caching. Its many local hits save energy, but all devices
    come to hold the same units, which costs goodput.
    """

    def eviction_order(self, cache: CacheView) -> Iterable[Unit]:
        return sorted(cache, key=chunk_priority)


@hookimpl
def d2dsim_policies() -> dict[str, type[Policy]]:
    return {"cppc": CPPC}
