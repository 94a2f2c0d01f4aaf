"""The universal source."""

from collections import defaultdict
from collections.abc import Sequence

import attrs

from d2dsim import Message, Module, handles, param
from d2dsim.modules.content.unit import Unit


@attrs.frozen
class Fetch(Message):
    """A base station wants a unit from the source."""

    station: int
    unit: Unit


@attrs.frozen
class Fetched(Message):
    """The whole of a unit has reached a base station."""

    unit: Unit
    seconds: float
    """How long the link spent carrying it."""


@attrs.frozen
class SourceSettings:
    """The link from the universal source to each base station."""

    rate: float = param(1e7, unit="bit/s", above=0, help="How fast a unit crosses the link.")
    delay: float = param(0.0, unit="s", minimum=0, help="Added to each fetch.")
    queue: bool = param(
        False, help="Whether fetches take turns on the link. Otherwise each has the full rate."
    )


class UniversalSource(Module):
    """Holds every unit, behind a link to each base station."""

    def __init__(self, links: Sequence[SourceSettings], stations: Sequence[Module]) -> None:
        self._links = links
        self._stations = stations
        self._busy_until: defaultdict[int, float] = defaultdict(float)

    @handles(Fetch)
    def _serve(self, fetch: Fetch) -> None:
        settings, now = self._links[fetch.station], self.now
        seconds, wait = fetch.unit.size / settings.rate, 0.0
        if settings.queue:
            wait = max(0.0, self._busy_until[fetch.station] - now)
            self._busy_until[fetch.station] = now + wait + seconds
        fetched = Fetched(fetch.unit, seconds)
        self.send_to(self._stations[fetch.station], fetched, wait + seconds + settings.delay)
