import math
from math import log10
from typing import Literal

import attrs

from d2dsim import hookimpl, param
from d2dsim.modules import PathLoss
from d2dsim.plugins.path_losses.standard import Standard


@attrs.define
class V2V(Standard):
    """3GPP's model for links between vehicles (TR 37.885), with both antennas at one height.

    The report's probability is that no vehicle is in the way, and it leaves buildings to a map.
    With no map here, a link that is drawn out of sight gets the loss behind buildings.
    """

    deviations = (3.0, 4.0)
    distances = (0.0, math.inf)

    road: Literal["urban", "highway"] = param("urban", help="Where the vehicles are.")

    def in_sight(self, distance: float, gigahertz: float) -> float:
        if self.road == "urban":
            return 38.77 + 16.7 * log10(distance) + 18.2 * log10(gigahertz)
        return 32.4 + 20 * log10(distance) + 20 * log10(gigahertz)

    def out_of_sight(self, distance: float, gigahertz: float) -> float:
        return 36.85 + 30 * log10(distance) + 18.9 * log10(gigahertz)

    def chance_of_sight(self, distance: float) -> float:
        if self.road == "urban":
            return 1.05 * math.exp(-0.0114 * distance)
        if distance <= 475:
            return 2.1013e-6 * distance**2 - 0.002 * distance + 1.0193
        return 0.54 - 0.001 * (distance - 475)


@hookimpl
def d2dsim_path_losses() -> dict[str, type[PathLoss]]:
    return {"v2v": V2V}
