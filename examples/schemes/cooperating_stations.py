"""Two linked stations that do not keep the same unit twice."""

from d2dsim import hookimpl
from d2dsim.plugins.policies.lru import LRU


class Exclusive(LRU):
    """LRU that leaves to a linked station what that one holds."""

    def admit(self, cache, unit):
        return not any(unit in peer.cache.view for peer in cache.node.peers)


@hookimpl
def d2dsim_policies():
    return {"exclusive": Exclusive}
