from collections.abc import Iterator

import attrs

from d2dsim import hookimpl
from d2dsim.modules import Miss, Source, Strategy


@attrs.define
class Nearest(Strategy):
    """The nearest holder in range or, if there is none, the nearest base station.

    This is the papers' rule. A transfer that is blocked or broken is not tried again. Only a
    believed holder that turns out to have lost the unit makes way for the next.
    """

    def sources(self, miss: Miss) -> Iterator[Source]:
        while holders := miss.holders:
            yield self.choose(holders, miss)
            if miss.failed != "stale":
                return
        yield from miss.stations[:1]

    def choose(self, holders: list[int], miss: Miss) -> int:
        """Return one of the holders, which come nearest first."""
        return holders[0]


@hookimpl
def d2dsim_strategies() -> dict[str, type[Strategy]]:
    return {"nearest": Nearest}
