"""What a trace shows of a miss, between its request and its `Delivery` or `Failure`."""

from typing import Any

import attrs

from d2dsim import Decision, Message
from d2dsim.modules.content.requests import Delivery, Failure, UnitRequest


@attrs.frozen
class Asked(Decision):
    """A request has reached a node's responder."""

    request: UnitRequest
    asker: int | str

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        return self.request.payload() | {"for": self.request.device, "asker": self.asker}


@attrs.frozen
class Refused(Asked):
    """A node's responder has refused a request."""


@attrs.frozen
class Relayed(Message):
    """A unit has reached a relay, which passes it on."""

    hop: Delivery
    keep: bool

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        return self.hop.payload() | {"for": self.hop.request.device}


@attrs.frozen
class Overheard(Relayed):
    """A device has picked up a unit that was sent to another."""


@attrs.frozen
class Retry(Decision):
    """A source has failed, and the strategy goes on."""

    failure: Failure
    tried: int | str
    """The device or base station that the try began at."""

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        return self.failure.payload() | {"tried": self.tried}
