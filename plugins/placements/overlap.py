"""How the cells of base stations overlap, for the placements that fill them."""

import numpy as np

from d2dsim.modules import BaseStation, Deployment, Device, PlacementSite, ProximityGraph
from d2dsim.plugins.notices import warn
from d2dsim.plugins.strategies.nearest import asks_one_station
from d2dsim.plugins.theory.arguments import Floats

_MOST_SAMPLED = 5000
"""Of a large network, this many devices stand for the rest."""


def stations_asked(device: Device, graph: ProximityGraph) -> list[int]:
    """Return the stations at which a copy can be a hit for a device, given its strategy."""
    covering, one = graph.covering(device.number), asks_one_station(device.strategy)
    if one is None and len(covering) > 1:
        warn(
            f"The placement takes the strategy {type(device.strategy).__name__} to ask every "
            "station that covers a device. Give its class `asks_one_station = True` or `False`."
        )
    return covering[:1] if one else covering


def overlap(site: PlacementSite) -> Floats | None:
    """Return the shares of the covered devices that can turn to 0, 1, 2, ... of a site's `peers`.

    The first share is thus 0. It is None for devices, and where no device has a choice.
    """
    if len(site.peers) < 2 or not isinstance(site.peers[0], BaseStation):
        return None
    network: Deployment = site.network
    filled = {station.number for station in site.peers}
    asking = [device for device in network.devices if device.asks]
    counts = []
    for device in asking[:: 1 + len(asking) // _MOST_SAMPLED]:
        if count := len(filled.intersection(stations_asked(device, network.proximity))):
            counts.append(count)
    return np.bincount(counts) / len(counts) if max(counts, default=0) > 1 else None
