"""The module that hands a generator's requests to the devices."""

import itertools
import math
from collections.abc import Sequence

import attrs

from d2dsim import Module, PluginError
from d2dsim.modules.content.demand import Demand, RequestGenerator
from d2dsim.modules.content.requests import Request
from d2dsim.modules.nodes.driver import Driver
from d2dsim.modules.nodes.mover import Mover
from d2dsim.modules.space.proximity import ProximityGraph


@attrs.frozen
class Missed:
    """A request fell to a device that is away, and is never made."""

    request: Request


class Workload(Driver[Request]):
    """Sends each request to its device, unless that device is away.

    `numbers` gives the network's number for each of the generator's contents.
    """

    def __init__(
        self,
        generator: RequestGenerator,
        demand: Demand,
        devices: Sequence[Module],
        graph: ProximityGraph,
        mover: Mover,
        numbers: Sequence[int],
    ) -> None:
        super().__init__(generator.requests(demand), Request, type(generator).__name__)
        self._generator = generator
        self._demand = demand
        self._played = -math.inf
        self._devices = devices
        self._graph = graph
        self._mover = mover
        self._numbers = numbers

    def restart(self) -> None:
        """Drop the requests that were drawn ahead, and draw from the demand as it is now."""
        self._timer.cancel()
        self._time = now = self.now
        requests = self._generator.requests(attrs.evolve(self._demand, start=now))
        # Those of this very instant are still to come, unless they have begun.
        first = math.nextafter(now, math.inf) if self._played == now else now
        self._items = itertools.dropwhile(lambda request: request.time < first, requests)
        self._schedule()

    def _play(self, item: Request) -> None:
        if not 0 <= item.device < len(self._devices):
            last = len(self._devices) - 1
            raise PluginError(f"{self._plugin} named device {item.device}, not one of 0 to {last}")
        if not 0 <= item.content < len(self._numbers):
            last = len(self._numbers) - 1
            raise PluginError(f"content {item.content} is not in the catalog of 0 to {last}")
        self._played = self.simulation.now
        content = self._numbers[int(item.content)]
        # A generator may well yield numpy's integers, which would slow all that follows.
        if not (type(item.device) is type(item.content) is int and content == item.content):
            item = Request(item.time, int(item.device), content)
        self._mover.catch_up(item.time)
        self._mover.in_turn(self.address, self._make, item)

    def _make(self, request: Request) -> None:
        if self._graph.present[request.device]:
            self.send_to(self._devices[request.device], request)
        else:
            self.emit(Missed(request))
