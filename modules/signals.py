"""What modules tell metrics, beside the messages that they emit as they are."""

from collections.abc import Sequence
from typing import Any

import attrs

from d2dsim import Decision
from d2dsim.modules.messages import Delivery, Failure, Request, UnitRequest
from d2dsim.modules.unit import Unit


@attrs.frozen
class ViewingEnded:
    """A viewing is over, or the run ended first."""

    request: Request
    outcomes: Sequence[Delivery | Failure]
    """What became of each unit that was asked for after the warm-up."""
    complete: bool
    """Whether it got every base unit that it wanted."""
    waiting: UnitRequest | None
    """The unit that was on its way when the run ended, if it was asked for after the warm-up."""
    latency: float | None
    """From request to last unit, for a complete viewing that lay wholly in the measured time."""


@attrs.frozen
class Eviction(Decision):
    """A cache made room. The `CacheChanged` that follows carries it out."""

    device: int | None
    incoming: Unit
    order: tuple[Unit, ...]
    """The policy's eviction order, before any lock was applied."""
    locks: tuple[Unit, ...]
    """The units that were locked down at the time."""
    victims: tuple[Unit, ...]

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        lists = {"order": self.order, "locks": self.locks, "victims": self.victims}
        names = {key: [unit.payload() for unit in units] for key, units in lists.items()}
        return {"device": self.device, "incoming": self.incoming.payload(), **names}


@attrs.frozen
class Refusal(Decision):
    """A policy chose not to cache a unit."""

    device: int | None
    unit: Unit


@attrs.frozen
class PolicyTimed:
    """At the end of a run: the wall-clock seconds that one cache spent in its policy."""

    device: int | None
    seconds: float
