"""What a device believes about the caches around it."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import attrs

from d2dsim import Simulation
from d2dsim.modules.caching.announcements import CacheState
from d2dsim.modules.content.unit import Unit

_UNHEARD = CacheState(sender=-1, sequence=-1, time=math.inf, units=())


class Neighbours:
    """The devices in range, nearest first, and what each last said that it holds.

    This comes from received messages alone, so it may be out of date. Without signaling it is
    empty.
    """

    __slots__ = ("_clock", "_device", "_distances", "_expiry", "_nearest", "_states")

    def __init__(self, clock: Simulation) -> None:
        self._clock = clock
        self._distances: Mapping[int, float] = {}
        self._states: dict[int, CacheState] = {}
        # An eviction and the announcement after it ask the same questions of the same table.
        self._nearest: dict[int, float] | None = None
        self._expiry: float | None = None
        self._device = -1

    @property
    def expiry(self) -> float | None:
        """How long after it was sent an announcement is forgotten. A protocol may set it."""
        return self._expiry

    @expiry.setter
    def expiry(self, seconds: float | None) -> None:
        if seconds != self._expiry:
            self._current()
            self._expiry = seconds
            self._note("Expiry", seconds, lambda seconds: {"seconds": seconds})

    def __iter__(self) -> Iterator[int]:
        return iter(self._distances)

    def __len__(self) -> int:
        return len(self._distances)

    def distance(self, device: int) -> float:
        """Return how far a neighbour is, in metres."""
        return self._distances[device]

    def state(self, device: int) -> CacheState | None:
        """Return a neighbour's latest announcement, if one has been heard and has not expired."""
        state = self._current().get(device, _UNHEARD)
        return None if state is _UNHEARD else state

    def units(self, device: int) -> tuple[Unit, ...]:
        """Return what a neighbour is believed to hold, its next victim first."""
        return self._current().get(device, _UNHEARD).units

    def holders(self, unit: Unit) -> list[int]:
        """Return the neighbours believed to hold a unit, nearest first."""
        wanted = unit.id
        return [state.sender for state in self._current().values() if wanted in state._ids]

    def nearest(self, unit: Unit) -> float:
        """Return the distance to the nearest believed holder, or infinity if there is none."""
        wanted, states = unit.id, self._current()
        if self._nearest is None:
            self._nearest = {}
        elif wanted in self._nearest:
            return self._nearest[wanted]
        distance = math.inf
        for state in states.values():
            if wanted in state._ids:
                distance = self._distances[state.sender]
                break
        self._nearest[wanted] = distance
        return distance

    def evicting(self, unit: Unit) -> list[int]:
        """Return the neighbours that last put a unit first in their eviction order."""
        wanted = unit.id
        states = self._current().values()
        return [state.sender for state in states if wanted in state._ids and state.units[0] is unit]

    def _current(self) -> dict[int, CacheState]:
        states = self._states
        if self._expiry is not None:
            oldest = self._clock.now - self._expiry
            for state in [state for state in states.values() if state.time < oldest]:
                states[state.sender], self._nearest = _UNHEARD, None
        return states

    def _note(self, fact: str, subject: Any, show: Callable[[Any], Any]) -> None:
        """Tell a trace what has happened to the table."""
        if (observer := self._clock._observer) is not None and observer.wants(CacheState):
            observer.noted(fact, self._device, subject, show)


class NeighbourTable(Neighbours):
    """The same, with the methods by which a signaling protocol keeps it up."""

    __slots__ = ()

    def update(self, state: CacheState) -> None:
        """Take in an announcement, unless a newer one is known or its sender is out of range."""
        states, sender = self._states, state.sender
        if sender in states and states[sender].sequence < state.sequence:
            states[sender], self._nearest = state, None
            if self._clock._observer is not None:
                self._note("Believed", state, CacheState.payload)

    def retract(self, device: int, unit: Unit) -> None:
        """Stop believing that a neighbour holds a unit."""
        if state := self.state(device):
            units = tuple(held for held in state.units if held is not unit)
            self._put(attrs.evolve(state, units=units))

    def _put(self, state: CacheState) -> None:
        if state.sender in self._states:
            self._states[state.sender], self._nearest = state, None
            self._note("Believed", state, CacheState.payload)

    def _follow(self, distances: Mapping[int, float]) -> list[int]:
        """Forget the devices that have left, and return those that have come into range."""
        before = self._states
        self._distances, self._nearest = distances, None
        self._states = {device: before.get(device, _UNHEARD) for device in distances}
        return [device for device in distances if device not in before]
