"""The universal source."""

from typing import Any

import attrs

from d2dsim import Message, handles
from d2dsim.modules.air.meter import Meter
from d2dsim.modules.air.port import Port
from d2dsim.modules.air.wires import Wires
from d2dsim.modules.nodes.attempt import Attempt, Stop
from d2dsim.modules.space.proximity import MovingGraph


@attrs.frozen(eq=False)
class Fetch(Message):
    """A base station wants a unit from the source, or from a linked station."""

    attempt: Attempt

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        return {"station": self.attempt.path[-1].number, "unit": self.attempt.miss.unit.payload()}


class UniversalSource(Stop):
    """Holds every unit, at the end of a wire from each base station."""

    def __init__(self, wires: Wires, graph: MovingGraph) -> None:
        super().__init__(-1, True, Meter(0.0, 0.0), graph)
        self.station = None
        self._wires = wires

    def reaches(self, other: Port) -> bool:
        """Return whether a station is there to take a unit."""
        return other.present

    def ask(self, attempt: Attempt) -> None:
        """It answers every request."""
        if self.reaches(attempt.receiver):
            attempt.mode, attempt.moving = "source", True
            attempt.receiver.send_to(self, Fetch(attempt))
        else:
            attempt.fail("out_of_range")

    @handles(Fetch)
    def _serve(self, fetch: Fetch) -> None:
        attempt = fetch.attempt
        if self.reaches(attempt.receiver):
            self._wires.carry(self, attempt, attempt.unit.size)
        else:  # It has left in this very instant.
            attempt.fail("out_of_range")
