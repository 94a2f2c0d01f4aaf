"""What a channel plugin decides: whether a transfer may start, and how fast it goes."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, ClassVar

from d2dsim import Simulation, Timer
from d2dsim.modules.content.requests import Mode, Reason, UnitRequest

if TYPE_CHECKING:
    import numpy as np

    from d2dsim.modules.air.meter import Watch


class Transfer:
    """A unit on the air, on one hop: from a node to one device or more, or up to a station."""

    __slots__ = (
        "_charge",
        "_clock",
        "_duty",
        "_failure",
        "_idle",
        "_left",
        "_lost",
        "_on_power",
        "_power",
        "_rate",
        "_rebate",
        "_since",
        "_timer",
        "_unsent",
        "_watches",
        "bits",
        "mode",
        "receiver",
        "receivers",
        "request",
        "sender",
        "share",
        "started",
        "station",
        "uplink",
    )

    def __init__(
        self,
        clock: Simulation,
        request: UnitRequest,
        sender: int | None,
        station: int | None,
        mode: Mode,
        energy: float,
        on_end: Callable[[Transfer], None],
        receiver: int | None = None,
        power: float = 0.0,
    ) -> None:
        self.request = request
        """The request whose `unit` it carries, or the first of them."""
        self.receiver = request.device if receiver is None else receiver
        """The device that asked for the unit, or a relay. Of several, it is the farthest."""
        self.receivers = [self.receiver]
        """All of them. As it starts, a medium or an access may take some out, to be blocked."""
        self.uplink = False
        """Whether it goes the other way, from `receiver` to `station`. A medium that does not
        look at this treats it as a downlink between the same two."""
        self.bits = request.unit.size
        """Its size, which a responder may have set."""
        self.mode = mode
        """How that request is being served."""
        self.sender = sender
        """The sending device, or None for a base station."""
        self.station = station
        """The sending base station, or None for a device."""
        self.started = self._since = clock.now
        """When it went on the air."""
        self.share = 1.0
        """Its part of the airtime, where transfers take turns. Its rate is multiplied by this."""
        self._clock = clock
        self._charge = energy
        self._power, self._rebate = power, 0.0
        """Its watts now, and what to take off `_power` times its airtime if those have changed."""
        self._on_power: Callable[[], None] | None = None
        self._left: float = self.bits
        self._rate = self._unsent = 0.0
        self._duty = self._idle = 0.0
        """The share of the time that it is being sent now, and the seconds that it was not."""
        self._watches: Sequence[Watch] = ()
        self._lost: tuple[int, ...] = ()
        self._failure: Reason | None = None
        self._timer = Timer(clock, on_end, (self,))

    @property
    def power(self) -> float:
        """What the sender radiates, in watts. An access can change it on the air."""
        return self._power

    @power.setter
    def power(self, watts: float) -> None:
        self._rebate += (watts - self._power) * self._airtime()
        if self._on_power and watts != self._power:
            self._on_power()
        self._power = watts
        for watch in self._watches:
            watch.look()

    def set_rate(self, rate: float) -> None:
        """Send the bits that are left at this many a second. At 0 it costs nothing."""
        now, duty = self._clock.now, self._duty
        left = self._left - self._rate * duty * (now - self._since)
        self._left = left = left if left > 0.0 else 0.0
        if duty == 1.0 == self.share and rate:  # Most calls only change the rate.
            self._rate, self._since = rate, now
            self._timer.restart(left / rate)
            return
        self._idle += (1 - duty) * (now - self._since)
        self._rate, self._since, self._duty = rate, now, self.share if rate else 0.0
        if rate:
            self._timer.restart(left / (rate * self.share))
        elif left or not self._failure:
            self._timer.cancel()
        for watch in self._watches:
            watch.look()

    def fail(self, at_end: bool = False, receiver: int | None = None) -> None:
        """Have it fail as an `outage`: now, or when its bits have been sent.

        Both ends pay for the airtime until then, and the strategy may try another source. With a
        `receiver`, it fails for that one alone, at the end.
        """
        if receiver is not None:
            self._lost += () if receiver in self._lost else (receiver,)
            return
        self._failure = "outage"
        if not at_end:
            self._unsent += self._bits_left()
            self._left = 0.0
            self._timer.restart(0.0)

    def _bits_left(self) -> float:
        return max(0.0, self._left - self._rate * self._duty * (self._clock.now - self._since))

    def _airtime(self) -> float:
        now = self._clock.now
        return now - self.started - self._idle - (1 - self._duty) * (now - self._since)

    def _set_share(self, share: float) -> None:
        if share != self.share:
            self.share = share
            self.set_rate(self._rate)

    def _turn_away(self) -> None:
        self._failure = "blocked"
        self._timer.restart(0.0)


class Medium:
    """The state of the air in one run. It gets `clock` and `random` once it has been made.

    A multicast lists its `receivers`, and its `receiver` is the farthest of them, so a medium that
    knows nothing of multicast still gives it a sensible rate.
    """

    clock: Simulation
    """The run, for its `now` and `set_timer`."""
    random: np.random.Generator
    """Its own random stream."""

    keeps_apart: ClassVar[bool] = False
    """Whether `open` knows when a sender is busy. If not, a queue gives each one at a time."""

    def link_of(self, transfer: Transfer) -> Hashable:
        """Return what a transfer competes for in a queue: by default, its sender."""
        if transfer.uplink:
            return transfer.receiver
        return ~(transfer.station or 0) if transfer.sender is None else transfer.sender

    def join(self, transfer: Transfer, other: Transfer) -> bool:
        """Start a transfer that is to take turns with another on its link, at its full rate."""
        return self.open(transfer)

    def open(self, transfer: Transfer) -> bool:
        """Start a transfer by calling its `set_rate`, or return False if it is blocked."""
        raise NotImplementedError

    def close(self, transfer: Transfer) -> None:
        """Free what a transfer held. Others may be given new rates."""

    def moved(self) -> None:
        """Hear that nodes have moved, left or joined, or that an access has changed a `power`.

        A transfer may have fewer `receivers`.
        """
