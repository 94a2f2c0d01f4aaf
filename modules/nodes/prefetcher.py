"""What moves ahead of demand: the part of a node that carries out its actions."""

from collections import deque
from typing import Any

import attrs

from d2dsim import Message, Module, Outcome, handles
from d2dsim.modules.air.port import Ports
from d2dsim.modules.content.requests import Delivery, Failure, UnitRequest
from d2dsim.modules.content.unit import Unit
from d2dsim.modules.nodes.actions import Drop, Place, Prefetch, Push
from d2dsim.modules.nodes.attempt import Attempt
from d2dsim.modules.nodes.audience import Audience
from d2dsim.modules.nodes.forwarder import Forwarder
from d2dsim.modules.nodes.mover import Mover
from d2dsim.modules.nodes.search import Search

NO_DEVICE = -1
"""The `device` of a request that a base station makes for itself."""
_WORK = "prefetches"


@attrs.frozen
class Prefetched(Message):
    """A prefetch or a push has arrived, or has failed."""

    outcome: Delivery | Failure

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        return {key: value for key, value in self.outcome.payload().items() if key != "viewing"}


@attrs.frozen
class PrefetchEnded(Outcome):
    """A prefetch or a push is over, or the run's overtime ended first.

    There is none for a prefetch whose unit came by another way.
    """

    device: int | None
    """Whose cache it was for, or None for a base station's."""
    request: UnitRequest
    outcome: Delivery | Failure | None
    """None if it was still on its way."""
    measured: bool
    """Whether it, or the viewing that it was for, began in the measured time."""


class Prefetchers:
    """Gives each node a prefetcher with its first action."""

    def __init__(self, forwarders: Ports[Forwarder], audience: Audience, mover: Mover) -> None:
        self.audience = audience
        self.mover = mover
        self._forwarders = forwarders
        self._made: dict[int | str, Prefetcher] = {}

    def __call__(self, address: int | str) -> "Prefetcher":
        """Return the prefetcher of a node."""
        if address not in self._made:
            forwarder = self._forwarders.at(address)
            self._made[address] = forwarder.node.add("prefetcher", Prefetcher(forwarder, self))
        return self._made[address]


class Prefetcher(Module):
    """Carries out one node's actions. Its searches take the same way as those of viewings."""

    def __init__(self, forwarder: Forwarder, others: Prefetchers) -> None:
        self._forwarder = forwarder
        self._cache = forwarder.cache
        self._others = others
        self._under_way: dict[int, UnitRequest] = {}
        self._listed: frozenset[Unit] = frozenset()
        self._to_place: deque[Unit] = deque()
        self._placing: UnitRequest | None = None
        self._place_counts = False

    def finish(self) -> None:
        """Report what is still on its way."""
        for request in self._under_way.values():
            self.emit(PrefetchEnded(self._forwarder.device, request, None, request.measured))

    def expect(self, unit: Unit, sender: Forwarder) -> Attempt:
        """Return the try by which a unit that another node pushes is to come."""
        attempt = self._search(unit, self.simulation.measuring).expect(sender)
        sender.load(attempt, unit)
        return attempt

    @handles(Prefetch)
    def _prefetch(self, action: Prefetch) -> None:
        if self._lacks(action.unit):
            self._start(self._search(action.unit, self.simulation.measuring))

    @handles(Push)
    def _push(self, action: Push) -> None:
        sender = self._forwarder
        sender.send_unit([self._others(to).expect(action.unit, sender) for to in action.to])

    @handles(Drop)
    def _drop(self, action: Drop) -> None:
        self._cache.drop([action.unit])

    @handles(Place)
    def _place(self, action: Place) -> None:
        self._listed, self._to_place = frozenset(action.units), deque(action.units)
        self._place_counts = self.simulation.measuring
        if self._forwarder.present:
            self._cache.drop([unit for unit in self._cache.view if unit not in self._listed])
        if self._placing is None:
            self._place_next()

    @handles(Prefetched)
    def _end(self, prefetched: Prefetched) -> None:
        outcome, forwarder = prefetched.outcome, self._forwarder
        request = self._under_way.pop(id(outcome.request))
        placing = request is self._placing
        if isinstance(outcome, Delivery):
            forwarder.on_unit(outcome, offered=False)
            # A later `place` may have struck the unit off, and it would displace a listed one.
            if not placing or request.unit in self._listed:
                self._cache.take(outcome)
        if isinstance(outcome, Delivery) and outcome.shared:
            forwarder.report(outcome.energy, "prefetch", request.measured, request)
        else:
            self.emit(PrefetchEnded(forwarder.device, request, outcome, request.measured))
        if placing:
            self._place_next()
        if request.measured:
            self.simulation.release(_WORK)

    def _place_next(self) -> None:
        self._placing = None
        while self._to_place and self._placing is None:
            if self._lacks(unit := self._to_place.popleft()):
                search = self._search(unit, self._place_counts)
                self._placing = search.request
                self._start(search)

    def _lacks(self, unit: Unit) -> bool:
        coming = (request.unit for request in self._under_way.values())
        return unit.id not in self._cache.ids and unit not in coming

    def _search(self, unit: Unit, by_itself: bool) -> Search:
        forwarder = self._forwarder
        device = NO_DEVICE if forwarder.device is None else forwarder.device
        measured = self._others.audience.counts(unit, forwarder, by_itself)
        request = UnitRequest(self.now, device, 0, unit, measured=measured)
        self._under_way[id(request)] = request
        if measured:
            self.simulation.hold(_WORK)
        return Search(request, forwarder, self._report)

    def _start(self, search: Search) -> None:
        """Search after the other actions of this instant, once the directory has heard of them."""
        self._others.mover.in_turn(self.address, self.simulation.defer, self._start_soon, search)

    def _start_soon(self, search: Search) -> None:
        # The actions are done by now, and what they told the directory is on its way.
        self.simulation.defer(Search.start, search)

    def _report(self, outcome: Delivery | Failure, sender: Module) -> None:
        # What came over a wire is in the trace already, as `Fetched`.
        wired = self._forwarder.device is None and not isinstance(sender.address, int)
        (self if wired else sender).send_to(self, Prefetched(outcome))
