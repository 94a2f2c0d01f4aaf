"""A base station: a node with wires, to the universal source and to other stations."""

from collections.abc import Sequence

from d2dsim.modules.air.meter import Meter
from d2dsim.modules.caching.cache import Cache
from d2dsim.modules.nodes.actions import StationPresence
from d2dsim.modules.nodes.node import Node, Parts, Surroundings


class BaseStation(Node):
    """Serves what no neighbour holds: from its cache, or by fetching it, and caching it too."""

    def __init__(
        self,
        number: int,
        tier: str,
        cache: Cache,
        meter: Meter,
        has_source: bool,
        around: Surroundings,
        parts: Parts,
    ) -> None:
        super().__init__(number, cache, meter, around, parts)
        self.tier = tier
        """The key of its section: `base_station`, or `base_station.tiers.NAME`."""
        self._has_source = has_source

    @property
    def has_source(self) -> bool:
        """Whether it has a wire to the universal source."""
        return self._has_source

    @property
    def willing(self) -> bool:
        """Always True. To stop a station, call `leave` or give it a responder."""
        return True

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

    @property
    def peers(self) -> list["BaseStation"]:
        """The stations that it has a link to and that are present, nearest first."""
        sites, stations = self._around.graph.sites, self._around.stations
        linked = sites.linked(self.number) if sites.present[self.number] else ()
        return [stations[number] for number in linked if sites.present[number]]

    @property
    def stations(self) -> list["BaseStation"]:
        """Its `peers` of later tiers, which fetch for it: by tier, and nearest first in each."""
        tiers = self._around.graph.sites.tiers
        above = [peer for peer in self.peers if tiers[peer.number] > tiers[self.number]]
        return sorted(above, key=lambda peer: tiers[peer.number])

    def _be_present(self, present: bool, reason: str) -> None:
        self._tell(self._port, StationPresence(present, reason))
