import math

import attrs

from d2dsim import hookimpl, param
from d2dsim.modules import Link, PathLoss

LIGHT_SPEED = 299_792_458.0


def gain_at_one_metre(carrier: float) -> float:
    """Return the gain of free space over the first metre: (c / (4 pi f))^2."""
    return (LIGHT_SPEED / (4 * math.pi * carrier)) ** 2


@attrs.define
class LogDistance(PathLoss):
    """Free space over the first metre, and then a power of the distance.

    It is what applies where no model is named, with that section's `path_loss_exponent`.
    """

    exponent: float | None = param(
        None, above=0, maximum=10, help="By default the `path_loss_exponent` beside it."
    )

    def loss(self, link: Link) -> float:
        exponent = self.exponent or 3.0
        return 10 * (
            exponent * math.log10(link.distance) - math.log10(gain_at_one_metre(link.carrier))
        )


@hookimpl
def d2dsim_path_losses() -> dict[str, type[PathLoss]]:
    return {"log_distance": LogDistance}
