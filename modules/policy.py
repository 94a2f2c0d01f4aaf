"""What a replacement policy is, and what it may see."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, ClassVar

from d2dsim import Plugin, PluginError
from d2dsim.errors import PluginWarning

if TYPE_CHECKING:
    import numpy as np

    from d2dsim.modules.catalog import Catalog
    from d2dsim.modules.neighbours import Neighbours
    from d2dsim.modules.settings import Settings
    from d2dsim.modules.store import Store
    from d2dsim.modules.unit import Unit


class Policy(Plugin):
    """Decides what a cache gives up. Each cache has an instance of its own.

    Only `eviction_order` is required. The cache does the evicting and keeps the capacity.
    """

    signaling: ClassVar[str] = "none"
    """The protocol that `devices.signaling: auto` picks for this policy."""

    clairvoyant: ClassVar[bool] = False
    """Whether it reads `cache.future`, which only `d2dsim replay` can provide."""

    def eviction_order(self, cache: CacheView) -> Iterable[Unit]:
        """Return every cached unit, the first to go first. The result may be lazy.

        This must change no state and draw no random number, as signaling and tracing call it
        too. Signaling may spare the first unit, so learn what really went from `on_evict`.
        """
        raise PluginError(
            f"the policy {type(self).__name__} defines no eviction_order(self, cache)"
        )

    def admit(self, cache: CacheView, unit: Unit) -> bool:
        """Return whether to cache a unit that has arrived. It is delivered either way."""
        return True

    def start(self, cache: CacheView) -> None:
        """Prepare for a run. The cache is still empty."""

    def on_hit(self, cache: CacheView, unit: Unit) -> None:
        """Hear that this node asked for a cached unit. Serving a neighbour is not a hit."""

    def on_miss(self, cache: CacheView, unit: Unit) -> None:
        """Hear that this node asked for a unit that is not cached, and may never arrive."""

    def on_insert(self, cache: CacheView, unit: Unit) -> None:
        """Hear that a unit was added, by the placement or on arrival."""

    def on_evict(self, cache: CacheView, unit: Unit) -> None:
        """Hear that a unit was removed: for `cache.incoming` or, if that is None, by expiry."""


class CacheView:
    """A cache, read-only. Iterating gives its units, the longest cached first."""

    __slots__ = ("_deaf", "_store")

    def __init__(self, store: Store) -> None:
        self._store = store
        self._deaf = False  # Whether a look at the neighbours is to be told why there are none.

    def __iter__(self) -> Iterator[Unit]:
        return iter(self._store.units.values())

    def __len__(self) -> int:
        return len(self._store.units)

    def __contains__(self, unit: Unit) -> bool:
        return unit.id in self._store.units

    def __repr__(self) -> str:
        return f"<cache of {list(self)}>"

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
        if self._deaf:
            self._deaf = False
            message = (
                f"The policy {type(store.policy).__name__} reads cache.neighbours, which is empty "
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
    def catalog(self) -> Catalog:
        """Every unit there is."""
        return self._store.host.catalog

    @property
    def device(self) -> int | None:
        """The number of this device, or None at a base station and in a replay."""
        return self._store.host.device

    @property
    def settings(self) -> Settings:
        """The scenario's network sections, as in `cache.settings.channel.range`."""
        if (settings := self._store.host.settings) is None:
            name = type(self._store.policy).__name__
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
