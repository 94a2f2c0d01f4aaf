import math

import attrs

from d2dsim import hookimpl, param
from d2dsim.modules import Link, PathLoss


@attrs.define
class PowerLaw(PathLoss):
    """The gain is the distance in metres to the power of minus `exponent`, however short it is.

    This is the law of stochastic geometry, with no carrier and no floor at one metre. For a paper
    without units, read its lengths as metres and its powers as watts.
    """

    exponent: float = param(4.0, above=0, maximum=10, help="How fast the gain falls.")

    def loss(self, link: Link) -> float:
        return 10 * self.exponent * math.log10(link.distance)


@hookimpl
def d2dsim_path_losses() -> dict[str, type[PathLoss]]:
    return {"power_law": PowerLaw}
