import itertools
import math

import attrs

from d2dsim import InputError, hookimpl
from d2dsim.modules import Placement, PlacementPlan, PlacementSite


@attrs.define
class Subfiles(Placement):
    """The placement of centralised coded caching: each chunk is held by another set of t devices.

    Of K devices that each hold a share m of the catalog, t is K m, which must be whole. Every
    content needs a chunk for each set of t. The responder `coded` makes use of it.
    """

    plans_jointly = True

    def plan(self, site: PlacementSite) -> PlacementPlan:
        catalog, count = site.catalog, len(site.nodes)
        copies = count * min(1.0, site.capacity / catalog.total_size)
        if abs(copies - round(copies)) > 1e-6 or len({node.capacity for node in site.nodes}) > 1:
            problem = f"subfiles would give each chunk {copies:g} holders among {count} devices"
            hint = f"Give all the same capacity, a multiple of 1/{count} of the catalog."
            raise InputError(problem, hint=hint)
        sets = math.comb(count, round(copies))
        if catalog.coded or set(catalog.chunks) != {sets}:
            raise InputError(
                f"subfiles needs plain contents of {sets} chunks", key="catalog.chunks"
            )
        owners = list(itertools.combinations(site.nodes, round(copies)))
        units = [unit for content in range(len(catalog)) for unit in catalog.units(content)]
        return PlacementPlan(
            draw_for=lambda node, random: [unit for unit in units if node in owners[unit.chunk]]
        )


@hookimpl
def d2dsim_placements() -> dict[str, type[Placement]]:
    return {"subfiles": Subfiles}
