import itertools
import math
from collections.abc import Iterator

import attrs
import numpy as np

from d2dsim import InputError, Scenario, hookimpl, param
from d2dsim.modules import Demand, Request, RequestGenerator


@attrs.define
class Slotted(RequestGenerator):
    """In each slot, every device asks at the same instant, by the catalog's popularity.

    That instant is the middle of the slot, so a run of one slot has one round of requests.

    With `distinct`, contents are drawn without replacement, so the real shares are flatter than the
    popularity that policies know.

    For rounds of your own, extend this class and keep those instants. The `slot.` results and the
    test for drift then count slots and not seconds, so that slots which fall unevenly into the
    batches raise no false alarm.
    """

    slot: float = param(1.0, unit="s", above=0, recurs=True, help="The length of a slot.")
    probability: float = param(
        1.0, minimum=0, maximum=1, live=True, help="That a device asks in a slot."
    )
    distinct: bool = param(
        False, help="Whether all ask for different contents, the worst case of coded caching."
    )

    def check(self, scenario: Scenario) -> None:
        rate = self.network_rate(scenario.network.copies_at(["devices"]))
        scenario.limits.enforce("requests", rate * scenario.duration, "slot")

    def network_rate(self, devices: float) -> float:
        """Return the viewings a second of a network in which so many devices ask, on average."""
        return devices * self.probability / self.slot

    def slots(self, start: float, end: float) -> int:
        """Return how many rounds of requests there are from one time until before another."""
        return math.ceil(end / self.slot - 0.5) - math.ceil(start / self.slot - 0.5)

    def requests(self, demand: Demand) -> Iterator[Request]:
        random, devices, catalog = demand.random, np.array(demand.devices), demand.catalog
        if self.distinct and len(devices) > np.count_nonzero(catalog.probabilities):
            problem = f"{len(devices)} devices cannot all ask for different contents"
            raise InputError(problem, key="requests.distinct", hint="Add contents.")
        for slot in itertools.count(self.slots(0, demand.start)) if self.probability else ():
            # Devices come in a new order each time, so that none is always the first to be served.
            asking = random.permutation(devices[random.random(len(devices)) < self.probability])
            if self.distinct:
                contents = random.choice(len(catalog), len(asking), False, catalog.probabilities)
            else:
                contents = catalog.draw_contents(random, len(asking))
            times = itertools.repeat((slot + 0.5) * self.slot)
            yield from map(Request, times, asking.tolist(), contents.tolist())


@hookimpl
def d2dsim_generators() -> dict[str, type[RequestGenerator]]:
    return {"slotted": Slotted}
