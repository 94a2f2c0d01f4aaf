import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import hookimpl, param
from d2dsim.modules import Popularity


@attrs.define
class Zipf(Popularity):
    """The content of rank r is asked for in proportion to r to the power of minus `exponent`."""

    exponent: float = param(1.0, minimum=0, maximum=50, help="The skew; 0 is uniform.")

    def weights(self, contents: int) -> NDArray[np.float64]:
        return np.arange(1.0, contents + 1) ** -self.exponent


@attrs.define
class MandelbrotZipf(Zipf):
    """Zipf's law over rank plus `plateau`, which flattens the head as real video demand does."""

    plateau: float = param(10.0, minimum=0, help="Added to each rank; 0 gives Zipf's law.")

    def weights(self, contents: int) -> NDArray[np.float64]:
        return (1 + np.arange(contents) / (1 + self.plateau)) ** -self.exponent


@hookimpl
def d2dsim_popularities() -> dict[str, type[Popularity]]:
    return {"zipf": Zipf, "mandelbrot_zipf": MandelbrotZipf}
