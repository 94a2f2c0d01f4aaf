"""The plugins that place devices and move them."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import Message, Plugin
from d2dsim.modules.space.regions import Positions, Region


@attrs.frozen(eq=False)
class Snapshot(Message):
    """Where every device is, from `time` on."""

    time: float
    positions: NDArray[np.float64]
    """In metres, a row for each device."""
    present: NDArray[np.bool_] | None = None
    """Which devices are in the network. None means all."""
    edges: Sequence[Sequence[int]] | None = None
    """The pairs that are neighbours, wherever they are. None leaves that to range or topology."""

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        absent = [] if self.present is None else np.flatnonzero(~self.present).tolist()
        if self.edges is not None and not self.positions.any():
            return {"absent": absent, "edges": self.edges}
        edges = {} if self.edges is None else {"edges": self.edges}
        return {"positions": self.positions.tolist(), "absent": absent, **edges}


@attrs.frozen
class Frame:
    """The point in a file's own coordinates that is the origin of the plane."""

    origin: tuple[float, ...]
    degrees: bool
    """Whether those are a latitude and a longitude."""


@attrs.frozen(eq=False)
class Layout:
    """The devices of a run, numbered by row."""

    positions: Positions
    edges: Sequence[tuple[int, int]] | None = None
    """Who is a neighbour of whom. None means every pair within `channel.range`."""
    frame: Frame | None = None
    """If the positions came from a file."""
    names: Sequence[str] | None = None
    """What that file calls each device, if it does."""


class Topology(Plugin):
    """Places the devices, or the base stations."""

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

    def frame(self) -> Frame | None:
        """Return how its file's coordinates map to the plane, if it has any."""
        return None

    def within(self, frame: Frame | None) -> "Topology":
        """Return it as a topology of base stations, among devices that have this frame."""
        return self

    def layout(self, random: np.random.Generator) -> Layout:
        """Place the devices of one run."""
        raise NotImplementedError


class Mobility(Plugin):
    """Moves the devices, and has them join and leave."""

    sets_edges: ClassVar[bool] = False
    """Whether its snapshots say who is a neighbour, in place of a graph's fixed edges."""

    def moving_model(self) -> "Mobility | None":
        """Return itself, or the model that it leaves all movement to, as `churn` does."""
        return self

    def topology(self, given: Topology) -> Topology:
        """Return the topology to use. A model that brings its own devices describes them here."""
        return given

    def frame(self) -> Frame | None:
        """Return how its file's coordinates map to the plane, if it brings its own devices."""
        return None

    def device_names(self) -> Sequence[str] | None:
        """Return what its file calls each device, if it brings its own."""
        return None

    def neighbours_in_run(self, reach: float, duration: float) -> float | None:
        """Return a device's mean number of neighbours in a run, if it brings its own devices."""
        return None

    def snapshots(
        self, positions: Positions, region: Region, random: np.random.Generator
    ) -> Iterable[Snapshot]:
        """Yield where the devices are, in order of time. There need be no last one.

        A first snapshot at time 0 replaces the topology's `positions`, and may have another
        number of devices. A snapshot comes before the requests of its instant.
        """
        raise NotImplementedError
