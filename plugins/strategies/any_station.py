from collections.abc import Sequence

import attrs

from d2dsim import hookimpl
from d2dsim.modules import Miss, Source, Strategy
from d2dsim.plugins.strategies.nearest import Nearest


@attrs.define
class AnyStation(Nearest):
    """As `nearest`, but a covering station that holds the unit comes before the nearest one.

    Where cells overlap, a copy at any of them is then a hit. The device learns for free which
    stations hold it.
    """

    asks_one_station = False

    def stations(self, miss: Miss) -> Sequence[Source]:
        stations = miss.stations
        return [station for station in stations if miss.unit in station.cache.view] or stations


@hookimpl
def d2dsim_strategies() -> dict[str, type[Strategy]]:
    return {"any_station": AnyStation}
