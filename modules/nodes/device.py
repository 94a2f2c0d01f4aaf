"""A device: a viewer in front of a cache that neighbours can hear of and draw on."""

from collections.abc import Iterable, Mapping

from d2dsim import CompoundModule, handles
from d2dsim.modules.air.channel import Ask, Gone, Neighbourhood
from d2dsim.modules.caching.cache import Cache, CacheSpec
from d2dsim.modules.caching.signaling import Signaling
from d2dsim.modules.caching.signals import CacheChanged
from d2dsim.modules.content.requests import UnitRequest
from d2dsim.modules.content.unit import Unit
from d2dsim.modules.nodes.viewer import Viewer


class DeviceCache(Cache):
    """A cache that reports to discovery and, through its signaling, to its neighbours."""

    def __init__(
        self,
        spec: CacheSpec,
        signaling: Signaling | None,
        near: Mapping[int, float],
        willing: bool,
        announced_discovery: bool,
    ) -> None:
        super().__init__(spec)
        self.signaling = signaling
        self.willing = willing
        self._near = near
        self._announced_discovery = announced_discovery

    def build(self) -> None:
        """Add the signaling protocol, if there is one."""
        if self.signaling:
            self.expose("control", self.add("signaling", self.signaling), "control")

    @handles(Gone)
    def _try_another(self, gone: Gone) -> None:
        self._store.neighbours.retract(gone.holder, gone.request.unit)
        self._ask(gone.request, misled=True)

    @handles(Neighbourhood)
    def _follow(self, neighbourhood: Neighbourhood) -> None:
        arrived = self._store.neighbours._follow(neighbourhood.distances)
        if arrived and self.signaling:
            self.signaling.on_arrival(arrived)

    def _prepare(self) -> None:
        self._store.view._deaf = not self.signaling and self._spec.policy.signaling == "none"
        if self.signaling:
            self.signaling._serve(self._store, int(self.address), self.willing)
            self._store.neighbours._follow(self._near)
            self._reviews = True

    def _miss(self, request: UnitRequest) -> None:
        if self._announced_discovery:
            self._ask(request, misled=False)
        else:
            self.send(request, "miss")

    def _ask(self, request: UnitRequest, misled: bool) -> None:
        holder = next(iter(self._store.neighbours.holders(request.unit)), None)
        self.send(Ask(request, holder, misled), "ask")

    def _review(self, order: list[Unit]) -> Iterable[Unit]:
        if self._explains:
            self._reviewed = (tuple(order), tuple(self.signaling.locks() if self.signaling else ()))
        return self.signaling.review(order) if self.signaling else order

    def _announce(self, change: CacheChanged) -> None:
        super()._announce(change)
        if self.willing:
            self.send(change, "miss")

    def _changed(self, change: CacheChanged) -> None:
        self._announce(change)
        if self.signaling:
            self.signaling.on_change(change)


class Device(CompoundModule):
    """A user's device. Send it a `Request`, and it views that content."""

    def __init__(self, number: int, group: str, cache: DeviceCache, viewer: Viewer) -> None:
        self.address = number
        self.group = group
        self.cache = cache
        self._viewer = viewer

    def build(self) -> None:
        """Wire the viewer to the cache."""
        # The cache comes first, so that a delivery from outside passes through it.
        cache, viewer = self.add("cache", self.cache), self.add("viewer", self._viewer)
        viewer.connect("out", cache)
        cache.connect("hit", viewer)
        cache.connect("up", viewer, traced=False)
        for gate in ("miss", "ask", "control"):
            self.expose(gate, cache, gate)
