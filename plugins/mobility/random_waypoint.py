import heapq
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import InputError, Scenario, hookimpl, param
from d2dsim.modules import Mobility, Region, Settings, Snapshot
from d2dsim.plugins.mobility.stepped import Stepped
from d2dsim.plugins.notices import warn
from d2dsim.plugins.topologies.fixed import FixedCount
from d2dsim.plugins.topologies.ppp import PoissonPointProcess

_BATCH = 1024


class _Trip(NamedTuple):
    """A pause at `origin`, and then a straight walk. Points are complex numbers."""

    origin: complex
    way: complex
    departure: float
    arrival: float


@attrs.define
class RandomWaypoint(Stepped):
    """Each device pauses, walks straight to a random point of the area, and does so again.

    A run starts in the model's steady state, so it needs no warm-up. Within a border that state
    is denser in the middle, and replaces the positions of the topology or the group. In a wrapped
    square it is uniform: devices start where they were put, and take the shortest way round.

    Slow trips last longer, so the mean speed of the walking devices is below `speed`: it is
    `(fastest - slowest) / ln(fastest / slowest)`. The paths do not depend on the interval. A
    pattern such as clusters dissolves during a run.
    """

    speed: float = param(
        1.4, unit="m/s", minimum=0, help="The mean over trips. At 0 it is as if nobody moved."
    )
    speed_spread: float = param(
        0.5, minimum=0, maximum=0.99, help="A trip's speed is uniform within this share of `speed`."
    )
    pause: float = param(
        0.0, unit="s", minimum=0, help="The mean pause. Each is uniform from 0 to twice this."
    )

    def check(self, scenario: Scenario) -> None:
        if not (self.speed and isinstance(network := scenario.network, Settings)):
            return
        step, width = self.speed * self.interval, 2 * network.topology.region().radius
        if step > width:
            problem = f"devices go {step:g} m between updates, and the area is {width:g} m wide"
            raise InputError(problem, key="speed", hint="Check its unit, or shorten `interval`.")
        if step > network.channel.range / 4:
            warn(
                f"Devices go {step:g} m between updates, over a quarter of channel.range, so short "
                "contacts are missed. Shorten the mobility's `interval`."
            )
        if not isinstance(network.topology, PoissonPointProcess | FixedCount):
            warn("random_waypoint keeps the topology's area and devices, but not its pattern.")

    def snapshots(
        self, positions: NDArray[np.float64], region: Region, random: np.random.Generator
    ) -> Iterator[Snapshot]:
        if not (self.speed and len(positions)):
            return
        walk = _Walk(self, region, random)
        first = [walk.trip_under_way(complex(x, y)) for x, y in positions.tolist()]
        origin, way, departure, arrival = map(np.array, zip(*first, strict=True))
        # Trips are drawn in the order they begin, so the paths do not depend on the interval.
        arrivals = sorted((trip.arrival, device) for device, trip in enumerate(first))
        for time in self.update_times():
            while arrivals[0][0] <= time:
                begin, device = arrivals[0]
                trip = walk.trip(complex(origin[device] + way[device]), begin)
                origin[device], way[device], departure[device], arrival[device] = trip
                heapq.heapreplace(arrivals, (trip.arrival, device))
            points = origin + way * np.maximum(time - departure, 0) / (arrival - departure)
            yield Snapshot(time, region.shortest(np.column_stack([points.real, points.imag])))


class _Walk:
    """Draws trips."""

    def __init__(self, model: RandomWaypoint, region: Region, random: np.random.Generator) -> None:
        self._model = model
        self._region = region
        self._slowest = model.speed * (1 - model.speed_spread)
        self._longest = 2 * model.pause + math.sqrt(8) * region.radius / self._slowest
        self._uniform = _one_by_one(lambda: random.random(_BATCH)).__next__
        self._point = _one_by_one(lambda: region.sample(random, _BATCH) @ [1, 1j]).__next__

    def trip(self, origin: complex, begin: float) -> _Trip:
        """Return the next trip of a device that reaches `origin` at time `begin`."""
        # On a torus the shortest way to a uniform point is itself uniform in the square.
        way = self._point() - (0 if self._region.wrap else origin)
        speed = self._slowest + 2 * (self._model.speed - self._slowest) * self._uniform()
        departure = begin + 2 * self._model.pause * self._uniform()
        return _Trip(origin, way, departure, departure + abs(way) / speed)

    def trip_under_way(self, position: complex) -> _Trip:
        """Return the trip that a device is on at time 0, if it has been walking for ever.

        An instant falls into a trip in proportion to the trip's duration, and anywhere within it.
        """
        trip = self.trip(self._point(), 0.0)
        while (elapsed := self._longest * self._uniform()) >= trip.arrival:
            trip = self.trip(self._point(), 0.0)
        origin, way, departure, arrival = trip
        if self._region.wrap:  # Where a device is then says nothing about its trip.
            origin = position - way * max(elapsed - departure, 0) / (arrival - departure)
        return _Trip(origin, way, departure - elapsed, arrival - elapsed)


def _one_by_one(draw: Callable[[], NDArray[Any]]) -> Iterator[Any]:
    while True:
        yield from draw().tolist()


@hookimpl
def d2dsim_mobility() -> dict[str, type[Mobility]]:
    return {"random_waypoint": RandomWaypoint}
