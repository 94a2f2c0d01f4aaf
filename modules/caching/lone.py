"""A cache that is in no network, as in a replay or a test."""

from collections.abc import Iterable

from d2dsim.kernel import EventLoop
from d2dsim.modules.caching.neighbours import LoneTable
from d2dsim.modules.caching.policy import Policy
from d2dsim.modules.caching.store import Store
from d2dsim.modules.caching.view import Host
from d2dsim.modules.content.unit import Unit


class LoneStore(Store):
    """A store whose owner moves its clock, and says who its neighbours are."""

    neighbours: LoneTable

    def __init__(self, capacity: int, policy: Policy, host: Host, ttl: float | None = None) -> None:
        super().__init__(capacity, policy, host, ttl)
        self.neighbours = LoneTable(host.clock)
        self._loop = EventLoop(host.clock)

    def wait(self, seconds: float) -> None:
        """Let time pass, and the policy's timers go off."""
        self._loop.advance(self.host.clock.now + seconds)

    def play(self, requests: Iterable[tuple[float, Unit]]) -> tuple[int, int]:
        """Ask for each unit at its time, and offer it on a miss. Return the hits and their bits."""
        clock, lookup, offer = self.host.clock, self.lookup, self.offer
        timers, expires = self._loop.queue, self.ttl is not None
        hits = bits = 0
        for time, unit in requests:
            if timers:
                self._loop.advance(time)
            clock.now = time
            if expires:
                self.expire()
            if lookup(unit):
                hits += 1
                bits += unit.size
            else:
                offer(unit)
        return hits, bits
