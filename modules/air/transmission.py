"""A transfer as the channel keeps it: who is on it, and who pays what.

Energy is booked to the node that spends it: the sender and the receiver of each hop, a station for
its fetches and its links, and a device for reading its cache, for signaling and for its failed
units. A transfer costs energy only while its bits are sent. One that waits, or is held at the rate
0, costs nothing, and one that has a third of the airtime draws a third of the power at both ends.

A multicast runs at the rate of its weakest receiver. The sender pays once, and at each moment that
energy is divided equally among the requests that it still answers. Its bits count if the first of
those does. Each receiver has its own outcome, so one can move out of range or fall below `min_sinr`
while the others get the unit. On the radio it takes the first frequency that the most receivers can
use, and on contacts it goes to those whose contact is free. The others are `blocked`.

With `channel.overhear`, each device in range that lacks the unit when a transfer starts listens to
it, until it ends or they part. It pays as a receiver does, whether or not the unit arrives, and
that counts in `energy.overhearing`. Only range decides who hears: not the SINR, the frequency or
`half_duplex`. So on the radio this is the most that overhearing could give. A coded packet is not
overheard.

The hop from a device up to a station, as when the station is a relay, has the downlink's path loss
and the device's power, and takes a frequency for the cell. It costs the station nothing.
"""

from collections.abc import Callable, Sequence
from typing import Any

from d2dsim import Simulation
from d2dsim.modules.air.medium import Transfer
from d2dsim.modules.air.meter import Meter
from d2dsim.modules.air.port import Port, Rider
from d2dsim.modules.air.signals import Carried, LinkKind
from d2dsim.modules.content.requests import Reason

Landing = tuple[Rider, float, Reason | None]
"""One whose hop is over, with its energy and why it failed."""


class Transmission(Transfer):
    """The sender pays once. Those on board at each moment share that equally in their outcomes."""

    __slots__ = ("_billed", "_booked", "bystanders", "port", "riders")

    def __init__(
        self,
        clock: Simulation,
        port: Port,
        riders: Sequence[Rider],
        bits: int | None,
        on_end: Callable[[Any], None],
    ) -> None:
        first = riders[0]
        far, request, mode = first.receiver, first.request, first.mode or "d2d"
        power = port.meter.transmit
        sender, station, device = port.device, port.station, far.number
        if uplink := far.device is None:
            sender, station, device = None, far.number, port.number
        Transfer.__init__(self, clock, request, sender, station, mode, 0.0, on_end, device, power)
        self.uplink = uplink
        self.port = port
        self.riders = riders
        self.bystanders: Sequence[Port] = ()
        self._billed = self._booked = 0.0
        """The sender's joules that have been shared out, and those that it has booked."""
        if bits is not None:
            self.bits = self._left = bits
        if len(riders) > 1:
            self._address_all()

    @property
    def begun(self) -> bool:
        """Whether the medium has given it a rate."""
        return bool(self._rate)

    def restart_clock(self) -> None:
        """Count its time from now, as it has been waiting."""
        self.started = self._since = self._clock.now

    def show_to_watches(self) -> None:
        """Let the meters that have alarms follow it."""
        ends = dict.fromkeys([self.port, *(r.receiver for r in self.riders), *self.bystanders])
        self._watches = [port.meter.watch for port in ends if port.meter.watch]
        for watch in self._watches:
            watch.draws[self] = None
            watch.look()

    def owed(self, meter: Meter) -> tuple[float, float]:
        """Return the joules that it has yet to book to a meter, and the watts that it draws now."""
        if meter is self.port.meter:
            radiated = self._power * self._airtime() - self._rebate
            return radiated - self._booked, self._power * self._duty
        return self._listening(meter) * self._airtime(), self._listening(meter) * self._duty

    def put_off(self, riders: Sequence[Rider], reason: Reason) -> list[Landing]:
        """End the hop for some, and go on for the rest."""
        landings = self._bill(riders, reason)
        self.riders = [rider for rider in self.riders if rider not in riders]
        staying = {rider.receiver.number for rider in self.riders}
        self.receivers = [device for device in self.receivers if device in staying]
        return landings

    def leave_out(self, rider: Rider) -> None:
        """While it waits, become a transmission for the others alone."""
        self.riders = [other for other in self.riders if other is not rider]
        self.request = self.riders[0].request
        self._address_all()

    def dismiss(self, bystanders: Sequence[Port]) -> None:
        """Have some of those who overhear it stop listening, and pay."""
        leaving, seconds = set(bystanders), self._airtime()
        self.bystanders = [port for port in self.bystanders if port not in leaving]
        for port in bystanders:
            joules = self._pay_for_listening(port.meter, seconds)
            port.report(joules, "overhearing", self.request.measured)

    def stop(self, reason: Reason | None = None) -> list[Landing]:
        """End the hop for all."""
        self._timer.cancel()
        del self._timer  # Or the two would hold each other until a collection.
        self.port.meter.uploads -= 1
        for watch in self._watches:
            watch.draws.pop(self, None)
        if self.bystanders:
            self.dismiss(self.bystanders)
        return self._bill(self.riders, reason or self._failure)

    def carried(self, whole: bool) -> Carried:
        """Return the signal of its end, for one that has a station."""
        sent = self.bits - self._unsent - (0 if whole else self._bits_left())
        link: LinkKind = "uplink" if self.uplink else "downlink"
        return Carried(link, self.station or 0, sent, self.request.measured)

    def _address_all(self) -> None:
        graph = self.port.graph
        here = (graph.stations if self.sender is None else graph.points)[self.port.number]
        self.receivers = list(dict.fromkeys(rider.receiver.number for rider in self.riders))
        self.receiver = max(self.receivers, key=lambda n: graph.length(graph.points[n] - here))

    def _listening(self, meter: Meter) -> float:
        if self.uplink:
            return 0.0 if meter is self.riders[0].receiver.meter else meter.receive
        return meter.cellular if self.sender is None else meter.receive

    def _pay_for_listening(self, meter: Meter, seconds: float) -> float:
        if meter.watch:
            meter.watch.draws.pop(self, None)
        meter.spend(joules := self._listening(meter) * seconds)
        return joules

    def _bill(self, riders: Sequence[Rider], reason: Reason | None) -> list[Landing]:
        """Book these riders' share of the airtime at the sender, and all of it at their ends."""
        seconds, landings = self._airtime(), []
        radiated = self._power * seconds - self._rebate
        sending, self._billed = radiated - self._billed, radiated
        self._charge = share = self._charge + sending / len(self.riders)
        paid: dict[Port, None] = {}
        for rider in riders:
            receiver, receiving = rider.receiver, 0.0
            if receiver not in paid:
                paid[receiver], receiving = None, self._pay_for_listening(receiver.meter, seconds)
            lost: Reason | None = "outage" if receiver.device in self._lost else None
            landings.append((rider, share + receiving, reason or lost))
        self._booked += share * len(riders)
        self.port.meter.spend(share * len(riders))
        return landings
