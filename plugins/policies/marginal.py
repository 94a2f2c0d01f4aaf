from collections.abc import Iterable, Mapping

import attrs
import numpy as np

from d2dsim import hookimpl, param
from d2dsim.modules import CacheView, Policy, Unit
from d2dsim.plugins.policies.marginal_worth import Valuation


@attrs.define
class Marginal(Policy):
    """Keep the copies that the neighbourhood would miss most, and refuse a unit worth less.

    A copy is worth the goodput and the energy that the devices around would lose without it,
    judged from the neighbours' broadcasts and from popularity. It needs a fair estimate of
    popularity, and knows nothing of a busy channel.

    A request costs more each time that its search has to widen: past the device's own cache, past
    half the range R, and past R. For a unit of s bits that a viewing wants with probability p:

        worth = p s (e(R/4) - e_local)            a local hit, for this device
              + p s (e(3R/4) - e(R/4)) n(R/2)     a shorter link
              + miss n(R)                         a hit at all

    e(d) is the energy of a bit on a lone link of length d, and `e_local` that of a bit from the own
    cache. n(r) counts the devices that have this copy within r, and no other.

    - n(r) is 1 if no holder is within r, plus the share of the neighbours within r that every
      holder leaves uncovered. A holder at distance d leaves a crescent, about `2 d / (pi r)` of the
      disc, and shares multiply.
    - On average 41% of a neighbour's disc is out of this device's range. So each known copy, this
      one too, multiplies the share in n(R) by exp(-0.41).
    - With a base station and a source, `miss` is p s times the station's energy for a bit at half
      the cell radius, less e(3R/4). Without, it is `goodput_weight` e(R) times the goodput at
      stake.
    - Without a base unit a viewing fails, and all its bits are at stake. Without an enhancement
      unit only that unit's are. Only viewings that find their other base units count, and that
      chance comes from the same uncovered shares.

    When a unit arrives, the cache keeps units in order of worth per bit while they fit beside it.
    The new one is admitted if it is worth more than all the rest together.
    """

    signaling = "broadcast"

    goodput_weight: float = param(
        0.6,
        minimum=0,
        help="What a bit of goodput is worth, in units of the energy that sends a bit over the "
        "whole range. Lower saves energy. Unused where a base station serves every miss.",
    )

    _valuation: Valuation = attrs.field(init=False, repr=False, eq=False)

    def start(self, cache: CacheView) -> None:
        self.on_settings(cache)

    def on_settings(self, cache: CacheView) -> None:
        self._valuation = Valuation(cache, self.goodput_weight)

    def admit(self, cache: CacheView, unit: Unit) -> bool:
        if unit.size <= cache.free:
            return True
        worths = self._valuation.worths(cache)
        victims, _ = _divide(cache, worths)
        return worths[unit] > sum(worths[victim] for victim in victims)

    def eviction_order(self, cache: CacheView) -> Iterable[Unit]:
        victims, kept = _divide(cache, self._valuation.worths(cache))
        return victims + kept


def _divide(cache: CacheView, worths: Mapping[Unit, float]) -> tuple[list[Unit], list[Unit]]:
    """Return the units that must go for the incoming one, and the rest: least worth a bit first."""
    # In single precision, so that the last bits of a logarithm cannot decide between equals.
    order = sorted(cache, key=lambda unit: float(np.float32(worths[unit] / unit.size)))
    spare = cache.capacity - (cache.incoming.size if cache.incoming else 0)
    victims, kept = [], []
    # Best first, so that a small unit stays if a larger victim makes room enough.
    for unit in reversed(order):
        if unit.size <= spare:
            spare -= unit.size
            kept.append(unit)
        else:
            victims.append(unit)
    return victims[::-1], kept[::-1]


@hookimpl
def d2dsim_policies() -> dict[str, type[Policy]]:
    return {"marginal": Marginal}
