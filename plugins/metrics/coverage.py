import attrs

from d2dsim import Metric, Scenario, handles, hookimpl, ratio
from d2dsim.modules import Delivery, Settings, ViewingEnded
from d2dsim.plugins.channels.radio import Radio
from d2dsim.plugins.metrics.standard import D2DMetric
from d2dsim.plugins.metrics.theory import plain_nodes
from d2dsim.plugins.path_losses.log_distance import gain_at_one_metre
from d2dsim.plugins.strategies.nearest import Nearest
from d2dsim.plugins.topologies.ppp import PoissonPointProcess

_MANY_STATIONS = 100


@attrs.define
class Coverage(D2DMetric):
    """The share of the viewings' tries, of those that stayed on the air, that met `min_sinr`.

    It is standard where that is set. `theory.coverage` is the closed form for the nearest of
    Poisson stations that are all busy, with Rayleigh fading, a power law and no noise. It needs 100
    stations or more on the devices' wrapped square, and no D2D.
    """

    result_names = ("coverage", "theory.coverage")

    @classmethod
    def is_standard(cls, scenario: Scenario) -> bool:
        network = scenario.network
        return (
            isinstance(network, Settings) and getattr(network.channel, "min_sinr", None) is not None
        )

    def start(self) -> None:
        self._met = self._missed = 0

    @handles(ViewingEnded)
    def on_viewing(self, viewing: ViewingEnded) -> None:
        for outcome in viewing.outcomes:
            for each in (*outcome.earlier, outcome):
                if isinstance(each, Delivery):
                    self._met += each.mode != "local" and not each.shared
                else:
                    self._missed += each.reason == "outage"

    def results(self) -> dict[str, float | None]:
        results = {"coverage": ratio(self._met, self._met + self._missed)}
        theory = None if self.run.scenario.events else _theory(self.network.settings)
        return results if theory is None else results | {"theory.coverage": theory}


def _theory(settings: Settings) -> float | None:
    radio, stations, region = settings.channel, settings.base_station, settings.topology.region()
    if not (type(radio) is Radio and stations and type(stations.topology) is PoissonPointProcess):
        return None
    exponent, density = stations.path_loss_exponent, stations.topology.density
    at_a_cells_width = (
        stations.power.transmit * gain_at_one_metre(radio.carrier) * density ** (exponent / 2)
    )
    holds = (
        radio.busy_stations and radio.fading == "rayleigh" and radio.interference_range is None,
        not (radio.shadowing or radio.range or stations.path_loss or stations.tiers),
        stations.range is None and stations.topology.expected_devices() >= _MANY_STATIONS,
        region.wrap and stations.topology.side == 2 * region.radius,
        # With less, the stations beyond the square would add much to the interference.
        exponent >= 4 and radio.noise * radio.bandwidth < 1e-3 * at_a_cells_width,
        all(type(profile.strategy) is Nearest for profile in settings.devices.profiles().values()),
        settings.mobility is None and plain_nodes(settings),
    )
    if not all(holds) or radio.min_sinr is None:
        return None
    from scipy.special import hyp2f1

    return 1 / float(hyp2f1(1, -2 / exponent, 1 - 2 / exponent, -(10 ** (radio.min_sinr / 10))))


@hookimpl
def d2dsim_metrics() -> dict[str, type[Metric]]:
    return {"coverage": Coverage}
