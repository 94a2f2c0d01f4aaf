from collections import deque
from collections.abc import Iterable, Iterator

import attrs

from d2dsim import hookimpl, param
from d2dsim.modules import CacheView, Policy, Unit
from d2dsim.plugins.policies.sized_queue import SizedQueue

_HITS_TO_PROMOTE = 2
_MOST_HITS = 3


@attrs.define
class S3FIFO(Policy):
    """Try new units in a small FIFO queue, and move those with two hits to a main one.

    S3-FIFO. The main queue sends a unit round again for each hit, up to three. A unit that
    failed its trial is remembered as a ghost, and goes straight to the main queue if it returns.
    It is good when many units are wanted only once.
    """

    small_share: float = param(
        0.1, above=0, maximum=1, help="The small queue's share of the capacity."
    )

    _small: SizedQueue = attrs.field(init=False, factory=SizedQueue)
    _main: SizedQueue = attrs.field(init=False, factory=SizedQueue)
    _ghosts: SizedQueue = attrs.field(init=False, factory=SizedQueue)
    _hits: dict[int, int] = attrs.field(init=False, factory=dict)
    _main_room: int = attrs.field(init=False, default=0)
    _ghost_room: int = attrs.field(init=False, default=0)
    _filling: bool = attrs.field(init=False, default=True)

    def start(self, cache: CacheView) -> None:
        self.on_settings(cache)

    def on_settings(self, cache: CacheView) -> None:
        self._main_room = cache.capacity - int(cache.capacity * self.small_share)
        self._ghost_room = int(cache.capacity * (1 - self.small_share))

    def eviction_order(self, cache: CacheView) -> Iterable[Unit]:
        return (unit for unit, hits in self._sweep() if hits is None)

    def on_hit(self, cache: CacheView, unit: Unit) -> None:
        self._hits[unit.id] = min(self._hits[unit.id] + 1, _MOST_HITS)

    def on_insert(self, cache: CacheView, unit: Unit) -> None:
        # Until the first eviction, what the small queue has no room for fills the main one.
        overflows = self._filling and self._small.bits >= cache.capacity - self._main_room
        (self._main if self._ghosts.discard(unit) or overflows else self._small).push(unit)
        self._hits[unit.id] = 0
        while self._ghosts.bits > self._ghost_room:
            self._ghosts.pop()

    def on_evict(self, cache: CacheView, unit: Unit) -> None:
        if cache.incoming is not None:  # An expiry moves nothing else, and leaves no ghost.
            self._filling = False
            self._advance_to(unit)
            if unit in self._small and unit.size <= self._ghost_room:
                self._ghosts.push(unit)
        self._take(unit)
        del self._hits[unit.id]

    def _sweep(self) -> Iterator[tuple[Unit, int | None]]:
        """Yield the steps that would empty the cache, without taking them.

        A step sends a unit to the back of the main queue with some hits left, or with None evicts.
        """
        small, main, hits = iter(self._small), iter(self._main), self._hits
        small_bits, main_bits = self._small.bits, self._main.bits
        sent_back: deque[tuple[Unit, int]] = deque()
        while small_bits or main_bits:
            if small_bits and main_bits <= self._main_room:
                for unit in small:
                    small_bits -= unit.size
                    if hits[unit.id] < _HITS_TO_PROMOTE:
                        yield unit, None
                        break
                    main_bits += unit.size
                    sent_back.append((unit, 0))
                    yield unit, 0
            else:
                head = next(main, None)
                unit, left = sent_back.popleft() if head is None else (head, hits[head.id])
                if left:
                    sent_back.append((unit, left - 1))
                    yield unit, left - 1
                else:
                    main_bits -= unit.size
                    yield unit, None

    def _advance_to(self, victim: Unit) -> None:
        """Take the steps before a victim's. A unit that was spared keeps its place."""
        moves = []
        for unit, hits in self._sweep():
            if hits is not None:
                moves.append((unit, hits))
            elif unit is victim:
                break
        for unit, hits in moves:
            self._take(unit)
            self._main.push(unit)
            self._hits[unit.id] = hits

    def _take(self, unit: Unit) -> None:
        if not self._small.discard(unit):
            self._main.discard(unit)


@hookimpl
def d2dsim_policies() -> dict[str, type[Policy]]:
    return {"s3fifo": S3FIFO}
