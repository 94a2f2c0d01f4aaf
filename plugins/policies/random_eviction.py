from collections.abc import Iterable

import attrs

from d2dsim import hookimpl
from d2dsim.modules import CacheView, Policy, Unit


@attrs.define
class RandomEviction(Policy):
    """Evict any unit, each with the same probability.

    The baseline that knows nothing. Under steady demand it hits as often as FIFO, and unlike
    FIFO and LRU it is not defeated by a loop that is just longer than the cache.
    """

    _shuffled: list[Unit] = attrs.field(init=False, factory=list)
    _places: dict[int, int] = attrs.field(init=False, factory=dict)

    def eviction_order(self, cache: CacheView) -> Iterable[Unit]:
        return reversed(self._shuffled)

    def on_insert(self, cache: CacheView, unit: Unit) -> None:
        # One step of the Fisher-Yates shuffle, after which every order is as likely again.
        last = len(self._shuffled)
        self._shuffled.append(unit)
        place = int(cache.random.random() * (last + 1))
        self._put(self._shuffled[place], last)
        self._put(unit, place)

    def on_evict(self, cache: CacheView, unit: Unit) -> None:
        self._put(self._shuffled[-1], self._places[unit.id])
        del self._shuffled[-1], self._places[unit.id]

    def _put(self, unit: Unit, place: int) -> None:
        self._shuffled[place] = unit
        self._places[unit.id] = place


@hookimpl
def d2dsim_policies() -> dict[str, type[Policy]]:
    return {"random": RandomEviction}
