"""Building one run's D2D network from its settings."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

from d2dsim import D2DSimWarning, Module, Plugin, Scenario, Simulation
from d2dsim.kernel.streams import uniforms
from d2dsim.modules.air.channel import Channel
from d2dsim.modules.air.control import ControlChannel
from d2dsim.modules.air.meter import Meter
from d2dsim.modules.caching.cache import Cache, CacheSpec
from d2dsim.modules.caching.policy import Policy
from d2dsim.modules.caching.signals import PolicyTimed
from d2dsim.modules.caching.view import Host
from d2dsim.modules.content.catalog import Catalog
from d2dsim.modules.content.demand import Demand
from d2dsim.modules.network.deployment import Deployment
from d2dsim.modules.network.planning import first_contents
from d2dsim.modules.network.population import Population
from d2dsim.modules.network.settings import FADING_STEPS, CacheSettings, Settings, Tier
from d2dsim.modules.nodes.base_station import BaseStation
from d2dsim.modules.nodes.device import Device, Parts
from d2dsim.modules.nodes.device_cache import DeviceCache, Reading
from d2dsim.modules.nodes.dispatcher import Dispatcher
from d2dsim.modules.nodes.drivers import Mover, Workload
from d2dsim.modules.nodes.node import Node, Surroundings
from d2dsim.modules.nodes.source import UniversalSource
from d2dsim.modules.nodes.strategy import Strategy
from d2dsim.modules.space.proximity import ProximityGraph
from d2dsim.plugin import fresh, seal, walk

STATIONS = "base_station"


class Assembly:
    """Adds the modules of a D2D network to a simulation, each purpose with its own stream."""

    def __init__(self, settings: Settings, simulation: Simulation, scenario: Scenario) -> None:
        self._settings = settings
        self._simulation = simulation
        self._scenario = scenario
        self._stream = simulation.stream
        self._profiles = settings.devices.profiles()
        self._tiers = settings.tiers()
        self._shared: dict[str, Any] = {}

    def build(self) -> Deployment:
        """Build and connect everything."""
        settings, simulation = self._settings, self._simulation
        catalog = self._make_catalog()
        population = Population.draw(settings, self._stream)
        draws = uniforms(self._stream("viewings"))
        self._around = around = Surroundings(catalog, self._make_graph(population), draws)
        dispatcher = Dispatcher(around, settings.devices.discovery == "announced")
        self._add_devices(population.groups, dispatcher)
        self._add_stations()
        devices, stations = around.devices, around.stations
        network = Deployment(settings, catalog, around.graph, devices, stations, {}, self._shared)
        self._connect(dispatcher)
        simulation.add("mobility", Mover(population.movement)).connect("out", dispatcher.channel)
        self._add_workload(population.names)
        for node, units in first_contents(network, self._stream).items():
            node.cache._placed = units
        _seal(settings)
        # Not sooner, as modules may still subscribe while they initialize.
        simulation.set_timer(0.0, _time_policies, [*devices, *stations])
        return network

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
            if settings.popularity_half_life:
                self._keep_fading(catalog, settings.popularity_half_life / FADING_STEPS)
        return catalog

    def _keep_fading(self, catalog: Catalog, interval: float) -> None:
        def fade() -> None:
            catalog._fade(0.5 ** (1 / FADING_STEPS))
            timer.restart(interval)

        timer = self._simulation.set_timer(interval, fade)

    def _make_graph(self, population: Population) -> ProximityGraph:
        settings = self._settings
        self._sites = [
            (key, rank, complex(x, y))
            for rank, (key, tier) in enumerate(self._tiers.items())
            for x, y in self._positions(key, tier)
        ]
        ranges = {key: math.inf if t.range is None else t.range for key, t in self._tiers.items()}
        return ProximityGraph(
            population.movement.start,
            settings.topology.region(),
            settings.channel.range,
            [point for _, _, point in self._sites],
            population.edges,
            self._scenario.limits.edges,
            [ranges[key] for key, _, _ in self._sites],
            [rank for _, rank, _ in self._sites],
        )

    def _positions(self, key: str, tier: Tier) -> Sequence[Sequence[float]]:
        if tier.topology is None:
            return tier.positions
        positions = tier.topology.layout(self._stream(f"topology.{key}")).positions
        if not self._settings.topology.region().contains(positions).any():
            _warn(f"{key}.topology puts no station among the devices. Check its area or `origin`.")
        return list(positions.tolist())

    def _add_devices(self, groups: list[str], dispatcher: Dispatcher) -> None:
        settings, around = self._settings.devices, self._around
        willingness = self._stream("willingness").random(len(groups)).tolist()
        real_time = self._stream("real_time").random(len(groups)).tolist()
        failure_cost = settings.failure_cost
        for number, group in enumerate(groups):
            profile, name = self._profiles[group], f"device[{number}]"
            cache = DeviceCache(
                self._spec(profile.cache, name, number),
                None if profile.signaling.silent else fresh(profile.signaling),
                willingness[number] < profile.willingness,
                Reading(settings.local_rate, profile.power.local),
                Meter(profile.power.transmit, profile.power.receive),
                dispatcher,
            )
            parts = Parts(fresh(profile.viewer), fresh(profile.strategy), fresh(profile.modules))
            device = Device(number, group, cache, parts, around)
            device.asks = profile.asks and real_time[number] >= settings.real_time
            parts.viewer._serve(device, settings.on_failure == "keep_base", failure_cost)
            around.devices.append(self._simulation.add(name, device))

    def _add_stations(self) -> None:
        around, has_source = self._around, self._settings.source is not None
        for number, (key, _, _) in enumerate(self._sites):
            name, tier = f"{STATIONS}[{number}]", self._tiers[key]
            cache = Cache(self._spec(tier.cache, name))
            meter = Meter(tier.power.transmit, tier.power.receive)
            station = BaseStation(number, key, cache, meter, has_source, around)
            around.stations.append(self._simulation.add(name, station))

    def _connect(self, dispatcher: Dispatcher) -> None:
        settings, add = self._settings, self._simulation.add
        graph, devices, stations = self._around.graph, self._around.devices, self._around.stations
        listeners = {i: device for i, device in enumerate(devices) if device.cache.signaling}
        meters, masts = ([node._meter for node in nodes] for nodes in (devices, stations))
        medium = settings.channel.medium(graph, settings)
        channel = Channel(medium, graph, meters, masts, listeners, dispatcher.on_hop)
        dispatcher.channel = add("channel", channel)
        add("channel.dispatcher", dispatcher)
        control = add("control", ControlChannel(settings.channel.control, graph, listeners, meters))
        dispatcher.control = control
        channel.connect("control", control, traced=False)
        # The channels relay under the true sender's name, so a trace skips the hop to them.
        for device in devices:
            device.connect("miss", dispatcher, traced=False)
        for device in listeners.values():
            device.connect("control", control, traced=False)
        source = None
        if settings.source:
            links = [self._tiers[station.tier].source or settings.source for station in stations]
            source = add("source", UniversalSource(links, stations))
        for station in stations:
            dispatcher.connect(station.name, station, traced=False)
            for gate in ("hit", "up", "radio"):
                station.connect(gate, dispatcher, traced=False)
            if source:
                station.connect("source", source)

    def _add_workload(self, names: Sequence[str]) -> None:
        generator, devices = self._settings.requests, self._around.devices
        if not (asking := [device.number for device in devices if device.asks]):
            _warn("A run has no device that makes requests, so it measures nothing.")
            return
        groups: dict[str, list[int]] = {name: [] for name in self._profiles}
        for number in asking:
            groups[devices[number].group].append(number)
        duration, random = self._scenario.duration, self._stream("requests")
        named = {names[number]: number for number in asking if number < len(names)}
        requests = generator.requests(
            Demand(asking, groups, self._demanded, duration, random, named)
        )
        workload = Workload(requests, generator, devices, self._around.graph, self._numbers)
        self._simulation.add("workload", workload)

    def _spec(self, cache: CacheSettings, name: str, device: int | None = None) -> CacheSpec:
        clock, around = self._simulation, self._around
        host = Host(
            clock,
            around.catalog,
            f"{name}.cache",
            device,
            self._settings,
            around.graph,
            None,
            self._shared,
        )
        return CacheSpec(cache.capacity, fresh(cache.policy), cache.ttl, host)


def _seal(settings: Settings) -> None:
    """Have an assignment to the settings raise, where it would otherwise be ignored.

    A user's plugin that the run uses as it is, such as a generator, may well heed one.
    """
    for _, part in walk(settings):
        copied = isinstance(part, Policy | Strategy | Module)
        if isinstance(part, Plugin) and (copied or type(part).__module__.startswith("d2dsim.")):
            seal(part)


def _time_policies(nodes: Sequence[Node]) -> None:
    for node in nodes if nodes and nodes[0].wanted(PolicyTimed) else ():
        node.cache._time_policy()


def _warn(message: str) -> None:
    warnings.warn(message, D2DSimWarning, stacklevel=2)
