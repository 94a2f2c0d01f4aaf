"""The wires: from the universal source to each base station, and between stations."""

from collections import deque
from collections.abc import Sequence
from typing import Any

import attrs

from d2dsim import InputError, Message, Timer, param
from d2dsim.modules.air.port import Port, Rider
from d2dsim.modules.air.signals import Carried

_QUEUE = "Whether fetches take turns on the link. Otherwise each has the full rate."


@attrs.frozen
class SourceSettings:
    """The link from the universal source to each base station."""

    rate: float = param(
        1e7, unit="bit/s", above=0, live=True, help="How fast a unit crosses the link."
    )
    delay: float = param(0.0, unit="s", minimum=0, live=True, help="Added to each fetch.")
    queue: bool = param(False, help=_QUEUE)


@attrs.frozen
class LinkSettings(SourceSettings):
    """The links between base stations, of any tier. By default each two have one."""

    rate: float = param(
        1e9, unit="bit/s", above=0, live=True, help="How fast a unit crosses a link."
    )
    energy: float = param(
        0.0, unit="J/bit", minimum=0, live=True, help="Spent by the station that sends."
    )
    range: float | None = param(
        None, unit="m", minimum=0, help="Link only the stations that are this near each other."
    )
    edges: tuple[tuple[int, ...], ...] | None = param(
        None, help="Or link these pairs of stations, which count from 0 through all the tiers."
    )

    def __attrs_post_init__(self) -> None:
        if self.edges is not None and self.range is not None:
            raise InputError("is given beside `range`", key="edges", hint="Keep one.")
        if any(len(set(edge)) != 2 or len(edge) != 2 or min(edge) < 0 for edge in self.edges or ()):
            hint = "Write it like [[0, 1], [1, 2]]."
            raise InputError("expected pairs of two different stations", key="edges", hint=hint)


@attrs.frozen(eq=False)
class Fetched(Message):
    """The whole of a unit has reached a base station over a wire."""

    rider: Rider
    sender: Port
    bits: int
    started: float
    seconds: float
    """How long the link spent carrying it."""

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        request = self.rider.request
        shown = {"unit": request.unit.payload(), "seconds": self.seconds}
        if self.sender.station is None:
            return shown
        return shown | {
            "viewing": request.viewing,
            "mode": self.rider.mode,
            "started": self.started,
        }


@attrs.define
class _Queue:
    """A wire on which fetches take turns, while it is busy."""

    waiting: deque[tuple[Rider, int]] = attrs.Factory(deque)
    turn_over: Timer | None = None


class Wires:
    """Carries units to stations, store-and-forward. A station hands `Fetched` back to `land`."""

    def __init__(self, backhauls: Sequence[SourceSettings], links: LinkSettings | None) -> None:
        self._backhauls = backhauls
        self._links = links or LinkSettings()
        self._crossing: dict[Fetched, None] = {}
        self._queues: dict[tuple[Port, Port], _Queue] = {}

    def carry(self, sender: Port, rider: Rider, bits: int) -> None:
        """Send from a station or the source: now, or when its turn comes."""
        sender.meter.uploads += 1
        if not self._link(sender, rider.receiver).queue:
            self._begin(sender, rider, bits)
            return
        queue = self._queues.setdefault((sender, rider.receiver), _Queue())
        queue.waiting.append((rider, bits))
        if queue.turn_over is None:
            self._take_turn(sender, rider.receiver)

    def land(self, fetched: Fetched) -> None:
        """Book a crossing, unless it was broken off on the way."""
        if fetched in self._crossing:
            energy = self._book(fetched, fetched.seconds)
            fetched.rider.on_hop(fetched.sender, fetched.started, energy, None)

    def withdraw(self, rider: Rider) -> bool:
        """Take one that no longer needs its unit out of the queue. Return whether it was there."""
        for (sender, receiver), queue in self._queues.items():
            for entry in queue.waiting if receiver is rider.receiver else ():
                if entry[0] is rider:
                    queue.waiting.remove(entry)
                    sender.meter.uploads -= 1
                    return True
        return False

    def break_off(self, station: Port) -> None:
        """Fail all that is on the way to or from a station that has left."""
        cut = [each for each in self._crossing if station in (each.sender, each.rider.receiver)]
        ended = [(each.sender, each.rider, each.started, self._book_so_far(each)) for each in cut]
        for sender, receiver in [ends for ends in self._queues if station in ends]:
            queue = self._queues.pop((sender, receiver))
            assert queue.turn_over
            queue.turn_over.cancel()
            sender.meter.uploads -= len(queue.waiting)
            ended += [(sender, rider, station.now, 0.0) for rider, _ in queue.waiting]
        for sender, rider, started, energy in ended:
            rider.on_hop(sender, started, energy, "out_of_range")

    def finish(self) -> None:
        """Book what the crossings that outlast the run have cost."""
        for fetched in [each for each in self._crossing if each.rider.request.measured]:
            fetched.rider.charge(self._book_so_far(fetched))

    def _link(self, sender: Port, receiver: Port) -> SourceSettings:
        return self._backhauls[receiver.number] if sender.station is None else self._links

    def _take_turn(self, sender: Port, receiver: Port) -> None:
        queue = self._queues[sender, receiver]
        if queue.waiting:
            seconds = self._begin(sender, *queue.waiting.popleft())
            queue.turn_over = sender.set_timer(seconds, self._take_turn, sender, receiver)
        else:
            del self._queues[sender, receiver]

    def _begin(self, sender: Port, rider: Rider, bits: int) -> float:
        """Put a unit on its wire, and return for how long it takes that up."""
        link, now = self._link(sender, rider.receiver), sender.now
        if sender.station is None:
            rider.fetched = now
        fetched = Fetched(rider, sender, bits, now, bits / link.rate)
        self._crossing[fetched] = None
        sender.send_to(rider.receiver, fetched, fetched.seconds + link.delay)
        return fetched.seconds

    def _book_so_far(self, fetched: Fetched) -> float:
        return self._book(fetched, min(fetched.seconds, fetched.sender.now - fetched.started))

    def _book(self, fetched: Fetched, seconds: float) -> float:
        """End a crossing that has had so many seconds, and return its energy."""
        del self._crossing[fetched]
        sender, receiver = fetched.sender, fetched.rider.receiver
        bits, measured = fetched.bits * (seconds / fetched.seconds), fetched.rider.request.measured
        sender.meter.uploads -= 1
        if sender.station is None:
            receiver.meter.spend(energy := receiver.meter.receive * seconds)
            sender.emit(Carried("source", receiver.number, bits, measured))
        else:
            sender.meter.spend(energy := self._links.energy * bits)
            sender.emit(Carried("peer", sender.number, bits, measured))
        return energy
