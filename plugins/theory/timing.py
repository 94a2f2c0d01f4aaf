"""How long a unit takes from each place in a scenario's network."""

from d2dsim.modules import Settings


def station_rate(settings: Settings) -> float:
    """Return the bits a second of a base station's lone link, over half the cell's radius."""
    radius = settings.topology.region().radius
    return settings.channel.lone_rate(radius / 2, settings, base_station=True)


def unit_seconds(settings: Settings, size: float) -> tuple[float, float, float]:
    """Return the time from the own cache, from a neighbour, and from the source.

    The network must have a source. No link is shared, and a radio link spans half the range or
    half the cell.
    """
    channel, station = settings.channel, settings.base_station
    source = (station and station.source) or settings.source
    assert source is not None
    d2d = channel.lone_rate(channel.range / 2, settings)
    fetch = source.delay + size / source.rate
    return size / settings.devices.local_rate, size / d2d, fetch + size / station_rate(settings)
