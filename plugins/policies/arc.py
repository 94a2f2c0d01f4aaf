from collections.abc import Iterator

import attrs

from d2dsim import hookimpl
from d2dsim.modules import CacheView, Policy, Unit
from d2dsim.plugins.policies.sized_queue import SizedQueue


@attrs.define
class ARC(Policy):
    """Split the cache between units wanted once and units wanted again, and learn the split.

    The adaptive replacement cache. It remembers what each side has lost, and a miss on such a
    ghost gives that side more room. It resists scans and has nothing to tune. All amounts are
    in bits, which for equal sizes is the published algorithm. Its target is a float, so rounding
    can decide a tie.
    """

    # In the literature: T1, T2, B1, B2 and p.
    _recent: SizedQueue = attrs.field(init=False, factory=SizedQueue)
    _frequent: SizedQueue = attrs.field(init=False, factory=SizedQueue)
    _recent_ghosts: SizedQueue = attrs.field(init=False, factory=SizedQueue)
    _frequent_ghosts: SizedQueue = attrs.field(init=False, factory=SizedQueue)
    _target: float = attrs.field(init=False, default=0.0)
    _first_size: int = attrs.field(init=False, default=0)

    def eviction_order(self, cache: CacheView) -> Iterator[Unit]:
        recent, bits = iter(self._recent), self._recent.bits
        loses_tie = cache.incoming is not None and cache.incoming in self._frequent_ghosts
        while bits and (
            (held := bits / self._first_size) > self._target or (loses_tie and held == self._target)
        ):
            unit = next(recent)
            bits -= unit.size
            yield unit
        yield from self._frequent
        yield from recent

    def on_hit(self, cache: CacheView, unit: Unit) -> None:
        if not self._recent.discard(unit):
            self._frequent.discard(unit)
        self._frequent.push(unit)

    def on_miss(self, cache: CacheView, unit: Unit) -> None:
        # The ghost stays until its unit arrives, which may be much later or never.
        recent, frequent = self._recent_ghosts, self._frequent_ghosts
        if unit in recent:
            change = max(1.0, frequent.bits / recent.bits)
        elif unit in frequent:
            change = -max(1.0, recent.bits / frequent.bits)
        else:
            return
        target = self._target + change * (unit.size / self._first_size)
        self._target = min(max(0.0, target), cache.capacity / self._first_size)

    def on_insert(self, cache: CacheView, unit: Unit) -> None:
        # The target is in this scale, so that equal sizes round alike whatever the size is.
        self._first_size = self._first_size or unit.size
        recent, frequent = self._recent_ghosts, self._frequent_ghosts
        returning = recent.discard(unit) or frequent.discard(unit)
        (self._frequent if returning else self._recent).push(unit)
        capacity = cache.capacity
        while self._recent.bits + recent.bits > capacity:
            recent.pop()
        while recent.bits + frequent.bits > capacity + cache.free:
            frequent.pop()

    def on_evict(self, cache: CacheView, unit: Unit) -> None:
        was_recent = self._recent.discard(unit)
        if not was_recent:
            self._frequent.discard(unit)
        if cache.incoming is not None:  # An expiry says nothing about the split.
            (self._recent_ghosts if was_recent else self._frequent_ghosts).push(unit)


@hookimpl
def d2dsim_policies() -> dict[str, type[Policy]]:
    return {"arc": ARC}
