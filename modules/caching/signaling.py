"""What a signaling protocol is."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any, ClassVar

import attrs

from d2dsim import Message, Module, PluginError, Simulation, Timer
from d2dsim.modules.caching.announcements import CacheState, ControlMessage, LockDown
from d2dsim.modules.caching.neighbours import Board, NeighbourTable
from d2dsim.modules.caching.signals import CacheChanged
from d2dsim.modules.caching.store import Store
from d2dsim.modules.caching.view import CacheView
from d2dsim.modules.content.unit import Unit


@attrs.define
class Transmit(Message):
    """A node hands a message to its radio."""

    sender: int | str
    message: ControlMessage
    to: Any


class Signaling(Module):
    """Tells neighbours about a cache. It is a submodule of each device's `Cache`.

    Like any module it can set timers and handle messages. `initialize` is called when the
    placement is in the cache. A `CacheState` that arrives goes into the neighbour table, unless
    the protocol has a handler of its own for it.
    """

    silent: ClassVar[bool] = False
    """Whether the device neither sends nor listens."""

    device: int
    """The number of its device."""
    cache: CacheView
    """What that device holds."""
    table: NeighbourTable
    """What the policy reads as `cache.neighbours`."""
    willing: bool
    """Whether this device serves its neighbours, without which its cache is nothing to them."""
    _store: Store

    def on_change(self, change: CacheChanged) -> None:
        """Hear that the cache has changed."""

    def on_arrival(self, devices: Sequence[int]) -> None:
        """Hear that these devices have moved into range."""

    def on_willingness(self) -> None:
        """Hear that an event has changed `willing`."""

    def review(self, order: list[Unit]) -> Iterable[Unit]:
        """Return the order to evict in, given the policy's. Called once for each eviction."""
        return order

    def locks(self) -> Collection[Unit]:
        """Return the units that this device has been asked to keep, for the trace."""
        return ()

    def eviction_order(self) -> tuple[Unit, ...]:
        """Return every cached unit, in the policy's present order."""
        order = self._store.ranking()
        if len(order) < len(self.cache):  # What a policy leaves unranked is held all the same.
            order += [unit for unit in self.cache if unit not in order]
        return tuple(order)

    def transmit(self, message: ControlMessage, to: Any = None) -> None:
        """Send as the device's own `transmit` does, but pass over devices that run no protocol."""
        if not isinstance(message, ControlMessage):
            name = type(message).__name__
            raise PluginError(f"{type(self).__name__} transmitted a {name}, not a ControlMessage")
        self.send(Transmit(self.device, message, to), "control")

    def set_timer(self, delay: float, callback: Callable[..., object], *arguments: Any) -> Timer:
        """Call `callback(*arguments)` after `delay` seconds, unless the timer is cancelled."""
        return super().set_timer(delay, self._reporting(callback), *arguments)

    def _attach(self, simulation: Simulation, name: str, parent: Module | None) -> None:
        super()._attach(simulation, name, parent)
        self.table = NeighbourTable(simulation)
        self._has_locks = type(self).locks is not Signaling.locks
        self._reported: tuple[Unit, ...] = ()
        self._handlers = {kind: self._reporting(each) for kind, each in self._handlers.items()}
        self._handlers.setdefault(CacheState, self.table.update)

    def _wake_up(self) -> None:
        super()._wake_up()
        self._report_locks()

    def _reporting(self, call: Callable[..., object]) -> Callable[..., object]:
        """Return a call after which a trace learns of any change to the locks."""

        def reporting(*arguments: Any) -> None:
            call(*arguments)
            self._report_locks()

        return reporting if self._has_locks else call

    def _report_locks(self) -> None:
        observer = self.simulation._observer
        if observer is None or not (self._has_locks and observer.wants(LockDown)):
            return
        if (locks := tuple(self.locks())) != self._reported:
            self._reported = locks
            observer.noted("Locked", self.device, locks, lambda units: {"units": units})


def seat(protocol: Signaling, store: Store, board: Board, willing: bool) -> None:
    """Give a protocol its cache, and its table a place among those of the network."""
    protocol._store, protocol.cache = store, store.view
    protocol.device, protocol.willing = int(protocol.address), willing
    store.neighbours = protocol.table
    protocol.table._join(board, protocol.device)
