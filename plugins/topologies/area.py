"""The parameters that the topologies in a disc or a square share."""

import attrs

from d2dsim import InputError, Scenario, param
from d2dsim.modules import Disc, Region, Settings, Square, Topology
from d2dsim.plugins.notices import warn

_CELL_RADIUS = 330.0


@attrs.define
class InArea(Topology):
    """Devices in a disc, or in a square whose opposite edges meet."""

    radius: float | None = param(
        None, unit="m", above=0, help=f"Of a disc; {_CELL_RADIUS:g} m if no `side` is given."
    )
    side: float | None = param(None, unit="m", above=0, help="Of a square, instead of a disc.")
    wrap: bool = param(True, help="Whether a square's opposite edges meet, so it has no border.")

    def __attrs_post_init__(self) -> None:
        if self.radius is not None and self.side is not None:
            hint = "For a square, set `radius: null`."
            raise InputError("an area has a radius or a side, not both", key="side", hint=hint)
        if self.side is None and self.radius is None:
            self.radius = _CELL_RADIUS

    def check(self, scenario: Scenario) -> None:
        if not isinstance(network := scenario.network, Settings):
            return
        own, devices = self.region().radius, network.topology.region()
        for key, tier in network.tiers().items():
            if tier.topology is self and (
                own < devices.radius or (devices.wrap and own > devices.radius)
            ):
                warn(
                    f"{key}.topology is {2 * own:g} m across, and the devices' area is "
                    f"{2 * devices.radius:g} m. Give it the same `radius` or `side`."
                )

    def region(self) -> Region:
        return Square(self.side, self.wrap) if self.side else Disc(self.radius or _CELL_RADIUS)
