from collections.abc import Iterator
from typing import Literal

import attrs
import numpy as np

from d2dsim import Scenario, hookimpl, param
from d2dsim.modules import Demand, Request, RequestGenerator

_BATCH = 1024


@attrs.define
class Poisson(RequestGenerator):
    """Viewings arrive as a Poisson process, at random devices, by the catalog's popularity."""

    rate: float = param(8.0, unit="/s", minimum=0, live=True, help="Viewings a second.")
    per: Literal["network", "device"] = param(
        "network", help="Whose rate that is. Each device's can be a distribution."
    )

    def check(self, scenario: Scenario) -> None:
        rate = self.network_rate(scenario.network.copies_at(["devices"]))
        scenario.limits.enforce("requests", rate * scenario.duration, "rate")

    def network_rate(self, devices: float) -> float:
        """Return the viewings a second of a network in which so many devices ask, on average."""
        return self.rate * devices if self.per == "device" else self.rate

    def requests(self, demand: Demand) -> Iterator[Request]:
        random, devices, now = demand.random, np.array(demand.devices), demand.start
        rates = np.cumsum(demand.each(self.rate)) if self.per == "device" else None
        while rate := self.rate if rates is None else rates[-1]:
            times = (now + random.standard_exponential(_BATCH).cumsum() / rate).tolist()
            # Not `choice`, whose use of the stream depends on how many devices there are.
            draws = random.random(_BATCH)
            places = (
                draws * len(devices) if rates is None else rates.searchsorted(draws * rate, "right")
            )
            contents = demand.catalog.draw_contents(random, _BATCH)
            yield from map(Request, times, devices[places.astype(int)].tolist(), contents.tolist())
            now = times[-1]


@hookimpl
def d2dsim_generators() -> dict[str, type[RequestGenerator]]:
    return {"poisson": Poisson}
