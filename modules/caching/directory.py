"""Exact discovery: who really holds what. It serves strategies, and no policy can query it."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from d2dsim.modules.caching.signals import CacheChanged
from d2dsim.modules.content.catalog import Catalog
from d2dsim.modules.content.requests import UnitRequest
from d2dsim.modules.space.proximity import MovingGraph

_FEW = 20


class Directory:
    """The willing holders of each unit, as their caches have reported."""

    def __init__(self, graph: MovingGraph, catalog: Catalog) -> None:
        self.graph = graph
        self._catalog = catalog
        self._holders: defaultdict[int, set[int | None]] = defaultdict(set)
        self._segments: Counter[tuple[int | None, int]] = Counter()
        """With coded segments: how many each device has of each content."""

    def update(self, change: CacheChanged) -> None:
        """Take note of a change."""
        if self._catalog.coded:
            self._segments.update((change.device, unit.content) for unit in change.added)
            self._segments.subtract((change.device, unit.content) for unit in change.removed)
            return
        for unit in change.removed:
            self._holders[unit.id].discard(change.device)
        for unit in change.added:
            self._holders[unit.id].add(change.device)

    def can_serve(self, holder: int, request: UnitRequest) -> bool:
        """Return whether a device has a unit to give for a request."""
        unit = request.unit
        if self._catalog.coded:
            # Any segment will do, so a holder serves until the viewing has had all of its own.
            return request.senders.count(holder) < self._segments[holder, unit.content]
        return holder in self._holders.get(unit.id, ())

    def holders(self, device: int, request: UnitRequest) -> Iterable[int]:
        """Return those in range of a device that can serve a request: nearest first, and lazily."""
        if self._catalog.coded:
            return (other for other in self.graph.near(device) if self.can_serve(other, request))
        if not (holders := self._holders.get(request.unit.id)):
            return ()
        near = self.graph.adjacency[device]
        if len(holders) < _FEW and near.keys().isdisjoint(holders):  # It goes through the fewer.
            return ()
        return filter(holders.__contains__, near)
