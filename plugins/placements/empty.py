import attrs

from d2dsim import hookimpl
from d2dsim.modules import Placement, PlacementPlan, PlacementSite


@attrs.define
class Empty(Placement):
    """Start cold. Units then enter the network only through a base station."""

    empty = True

    def plan(self, site: PlacementSite) -> PlacementPlan:
        return PlacementPlan(draw=lambda random: ())


@hookimpl
def d2dsim_placements() -> dict[str, type[Placement]]:
    return {"empty": Empty}
