from collections.abc import Iterator

import attrs

from d2dsim import Scenario, hookimpl, param
from d2dsim.modules import Miss, Source, Strategy, Wait


@attrs.define
class Retry(Strategy):
    """Each holder in turn, nearest first, and then the nearest base station.

    With more `rounds` it waits and starts over, by when a frequency may be free or a holder may
    have come into range. More units arrive than under `nearest`, over longer links and later.
    """

    asks_one_station = True

    holders: int | None = param(None, minimum=0, help="The most holders to try in each round.")
    rounds: int = param(1, minimum=1, help="How often to go through the sources.")
    pause: float = param(1.0, unit="s", minimum=0, help="The wait between two rounds.")

    def check(self, scenario: Scenario) -> None:
        rounds = min(self.rounds, scenario.duration / self.pause) if self.pause else self.rounds
        scenario.limits.enforce("events", rounds, "rounds")

    def sources(self, miss: Miss) -> Iterator[Source]:
        for done in range(self.rounds):
            if done:
                yield Wait(self.pause)
            yield from miss.holders[: self.holders]
            yield from miss.stations[:1]


@hookimpl
def d2dsim_strategies() -> dict[str, type[Strategy]]:
    return {"retry": Retry}
