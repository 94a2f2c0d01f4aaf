"""The wires: from the universal source to each base station, and between stations."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import attrs

from d2dsim import InputError, Message, param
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


class Wires:
    """Carries units to stations, store-and-forward. A station hands `Fetched` back to `land`."""

    def __init__(self, backhauls: Sequence[SourceSettings], links: LinkSettings | None) -> None:
        self._backhauls = backhauls
        self._links = links or LinkSettings()
        self._busy_until: defaultdict[tuple[Port, Port], float] = defaultdict(float)

    def carry(self, sender: Port, rider: Rider, bits: int) -> float:
        """Send from a station or the source, and return when the first bit leaves."""
        receiver, now = rider.receiver, sender.now
        link = self._backhauls[receiver.number] if sender.station is None else self._links
        seconds, wait = bits / link.rate, 0.0
        if link.queue:
            wait = max(0.0, self._busy_until[sender, receiver] - now)
            self._busy_until[sender, receiver] = now + wait + seconds
        sender.meter.uploads += 1
        fetched = Fetched(rider, sender, bits, now + wait, seconds)
        sender.send_to(receiver, fetched, wait + seconds + link.delay)
        return now + wait

    def land(self, fetched: Fetched) -> None:
        """Book a crossing. It fails if either end is away by now."""
        rider, sender, bits = fetched.rider, fetched.sender, fetched.bits
        receiver, from_source = rider.receiver, sender.station is None
        sender.meter.uploads -= 1
        if from_source:
            receiver.meter.spend(energy := receiver.meter.receive * fetched.seconds)
            sender.emit(Carried("source", receiver.number, bits, rider.request.measured))
        else:
            sender.meter.spend(energy := self._links.energy * bits)
            sender.emit(Carried("peer", sender.number, bits, rider.request.measured))
        reached = sender.reaches(receiver)
        rider.on_hop(sender, fetched.started, energy, None if reached else "out_of_range")
