"""The closed forms of networks in which base stations serve every request."""

import math

import attrs
import numpy as np

from d2dsim import Metric, hookimpl
from d2dsim.modules import Block, Responder, Settings
from d2dsim.plugins.access.queue import Queue, Share
from d2dsim.plugins.generators.poisson import Poisson
from d2dsim.plugins.generators.slotted import Slotted
from d2dsim.plugins.metrics.theory import (
    NEGLIGIBLE,
    Assumptions,
    Theory,
    at_rest,
    fixed_caches,
    plain_nodes,
)
from d2dsim.plugins.placements.optimal import Optimal
from d2dsim.plugins.placements.subfiles import Subfiles
from d2dsim.plugins.policies.static import Static
from d2dsim.plugins.responders.batch import Batch
from d2dsim.plugins.responders.coded import Coded
from d2dsim.plugins.strategies.any_station import AnyStation
from d2dsim.plugins.strategies.nearest import Nearest
from d2dsim.plugins.theory.files import whole_files
from d2dsim.plugins.theory.hit_ratio import geographic_presence
from d2dsim.plugins.topologies.ppp import PoissonPointProcess


def _served_by_stations(settings: Settings, strategy: type, cached: bool = False) -> Assumptions:
    yield from fixed_caches(settings, strategy)
    station, profiles = settings.base_station, settings.devices.profiles().values()
    yield "devices that cache nothing", cached or not any(p.cache.capacity for p in profiles)
    yield "that devices stay", at_rest(settings)
    cache = station and not (station.tiers or station.modules or station.links) and station.cache
    yield (
        "base stations of one kind, with the policy static",
        bool(cache and type(cache.policy) is Static and cache.ttl is None),
    )


def _one_station(settings: Settings, access: tuple[type, ...], *responders: type) -> Assumptions:
    station = settings.base_station
    alone = station and len(station.positions) == 1 and not station.topology
    yield "one base station, which covers all", bool(station and alone and station.range is None)
    names = " or ".join("default" if r is Responder else r.__name__.lower() for r in responders)
    yield f"the station's responder {names}", type(station and station.responder) in responders
    names = " or ".join(each.__name__.lower() for each in access)
    yield f"the access {names}", type(settings.air_access) in access


@attrs.define
class GeographicTheory(Theory):
    """The hit ratio of Poisson base stations, of which a device can use any that covers it.

    It is the geographic caching of Blaszczyszyn and Giovanidis, for files of one size. For the
    placement `optimal` it is the optimum of the infinite plane.
    """

    result_names = ("theory.hit_ratio.station",)

    @classmethod
    def assumptions(cls, settings: Settings) -> Assumptions:
        yield from _served_by_stations(settings, AnyStation)
        yield "default responders and access", plain_nodes(settings)
        station, region = settings.base_station, settings.topology.region()
        yield (
            "Poisson stations on the devices' wrapped square, with a range within half its side",
            bool(
                station
                and type(station.topology) is PoissonPointProcess
                and region.wrap
                and station.topology.side == 2 * region.radius
                and (station.range or math.inf) <= region.radius
            ),
        )

    def results(self) -> dict[str, float | None]:
        from scipy.stats import poisson

        catalog, station = self.network.catalog, self.network.settings.base_station
        assert station and station.range and isinstance(station.topology, PoissonPointProcess)
        covering = station.topology.density * math.pi * station.range**2
        held = self.network.station_plans["base_station"].presence
        if held is None or not whole_files(catalog):
            return {}
        informed = self.network.settings.known_popularity == "exact"
        if type(station.cache.placement) is Optimal and covering and informed:
            shares = poisson.pmf(np.arange(poisson.isf(1e-15, covering) + 3), covering)
            held = geographic_presence(catalog.known_probabilities(), round(held.sum()), shares)
        missed = float(catalog.probabilities @ np.exp(-covering * held))
        return {"theory.hit_ratio.station": 1 - missed}


@attrs.define
class QueueTheory(Theory):
    """The mean delay of one station that holds every file, under Poisson requests.

    With `queue` it is the Pollaczek-Khinchine formula, of which M/D/1 is the case of one size.
    With `share` it is that of processor sharing.
    """

    result_names = ("theory.latency.mean",)
    units = {"theory.latency.mean": "s"}

    @classmethod
    def assumptions(cls, settings: Settings) -> Assumptions:
        yield from _served_by_stations(settings, Nearest)
        yield from _one_station(settings, (Queue, Share), Responder)
        yield "poisson requests", type(settings.requests) is Poisson

    def results(self) -> dict[str, float | None]:
        settings, catalog = self.network.settings, self.network.catalog
        assert isinstance(settings.requests, Poisson)
        rate = settings.requests.network_rate(sum(each.asks for each in self.network.devices))
        seconds = catalog.sizes[:, 0] / settings.channel.lone_rate(0, settings, base_station=True)
        mean, square = (float(catalog.probabilities @ seconds**power) for power in (1, 2))
        load, access = rate * mean, settings.air_access
        single = catalog.layers == len(catalog.reach) == 1
        holds_all = len(self.network.stations[0].units) == len(catalog)
        if not (single and holds_all) or load >= 1 or load**access.limit > NEGLIGIBLE**2:
            return {}
        waiting = load * mean if type(access) is Share else rate * square / 2
        return {"theory.latency.mean": mean + waiting / (1 - load)}


@attrs.define
class BatchTheory(Theory):
    """The transmissions of one station that batches Poisson requests for whole files."""

    result_names = ("theory.downlink.transmissions",)

    @classmethod
    def assumptions(cls, settings: Settings) -> Assumptions:
        yield from _served_by_stations(settings, Nearest)
        yield from _one_station(settings, (Block,), Batch)
        yield "poisson requests", type(settings.requests) is Poisson

    def results(self) -> dict[str, float | None]:
        settings = self.network.settings
        catalog = self.network.catalog
        (station,) = self.network.stations
        assert isinstance(settings.requests, Poisson)
        if not (catalog.layers == len(catalog.reach) == 1 and len(station.units) == len(catalog)):
            return {}
        asking = sum(device.asks for device in self.network.devices)
        rates = settings.requests.network_rate(asking) * catalog.probabilities
        each = rates / (1 + rates * station.responder.window)
        return {"theory.downlink.transmissions": float(each.sum()) * self.run.elapsed}


@attrs.define
class CodedTheory(Theory):
    """The files that a station sends in each slot after the placement `subfiles`.

    K devices that hold a share m need K (1 - m), and with the responder `coded` 1 + K m times less.
    It is left out unless the viewers ask for all the chunks of a file at once.
    """

    result_names = ("theory.slot.files",)
    any_demand = True

    @classmethod
    def assumptions(cls, settings: Settings) -> Assumptions:
        yield from _served_by_stations(settings, Nearest, cached=True)
        yield from _one_station(settings, (Block,), Responder, Coded)
        profiles, requests = settings.devices.profiles().values(), settings.requests
        yield "the placement subfiles", all(type(p.cache.placement) is Subfiles for p in profiles)
        yield "no D2D links", not settings.channel.range
        yield "that all ask in each slot", type(requests) is Slotted and requests.probability == 1

    def results(self) -> dict[str, float | None]:
        catalog = self.network.catalog
        devices = self.network.devices
        (station,) = self.network.stations
        at_once = all(
            getattr(d.plugins()["viewer"], "chunks", 1) >= len(catalog.reach) for d in devices
        )
        whole = catalog.reach.min() == 1 == catalog.layers and np.ptp(catalog.sizes) == 0
        holds_all = sum(unit.size for unit in station.units) == catalog.total_size
        settings, window = self.network.settings, getattr(station.responder, "window", 0.0)
        assert isinstance(settings.requests, Slotted)
        seconds = window + catalog.sizes.max() / settings.channel.lone_rate(0, settings, True)
        alike = devices and at_once and all(device.asks for device in devices)
        if not (alike and whole and holds_all and seconds < settings.requests.slot):
            return {}
        count, share = len(devices), min(1.0, devices[0].capacity / catalog.total_size)
        gain = 1 + count * share if station.responder else 1
        return {"theory.slot.files": count * (1 - share) / gain}


@hookimpl
def d2dsim_metrics() -> dict[str, type[Metric]]:
    return {
        "geographic_theory": GeographicTheory,
        "queue_theory": QueueTheory,
        "batch_theory": BatchTheory,
        "coded_theory": CodedTheory,
    }
