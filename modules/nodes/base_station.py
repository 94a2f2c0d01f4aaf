"""A base station: a cache with a link to the universal source behind it."""

from collections.abc import Sequence

from d2dsim import Module, handles
from d2dsim.modules.air.meter import Meter
from d2dsim.modules.caching.cache import Cache
from d2dsim.modules.content.requests import Delivery, Failure, UnitRequest
from d2dsim.modules.nodes.node import Node, Surroundings
from d2dsim.modules.nodes.prefetcher import NO_DEVICE, Prefetched
from d2dsim.modules.nodes.source import Fetch, Fetched


class Backhaul(Module):
    """Fetches the base station's misses. Requests that overlap for one unit share one fetch."""

    def __init__(self, station: Node, has_source: bool) -> None:
        self._station = station
        self._has_source = has_source
        self._waiting: dict[int, list[UnitRequest]] = {}

    @handles(UnitRequest)
    def fetch(self, request: UnitRequest) -> None:
        """Get a unit from the source."""
        if not self._has_source:
            self._answer(Failure(request, "unavailable"), "radio")
            return
        waiting = self._waiting.setdefault(request.unit.id, [])
        waiting.append(request)
        if len(waiting) == 1:
            self.send(Fetch(self._station.number, request.unit), "source")

    @handles(Fetched)
    def _forward(self, fetched: Fetched) -> None:
        meter = self._station._meter
        meter.spend(energy := meter.receive * fetched.seconds)
        for request in self._waiting.pop(fetched.unit.id):
            self._answer(Delivery(request, "source", None, energy, self.now), "cache")
            energy = 0.0  # The fetch is charged once, to the request that caused it.

    def _answer(self, outcome: Delivery | Failure, gate: str) -> None:
        if outcome.request.device == NO_DEVICE and self._station._prefetcher:
            self.send_to(self._station._prefetcher, Prefetched(outcome))
        else:
            self.send(outcome, gate)


class BaseStation(Node):
    """Serves what no neighbour holds: from its cache, or from the source, caching it too."""

    def __init__(
        self,
        number: int,
        tier: str,
        cache: Cache,
        meter: Meter,
        has_source: bool,
        around: Surroundings,
    ) -> None:
        super().__init__(number, cache, meter, around)
        self.tier = tier
        """The key of its section: `base_station`, or `base_station.tiers.NAME`."""
        self._backhaul = Backhaul(self, has_source)

    @property
    def position(self) -> tuple[float, float]:
        """Where it is, in metres."""
        point = self._around.graph.stations[self.number]
        return point.real, point.imag

    @property
    def neighbours(self) -> Sequence[int]:
        """The numbers of the devices that it covers, nearest first."""
        graph = self._around.graph
        here = graph.stations[self.number]
        covered = [device for device in range(len(graph)) if self.number in graph.covering(device)]
        return sorted(covered, key=lambda device: graph.length(graph.points[device] - here))

    def build(self) -> None:
        """Wire the cache to the backhaul."""
        cache, backhaul = self.add("cache", self.cache), self.add("backhaul", self._backhaul)
        cache.connect("miss", backhaul, traced=False)
        backhaul.connect("cache", cache, traced=False)
        self.expose("hit", cache, "hit")
        self.expose("up", cache, "up")
        self.expose("radio", backhaul, "radio")
        self.expose("source", backhaul, "source")

    def _fetch(self, request: UnitRequest, sender: Node | None) -> None:
        self._backhaul.fetch(request)
