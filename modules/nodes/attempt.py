"""One try for a unit: from the node that is asked, hop by hop, to the node that wants it."""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise

from d2dsim.modules.air.port import Port
from d2dsim.modules.content.requests import Delivery, Failure, Mode, Reason
from d2dsim.modules.content.unit import Unit
from d2dsim.modules.nodes.strategy import Miss
from d2dsim.modules.nodes.tries import Relayed


class Stop(Port):
    """A node or the universal source, as an attempt meets it on its way."""

    @property
    def willing(self) -> bool:
        """Whether it serves and relays for others."""
        return True

    def may_send_to(self, other: "Stop") -> bool:
        """Return whether the access allows a link from here to a node in range."""
        return True

    def ask(self, attempt: "Attempt") -> None:
        """Have a request travel here."""
        raise NotImplementedError

    def send_unit(self, attempts: Sequence["Attempt"], bits: int | None = None) -> None:
        """Send each attempt's unit over its next hop."""
        raise NotImplementedError

    def on_served(self, unit: Unit, miss: Miss) -> None:
        """Hear that a unit from here has arrived."""


class Attempt:
    """A try that runs itself, and hands its outcome and its last sender to `on_end`."""

    __slots__ = (
        "_hop",
        "_on_end",
        "again",
        "began",
        "energy",
        "fetched",
        "handover",
        "in_xor",
        "miss",
        "mode",
        "moving",
        "over",
        "path",
        "receiver",
        "reply",
        "request",
        "shunned",
        "unit",
    )

    def __init__(
        self,
        miss: Miss,
        path: Sequence[Stop],
        on_end: Callable[[Delivery | Failure, Port], None],
        began: float,
    ) -> None:
        self.miss = miss
        self.request = miss.request
        self.path = path
        """The node that is asked, any relays, and the node that asks."""
        self.receiver = path[1]
        """The far end of the present hop."""
        self.began = began
        self.unit = miss.unit
        """What the answer is made from."""
        self.mode: Mode | None = None
        self.energy = self.fetched = 0.0
        self.moving = self.over = False
        self.again = False
        """Whether an earlier try of this miss has reached the same node."""
        self.shunned = False
        """Whether it failed in a way that makes it pointless to ask the same node at once."""
        self.handover = False
        """Whether it follows the receiver to another cell."""
        self.in_xor = False
        """Whether its unit is sent mixed with others, which its asker must hold."""
        self.reply: Callable[[Reason], None] | None = None
        """Carries a no back to the asker, where that takes a message."""
        self._hop = 1
        self._on_end = on_end

    def start(self) -> None:
        """Ask the first node of the path, unless a relay would be unable to pass the unit on."""
        path = self.path
        if len(path) == 2:
            path[0].ask(self)
        elif not all(relay.willing for relay in path[1:-1]):
            self.fail("unavailable")
        elif not all(map(Port.reaches, path[1:-1], path[2:])):
            self.fail("out_of_range")
        elif not all(relay.may_send_to(onward) for relay, onward in pairwise(path[1:])):
            self.fail("blocked")
        else:
            path[0].ask(self)

    def holds_rest(self, units: Iterable[Unit]) -> bool:
        """Return whether its asker holds all of some units but the one that it asks for."""
        wanted, held = self.request.unit, self.miss.node.cache.ids
        return all(unit is wanted or unit.id in held for unit in units)

    def charge(self, energy: float) -> None:
        """Add to its energy. That of a try which was given up is reported by itself."""
        self.energy += energy
        if self.over:
            self._write_off()

    def on_hop(self, sender: Port, started: float, energy: float, reason: Reason | None) -> None:
        """Pass the unit on from a relay, or end."""
        self.energy += energy
        if reason:
            self.fail(reason)
            return
        assert self.mode
        path, here = self.path, self.receiver
        delivery = Delivery(self.request, self.mode, sender.device, self.energy, started)
        delivery.fetched, delivery.ended = self.fetched, here.simulation.now
        if here is not path[-1]:
            sender.send_to(here, Relayed(delivery, self.miss.leave_copies))
            self._hop += 1
            self.receiver = path[self._hop]
            here.send_unit([self])
            return
        if len(path) > 2:
            delivery.path = tuple(stop.device for stop in path[:-1])
        self.over = True
        self._on_end(delivery, sender)
        path[0].on_served(self.unit, self.miss)

    def decline(self, reason: Reason) -> None:
        """Have the node that was asked say no."""
        (self.reply or self.fail)(reason)

    def fail(self, reason: Reason) -> None:
        """End without the unit, unless it has ended already."""
        if not self.over:
            self.over = True
            self._on_end(Failure(self.request, reason, self.mode, self.energy), self.path[0])

    def abandon(self) -> None:
        """End with no outcome, as the unit has come by another way or the run is over."""
        self.over = True
        self._write_off()

    def _write_off(self) -> None:
        write_off(self.path[-1], Failure(self.request, "unavailable", self.mode, self.energy))
        self.energy = 0.0


def write_off(port: Port, failure: Failure) -> None:
    """Report the energy of a try that no outcome will carry, where the outcome would have."""
    request = failure.request
    if failure.mode:
        purpose = failure.mode if request.viewing else "prefetch"
        port.report(failure.energy, purpose, request.measured, request)
