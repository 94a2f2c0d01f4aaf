import math
from math import log10
from typing import ClassVar

import attrs

from d2dsim import hookimpl, param
from d2dsim.modules import PathLoss
from d2dsim.plugins.path_losses.standard import Standard

_LIGHT_SPEED = 3e8  # As the report rounds it.


@attrs.define
class UMi(Standard):
    """3GPP's urban micro cell in a street canyon (TR 38.901), outdoors.

    One end is `height` above the ground, also on a link between two devices.
    """

    deviations = (4.0, 7.82)
    distances = (10.0, 5000.0)
    # With line of sight: the constant, the slope before the breakpoint, and that one's weight.
    sighted: ClassVar[tuple[float, float, float]] = (32.4, 21, 9.5)
    # Without: the constant, and the weights of the distance, the carrier and the device's height.
    unsighted: ClassVar[tuple[float, float, float, float]] = (22.4, 35.3, 21.3, 0.3)
    clearance: ClassVar[float] = 36.0

    height: float = param(10.0, unit="m", above=1, help="Of the higher antenna.")
    device_height: float = param(1.5, unit="m", minimum=1.5, maximum=13, help="Of the other.")

    def in_sight(self, distance: float, gigahertz: float) -> float:
        (constant, slope, weight), drop = self.sighted, self.height - self.device_height
        turn = 4 * (self.height - 1) * (self.device_height - 1) * gigahertz * 1e9 / _LIGHT_SPEED
        direct, loss = log10(math.hypot(distance, drop)), constant + 20 * log10(gigahertz)
        if distance <= turn:
            return loss + slope * direct
        return loss + 40 * direct - weight * log10(turn**2 + drop**2)

    def out_of_sight(self, distance: float, gigahertz: float) -> float:
        constant, slope, by_carrier, by_height = self.unsighted
        direct = math.hypot(distance, self.height - self.device_height)
        loss = constant + slope * log10(direct) + by_carrier * log10(gigahertz)
        return max(
            loss - by_height * (self.device_height - 1.5), self.in_sight(distance, gigahertz)
        )

    def chance_of_sight(self, distance: float) -> float:
        near = min(18 / distance, 1)
        return near + (1 - near) * math.exp(-distance / self.clearance)


@attrs.define
class UMa(UMi):
    """3GPP's urban macro cell (TR 38.901), outdoors.

    One end is `height` above the ground, also on a link between two devices.
    """

    deviations = (4.0, 6.0)
    sighted = (28.0, 22, 9.0)
    unsighted = (13.54, 39.08, 20.0, 0.6)
    clearance = 63.0

    height: float = param(25.0, unit="m", above=1, help="Of the higher antenna.")


@hookimpl
def d2dsim_path_losses() -> dict[str, type[PathLoss]]:
    return {"umi": UMi, "uma": UMa}
