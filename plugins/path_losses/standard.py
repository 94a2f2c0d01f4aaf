"""What the 3GPP models share: a law with line of sight, one without, and the choice between."""

from typing import ClassVar, Literal

import attrs

from d2dsim import param
from d2dsim.modules import Link, PathLoss
from d2dsim.plugins.notices import warn

_CARRIERS = (0.5e9, 100e9)


@attrs.define
class Standard(PathLoss):
    """A model of 3GPP's, with carriers in GHz and distances in metres."""

    deviations: ClassVar[tuple[float, float]]
    """Of its shadowing in dB, with line of sight and without."""
    distances: ClassVar[tuple[float, float]]
    """Along the ground, for which it is stated."""

    line_of_sight: Literal["drawn", "always", "never"] = param(
        "drawn", help="Drawn for each pair by the model's own probability, or fixed."
    )
    shadowing: bool = param(
        False, help="Whether to add the model's own shadowing. Leave `channel.shadowing` at 0."
    )

    _warned: set[str] = attrs.field(init=False, factory=set, eq=False, repr=False)

    def in_sight(self, distance: float, gigahertz: float) -> float:
        """Return the loss with line of sight."""
        raise NotImplementedError

    def out_of_sight(self, distance: float, gigahertz: float) -> float:
        """Return the loss without it."""
        raise NotImplementedError

    def chance_of_sight(self, distance: float) -> float:
        """Return the probability of line of sight."""
        raise NotImplementedError

    def obstructed(self, distance: float, gigahertz: float, draw: float) -> tuple[float, float]:
        """Return the loss and the shadowing's deviation out of sight, given a uniform draw."""
        return self.out_of_sight(distance, gigahertz), self.deviations[1]

    def loss(self, link: Link) -> float:
        distance, (least, most) = link.distance, self.distances
        if not _CARRIERS[0] <= link.carrier <= _CARRIERS[1]:
            self._warn(f"0.5 to 100 GHz, and the carrier is {link.carrier / 1e9:g} GHz")
        if not least <= distance <= most:
            side = "shorter" if distance < least else "longer"
            self._warn(f"distances from {least:g} m to {most:g} m, and some links are {side}")
        drawn, gigahertz = self.line_of_sight == "drawn", link.carrier / 1e9
        chance = max(self.chance_of_sight(distance), 0.0) if drawn else 0.0
        if self.line_of_sight == "always" or link.uniform < chance or chance >= 1:
            loss, deviation = self.in_sight(distance, gigahertz), self.deviations[0]
        else:
            # Given that a uniform draw is above the chance, how far above is uniform again.
            draw = (link.uniform - chance) / (1 - chance)
            loss, deviation = self.obstructed(distance, gigahertz, draw)
        return loss + self.shadowing * deviation * link.normal

    def _warn(self, bounds: str) -> None:
        if bounds not in self._warned:
            self._warned.add(bounds)
            name = type(self).__name__.lower()
            warn(f"The path loss {name} is stated for {bounds}. Its formula is used all the same.")
