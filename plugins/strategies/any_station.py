from collections.abc import Iterator

import attrs

from d2dsim import hookimpl
from d2dsim.modules import Miss, Source, Strategy


@attrs.define
class AnyStation(Strategy):
    """As `nearest`, but a covering station that holds the unit comes before the nearest one.

    Where cells overlap, a copy at any of them is then a hit. The device learns for free which
    stations hold it.
    """

    def sources(self, miss: Miss) -> Iterator[Source]:
        while (holder := miss.nearest) is not None:
            yield holder
            if miss.failed != "stale":
                return
        stations = miss.stations
        holding = [station for station in stations if miss.unit in station.cache.view]
        yield from (holding or stations)[:1]


@hookimpl
def d2dsim_strategies() -> dict[str, type[Strategy]]:
    return {"any_station": AnyStation}
