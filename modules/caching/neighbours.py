"""What a device believes about the caches around it."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import attrs

from d2dsim import Simulation
from d2dsim.modules.caching.announcements import CacheState
from d2dsim.modules.content.requests import UnitRequest
from d2dsim.modules.content.unit import Unit
from d2dsim.modules.space.adjacency import Contact

_UNHEARD = CacheState(sender=-1, sequence=-1, time=math.inf, units=())
_FEW = 12


class Board:
    """What the tables of a network share: who is in range, and each device's last announcement.

    An announcement that all in range hear is written here once. A table has an entry of its own
    only for a neighbour that it knows otherwise, as after a loss or on first meeting.
    """

    __slots__ = ("differing", "holders", "near", "states", "tables")

    def __init__(self, near: Mapping[int, Mapping[int, float]]) -> None:
        self.near = near
        self.tables: dict[int, NeighbourTable] = {}
        self.states: defaultdict[int, CacheState] = defaultdict(lambda: _UNHEARD)
        self.holders: defaultdict[int, set[int]] = defaultdict(set)
        """By a unit's `id`, the senders of those states that name it."""
        self.differing: defaultdict[int, set[Neighbours]] = defaultdict(set)
        """By sender, the tables that have an entry of their own."""

    def post(self, state: CacheState) -> bool:
        """Update the table of every device in range at once, or return False if it is old news."""
        sender = state.sender
        if state.sequence <= (before := self.states[sender]).sequence:
            return False
        self.states[sender] = state
        for changed in state._ids ^ before._ids:
            if changed in state._ids:
                self.holders[changed].add(sender)
            else:
                self.holders[changed].remove(sender)
        for table in self.differing.pop(sender, ()):
            if (own := table._own.pop(sender)).sequence >= state.sequence:
                table._differ(sender, own)
        return True

    def believed(self, device: int, request: UnitRequest) -> list[int]:
        """Return the neighbours that a device believes to hold a unit, nearest first."""
        table = self.tables.get(device)
        return [] if table is None else table.holders(request.unit)

    def report(self, state: CacheState) -> None:
        """Tell a trace which tables have taken in an announcement that was posted."""
        for table in map(self.tables.get, self.near[state.sender]):
            if table is not None and state.sender not in table._own:
                table._note("Believed", state, CacheState.payload)

    def follow(self, near: Mapping[int, Mapping[int, float]], contacts: Iterable[Contact]) -> None:
        """After a move, have each table forget those who have left, and know no newcomer."""
        self.near = near
        for contact in contacts:
            if (table := self.tables.get(contact.device)) is not None:
                for device in contact.lost:
                    if table._own.pop(device, None):
                        self.differing[device].remove(table)
                for device in contact.met:
                    table._differ(device, _UNHEARD)


_ALONE = Board(defaultdict(dict))


class Neighbours:
    """The devices in range, nearest first, and what each last said that it holds.

    This comes from received messages alone, so it may be out of date. Without signaling it is
    empty.
    """

    __slots__ = ("_board", "_clock", "_device", "_expiry", "_own")

    def __init__(self, clock: Simulation) -> None:
        self._clock = clock
        self._board = _ALONE
        self._device = -1
        self._own: dict[int, CacheState] = {}
        self._expiry: float | None = None

    @property
    def expiry(self) -> float | None:
        """How long after it was sent an announcement is forgotten. A protocol may set it."""
        return self._expiry

    @expiry.setter
    def expiry(self, seconds: float | None) -> None:
        if seconds != self._expiry:
            self._forget_expired()
            self._expiry = seconds
            self._note("Expiry", seconds, lambda seconds: {"seconds": seconds})

    def __iter__(self) -> Iterator[int]:
        return iter(self._board.near[self._device])

    def __len__(self) -> int:
        return len(self._board.near[self._device])

    def distance(self, device: int) -> float:
        """Return how far a neighbour is, in metres."""
        return self._board.near[self._device][device]

    def state(self, device: int) -> CacheState | None:
        """Return a neighbour's latest announcement, if one has been heard and has not expired."""
        state = self._entry(device)
        if state and self._expiry is not None and state.time < self._clock.now - self._expiry:
            return None
        return None if state is _UNHEARD else state

    def units(self, device: int) -> tuple[Unit, ...]:
        """Return what a neighbour is believed to hold, its next victim first."""
        return (self.state(device) or _UNHEARD).units

    def holders(self, unit: Unit) -> list[int]:
        """Return the neighbours believed to hold a unit, nearest first."""
        return list(self._holders(unit))

    def nearest(self, unit: Unit) -> float:
        """Return the distance to the nearest believed holder, or infinity if there is none."""
        if self._expiry is not None:
            self._forget_expired()
        board, own, wanted = self._board, self._own, unit.id
        near, holders, best = board.near[self._device], board.holders[wanted], math.inf
        if len(holders) < _FEW:  # Quicker than going through all the neighbours.
            for holder in holders:
                if holder in near and holder not in own and near[holder] < best:
                    best = near[holder]
        else:
            for holder in filter(holders.__contains__, near):
                if holder not in own:
                    best = near[holder]
                    break
        for device, state in own.items():
            if wanted in state._ids and near.get(device, best) < best:
                best = near[device]
        return best

    def evicting(self, unit: Unit) -> list[int]:
        """Return the neighbours that last put a unit first in their eviction order."""
        own, states = self._own, self._board.states
        return [n for n in self._holders(unit) if (own.get(n) or states[n]).units[0] is unit]

    def _holders(self, unit: Unit) -> Iterable[int]:
        if self._expiry is not None:
            self._forget_expired()
        board, own = self._board, self._own
        near = board.near[self._device]
        holders = filter(board.holders[unit.id].__contains__, near)
        if not own:
            return holders
        shared, wanted = itertools.filterfalse(own.__contains__, holders), unit.id
        if others := [device for device, state in own.items() if wanted in state._ids]:
            return filter({*shared, *others}.__contains__, near)
        return shared

    def _entry(self, device: int) -> CacheState | None:
        """Return what was last heard from a device, expired or not. Out of range that is None."""
        board = self._board
        if device not in board.near[self._device]:
            return None
        return self._own.get(device) or board.states[device]

    def _forget_expired(self) -> None:
        if self._expiry is not None:
            oldest, own, states = self._clock.now - self._expiry, self._own, self._board.states
            for device in [n for n in self if (own.get(n) or states[n]).time < oldest]:
                self._differ(device, _UNHEARD)

    def _differ(self, sender: int, state: CacheState) -> None:
        self._own[sender] = state
        self._board.differing[sender].add(self)

    def _note(self, fact: str, subject: Any, show: Callable[[Any], Any]) -> None:
        """Tell a trace what has happened to the table."""
        if (observer := self._clock._observer) is not None and observer.wants(CacheState):
            observer.noted(fact, self._device, subject, show)


class NeighbourTable(Neighbours):
    """The same, with the methods by which a signaling protocol keeps it up."""

    __slots__ = ()

    def update(self, state: CacheState) -> None:
        """Take in an announcement, unless a newer one is known or its sender is out of range."""
        known = self._entry(state.sender)
        if known and known.sequence < state.sequence:
            self._differ(state.sender, state)
            if self._clock._observer is not None:
                self._note("Believed", state, CacheState.payload)

    def retract(self, device: int, unit: Unit) -> None:
        """Stop believing that a neighbour holds a unit."""
        if state := self.state(device):
            units = tuple(held for held in state.units if held is not unit)
            self._put(attrs.evolve(state, units=units))

    def _put(self, state: CacheState) -> None:
        if self._entry(state.sender):
            self._differ(state.sender, state)
            self._note("Believed", state, CacheState.payload)

    def _join(self, board: Board, device: int) -> None:
        """Become the table of a device in a network."""
        self._board, self._device, board.tables[device] = board, device, self


class LoneTable(NeighbourTable):
    """A table that is in no network, as in a test or when a trace is played back."""

    __slots__ = ()

    def follow(self, distances: Mapping[int, float]) -> None:
        """Give it these neighbours, and forget any others."""
        self._join(Board({self._device: distances}), self._device)
        self._own = {device: state for device, state in self._own.items() if device in distances}

    entry = Neighbours._entry
    put = NeighbourTable._put
