import attrs
import numpy as np

from d2dsim import hookimpl, param
from d2dsim.modules import Layout, Topology
from d2dsim.plugins.topologies.area import InArea


@attrs.define
class PoissonPointProcess(InArea):
    """A Poisson point process: a Poisson number of devices, each anywhere with equal chance.

    Theory for the infinite plane holds in a wrapped square wider than twice the range.
    """

    density: float = param(1.46e-3, unit="/m^2", minimum=0, help="Devices per area, on average.")

    def expected_devices(self) -> float:
        return self.density * self.region().area

    def layout(self, random: np.random.Generator) -> Layout:
        return Layout(self.region().sample(random, random.poisson(self.expected_devices())))


@hookimpl
def d2dsim_topologies() -> dict[str, type[Topology]]:
    return {"ppp": PoissonPointProcess}
