import math
from math import log10
from statistics import NormalDist
from typing import Literal

import attrs

from d2dsim import hookimpl, param
from d2dsim.modules import PathLoss
from d2dsim.plugins.path_losses.standard import Standard

_CAR, _TRUCK = 1.6, 3.0
"""Their heights in metres."""
_NORMAL = NormalDist()
_TAIL = 1e-9


@attrs.define
class V2V(Standard):
    """3GPP's model for links between vehicles (TR 37.885), with both antennas at one height.

    A link that is drawn out of sight has a vehicle in the way (NLOSv), which adds a random loss
    to that in sight. The report leaves buildings (NLOS) to a map. There is none here, so they are
    in the way only where `obstacle` says so.

    That further loss is as steady as shadowing, and as in ns-3 its decibels are log-normal. The
    vehicle is a car of 1.6 m or a truck of 3 m. Antennas above it lose nothing. At its height the
    mean is 5 dB and the deviation 4 dB, and below it they are 9 dB and 4.5 dB. The mean grows by
    `15 log10(d) - 41` dB beyond 541 m.
    """

    deviations = (3.0, 4.0)
    distances = (0.0, math.inf)

    road: Literal["urban", "highway"] = param("urban", help="Where the vehicles are.")
    obstacle: Literal["auto", "vehicle", "building"] = param(
        "auto",
        help="What blocks a link that is out of sight. With auto that is a vehicle, except on an "
        "urban road with `line_of_sight: never`.",
    )
    height: float = param(_CAR, unit="m", above=0, help="Of the antennas. A car is 1.6 m high.")
    trucks: float = param(
        0.0, minimum=0, maximum=1, help="The share of the vehicles that are 3 m high."
    )

    def in_sight(self, distance: float, gigahertz: float) -> float:
        if self.road == "urban":
            return 38.77 + 16.7 * log10(distance) + 18.2 * log10(gigahertz)
        return 32.4 + 20 * log10(distance) + 20 * log10(gigahertz)

    def out_of_sight(self, distance: float, gigahertz: float) -> float:
        return 36.85 + 30 * log10(distance) + 18.9 * log10(gigahertz)

    def obstructed(self, distance: float, gigahertz: float, draw: float) -> tuple[float, float]:
        built_up = self.road == "urban" and self.line_of_sight == "never"
        if self.obstacle == "building" or (self.obstacle == "auto" and built_up):
            return super().obstructed(distance, gigahertz, draw)
        cars = 1 - self.trucks
        if draw < cars or not self.trucks:
            blockage = self._blockage(distance, _CAR, draw / cars)
        else:
            blockage = self._blockage(distance, _TRUCK, (draw - cars) / self.trucks)
        return self.in_sight(distance, gigahertz) + blockage, self.deviations[0]

    def _blockage(self, distance: float, blocker: float, quantile: float) -> float:
        """Return the decibels that a vehicle of this height adds. Their number is log-normal."""
        if self.height > blocker:
            return 0.0
        mean, deviation = (9.0, 4.5) if self.height < blocker else (5.0, 4.0)
        mean += max(0.0, 15 * log10(distance) - 41)
        variance = math.log1p((deviation / mean) ** 2)
        normal = _NORMAL.inv_cdf(min(max(quantile, _TAIL), 1 - _TAIL))
        return mean * math.exp(math.sqrt(variance) * normal - variance / 2)

    def chance_of_sight(self, distance: float) -> float:
        if self.road == "urban":
            return 1.05 * math.exp(-0.0114 * distance)
        if distance <= 475:
            return 2.1013e-6 * distance**2 - 0.002 * distance + 1.0193
        return 0.54 - 0.001 * (distance - 475)


@hookimpl
def d2dsim_path_losses() -> dict[str, type[PathLoss]]:
    return {"v2v": V2V}
