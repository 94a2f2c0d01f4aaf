"""A base station: a cache with a link to the universal source behind it."""

from d2dsim import CompoundModule, Module, handles
from d2dsim.modules.caching.cache import Cache
from d2dsim.modules.content.requests import Delivery, Failure, UnitRequest
from d2dsim.modules.nodes.source import Fetch, Fetched


class Backhaul(Module):
    """Fetches the base station's misses. Requests that overlap for one unit share one fetch."""

    def __init__(self, station: int, receive_power: float, has_source: bool) -> None:
        self._station = station
        self._receive_power = receive_power
        self._has_source = has_source
        self._waiting: dict[int, list[UnitRequest]] = {}

    @handles(UnitRequest)
    def _fetch(self, request: UnitRequest) -> None:
        if not self._has_source:
            self.send(Failure(request, "unavailable"), "radio")
            return
        waiting = self._waiting.setdefault(request.unit.id, [])
        waiting.append(request)
        if len(waiting) == 1:
            self.send(Fetch(self._station, request.unit), "source")

    @handles(Fetched)
    def _forward(self, fetched: Fetched) -> None:
        energy = self._receive_power * fetched.seconds
        for request in self._waiting.pop(fetched.unit.id):
            self.send(Delivery(request, "source", None, energy, self.now), "cache")
            energy = 0.0  # The fetch is charged once, to the request that caused it.


class BaseStation(CompoundModule):
    """Serves what no neighbour holds: from its cache, or from the source, caching it too."""

    def __init__(self, cache: Cache, backhaul: Backhaul) -> None:
        self.cache = cache
        self._backhaul = backhaul

    def build(self) -> None:
        """Wire the cache to the backhaul."""
        cache, backhaul = self.add("cache", self.cache), self.add("backhaul", self._backhaul)
        cache.connect("miss", backhaul, traced=False)
        backhaul.connect("cache", cache, traced=False)
        self.expose("hit", cache, "hit")
        self.expose("up", cache, "up")
        self.expose("radio", backhaul, "radio")
        self.expose("source", backhaul, "source")
