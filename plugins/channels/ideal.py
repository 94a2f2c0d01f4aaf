from collections import Counter
from collections.abc import Hashable

import attrs

from d2dsim import InputError, Scenario, hookimpl, param
from d2dsim.modules import ChannelType, Medium, ProximityGraph, Settings, Transfer


@attrs.define
class Ideal(ChannelType):
    """Every transfer in range succeeds at a fixed rate, with no interference.

    Nothing is blocked, except that a contact of a mobility without positions carries one transfer
    at a time. With `access` a sender's transfers queue, or share its rate.
    """

    rate: float = param(1e8, unit="bit/s", above=0, live=True, help="Of each link between devices.")
    base_station_rate: float = param(
        1e8, unit="bit/s", above=0, live=True, help="Of each link from a station."
    )

    def check(self, scenario: Scenario) -> None:
        tiers = scenario.network.tiers() if isinstance(scenario.network, Settings) else {}
        for key in (key for key, tier in tiers.items() if tier.frequencies is not None):
            raise InputError("has no effect on the ideal channel", key=f"/{key}.frequencies")

    def medium(self, graph: ProximityGraph, settings: Settings) -> Medium:
        contacts = settings.mobility and settings.mobility.sets_edges
        return _Contacts(self) if contacts else _FixedRates(self)

    def lone_rate(self, distance: float, settings: Settings, base_station: bool = False) -> float:
        return self.base_station_rate if base_station else self.rate


@attrs.frozen
class _FixedRates(Medium):
    channel: Ideal

    def open(self, transfer: Transfer) -> bool:
        channel = self.channel
        transfer.set_rate(channel.base_station_rate if transfer.sender is None else channel.rate)
        return True


@attrs.frozen
class _Contacts(_FixedRates):
    """The rate is that of a pair of devices, both ways together."""

    _busy: Counter[Hashable] = attrs.Factory(Counter)
    _held: dict[Transfer, list[Hashable]] = attrs.Factory(dict)

    def link_of(self, transfer: Transfer) -> Hashable:
        if transfer.sender is None:
            return super().link_of(transfer)
        return frozenset([transfer.sender, *transfer.receivers])

    def open(self, transfer: Transfer) -> bool:
        if (sender := transfer.sender) is None:
            return super().open(transfer)
        free = [n for n in transfer.receivers if not self._busy[frozenset([sender, n])]]
        if free:
            transfer.receivers = free
        return bool(free) and self._take(transfer)

    def join(self, transfer: Transfer, other: Transfer) -> bool:
        if transfer.sender is None:
            return super().open(transfer)
        alike = len(transfer.receivers) == 1 and self.link_of(transfer) in self._held[other]
        return alike and self._take(transfer)

    def close(self, transfer: Transfer) -> None:
        self._busy.subtract(self._held.pop(transfer, ()))

    def _take(self, transfer: Transfer) -> bool:
        self._held[transfer] = [frozenset([transfer.sender, n]) for n in transfer.receivers]
        self._busy.update(self._held[transfer])
        return super().open(transfer)


@hookimpl
def d2dsim_channels() -> dict[str, type[ChannelType]]:
    return {"ideal": Ideal}
