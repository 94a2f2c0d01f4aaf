from collections.abc import Callable, Iterable

import attrs

from d2dsim import hookimpl
from d2dsim.modules import CacheView, Policy, Unit
from d2dsim.plugins.policies.own_settings import device_shares, own_settings
from d2dsim.plugins.theory.timing import station_rate


class EnergyModel:
    """What the next request for a unit is expected to cost, as one cache sees the network."""

    def __init__(self, cache: CacheView) -> None:
        settings = own_settings(cache)
        total = cache.catalog.total_size
        devices, station, channel = settings.devices, settings.base_station, settings.channel

        # A device takes its neighbours to be like itself; a station goes by the mean device.
        capacity: float = cache.capacity
        if cache.device is None:
            shares, profiles = device_shares(settings), devices.profiles()
            capacity = sum(shares[name] * each.cache.capacity for name, each in profiles.items())
        self._device_share = capacity / total
        self._station_share = station.cache.capacity / total if station else 0.0

        # Joules a bit in each mode, with every link at half its greatest length.
        self._local = devices.power.local / devices.local_rate
        d2d_rate = channel.lone_rate(channel.range / 2, settings)
        self._d2d = (devices.power.transmit + devices.power.receive) / d2d_rate
        self._station = self._source = 0.0
        if station:
            self._station = station.power.transmit / station_rate(settings)
            if settings.source:
                self._source = station.power.receive / settings.source.rate + self._station
        # With no source, a unit that no cache holds fails.
        self._failure = 0.0
        if not settings.source:
            self._failure, self._source = devices.failure_energy, devices.failure_energy_per_bit

    def expectation(self, degree: float) -> Callable[[Unit], float]:
        """Return a function from a unit to joules, for a device with this many neighbours."""
        device_share, station_share = self._device_share, self._station_share
        local, d2d, station, source = self._local, self._d2d, self._station, self._source
        failure = self._failure

        def energy(unit: Unit) -> float:
            popularity, size = unit.popularity, unit.size
            in_device = min(1.0, popularity * device_share)
            in_station = min(1.0, popularity * station_share)
            in_no_neighbour: float = (1 - in_device) ** degree
            far = in_station * station * size + (1 - in_station) * (source * size + failure)
            remote = (1 - in_no_neighbour) * d2d * size + in_no_neighbour * far
            return in_device * local * size + (1 - in_device) * remote

        return energy


@attrs.define
class EPDC(Policy):
    """Evict the unit whose next request is expected to cost the least energy.

    Energy-prioritized D2D caching. With a base station and a source, small and popular units go
    first, as a neighbour is likely to have them: it gives up local hits to spare the station.

    The saving does not last, as the network runs out of popular units. In a long run of
    `paper-energy-capacity` with 200 Mbit caches, it spends about 190% more energy than LRU.

    For a unit of s bits that a viewing wants with probability p, in a catalog of S bits, at a
    device with n neighbours, the published formula is:

        l = min(1, p * device capacity / S)       it is in a given device
        d = 1 - (1 - l)^n                         it is in some neighbour
        b = min(1, p * station capacity / S)      it is at the base station
        E = l E_local + (1 - l) (d E_d2d + (1 - d) (b E_station + (1 - b) E_source))

    Each mode's energy is its power times s over its rate, and `E_source` includes `E_station`.
    These readings are ours:

    - Rates are of a link with the air to itself: D2D at half the range, as published, and the
      station at half the cell radius. D2D power is transmit plus receive.
    - A device takes its neighbours to be like itself, and a station uses the means over all
      devices. Of several tiers, a device goes by the one that it turns to at the start. p and n are
      read at each eviction.
    - With no source, `E_source` is the energy of a failure. When that is 0, unpopular units tend to
      go first. With no base station, b is 0 too.
    """

    _model: EnergyModel = attrs.field(init=False, repr=False, eq=False)

    def start(self, cache: CacheView) -> None:
        self.on_settings(cache)

    def on_settings(self, cache: CacheView) -> None:
        self._model = EnergyModel(cache)

    def eviction_order(self, cache: CacheView) -> Iterable[Unit]:
        return sorted(cache, key=self._model.expectation(cache.degree))


@hookimpl
def d2dsim_policies() -> dict[str, type[Policy]]:
    return {"epdc": EPDC}
