"""What moves ahead of demand: the actions on a node, and the part of it that carries them out."""

from collections import deque
from collections.abc import Callable
from typing import Any

import attrs

from d2dsim import Message, Module, Outcome, handles
from d2dsim.modules.caching.cache import Cache
from d2dsim.modules.content.requests import Delivery, Failure, UnitRequest
from d2dsim.modules.content.unit import Unit

NO_DEVICE = -1
"""The `device` of a request that a base station makes for itself."""


@attrs.frozen
class Prefetch(Message):
    """A node is to fetch a unit, for no viewing."""

    unit: Unit


@attrs.frozen
class Push(Message):
    """A node is about to send a unit to a device that has not asked for it."""

    unit: Unit
    sender: Any

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        return {"unit": self.unit.payload()}


@attrs.frozen
class Drop(Message):
    """A node is to give up a unit."""

    unit: Unit


@attrs.frozen
class Place(Message):
    """A node is to hold these units and no others."""

    units: tuple[Unit, ...]


@attrs.frozen
class Prefetched(Message):
    """A prefetch or a push has arrived, or has failed."""

    outcome: Delivery | Failure

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        return {key: value for key, value in self.outcome.payload().items() if key != "viewing"}


@attrs.frozen
class PrefetchEnded(Outcome):
    """A prefetch or a push is over, or the run's overtime ended first."""

    device: int | None
    """Whose cache it was for, or None for a base station's."""
    request: UnitRequest
    outcome: Delivery | Failure | None
    """None if it was still on its way."""
    measured: bool
    """Whether it began in the measured time."""


class Prefetcher(Module):
    """Carries out a node's actions. A node gets one with the first of them.

    `fetch(request, sender)` has a unit brought, from anywhere if `sender` is None. Its outcome
    comes back as `Prefetched`.
    """

    def __init__(
        self,
        cache: Cache,
        device: int | None,
        fetch: Callable[[UnitRequest, Any], None],
        present: Callable[[], bool],
    ) -> None:
        self._cache = cache
        self._device = device
        self._fetch = fetch
        self._present = present
        self._under_way: dict[int, tuple[UnitRequest, bool]] = {}
        self._listed: frozenset[Unit] = frozenset()
        self._to_place: deque[Unit] = deque()
        self._placing: UnitRequest | None = None

    def finish(self) -> None:
        """Report what is still on its way."""
        for request, measured in self._under_way.values():
            self.emit(PrefetchEnded(self._device, request, None, measured))

    @handles(Prefetch)
    def _prefetch(self, action: Prefetch) -> None:
        if self._lacks(action.unit):
            self._start(action.unit, None)

    @handles(Push)
    def _receive(self, action: Push) -> None:
        self._start(action.unit, action.sender)

    @handles(Drop)
    def _drop(self, action: Drop) -> None:
        self._cache._drop([action.unit])

    @handles(Place)
    def _place(self, action: Place) -> None:
        self._listed, self._to_place = frozenset(action.units), deque(action.units)
        if self._present():
            self._cache._drop([unit for unit in self._cache.view if unit not in self._listed])
        if self._placing is None:
            self._place_next()

    @handles(Prefetched)
    def _end(self, prefetched: Prefetched) -> None:
        outcome = prefetched.outcome
        request, measured = self._under_way.pop(id(outcome.request))
        placing = request is self._placing
        # A later `place` may have struck the unit off, and it would then displace a listed one.
        if isinstance(outcome, Delivery) and (not placing or request.unit in self._listed):
            self._cache._prefetched(request.unit, measured)
        self.emit(PrefetchEnded(self._device, request, outcome, measured))
        if measured:
            self.simulation.release("prefetches")
        if placing:
            self._place_next()

    def _place_next(self) -> None:
        self._placing = None
        while self._to_place and self._placing is None:
            if self._lacks(unit := self._to_place.popleft()):
                self._placing = self._start(unit, None)

    def _lacks(self, unit: Unit) -> bool:
        coming = (request.unit for request, _ in self._under_way.values())
        return unit.id not in self._cache.ids and unit not in coming

    def _start(self, unit: Unit, sender: Any) -> UnitRequest:
        device = NO_DEVICE if self._device is None else self._device
        request, measured = UnitRequest(self.now, device, 0, unit), self.simulation.measuring
        self._under_way[id(request)] = request, measured
        if measured:
            self.simulation.hold("prefetches")
        self._fetch(request, sender)
        return request
