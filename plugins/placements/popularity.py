import math

import attrs
import numpy as np

from d2dsim import hookimpl, param
from d2dsim.modules import Placement, PlacementPlan, PlacementSite, Unit


def skewed(probabilities: np.ndarray, skew: float) -> np.ndarray:
    """Return weights that go by a power of the probabilities. What is never wanted has none."""
    return np.where(probabilities > 0, (probabilities / probabilities.max()) ** skew, 0.0)


@attrs.define
class ByPopularity(Placement):
    """Draw units by their request probability, and keep each distinct one that still fits.

    The caches start much as demand would have left them. Without a base station these are all
    the units the network will ever have, so results depend strongly on the placement.
    """

    skew: float = param(
        1.0, minimum=0, maximum=10, help="Draw by request probability to this power; 0 is uniform."
    )
    draws_per_slot: int = param(
        10, minimum=1, maximum=1000, help="Give up after this many draws for each unit that fits."
    )

    def plan(self, site: PlacementSite) -> PlacementPlan:
        catalog = site.catalog
        contents = np.cumsum(skewed(catalog.known_probabilities(), self.skew) * self._lengths(site))
        chunks = np.cumsum(skewed(catalog.reach, self.skew))
        layer_shares = np.array([1.0] + [catalog.high_quality] * (catalog.layers - 1))
        layers = np.cumsum(skewed(layer_shares, self.skew))
        smallest, units = int(catalog.sizes.min()), int(catalog.chunks.sum()) * catalog.layers
        slots = min(math.ceil(site.capacity / catalog.sizes.mean()), units)

        def draw(random: np.random.Generator) -> list[Unit]:
            u, v, w = random.random((3, self.draws_per_slot * slots))
            content = contents.searchsorted(u * contents[-1], "right")
            chunk = chunks.searchsorted(v * chunks[catalog.chunks[content] - 1], "right")
            layer = layers.searchsorted(w * layers[-1], "right")
            kept: dict[int, Unit] = {}
            free = site.capacity
            for unit in map(catalog.unit, content.tolist(), chunk.tolist(), layer.tolist()):
                if catalog.coded:  # A cache numbers its own segments of a content from 0.
                    unit = next((s for s in catalog.units(unit.content) if s.id not in kept), unit)
                if unit.size <= free and unit.id not in kept:
                    kept[unit.id] = unit
                    free -= unit.size
                    if free < smallest:
                        break
            return list(kept.values())

        return PlacementPlan(draw)

    def _lengths(self, site: PlacementSite) -> np.ndarray:
        """Return the summed weight of each content's chunks."""
        return np.cumsum(skewed(site.catalog.reach, self.skew))[site.catalog.chunks - 1]


@hookimpl
def d2dsim_placements() -> dict[str, type[Placement]]:
    return {"popularity": ByPopularity}
