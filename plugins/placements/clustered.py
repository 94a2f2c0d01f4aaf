import attrs

from d2dsim import InputError, Scenario, hookimpl
from d2dsim.modules import Placement, PlacementPlan, PlacementSite, Settings, Unit
from d2dsim.plugins.access.clusters import Clusters
from d2dsim.plugins.placements.ranking import Ranking


@attrs.define
class Clustered(Placement):
    """The devices of each cluster hold the most popular units between them, and none twice.

    The clusters are the squares of `channel.access: clusters`.
    """

    plans_jointly = True

    def check(self, scenario: Scenario) -> None:
        if isinstance(network := scenario.network, Settings):
            if not isinstance(network.air_access, Clusters):
                raise InputError("needs clusters", hint="Add `channel: {access: clusters}`.")
            if network.catalog.coded or any(
                t.cache.placement is self for t in network.tiers().values()
            ):
                raise InputError("fills devices, and not with coded segments")

    def plan(self, site: PlacementSite) -> PlacementPlan:
        ranking, clusters = Ranking(site.catalog, site.capacity), site.settings.air_access
        ranks: dict[tuple[int, int], int] = {}
        held: dict[int, list[Unit]] = {}
        for node in site.nodes:
            square = clusters.square(site.network.proximity, node.number)
            units = held.setdefault(node.number, [])
            free = node.capacity
            rank = ranks.get(square, 0)
            while rank < len(ranking) and (free := free - ranking.sizes[rank]) >= 0:
                units.append(ranking.unit(rank))
                rank += 1
            ranks[square] = rank
        return PlacementPlan(draw_for=lambda node, random: held[node.number])


@hookimpl
def d2dsim_placements() -> dict[str, type[Placement]]:
    return {"clustered": Clustered}
