import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from d2dsim import InputError, hookimpl, param
from d2dsim.modules import CacheState, Signaling, Unit
from d2dsim.plugins.signaling.broadcast import Broadcast

SEVERAL = -1


@attrs.frozen
class SupplierState(CacheState):
    """A device's units, and what it can get from itself or its neighbours."""

    suppliers: Mapping[int, int] = attrs.field(eq=False)
    """By a unit's `id`: its only holder in the sender's range, or `SEVERAL`."""

    @property
    def entries(self) -> int:
        return len(self.units) + len(self.suppliers)

    def payload(self) -> dict[str, Any]:
        return CacheState.payload(self) | {"covered": len(self.suppliers)}


@attrs.define(on_setattr=attrs.setters.NO_OP)
class Suppliers(Broadcast):
    """Broadcast the cache together with who supplies each unit that the device can get nearby.

    A neighbour thus learns whether its own copy is this device's only one, which depends on
    holders two hops away. A device that has lately met another is on the move, so what it can get
    would soon be out of date, and it announces only its units.
    """

    interval: float = param(
        120.0,
        unit="s",
        above=0,
        recurs=True,
        help="How often a device looks whether its suppliers have changed, and says so if they "
        "have. It is also how long it counts as on the move.",
    )

    _suppliers: Mapping[int, int] = attrs.field(init=False, factory=dict)
    _moving_until: float = attrs.field(init=False, default=-math.inf)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.deltas:
            raise InputError("the suppliers are always sent whole", key="deltas", hint="Remove it.")

    def initialize(self) -> None:
        super().initialize()
        self.set_timer(self.interval * self.random.random(), self._look)

    def on_arrival(self, devices: Sequence[int]) -> None:
        self._moving_until = self.now + self.interval
        super().on_arrival(devices)

    def _look(self) -> None:
        self.set_timer(self.interval, self._look)
        if self.now >= self._moving_until and self._survey() != self._suppliers:
            self._announce(full=True)

    def _full_state(self, sequence: int, order: tuple[Unit, ...]) -> CacheState:
        # At time 0 nothing has been heard yet.
        if not self.now or self.now < self._moving_until:
            self._suppliers = {}
            return super()._full_state(sequence, order)
        self._suppliers = self._survey()
        return SupplierState(self.device, sequence, self.now, order, self._suppliers)

    def _survey(self) -> dict[int, int]:
        suppliers = dict.fromkeys([unit.id for unit in self.cache], self.device)
        for device in self.table:
            for unit in self.table.units(device):
                suppliers[unit.id] = SEVERAL if unit.id in suppliers else device
        return suppliers


@hookimpl
def d2dsim_signaling() -> dict[str, type[Signaling]]:
    return {"suppliers": Suppliers}
