"""The messages by which a miss is served, beside its `Delivery` or `Failure`."""

from typing import Any

import attrs

from d2dsim import Decision, Message
from d2dsim.modules.caching.announcements import ControlMessage
from d2dsim.modules.content.requests import Delivery, Failure
from d2dsim.modules.nodes.strategy import Miss


@attrs.frozen
class Ask(ControlMessage):
    """With announced discovery: a device names the holder it believes in, or has none."""

    miss: Miss
    holder: int | None
    deadline: float = 0.0
    """When the device stops waiting."""

    @property
    def entries(self) -> int:
        """How many units it names."""
        return 1

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        return self.miss.request.payload() | {"holder": self.holder}


@attrs.frozen
class Gone(Ask):
    """The answer to an `Ask` for a unit that the holder no longer has."""


@attrs.frozen
class TimedOut(Decision):
    """An `Ask` or its answer was lost or late, and the device gives that holder up."""

    ask: Ask

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        return self.ask.payload()


@attrs.frozen
class Relayed(Message):
    """A unit has reached a relay, which passes it on."""

    hop: Delivery
    keep: bool

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        return self.hop.payload() | {"for": self.hop.request.device}


@attrs.frozen
class Retry(Decision):
    """A source has failed, and the strategy goes on."""

    failure: Failure
    tried: int | str
    """The device or base station that the try began at."""

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        return self.failure.payload() | {"tried": self.tried}
