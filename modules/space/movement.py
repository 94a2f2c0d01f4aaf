"""The movement of a whole network, from mobility models that each move a part of it.

Nothing moves between two updates. At an update:

- If the ends of a D2D transfer are no longer in range, or either has left, the unit fails as
  `out_of_range`. The energy spent on it still counts, and `nearest` tries no other holder.
- A link that changes length is rated again. It keeps its frequency, however near another link
  comes, and `snapshot` interference keeps its first value.
- Two devices that come into range both announce their caches, under broadcast or lock-down
  signaling. One announcement serves all who arrive at one update. Two that part forget each other's
  caches. Learning who is in range costs nothing.
- A base station that becomes the nearest gets the device's next requests, and sends a unit that the
  old one was still fetching. A downlink under way stays with the old one.
- A device that leaves serves nobody and keeps its cache. A viewing under way goes on from that
  cache alone, and each miss fails as `out_of_range`.

`network.devices` counts all devices, and `network.mean_degree` is that of those present at the end.
"""

import heapq
import itertools
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from d2dsim import PluginError
from d2dsim.modules.space.models import Mobility, Snapshot
from d2dsim.modules.space.regions import Positions, Region


@attrs.frozen(eq=False)
class Movement:
    """Where some devices start, and their later snapshots."""

    start: Snapshot
    moves: Iterator[Snapshot]
    name: str = "the mobility"

    @classmethod
    def of(
        cls,
        mobility: Mobility | None,
        positions: Positions,
        region: Region,
        random: np.random.Generator,
    ) -> "Movement":
        """Start a model. Its snapshot for time 0, if it has one, replaces the `positions`."""
        start = Snapshot(0.0, positions)
        if mobility is None:
            return cls(start, iter(()))
        name, moves = type(mobility).__name__, iter(mobility.snapshots(positions, region, random))
        first = next(moves, None)
        if isinstance(first, Snapshot) and first.time == 0:
            return cls(first, moves, name)
        return cls(start, moves if first is None else itertools.chain([first], moves), name)


def combined(count: int, parts: Sequence[tuple[Sequence[int], Movement]]) -> Movement:
    """Return the movement of `count` devices. Each part overrides the earlier for its members."""
    if len(parts) == 1:
        return parts[0][1]
    latest = [movement.start for _, movement in parts]

    def whole(time: float) -> Snapshot:
        positions, present = np.zeros((count, 2)), np.ones(count, dtype=bool)
        for (members, movement), snapshot in zip(parts, latest, strict=True):
            if np.shape(snapshot.positions) != (len(members), 2):
                raise PluginError(
                    f"{movement.name} moves {len(snapshot.positions)} devices, and its group has "
                    f"{len(members)}. Give the group that `count`."
                )
            positions[members] = snapshot.positions
            present[members] = True if snapshot.present is None else snapshot.present
        return Snapshot(time, positions, present, latest[0].edges)

    def moves() -> Iterator[Snapshot]:
        labelled = (_labelled(index, movement) for index, (_, movement) in enumerate(parts))
        merged = heapq.merge(*labelled, key=lambda move: move[1].time)
        for time, together in itertools.groupby(merged, key=lambda move: move[1].time):
            for index, snapshot in together:
                latest[index] = snapshot
            yield whole(time)

    return Movement(whole(0.0), moves())


def _labelled(index: int, movement: Movement) -> Iterator[tuple[int, Snapshot]]:
    for snapshot in movement.moves:
        if not isinstance(snapshot, Snapshot):
            raise PluginError(f"{movement.name} yielded {snapshot!r}, not a Snapshot")
        yield index, snapshot
