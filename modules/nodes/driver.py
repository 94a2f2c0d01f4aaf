"""What plays a plugin's requests or moves into the network, each at its time."""

from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

from d2dsim import Module, PluginError, Timer
from d2dsim.modules.content.requests import Request
from d2dsim.modules.space.models import Snapshot

Item = TypeVar("Item", Request, Snapshot)


class Driver(Module, Generic[Item]):
    """Takes one item at a time from a plugin, so that an endless supply needs no memory."""

    def __init__(self, items: Iterable[Item], kind: type[Item], plugin: str) -> None:
        self._items: Iterator[Item] = iter(items)
        self._kind: type[Item] = kind
        self._plugin = plugin
        self._time = 0.0
        self._next: Item | None = None

    def initialize(self) -> None:
        """Wait for the first item."""
        self._timer = Timer(self.simulation, self._step, ())
        self._schedule()

    def _schedule(self) -> None:
        self._next = item = next(self._items, None)
        if item is None:
            return
        if not isinstance(item, self._kind):
            raise PluginError(f"{self._plugin} yielded {item!r}, not a {self._kind.__name__}")
        if not item.time >= self._time:
            raise PluginError(
                f"{self._plugin} went back in time, from {self._time} s to {item.time} s"
            )
        self._time = item.time
        self._timer.restart(max(0.0, float(item.time) - self.simulation.now))

    def _step(self) -> None:
        assert self._next
        self._play(self._next)
        self._schedule()

    def _play(self, item: Item) -> None:
        raise NotImplementedError
