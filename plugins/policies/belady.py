from array import array
from collections.abc import Iterable, MutableSequence

import attrs

from d2dsim import PluginError, hookimpl, param
from d2dsim.modules import CacheView, Policy, Unit
from d2dsim.plugins.policies.unit_heap import UnitHeap


@attrs.define
class Belady(Policy):
    """Evict the unit whose next request is farthest in the future. Only for `d2dsim replay`.

    With equal sizes and no time to live, no policy that caches every miss has more hits. With
    `bypass`, no policy at all has. When sizes differ it is a strong heuristic, not a bound.
    """

    clairvoyant = True

    bypass: bool = param(
        False, help="Refuse a unit that would displace one that is wanted no later than itself."
    )

    _by_next_request: UnitHeap = attrs.field(init=False, factory=UnitHeap)
    # Requests are numbered from 0, and "never" is the number after the last.
    # `_upcoming` has each unit's next one, and `_repeats` each request's next for the same unit.
    _now: int = attrs.field(init=False, default=0)
    _upcoming: dict[int, int] = attrs.field(init=False, factory=dict, repr=False)
    _repeats: MutableSequence[int] = attrs.field(init=False, factory=list, repr=False)

    def start(self, cache: CacheView) -> None:
        future, never = cache.future, len(cache.future)
        self._repeats = array("q", [never]) * never
        for number in reversed(range(never)):
            wanted = int(future[number])
            self._repeats[number] = self._upcoming.get(wanted, never)
            self._upcoming[wanted] = number

    def eviction_order(self, cache: CacheView) -> Iterable[Unit]:
        return self._by_next_request

    def admit(self, cache: CacheView, unit: Unit) -> bool:
        if not self.bypass or unit.size <= cache.free:
            return True
        return self._next_request(unit) < self._next_request(next(iter(self._by_next_request)))

    def on_hit(self, cache: CacheView, unit: Unit) -> None:
        self._count(unit)
        self._by_next_request.put(unit, -self._next_request(unit))

    def on_miss(self, cache: CacheView, unit: Unit) -> None:
        self._count(unit)

    def on_insert(self, cache: CacheView, unit: Unit) -> None:
        self._by_next_request.put(unit, -self._next_request(unit))

    def on_evict(self, cache: CacheView, unit: Unit) -> None:
        self._by_next_request.remove(unit)

    def _count(self, unit: Unit) -> None:
        if self._now == len(self._repeats) or self._next_request(unit) != self._now:
            raise PluginError(f"request {self._now} is for {unit}, which the future did not say")
        self._upcoming[unit.id] = self._repeats[self._now]
        self._now += 1

    def _next_request(self, unit: Unit) -> int:
        return self._upcoming.get(unit.id, len(self._repeats))


@hookimpl
def d2dsim_policies() -> dict[str, type[Policy]]:
    return {"belady": Belady}
