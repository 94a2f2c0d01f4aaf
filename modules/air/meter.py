"""What one node's radio draws, and all the energy that the node has spent."""

import math
from collections.abc import Callable


class Meter:
    """Every joule of a run is booked to the meter of the node that spends it."""

    __slots__ = ("_alarms", "_next_alarm", "joules", "receive", "transmit", "uploads")

    def __init__(self, transmit: float, receive: float) -> None:
        self.transmit = transmit
        self.receive = receive
        self.joules = 0.0
        self.uploads = 0
        """How many transfers the node is sending now."""
        self._alarms: tuple[tuple[float, Callable[[], object]], ...] = ()
        self._next_alarm = math.inf

    def spend(self, joules: float) -> None:
        """Book some energy."""
        self.joules += joules
        if self.joules >= self._next_alarm:
            alarms = self._alarms
            self._set(tuple(alarm for alarm in alarms if alarm[0] > self.joules))
            for level, callback in alarms:
                if level <= self.joules:
                    callback()

    def alarm(self, joules: float, callback: Callable[[], object]) -> None:
        """Call `callback` once, when the total reaches `joules`."""
        self._set((*self._alarms, (joules, callback)))
        self.spend(0.0)

    def _set(self, alarms: tuple[tuple[float, Callable[[], object]], ...]) -> None:
        self._alarms = alarms
        self._next_alarm = min((level for level, _ in alarms), default=math.inf)
