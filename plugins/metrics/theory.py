"""What the closed forms share: each is reported only where its assumptions hold."""

import re
from collections.abc import Iterator
from typing import ClassVar

from d2dsim import InputError, Scenario
from d2dsim.modules import Block, Controller, Policy, Responder, Settings
from d2dsim.plugins.channels.ideal import Ideal
from d2dsim.plugins.generators.poisson import Poisson
from d2dsim.plugins.generators.slotted import Slotted
from d2dsim.plugins.metrics.standard import D2DMetric
from d2dsim.plugins.policies.static import Static
from d2dsim.plugins.strategies.nearest import Nearest
from d2dsim.plugins.topologies.ppp import PoissonPointProcess
from d2dsim.plugins.viewers.sequential import Sequential

Assumptions = Iterator[tuple[str, bool]]
"""Each assumption in words, and whether it holds."""

NEGLIGIBLE = 1e-3
"""The relative error that an effect which theory leaves out may cause."""

# One of n devices has n - 1 others, so a finite area is short of neighbours by 1 / n.
_MANY_DEVICES = 200


class Theory(D2DMetric):
    """A closed form. It is standard where it applies, and refused with the reason elsewhere."""

    policy: ClassVar[type[Policy]]
    """The policy that it describes. A subclass of that may behave in any way, so gets none."""
    any_demand: ClassVar[bool] = False
    """Whether it holds whichever contents are asked for."""

    @classmethod
    def assumptions(cls, settings: Settings) -> Assumptions:
        """Yield what the closed form assumes."""
        profiles = settings.devices.profiles().values()
        yield from _devices(settings, cls.policy, Nearest)
        yield "the viewer sequential", all(type(p.viewer) is Sequential for p in profiles)
        yield "that devices do not move", at_rest(settings)
        station = settings.base_station
        plain = not station or (station.range, station.tiers, station.source) == (None, {}, None)
        yield "base stations of one kind that cover every device", plain
        yield (
            "default responders and access, no overhearing, and no modules or links at stations",
            plain_nodes(settings),
        )

    @classmethod
    def is_standard(cls, scenario: Scenario) -> bool:
        return isinstance(scenario.network, Settings) and not any(cls._unmet(scenario))

    def check(self, scenario: Scenario) -> None:
        super().check(scenario)
        if unmet := list(self._unmet(scenario)):
            hint = "Remove it from `metrics`: it is reported unasked wherever it applies."
            raise InputError(f"this closed form assumes {'; '.join(unmet)}", hint=hint)

    @classmethod
    def _unmet(cls, scenario: Scenario) -> Iterator[str]:
        assert isinstance(scenario.network, Settings)
        yield from (words for words, holds in cls.assumptions(scenario.network) if not holds)
        if any(link.to.partition("[")[0] not in scenario.modules for link in scenario.connections):
            yield "that no further module sends into the network"
        if any(isinstance(module, Controller) for module in scenario.modules.values()):
            yield "that no controller acts on the network"
        if getattr(scenario.network.requests, "distinct", False) and not cls.any_demand:
            yield "that requests are independent"
        if scenario.events:
            yield "that no event changes the network"
        if scenario.network.has_distributions():
            yield "that no key is drawn for each device"


def fixed_caches(settings: Settings, strategy: type) -> Assumptions:
    """Yield what makes devices keep their placement, and serve from it without fuss."""
    yield from _devices(settings, Static, strategy)
    plain = all(type(p.responder) is Responder for p in settings.devices.profiles().values())
    yield (
        "default responders on devices, and no overhearing",
        plain and not settings.overhearing,
    )


def _devices(settings: Settings, policy: type, strategy: type) -> Assumptions:
    profiles = settings.devices.profiles().values()
    yield (
        f"the policy {policy.__name__.lower()} on the devices",
        all(type(profile.cache.policy) is policy for profile in profiles),
    )
    yield "that cached units have no `ttl`", all(p.cache.ttl is None for p in profiles)
    yield "poisson or slotted requests", type(settings.requests) in (Poisson, Slotted)
    yield "the ideal channel", type(settings.channel) is Ideal
    name = re.sub("(?<=[a-z])(?=[A-Z])", "_", strategy.__name__).lower()
    yield f"the strategy {name}", all(type(p.strategy) is strategy for p in profiles)
    yield "no `devices.modules`", not any(profile.modules for profile in profiles)
    yield "exact discovery", settings.devices.discovery == "exact"


def at_rest(settings: Settings) -> bool:
    """Return whether no device has a mobility model."""
    groups = settings.devices.groups.values()
    return not any([settings.mobility, *(group.mobility for group in groups)])


def plain_nodes(settings: Settings) -> bool:
    """Return whether each request gets its own transfer at once, and no station acts."""
    tiers, stations = settings.tiers().values(), settings.base_station
    profiles = settings.devices.profiles().values()
    responders = [p.responder for p in profiles] + [tier.responder for tier in tiers]
    return (
        all(type(responder) is Responder for responder in responders)
        and all(type(tier.strategy) is Nearest and not tier.modules for tier in tiers)
        and type(settings.air_access) is Block
        and not (settings.overhearing or (stations and stations.links))
    )


def infinite_plane(settings: Settings) -> Assumptions:
    """Yield what makes a device's neighbours a Poisson number, as on the infinite plane."""
    topology = settings.topology
    if type(topology) is not PoissonPointProcess:
        yield "the topology ppp", False
        return
    region = topology.region()
    yield "a wrapped square (`topology.side`)", region.wrap
    yield "a side of at least twice the range", region.radius >= settings.channel.range
    yield f"at least {_MANY_DEVICES} devices", topology.expected_devices() >= _MANY_DEVICES
