from collections.abc import Iterator, Sequence

import attrs

from d2dsim import hookimpl
from d2dsim.modules import Miss, Node, Source, Strategy


@attrs.define
class Nearest(Strategy):
    """The nearest holder in range or, if there is none, the nearest base station.

    This is the papers' rule. A transfer that is blocked or broken is not tried again. Only a
    holder that refuses, or turns out to have lost the unit, makes way for the next. A base station
    asks the nearest linked station that holds the unit, or else one of a later tier.
    """

    asks_one_station = True

    def sources(self, miss: Miss) -> Iterator[Source]:
        while (holder := self.choose(miss)) is not None:
            yield holder
            if miss.failed not in ("stale", "refused"):
                return
        yield from self.stations(miss)[:1]

    def choose(self, miss: Miss) -> int | Node | None:
        """Return one of the holders, or None if there is none."""
        nearest: int | Node | None = miss.nearest
        return nearest

    def stations(self, miss: Miss) -> Sequence[Source]:
        """Return the stations that could serve, the best first."""
        return miss.stations


def asks_one_station(strategy: Strategy) -> bool | None:
    """Return what its own class says, if anything. A subclass may choose stations its own way."""
    return vars(type(strategy)).get("asks_one_station")


@hookimpl
def d2dsim_strategies() -> dict[str, type[Strategy]]:
    return {"nearest": Nearest}
