"""Where devices are, and the plugins that place and move them."""

import math
from collections.abc import Iterable, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import Plugin
from d2dsim.modules.messages import Snapshot

Positions = NDArray[np.float64]


class Region:
    """An area centred on the origin."""

    area: float
    radius: float
    """Half its width: the radius of the cell, to a base station at its centre."""
    wrap: bool = False
    """Whether opposite edges meet, so that no device is near a border."""

    def sample(self, random: np.random.Generator, count: int) -> Positions:
        """Draw points uniformly."""
        raise NotImplementedError

    def contains(self, positions: Positions) -> NDArray[np.bool_]:
        """Return which of these points are inside."""
        raise NotImplementedError


class Disc(Region):
    """A round cell."""

    def __init__(self, radius: float) -> None:
        self.radius = radius
        self.area = math.pi * radius * radius

    def sample(self, random: np.random.Generator, count: int) -> Positions:
        """Draw points uniformly."""
        share, turn = random.random((count, 2)).T
        distance, angle = self.radius * np.sqrt(share), 2 * np.pi * turn
        return np.column_stack([distance * np.cos(angle), distance * np.sin(angle)])

    def contains(self, positions: Positions) -> NDArray[np.bool_]:
        """Return which of these points are inside."""
        return np.asarray(np.hypot(*positions.T) <= self.radius)


class Square(Region):
    """A square, or with `wrap` a torus, which stands in for the infinite plane."""

    def __init__(self, side: float, wrap: bool = False) -> None:
        self.radius = side / 2
        self.area = side * side
        self.wrap = wrap

    def sample(self, random: np.random.Generator, count: int) -> Positions:
        """Draw points uniformly."""
        return random.uniform(-self.radius, self.radius, (count, 2))

    def contains(self, positions: Positions) -> NDArray[np.bool_]:
        """Return which of these points are inside."""
        return np.asarray((np.abs(positions) <= self.radius).all(axis=1))


@attrs.frozen(eq=False)
class Layout:
    """The devices of a run, numbered by row."""

    positions: Positions
    edges: Sequence[tuple[int, int]] | None = None
    """Who is a neighbour of whom. None means every pair within `channel.range`."""


class Topology(Plugin):
    """Places the devices."""

    def region(self) -> Region:
        """Return the area that the devices are in."""
        raise NotImplementedError

    def expected_devices(self) -> float:
        """Return the mean number of devices, without placing any."""
        raise NotImplementedError

    def expected_neighbours(self, reach: float) -> float:
        """Return how many neighbours a device has on average. A border may be ignored."""
        devices, area = self.expected_devices(), self.region().area
        return math.pi * reach * reach * devices / area if area else devices

    def layout(self, random: np.random.Generator) -> Layout:
        """Place the devices of one run."""
        raise NotImplementedError


class Mobility(Plugin):
    """Moves the devices, and has them join and leave."""

    def topology(self, given: Topology) -> Topology:
        """Return the topology to use. A model that brings its own devices describes them here."""
        return given

    def snapshots(
        self, positions: Positions, region: Region, random: np.random.Generator
    ) -> Iterable[Snapshot]:
        """Yield where the devices are, in order of time. There need be no last one.

        A first snapshot at time 0 replaces the topology's `positions`, and may have another
        number of devices.
        """
        raise NotImplementedError
