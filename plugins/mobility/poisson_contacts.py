import math
from collections import Counter, deque
from collections.abc import Iterator

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import Scenario, hookimpl, param
from d2dsim.modules import Mobility, Region, Snapshot, Topology
from d2dsim.plugins.mobility.own_devices import in_place_of
from d2dsim.plugins.mobility.wiring import Edge, Wiring
from d2dsim.plugins.topologies.graph import Graph


@attrs.define(slots=False)
class PoissonContacts(Wiring):
    """Each pair of devices meets as a Poisson process, drawn anew in each replication.

    It has no positions, and takes the place of the topology. The process began before the run.
    """

    devices: int = param(20, minimum=2, maximum=1e6, help="How many there are.")
    rate: float = param(1 / 250, unit="/s", minimum=0, help="At which one pair meets.")
    length: float = param(1.0, unit="s", above=0, help="How long each contact lasts.")

    def topology(self, given: Topology) -> Topology:
        return in_place_of(given, Graph(nodes=self.devices, edges=((0, 1),)))

    def neighbours_in_run(self, reach: float, duration: float) -> float:
        return -(self.devices - 1) * math.expm1(-self.rate * self.length)

    def check(self, scenario: Scenario) -> None:
        super().check(scenario)
        meetings = self.rate * math.comb(self.devices, 2) * (scenario.duration + self.length)
        scenario.limits.enforce("events", meetings * self.devices, "rate")

    def snapshots(
        self, positions: NDArray[np.float64], region: Region, random: np.random.Generator
    ) -> Iterator[Snapshot]:
        up: Counter[Edge] = Counter()
        begun = False
        for time, step, edge in self._changes(random):
            if time > 0 and not begun:
                yield Snapshot(0.0, positions, None, sorted(up))
                begun = True
            up[edge] += step
            if not up[edge]:
                del up[edge]
            if begun:
                yield Snapshot(time, positions, None, sorted(up))
        yield Snapshot(0.0, positions, None, [])  # Only a rate of 0 gets here.

    def _changes(self, random: np.random.Generator) -> Iterator[tuple[float, int, Edge]]:
        ends: deque[tuple[float, int, Edge]] = deque()
        time, count = -self.length, self.devices
        while self.rate:
            time += random.standard_exponential() / (self.rate * math.comb(count, 2))
            while ends and ends[0][0] <= time:
                yield ends.popleft()
            one, offset = random.random(2).tolist()
            pair = int(one * count), (int(one * count) + 1 + int(offset * (count - 1))) % count
            edge = min(pair), max(pair)
            yield time, 1, edge
            ends.append((time + self.length, -1, edge))


@hookimpl
def d2dsim_mobility() -> dict[str, type[Mobility]]:
    return {"poisson_contacts": PoissonContacts}
