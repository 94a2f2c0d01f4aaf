"""What modules tell metrics, beside the messages that they emit as they are."""

from collections.abc import Sequence
from typing import Any

import attrs

from d2dsim import Decision
from d2dsim.kernel.messages import Outcome
from d2dsim.modules.messages import Delivery, Failure, Request, UnitRequest
from d2dsim.modules.unit import Unit


@attrs.frozen
class ViewingEnded(Outcome):
    """A viewing is over, or the run's overtime ended first.

    Metrics hear of the viewings that began in the measured time, however late they end.
    """

    request: Request
    outcomes: Sequence[Delivery | Failure]
    """What became of each unit that was asked for."""
    complete: bool
    """Whether it got every base unit that it wanted."""
    waiting: UnitRequest | None
    """A unit that was still on its way when the overtime ended."""
    latency: float | None
    """From request to last unit, for a complete viewing that ran to its end."""
    wanted: Sequence[Unit] = ()
    """Every unit that it set out to get, even those that it gave up before asking for."""
    measured: bool = True
    """Whether it began in the measured time."""

    @property
    def began(self) -> float:
        """When it asked for its first unit."""
        first = self.outcomes[0].request if self.outcomes else self.waiting
        return (first or self.request).time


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
