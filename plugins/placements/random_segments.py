import attrs

from d2dsim import hookimpl
from d2dsim.modules import Placement, PlacementPlan, PlacementSite
from d2dsim.plugins.placements.ranking import Proactive, Ranking


@attrs.define
class RandomSegments(Proactive):
    """Give the slots to coded segments drawn uniformly from the whole catalog.

    The baseline that ignores popularity. Each run draws once, so all its devices hold the same
    number of each file's segments.
    """

    coded = True

    def plan_ranked(self, ranking: Ranking, site: PlacementSite) -> PlacementPlan:
        held = site.random.multivariate_hypergeometric(site.catalog.chunks.copy(), ranking.slots)
        return ranking.same_segments(held)


@hookimpl
def d2dsim_placements() -> dict[str, type[Placement]]:
    return {"random": RandomSegments}
