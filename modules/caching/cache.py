"""The cache of a device or a base station."""

import math
from collections.abc import Collection, Iterable, Sequence

import attrs

from d2dsim import CompoundModule, handles
from d2dsim.modules.caching.policy import Policy
from d2dsim.modules.caching.signals import CacheChanged, Eviction, PolicyTimed, Refusal
from d2dsim.modules.caching.stopwatch import TimedPolicy
from d2dsim.modules.caching.store import Store
from d2dsim.modules.caching.view import CacheView, Host
from d2dsim.modules.content.requests import Delivery, Mode, UnitRequest
from d2dsim.modules.content.unit import Unit


@attrs.frozen
class CacheSpec:
    """All that makes one cache what it is."""

    capacity: int
    policy: Policy
    ttl: float | None
    placed: Sequence[Unit]
    host: Host
    hit_mode: Mode = "base_station"
    read_rate: float = math.inf
    read_power: float = 0.0


class Cache(CompoundModule):
    """A look-through cache.

    A request is answered through the gate `hit`, or passed on through `miss`. A delivery is
    passed on through `up`, and kept if the policy admits it.
    """

    def __init__(self, spec: CacheSpec) -> None:
        self._spec = spec
        self._store = Store(spec.capacity, spec.policy, spec.host, spec.ttl)
        self._device = spec.host.device
        self._explains = self._reviews = False
        self._taken = 0
        self._reviewed: tuple[tuple[Unit, ...], tuple[Unit, ...]] = ((), ())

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
        return min(1.0, self._taken / (self._spec.capacity or 1))

    def initialize(self) -> None:
        """Fill the cache with its placement."""
        spec = self._spec
        self._prepare()
        self._store.start(spec.placed)
        if spec.placed:
            self._announce(CacheChanged(self._device, tuple(spec.placed), ()))

    def time_policy(self) -> None:
        """Measure the time spent in the policy from now on."""
        self._store.use(TimedPolicy(self._store.policy, self.simulation))

    def finish(self) -> None:
        """Report the time spent in the policy, if it was measured."""
        if isinstance(policy := self._store.policy, TimedPolicy):
            self.emit(PolicyTimed(self._device, policy.seconds))

    @handles(UnitRequest)
    def _look_up(self, request: UnitRequest) -> None:
        if self._store.lookup(request.unit):
            spec = self._spec
            seconds = request.unit.size / spec.read_rate
            energy, now = spec.read_power * seconds, self.simulation.now
            self.send(Delivery(request, spec.hit_mode, self._device, energy, now), "hit", seconds)
        else:
            self._miss(request)

    @handles(Delivery)
    def _keep(self, delivery: Delivery) -> None:
        self.send(delivery, "up")
        store, unit = self._store, delivery.request.unit
        self._explains = explains = self.wanted(Eviction)
        store.review = self._review if explains or self._reviews else None
        victims = store.offer(unit)
        if victims is None:
            if unit.size <= store.capacity and unit.id not in store.units and self.wanted(Refusal):
                self.emit(Refusal(self._device, unit))
            return
        self._taken += unit.size
        if victims and explains:
            self.emit(Eviction(self._device, unit, *self._reviewed, victims))
        self._changed(CacheChanged(self._device, (unit,), victims))

    def _expire(self) -> None:
        if expired := self._store.expire():
            self._changed(CacheChanged(self._device, (), expired))

    def _announce(self, change: CacheChanged) -> None:
        self.emit(change)
        if change.added and self._spec.ttl is not None:
            self.set_timer(self._spec.ttl, self._expire)

    # A device's cache extends the methods below.

    def _prepare(self) -> None:
        pass

    def _miss(self, request: UnitRequest) -> None:
        self.send(request, "miss")

    def _review(self, order: list[Unit]) -> Iterable[Unit]:
        self._reviewed = (tuple(order), ())
        return order

    def _changed(self, change: CacheChanged) -> None:
        self._announce(change)
