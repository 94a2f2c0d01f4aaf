from collections.abc import Iterator

import attrs
import numpy as np

from d2dsim import Scenario, hookimpl, param
from d2dsim.modules import Demand, Request, RequestGenerator

_BATCH = 1024


@attrs.define
class Poisson(RequestGenerator):
    """Viewings arrive as a Poisson process, at random devices, by the catalog's popularity."""

    rate: float = param(8.0, unit="/s", minimum=0, help="Viewings a second in the whole network.")

    def check(self, scenario: Scenario) -> None:
        scenario.limits.enforce("requests", self.rate * scenario.duration, "rate")

    def requests(self, demand: Demand) -> Iterator[Request]:
        random, devices, now = demand.random, np.array(demand.devices), 0.0
        while self.rate:
            times = (now + random.standard_exponential(_BATCH).cumsum() / self.rate).tolist()
            # Not `choice`, whose use of the stream depends on how many devices there are.
            askers = devices[(random.random(_BATCH) * len(devices)).astype(int)]
            contents = demand.catalog.draw_contents(random, _BATCH)
            yield from map(Request, times, askers.tolist(), contents.tolist())
            now = times[-1]


@hookimpl
def d2dsim_generators() -> dict[str, type[RequestGenerator]]:
    return {"poisson": Poisson}
