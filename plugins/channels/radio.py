import functools
import math
from typing import Literal

import attrs

from d2dsim import hookimpl, param
from d2dsim.modules import ChannelType, Medium, ProximityGraph, Settings
from d2dsim.plugins.channels.spectrum import Emitter, Spectrum, shannon_rate

_LIGHT_SPEED = 299_792_458.0


@attrs.define
class Radio(ChannelType):
    """Path loss and Shannon rates, on a few frequencies that distant links can reuse.

    A D2D link takes the first frequency on which its receiver is at least `range` from every
    transmitter, and its transmitter is more than `range` from every receiver. A base station
    takes a frequency for its whole cell. A transfer that finds none is blocked.
    """

    frequencies: int = param(4, minimum=0, maximum=100_000, help="How many there are to share.")
    bandwidth: float = param(2e6, unit="Hz", above=0, help="Of each frequency.")
    carrier: float = param(7e8, unit="Hz", minimum=1, help="Sets the loss over the first metre.")
    noise: float = param(10**-18.8, unit="W/Hz", above=0, help="The noise power density.")
    path_loss_exponent: float = param(3.0, above=0, maximum=10, help="On links between devices.")
    interference: Literal["none", "snapshot", "dynamic"] = param(
        "dynamic", help="Ignored; summed once at the start; or followed as links come and go."
    )
    interference_range: float | None = param(
        None, unit="m", above=0, help="Ignore transmitters farther away. Large networks need this."
    )

    def medium(self, graph: ProximityGraph, settings: Settings) -> Medium:
        return Spectrum(
            graph,
            self.frequencies,
            self.bandwidth,
            self.noise * self.bandwidth,
            functools.cache(functools.partial(self._emitter, settings)),
            self.interference,
            self.interference_range or math.inf,
        )

    def lone_rate(self, distance: float, settings: Settings, base_station: bool = False) -> float:
        station = settings.base_station if base_station else None
        power = station.power if station else settings.devices.power
        signal = self._emitter(settings, base_station, power.transmit).received(distance)
        return shannon_rate(self.bandwidth, signal / (self.noise * self.bandwidth))

    def _emitter(self, settings: Settings, base_station: bool, power: float) -> Emitter:
        # Free-space gain at the reference distance of 1 m: (c / (4 pi f))^2.
        gain = (_LIGHT_SPEED / (4 * math.pi * self.carrier)) ** 2
        if base_station and (station := settings.base_station):
            return Emitter(power * gain, station.path_loss_exponent)
        return Emitter(power * gain, self.path_loss_exponent)


@hookimpl
def d2dsim_channels() -> dict[str, type[ChannelType]]:
    return {"radio": Radio}
