"""What some nodes have seen of demand, and the table that a placement agent gets of it.

The rows are the contents that the nodes hold, have heard of or have seen asked for, the most wanted
of late first. A device sees its own requests and those that it serves, and a station what is asked
of any station by the devices in its cell, which are nearer to it than to the rest of its tier. The
columns are, in order:

- `used` is 1, or 0 in a row that has no content.
- `last`, `recent` and `past` are the units asked for: in the last interval, and with half-lives of
  4 and 16 intervals. A unit counts when it arrives or fails.
- `idle` is the time since the last of them, and `size` is that of the whole content.
- `cached` is how many of the nodes hold some of it, and `heard` how many other devices are believed
  to. That is 0 unless you set `devices.signaling`.

One plus its score is a content's weight, which the placement takes for its popularity. A content
with the score -1, or with no row, is dropped.
"""

import heapq
from collections import Counter
from collections.abc import Sequence

import attrs
import numpy as np

from d2dsim.learning.agent import Sight
from d2dsim.modules import Catalog, Device, Node, Unit

PLACEMENT_COLUMNS = ("used", "last", "recent", "past", "idle", "size", "cached", "heard")

_RECENT, _PAST = 0.5 ** (1 / 4), 0.5 ** (1 / 16)
"""What is left of a count after an interval, for half-lives of 4 and 16 intervals."""
_FORGOTTEN = 0.01


@attrs.define
class _Counts:
    last: float = 0.0
    recent: float = 0.0
    past: float = 0.0
    asked: float = 0.0


class DemandLog:
    """The units that these nodes have asked for, served, or seen their station send."""

    def __init__(self, nodes: Sequence[Node], catalog: Catalog) -> None:
        self.nodes = nodes
        self.contents: list[int] = []
        """The content in each row of the latest sight."""
        self._catalog = catalog
        self._seen: dict[int, _Counts] = {}
        self._new: Counter[int] = Counter()
        self._times: dict[int, float] = {}

    def note(self, content: int, now: float) -> None:
        """Count one unit of a content."""
        self._new[content] += 1
        self._times[content] = now

    def sight(self, rows: int, now: float) -> Sight:
        """End an interval, and return the contents that were most wanted of late."""
        self._age()
        cached = Counter(c for node in self.nodes for c in _contents(node.units))
        heard = self._heard()
        # Ties keep the order of first sight, in which a content's number plays no part.
        known = {content: _Counts() for content in (*cached, *heard)} | self._seen
        self.contents = heapq.nlargest(rows, known, lambda c: (known[c].recent, known[c].asked))
        table = np.zeros((rows, len(PLACEMENT_COLUMNS)), np.float32)
        for row, content in enumerate(self.contents):
            counts = known[content]
            size = self._catalog.sizes[content].sum() * self._catalog.chunks[content]
            demand = counts.last, counts.recent, counts.past, now - counts.asked
            table[row] = 1, *demand, size, cached[content], heard[content]
        return Sight(table, PLACEMENT_COLUMNS, now)

    def _age(self) -> None:
        for content, time in self._times.items():
            self._seen.setdefault(content, _Counts()).asked = time
        for content, counts in self._seen.items():
            counts.last = new = self._new[content]
            counts.recent, counts.past = counts.recent * _RECENT + new, counts.past * _PAST + new
        self._seen = {c: counts for c, counts in self._seen.items() if counts.past > _FORGOTTEN}
        self._new, self._times = Counter(), {}

    def _heard(self) -> Counter[int]:
        """Count the other devices that are believed to hold each content."""
        own = {node.address for node in self.nodes}
        believed = {
            neighbour: signaling.table.units(neighbour)
            for node in self.nodes
            if isinstance(node, Device) and (signaling := node.cache.signaling)
            for neighbour in signaling.table
            if neighbour not in own
        }
        return Counter(content for units in believed.values() for content in _contents(units))


def _contents(units: Sequence[Unit]) -> dict[int, None]:
    return dict.fromkeys([unit.content for unit in units])
