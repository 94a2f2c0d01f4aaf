"""The universal source."""

from collections import defaultdict
from collections.abc import Sequence

from d2dsim import Module, handles
from d2dsim.modules.messages import Fetch, Fetched
from d2dsim.modules.settings import SourceSettings


class UniversalSource(Module):
    """Holds every unit, behind a link to each base station."""

    def __init__(self, settings: SourceSettings, stations: Sequence[Module]) -> None:
        self._settings = settings
        self._stations = stations
        self._busy_until: defaultdict[int, float] = defaultdict(float)

    @handles(Fetch)
    def _serve(self, fetch: Fetch) -> None:
        settings, now = self._settings, self.now
        seconds, wait = fetch.unit.size / settings.rate, 0.0
        if settings.queue:
            wait = max(0.0, self._busy_until[fetch.station] - now)
            self._busy_until[fetch.station] = now + wait + seconds
        fetched = Fetched(fetch.unit, seconds)
        self.send_to(self._stations[fetch.station], fetched, wait + seconds + settings.delay)
