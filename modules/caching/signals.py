"""What a cache tells of itself."""

from typing import Any

import attrs

from d2dsim import Decision, Message, Outcome
from d2dsim.modules.content.unit import Unit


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


@attrs.define(unsafe_hash=True)
class CacheChanged(Message, Decision):
    """A cache gained or lost units: by its placement, by a delivery, by expiry or by a drop."""

    device: int | None
    """None at a base station."""
    added: tuple[Unit, ...]
    removed: tuple[Unit, ...]
    dropped: bool = False
    """Whether the node was told to drop them."""

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        lists = {
            "added": [unit.payload() for unit in self.added],
            "removed": [unit.payload() for unit in self.removed],
        }
        return {**lists, "dropped": True} if self.dropped else lists


@attrs.frozen
class PrefetchUsed(Outcome):
    """A unit that was prefetched or pushed has served its first viewing."""

    device: int | None
    unit: Unit
    measured: bool
    """Whether its prefetch began in the measured time."""
