import attrs

from d2dsim import hookimpl
from d2dsim.modules import Miss, Node, Strategy
from d2dsim.plugins.strategies.nearest import Nearest


@attrs.define
class LeastLoaded(Nearest):
    """As `nearest`, but the holder that is sending the fewest transfers; of equals, the nearest.

    It takes for granted that a device can tell how busy its neighbours are, as by listening.
    """

    asks_one_station = True

    def choose(self, miss: Miss) -> int | Node | None:
        node = miss.network.node
        return min(miss.holders, key=lambda holder: node(holder).uploads, default=None)


@hookimpl
def d2dsim_strategies() -> dict[str, type[Strategy]]:
    return {"least_loaded": LeastLoaded}
