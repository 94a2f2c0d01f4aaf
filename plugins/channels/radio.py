import functools
import math
from typing import Any, Literal

import attrs

from d2dsim import InputError, Scenario, hookimpl, param
from d2dsim.modules import ChannelType, Link, Medium, PathLoss, ProximityGraph, Settings
from d2dsim.plugins.channels.propagation import Emitter, model_gain
from d2dsim.plugins.channels.spectrum import Spectrum, shannon_rate
from d2dsim.plugins.notices import warn
from d2dsim.plugins.path_losses.log_distance import LogDistance, gain_at_one_metre
from d2dsim.plugins.path_losses.power_law import PowerLaw

_DECIBELS: dict[str, Any] = {"unit": "dB", "minimum": -100, "maximum": 100}
_NO_FLOOR = 1e-15
"""In metres. It only keeps two nodes in one place from dividing by zero."""
_SAMPLE = 500
"""About how many devices are looked at, to tell whether links are under a metre."""


@attrs.define
class Radio(ChannelType):
    """Path loss and Shannon rates, on a few frequencies that distant links can reuse.

    A D2D link takes the first frequency on which its receiver is at least `range` from every
    transmitter, and its transmitter is more than `range` from every receiver. A base station
    takes a frequency for its whole cell. A transfer that finds none is blocked, unless `access`
    lets it wait.

    Shadowing is log-normal, the same in both directions and under every policy, and independent
    between links. It is drawn anew when either end enters another square of side `decorrelation`.
    `busy_stations` costs no energy. With `simultaneous`, the links of one sender interfere once,
    though each transfer is paid for. `epdc`, `opt` and `marginal` estimate energy from a link with
    no shadowing or fading.
    """

    frequencies: int = param(4, minimum=0, maximum=100_000, help="How many there are to share.")
    bandwidth: float = param(2e6, unit="Hz", above=0, help="Of each frequency.")
    carrier: float = param(7e8, unit="Hz", minimum=1, help="The frequency that path loss is for.")
    noise: float = param(
        10**-18.8,
        unit="W/Hz",
        above=0,
        over="bandwidth",
        help="The noise density, or its power on a frequency.",
    )
    path_loss: PathLoss | None = param(
        None, help="On links between devices; by default log-distance, with the exponent below."
    )
    path_loss_exponent: float = param(3.0, above=0, maximum=10, help="On links between devices.")
    shadowing: float = param(
        0.0, unit="dB", minimum=0, maximum=30, help="The deviation of log-normal shadowing."
    )
    decorrelation: float = param(
        10.0, unit="m", minimum=1e-3, help="Shadowing is drawn anew in each square of this side."
    )
    fading: Literal["none", "rayleigh", "rician"] = param(
        "none", help="Drawn for each transfer, on its own path and on each that interferes."
    )
    rician_k: float = param(6.0, **_DECIBELS, help="The direct power over the scattered power.")
    min_sinr: float | None = param(
        None,
        **_DECIBELS,
        help="A transfer that is ever below this fails, when its airtime is over.",
    )
    max_sinr: float | None = param(
        None, **_DECIBELS, help="Above this a link gets no faster. At `min_sinr` the rate is fixed."
    )
    interference: Literal["none", "snapshot", "dynamic"] = param(
        "dynamic", help="Ignored; summed once at the start; or followed as links come and go."
    )
    interference_range: float | None = param(
        None, unit="m", above=0, help="Ignore transmitters farther away. Large networks need this."
    )
    busy_stations: bool = param(
        False, help="Whether every base station interferes on every frequency, even when idle."
    )
    exclusion: bool = param(
        True, help="Whether the reuse rule holds. If not, only a link's own ends must be free."
    )
    simultaneous: bool = param(
        False,
        help="Whether every link starts, whoever else is on the air. A sender's are one signal.",
    )
    frequency_choice: Literal["first", "random"] = param(
        "first", help="Which of the frequencies that it may use a link takes."
    )
    half_duplex: bool = param(
        False, help="Whether a device cannot send and receive at once, even on two frequencies."
    )

    def __attrs_post_init__(self) -> None:
        if (
            self.min_sinr is not None
            and self.max_sinr is not None
            and self.max_sinr < self.min_sinr
        ):
            raise InputError("is below `min_sinr`", key="max_sinr", hint="Raise it.")
        if self.simultaneous and self.half_duplex:
            raise InputError("contradicts `simultaneous`", key="half_duplex", hint="Keep one.")
        if self.busy_stations and self.interference == "none":
            hint = "Set `interference` to snapshot or dynamic."
            raise InputError("has no effect without interference", key="busy_stations", hint=hint)

    def check(self, scenario: Scenario) -> None:
        tiers = scenario.network.tiers().values() if isinstance(scenario.network, Settings) else ()
        for model in filter(None, [self.path_loss, *(tier.path_loss for tier in tiers)]):
            model_gain(model, Link(100.0, self.carrier))  # So that it objects before any run.
            if self.shadowing and getattr(model, "shadowing", False):
                warn("Both channel.shadowing and a path loss add shadowing. Keep one.")

    def medium(self, graph: ProximityGraph, settings: Settings) -> Medium:
        if not isinstance(self.path_loss, PowerLaw) and _is_cramped(graph):
            warn(
                "Many devices are under 1 m from their nearest neighbour or base station, and the "
                "radio takes such a link as 1 m long, which weakens it. If your lengths have no "
                "unit, use `path_loss: power_law`, which has no such floor."
            )
        bands = {key: tier.frequencies for key, tier in settings.tiers().items()}
        return Spectrum(self, graph, functools.partial(self._emitter, settings), bands)

    def lone_rate(self, distance: float, settings: Settings, base_station: bool = False) -> float:
        tier = "base_station" if base_station and settings.base_station else None
        power = settings.tiers()[tier].power.transmit if tier else settings.devices.power.transmit
        emitter = self._emitter(settings, tier, power)
        signal = emitter.received(distance)
        if emitter.model:  # The median link, with no shadowing or fading.
            signal *= model_gain(emitter.model, Link(max(distance, 1.0), self.carrier))
        best = math.inf if self.max_sinr is None else 10 ** (self.max_sinr / 10)
        return shannon_rate(self.bandwidth, min(signal / (self.noise * self.bandwidth), best))

    def _emitter(self, settings: Settings, tier: str | None, power: float) -> Emitter:
        section: Any = settings.tiers()[tier] if tier else self
        model = section.path_loss or LogDistance()
        if type(model) is PowerLaw:
            return Emitter(power, model.exponent, nearest=_NO_FLOOR)
        if type(model) is not LogDistance:
            return Emitter(power, 0.0, model)
        exponent = model.exponent or section.path_loss_exponent
        return Emitter(power * gain_at_one_metre(self.carrier), exponent)


def _is_cramped(graph: ProximityGraph) -> bool:
    """Return whether over a tenth of the devices start with a link of under a metre."""
    sample = range(0, len(graph), max(1, len(graph) // _SAMPLE))
    devices = [device for device in sample if graph.present[device]]
    short = sum(_shortest_link(graph, device) < 1 - 1e-9 for device in devices)
    # Among a few devices, a close pair or two come about by chance at any density.
    return short > min(len(devices) / 2, 4 + len(devices) / 10)


def _shortest_link(graph: ProximityGraph, device: int) -> float:
    shortest = next(iter(graph.near(device).values()), math.inf)
    if graph.stations:
        station = graph.cells[device]
        distance = graph.length(graph.stations[station] - graph.points[device])
        if distance <= graph.coverage[station]:
            return min(shortest, distance)
    return shortest


@hookimpl
def d2dsim_channels() -> dict[str, type[ChannelType]]:
    return {"radio": Radio}
