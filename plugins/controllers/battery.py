import attrs

from d2dsim import Decision, Module, hookimpl, param
from d2dsim.modules import DeviceModule


@attrs.frozen
class BatteryEmpty(Decision):
    """A device has spent its battery, and leaves the network."""

    device: int
    spent: float


@attrs.define
class Battery(DeviceModule):
    """For `devices.modules`: takes the device out of the network when it has spent this much.

    A transfer is booked when it ends, so the last one may overdraw the battery. An empty device
    makes no more requests, so they count in no ratio: read those beside `lifetime.alive`.
    """

    capacity: float = param(unit="J", above=0, help="What the device can spend from time 0.")

    emptied: float | None = attrs.field(init=False, default=None)
    """When it ran out, if it has."""

    @property
    def level(self) -> float:
        """The share of the capacity that is left."""
        return max(0.0, 1 - self.node.energy / self.capacity)

    def initialize(self) -> None:
        self.node.when_spent(self.capacity, self._run_out)

    def _run_out(self) -> None:
        self.emptied = self.now
        self.emit(BatteryEmpty(self.node.number, self.node.energy))
        self.node.leave()


@hookimpl
def d2dsim_modules() -> dict[str, type[Module]]:
    return {"battery": Battery}
