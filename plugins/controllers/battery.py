import attrs

from d2dsim import Decision, Module, PluginError, hookimpl, param
from d2dsim.modules import DeviceModule

_ROUNDING = 1e-7


@attrs.frozen
class BatteryEmpty(Decision):
    """A device has spent its battery, and leaves the network."""

    device: int
    spent: float


@attrs.define
class Battery(DeviceModule):
    """For `devices.modules`: takes the device out of the network when it has spent this much.

    A transfer breaks off at that moment. Only what is paid all at once, such as a control message
    or a read of the own cache, can take more than is left. An empty device makes no more requests,
    so they count in no ratio: read those beside `requests.missed_viewings`. A viewing that is under
    way goes on from its own cache, and pays for that.

    Its `level` is what is left. `charge(joules)` adds energy, as harvesting would, and only that
    brings an empty device back.
    """

    capacity: float = param(unit="J", above=0, help="What it holds when full, as it is at time 0.")

    emptied: float | None = attrs.field(init=False, default=None)
    """When it first ran out, if it has."""
    _empty_at: float = attrs.field(init=False, default=0.0)
    """The device's `energy` at which it will."""

    @property
    def level(self) -> float:
        """The share of the capacity that is left."""
        left = self._empty_at - self._used()
        return left / self.capacity if left > _ROUNDING * self._empty_at else 0.0

    def __attrs_post_init__(self) -> None:
        self._empty_at = self.capacity

    def initialize(self) -> None:
        self._watch()

    def charge(self, joules: float) -> None:
        """Add energy, up to the capacity. A device that had run out comes back."""
        if not joules >= 0:
            raise PluginError(f"{self.name} cannot be charged with {joules} J")
        was_empty = not self.level
        self._empty_at = min(self._empty_at + joules, self._used() + self.capacity)
        if was_empty and self.level:
            self.node.join("battery")
            self._watch()

    def _used(self) -> float:
        return self.node.energy + self.node.unbooked

    def _watch(self) -> None:
        self.node.when_spent(self._empty_at, self._look, under_way=True)

    def _look(self) -> None:
        if self.level:  # It has been charged meanwhile.
            self._watch()
            return
        self.emptied = self.now if self.emptied is None else self.emptied
        self.emit(BatteryEmpty(self.node.number, self._used()))
        self.node.leave("battery")


@hookimpl
def d2dsim_modules() -> dict[str, type[Module]]:
    return {"battery": Battery}
