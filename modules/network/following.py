"""Passing a setting that changes during a run on to the parts that have a copy of it.

- After a change of `requests.rate`, requests come at the new rate from that moment.
- After one of `catalog.popularity`, a key below it or `catalog.shift`, requests follow the new law.
  Policies know it at once, unless `known_popularity` is `past`. The contents and their sizes stay.
- A cache whose `capacity` shrinks drops units in its policy's order, whatever the locks. One that
  grows fills as units arrive.
- Each device keeps its draw for `willingness`, so raising that only adds devices. One that stops
  serving announces an empty cache.
- `channel.control.*` holds for the messages that are sent from then on. The rates and delays of the
  source, of `links` and of the ideal channel hold for the transfers that begin from then on.
- A controller's `interval` holds from the next time that it acts.
"""

from collections.abc import Sequence

import attrs

from d2dsim import Simulation
from d2dsim.config import settle
from d2dsim.kernel import in_turn
from d2dsim.modules.network.catalogs import Catalogs
from d2dsim.modules.network.device_settings import Profile
from d2dsim.modules.network.individuals import Individuals
from d2dsim.modules.network.settings import Settings
from d2dsim.modules.network.station_settings import Tier
from d2dsim.modules.nodes.base_station import BaseStation
from d2dsim.modules.nodes.device import Device
from d2dsim.modules.nodes.node import Node
from d2dsim.modules.nodes.workload import Workload
from d2dsim.plugin import assign, fresh, value_at


@attrs.frozen
class Follower:
    """The channels and the wires read their settings as they go. All else is told here."""

    simulation: Simulation
    settings: Settings
    catalogs: Catalogs
    individuals: Individuals
    devices: Sequence[Device]
    stations: Sequence[BaseStation]
    workload: Workload | None

    def follow(self, path: Sequence[str]) -> None:
        """Take up the new value at a path of the settings."""
        catalog = self.catalogs.known
        settle(self.settings, catalog.total_size, len(catalog))
        match path:
            case ["devices", "groups", name, *rest]:
                self._update_devices([d for d in self.devices if d.group == name], rest)
            case ["devices", *rest]:
                self._update_devices(self.devices, rest)
            case ["base_station", "tiers", name, *rest]:
                self._update_stations(f"base_station.tiers.{name}", rest)
            case ["base_station", *rest]:
                self._update_stations("base_station", rest)
            case ["catalog", *_]:
                self.catalogs.read_popularity()
        if path[0] in ("catalog", "requests") and self.workload:
            self.workload.restart()
        for node in (*self.devices, *self.stations):
            node.cache.policy.on_settings(node.cache.store.view)

    def _update_devices(self, devices: Sequence[Device], path: Sequence[str]) -> None:
        self.individuals.read_settings()
        for device in in_turn(self.simulation, devices):
            profile = self.individuals.profile(device.number)
            if path[0] == "willingness":
                device.cache.declare(self.individuals.is_willing(device.number, profile))
            else:
                _update(device, profile, path)

    def _update_stations(self, tier: str, path: Sequence[str]) -> None:
        for station in in_turn(self.simulation, self.stations):
            if station.tier == tier:
                _update(station, self.settings.tiers()[tier], path)


def _update(node: Node, settings: Profile | Tier, path: Sequence[str]) -> None:
    if tuple(path) == ("cache", "capacity"):
        node.cache.resize(settings.cache.capacity)
        return
    try:
        own, given = value_at(node.plugins(), path[:-1]), value_at(settings, path[:-1])
        value = value_at(given, path[-1:])
    except LookupError:  # Its group has another plugin there, or it is no part of a node.
        return
    if type(own) is type(given):
        assign(own, path[-1], fresh(value))
