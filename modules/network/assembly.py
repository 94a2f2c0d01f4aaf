"""Building one run's D2D network from its settings."""

import functools
import math
from collections.abc import Sequence
from typing import Any

from d2dsim import Module, Plugin, Scenario, Simulation
from d2dsim.config import Draws, settle
from d2dsim.errors import warn
from d2dsim.kernel import uniforms
from d2dsim.modules.air.access import restricted
from d2dsim.modules.air.channel import Channel
from d2dsim.modules.air.control import ControlChannel
from d2dsim.modules.air.idling import Idling
from d2dsim.modules.air.meter import Meter
from d2dsim.modules.air.port import Port, Ports
from d2dsim.modules.air.wires import Wires
from d2dsim.modules.caching.cache import Cache, CacheSpec
from d2dsim.modules.caching.directory import Directory
from d2dsim.modules.caching.policy import Policy
from d2dsim.modules.caching.signals import PolicyTimed
from d2dsim.modules.caching.view import Host
from d2dsim.modules.content.catalog import Catalog
from d2dsim.modules.content.demand import Demand
from d2dsim.modules.network.cache_settings import CacheSettings
from d2dsim.modules.network.catalogs import Catalogs
from d2dsim.modules.network.deployment import Deployment
from d2dsim.modules.network.device_settings import Profile
from d2dsim.modules.network.following import Follower
from d2dsim.modules.network.individuals import Individuals
from d2dsim.modules.network.planning import first_contents
from d2dsim.modules.network.population import Population
from d2dsim.modules.network.settings import Settings
from d2dsim.modules.network.station_settings import Tier
from d2dsim.modules.nodes.audience import Audience
from d2dsim.modules.nodes.base_station import BaseStation
from d2dsim.modules.nodes.device import Device
from d2dsim.modules.nodes.device_cache import DeviceCache
from d2dsim.modules.nodes.device_forwarder import DeviceForwarder, Reading
from d2dsim.modules.nodes.forwarder import Forwarder
from d2dsim.modules.nodes.mesh import Mesh
from d2dsim.modules.nodes.mover import Mover
from d2dsim.modules.nodes.node import Node, Parts, Surroundings
from d2dsim.modules.nodes.prefetcher import Prefetchers
from d2dsim.modules.nodes.responder import Responder
from d2dsim.modules.nodes.source import UniversalSource
from d2dsim.modules.nodes.station_forwarder import StationForwarder
from d2dsim.modules.nodes.strategy import Strategy
from d2dsim.modules.nodes.viewer import Stage
from d2dsim.modules.nodes.workload import Workload
from d2dsim.modules.space.proximity import MovingGraph
from d2dsim.plugin import fresh, seal, walk

STATIONS = "base_station"


class Assembly:
    """Adds the modules of a D2D network to a simulation, each purpose with its own stream."""

    def __init__(self, settings: Settings, simulation: Simulation, scenario: Scenario) -> None:
        self._settings = settings
        self._simulation = simulation
        self._scenario = scenario
        self._stream = simulation.stream
        self._tiers = settings.tiers()
        self._shared: dict[str, Any] = {}
        self._devices: list[Device] = []
        self._listeners: dict[int, Module] = {}
        self._idle: dict[Port, float] = {}
        self._at_devices: list[Forwarder] = []
        self._at_stations: list[Forwarder] = []
        self._forwarders = Ports(self._at_devices, self._at_stations)

    def build(self) -> Deployment:
        """Build and connect everything."""
        settings, simulation, end = self._settings, self._simulation, self._scenario.duration
        catalogs = Catalogs(settings, simulation, end)
        catalog = catalogs.known
        settle(self._scenario, catalog.total_size, len(catalog))
        population = Population.draw(settings, self._stream)
        individuals = Individuals(settings.devices, population.groups, self._stream)
        graph, audience = self._make_graph(population), Audience(self._forwarders)
        self._mesh = mesh = self._make_mesh(graph, catalog)
        mover = Mover(population.movement)
        prefetchers = Prefetchers(self._forwarders, audience, mover)
        self._around = Surroundings(
            catalog, graph, self._forwarders, mesh.control, mover, prefetchers
        )
        source = UniversalSource(mesh.wires, graph) if settings.source else None
        self._add_devices(individuals, audience)
        self._add_stations(source)
        devices, stations = self._devices, self._around.stations
        self._add_links(source)
        simulation.add("mobility", mover).connect("out", mesh.channel)
        workload = self._add_workload(population.names, catalogs, individuals.draws)
        follower = Follower(
            simulation, settings, catalogs, individuals, devices, stations, workload
        )
        network = Deployment(
            settings, catalog, graph, devices, stations, {}, self._shared, follower, duration=end
        )
        for node, units in first_contents(network, self._stream).items():
            node.cache.placed = units
        audience.watch_backlog(simulation, self._scenario.warmup, end)
        _seal(settings)
        # Not sooner, as modules may still subscribe while they initialize.
        simulation.set_timer(0.0, _time_policies, [*devices, *stations])
        return network

    def _make_graph(self, population: Population) -> MovingGraph:
        settings = self._settings
        self._sites = [
            (key, rank, complex(x, y))
            for rank, (key, tier) in enumerate(self._tiers.items())
            for x, y in self._positions(key, tier)
        ]
        ranges = {key: math.inf if t.range is None else t.range for key, t in self._tiers.items()}
        graph = MovingGraph(
            population.movement.start,
            settings.topology.region(),
            settings.channel.range,
            [point for _, _, point in self._sites],
            population.edges,
            self._scenario.limits.edges,
            [ranges[key] for key, _, _ in self._sites],
            [rank for _, rank, _ in self._sites],
        )
        settings.check_links(len(self._sites))
        if links := settings.base_station and settings.base_station.links:
            if links.edges is None:
                graph.sites.link_within(math.inf if links.range is None else links.range)
            else:
                graph.sites.link(links.edges)
        return graph

    def _positions(self, key: str, tier: Tier) -> Sequence[Sequence[float]]:
        if tier.topology is None:
            return tier.positions
        positions = tier.topology.layout(self._stream(f"topology.{key}")).positions
        if not self._settings.topology.region().contains(positions).any():
            warn(f"{key}.topology puts no station among the devices. Check its area or `origin`.")
        return list(positions.tolist())

    def _make_mesh(self, graph: MovingGraph, catalog: Catalog) -> Mesh:
        settings, ports, air = self._settings, self._forwarders, self._settings.channel
        backhauls = [self._tiers[key].source or settings.source for key, _, _ in self._sites]
        links = settings.base_station.links if settings.base_station else None
        control, directory = ControlChannel(air.control, graph, ports), Directory(graph, catalog)
        announced = settings.devices.discovery == "announced"
        access = settings.air_access
        return Mesh(
            ports,
            Channel(graph, ports, self._listeners, settings.overhearing, access),
            control,
            Wires(list(filter(None, backhauls)), links),
            directory,
            restricted(control.board.believed if announced else directory.holders, access, graph),
            announced,
            catalog.coded,
        )

    def _add_devices(self, individuals: Individuals, audience: Audience) -> None:
        settings, around, mesh = self._settings.devices, self._around, self._mesh
        draws, keep_base = uniforms(self._stream("viewings")), settings.on_failure == "keep_base"
        patience = math.inf if settings.deadline is None else settings.deadline
        stage = Stage(around.catalog, draws, keep_base, settings.failure_cost, audience, patience)
        readings = functools.cache(Reading)
        for number, group in enumerate(individuals.groups):
            profile, name = individuals.profile(number), f"device[{number}]"
            cache = DeviceCache(
                self._spec(profile.cache, name, number),
                None if profile.signaling.silent else fresh(profile.signaling),
                individuals.is_willing(number, profile),
                mesh.directory,
                mesh.control.board,
            )
            meter = Meter(profile.power.transmit, profile.power.receive, profile.power.cellular)
            viewer = fresh(profile.viewer)
            stage.seat(viewer, meter)
            reading = readings(profile.local_rate, profile.power.local)
            forwarder = DeviceForwarder(number, cache, meter, mesh, viewer, reading)
            parts = Parts(
                forwarder, *_own_parts(profile), viewer, individuals.asks(number, profile)
            )
            device = self._simulation.add(name, Device(number, group, cache, parts, around))
            self._devices.append(device)
            self._at_devices.append(forwarder)
            if cache.signaling:
                self._listeners[number] = device
            if profile.power.idle:
                self._idle[forwarder] = profile.power.idle

    def _add_stations(self, source: UniversalSource | None) -> None:
        around = self._around
        for number, (key, _, _) in enumerate(self._sites):
            name, tier = f"{STATIONS}[{number}]", self._tiers[key]
            cache = Cache(self._spec(tier.cache, name))
            meter = Meter(tier.power.transmit, tier.power.receive)
            forwarder = StationForwarder(number, cache, meter, self._mesh, source)
            parts = Parts(forwarder, *_own_parts(tier))
            station = BaseStation(number, key, cache, meter, bool(source), around, parts)
            around.stations.append(self._simulation.add(name, station))
            self._at_stations.append(forwarder)

    def _add_links(self, source: UniversalSource | None) -> None:
        add, channel, control = self._simulation.add, self._mesh.channel, self._mesh.control
        channel.medium = self._settings.channel.medium(self._around.graph, self._settings)
        add("channel", channel).connect("control", add("control", control), traced=False)
        # The control channel relays under the true sender's name, so a trace skips the hop to it.
        for device in self._listeners.values():
            device.connect("control", control, traced=False)
        if source:
            add("source", source)
        if self._idle:
            idling = Idling(self._idle, self._scenario.warmup, self._scenario.duration)
            add("channel.idling", idling).arm()
            channel.after_moves.append(idling.moved)

    def _add_workload(
        self, names: Sequence[str], catalogs: Catalogs, draws: Draws
    ) -> Workload | None:
        settings, devices = self._settings, self._devices
        if not (asking := [device.number for device in devices if device.asks]):
            warn("A run has no device that makes requests, so it measures nothing.")
            return None
        groups: dict[str, list[int]] = {name: [] for name in settings.devices.profiles()}
        for number in asking:
            groups[devices[number].group].append(number)
        demand = Demand(
            asking,
            groups,
            catalogs.demanded,
            self._scenario.duration,
            self._stream("requests"),
            {names[number]: number for number in asking if number < len(names)},
            each=lambda number: draws.each(number, "requests", asking),
        )
        graph, mover = self._around.graph, self._around.mover
        workload = Workload(settings.requests, demand, devices, graph, mover, catalogs.numbers)
        return self._simulation.add("workload", workload)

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
        return CacheSpec(
            cache.capacity, fresh(cache.policy), cache.ttl, cache.ttl_from == "source", host
        )


def _own_parts(section: Profile | Tier) -> tuple[Strategy, Responder | None, dict[str, Module]]:
    """Return one node's strategy, responder and modules. The default responder needs no module."""
    responder = None if type(section.responder) is Responder else fresh(section.responder)
    return fresh(section.strategy), responder, fresh(section.modules)


def _seal(settings: Settings) -> None:
    """Have an assignment to the settings raise, where it would otherwise be ignored.

    A user's plugin that the run uses as it is, such as a generator, may well heed one.
    """
    for _, part in walk(settings):
        copied = isinstance(part, Policy | Strategy | Module)
        if isinstance(part, Plugin) and (copied or type(part).__module__.startswith("d2dsim.")):
            seal(part, but_live=part is settings.channel)


def _time_policies(nodes: Sequence[Node]) -> None:
    for node in nodes if nodes and nodes[0].wanted(PolicyTimed) else ():
        node.cache.time_policy()
