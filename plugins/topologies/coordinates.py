"""From a user's coordinates to the plane of a run, whose origin is the middle of the region.

These rules hold for tables, graphs and mobility traces:

- `origin` is the point, in the file's own coordinates, that becomes the centre of the region, from
  which `base_station.positions` count. `origin: [0, 0]` keeps x and y as they are. For a table it
  is in metres, even if the columns have another unit.
- The region is the smallest square about the origin that holds every position. It is not wrapped.
- Degrees are taken as WGS 84 and projected on the plane that touches the Earth at the origin, with
  x to the east and y to the north. A position more than 500 km away is a bad row.
- Base stations from a table take the `origin` of the devices' table or trace, so the two line up.
  Among generated devices, their metres count from the centre, and their degrees from the middle of
  the sites.
- `limits.devices` and `limits.edges` apply as they do to generated devices.
"""

from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import InputError, Plugin, Scenario, param
from d2dsim.modules import Frame, Settings, Square
from d2dsim.plugins.notices import warn
from d2dsim.tables import BadRows, TableFile

Points = NDArray[np.float64]

# The ellipsoid of WGS 84: its equatorial radius, and the square of its eccentricity.
_RADIUS = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3
_FARTHEST = 500e3
"""How far from the origin a flat map still holds distances to 0.3%."""
_LARGEST = 1e12


@attrs.define(slots=False)
class Located(Plugin):
    """A plugin that is given positions in the user's own coordinates."""

    origin: tuple[float, ...] | None = param(
        None,
        help="The [x, y] or [latitude, longitude] that becomes the region's centre. By default the "
        "middle of the box around all positions, and for base stations the devices' origin.",
    )

    def check(self, scenario: Scenario) -> None:
        network = scenario.network
        if self.origin is not None or not isinstance(network, Settings):
            return
        groups = network.devices.groups.values()
        own: list[object] = [g.mobility.moving_model() for g in groups if g.mobility]
        frame = (network.mobility and network.mobility.frame()) or network.topology.frame()
        if frame and any(mobility is self for mobility in own):
            origin = ", ".join(f"{value:.10g}" for value in frame.origin)
            warn(
                "A group's trace is centred on its own positions, and not lined up with the other "
                f"devices'. If both files have the same coordinates, give it `origin: [{origin}]`."
            )
        placed: list[object] = [tier.topology for tier in network.tiers().values()]
        if None in placed and not any(topology is self for topology in placed):
            warn(
                "base_station.positions count from the middle of the devices' positions. Set "
                "`origin` beside those to choose the point; [0, 0] keeps x and y as they are."
            )

    def frame_of(self, points: Points, degrees: bool, scale: float = 1.0) -> Frame | None:
        """Return the frame in which `on_plane` puts these rows."""
        if not len(points):
            return None
        centre = _centre(points, self.origin, degrees) * (1.0 if degrees else scale)
        return Frame(tuple(centre.tolist()), degrees)

    def on_plane(
        self, points: Points, degrees: bool, scale: float = 1.0, advice: str = "convert them"
    ) -> Points:
        """Return rows of x and y, or of latitude and longitude, as metres from the origin.

        `advice` is what the user can do about positions that do not seem to be in metres.
        """
        if self.origin is not None and len(self.origin) != 2:
            raise InputError("expected two numbers", key="origin", hint="Write it like [0, 0].")
        if not len(points):
            return np.empty((0, 2))
        if not (np.abs(points) < _LARGEST / scale).all():
            raise InputError(f"a coordinate is not a number below {_LARGEST:g} m")
        if degrees:
            positions = _projected(points, self.origin)
        else:
            positions = (points - _centre(points, self.origin, degrees)) * scale
        if not degrees and 0 < (width := np.ptp(positions, axis=0).max()) <= 2:
            warn(f"All the positions lie within {width:.2g} m. If they are not metres, {advice}.")
        return positions


def look_like_degrees(points: Points) -> bool:
    """Return whether rows of x and y are likelier the degrees of one town than metres."""
    if not len(points) or np.abs(points).max() > 180 or not (points % 1).any():
        return False
    low, high = np.percentile(points, [5, 95], axis=0)
    return bool(0 < (high - low).max() <= 2 < np.abs(low).max())


def near_rows(
    points: Points, lines: Sequence[int], origin: Sequence[float] | None, source: TableFile
) -> NDArray[np.bool_]:
    """Return which latitudes and longitudes fit on one flat map. The others are bad rows."""

    def distances(centre: Points) -> Points:
        return np.asarray(np.linalg.norm(_in_space(points) - _in_space(centre[np.newaxis]), axis=1))

    if (origin and len(origin) != 2) or distances(_centre(points, origin, True)).max() <= _FARTHEST:
        return np.ones(len(points), dtype=bool)
    away, bad = distances(np.array(origin or np.median(points, axis=0))), BadRows(source)
    if 2 * np.count_nonzero(away > _FARTHEST) >= len(points):
        return np.ones(len(points), dtype=bool)  # They are not a few, so the map is to blame.
    for row in np.flatnonzero(away > _FARTHEST).tolist():
        place = "latitude {:g}, longitude {:g}".format(*points[row])
        limit = f"the limit for a flat map is {_FARTHEST / 1e3:g} km"
        problem = f"{place} is {away[row] / 1e3:,.0f} km from the rest, and {limit}"
        bad.add(InputError(problem), int(lines[row]), rows=len(points))
    bad.close(len(points))
    return away <= _FARTHEST


def square_around(positions: Points) -> Square:
    """Return the smallest square about the origin that holds these positions."""
    return Square(2 * float(np.abs(positions).max(initial=0)))


def _centre(points: Points, origin: Sequence[float] | None, degrees: bool) -> Points:
    if origin:
        return np.array(origin)
    if degrees:  # Longitudes count from the first, so that the 180th meridian splits no place.
        points = points - np.outer(np.round((points[:, 1] - points[0, 1]) / 360), [0, 360])
    return np.asarray((points.min(axis=0) + points.max(axis=0)) / 2)


def _projected(points: Points, origin: Sequence[float] | None) -> Points:
    """Return metres east and north on the plane that touches the Earth at the origin."""
    for latitude, longitude in (*points[np.abs(points).argmax(axis=0)], origin or (0, 0)):
        if abs(latitude) > 90 or abs(longitude) > 360:
            problem = f"{latitude:g}, {longitude:g} is not a latitude and a longitude"
            raise InputError(problem, hint="Check their order, and that they are in degrees.")
    centre = _centre(points, origin, degrees=True)
    offsets = _in_space(points) - _in_space(centre[np.newaxis])
    if (distance := np.linalg.norm(offsets, axis=1).max()) > _FARTHEST:
        usual = np.array(origin or np.median(points, axis=0))
        latitude, longitude = points[np.abs(points - usual).sum(axis=1).argmax()]
        raise InputError(
            f"positions reach {distance / 1e3:,.0f} km from the origin, and the limit for a flat "
            f"map is {_FARTHEST / 1e3:g} km",
            hint=f"Look at latitude {latitude:g}, longitude {longitude:g}, and at `origin`.",
        )
    (sin_lat, sin_lon), (cos_lat, cos_lon) = np.sin(np.radians(centre)), np.cos(np.radians(centre))
    east, north = [-sin_lon, cos_lon, 0], [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat]
    return np.asarray(offsets @ np.array([east, north]).T)


def _in_space(points: Points) -> Points:
    """Return points of the Earth's surface in metres from its centre."""
    latitude, longitude = np.radians(points).T
    normal = _RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    from_axis = normal * np.cos(latitude)
    height = normal * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    return np.column_stack([from_axis * np.cos(longitude), from_axis * np.sin(longitude), height])
