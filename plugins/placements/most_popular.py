import attrs
import numpy as np

from d2dsim import hookimpl
from d2dsim.modules import Placement, PlacementPlan, PlacementSite
from d2dsim.plugins.placements.ranking import Proactive, Ranking


@attrs.define
class MostPopular(Proactive):
    """Fill every cache with the most popular units that fit.

    With equal sizes, no placement has more local hits, which suits a base station. Devices all
    hold the same, so they have nothing to share.
    """

    coded = None

    def plan_ranked(self, ranking: Ranking, site: PlacementSite) -> PlacementPlan:
        units = ranking.fill(range(len(ranking)))
        if site.catalog.coded:
            contents = np.array([unit.content for unit in units], dtype=np.int64)
            return ranking.same_segments(np.bincount(contents, minlength=len(site.catalog)))
        held = ranking.by_content((np.arange(len(ranking)) < ranking.slots).astype(float))
        return PlacementPlan(lambda random: units, presence=held)


@attrs.define
class Pop(MostPopular):
    """Cache whole files in order of popularity, and as many segments of the next as fit.

    This is `most_popular`, under the name it has as a baseline for coded segments.
    """


@hookimpl
def d2dsim_placements() -> dict[str, type[Placement]]:
    return {"most_popular": MostPopular, "pop": Pop}
