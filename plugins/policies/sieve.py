import itertools
from collections import OrderedDict
from collections.abc import Iterator

import attrs

from d2dsim import hookimpl
from d2dsim.modules import CacheView, Policy, Unit


@attrs.define
class Sieve(Policy):
    """Move a hand from the oldest unit to the newest, and evict the first with no recent hit.

    SIEVE. The hand clears the mark of each unit that it passes, and leaves the unit in place.
    New units that are not wanted again go quickly, which suits skewed demand.
    """

    # The queue, oldest first, is cut at the hand: `_behind` and then `_ahead`.
    _behind: OrderedDict[int, Unit] = attrs.field(init=False, factory=OrderedDict)
    _ahead: OrderedDict[int, Unit] = attrs.field(init=False, factory=OrderedDict)
    _visited: set[int] = attrs.field(init=False, factory=set)

    def eviction_order(self, cache: CacheView) -> Iterator[Unit]:
        for visited in (False, True):  # A visited unit lasts until the hand's second round.
            for unit in itertools.chain(self._ahead.values(), self._behind.values()):
                if (unit.id in self._visited) == visited:
                    yield unit

    def on_hit(self, cache: CacheView, unit: Unit) -> None:
        self._visited.add(unit.id)

    def on_insert(self, cache: CacheView, unit: Unit) -> None:
        self._ahead[unit.id] = unit

    def on_evict(self, cache: CacheView, unit: Unit) -> None:
        if cache.incoming is not None:  # An expiry does not move the hand.
            while unit.id in self._visited or next(iter(self._ahead)) != unit.id:
                key, passed = self._ahead.popitem(last=False)
                self._behind[key] = passed
                self._visited.discard(key)
                self._wrap()
        del (self._ahead if unit.id in self._ahead else self._behind)[unit.id]
        self._visited.discard(unit.id)
        self._wrap()

    def _wrap(self) -> None:
        """Take a hand that has passed the newest unit back to the oldest."""
        if not self._ahead:
            self._ahead, self._behind = self._behind, self._ahead


@hookimpl
def d2dsim_policies() -> dict[str, type[Policy]]:
    return {"sieve": Sieve}
