"""What a cache holds, and what its policy may see of it."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs

from d2dsim import PluginError, Simulation, Timer
from d2dsim.errors import PluginWarning
from d2dsim.kernel import logger
from d2dsim.modules.caching.neighbours import Neighbours, NeighbourTable
from d2dsim.modules.content.catalog import Catalog
from d2dsim.modules.content.requests import Mode
from d2dsim.modules.content.unit import Unit
from d2dsim.modules.space.proximity import ProximityGraph

if TYPE_CHECKING:
    import numpy as np


@attrs.frozen
class Host:
    """Where a store is: in a node of a network, or alone in a replay or a test."""

    clock: Simulation
    catalog: Catalog
    name: str = "cache"
    device: int | None = None
    settings: Any = None
    graph: ProximityGraph | None = None
    future: Sequence[int] | None = None
    shared: dict[str, Any] = attrs.Factory(dict)


class Copy(NamedTuple):
    """Where a cached unit came from."""

    fetched: float
    """When its content left the source."""
    arrived: float
    mode: Mode


class NoNodeError(PluginError):
    """A policy has asked for the node of a cache that is in none."""


class Contents:
    """The state of one cache. `Store` adds the ways to change it."""

    def __init__(self, capacity: int, host: Host, owner: str) -> None:
        self.capacity = self.free = capacity
        self.host = host
        self.owner = owner
        """The name of its policy, for messages."""
        self.units: dict[int, Unit] = {}
        self.copies: dict[int, Copy] = {}
        """For those units, and the last that went. One with no entry is as old as the run."""
        self.incoming: Unit | None = None
        self.delivery: Any = None
        self.deaf = False
        """Whether the policy's next look at the neighbours is to be told why there are none."""
        self.neighbours = NeighbourTable(host.clock)
        self.view = CacheView(self)


class CacheView:
    """A cache, read-only. Iterating gives its units, the longest cached first."""

    __slots__ = ("_store",)

    def __init__(self, store: Contents) -> None:
        self._store = store

    def __iter__(self) -> Iterator[Unit]:
        return iter(self._store.units.values())

    def __len__(self) -> int:
        return len(self._store.units)

    def __contains__(self, unit: Unit) -> bool:
        return unit.id in self._store.units

    def __repr__(self) -> str:
        return f"<cache of {list(self)}>"

    def age(self, unit: Unit) -> float:
        """Return the seconds since the content of a cached or incoming unit left the source."""
        copy = self._store.copies.get(unit.id)
        return self.now - (copy.fetched if copy else 0.0)

    def set_timer(self, delay: float, callback: Callable[..., object], *arguments: Any) -> Timer:
        """Call `callback(*arguments)` after `delay` seconds, unless the timer is cancelled."""
        return self._store.host.clock.set_timer(delay, callback, *arguments)

    @property
    def shared(self) -> dict[str, Any]:
        """One dict for all the caches of this run. The metric `shared` reports what is in it."""
        return self._store.host.shared

    @property
    def capacity(self) -> int:
        """In bits."""
        return self._store.capacity

    @property
    def free(self) -> int:
        """The bits not in use."""
        return self._store.free

    @property
    def incoming(self) -> Unit | None:
        """The unit that is being admitted, or None when the order is only wanted for show."""
        return self._store.incoming

    @property
    def neighbours(self) -> Neighbours:
        """What this device has heard from the devices in range."""
        store = self._store
        if store.deaf:
            store.deaf = False
            message = (
                f"The policy {store.owner} reads cache.neighbours, which is empty "
                'because it asks for no signaling. Add `signaling = "broadcast"` to its class.'
            )
            warnings.warn(message, PluginWarning, stacklevel=2)
        return store.neighbours

    @property
    def now(self) -> float:
        """The simulated time in seconds."""
        return self._store.host.clock.now

    @property
    def random(self) -> np.random.Generator:
        """This cache's own random stream: the only randomness that a policy may use."""
        host = self._store.host
        return host.clock.stream(host.name)

    @property
    def log(self) -> Any:
        """A structlog logger whose lines go to the trace, as in `cache.log.info("full")`."""
        host = self._store.host
        address = host.name.removesuffix(".cache") if host.device is None else host.device
        return logger(host.clock, address)

    @property
    def catalog(self) -> Catalog:
        """Every unit there is."""
        return self._store.host.catalog

    @property
    def device(self) -> int | None:
        """The number of this device, or None at a base station and in a replay."""
        return self._store.host.device

    @property
    def delivery(self) -> Any:
        """The `Delivery` of `incoming`, with its `mode` and `sender`. A lone cache has None."""
        return self._store.delivery if self._store.incoming else None

    @property
    def node(self) -> Any:
        """The `Device` or `BaseStation` that it is in, whose actions a policy may call."""
        host = self._store.host
        if host.clock.network is None:
            raise NoNodeError(
                f"the policy {self._store.owner} needs a node, and a lone cache has none"
            )
        return host.clock.modules[host.name.removesuffix(".cache")]

    @property
    def settings(self) -> Any:
        """The scenario's network sections, a `Settings`, as in `cache.settings.channel.range`."""
        if (settings := self._store.host.settings) is None:
            name = self._store.owner
            raise PluginError(f"the policy {name} needs a network, and a lone cache has none")
        return settings

    @property
    def degree(self) -> float:
        """How many devices are in range; at a base station, the mean over all devices."""
        host = self._store.host
        if host.graph is None:
            return len(self._store.neighbours)
        return host.graph.mean_degree if host.device is None else len(host.graph.near(host.device))

    @property
    def future(self) -> Sequence[int]:
        """For a clairvoyant policy: the `id` of every unit this cache is asked for, in order."""
        if (future := self._store.host.future) is None:
            raise PluginError("only a policy with `clairvoyant = True` may read the future")
        return future
