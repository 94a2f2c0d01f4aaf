"""Exact discovery: who really holds what. It serves the channel, and no policy can reach it."""

from collections import Counter, defaultdict

from d2dsim.modules.caching.signals import CacheChanged
from d2dsim.modules.content.catalog import Catalog
from d2dsim.modules.content.requests import UnitRequest
from d2dsim.modules.content.unit import Unit
from d2dsim.modules.space.proximity import ProximityGraph


class Directory:
    """The willing holders of each unit, as their caches have reported."""

    def __init__(self, graph: ProximityGraph, catalog: Catalog) -> None:
        self._graph = graph
        self._catalog = catalog
        self._holders: defaultdict[int, set[int | None]] = defaultdict(set)

    def update(self, change: CacheChanged) -> None:
        """Take note of a change."""
        for unit in change.removed:
            self._holders[unit.id].discard(change.device)
        for unit in change.added:
            self._holders[unit.id].add(change.device)

    def holds(self, device: int, unit: Unit) -> bool:
        """Return whether a device has a unit to give."""
        return device in self._holders.get(unit.id, ())

    def nearest(self, request: UnitRequest) -> int | None:
        """Return the nearest device in range that can serve a request, if any can."""
        near = self._graph.near(request.device)
        if self._catalog.coded:
            # Any segment will do, so a holder serves until the viewing has had all of its own.
            taken, segments = Counter(request.senders), self._catalog.units(request.unit.content)
            return next((d for d in near if self.holds(d, segments[taken[d]])), None)
        holders = self._holders.get(request.unit.id)
        return next(filter(holders.__contains__, near), None) if holders else None
