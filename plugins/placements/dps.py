from typing import Literal

import attrs

from d2dsim import InputError, Scenario, hookimpl, param
from d2dsim.modules import Placement, PlacementPlan, PlacementSite, Settings
from d2dsim.plugins.catalogs.coded_segments import CodedSegments
from d2dsim.plugins.placements.ranking import Proactive, Ranking
from d2dsim.plugins.theory import dps
from d2dsim.plugins.theory.segments import check_greedy
from d2dsim.plugins.theory.timing import unit_seconds


@attrs.define
class DPS(Proactive):
    """Give each slot to the file where one more coded segment on every device gains the most.

    It weighs density, popularity and size: neighbours complete a file of which each holds only
    a part. No other placement that is the same on all devices does better on its objective.

    The latency objective needs D2D to be at least as fast as the mid-haul. On the `radio` channel
    it takes a D2D link to span half the range, and a downlink half the cell.
    """

    coded = True

    objective: Literal["midhaul", "latency"] = param(
        "midhaul", help="What to minimize: the traffic over the mid-haul, or the mean latency."
    )

    def check(self, scenario: Scenario) -> None:
        super().check(scenario)
        settings = scenario.network
        if self.objective == "latency" and isinstance(settings, Settings):
            if not settings.source:
                hint = "Add `base_station` and `source`, or use the objective midhaul."
                raise InputError("latency depends on the mid-haul", key="objective", hint=hint)
            if isinstance(settings.catalog, CodedSegments):
                try:
                    check_greedy(unit_seconds(settings, settings.catalog.segment_size))
                except InputError as error:
                    error.key = "objective"
                    raise

    def plan_ranked(self, ranking: Ranking, site: PlacementSite) -> PlacementPlan:
        catalog, seconds = site.catalog, None
        if self.objective == "latency":
            seconds = unit_seconds(site.settings, catalog.sizes.mean())
        popularity = catalog.known_probabilities()
        held = dps(popularity, catalog.chunks, ranking.slots, site.mean_neighbours, seconds)
        return ranking.same_segments(held)


@hookimpl
def d2dsim_placements() -> dict[str, type[Placement]]:
    return {"dps": DPS}
