"""The messages that nodes exchange over the control channel."""

from typing import Any, ClassVar

import attrs

from d2dsim import Message
from d2dsim.modules.content.unit import Unit


@attrs.frozen
class ControlMessage(Message):
    """Base of what nodes and their signaling protocols `transmit`."""

    announcement: ClassVar[bool] = False
    """Whether it tells of the sender's cache, and so counts in `signaling.broadcasts`."""

    sender: Any
    """The `address` of the node that sends it: a device's number, or a station's name."""

    @property
    def entries(self) -> int:
        """How many units it names, which by default decides its size."""
        return 0

    def body_size(self, entry_size: int) -> int:
        """Return its bits beyond the header. Override this if it is no list of units."""
        return entry_size * self.entries


@attrs.frozen
class CacheState(ControlMessage):
    """All that a device holds, in eviction order."""

    announcement = True

    sequence: int
    """Rises with each announcement, so that a late one is recognised."""
    time: float
    units: tuple[Unit, ...]
    _ids: frozenset[int] = attrs.field(init=False, repr=False, eq=False)

    @_ids.default
    def _index(self) -> frozenset[int]:
        return frozenset([unit.id for unit in self.units])

    @property
    def entries(self) -> int:
        """How many units it names."""
        return len(self.units)

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        units = [unit.payload() for unit in self.units]
        return {"sender": self.sender, "sequence": self.sequence, "time": self.time, "units": units}


@attrs.frozen
class CacheDelta(ControlMessage):
    """How a device's cache differs from its previous announcement."""

    announcement = True

    sequence: int
    time: float
    added: tuple[Unit, ...]
    removed: tuple[Unit, ...]
    first: Unit | None
    """The unit that would be evicted next. A delta says no more of the order."""

    @property
    def entries(self) -> int:
        """How many units it names."""
        return len(self.added) + len(self.removed) + (self.first is not None)

    def applied_to(self, previous: CacheState) -> CacheState:
        """Return the state that follows from the previous one."""
        kept = [unit for unit in (*previous.units, *self.added) if unit not in self.removed]
        kept.sort(key=lambda unit: unit is not self.first)
        return CacheState(self.sender, self.sequence, self.time, tuple(kept))


@attrs.frozen
class StateRequest(ControlMessage):
    """The sender missed a delta, and asks for a full `CacheState`."""


@attrs.frozen
class LockDown(ControlMessage):
    """The sender had this unit first in its order, and asks those who do too to keep it."""

    unit: Unit

    @property
    def entries(self) -> int:
        """How many units it names."""
        return 1
