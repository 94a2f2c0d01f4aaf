"""The cache of a device or a base station."""

import math
from collections.abc import Iterable, Sequence

import attrs

from d2dsim import CompoundModule, handles
from d2dsim.modules.messages import CacheChanged, Delivery, Mode, UnitRequest
from d2dsim.modules.policy import CacheView, Policy
from d2dsim.modules.signals import Eviction, PolicyTimed, Refusal
from d2dsim.modules.stopwatch import TimedPolicy
from d2dsim.modules.store import Host, Store
from d2dsim.modules.unit import Unit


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
        self._device = spec.host.device
        self._reviewed: tuple[tuple[Unit, ...], tuple[Unit, ...]] = ((), ())

    @property
    def view(self) -> CacheView:
        """What the cache holds, read-only."""
        return CacheView(self._store)

    def initialize(self) -> None:
        """Fill the cache with its placement."""
        spec = self._spec
        policy = TimedPolicy(spec.policy) if self.wanted(PolicyTimed) else spec.policy
        self._store = Store(spec.capacity, policy, spec.host, spec.ttl)
        self._explains = self.wanted(Eviction)
        if self._explains:
            self._store.review = self._review
        if isinstance(policy, TimedPolicy) and spec.host.warmup:
            self.set_timer(spec.host.warmup, setattr, policy, "seconds", 0.0)
        self._prepare()
        self._store.start(spec.placed)
        if spec.placed:
            self._announce(CacheChanged(self._device, tuple(spec.placed), ()))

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
        victims = store.offer(unit)
        if victims is None:
            if unit.size <= store.capacity and unit.id not in store.units and self.wanted(Refusal):
                self.emit(Refusal(self._device, unit))
            return
        if victims and self._explains:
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
