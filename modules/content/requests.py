"""What is asked for, and what comes of it: the messages that every part of the network speaks.

They are read-only by agreement, not frozen, which would add a twentieth to the time of a run. Each
is `_emitted` as a signal too, once, and that is where a live run stops for it.

A field that is added to a released message is keyword-only and not compared, so that subclasses
keep their arguments' places.
"""

import math
from typing import Any, Literal, get_args

import attrs

from d2dsim import Message
from d2dsim.modules.content.unit import Unit

Mode = Literal["local", "d2d", "base_station", "source", "peer"]
Reason = Literal["unavailable", "blocked", "stale", "out_of_range", "outage", "refused"]

MODES: tuple[Mode, ...] = get_args(Mode)
REASONS: tuple[Reason, ...] = get_args(Reason)


@attrs.define(unsafe_hash=True)
class Request(Message):
    """A user wants to view a content."""

    _emitted = True

    time: float
    device: int
    content: int


@attrs.define(unsafe_hash=True)
class UnitRequest(Message):
    """A device needs a unit."""

    _emitted = True

    time: float
    device: int
    viewing: int
    """Counts the viewings of this device from 1. It is 0 for a prefetch or a push."""
    unit: Unit
    senders: tuple[int | None, ...] = ()
    """With coded segments: who sent each earlier one, as none can be used twice."""
    measured: bool = attrs.field(default=True, kw_only=True, eq=False)
    """Whether it counts, as its viewing or its prefetch began in the measured time."""
    deadline: float = attrs.field(default=math.inf, kw_only=True, eq=False)
    """When its viewing stops waiting for other devices."""

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        return {"unit": self.unit.payload(), "viewing": self.viewing}


@attrs.define(unsafe_hash=True)
class Delivery(Message):
    """A unit arrives."""

    _emitted = True

    request: UnitRequest
    mode: Mode
    sender: int | None
    """The device that its last hop came from, or None for a base station."""
    energy: float
    """All that was spent on it, in joules."""
    started: float
    """When its last hop began."""
    earlier: tuple["Failure", ...] = ()
    """The tries that failed before this one. Their energy is part of `energy`."""
    path: tuple[int | None, ...] = ()
    """If it was relayed: the holder and then each relay, with None for a base station."""
    fetched: float = attrs.field(default=0.0, kw_only=True, eq=False)
    """When this copy's content left the source. For what a placement put in, that is 0."""
    ended: float = attrs.field(default=0.0, kw_only=True, eq=False)
    """When it arrived."""
    shared: bool = attrs.field(default=False, kw_only=True, eq=False)
    """Whether it came by a transfer that was made for something else, which pays for that."""

    @property
    def waited(self) -> float:
        """The seconds from its request until it arrived."""
        return self.ended - self.request.time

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
            **({"fetched": self.fetched} if self.fetched else {}),
            **({"shared": True} if self.shared else {}),
        }


@attrs.define(unsafe_hash=True)
class Failure(Message):
    """A unit will not arrive."""

    _emitted = True

    request: UnitRequest
    reason: Reason
    mode: Mode | None = None
    """How it was being served, if it got that far."""
    energy: float = 0.0
    """All that was spent on it, in joules."""
    earlier: tuple["Failure", ...] = ()
    """The tries that failed before this one. Their energy is part of `energy`."""

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        outcome = {"reason": self.reason, "mode": self.mode, "energy": self.energy}
        return self.request.payload() | outcome


def energy_by_mode(outcome: Delivery | Failure) -> list[tuple[Mode, float]]:
    """Return the mode and the joules of each try for a unit that got as far as having a mode."""
    if not outcome.earlier:
        return [(outcome.mode, outcome.energy)] if outcome.mode else []
    tries = [(earlier.mode, earlier.energy) for earlier in outcome.earlier]
    tries.append((outcome.mode, outcome.energy - sum(joules for _, joules in tries)))
    return [(mode, joules) for mode, joules in tries if mode]
