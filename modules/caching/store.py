"""The contents of one cache. It keeps the capacity, and holds its policy to the contract."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from d2dsim import PluginError
from d2dsim.modules.caching.deadlines import Deadlines
from d2dsim.modules.caching.policy import Policy
from d2dsim.modules.caching.view import Contents, Copy, Host
from d2dsim.modules.content.unit import Unit

Review = Callable[[list[Unit]], Iterable[Unit]]


class Store(Contents):
    """Units within a capacity. The `Cache` module and `d2dsim replay` both run on this."""

    def __init__(
        self,
        capacity: int,
        policy: Policy,
        host: Host,
        ttl: float | None = None,
        ttl_from_source: bool = False,
    ) -> None:
        super().__init__(capacity, host, type(policy).__name__)
        self.ttl = ttl
        self.review: Review | None = None
        """Sees each eviction order before it is used, and may rearrange it."""
        self._ages = ttl is not None and ttl_from_source
        self._deadlines = None if ttl is None else Deadlines()
        self._lost: tuple[float, Sequence[Unit]] = (0.0, ())
        self.use(policy)

    def use(self, policy: Policy) -> None:
        """Call this policy from now on."""
        self.policy = policy
        self._admit = _if_defined(policy, "admit")
        self._on_hit = _if_defined(policy, "on_hit")
        self._on_miss = _if_defined(policy, "on_miss")
        self._on_insert = _if_defined(policy, "on_insert")
        self._on_evict = _if_defined(policy, "on_evict")
        self.on_serve = _if_defined(policy, "on_serve")

    def start(self, placed: Iterable[Unit] = ()) -> None:
        """Start the policy, and put in the units of a placement."""
        self.policy.start(self.view)
        for unit in placed:
            if unit.id in self.units or unit.size > self.free:
                fault = "twice" if unit.id in self.units else "where it does not fit"
                raise PluginError(f"the placement put unit {unit} in {self.host.name} {fault}")
            self._replace((), unit)

    def lookup(self, unit: Unit) -> bool:
        """Return whether a unit is cached, and let the policy know that it was asked for."""
        if unit.id in self.units:
            if self._on_hit:
                self._on_hit(self.view, unit)
            return True
        if self._on_miss:
            self._on_miss(self.view, unit)
        return False

    def could_take(self, unit: Unit, copy: Copy | None) -> bool:
        """Return whether a unit is new here, is no larger than the cache, and has not expired."""
        fresh = not self._ages or self.time_to_live(copy) > 0
        return fresh and unit.size <= self.capacity and unit.id not in self.units

    def time_to_live(self, copy: Copy | None) -> float:
        """Return how long a copy that is cached now may stay."""
        assert self.ttl is not None
        age = self.host.clock.now - (copy.fetched if copy else 0.0)
        return self.ttl - age if self._ages else self.ttl

    def offer(
        self, unit: Unit, wanted: bool = False, copy: Copy | None = None
    ) -> tuple[Unit, ...] | None:
        """Cache a unit and return those it displaced, or return None if it is not taken.

        The policy is not asked whether to admit one that is `wanted` here.
        """
        if unit.size > self.capacity or unit.id in self.units:
            return None
        if self._ages and self.time_to_live(copy) <= 0:
            return None
        if copy:
            self.copies[unit.id] = copy
        elif self.copies:
            self.copies.pop(unit.id, None)
        self.incoming = unit
        victims: tuple[Unit, ...] | None = None
        if (admitted := wanted or self._admit is None or self._admit(self.view, unit)) is None:
            raise self._breach("returned None from admit, not True or False")
        if admitted:
            victims = self._victims(unit.size - self.free) if unit.size > self.free else ()
            self._replace(victims, unit)
        elif copy:
            del self.copies[unit.id]
        self.incoming = None
        return victims

    def remove(self, units: Iterable[Unit]) -> tuple[Unit, ...]:
        """Remove and return those of these units that are cached."""
        removed = tuple(unit for unit in units if unit.id in self.units)
        self._replace(removed, None)
        return removed

    def resize(self, capacity: int) -> tuple[Unit, ...]:
        """Take a new capacity, and remove and return the units that the policy gives up for it."""
        excess = self.capacity - self.free - capacity
        self.review = None
        self._replace(victims := self._victims(excess) if excess > 0 else (), None)
        self.capacity, self.free = capacity, self.free + capacity - self.capacity
        return victims

    def expire(self) -> tuple[Unit, ...]:
        """Remove and return the units whose time to live is over."""
        expired = []
        while self._deadlines and (due := self._deadlines.due(self.host.clock.now)) is not None:
            expired.append(self.units[due])
            self._replace(expired[-1:], None)
        return tuple(expired)

    def just_lost(self, unit: Unit) -> bool:
        """Return whether a unit is among the last to be removed, and that was at this instant."""
        return self._lost[0] == self.host.clock.now and unit in self._lost[1]

    def ranking(self) -> list[Unit]:
        """Return the policy's whole eviction order, which names cached units and none twice."""
        order = self.policy.eviction_order(self.view)
        if order is None or isinstance(order, Unit):
            raise self._breach(f"returned {order} from eviction_order, not all the cached units")
        ranked: list[Unit] = list(order)
        unseen = self.units.copy()
        for position, unit in enumerate(ranked):
            if type(unit) is not Unit or unseen.pop(unit.id, None) is None:
                raise self._bad_victim(unit, ranked[:position])
        return ranked

    def _victims(self, bits: int) -> tuple[Unit, ...]:
        """Return the first units of the eviction order that free this many bits."""
        if self.review is None:
            order = self.policy.eviction_order(self.view)
        else:
            order = self.review(self.ranking())
        victims: dict[int, Unit] = {}
        if order is None or isinstance(order, Unit):
            order = self.ranking()  # Which says what is wrong.
        for unit in order:
            if type(unit) is not Unit or unit.id not in self.units or unit.id in victims:
                raise self._bad_victim(unit, victims.values())
            if unit.size >= bits:
                return (*victims.values(), unit) if victims else (unit,)
            victims[unit.id] = unit
            bits -= unit.size
        raise self._breach(f"named too few victims: {bits} more bits are needed")

    def _replace(self, victims: Sequence[Unit], unit: Unit | None) -> None:
        units, view, deadlines = self.units, self.view, self._deadlines
        observer = self.host.clock._observer
        cause = observer.cause if observer else None
        if victims:
            for gone in self._lost[1] if self.copies else ():
                if gone.id not in units and gone is not unit:
                    self.copies.pop(gone.id, None)
            self._lost = self.host.clock.now, victims
        for victim in victims:
            del units[victim.id]
            self.free += victim.size
            if deadlines:
                deadlines.cancel(victim.id)
            if self._on_evict:
                self._on_evict(view, victim)
        if unit is not None:
            units[unit.id] = unit
            self.free -= unit.size
            if deadlines:
                left = self.time_to_live(self.copies.get(unit.id))
                deadlines.set(unit.id, self.host.clock.now + left)
            if self._on_insert:
                self._on_insert(view, unit)
        if observer:  # What the policy decided on hearing of the change did not cause it.
            observer.cause = cause

    def _bad_victim(self, unit: object, earlier: Iterable[Unit]) -> PluginError:
        twice = any(unit is other for other in earlier)
        return self._breach(
            f"named a victim {'twice' if twice else 'that is not cached'}: {unit!r}"
        )

    def _breach(self, fault: str) -> PluginError:
        where = f"in {self.host.name} at {self.host.clock.now:g} s"
        return PluginError(f"the policy {self.owner} {fault} ({where})")


def _if_defined(policy: Policy, name: str) -> Callable[..., Any] | None:
    """Return a policy's method, or None if it is the default, which is not worth a call."""
    return None if getattr(type(policy), name) is getattr(Policy, name) else getattr(policy, name)
