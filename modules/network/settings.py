"""The scenario sections of the D2D network."""

import math
from typing import Literal

import attrs

from d2dsim import InputError, param
from d2dsim.config import is_drawn
from d2dsim.modules.air.access import Access, Block
from d2dsim.modules.air.channel_type import ChannelType
from d2dsim.modules.air.wires import SourceSettings
from d2dsim.modules.content.catalog import CatalogType
from d2dsim.modules.content.demand import RequestGenerator
from d2dsim.modules.network.device_settings import DeviceSettings
from d2dsim.modules.network.station_settings import StationSettings, Tier
from d2dsim.modules.space.models import Mobility, Topology

FADING_STEPS = 8
"""In each half-life of popularity."""


@attrs.frozen(slots=False)
class Settings:
    """The sections of a scenario whose network is `d2d`."""

    topology: Topology = param(plugin="ppp", help="Where the devices are.")
    mobility: Mobility | None = param(None, help="How they move, if they do.")
    catalog: CatalogType = param(plugin="layered_video", help="What there is to ask for.")
    requests: RequestGenerator = param(plugin="poisson", help="Who asks for what, and when.")
    known_popularity: Literal["exact", "past"] = param(
        "exact",
        help="What policies and placements know of demand: the truth, or the viewings so far.",
    )
    popularity_half_life: float | None = param(
        None,
        unit="s",
        above=0,
        recurs=FADING_STEPS,
        help="With `past`: a viewing counts half as much this much later.",
    )
    devices: DeviceSettings = param()
    channel: ChannelType = param(plugin="radio", help="The air between them.")
    base_station: StationSettings | None = param(None, help="`{}` adds one with the defaults.")
    source: SourceSettings | None = param(None, help="`{}` adds one with the defaults.")

    @property
    def air_access(self) -> Access:
        """The plugin `channel.access`. A channel's own parameter of that name is not it."""
        return self.channel.access if isinstance(self.channel.access, Access) else Block()

    @property
    def overhearing(self) -> bool:
        """Whether `channel.overhear` is on. A channel's own parameter of that name is not it."""
        ours, given = (attrs.fields(cls).overhear for cls in (ChannelType, type(self.channel)))
        return given.metadata == ours.metadata and self.channel.overhear

    def tiers(self) -> dict[str, Tier]:
        """Return each kind of base station by its key in the scenario, in order of preference."""
        if not (stations := self.base_station):
            return {}
        others = {f"base_station.tiers.{name}": tier for name, tier in stations.tiers.items()}
        return {"base_station": stations, **others}

    def has_distributions(self) -> bool:
        """Return whether some key is drawn for each device, so that its number is only the mean."""
        return is_drawn((self.devices, self.requests))

    def check_links(self, stations: int) -> None:
        """Refuse a link to a station that is not among this many."""
        links = self.base_station and self.base_station.links
        if links and links.edges and (last := max(map(max, links.edges))) >= stations:
            problem = f"names station {last}, and the stations are 0 to {stations - 1}"
            raise InputError(problem, key="base_station.links.edges", hint="Count from 0.")

    def group_sizes(self) -> dict[str, float]:
        """Return how many devices each group has on average, with the rest under `default`."""
        groups, topology = self.devices.groups, self.topology
        sizes = {
            name: group.expected_devices(topology)
            for name, group in groups.items()
            if group.share is None
        }
        named = sum(size for name, size in sizes.items() if not groups[name].adds_devices)
        dealt = max(0.0, topology.expected_devices() - named)
        profiles = self.devices.profiles().items()
        return {name: sizes.get(name, profile.share * dealt) for name, profile in profiles}

    def mean_neighbours(self, duration: float = math.inf) -> float:
        """Return how many willing devices with a cache would be in range on the infinite plane.

        For devices that are given, it is their own mean, over this much of a recording. A group
        that is added by `positions` counts as spread over the region.
        """
        reach, topology, groups = self.channel.range, self.topology, self.devices.groups
        degree = self.mobility.neighbours_in_run(reach, duration) if self.mobility else None
        degree = topology.expected_neighbours(reach) if degree is None else degree
        disc, everyone = math.pi * reach * reach, topology.expected_devices()
        sizes, share, added = self.group_sizes(), 0.0, 0.0
        for name, profile in self.devices.profiles().items():
            serving = profile.willingness * (profile.cache.capacity > 0)
            if (group := groups.get(name)) and group.density is not None:
                added += serving * group.density * disc
            elif group and group.positions:
                added += serving * sizes[name] * disc / max(topology.region().area, disc, 1)
            elif everyone:
                share += serving * sizes[name] / everyone
        return degree * share + added
