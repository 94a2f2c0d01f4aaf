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
        while (holder := self.choose(miss)) is not None:
            yield holder
            if miss.failed != "stale":
                return
        yield from miss.stations[:1]

    def choose(self, miss: Miss) -> int | None:
        """Return one of the holders, or None if there is none."""
        return miss.nearest


@hookimpl
def d2dsim_strategies() -> dict[str, type[Strategy]]:
    return {"nearest": Nearest}
