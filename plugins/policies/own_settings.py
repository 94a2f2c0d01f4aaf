"""The network as a policy that prices a unit takes it to be."""

import contextlib

import attrs

from d2dsim import PluginError
from d2dsim.modules import CacheView, Settings


def own_settings(cache: CacheView) -> Settings:
    """Return the settings as if all devices had the powers of this one's group, or the mean ones.

    A device takes its neighbours to be like itself, and a station goes by the mean device.
    """
    settings: Settings = cache.settings
    devices = settings.devices
    profiles = devices.profiles() if devices.groups else {}
    if all(profile.power == devices.power for profile in profiles.values()):
        return settings
    shares = {name: profile.share for name, profile in profiles.items()}
    with contextlib.suppress(PluginError):  # A lone cache has no node.
        shares = shares if cache.device is None else {cache.node.group: 1.0}
    watts = {
        key: sum(share * getattr(profiles[name].power, key) for name, share in shares.items())
        for key in ("transmit", "receive", "local")
    }
    power = attrs.evolve(devices.power, **watts)
    return attrs.evolve(settings, devices=attrs.evolve(devices, power=power))
