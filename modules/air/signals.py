"""What the links tell of the bits and the joules that they move."""

from typing import Any, Literal

import attrs

from d2dsim import Decision, Outcome
from d2dsim.modules.content.requests import UnitRequest
from d2dsim.modules.content.unit import Unit

LinkKind = Literal["downlink", "uplink", "peer", "source"]


@attrs.frozen
class Spent(Decision, Outcome):
    """A node has spent energy that is part of no `Delivery`, `Failure` or `Signaled`.

    A recording of its `joules` is therefore only a part of `energy.total`.
    """

    device: int | None
    station: int | None
    joules: float
    purpose: str
    """It counts in `energy.PURPOSE`."""
    measured: bool
    request: UnitRequest | None = None
    """The request that it was spent on in vain, if it was. The node is then the one that asked,
    though the energy may be on the meter of one that sent."""
    seconds: float = 0.0
    """The time until now over which it was spent evenly, as idle power is."""

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        return {"joules": self.joules, "purpose": self.purpose}


@attrs.define
class Carried(Outcome):
    """A transmission to or from a base station is over, however many it was for."""

    link: LinkKind
    """`downlink` or `uplink` over the air, `peer` between stations, or `source`, the backhaul."""
    station: int
    """The station that sent it or, over an uplink or from the source, that it was for."""
    bits: float
    """Those that were sent, whether or not they arrived."""
    measured: bool
    """Whether the first request that it answers counts."""


@attrs.frozen
class Multicast(Decision):
    """One transmission begins that answers several requests, or that has a size of its own."""

    units: tuple[Unit, ...]
    to: tuple[int | str, ...]
    bits: int
