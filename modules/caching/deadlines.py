"""When each cached unit expires."""

import heapq
import itertools


class Deadlines:
    """A time for each of some numbers. Of equal times, the one that was set first comes first."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, int]] = []
        self._turns: dict[int, int] = {}
        self._order = itertools.count()

    def set(self, number: int, time: float) -> None:
        """Give a number that has none its time."""
        if len(self._heap) > 2 * len(self._turns):  # Most entries are of cancelled ones.
            self._heap = sorted(entry for entry in self._heap if self._holds(entry))
        self._turns[number] = turn = next(self._order)
        heapq.heappush(self._heap, (time, turn, number))

    def cancel(self, number: int) -> None:
        """Take a number's time away."""
        del self._turns[number]

    def due(self, now: float) -> int | None:
        """Return the first number whose time has come, but for rounding, if there is one."""
        while self._heap and self._heap[0][0] <= now * (1 + 1e-15):
            if self._holds(entry := heapq.heappop(self._heap)):
                return entry[2]
        return None

    def _holds(self, entry: tuple[float, int, int]) -> bool:
        return self._turns.get(entry[2]) == entry[1]
