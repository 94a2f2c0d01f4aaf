"""The section `devices`, with its groups."""

import itertools
from collections.abc import Callable
from typing import Any, Literal, Self

import attrs

from d2dsim import InputError, Module, param
from d2dsim.config import span_of
from d2dsim.modules.caching.policy import Policy
from d2dsim.modules.caching.signaling import Signaling
from d2dsim.modules.network.cache_settings import CacheSettings, GroupCache
from d2dsim.modules.network.node_checks import check_module_names, check_positions
from d2dsim.modules.nodes.responder import Responder
from d2dsim.modules.nodes.strategy import Strategy
from d2dsim.modules.nodes.viewer import Viewer
from d2dsim.modules.space.models import Mobility, Topology
from d2dsim.plugin import Name

DEFAULT_GROUP = "default"


class AutoSignaling(Signaling):
    """Use the protocol that the policy asks for."""


@attrs.frozen
class DevicePower:
    """What a device draws."""

    local: float = param(0.04, unit="W", minimum=0, help="Drawn while reading its own cache.")
    transmit: float = param(0.08, unit="W", above=0, help="Drawn and radiated while sending.")
    receive: float = param(0.016, unit="W", minimum=0, help="Drawn while receiving over D2D.")
    cellular: float = param(0.0, unit="W", minimum=0, help="Drawn while receiving from a station.")
    idle: float = param(0.0, unit="W", minimum=0, help="Drawn all the time that it is present.")


@attrs.frozen
class GroupPower:
    """How a group's power differs from `devices.power`."""

    local: float | None = param(None, unit="W", minimum=0, help="While reading its own cache.")
    transmit: float | None = param(None, unit="W", above=0, help="While sending.")
    receive: float | None = param(None, unit="W", minimum=0, help="While receiving over D2D.")
    cellular: float | None = param(None, unit="W", minimum=0, help="While a station sends to it.")
    idle: float | None = param(None, unit="W", minimum=0, help="All the time that it is present.")


@attrs.frozen
class Group:
    """Some of the devices. What is null here comes from `devices`."""

    share: float | None = param(
        None, minimum=0, maximum=1, help="Its share of the topology's devices, after any counts."
    )
    count: int | None = param(None, minimum=0, help="Or how many of those devices are in it.")
    members: tuple[Name, ...] | None = param(
        None, help="Or which of those devices are in it, as in 0..9 or [0, 4, 7..9]."
    )
    positions: tuple[tuple[float, ...], ...] | None = param(
        None, unit="m", help="Or an [x, y] for each of its devices, which are added to those."
    )
    density: float | None = param(
        None, unit="/m^2", minimum=0, help="Or add a Poisson point process of its devices."
    )
    mobility: Mobility | None = param(
        None, help="How it moves. By default as the rest do, or with `positions` not at all."
    )
    asks: bool = param(True, help="Whether its devices make requests.")
    cache: GroupCache = param()
    power: GroupPower = param()
    signaling: Signaling | None = param(None, help="Its protocol.")
    strategy: Strategy | None = param(None, help="Its strategy.")
    responder: Responder | None = param(None, help="Its responder.")
    viewer: Viewer | None = param(None, help="Its viewer.")
    modules: dict[str, Module | None] = param(
        attrs.Factory(dict), help="Its own modules, beside `devices.modules`. Null takes one out."
    )
    willingness: float | None = param(
        None, minimum=0, maximum=1, live=True, help="Its willingness."
    )

    def __attrs_post_init__(self) -> None:
        if self.positions is not None:
            check_positions(self.positions)
        counted = self.positions if self.count is None else self.count
        sizes = [s for s in (self.share, counted, self.members, self.density) if s is not None]
        if len(sizes) != 1:
            hint = "Give one of share, count, members, positions and density, and no other or null."
            raise InputError("has two sizes" if sizes else "has no size", hint=hint)
        self.spans()
        if self.positions is not None and self.count not in (None, len(self.positions)):
            problem = f"is {self.count}, but there are {len(self.positions)} positions"
            raise InputError(problem, key="count", hint="Remove it.")

    @property
    def adds_devices(self) -> bool:
        """Whether its devices come on top of the topology's."""
        return self.density is not None or bool(self.positions)

    def spans(self) -> list[range]:
        """Return the numbers of its `members`."""
        try:
            spans = [span_of(part) for text in self.members or () for part in text.split(",")]
        except InputError as error:
            raise InputError(error.problem, key="members") from None
        if None in spans:
            hint = "Write it like 0..9 or [0, 4, 7..9]."
            raise InputError("expected the numbers of devices", key="members", hint=hint)
        return list(filter(None, spans))

    def expected_devices(self, topology: Topology) -> float:
        """Return how many devices it has on average."""
        if self.density is not None:
            return self.density * topology.region().area
        listed = len(self.positions or ()) or self.count or sum(map(len, self.spans()))
        return listed or topology.expected_devices() * (self.share or 0)


@attrs.frozen
class Profile:
    """A group with nothing left open."""

    share: float
    """Of the topology's devices. It is 0 for a group that is given in any other way."""
    cache: CacheSettings
    signaling: Signaling
    willingness: float
    power: DevicePower
    strategy: Strategy
    responder: Responder
    viewer: Viewer
    modules: dict[str, Module]
    asks: bool = True
    local_rate: float = 5e8


@attrs.frozen
class DeviceSettings:
    """The devices."""

    cache: CacheSettings = param()
    signaling: Signaling = param(plugin="auto", help="How neighbours learn of a cache.")
    strategy: Strategy = param(plugin="nearest", help="Who serves a miss.")
    responder: Responder = param(plugin="default", help="How a device answers a request.")
    viewer: Viewer = param(plugin="sequential", help="When a viewing asks for which unit.")
    modules: dict[str, Module] = param(
        attrs.Factory(dict), help="Modules of which each device gets one, by name."
    )
    discovery: Literal["exact", "announced"] = param(
        "exact", help="Whether a holder is found for free, or picked from what has been heard."
    )
    power: DevicePower = param()
    local_rate: float = param(5e8, unit="bit/s", above=0, help="How fast its own cache is read.")
    failure_energy: float = param(0.0, unit="J", minimum=0, help="Spent on each failed unit.")
    failure_energy_per_bit: float = param(
        0.0, unit="J/bit", minimum=0, help="Spent on each bit of a failed unit, beside that."
    )
    willingness: float = param(
        1.0,
        minimum=0,
        maximum=1,
        live=True,
        help="The probability that a device serves its neighbours.",
    )
    on_failure: Literal["keep_base", "abort"] = param(
        "keep_base", help="Whether a viewing goes on after losing an enhancement unit."
    )
    deadline: float | None = param(
        None,
        unit="s",
        minimum=0,
        help="A viewing that is this old waits no more: it turns to a station, or fails.",
    )
    real_time: float = param(
        0.0, minimum=0, maximum=1, help="The share of devices that cache and serve but never ask."
    )
    groups: dict[str, Group] = param(attrs.Factory(dict), help="Devices that differ from the rest.")

    def __attrs_post_init__(self) -> None:
        if DEFAULT_GROUP in self.groups:
            problem = f"'{DEFAULT_GROUP}' is the name of the devices in no group"
            raise InputError(problem, key="groups", hint="Choose another name.")
        if (total := sum(group.share or 0 for group in self.groups.values())) > 1 + 1e-9:
            raise InputError(
                f"shares add up to {total:g}", key="groups", hint="Keep them within 1."
            )
        check_module_names(
            itertools.chain(self.modules, *(g.modules for g in self.groups.values()))
        )

    def failure_cost(self, bits: float, units: int = 1) -> float:
        """Return the joules that are spent when units of so many bits in all fail."""
        return units * self.failure_energy + bits * self.failure_energy_per_bit

    def profiles(self) -> dict[str, Profile]:
        """Return every group in full, with the devices in none under `default`."""
        profiles = {
            name: Profile(
                group.share or 0.0,
                attrs.evolve(self.cache, **_given(group.cache)),
                group.signaling or self.signaling,
                self.willingness if group.willingness is None else group.willingness,
                attrs.evolve(self.power, **_given(group.power)),
                group.strategy or self.strategy,
                group.responder or self.responder,
                group.viewer or self.viewer,
                {
                    key: module
                    for key, module in {**self.modules, **group.modules}.items()
                    if module
                },
                group.asks,
                self.local_rate,
            )
            for name, group in self.groups.items()
        }
        if (rest := 1 - sum(profile.share for profile in profiles.values())) > 1e-9:
            profiles[DEFAULT_GROUP] = Profile(
                rest,
                self.cache,
                self.signaling,
                self.willingness,
                self.power,
                self.strategy,
                self.responder,
                self.viewer,
                self.modules,
                local_rate=self.local_rate,
            )
        return profiles

    def with_signaling(self, create: Callable[[type, str], Any]) -> Self:
        """Replace `auto` with what each group's policy asks for."""

        def chosen(signaling: Signaling, policy: Policy) -> Any:
            if not isinstance(signaling, AutoSignaling):
                return signaling
            needed = self.discovery == "announced" and policy.signaling == "none"
            try:
                return create(Signaling, "broadcast" if needed else str(policy.signaling))
            except InputError as error:
                error.problem = f"the policy {type(policy).__name__} asks for an {error.problem}"
                error.key = "devices.cache.policy"
                raise

        groups, common = dict(self.groups), chosen(self.signaling, self.cache.policy)
        for name, group in self.groups.items():
            own = chosen(group.signaling or self.signaling, group.cache.policy or self.cache.policy)
            # One that inherits must go on doing so, or an event's `set` would pass it by.
            if group.signaling or type(own) is not type(common):
                groups[name] = attrs.evolve(group, signaling=own)
        return attrs.evolve(self, signaling=common, groups=groups)


def _given(section: GroupCache | GroupPower) -> dict[str, Any]:
    return attrs.asdict(section, recurse=False, filter=lambda _, value: value is not None)
