import math
from collections import Counter
from collections.abc import Iterable, Sequence

import attrs
import numpy as np

from d2dsim import InputError, hookimpl, param
from d2dsim.modules import CacheView, Policy, Unit
from d2dsim.plugins.policies.epdc import EPDC

_DEVICE_STEP = 10_000
_STATION_STEP = 100_000
_MOST_CELLS = 100_000_000


@attrs.define
class OPT(EPDC):
    """Evict what a 0/1 knapsack on size and EPDC's expected energy does not keep.

    The exact answer to the question that EPDC answers greedily. It is optimal for one eviction
    under that energy model, not over a run; for a bound on hits, see `belady`. In a long run of
    `paper-energy-capacity` that model leads EPDC to spend about 190% more energy than LRU.

    It keeps the set with the most energy that fits in the capacity less the new unit. What it does
    not keep goes first, cheapest first. The cache stops when the new unit really fits, so rounding
    may spare some of them. With no unit arriving, as in a broadcast, its order is EPDC's.
    """

    step: int | None = param(
        None,
        unit="bit",
        minimum=1,
        help="Sizes are rounded up to this. Null is 0.01 Mbit on a device, 0.1 Mbit at a station.",
    )

    def eviction_order(self, cache: CacheView) -> Iterable[Unit]:
        energy = self._model.expectation(cache.degree)
        order = sorted(cache, key=energy)
        if cache.incoming is None:
            return order
        # Keeping the most energy in the room that is left is giving up the least that covers
        # the excess, and the excess is about one unit however large the cache is.
        step = self.step or (_STATION_STEP if cache.device is None else _DEVICE_STEP)
        weights = [-(-unit.size // step) for unit in order]
        excess = sum(weights) - (cache.capacity - cache.incoming.size) // step
        places = _candidates(weights, excess)
        cover = _cheapest_cover(
            [weights[place] for place in places], [energy(order[place]) for place in places], excess
        )
        dropped = [order.pop(places[item]) for item in reversed(cover)]
        return dropped[::-1] + order


def _candidates(weights: Sequence[int], excess: int) -> list[int]:
    """Of items listed cheapest first, return those that a cheapest cover may need."""
    places, offered = [], Counter[int]()
    for place, weight in enumerate(weights):
        if offered[weight] < excess:  # Or cheaper items of this very weight would do alone.
            offered[weight] += weight
            places.append(place)
            if weight >= excess:  # It is a cover by itself, and every later item costs more.
                break
    return places


def _cheapest_cover(weights: Sequence[int], costs: Sequence[float], excess: int) -> list[int]:
    """Return, in order, the items of least total cost that weigh at least `excess` together."""
    if excess <= 0:
        return []
    divisor = math.gcd(*weights)
    excess = -(-excess // divisor)
    weights = [min(weight // divisor, excess) for weight in weights]
    if (len(weights) + 24) * excess > _MOST_CELLS:  # The rows of floats take 24 bytes a column.
        raise InputError(
            f"opt would need a table of {len(weights):,} units by {excess:,} steps",
            hint="Give it a coarser step, as in `policy: {type: opt, step: 10 Mbit}`.",
        )
    # least[excess + w] is the least cost of a weight of w or more, so it is 0 for w <= 0.
    least = np.zeros(2 * excess + 1)
    best = least[excess:]
    best[1:] = np.inf
    helped = []
    for weight, cost in zip(weights, costs, strict=True):
        with_item = least[excess - weight : 2 * excess + 1 - weight] + cost
        helped.append(with_item < best)
        np.minimum(best, with_item, out=best)
    cover = []
    for item in reversed(range(len(weights))):
        if excess > 0 and helped[item][excess]:
            cover.append(item)
            excess -= weights[item]
    return cover[::-1]


@hookimpl
def d2dsim_policies() -> dict[str, type[Policy]]:
    return {"opt": OPT}
