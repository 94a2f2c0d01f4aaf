from collections.abc import Iterable

import attrs

from d2dsim import hookimpl
from d2dsim.modules import CacheView, Policy, Unit
from d2dsim.plugins.policies.unit_heap import UnitHeap


@attrs.define
class GDSF(Policy):
    """Evict the unit of lowest value, which each access sets to `L + accesses / size`.

    Greedy-dual size frequency. An arriving unit competes with the cached ones, and is refused if
    it loses. L then rises to the loser's value, so idle units age out. When sizes differ it gets
    many hits by keeping small units, which may serve fewer bits.
    """

    _by_value: UnitHeap = attrs.field(init=False, factory=UnitHeap)
    _accesses: dict[int, int] = attrs.field(init=False, factory=dict)
    _inflation: float = attrs.field(init=False, default=0.0)
    _highest_loser: float = attrs.field(init=False, default=0.0)
    _first_size: int = attrs.field(init=False, default=0)

    def eviction_order(self, cache: CacheView) -> Iterable[Unit]:
        return self._by_value

    def admit(self, cache: CacheView, unit: Unit) -> bool:
        value, room, rivals = self._value(unit, 1), cache.free, iter(self._by_value)
        while room < unit.size:
            rival = next(rivals)
            if self._by_value.priority(rival) > value:
                self._inflation = self._highest_loser = value
                return False
            room += rival.size
        return True

    def on_hit(self, cache: CacheView, unit: Unit) -> None:
        self._accesses[unit.id] += 1
        self._by_value.put(unit, self._value(unit, self._accesses[unit.id]))

    def on_insert(self, cache: CacheView, unit: Unit) -> None:
        self._first_size = self._first_size or unit.size
        self._accesses[unit.id] = 1
        self._by_value.put(unit, self._value(unit, 1))
        self._inflation = self._highest_loser  # Only now: it keeps the value that it competed with.

    def on_evict(self, cache: CacheView, unit: Unit) -> None:
        if cache.incoming is not None:  # An expired unit has lost to nobody.
            self._highest_loser = max(self._highest_loser, self._by_value.priority(unit))
        self._by_value.remove(unit)
        del self._accesses[unit.id]

    def _value(self, unit: Unit, accesses: int) -> float:
        # In this scale equal sizes give whole values, so that rounding decides no tie.
        return self._inflation + accesses * self._first_size / unit.size


@hookimpl
def d2dsim_policies() -> dict[str, type[Policy]]:
    return {"gdsf": GDSF}
