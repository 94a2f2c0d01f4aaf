"""The areas that devices are in."""

import math
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Positions = NDArray[np.float64]
Offset = TypeVar("Offset", complex, NDArray[Any])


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

    def shortest(self, offset: Offset) -> Offset:
        """Return an offset by the shortest way, which with `wrap` may cross an edge.

        It is a complex number, or an array of those or of coordinates. A position is an offset
        from the centre, so one that has left the square comes back in on the other side.
        """
        if not self.wrap:
            return offset
        side = 2 * self.radius
        if isinstance(offset, complex):
            return complex(math.remainder(offset.real, side), math.remainder(offset.imag, side))
        parts = offset.view(float)
        return np.asarray(parts - side * np.rint(parts / side)).view(offset.dtype)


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
