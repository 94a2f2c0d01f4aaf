"""The messages by which a miss is served, beside its `Delivery` or `Failure`."""

from typing import Any

import attrs

from d2dsim import Decision, Message
from d2dsim.modules.content.requests import Delivery, Failure
from d2dsim.modules.nodes.strategy import Miss


@attrs.frozen
class Ask(Message):
    """With announced discovery: a device names the holder it believes in, or has none."""

    miss: Miss
    holder: int | None

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        return self.miss.request.payload() | {"holder": self.holder}


@attrs.frozen
class Gone(Ask):
    """The answer to an `Ask` for a unit that the holder no longer has."""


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

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        return self.failure.payload()
