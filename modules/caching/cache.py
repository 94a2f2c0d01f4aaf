"""The cache of a device or a base station."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any

import attrs

from d2dsim import CompoundModule, handles
from d2dsim.modules.caching.policy import Policy
from d2dsim.modules.caching.signals import (
    CacheChanged,
    Eviction,
    PolicyTimed,
    PrefetchUsed,
    Refusal,
)
from d2dsim.modules.caching.stopwatch import TimedPolicy
from d2dsim.modules.caching.store import Store
from d2dsim.modules.caching.view import CacheView, Host
from d2dsim.modules.content.requests import Delivery, UnitRequest
from d2dsim.modules.content.unit import Unit


@attrs.frozen
class CacheSpec:
    """All that makes one cache what it is."""

    capacity: int
    policy: Policy
    ttl: float | None
    host: Host


class Cache(CompoundModule):
    """A look-through cache.

    A request is answered through the gate `hit`, or passed on through `miss`. A delivery is
    passed on through `up`, and kept if the policy admits it.
    """

    def __init__(self, spec: CacheSpec) -> None:
        self._spec = spec
        self._store = Store(spec.capacity, spec.policy, spec.host, spec.ttl)
        self._device = spec.host.device
        self._placed: Sequence[Unit] = ()
        self._explains = self._reviews = False
        self._reviewed: tuple[tuple[Unit, ...], tuple[Unit, ...]] = ((), ())
        self._taken = 0
        # The prefetched units that no viewing has had yet, and whether each one counts.
        self._unused: dict[int, bool] = {}
        # Lets a program outside the run take an arriving unit, to offer it again once it has
        # decided. Such an offer is the last thing in its event, so the delay changes nothing.
        self._defers: Callable[[Unit], bool] | None = None

    @property
    def view(self) -> CacheView:
        """What the cache holds, read-only."""
        return CacheView(self._store)

    @property
    def ids(self) -> Collection[int]:
        """The `id` of each unit that it holds."""
        return self._store.units.keys()

    @property
    def renewed(self) -> float:
        """The bits cached since the placement, as a share of the capacity, up to 1."""
        taken, capacity = self._taken, self._store.capacity or 1
        return taken / capacity if taken < capacity else 1.0

    def initialize(self) -> None:
        """Fill the cache with its placement."""
        placed, self._placed = tuple(self._placed), ()
        self._prepare()
        self._store.start(placed)
        if placed:
            self._announce(CacheChanged(self._device, placed, ()))

    def finish(self) -> None:
        """Let the policy finish, and report the time spent in it if that was measured."""
        policy = self._store.policy
        policy.on_finish(self._store.view)
        if isinstance(policy, TimedPolicy):
            self.emit(PolicyTimed(self._device, policy.seconds))

    @handles(UnitRequest)
    def _look_up(self, request: UnitRequest) -> None:
        if self._store.lookup(request.unit):
            self._hit(request)
        else:
            self._miss(request)

    @handles(Delivery)
    def _keep(self, delivery: Delivery) -> None:
        self.send(delivery, "up")
        self._offer(delivery.request.unit)

    # The rest of its node calls the methods below.

    def _time_policy(self) -> None:
        self._store.use(TimedPolicy(self._store.policy, self.simulation))

    def _offer(self, unit: Unit, wanted: bool = False) -> bool:
        """Cache a unit if it is admitted or `wanted`, and return whether it was taken."""
        if self._defers and not wanted and self._defers(unit):
            return False
        store = self._store
        self._explains = explains = self.wanted(Eviction)
        store.review = self._review if explains or self._reviews else None
        victims = store.offer(unit, wanted)
        if victims is None:
            if unit.size <= store.capacity and unit.id not in store.units and self.wanted(Refusal):
                self.emit(Refusal(self._device, unit))
            return False
        self._taken += unit.size
        if victims and explains:
            self.emit(Eviction(self._device, unit, *self._reviewed, victims))
        self._changed(CacheChanged(self._device, (unit,), victims))
        return True

    def _prefetched(self, unit: Unit, measured: bool) -> None:
        if self._offer(unit, wanted=True):
            self._unused[unit.id] = measured

    def _drop(self, units: Iterable[Unit]) -> None:
        if removed := self._store.remove(units):
            self._changed(CacheChanged(self._device, (), removed, dropped=True))

    def _served(self, unit: Unit, miss: Any) -> None:
        """Hear that a unit from this node has reached another."""
        if self._store.on_serve:
            self._store.on_serve(self._store.view, unit, miss)
        if self._unused and not miss.prefetch:
            self._use(unit)

    def _use(self, unit: Unit) -> None:
        if unit.id in self._unused:
            self.emit(PrefetchUsed(self._device, unit, self._unused.pop(unit.id)))

    def _expire(self) -> None:
        if expired := self._store.expire():
            self._changed(CacheChanged(self._device, (), expired))

    def _announce(self, change: CacheChanged) -> None:
        for unit in change.removed if self._unused else ():
            self._unused.pop(unit.id, None)
        self.emit(change)
        if change.added and self._spec.ttl is not None:
            self.set_timer(self._spec.ttl, self._expire)

    # A device's cache extends the methods below.

    def _prepare(self) -> None:
        pass

    def _hit(self, request: UnitRequest) -> None:
        self.send(Delivery(request, "base_station", None, 0.0, self.simulation.now), "hit")

    def _miss(self, request: UnitRequest) -> None:
        self.send(request, "miss")

    def _review(self, order: list[Unit]) -> Iterable[Unit]:
        self._reviewed = (tuple(order), ())
        return order

    def _changed(self, change: CacheChanged) -> None:
        self._announce(change)
