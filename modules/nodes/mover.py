"""Who is where: a mobility model's moves, and the devices' own leaving, joining and moving."""

from collections import deque
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from d2dsim import Message, Module, Timer, handles
from d2dsim.modules.nodes.driver import Driver
from d2dsim.modules.space.models import Snapshot
from d2dsim.modules.space.movement import Movement


@attrs.frozen
class Presence(Message):
    """A device leaves the network of its own accord, or comes back."""

    device: int
    present: bool
    reason: str = ""


@attrs.frozen
class MoveTo(Message):
    """A device goes to a place, and no longer follows its mobility."""

    device: int
    position: tuple[float, float]


@attrs.define(eq=False)
class _Update:
    """One snapshot of an instant, and the actions that are to find it carried out."""

    changes: list[Presence | MoveTo] = attrs.Factory(list)
    actions: list[Timer] = attrs.Factory(list)
    actors: set[int | str] = attrs.Factory(set)
    sent: bool = False


class Mover(Driver[Snapshot]):
    """Sends each snapshot to the channel, as changed by the devices that act on their own.

    The devices that leave, join or move at one instant do so in one update, and the actions that
    were called meanwhile wait for it. A device's change after its own action is a further update.
    """

    def __init__(self, movement: Movement) -> None:
        super().__init__(movement.moves, Snapshot, movement.name)
        self._latest = movement.start
        self._gone: dict[int, set[str]] = {}
        self._steered: dict[int, tuple[float, float]] = {}
        self._updates: deque[_Update] = deque()
        self._busy = False

    def change(self, device: Module, change: Presence | MoveTo) -> None:
        """Have a device leave, join or move."""
        updates = self._updates
        if not updates or updates[-1].sent or change.device in updates[-1].actors:
            updates.append(_Update())
        updates[-1].changes.append(change)
        device.send_to(self, change)

    def in_turn(self, actor: int | str, action: Callable[..., None], *arguments: Any) -> None:
        """Make a call now or, if an update is under way, when that has been carried out."""
        if self._updates:
            self._updates[-1].actions.append(Timer(self.simulation, action, arguments))
            self._updates[-1].actors.add(actor)
        else:
            action(*arguments)

    def catch_up(self, time: float) -> None:
        """Play the mobility's snapshots of this instant now, rather than later in it."""
        while self._next and self._next.time <= time:
            self._timer.cancel()
            self._step()

    @handles(Presence, MoveTo)
    def _on_change(self, change: Presence | MoveTo) -> None:
        if not self._busy:
            self._go_on()

    def _go_on(self) -> None:
        self._busy = bool(self._updates)
        if self._updates:
            self.simulation.defer(self._carry_out, self._updates[0])

    def _carry_out(self, update: _Update) -> None:
        gone, update.sent = set(self._gone), True
        for change in update.changes:
            if isinstance(change, MoveTo):
                self._steered[change.device] = change.position
                continue
            reasons = self._gone.pop(change.device, set()) - {change.reason}
            if not change.present:
                reasons.add(change.reason)
            if reasons:
                self._gone[change.device] = reasons
        if self._gone.keys() != gone or any(isinstance(each, MoveTo) for each in update.changes):
            self._send(attrs.evolve(self._latest, time=self.now))
        self.simulation.defer(self._release, update)

    def _release(self, update: _Update) -> None:
        self._updates.remove(update)
        for action in update.actions:
            action.restart(0.0)
        self._go_on()

    def _play(self, item: Snapshot) -> None:
        self._latest = item
        self._send(item)
        if not self._updates:
            self._updates.append(update := _Update(sent=True))
            self._busy = True
            self.simulation.defer(self._release, update)

    def _send(self, snapshot: Snapshot) -> None:
        if self._gone:
            staying = ~np.isin(np.arange(len(snapshot.positions)), list(self._gone))
            present = staying if snapshot.present is None else staying & snapshot.present
            snapshot = attrs.evolve(snapshot, present=present)
        if self._steered:
            positions = np.array(snapshot.positions, dtype=float)
            positions[list(self._steered)] = list(self._steered.values())
            snapshot = attrs.evolve(snapshot, positions=positions)
        self.send(snapshot)
