"""Building one run's D2D network from its settings."""

import itertools
import warnings
from collections.abc import Iterable, Iterator, Sequence

import attrs
import numpy as np

from d2dsim import D2DSimWarning, Scenario, Simulation
from d2dsim.modules.air.channel import Channel
from d2dsim.modules.air.control import ControlChannel
from d2dsim.modules.caching.cache import Cache, CacheSpec
from d2dsim.modules.caching.placement import PlacementPlan, PlacementSite
from d2dsim.modules.caching.signals import PolicyTimed
from d2dsim.modules.caching.view import Host
from d2dsim.modules.content.catalog import Catalog
from d2dsim.modules.content.demand import Demand
from d2dsim.modules.network.settings import CacheSettings, Settings
from d2dsim.modules.nodes.base_station import Backhaul, BaseStation
from d2dsim.modules.nodes.device import Device, DeviceCache
from d2dsim.modules.nodes.drivers import Mover, Workload
from d2dsim.modules.nodes.source import UniversalSource
from d2dsim.modules.nodes.viewer import Viewer
from d2dsim.modules.space.models import Snapshot
from d2dsim.modules.space.proximity import ProximityGraph
from d2dsim.plugin import fresh

STATIONS = "base_station"


@attrs.frozen
class Deployment:
    """A built D2D network, which a metric reads as `run.network`."""

    settings: Settings
    catalog: Catalog
    proximity: ProximityGraph
    devices: Sequence[Device]
    stations: Sequence[BaseStation]
    plans: dict[str, PlacementPlan]
    """The placement of each group of devices."""


class Assembly:
    """Adds the modules of a D2D network to a simulation, each purpose with its own stream."""

    def __init__(self, settings: Settings, simulation: Simulation, scenario: Scenario) -> None:
        self._settings = settings
        self._simulation = simulation
        self._scenario = scenario
        self._stream = simulation.stream
        self._plans: dict[str, PlacementPlan] = {}

    def build(self) -> Deployment:
        """Build and connect everything."""
        settings, simulation = self._settings, self._simulation
        self._catalog = self._make_catalog()
        self._graph, moves = self._make_graph()
        devices, stations = self._add_devices(), self._add_stations()
        channel = self._connect(devices, stations)
        if moves is not None:
            simulation.add("mobility", Mover(moves, settings.mobility)).connect("out", channel)
        self._add_workload(devices)
        # Not sooner, as modules may still subscribe while they initialize.
        simulation.set_timer(0.0, _time_policies, [*devices, *stations])
        return Deployment(settings, self._catalog, self._graph, devices, stations, self._plans)

    def _make_catalog(self) -> Catalog:
        settings = self._settings
        library = settings.requests.library(self._scenario.duration, self._stream("library"))
        self._demanded = catalog = settings.catalog.build(self._stream("catalog"), library)
        self._numbers: Sequence[int] = range(len(catalog))
        if settings.known_popularity == "past":
            # A generator numbers contents by rank or by birth, which caches are not to know.
            numbers = self._stream("numbering").permutation(len(catalog))
            catalog, self._numbers = catalog._renumbered(numbers), numbers.tolist()
            catalog._learn_from_past()
        return catalog

    def _make_graph(self) -> tuple[ProximityGraph, Iterator[Snapshot] | None]:
        settings = self._settings
        region = settings.topology.region()
        layout = settings.topology.layout(self._stream("topology"))
        start, edges, moves = Snapshot(0.0, layout.positions), layout.edges, None
        if settings.mobility:
            moves = iter(
                settings.mobility.snapshots(start.positions, region, self._stream("mobility"))
            )
            first = next(moves, None)
            if isinstance(first, Snapshot) and first.time == 0:
                start = first
            elif first is not None:
                moves = itertools.chain([first], moves)
        sites = settings.base_station.positions if settings.base_station else ()
        stations = [complex(*site) for site in sites]
        limit = self._scenario.limits.edges
        return ProximityGraph(start, region, settings.channel.range, stations, edges, limit), moves

    def _add_devices(self) -> list[Device]:
        settings, graph = self._settings.devices, self._graph
        profiles, mean_neighbours = settings.profiles(), self._settings.mean_neighbours()
        self._plans = {
            name: self._plan(profile.cache, mean_neighbours, name)
            for name, profile in profiles.items()
        }
        groups = _split({name: p.share for name, p in profiles.items()}, len(graph))
        groups = [groups[i] for i in self._stream("groups").permutation(len(graph))]
        for name in (
            name for name, p in profiles.items() if p.share and groups and name not in groups
        ):
            _warn(f"The group '{name}' has so small a share that a run has no device in it.")
        draws = self._stream("willingness").random(len(graph)).tolist()
        placing, announced = self._stream("placement"), settings.discovery == "announced"
        devices, placed = [], 0
        for number, group in enumerate(groups):
            profile, name = profiles[group], f"device[{number}]"
            spec = CacheSpec(
                profile.cache.capacity,
                fresh(profile.cache.policy),
                profile.cache.ttl,
                tuple(self._plans[group].draw(placing)),
                self._host(name, number),
                "local",
                settings.local_rate,
                settings.power.local,
            )
            signaling = None if profile.signaling.silent else fresh(profile.signaling)
            willing = draws[number] < profile.willingness
            cache = DeviceCache(spec, signaling, graph.near(number), willing, announced)
            viewer = Viewer(self._catalog, settings.on_failure == "keep_base")
            devices.append(self._simulation.add(name, Device(number, group, cache, viewer)))
            placed += len(spec.placed)
        fills = any(not profile.cache.placement.empty for profile in profiles.values())
        if devices and fills and not placed and not self._settings.base_station:
            _warn("No unit fits in any cache and there is no base station, so nothing is served.")
        return devices

    def _add_stations(self) -> list[BaseStation]:
        if not (settings := self._settings.base_station):
            return []
        plan, stations = self._plan(settings.cache, 0.0, STATIONS), []
        for number in range(len(settings.positions)):
            name, cache = f"{STATIONS}[{number}]", settings.cache
            placed = tuple(plan.draw(self._stream(f"placement.{STATIONS}")))
            spec = CacheSpec(
                cache.capacity, fresh(cache.policy), cache.ttl, placed, self._host(name)
            )
            backhaul = Backhaul(number, settings.power.receive, self._settings.source is not None)
            stations.append(self._simulation.add(name, BaseStation(Cache(spec), backhaul)))
        return stations

    def _connect(self, devices: list[Device], stations: list[BaseStation]) -> Channel:
        settings, graph, add = self._settings, self._graph, self._simulation.add
        listeners = {i: device for i, device in enumerate(devices) if device.cache.signaling}
        channel = add(
            "channel", Channel(settings, graph, self._catalog, devices, stations, listeners)
        )
        control = add("control", ControlChannel(settings.channel.control, graph, listeners))
        # The channels relay under the true sender's name, so a trace skips the hop to them.
        for device in devices:
            device.connect("miss", channel, traced=False)
            if settings.devices.discovery == "announced":
                device.connect("ask", channel)
        for device in listeners.values():
            device.connect("control", control, traced=False)
        source = settings.source and add("source", UniversalSource(settings.source, stations))
        for station in stations:
            channel.connect(station.name, station, traced=False)
            for gate in ("hit", "up", "radio"):
                station.connect(gate, channel, traced=False)
            if source:
                station.connect("source", source)
        return channel

    def _add_workload(self, devices: list[Device]) -> None:
        settings = self._settings
        draws = self._stream("real_time").random(len(devices))
        asking = np.flatnonzero(draws >= settings.devices.real_time).tolist()
        if not asking:
            _warn("A run has no device that makes requests, so it measures nothing.")
            return
        groups: dict[str, list[int]] = {name: [] for name in self._plans}
        for number in asking:
            groups[devices[number].group].append(number)
        duration, random = self._scenario.duration, self._stream("requests")
        requests = settings.requests.requests(
            Demand(asking, groups, self._demanded, duration, random)
        )
        self._simulation.add(
            "workload", Workload(requests, settings.requests, devices, self._graph, self._numbers)
        )

    def _plan(self, cache: CacheSettings, mean_neighbours: float, name: str) -> PlacementPlan:
        random = self._stream(f"planning.{name}")
        site = PlacementSite(self._catalog, cache.capacity, mean_neighbours, self._settings, random)
        return cache.placement.plan(site)

    def _host(self, name: str, device: int | None = None) -> Host:
        return Host(
            self._simulation,
            self._catalog,
            f"{name}.cache",
            device,
            self._settings,
            self._graph,
        )


def _time_policies(nodes: Iterable[Device | BaseStation]) -> None:
    for node in nodes:
        if node.wanted(PolicyTimed):
            node.cache.time_policy()


def _split(shares: dict[str, float], count: int) -> list[str]:
    """Return `count` group names in proportion to their shares, each within one of exact."""
    bounds: Iterable[int] = (
        round(total * count) for total in itertools.accumulate(shares.values())
    )
    names: list[str] = []
    for name, bound in zip(shares, bounds, strict=True):
        names += [name] * (bound - len(names))
    return names


def _warn(message: str) -> None:
    warnings.warn(message, D2DSimWarning, stacklevel=2)
