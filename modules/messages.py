"""The messages of the request path. Those of the control channel are in `signaling`."""

from typing import Any, ClassVar, Literal, get_args

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import Decision, Message
from d2dsim.modules.unit import Unit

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


@attrs.frozen
class Ask(Message):
    """With announced discovery: a device names the holder it believes in, or has none."""

    request: UnitRequest
    holder: int | None
    misled: bool
    """Whether a holder that it asked before no longer had the unit."""

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        return self.request.payload() | {"holder": self.holder}


@attrs.frozen
class Gone(Message):
    """The answer to an `Ask` for a unit that the holder no longer has."""

    request: UnitRequest
    holder: int

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        return self.request.payload() | {"holder": self.holder}


@attrs.frozen
class Fetch(Message):
    """A base station wants a unit from the source."""

    station: int
    unit: Unit


@attrs.frozen
class Fetched(Message):
    """The whole of a unit has reached a base station."""

    unit: Unit
    seconds: float
    """How long the link spent carrying it."""


@attrs.frozen
class CacheChanged(Message, Decision):
    """A cache gained or lost units: by its placement, by a delivery, or by expiry."""

    device: int | None
    """None at a base station."""
    added: tuple[Unit, ...]
    removed: tuple[Unit, ...]

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        return {
            "added": [unit.payload() for unit in self.added],
            "removed": [unit.payload() for unit in self.removed],
        }


@attrs.frozen(eq=False)
class Snapshot(Message):
    """Where every device is, from `time` on."""

    time: float
    positions: NDArray[np.float64]
    """In metres, a row for each device."""
    present: NDArray[np.bool_] | None = None
    """Which devices are in the network. None means all."""

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        absent = [] if self.present is None else np.flatnonzero(~self.present).tolist()
        return {"positions": self.positions.tolist(), "absent": absent}


@attrs.frozen(eq=False)
class Neighbourhood(Message):
    """After a move: the devices now in range, nearest first, with their distances."""

    traced: ClassVar[bool] = False

    distances: dict[int, float]
