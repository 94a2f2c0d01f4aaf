import attrs
import numpy as np

from d2dsim import hookimpl, param
from d2dsim.modules import Placement, PlacementPlan, PlacementSite, Unit
from d2dsim.plugins.placements.popularity import skewed


@attrs.define
class Opening(Placement):
    """Draw contents by popularity, and keep the opening units of each, as far as they fit.

    A content is taken in the order in which it is watched: chunk 0 in every layer, then chunk 1,
    up to the first unit that does not fit. The next content that is drawn gets the room left.
    """

    skew: float = param(
        1.0, minimum=0, maximum=10, help="Draw by popularity to this power; 0 is uniform."
    )
    draws: int = param(50, minimum=1, maximum=100_000, help="How many contents each cache draws.")

    def plan(self, site: PlacementSite) -> PlacementPlan:
        catalog = site.catalog
        cumulative = np.cumsum(skewed(catalog.known_probabilities(), self.skew))
        first_sizes = catalog.sizes[:, 0].tolist()

        def draw(random: np.random.Generator) -> list[Unit]:
            drawn = cumulative.searchsorted(random.random(self.draws) * cumulative[-1], "right")
            kept, free = [], site.capacity
            for content in dict.fromkeys(drawn.tolist()):
                for unit in catalog.units(content) if first_sizes[content] <= free else ():
                    if unit.size > free:
                        break
                    kept.append(unit)
                    free -= unit.size
            return kept

        return PlacementPlan(draw)


@hookimpl
def d2dsim_placements() -> dict[str, type[Placement]]:
    return {"opening": Opening}
