"""The areas that devices are in."""

import math

import numpy as np
from numpy.typing import NDArray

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
