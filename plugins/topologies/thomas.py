import math

import attrs
import numpy as np

from d2dsim import InputError, hookimpl, param
from d2dsim.modules import Layout, Square, Topology
from d2dsim.plugins.topologies.area import InArea

_MARGIN = 5
"""In standard deviations. Fewer than one device in a million strays farther along an axis."""


@attrs.define
class Thomas(InArea):
    """A Thomas cluster process: crowds of devices, scattered normally around Poisson centres.

    Clusters centred outside a border reach into the area, so the density is the same everywhere.

    Away from a border, a device has on average this many neighbours within a range r:

        density * pi * r^2 + cluster_size * (1 - exp(-r^2 / (4 * spread^2)))
    """

    density: float = param(1.46e-3, unit="/m^2", minimum=0, help="Devices per area, on average.")
    cluster_size: float = param(
        20.0, minimum=1, maximum=1e5, help="The mean of a cluster's Poisson number of devices."
    )
    spread: float = param(
        25.0, unit="m", above=0, help="The standard deviation around a centre, along each axis."
    )

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.spread > (radius := self.region().radius):
            hint = f"Keep it within {radius:g} m, or use the topology ppp."
            raise InputError("makes a cluster wider than the area", key="spread", hint=hint)

    def expected_devices(self) -> float:
        return self.density * self.region().area

    def expected_neighbours(self, reach: float) -> float:
        # Density times Ripley's K: those of other clusters, and those of the device's own.
        own = -math.expm1(-reach * reach / (4 * self.spread * self.spread))
        return super().expected_neighbours(reach) + self.cluster_size * own

    def layout(self, random: np.random.Generator) -> Layout:
        region = self.region()
        around = region if region.wrap else Square(2 * (region.radius + _MARGIN * self.spread))
        clusters = random.poisson(self.density / self.cluster_size * around.area)
        sizes = random.poisson(self.cluster_size, clusters)
        centres = np.repeat(around.sample(random, clusters), sizes, axis=0)
        positions = region.shortest(random.normal(centres, self.spread))
        return Layout(positions[region.contains(positions)])


@hookimpl
def d2dsim_topologies() -> dict[str, type[Topology]]:
    return {"thomas": Thomas}
