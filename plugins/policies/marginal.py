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
    judged from the neighbours' broadcasts and from popularity. It is good where caches are small
    and no base station stands behind them, and it needs a fair estimate of popularity.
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
