"""Booking the power that devices draw whatever they do.

`devices.power.idle` counts in `energy.idle`, and `devices.power.cellular` in the mode of its
transfer. A device's `energy` includes its idle power at every moment. Metrics hear of it in 40
equal steps of the measured time, and in 40 of the warm-up. So the results so far of a live run, and
an agent's rewards, lag by up to one step.
"""

from collections.abc import Mapping

from d2dsim import Module, Run
from d2dsim.modules.air.port import Port
from d2dsim.modules.air.signals import Spent


class Idling(Module):
    """Charges each device that has an idle power for the time in which it is present.

    A meter is exact at any moment. The metrics hear in each of the run's batches.
    """

    def __init__(self, watts: Mapping[Port, float], start: float, end: float) -> None:
        self._watts = watts
        self._start = start
        self._end = end

    def arm(self) -> None:
        """Start the meters, and have them read before anything else at those times."""
        self.moved()
        for start, end in ((0.0, self._start), (self._start, self._end)):
            for batch in range(Run.batches if start < end else 0):
                self.set_timer(start + (end - start) * batch / Run.batches, self._read)
        self.set_timer(self._end, self._read)

    def moved(self) -> None:
        """Hear that devices may have left or joined."""
        for port, watts in self._watts.items():
            if port.meter.idle != watts * port.present:
                self._book(port, watts * port.present)

    def _read(self) -> None:
        for port in self._watts:
            self._book(port, port.meter.idle)

    def _book(self, port: Port, watts: float) -> None:
        since, now = port.meter.since, self.now
        if joules := port.meter.idle_at(watts, now):
            measured = self._start <= since < self._end
            port.emit(Spent(port.device, None, joules, "idle", measured, seconds=now - since))
