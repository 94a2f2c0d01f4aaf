import attrs
import numpy as np

from d2dsim import InputError, Scenario, hookimpl, param
from d2dsim.modules import Placement, PlacementPlan, PlacementSite, Settings, Unit

_FEWEST_NEIGHBOURS = 1e-3
"""With so few, it holds the most popular chunks."""


@attrs.define
class WaterFilling(Placement):
    """Hold each chunk, in the layers that fit, with the probability that gives the most edge hits.

    Among n neighbours that is log(popularity / level) / n, where the level fills the cache. Unlike
    `optimal`, it keeps a chunk's layers together and allows for their sizes. What is drawn is cut
    or topped up to the capacity, which moves those probabilities a little.
    """

    crowd: float = param(0.5, above=0, maximum=10, help="The share of the neighbours to count on.")

    def check(self, scenario: Scenario) -> None:
        if isinstance(network := scenario.network, Settings) and network.catalog.coded:
            raise InputError("does not place coded segments", hint="Use dps, pop or random.")

    def plan(self, site: PlacementSite) -> PlacementPlan:
        from scipy.optimize import brentq

        catalog = site.catalog
        neighbours = max(self.crowd * site.mean_neighbours, _FEWEST_NEIGHBOURS)
        fitting = catalog.sizes.cumsum(axis=1) <= site.capacity
        exists = np.arange(len(catalog.reach)) < catalog.chunks[:, np.newaxis]
        demand = np.outer(catalog.known_probabilities() * fitting[:, 0], catalog.reach) * exists
        content, chunk = np.nonzero(demand)
        logs, sizes = np.log(demand[content, chunk]), (catalog.sizes * fitting).sum(axis=1)[content]
        held = np.ones(len(logs))
        if sizes.sum() > site.capacity:
            level = brentq(
                lambda level: np.clip((logs - level) / neighbours, 0, 1) @ sizes - site.capacity,
                logs.min() - 2 * neighbours,
                logs.max(),
            )
            held = np.clip((logs - level) / neighbours, 0, 1)
        candidates, layers = np.flatnonzero(held), fitting.sum(axis=1)

        def draw(random: np.random.Generator) -> list[Unit]:
            # Those that are drawn go in largest first, and the rest as far as there is room.
            draws = random.random(len(candidates)) / held[candidates]
            units = []
            free = site.capacity
            order = np.where(draws < 1, -sizes[candidates], draws).argsort(kind="stable")
            for index in candidates[order].tolist():
                if sizes[index] <= free:
                    place = int(content[index]), int(chunk[index])
                    units += [catalog.unit(*place, layer) for layer in range(layers[place[0]])]
                    free -= sizes[index]
            return units

        return PlacementPlan(draw)


@hookimpl
def d2dsim_placements() -> dict[str, type[Placement]]:
    return {"water_filling": WaterFilling}
