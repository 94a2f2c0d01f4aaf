"""Measuring the time that a policy takes."""

import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from d2dsim import Simulation
from d2dsim.modules.caching.policy import Policy
from d2dsim.modules.caching.view import CacheView
from d2dsim.modules.content.unit import Unit


def _timed(name: str) -> Callable[..., Any]:
    def method(self: "TimedPolicy", *arguments: Any) -> Any:
        return self.measure(getattr(self.policy, name), *arguments)

    return method


class TimedPolicy(Policy):
    """Stands in for a policy, and adds up the wall-clock time of its calls."""

    def __init__(self, policy: Policy, clock: Simulation) -> None:
        self._clock = clock
        self.policy = policy
        self.seconds = 0.0

    admit = _timed("admit")
    on_hit = _timed("on_hit")
    on_miss = _timed("on_miss")
    on_insert = _timed("on_insert")
    on_evict = _timed("on_evict")
    on_serve = _timed("on_serve")
    on_finish = _timed("on_finish")

    def eviction_order(self, cache: CacheView) -> Iterator[Unit]:
        """Time each step of the order, as a lazy one does its work there."""
        order: Iterable[Unit] = self.measure(self.policy.eviction_order, cache)
        units = iter(order)
        while (unit := self.measure(next, units, None)) is not None:
            yield unit

    def measure(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call a function, and count its time if the run is measuring."""
        started = time.perf_counter()
        result = function(*arguments)
        self.seconds += (time.perf_counter() - started) * self._clock.measuring
        return result
