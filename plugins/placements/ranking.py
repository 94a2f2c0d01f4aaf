"""What the proactive placements share: units in order of popularity, and a cache as slots."""

from collections.abc import Iterable
from typing import ClassVar

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import InputError, Scenario
from d2dsim.modules import (
    Catalog,
    Placement,
    PlacementPlan,
    PlacementSite,
    RequestGenerator,
    Settings,
    Unit,
)
from d2dsim.plugins.placements.overlap import overlap
from d2dsim.plugins.theory.arguments import Floats
from d2dsim.plugins.theory.files import whole_files


class Ranking:
    """The units that can be wanted, the most popular first, as seen from a cache of some size.

    Ties go by content, chunk and layer. Where sizes differ, a slot has the mean size.
    """

    def __init__(self, catalog: Catalog, capacity: int) -> None:
        self.catalog, self._capacity = catalog, capacity
        self._units: dict[int, Unit] = {}
        exists = np.arange(len(catalog.reach)) < catalog.chunks[:, np.newaxis]
        layer_shares = np.array([1.0] + [catalog.high_quality] * (catalog.layers - 1))
        shares = np.outer(catalog.reach, layer_shares)
        content, chunk, layer = np.nonzero(exists[:, :, np.newaxis] & (shares > 0))
        weights = catalog.known_probabilities()[content] * shares[chunk, layer]
        order = np.argsort(-weights, kind="stable")
        self.popularity: Floats = weights[order]
        self._names = np.column_stack([content, chunk, layer])[order]
        self.sizes = sizes = catalog.sizes[content, layer][order]
        slots = max(int(capacity // sizes.mean()), int(capacity >= sizes.min()))
        self.slots = len(sizes) if capacity >= sizes.sum(dtype=float) else min(slots, len(sizes))
        self.whole_files = whole_files(catalog)
        """Whether each content takes exactly one slot, as the closed forms assume."""

    def __len__(self) -> int:
        return len(self.popularity)

    def unit(self, rank: int) -> Unit:
        """Return the unit of a rank."""
        if rank not in self._units:
            self._units[rank] = self.catalog.unit(*self._names[rank].tolist())
        return self._units[rank]

    def fill(self, ranks: Iterable[int]) -> list[Unit]:
        """Return the units of these ranks, less each one that no longer fits."""
        units, free = [], self._capacity
        for rank in ranks:
            if (size := self.sizes.item(rank)) <= free:
                units.append(self.unit(rank))
                free -= size
        return units

    def by_content(self, by_rank: Floats) -> Floats | None:
        """Return a presence by content, if contents are whole files of one size."""
        if not self.whole_files:
            return None
        values = np.zeros(len(self.catalog))
        values[self._names[:, 0]] = by_rank
        return values

    def same_segments(self, held: NDArray[np.int64]) -> PlacementPlan:
        """Return the plan in which every cache has this many coded segments of each content."""
        units = [
            unit
            for content in np.flatnonzero(held).tolist()
            for unit in self.catalog.units(content)[: held[content]]
        ]
        return PlacementPlan(lambda random: units, presence=(held > 0).astype(float), segments=held)


class Proactive(Placement):
    """A placement that is planned from the ranking of the units."""

    coded: ClassVar[bool | None] = False
    """Whether it needs a catalog of coded segments, or one without. None takes either."""

    def plan_ranked(self, ranking: Ranking, site: PlacementSite) -> PlacementPlan:
        """Return the plan, for a ranking that has passed `check_ranking`."""
        raise NotImplementedError

    def check_ranking(self, ranking: Ranking) -> None:
        """Refuse parameters that do not suit this catalog and cache."""

    def plan(self, site: PlacementSite) -> PlacementPlan:
        ranking = Ranking(site.catalog, site.capacity)
        self.check_ranking(ranking)
        if (shares := overlap(site)) is not None:
            # A device's first station takes the place of its own cache, and the others that of
            # its neighbours.
            site = attrs.evolve(site, mean_neighbours=float(shares @ np.arange(len(shares))) - 1)
        return self.plan_ranked(ranking, site)

    def check(self, scenario: Scenario) -> None:
        settings = scenario.network
        if not isinstance(settings, Settings):
            return
        if self.coded and not settings.catalog.coded:
            hint = "Use `catalog: coded_segments`, or a placement such as optimal or uniform."
            raise InputError("this placement needs a catalog of coded segments", hint=hint)
        if self.coded is False and settings.catalog.coded:
            hint = "Use dps, pop, random or popularity."
            raise InputError("this placement does not place coded segments", hint=hint)
        if catalog := _fixed_catalog(settings):
            caches = [profile.cache for profile in settings.devices.profiles().values()]
            for cache in caches + [tier.cache for tier in settings.tiers().values()]:
                if cache.placement is self:
                    self.check_ranking(Ranking(catalog, cache.capacity))


def _fixed_catalog(settings: Settings) -> Catalog | None:
    """Return the catalog, unless a request log or chance decides its sizes when a run starts."""
    if type(settings.requests).library is not RequestGenerator.library:
        return None
    one, other = (settings.catalog.build(np.random.default_rng(seed), None) for seed in (0, 1))
    same = np.array_equal(one.sizes, other.sizes) and np.array_equal(one.chunks, other.chunks)
    return one if same else None
