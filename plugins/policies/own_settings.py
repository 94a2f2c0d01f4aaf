"""The network as a policy that prices a unit takes it to be."""

from typing import Any

import attrs

from d2dsim import PluginError
from d2dsim.modules import BaseStation, CacheView, Device, Settings


def own_settings(cache: CacheView) -> Settings:
    """Return the settings of a network with one kind of device and one kind of station.

    A device takes its neighbours to be like itself, and goes by the station that it would now turn
    to. A station goes by itself and the mean device.
    """
    settings: Settings = cache.settings
    try:
        node = cache.node
    except PluginError:  # It is a lone cache.
        node = None
    changes = _devices(settings, node) | _stations(settings, node)
    return attrs.evolve(settings, **changes) if changes else settings


def device_shares(settings: Settings) -> dict[str, float]:
    """Return each group's share of all the devices."""
    sizes = settings.group_sizes()
    total = sum(sizes.values())
    return {name: size / total if total else 1 / len(sizes) for name, size in sizes.items()}


def _devices(settings: Settings, node: Device | BaseStation | None) -> dict[str, Any]:
    devices = settings.devices
    profiles = devices.profiles() if devices.groups else {}
    if all(profile.power == devices.power for profile in profiles.values()):
        return {}
    shares = {node.group: 1.0} if isinstance(node, Device) else device_shares(settings)
    watts = {
        key: sum(share * getattr(profiles[name].power, key) for name, share in shares.items())
        for key in ("transmit", "receive", "local")
    }
    return {"devices": attrs.evolve(devices, power=attrs.evolve(devices.power, **watts))}


def _stations(settings: Settings, node: Device | BaseStation | None) -> dict[str, Any]:
    if not (first := settings.base_station) or not (first.tiers or first.source):
        return {}
    station = next(iter(node.stations), None) if isinstance(node, Device) else node
    tier = settings.tiers()[station.tier] if station else first
    keys = ("cache", "power", "path_loss", "path_loss_exponent")
    alike = attrs.evolve(first, **{key: getattr(tier, key) for key in keys})
    return {"base_station": alike, "source": tier.source or settings.source}
