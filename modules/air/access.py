"""Who gets the air when several want it: the plugin that decides, and what it works with."""

from __future__ import annotations

import math
import numbers
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, Any, Protocol

import attrs

from d2dsim import Plugin, PluginError, Simulation, param
from d2dsim.errors import warn

if TYPE_CHECKING:
    import numpy as np

    from d2dsim.modules.air.medium import Medium, Transfer
    from d2dsim.modules.space.proximity import ProximityGraph

_TOLERATED = 0.01
"""The share of the measured transfers that may find their queue full without a warning."""


@attrs.define(slots=False)
class Access(Plugin):
    """Decides which waiting transfers go on the air. Each run has an instance of its own."""

    limit: int = param(
        100, minimum=0, help="How many transfers may wait at one sender. Any more are blocked."
    )

    def schedule(self, air: Air) -> None:
        """Call `air.start` for those of `air.waiting` that are to go now.

        It is called at the end of each instant in which a transfer came or ended, or nodes moved.
        """
        raise PluginError(f"the access {type(self).__name__} defines no schedule(self, air)")

    def may_link(self, graph: ProximityGraph, one: int, other: int) -> bool:
        """Return whether two devices in range may ever exchange a unit where they now are."""
        return True


@attrs.define(slots=False)
class Block(Access):
    """A transfer starts at once or fails. The ideal channel is never busy, but a contact is."""

    limit: int = attrs.field(init=False, default=0)

    def schedule(self, air: Air) -> None:
        """Start whatever the medium takes. A run saves itself this call, and does so directly."""
        for transfer in air.waiting:
            air.start(transfer)


class Opener(Protocol):
    """What `Air` needs of the channel."""

    medium: Medium

    def open(self, transfer: Any, beside: Transfer | None) -> bool:
        """Put a transfer on the air, if the medium takes it."""


class Air:
    """The transfers of a run, as an `Access` sees them."""

    def __init__(
        self, access: Access, channel: Opener, graph: ProximityGraph, clock: Simulation
    ) -> None:
        self.graph = graph
        """Where the nodes are."""
        self._access = access
        self._channel = channel
        self._clock = clock
        self._waiting: dict[Transfer, Hashable] = {}
        self._queued: Counter[Hashable] = Counter()
        self._new: list[Transfer] = []
        self._by_link: dict[Hashable, dict[Transfer, None]] = {}
        self._active: dict[Transfer, tuple[Hashable, list[Transfer]]] = {}
        """Each with its link, and those that it takes turns with."""
        self._due = self._repowered = False
        self._offered = self._overflowed = 0

    @property
    def waiting(self) -> Sequence[Transfer]:
        """The transfers that wait, the oldest first."""
        return list(self._waiting)

    @property
    def active(self) -> Sequence[Transfer]:
        """The transfers that are on the air, in the order in which they started."""
        return list(self._active)

    @property
    def now(self) -> float:
        """The simulated time in seconds."""
        return self._clock.now

    @property
    def random(self) -> np.random.Generator:
        """The scheduler's own random stream."""
        return self._clock.stream("access")

    def distance(self, transfer: Transfer, to: Transfer | None = None) -> float:
        """Return the metres from a transfer's sender to its receiver, or to that of another."""
        return self.graph.length(self._ends(transfer)[0] - self._ends(to or transfer)[1])

    def rivals(self, transfer: Transfer) -> Sequence[Transfer]:
        """Return the active transfers from the same sender or, on a contact, of the same pair."""
        return list(self._by_link.get(self._channel.medium.link_of(transfer), ()))

    def is_free(self, transfer: Transfer) -> bool:
        """Return whether it has no rivals. On the radio that is left to the frequencies."""
        medium = self._channel.medium
        return medium.keeps_apart or medium.link_of(transfer) not in self._by_link

    def start(
        self, transfer: Transfer, power: float | None = None, beside: Transfer | None = None
    ) -> bool:
        """Try to start a waiting transfer, and return whether the medium took it.

        Args:
            transfer: One of `waiting`. If it is not taken, it goes on waiting.
            power: The watts to send with, in place of the sender's own.
            beside: One of its `rivals`, to share the airtime with in equal parts.
        """
        self._require(transfer)
        if power is not None and not (isinstance(power, numbers.Real) and 0 < power < math.inf):
            raise self._breach(f"set a power of {power!r}: give watts, above 0")
        if beside and beside not in self.rivals(transfer):
            raise self._breach("started a transfer beside one that is not among its rivals")
        before, transfer.power = transfer.power, power or transfer.power
        if not self._channel.open(transfer, beside):
            transfer.power = before
            return False
        link, turns = self._take_out(transfer), self._active[beside][1] if beside else []
        self._by_link.setdefault(link, {})[transfer] = None
        self._active[transfer] = link, turns
        transfer._on_power = self._on_power
        turns.append(transfer)
        _divide(turns)
        return True

    def block(self, transfer: Transfer) -> None:
        """Have a waiting transfer fail as `blocked`."""
        self._require(transfer)
        self._take_out(transfer)
        transfer._turn_away()

    def call_again(self, delay: float) -> None:
        """Have `schedule` called after so many seconds too, as for the next slot."""
        self._clock.set_timer(delay, self._wake)

    def _wake(self) -> None:
        if not self._due:
            self._due = True
            self._clock.defer_to_last(self._schedule)

    def _on_power(self) -> None:
        if not self._repowered:
            self._repowered = True
            self._clock.set_timer(0.0, self._rate_again)

    def _rate_again(self) -> None:
        self._repowered = False
        self._channel.medium.moved()

    def _schedule(self) -> None:
        self._due = False
        self._access.schedule(self)
        while self._new:
            transfer = self._new.pop()
            waits = transfer in self._waiting
            if waits and self._queued[self._waiting[transfer]] > self._access.limit:
                self._overflowed += transfer.request.measured
                self.block(transfer)

    def _take_out(self, transfer: Transfer) -> Hashable:
        self._queued[link := self._waiting.pop(transfer)] -= 1
        return link

    def _ends(self, transfer: Transfer) -> tuple[complex, complex]:
        graph, sender = self.graph, transfer.sender
        far = graph.stations[transfer.station or 0] if sender is None else graph.points[sender]
        near = graph.points[transfer.receiver]
        return (near, far) if transfer.uplink else (far, near)

    def _require(self, transfer: Transfer) -> None:
        if transfer not in self._waiting:
            raise self._breach("named a transfer that is not waiting")

    def _breach(self, fault: str) -> PluginError:
        return PluginError(f"the access {type(self._access).__name__} {fault} (at {self.now:g} s)")


class Queues(Air):
    """The same, with the methods by which the channel keeps it up."""

    def offer(self, transfer: Transfer) -> None:
        """Have a transfer wait for the scheduler."""
        self._waiting[transfer] = link = self._channel.medium.link_of(transfer)
        self._queued[link] += 1
        self._new.append(transfer)
        self._offered += transfer.request.measured
        self._wake()

    def has_waiting(self, transfer: Transfer) -> bool:
        """Return whether a transfer is neither on the air, nor blocked, nor over."""
        return transfer in self._waiting

    def forget(self, transfer: Transfer) -> None:
        """Hear that a transfer has ended, on the air or while it waited."""
        if transfer in self._waiting:
            self._take_out(transfer)
        elif transfer in self._active:
            link, turns = self._active.pop(transfer)
            del self._by_link[link][transfer]
            if not self._by_link[link]:
                del self._by_link[link]
            turns.remove(transfer)
            _divide(turns)
        self._wake()

    def moved(self) -> None:
        """Hear that nodes have moved, left or joined."""
        self._wake()

    def warn_of_overload(self) -> None:
        """Warn if too many transfers found their queue full."""
        if (limit := self._access.limit) and self._overflowed > _TOLERATED * self._offered:
            warn(
                f"Over {_TOLERATED:.0%} of a run's transfers were blocked because {limit} were "
                "waiting at their sender. The network is overloaded, and its delays depend on "
                "channel.access.limit."
            )


def _divide(turns: Sequence[Transfer]) -> None:
    for transfer in turns:
        transfer._set_share(1 / len(turns))


def restricted(
    holders: Callable[[int, Any], Any], access: Access, graph: ProximityGraph
) -> Callable[[int, Any], Any]:
    """Return a way to find holders that leaves out those with which no link is allowed."""
    if type(access).may_link is Access.may_link:
        return holders
    return lambda device, request: (
        holder for holder in holders(device, request) if access.may_link(graph, holder, device)
    )
