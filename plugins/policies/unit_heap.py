"""The priority queue that MIN-ACC, LFU, GDSF and Belady are built from."""

import heapq
from collections.abc import Iterator

import attrs

from d2dsim.modules import Unit

_Entry = tuple[float, int, Unit]


@attrs.define
class UnitHeap:
    """Units by priority, the lowest first. A change takes logarithmic time, amortized."""

    _entries: dict[int, _Entry] = attrs.Factory(dict)
    # It also holds entries that have been replaced or removed, but never at the top.
    _heap: list[_Entry] = attrs.Factory(list)
    _changes: int = 0

    def __iter__(self) -> Iterator[Unit]:
        """Yield the units in order, with no change to the heap and no work ahead of need."""
        heap, entries = self._heap, self._entries
        frontier = [(heap[0], 0)] if heap else []
        while frontier:
            entry, place = heapq.heappop(frontier)
            if entries.get(entry[2].id) is entry:
                yield entry[2]
            for child in range(2 * place + 1, min(2 * place + 3, len(heap))):
                heapq.heappush(frontier, (heap[child], child))

    def priority(self, unit: Unit) -> float:
        """Return a unit's priority."""
        return self._entries[unit.id][0]

    def put(self, unit: Unit, priority: float, *, keep_age: bool = False) -> None:
        """Add or move a unit. Of equals the oldest is first; a move renews, unless `keep_age`."""
        self._changes += 1
        age = self._entries[unit.id][1] if keep_age else self._changes
        entry = self._entries[unit.id] = (priority, age, unit)
        heapq.heappush(self._heap, entry)
        self._tidy()

    def remove(self, unit: Unit) -> None:
        """Remove a unit."""
        del self._entries[unit.id]
        self._tidy()

    def _tidy(self) -> None:
        heap, entries = self._heap, self._entries
        if len(heap) > 2 * len(entries):
            heap[:] = entries.values()
            heapq.heapify(heap)
        while heap and entries.get(heap[0][2].id) is not heap[0]:
            heapq.heappop(heap)
