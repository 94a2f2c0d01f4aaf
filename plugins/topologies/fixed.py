import attrs
import numpy as np

from d2dsim import hookimpl, param
from d2dsim.modules import Layout, Topology
from d2dsim.plugins.topologies.area import InArea


@attrs.define
class FixedCount(InArea):
    """A fixed number of devices, each anywhere with equal chance."""

    count: int = param(500, minimum=0, help="How many devices.")

    def expected_devices(self) -> float:
        return self.count

    def layout(self, random: np.random.Generator) -> Layout:
        return Layout(self.region().sample(random, self.count))


@hookimpl
def d2dsim_topologies() -> dict[str, type[Topology]]:
    return {"fixed": FixedCount}
