import attrs

from d2dsim import hookimpl, param
from d2dsim.modules import ChannelType, Medium, ProximityGraph, Settings, Transfer


@attrs.define
class Ideal(ChannelType):
    """Every transfer in range succeeds at a fixed rate, with no blocking and no interference."""

    rate: float = param(1e8, unit="bit/s", above=0, live=True, help="Of each link between devices.")
    base_station_rate: float = param(
        1e8, unit="bit/s", above=0, live=True, help="Of each link from a station."
    )

    def medium(self, graph: ProximityGraph, settings: Settings) -> Medium:
        return _FixedRates(self)

    def lone_rate(self, distance: float, settings: Settings, base_station: bool = False) -> float:
        return self.base_station_rate if base_station else self.rate


@attrs.frozen
class _FixedRates(Medium):
    channel: Ideal

    def open(self, transfer: Transfer) -> bool:
        channel = self.channel
        transfer.set_rate(channel.base_station_rate if transfer.sender is None else channel.rate)
        return True


@hookimpl
def d2dsim_channels() -> dict[str, type[ChannelType]]:
    return {"ideal": Ideal}
