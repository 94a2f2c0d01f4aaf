import heapq
import itertools
import math
from collections.abc import Iterator, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import hookimpl, param
from d2dsim.modules import Frame, Mobility, Region, Snapshot, Topology
from d2dsim.plugins.mobility.stepped import Stepped


@attrs.define
class Churn(Stepped):
    """Each device is present and absent in turn, for exponential times, from the steady state.

    An absent device asks for nothing and serves nobody, and comes back with its cache as it was.

    The share that is present is `present / (present + absent)`. Devices go on moving while they are
    absent, and placements plan for all of them.
    """

    present: float = param(300.0, unit="s", above=0, help="The mean time until a device leaves.")
    absent: float = param(100.0, unit="s", above=0, help="The mean time until it is back.")
    movement: Mobility | None = param(None, help="How devices move meanwhile, if they do.")

    def moving_model(self) -> Mobility | None:
        return self.movement.moving_model() if self.movement else None

    def topology(self, given: Topology) -> Topology:
        return self.movement.topology(given) if self.movement else given

    def frame(self) -> Frame | None:
        return self.movement.frame() if self.movement else None

    def device_names(self) -> Sequence[str] | None:
        return self.movement.device_names() if self.movement else None

    def neighbours_in_run(self, reach: float, duration: float) -> float | None:
        return self.movement.neighbours_in_run(reach, duration) if self.movement else None

    def snapshots(
        self, positions: NDArray[np.float64], region: Region, random: np.random.Generator
    ) -> Iterator[Snapshot]:
        # A stream of its own leaves the paths as they would be without churn.
        (switching,) = random.spawn(1)
        moves = self.movement.snapshots(positions, region, random) if self.movement else ()
        events = heapq.merge(
            ((move.time, move) for move in moves),
            ((time, None) for time in self.update_times()),
            key=lambda event: event[0],
        )
        share = self.present / (self.present + self.absent)
        # The two-state chain forgets its state at the sum of its two rates.
        memory = math.exp(-self.interval / self.present - self.interval / self.absent)
        place = Snapshot(0.0, positions)
        chance: float | NDArray[np.floating] = share
        for time, together in itertools.groupby(events, key=lambda event: event[0]):
            for _, move in together:
                if move:
                    place = move
                else:
                    on = switching.random(len(place.positions)) < chance
                    chance = share + memory * (on - share)
            present = on if place.present is None else on & place.present
            yield Snapshot(time, place.positions, present, place.edges)


@hookimpl
def d2dsim_mobility() -> dict[str, type[Mobility]]:
    return {"churn": Churn}
