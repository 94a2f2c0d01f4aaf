from collections.abc import Iterable

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import hookimpl
from d2dsim.modules import CacheView, Policy, Unit


@attrs.define
class PDC(Policy):
    """Evict at random, with a probability in inverse proportion to the content's popularity.

    Popularity-driven caching. It leans towards popular contents as CPPC does, but chance keeps
    neighbouring caches from all becoming the same.

    Its source says only that popular contents are kept with a greater probability. Here a unit
    whose content has popularity p is the next victim with probability `(1 / p) / sum(1 / p)`,
    summed over the cached units. Further victims are drawn in the same way from those that are
    left.
    """

    _draws: NDArray[np.float64] = attrs.field(init=False, factory=lambda: np.empty(0))

    def eviction_order(self, cache: CacheView) -> Iterable[Unit]:
        # A race of exponential clocks with rates 1 / p: each wins in proportion to its rate.
        units = list(cache)
        times = self._draws * [unit.content_popularity for unit in units]
        return [units[place] for place in times.argsort(kind="stable").tolist()]

    def on_insert(self, cache: CacheView, unit: Unit) -> None:
        self._draws = cache.random.standard_exponential(len(cache))

    def on_evict(self, cache: CacheView, unit: Unit) -> None:
        if cache.incoming is None:  # Otherwise an insertion follows, and draws.
            self._draws = cache.random.standard_exponential(len(cache))


@hookimpl
def d2dsim_policies() -> dict[str, type[Policy]]:
    return {"pdc": PDC}
