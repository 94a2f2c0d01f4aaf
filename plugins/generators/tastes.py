from collections.abc import Iterator

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import InputError, Scenario, hookimpl, param
from d2dsim.modules import Demand, Request, RequestGenerator, Settings
from d2dsim.plugins.generators.poisson import Poisson


@attrs.define
class Tastes(Poisson):
    """Poisson viewings in which each of `devices.groups` prefers contents of its own.

    The contents are dealt out at random, so that each group's own make up its share of the
    demand. Only who asks changes: the network as a whole follows the catalog's popularity, which
    is what `unit.popularity` tells a policy, and every device asks equally often.

    A group asks by `1 - difference` times the catalog's popularity, plus `difference` times the
    popularity among its own contents. A content on the border between two shares is owned in part
    by each, and devices in no group form one more. The times and contents of the requests are the
    same at every `difference`. Groups are mixed at random in space.
    """

    difference: float = param(
        0.5,
        minimum=0,
        maximum=1,
        help="The share of a group's viewings kept to its own contents. 0 is `poisson`.",
    )

    _order: NDArray[np.int64] | None = attrs.field(init=False, default=None, eq=False, repr=False)

    def check(self, scenario: Scenario) -> None:
        super().check(scenario)
        if isinstance(network := scenario.network, Settings):
            groups = network.devices.groups
            asking = [
                name
                for name, profile in network.devices.profiles().items()
                if profile.asks and (profile.share or groups[name].share is None)
            ]
            if len(asking) < 2:
                raise InputError(
                    "tastes can only differ between two or more groups of devices",
                    hint="Add some, as in `devices: {groups: {students: {share: 0.5}}}`.",
                )

    def requests(self, demand: Demand) -> Iterator[Request]:
        if len(set(demand.each(self.rate))) > 1:
            raise InputError("tastes needs one rate for all devices", key="requests.rate")
        # A stream of its own leaves the times and contents as `poisson` draws them.
        (random,) = demand.random.spawn(1)
        # Devices by group, and contents in random order, each fill the interval from 0 to 1. A
        # content belongs to the group that it lies against, or to two if it spans their border.
        groups = [group for group in demand.groups.values() for _ in group]
        widths = demand.catalog.probabilities
        if self._order is None:  # Tastes outlast a change of the demand.
            self._order = random.permutation(len(widths))
        order = self._order
        starts = np.empty_like(widths)
        starts[order] = widths[order].cumsum() - widths[order]
        for request in super().requests(demand):
            loyalty, along, member = random.random(3).tolist()
            if loyalty < self.difference:
                point = starts[request.content] + along * widths[request.content]
                group = groups[min(int(point * len(groups)), len(groups) - 1)]
                request = Request(request.time, group[int(member * len(group))], request.content)
            yield request


@hookimpl
def d2dsim_generators() -> dict[str, type[RequestGenerator]]:
    return {"tastes": Tastes}
