import math
from collections.abc import Iterator

import attrs

from d2dsim import InputError, Scenario, hookimpl, param
from d2dsim.modules import Miss, Settings, Source, Strategy


@attrs.define
class TwoHop(Strategy):
    """As `nearest`, but before the base station, a holder that a willing neighbour can reach.

    Of all such paths it takes the one whose longer hop is shortest. The relay gets the whole unit
    and then sends it on, and spends airtime and energy on both. Under announced discovery a path
    goes by what the relay has heard, which the device learns for free.
    """

    asks_one_station = True

    keep: bool = param(False, help="Whether the relay is offered the unit for its own cache.")

    def check(self, scenario: Scenario) -> None:
        tiers = scenario.network.tiers().values() if isinstance(scenario.network, Settings) else ()
        if any(tier.strategy is self for tier in tiers):
            raise InputError("two_hop relays between devices", hint="Use nearest at a station.")

    def sources(self, miss: Miss) -> Iterator[Source]:
        miss.leave_copies = self.keep
        while source := (miss.holders or self._paths(miss))[:1]:
            yield from source
            if miss.failed not in ("stale", "refused"):
                return
        yield from miss.stations[:1]

    def _paths(self, miss: Miss) -> list[tuple[int, int]]:
        devices, proximity = miss.network.devices, miss.network.proximity
        access = miss.network.settings.air_access
        paths = [
            (holder, relay)
            for relay in proximity.near(miss.device)
            if devices[relay].willing and access.may_link(proximity, relay, miss.device)
            for holder in miss.holders_near(relay)[:1]
        ]

        def longer_hop(path: tuple[int, int]) -> tuple[float, int]:
            holder, relay = path
            near = proximity.near(relay)
            return max(near.get(holder, math.inf), near[miss.device]), relay

        return sorted(paths, key=longer_hop)


@hookimpl
def d2dsim_strategies() -> dict[str, type[Strategy]]:
    return {"two_hop": TwoHop}
