import attrs

from d2dsim import hookimpl
from d2dsim.modules import Placement, PlacementPlan, PlacementSite
from d2dsim.plugins.placements.overlap import overlap
from d2dsim.plugins.placements.ranking import Proactive, Ranking
from d2dsim.plugins.theory import optimal_presence, systematic_sampler
from d2dsim.plugins.theory.hit_ratio import geographic_presence


@attrs.define
class Optimal(Proactive):
    """Cache each content with the probability that gives the highest edge hit ratio.

    For contents of one size on the infinite plane, this bounds every placement in which devices
    draw independently of one another. For base stations it is geographic caching: the highest
    station hit ratio, given how many of them each device can turn to.

    It plans the devices and the stations each by themselves, with no regard to what the others
    hold.
    """

    def plan_ranked(self, ranking: Ranking, site: PlacementSite) -> PlacementPlan:
        if (shares := overlap(site)) is None:
            held = optimal_presence(ranking.popularity, ranking.slots, site.mean_neighbours)
        else:
            held = geographic_presence(ranking.popularity, ranking.slots, shares)
        sample = systematic_sampler(held)
        return PlacementPlan(
            lambda random: ranking.fill(sample(random)), presence=ranking.by_content(held)
        )


@hookimpl
def d2dsim_placements() -> dict[str, type[Placement]]:
    return {"optimal": Optimal}
