"""Two strong and simple rivals for `marginal`, each with one number to tune."""

import attrs
import numpy as np
from scipy.optimize import brentq

from d2dsim import hookimpl, param
from d2dsim.modules import Placement, PlacementPlan, Policy


@attrs.define
class PerCopy(Policy):
    """Keep the units with the most popularity for each copy nearby, and refuse one with less."""

    signaling = "broadcast"

    power: float = param(2.0, help="Popularity is divided by the copies to this power.")

    def eviction_order(self, cache):
        return sorted(cache, key=lambda unit: self.worth(cache, unit))

    def admit(self, cache, unit):
        least = min((self.worth(cache, held) for held in cache), default=0)
        return unit.size <= cache.free or self.worth(cache, unit) > least

    def worth(self, cache, unit):
        return unit.popularity / (1 + len(cache.neighbours.holders(unit))) ** self.power


@attrs.define
class WaterFilling(Placement):
    """Hold each chunk, in the layers that fit, with the probability that gives the most edge hits.

    Among n neighbours that is log(popularity / level) / n, where the level fills the cache.
    """

    crowd: float = param(0.25, help="The share of the neighbours to count on.")

    def plan(self, site):
        catalog, neighbours = site.catalog, self.crowd * site.mean_neighbours
        logs = np.log(np.outer(catalog.known_probabilities(), catalog.reach)).ravel()
        layers = (catalog.sizes.cumsum(axis=1) <= site.capacity).repeat(len(catalog.reach), axis=0)
        sizes = (catalog.sizes.repeat(len(catalog.reach), axis=0) * layers).sum(axis=1)

        def presence(level):
            return np.clip((logs - level) / neighbours, 0, 1) * (sizes > 0)

        lowest, highest = logs.min() - neighbours, logs.max()
        held = presence(brentq(lambda x: presence(x) @ sizes - site.capacity, lowest, highest))
        chunks = np.flatnonzero(held)

        def draw(random):
            # Those that are drawn go in largest first, and the rest as far as there is room.
            draws, units, free = random.random(len(chunks)) / held[chunks], [], site.capacity
            for chunk in chunks[np.where(draws < 1, -sizes[chunks], draws).argsort()].tolist():
                if sizes[chunk] <= free:
                    place = divmod(chunk, len(catalog.reach))
                    units += [catalog.unit(*place, layer) for layer in range(layers[chunk].sum())]
                    free -= sizes[chunk]
            return units

        return PlacementPlan(draw)


@hookimpl
def d2dsim_policies():
    return {"per_copy": PerCopy}


@hookimpl
def d2dsim_placements():
    return {"water_filling": WaterFilling}
