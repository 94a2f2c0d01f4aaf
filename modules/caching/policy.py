"""What a replacement policy is, and what it may see."""

from collections.abc import Iterable
from typing import Any, ClassVar

from d2dsim import Plugin, PluginError
from d2dsim.modules.caching.view import CacheView
from d2dsim.modules.content.unit import Unit


class Policy(Plugin):
    """Decides what a cache gives up. Each cache has an instance of its own.

    Only `eviction_order` is required. The cache does the evicting and keeps the capacity.
    """

    signaling: ClassVar[str] = "none"
    """The protocol that `devices.signaling: auto` picks for this policy."""

    works_unheard: ClassVar[bool] = False
    """Whether it can do without that protocol, as it must at a base station."""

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
        """Return whether to cache a unit that has arrived. It is delivered either way.

        What a node prefetches, or has pushed to it, is cached without this question.
        """
        return True

    def start(self, cache: CacheView) -> None:
        """Prepare for a run. The cache is still empty."""

    def on_hit(self, cache: CacheView, unit: Unit) -> None:
        """Hear that this node asked for a cached unit. Serving a neighbour is `on_serve`."""

    def on_miss(self, cache: CacheView, unit: Unit) -> None:
        """Hear that this node asked for a unit that is not cached, and may never arrive."""

    def on_insert(self, cache: CacheView, unit: Unit) -> None:
        """Hear that a unit was added, by the placement, on arrival, or by a prefetch."""

    def on_evict(self, cache: CacheView, unit: Unit) -> None:
        """Hear that a unit was removed: for `cache.incoming`, or else by expiry or a drop."""

    def on_serve(self, cache: CacheView, unit: Unit, miss: Any) -> None:
        """Hear that a unit from this node has reached the device of a `Miss`.

        The unit may have been evicted while it was on the air, so check `unit in cache`.
        """

    def on_settings(self, cache: CacheView) -> None:
        """Hear that an event has changed a setting of the network, such as `cache.capacity`."""

    def on_finish(self, cache: CacheView) -> None:
        """Hear that the run is over. This is the last chance to write to `cache.shared`."""
