"""Placements that the user has worked out: by probability, or node by node."""

from collections.abc import Iterable, Mapping, Sequence

import attrs
import numpy as np

from d2dsim import InputError, Scenario, hookimpl, param
from d2dsim.modules import Node, Placement, PlacementPlan, PlacementSite, Settings, Unit
from d2dsim.plugins.notices import warn
from d2dsim.plugins.reading import read_once
from d2dsim.plugins.theory import systematic_sampler
from d2dsim.plugins.theory.files import whole_files
from d2dsim.tables import Column, TableFile, read_table

_COLUMNS = (
    Column(
        "node", "number", aliases=("device", "station", "cache", "user", "node_id", "device_id")
    ),
    Column("content", "number", aliases=("file", "item", "object", "content_id", "file_id")),
)


class _ByContent(Placement):
    """Names whole contents by their numbers."""

    def check(self, scenario: Scenario) -> None:
        if isinstance(network := scenario.network, Settings):
            if network.known_popularity == "past":
                hint = "Use `known_popularity: exact`, or another placement."
                raise InputError("names contents by numbers that caches are not to know", hint=hint)
            if network.catalog.coded:
                raise InputError("does not place coded segments", hint="Use dps, pop or random.")


@attrs.define
class Probabilities(_ByContent):
    """Each cache holds each content with a probability of your choice, independently of the others.

    The probabilities may add up to as many contents as a cache holds. A cache's own draws are
    linked, as in geographic caching, so that it never gets more than that.
    """

    values: tuple[float, ...] = param(
        minimum=0, maximum=1, help="For contents 0, 1, 2 and so on. The rest are not cached."
    )

    def plan(self, site: PlacementSite) -> PlacementPlan:
        catalog, presence = site.catalog, np.zeros(len(site.catalog))
        if len(self.values) > len(catalog):
            problem = f"has {len(self.values)} probabilities for {len(catalog)} contents"
            raise InputError(f"the placement {problem}")
        presence[: len(self.values)] = self.values
        sizes = np.sort((catalog.sizes.sum(axis=1) * catalog.chunks)[presence > 0])[::-1]
        count = int(np.ceil(presence.sum() - 1e-6))
        if site.nodes and (bits := sizes[:count].sum()) > site.capacity:
            raise InputError(
                f"the placement's probabilities add up to {presence.sum():g}, and {count} contents "
                f"can take {bits:,} bit of a cache of {site.capacity:,} bit",
                hint="Lower them, or raise the capacity.",
            )
        sample = systematic_sampler(presence)
        return PlacementPlan(
            lambda random: _units(site, sample(random).tolist()),
            presence=presence if whole_files(catalog) else None,
        )


class _ByNode(_ByContent):
    def holdings(self) -> Mapping[int, Sequence[int]]:
        """Return the contents of each node, by its number."""
        raise NotImplementedError

    def plan(self, site: PlacementSite) -> PlacementPlan:
        holdings = self.holdings()
        last = max((content for held in holdings.values() for content in held), default=0)
        if last >= len(site.catalog):
            problem = f"the placement names content {last}, and the last is {len(site.catalog) - 1}"
            raise InputError(problem, hint="Contents count from 0.")
        if site.nodes and (strays := holdings.keys() - {node.number for node in site.peers}):
            warn(f"The placement names node {min(strays)}, which it does not fill. Count from 0.")

        def draw_for(node: Node, random: np.random.Generator) -> list[Unit]:
            units = _units(site, dict.fromkeys(holdings.get(node.number, ())))
            if (bits := sum(unit.size for unit in units)) > node.capacity:
                problem = f"puts {bits:,} bit in {node.name}, which holds {node.capacity:,} bit"
                raise InputError(f"the placement {problem}")
            return units

        return PlacementPlan(draw_for=draw_for)


@attrs.define
class Listed(_ByNode):
    """Each node holds the contents that you list for it. A bare list of lists is short for this."""

    holds: tuple[tuple[int, ...], ...] = param(
        help="The contents of devices, or of stations, 0, 1, 2 and so on. The rest hold none."
    )

    def __attrs_post_init__(self) -> None:
        if any(content < 0 for held in self.holds for content in held):
            raise InputError("contents count from 0", key="holds")

    def holdings(self) -> Mapping[int, Sequence[int]]:
        return {node: held for node, held in enumerate(self.holds) if held}


@attrs.define(slots=False)
class Tabled(TableFile, _ByNode):
    """Who holds what, from a file with a `node` and a `content` in each row. Both count from 0.

    Under a request log the contents count in the order of their first requests, not by their ids.
    """

    def check(self, scenario: Scenario) -> None:
        super().check(scenario)
        self.holdings()

    @read_once
    def holdings(self) -> Mapping[int, Sequence[int]]:
        table = read_table(self, _COLUMNS, layouts=[("node", "content")])
        holdings: dict[int, list[int]] = {}
        for line, (node, content) in table:
            if min(node, content) < 0 or node % 1 or content % 1:
                table.reject(InputError("expected two whole numbers, from 0"), line)
            else:
                holdings.setdefault(int(node), []).append(int(content))
        if not holdings:
            raise InputError("holds no rows", hint="For empty caches, use the placement `empty`.")
        return holdings


def _units(site: PlacementSite, contents: Iterable[int]) -> list[Unit]:
    return [unit for content in contents for unit in site.catalog.units(content)]


@hookimpl
def d2dsim_placements() -> dict[str, type[Placement]]:
    return {"probabilities": Probabilities, "listed": Listed, "table": Tabled}
