"""What is asked for, and what comes of it: the messages that every part of the network speaks."""

from typing import Any, Literal, get_args

import attrs

from d2dsim import Message
from d2dsim.modules.content.unit import Unit

Mode = Literal["local", "d2d", "base_station", "source"]
Reason = Literal["unavailable", "blocked", "stale", "out_of_range"]

MODES: tuple[Mode, ...] = get_args(Mode)
REASONS: tuple[Reason, ...] = get_args(Reason)


@attrs.frozen
class Request(Message):
    """A user wants to view a content."""

    time: float
    device: int
    content: int


@attrs.frozen
class UnitRequest(Message):
    """A viewing needs its next unit."""

    time: float
    device: int
    viewing: int
    """Counts the viewings of this device."""
    unit: Unit
    senders: tuple[int | None, ...] = ()
    """With coded segments: who sent each earlier one, as none can be used twice."""

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        return {"unit": self.unit.payload(), "viewing": self.viewing}


@attrs.frozen
class Delivery(Message):
    """A unit arrives."""

    request: UnitRequest
    mode: Mode
    sender: int | None
    """The device it came from, or None for a base station."""
    energy: float
    """All that was spent on it, in joules."""
    started: float
    """When its last hop began."""

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        request = self.request
        return {
            "unit": request.unit.payload(),
            "viewing": request.viewing,
            "size": request.unit.size,
            "mode": self.mode,
            "energy": self.energy,
            "started": self.started,
        }


@attrs.frozen
class Failure(Message):
    """A unit will not arrive."""

    request: UnitRequest
    reason: Reason
    mode: Mode | None = None
    """How it was being served, if it got that far."""
    energy: float = 0.0
    """What was spent on it in that mode, in joules."""

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        outcome = {"reason": self.reason, "mode": self.mode, "energy": self.energy}
        return self.request.payload() | outcome
