"""What one node's radio draws, and all the energy that the node has spent."""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

from d2dsim import Simulation, Timer

_ROUNDING = 1e-12


class Draw(Protocol):
    """A transfer under way, which is booked when it ends."""

    def owed(self, meter: "Meter") -> tuple[float, float]:
        """Return the joules that it has yet to book to a meter, and the watts that it draws now."""


class Meter:
    """Every joule of a run is booked to the meter of the node that spends it."""

    __slots__ = ("cellular", "idle", "joules", "receive", "since", "transmit", "uploads", "watch")

    def __init__(self, transmit: float, receive: float, cellular: float = 0.0) -> None:
        self.transmit = transmit
        self.receive = receive
        self.cellular = cellular
        self.joules = 0.0
        self.idle = self.since = 0.0
        """The watts that it draws whatever it does, and until when those are in `joules`."""
        self.uploads = 0
        """How many transfers the node is sending now, or has waiting."""
        self.watch: Watch | None = None

    def total(self, now: float) -> float:
        """Return all that is booked by a time."""
        return self.joules + self.idle * (now - self.since)

    def spend(self, joules: float) -> None:
        """Book some energy."""
        self.joules += joules
        if self.watch:
            self.watch.look()

    def idle_at(self, watts: float, now: float) -> float:
        """Draw these watts from now on. Book and return the joules that the earlier ones took."""
        joules = self.idle * (now - self.since)
        self.idle, self.since = watts, now
        self.spend(joules)
        return joules


class Alarm(NamedTuple):
    """A call for when a meter reaches a level."""

    joules: float
    callback: Callable[[], object]
    under_way: bool
    """Whether the transfers that have not ended count towards it."""


class Watch:
    """The alarms of a meter that has any. Each goes off at the very moment that it is reached."""

    def __init__(self, meter: Meter, clock: Simulation) -> None:
        self.draws: dict[Draw, None] = {}
        self._meter = meter
        self._clock = clock
        self._alarms: list[Alarm] = []
        self._timer = Timer(clock, self.look, ())

    def add(self, alarm: Alarm) -> None:
        """Set an alarm, which goes off at once if its level has been reached."""
        self._alarms.append(alarm)
        self.look()

    def owed(self) -> tuple[float, float]:
        """Return the joules that the transfers under way have used, and the watts they draw."""
        owed = [draw.owed(self._meter) for draw in self.draws]
        return sum(joules for joules, _ in owed), sum(watts for _, watts in owed)

    def look(self) -> None:
        """Set off the alarms that are due, and wait for the next."""
        now, (joules, watts), soonest = self._clock.now, self.owed(), math.inf
        for alarm in self._alarms:
            left = alarm.joules - self._meter.total(now) - joules * alarm.under_way
            rate = self._meter.idle + watts * alarm.under_way
            if left <= _ROUNDING * alarm.joules or (rate and now + left / rate == now):
                self._alarms.remove(alarm)
                alarm.callback()
                self.look()
                return
            soonest = min(soonest, left / rate if rate else math.inf)
        if soonest < math.inf:
            self._timer.restart(soonest)
