from collections.abc import Callable, Iterator
from typing import Literal

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import Scenario, hookimpl, param
from d2dsim.modules import Demand, Request, RequestGenerator

_BATCH = 1024

Askers = Callable[[NDArray[np.float64]], NDArray[np.int64]]
"""Turns uniform draws into devices. `choice` would use the stream by how many there are."""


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
        random, now = demand.random, demand.start
        total, askers = rate_and_askers(self, demand)
        while rate := total if self.per == "device" else self.rate:  # A subclass may change it.
            times = (now + random.standard_exponential(_BATCH).cumsum() / rate).tolist()
            devices = askers(random.random(_BATCH))
            contents = demand.catalog.draw_contents(random, _BATCH)
            yield from map(Request, times, devices.tolist(), contents.tolist())
            now = times[-1]


def rate_and_askers(generator: Poisson, demand: Demand) -> tuple[float, Askers]:
    """Return the whole network's rate, and who asks."""
    devices = np.array(demand.devices)
    if generator.per != "device":
        return generator.rate, lambda draws: devices[(draws * len(devices)).astype(int)]
    rates = np.cumsum(demand.each(generator.rate))
    return rates[-1], lambda draws: devices[rates.searchsorted(draws * rates[-1], "right")]


@hookimpl
def d2dsim_generators() -> dict[str, type[RequestGenerator]]:
    return {"poisson": Poisson}
