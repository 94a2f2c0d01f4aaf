from collections.abc import Collection, Iterable

import attrs

from d2dsim import Decision, handles, hookimpl
from d2dsim.modules import CacheChanged, LockDown, Signaling, Unit
from d2dsim.plugins.signaling.broadcast import Broadcast


@attrs.frozen
class LockHonoured(Decision):
    """A locked unit was first to go, and was spared."""

    unit: Unit


@attrs.frozen
class LockOverridden(Decision):
    """A locked unit was removed all the same."""

    unit: Unit


@attrs.define(on_setattr=attrs.setters.NO_OP)
class LockDownSignaling(Broadcast):
    """Broadcast, and stop neighbours from all evicting the same unit at once.

    A device that must evict sends `LockDown` for the first unit of its order to the neighbours
    that last put that unit first too. A locked device moves the unit to the end of its next
    order that starts with it, which uses the lock up. A lock never stops a cache from making room.
    """

    _locks: dict[int, Unit] = attrs.field(init=False, factory=dict)
    _first: Unit | None = attrs.field(init=False, default=None)

    def locks(self) -> Collection[Unit]:
        return self._locks.values()

    def review(self, order: list[Unit]) -> Iterable[Unit]:
        self._first = order[0] if order else None
        return [*order[1:], order[0]] if order and order[0] in self.locks() else order

    def on_change(self, change: CacheChanged) -> None:
        first, self._first = self._first, None
        if self._locks:
            for unit in change.removed:
                if self._locks.pop(unit.id, None):
                    self.emit(LockOverridden(unit))
            if first and self._locks.pop(first.id, None):
                self.emit(LockHonoured(first))
        if first and self.willing and (rivals := self.table.evicting(first)):
            self.transmit(LockDown(self.device, first), to=rivals)
        super().on_change(change)

    @handles(LockDown)
    def on_lock_down(self, lock: LockDown) -> None:
        if lock.unit in self.cache:
            self._locks[lock.unit.id] = lock.unit


@hookimpl
def d2dsim_signaling() -> dict[str, type[Signaling]]:
    return {"lockdown": LockDownSignaling}
