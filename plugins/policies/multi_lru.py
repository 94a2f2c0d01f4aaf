from typing import Literal

import attrs

from d2dsim import InputError, Scenario, hookimpl, param
from d2dsim.modules import BaseStation, CacheView, Miss, Policy, Settings, Unit
from d2dsim.plugins.notices import warn
from d2dsim.plugins.policies.lru import LRU
from d2dsim.plugins.strategies.nearest import asks_one_station


@attrs.define
class MultiLRU(LRU):
    """Spatial multi-LRU, for base stations whose cells overlap, with the strategy `any_station`.

    With `one`, a hit refreshes the nearest holder, and a miss inserts at the nearest station. With
    `all`, a hit refreshes every covering holder, and a miss inserts at every covering station,
    each of which fetches the unit as a prefetch. Only the stations of one tier cooperate so.

    It is after Giovanidis and Avranas (arXiv 1602.07623), and was not checked against that paper's
    full text.
    """

    update: Literal["one", "all"] = param("one", help="Which covering stations a request updates.")

    def check(self, scenario: Scenario) -> None:
        check_stations(self, scenario)

    def on_serve(self, cache: CacheView, unit: Unit, miss: Miss) -> None:
        for station in others_covering(cache, miss) if self.update == "all" else ():
            if miss.mode == "source":
                station.prefetch(unit)
            else:
                station.refresh(unit)


def others_covering(cache: CacheView, miss: Miss) -> list[BaseStation]:
    """Return the other stations of this one's tier that cover the device of a miss."""
    if cache.device is not None:
        return []
    here = cache.node
    return [other for other in miss.stations if other is not here and other.tier == here.tier]


def check_stations(policy: Policy, scenario: Scenario) -> None:
    """Refuse units that stations cannot copy, and point out a strategy that asks only one."""
    if isinstance(network := scenario.network, Settings):
        tiers = [tier for tier in network.tiers().values() if tier.cache.policy is policy]
        several = any(tier.topology or len(tier.positions) > 1 for tier in tiers)
        if several and network.catalog.coded:
            raise InputError("stations cannot share out coded segments", hint="Use static.")
        if several and asks_one_station(network.devices.strategy):
            warn(
                f"{type(policy).__name__} counts on hits at any covering station, and the devices' "
                "strategy asks only one. Set devices.strategy to any_station."
            )


@hookimpl
def d2dsim_policies() -> dict[str, type[Policy]]:
    return {"multi_lru": MultiLRU}
