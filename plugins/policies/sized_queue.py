"""The queue that SLRU, ARC and S3-FIFO are built from."""

from collections import OrderedDict
from collections.abc import Iterator

import attrs

from d2dsim.modules import Unit


@attrs.define
class SizedQueue:
    """Units, the oldest first, and their total size. Each operation takes constant time."""

    bits: int = 0
    _units: OrderedDict[int, Unit] = attrs.Factory(OrderedDict)

    def __iter__(self) -> Iterator[Unit]:
        return iter(self._units.values())

    def __contains__(self, unit: Unit) -> bool:
        return unit.id in self._units

    def push(self, unit: Unit) -> None:
        """Add a unit as the newest."""
        self._units[unit.id] = unit
        self.bits += unit.size

    def pop(self) -> Unit:
        """Remove and return the oldest unit."""
        _, unit = self._units.popitem(last=False)
        self.bits -= unit.size
        return unit

    def discard(self, unit: Unit) -> bool:
        """Remove a unit, and return whether it was here."""
        if self._units.pop(unit.id, None) is None:
            return False
        self.bits -= unit.size
        return True
