"""The `d2d` network: its checks before a run, and its entry into the framework."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Self

import attrs
import numpy as np

from d2dsim import InputError, Metric, Module, Network, Scenario, Simulation
from d2dsim.config import form_of, has_share
from d2dsim.errors import PluginWarning, warn
from d2dsim.kernel import handler_names
from d2dsim.modules.air.control import Signaled
from d2dsim.modules.air.signals import Carried, Spent
from d2dsim.modules.caching.announcements import ControlMessage
from d2dsim.modules.caching.signals import CacheChanged, Eviction, PrefetchUsed, Refusal
from d2dsim.modules.content.demand import RequestGenerator
from d2dsim.modules.content.requests import Delivery, Failure, Request, UnitRequest
from d2dsim.modules.network.assembly import Assembly
from d2dsim.modules.network.cache_settings import CacheSettings
from d2dsim.modules.network.catalogs import typical_catalog
from d2dsim.modules.network.deployment import Deployment
from d2dsim.modules.network.device_settings import DEFAULT_GROUP, Profile
from d2dsim.modules.network.outline import outline
from d2dsim.modules.network.settings import Settings
from d2dsim.modules.network.station_settings import Tier
from d2dsim.modules.nodes.node import Node
from d2dsim.modules.nodes.prefetcher import PrefetchEnded
from d2dsim.modules.nodes.viewer import Viewer, ViewingEnded
from d2dsim.modules.nodes.workload import Missed
from d2dsim.modules.space.adjacency import Contact
from d2dsim.modules.space.models import Snapshot
from d2dsim.modules.space.proximity import too_many_edges
from d2dsim.plugin import walk, with_value
from d2dsim.registry import warn_to_subscribe

_SIGNALS = (Request, UnitRequest, Delivery, Failure, CacheChanged)
"""The messages that are also emitted."""
_OWN = attrs.fields_dict(Profile).keys() - {"share"}
"""The keys of which each device can have a value of its own."""


@attrs.frozen(slots=False)
class D2DNetwork(Settings, Network):
    """Devices that cache contents and serve one another, with or without base stations.

    By default a unit comes from the device's own cache, else from the nearest willing holder in
    range, else from the base station's cache, else from the source through the base station.
    """

    default = True
    module_names = (
        "device",
        "base_station",
        "source",
        "channel",
        "control",
        "workload",
        "mobility",
    )
    recordable_signals = (
        *(Request, Missed, UnitRequest, Delivery, Failure, ViewingEnded),
        *(CacheChanged, Eviction, Refusal, PrefetchEnded, PrefetchUsed),
        *(Signaled, Carried, Spent, Contact),
    )
    attribute_units = {
        **dict.fromkeys(("latency", "waited", "time", "began", "started", "ended", "fetched"), "s"),
        **dict.fromkeys(("energy", "joules"), "J"),
        **dict.fromkeys(("size", "bits"), "bit"),
    }
    axis_titles = {
        "energy.total": "Total energy",
        "latency.mean": "Mean latency",
        "latency.p95": "95th percentile of latency",
        "completion": "Share completed",
        "hit_ratio.station": "Station hit ratio",
        "signaling.bits": "Signaling",
        "base_station.range": "Coverage range",
        "channel.min_sinr": "SINR threshold",
        "hit_ratio.local": "Local hit ratio",
        "hit_ratio.edge": "Edge hit ratio",
        "hit_ratio.total": "Total hit ratio",
        "cached.distinct_units": "Distinct units cached",
        "catalog.popularity.exponent": "Zipf exponent",
        "channel.range": "D2D range",
        "channel.control.loss": "Signaling loss",
        "devices.cache.capacity": "Device cache capacity",
        "requests.rate": "Request rate",
    }

    def resolve(self, create: Callable[[type, str], Any]) -> Self:
        """Give each policy the signaling that it asks for, and put all in one frame."""
        topology = self.mobility.topology(self.topology) if self.mobility else self.topology
        frame = (self.mobility and self.mobility.frame()) or topology.frame()
        stations = self.base_station and self.base_station.within(frame)
        devices = self.devices.with_signaling(create)
        return attrs.evolve(self, topology=topology, devices=devices, base_station=stations)

    def check(self, scenario: Scenario) -> None:
        """Refuse what cannot run or cannot fit, and warn of what cannot serve anything."""
        self._check_size(scenario)
        self._check_events(scenario)
        if self.source and not self.base_station:
            hint = "Add `base_station: {}`, or remove `source`."
            raise InputError(
                "devices reach the source through a base station", key="source", hint=hint
            )
        if self.popularity_half_life and self.known_popularity != "past":
            hint = "Add `known_popularity: past`, or remove it."
            raise InputError("only counts of viewings fade", key="popularity_half_life", hint=hint)
        for key, cache in self._caches():
            if cache.policy.clairvoyant:
                problem = "needs to know the future, which a network cannot tell it"
                raise InputError(problem, key=f"{key}.policy", hint="Use it with `d2dsim replay`.")
            if cache.ttl_from == "source" and cache.ttl is None:
                raise InputError("has no effect", key=f"{key}.ttl_from", hint="Give a `ttl` too.")
        for key, tier in self.tiers().items():
            self._check_tier(key, tier)
        if not any(tier.topology for tier in self.tiers().values()):
            self.check_links(sum(len(tier.positions) for tier in self.tiers().values()))
        if self.catalog.coded and self.devices.discovery == "announced":
            problem = "coded segments are only found by exact discovery"
            raise InputError(problem, key="devices.discovery", hint="Use exact.")
        if self.catalog.coded and self.overhearing:
            problem = "a copy of a coded segment would count as a distinct one"
            raise InputError(problem, key="channel.overhear", hint="Remove it.")
        for metric in scenario.metrics:
            for kind in handler_names(type(metric)):
                if issubclass(kind, ControlMessage):
                    problem = f"{type(metric).__name__} would never hear a {kind.__name__}"
                    hint = "Handle the signal Signaled, and look at its `message`."
                    raise InputError(problem, key="/metrics", hint=hint)
        _warn_of_deaf_handlers(scenario)
        self._warn_if_nothing_enters(scenario)

    def ignored_keys(self) -> Sequence[str]:
        """Return the catalog's keys that a generator with a library of its own decides."""
        if type(self.requests).library is RequestGenerator.library:
            return ()
        return "catalog.contents", "catalog.popularity", "catalog.shift"

    def copies_at(self, path: Sequence[str]) -> float:
        """Return how many nodes have their own copy of the plugin at this path."""
        devices = self.topology.expected_devices()
        match path:
            case ["devices", "groups", _, "mobility", *_]:
                return 1
            case ["devices", "groups", name, *_]:
                return self.group_sizes()[name]
            case ["devices", *_]:
                return devices
            case ["base_station", "tiers", name, *_]:
                return _stations_of(self.tiers()[f"base_station.tiers.{name}"])
            case ["base_station", *_]:
                return _stations_of(self.tiers()["base_station"])
        return 1

    def draws_at(self, path: Sequence[str]) -> bool:
        """Return whether each device has a value of its own for the number at this path."""
        match path:
            case ["requests", "rate"]:
                return getattr(self.requests, "per", None) == "device"
            case ["devices", "groups", _, *rest] | ["devices", *rest]:
                return rest[0] in _OWN and rest[:2] != ["cache", "placement"]
        return False

    def measure_catalog(self, scenario: Scenario) -> tuple[float, int]:
        """Return the bits and the contents of the first replication's catalog."""
        for key, section in (("catalog", self.catalog), ("requests", self.requests)):
            if any(has_share(part) for _, part in walk(section)):
                raise InputError("cannot be given in terms of the catalog", key=f"/{key}")
            try:  # Their limits come first, as they are about to be used.
                section.check(scenario)
            except InputError as error:
                if not (error.file or (error.key or "").startswith("/")):
                    error.key = f"/{key}.{error.key or ''}".rstrip(".")
                raise
        catalog = typical_catalog(self, scenario)
        shares = (getattr(form_of(part), "of", None) for _, part in walk(self))
        if self.ignored_keys() and "%" in shares:
            briefer = attrs.evolve(scenario, duration=scenario.duration / 2)
            if len(typical_catalog(self, briefer)) != len(catalog):
                warn(
                    "A size in percent grows with `duration` here, as the catalog is every content "
                    "of the run. Give it in bits or in contents."
                )
        return catalog.total_size, len(catalog)

    def group_names(self) -> Sequence[str]:
        """Return the names of the groups of devices and of the tiers of stations."""
        return [*self.devices.profiles(), *(self.base_station.tiers if self.base_station else ())]

    def group_members(self, built: Deployment, group: str) -> Sequence[Node]:
        """Return the devices of a group, or the stations of a tier."""
        stations = [each for each in built.stations if each.tier == f"base_station.tiers.{group}"]
        return [*(device for device in built.devices if device.group == group), *stations]

    def follow_change(self, built: Deployment, path: Sequence[str]) -> None:
        """Pass a live parameter's new value on to the nodes."""
        assert built._follower
        built._follower.follow(path)

    def build(self, simulation: Simulation, scenario: Scenario) -> Deployment:
        """Add and connect the modules."""
        return Assembly(self, simulation, scenario).build()

    def draw(self, built: Deployment) -> Any:
        """Return a map of the nodes."""
        from d2dsim.modules.network.map import AWAY, STATION, draw_map

        kinds = [device.group if device.present else AWAY for device in built.devices]
        positions = [node.position for nodes in (built.devices, built.stations) for node in nodes]
        kinds += [STATION] * len(built.stations)
        return draw_map(positions, kinds, self.channel.range, built.proximity.coverage)

    def outline(self, built: Deployment) -> dict[str, Any]:
        """Return where everything starts, from which a trace's reader can find who is in range."""
        return outline(built)

    def _caches(self) -> Iterator[tuple[str, CacheSettings]]:
        for name, profile in self.devices.profiles().items():
            section = "devices" if name == DEFAULT_GROUP else f"devices.groups.{name}"
            yield f"{section}.cache", profile.cache
        for key, tier in self.tiers().items():
            yield f"{key}.cache", tier.cache

    def _warn_if_nothing_enters(self, scenario: Scenario) -> None:
        profiles, tiers = self.devices.profiles().values(), self.tiers().values()
        if not tiers and all(profile.cache.placement.empty for profile in profiles):
            warn(
                "The caches start empty and there is no base station, so no unit can ever enter "
                "the network and nothing will be served. Set devices.cache.placement to "
                "popularity, or add `base_station: {}` and `source: {}`."
            )
        # A module may push units to a station, or use it for messages alone.
        acts = scenario.modules or any(p.modules for p in profiles) or any(t.modules for t in tiers)
        if tiers and not (self.source or acts) and all(t.cache.placement.empty for t in tiers):
            warn(
                "The base stations start empty and there is no source, so they have nothing to "
                "serve. Add `source: {}`, or set base_station.cache.placement."
            )

    def _check_tier(self, key: str, tier: Tier) -> None:
        if tier.cache.policy.signaling != "none" and not tier.cache.policy.works_unheard:
            raise InputError(
                "relies on neighbours, and a base station has none",
                key=f"{key}.cache.policy",
                hint="Choose a policy that needs no signaling, such as lru or epdc.",
            )
        if tier.source and not self.source:
            hint = "Add `source: {}` at the top level."
            raise InputError(
                "is a link to a source that is not there", key=f"{key}.source", hint=hint
            )

    def _check_events(self, scenario: Scenario) -> None:
        for index, event in enumerate(scenario.events):
            for key, change in event.set.items():
                if not key.startswith("catalog."):
                    continue
                at, random = f"/events.{index}.set.{key}", np.random.default_rng(0)
                if self.requests.library(scenario.duration, random):
                    raise InputError("has no effect, as the requests bring their own", key=at)
                self.catalog.check(scenario)
                after = with_value(self.catalog, change.path[2:], change.value)
                sizes = [len(each.build(random, None)) for each in (self.catalog, after)]
                if sizes[0] != sizes[1]:
                    problem = f"would turn {sizes[0]} contents into {sizes[1]}"
                    raise InputError(problem, key=at, hint="Give those to come a weight of 0.")

    def _check_size(self, scenario: Scenario) -> None:
        limits, devices = scenario.limits, self.topology.expected_devices()
        limits.enforce("devices", devices, "topology")
        for name, group in self.devices.groups.items():
            key, added = f"devices.groups.{name}.density", group.expected_devices(self.topology)
            if group.density and self.mobility and self.mobility.frame() and not group.mobility:
                raise InputError("needs a `mobility` of its own beside a recorded one", key=key)
            if group.density:
                limits.enforce("devices", devices := devices + added, key)
        stations = 0.0
        for key, tier in self.tiers().items():
            stations += _stations_of(tier)
            limits.enforce("stations", stations, f"{key}.topology")
        edges = devices * min(devices, self.topology.expected_neighbours(self.channel.range)) / 2
        if edges > limits.edges:
            raise too_many_edges(edges, limits.edges)


def _stations_of(tier: Tier) -> float:
    return tier.topology.expected_devices() if tier.topology else len(tier.positions)


def _warn_of_deaf_handlers(scenario: Scenario) -> None:
    """Point out a handler for what the network neither sends to that plugin nor emits."""
    connected = {link.to for link in scenario.connections}
    for path, part in walk(scenario):
        for kind in handler_names(type(part)):
            fed = isinstance(part, Viewer) or connected.intersection(path[-1:])
            if kind in _SIGNALS and isinstance(part, Module) and not fed:
                warn_to_subscribe(type(part), kind)
            elif kind is Snapshot and isinstance(part, Metric):
                message = (
                    f"{type(part).__name__} never hears a Snapshot, which is not a signal. Read "
                    "self.run.network.proximity instead."
                )
                warnings.warn(message, PluginWarning, stacklevel=1)
