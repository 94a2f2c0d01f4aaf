"""What a placement is: the contents of the caches at time zero."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import Plugin
from d2dsim.modules.content.catalog import Catalog
from d2dsim.modules.content.unit import Unit


@attrs.frozen
class PlacementSite:
    """The caches to fill: those of one group of devices, or of the base stations."""

    catalog: Catalog
    capacity: int
    mean_neighbours: float
    """Willing devices in range on the infinite plane; 0 for base stations."""
    settings: Any
    """The scenario's network sections, a `Settings`."""
    random: np.random.Generator
    """For planning, such as a search. Filling a cache has its own stream."""


@attrs.frozen(eq=False)
class PlacementPlan:
    """How to fill each of those caches."""

    draw: Callable[[np.random.Generator], Iterable[Unit]]
    """Returns one cache's units: distinct, and within the capacity."""
    choices: Mapping[str, float] = attrs.Factory(dict)
    """What a search chose. A run reports these as `placement.NAME`."""
    presence: NDArray[np.float64] | None = None
    """The probability that a cache holds each content, where that is known, for theory."""
    segments: NDArray[np.int64] | None = None
    """With coded segments: how many of each content a holder has."""


class Placement(Plugin):
    """Fills the caches before the first request."""

    empty: ClassVar[bool] = False
    """Whether it places nothing."""

    def plan(self, site: PlacementSite) -> PlacementPlan:
        """Do the work that all caches of a site share, once for each run."""
        raise NotImplementedError
