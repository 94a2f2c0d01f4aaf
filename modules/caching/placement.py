"""What a placement is: the contents of the caches at time zero, or when they are replanned."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ClassVar

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import Plugin, PluginError
from d2dsim.modules.content.catalog import Catalog
from d2dsim.modules.content.unit import Unit


@attrs.frozen
class PlacementSite:
    """The caches to fill: those of one group of devices, or of one tier of base stations."""

    catalog: Catalog
    capacity: int
    """Of each cache, in bits. For a joint placement it is the largest."""
    mean_neighbours: float
    """Willing devices with a cache in range, on the infinite plane; 0 for base stations."""
    settings: Any
    """The scenario's network sections, a `Settings`."""
    random: np.random.Generator
    """For planning, such as a search. Filling a cache has its own stream."""
    network: Any = None
    """The `Deployment`, with its graph and nodes. At time zero every cache is still empty."""
    nodes: Sequence[Any] = ()
    """The devices or base stations whose caches are to be filled."""
    peers: Sequence[Any] = ()
    """Those, and the nodes of their kind that an equal placement fills at other sites."""
    planned: Mapping[Any, Sequence[Unit]] = attrs.Factory(dict)
    """For a joint placement: what other placements are about to put in their nodes."""


@attrs.frozen(eq=False)
class PlacementPlan:
    """How to fill each of those caches."""

    draw: Callable[[np.random.Generator], Iterable[Unit]] | None = None
    """Returns one cache's units: distinct, and within the capacity."""
    choices: Mapping[str, float] = attrs.Factory(dict)
    """What a search chose. A run reports these as `placement.NAME`."""
    presence: NDArray[np.float64] | None = None
    """The probability that a cache holds each content, where that is known, for theory."""
    segments: NDArray[np.int64] | None = None
    """With coded segments: how many of each content a holder has."""
    draw_for: Callable[[Any, np.random.Generator], Iterable[Unit]] | None = None
    """In place of `draw`, for a placement that depends on the node: it gets that too."""

    def __attrs_post_init__(self) -> None:
        if (self.draw is None) == (self.draw_for is None):
            raise PluginError("a PlacementPlan needs either `draw` or `draw_for`")

    def units(self, node: Any, random: np.random.Generator) -> list[Unit]:
        """Return what one node is to hold."""
        if self.draw_for:
            return list(self.draw_for(node, random))
        return list(self.draw(random)) if self.draw else []


class Placement(Plugin):
    """Fills the caches before the first request, or again when a controller asks."""

    empty: ClassVar[bool] = False
    """Whether it places nothing."""

    plans_jointly: ClassVar[bool] = False
    """Whether it goes by what other nodes hold. It then gets all its devices, or all its stations,
    as one site whatever their group, tier and capacity, after the other placements have drawn."""

    def plan(self, site: PlacementSite) -> PlacementPlan:
        """Do the work that all caches of a site share, once for each time they are filled."""
        raise NotImplementedError
