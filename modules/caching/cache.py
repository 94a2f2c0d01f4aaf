"""The cache of a device or a base station."""

from collections.abc import Callable, Collection, Iterable, Sequence

import attrs

from d2dsim import CompoundModule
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
from d2dsim.modules.caching.view import CacheView, Copy, Host
from d2dsim.modules.content.requests import Delivery, Mode
from d2dsim.modules.content.unit import Unit


@attrs.frozen
class CacheSpec:
    """All that makes one cache what it is."""

    capacity: int
    policy: Policy
    ttl: float | None
    ttl_from_source: bool
    host: Host


class Cache(CompoundModule):
    """A store in a network: it knows where its copies came from, and tells of each change.

    A plugin reads it through `view`. The other parts of its node call the methods.
    """

    def __init__(self, spec: CacheSpec) -> None:
        self._spec = spec
        self.store = Store(spec.capacity, spec.policy, spec.host, spec.ttl, spec.ttl_from_source)
        self._device = spec.host.device
        self.placed: Sequence[Unit] = ()
        """What it is to start with."""
        self._explains = self._reviews = False
        self._reviewed: tuple[tuple[Unit, ...], tuple[Unit, ...]] = ((), ())
        self._taken = 0
        self.unused: dict[int, bool] = {}
        """The prefetched units that no viewing has had yet, and whether each one counts."""
        # Lets a program outside the run take an arriving unit, to offer it again once it has
        # decided. Such an offer is the last thing in its event, so the delay changes nothing.
        self.defers: Callable[[Delivery], bool] | None = None

    @property
    def view(self) -> CacheView:
        """What the cache holds, read-only."""
        return CacheView(self.store)

    @property
    def ids(self) -> Collection[int]:
        """The `id` of each unit that it holds."""
        return self.store.units.keys()

    @property
    def capacity(self) -> int:
        """In bits."""
        return self.store.capacity

    @property
    def policy(self) -> Policy:
        """Its own instance of the policy."""
        return self._spec.policy

    @property
    def ttl(self) -> float | None:
        """How long a unit stays."""
        return self._spec.ttl

    @property
    def renewed(self) -> float:
        """The bits cached since the placement, as a share of the capacity, up to 1."""
        taken, capacity = self._taken, self.store.capacity or 1
        return taken / capacity if taken < capacity else 1.0

    def initialize(self) -> None:
        """Fill the cache with its placement."""
        placed, self.placed = tuple(self.placed), ()
        self._prepare()
        self.store.start(placed)
        if placed:
            self._announce(CacheChanged(self._device, placed, ()))

    def finish(self) -> None:
        """Let the policy finish, and report the time spent in it if that was measured."""
        policy = self.store.policy
        policy.on_finish(self.store.view)
        if isinstance(policy, TimedPolicy):
            self.emit(PolicyTimed(self._device, policy.seconds))

    def time_policy(self) -> None:
        """Measure the time spent in the policy from now on."""
        self.store.use(TimedPolicy(self.store.policy, self.simulation))

    def fetched(self, unit: Unit) -> float:
        """Return when its copy of a unit left the source."""
        copy = self.store.copies.get(unit.id)
        return copy.fetched if copy else 0.0

    def mode_since(self, unit: Unit, time: float) -> Mode | None:
        """Return the mode by which a station's copy came, if that was after a time."""
        copy = self.store.copies.get(unit.id)
        return copy.mode if copy and copy.arrived > time else None

    def offer(self, delivery: Delivery, wanted: bool = False) -> bool:
        """Cache a unit that has come if it is admitted or `wanted`, and return whether it was."""
        store, unit, copy = self.store, delivery.request.unit, None
        if delivery.fetched or self._device is None:  # Otherwise there is nothing to remember.
            copy = Copy(delivery.fetched, delivery.ended, delivery.mode)
        if self.defers and not wanted and store.could_take(unit, copy) and self.defers(delivery):
            return False
        self._explains = explains = self.wanted(Eviction)
        store.review = self._review if explains or self._reviews else None
        store.delivery = delivery
        victims = store.offer(unit, wanted, copy)
        if victims is None:
            if self.wanted(Refusal) and store.could_take(unit, copy):
                self.emit(Refusal(self._device, unit))
            return False
        self._taken += unit.size
        if victims and explains:
            self.emit(Eviction(self._device, unit, *self._reviewed, victims))
        self._changed(CacheChanged(self._device, (unit,), victims))
        return True

    def take(self, delivery: Delivery) -> None:
        """Cache a unit that was prefetched or pushed, without asking the policy."""
        unit, taken = delivery.request.unit, self.offer(delivery, wanted=True)
        if not delivery.shared and (taken or unit.id not in self.ids):
            self.unused[unit.id] = delivery.request.measured
            if not taken:  # Only a viewing that was waiting for it can have it.
                self.simulation.defer(lambda key: self.unused.pop(key, None), unit.id)

    def drop(self, units: Iterable[Unit]) -> None:
        """Give up those of some units that are cached."""
        if removed := self.store.remove(units):
            self._changed(CacheChanged(self._device, (), removed, dropped=True))

    def resize(self, capacity: int) -> None:
        """Take a new capacity. What no longer fits is dropped, in the policy's order."""
        if removed := self.store.resize(capacity):
            self._changed(CacheChanged(self._device, (), removed, dropped=True))

    def use(self, unit: Unit) -> None:
        """Hear that a viewing has had a unit from here."""
        if unit.id in self.unused:
            self.emit(PrefetchUsed(self._device, unit, self.unused.pop(unit.id)))

    def _expire(self) -> None:
        if expired := self.store.expire():
            self._changed(CacheChanged(self._device, (), expired))

    def _announce(self, change: CacheChanged) -> None:
        for unit in change.removed if self.unused else ():
            self.unused.pop(unit.id, None)
        self.emit(change)
        if change.added and self._spec.ttl is not None:
            copy = self.store.copies.get(change.added[0].id)
            self.set_timer(self.store.time_to_live(copy), self._expire)

    # A device's cache extends the methods below.

    def _prepare(self) -> None:
        pass

    def _review(self, order: list[Unit]) -> Iterable[Unit]:
        self._reviewed = (tuple(order), ())
        return order

    def _changed(self, change: CacheChanged) -> None:
        self._announce(change)
