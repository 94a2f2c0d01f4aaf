"""Movement files of ns-2, as its setdest tool, BonnMotion and SUMO write them.

Such a file is a Tcl script. Its few statements are matched as text, and nothing is evaluated.

The lines are like `$node_(0) set X_ 5` and `$ns_ at 1 "$node_(0) setdest 20 30 1.5"`. The run
begins at time 0, and a node is present once it has a position.

- A `setdest` replaces the leg under way, from where the node then is. At speed 0 it stops the node.
- A timed `set X_` or `set Y_` moves the node at once and stops it. `$god_` lines are ignored.
- A `setdest` may have a height before its speed if the node has a `set Z_`. The climb counts in how
  long the leg takes. Four numbers are otherwise refused, as BonnMotion's DisasterArea ends with a
  status.
- SUMO's files are recognised by every node's first order being to go where it already is, and
  `presence: listed` forces that reading. The run then begins at the first order, and a node is
  present from its first order to its last, so the separate activity file is not needed.
- SUMO gives a vehicle's present position as its destination, so the node trails the vehicle by
  about a time step. For the exact positions, use its fcd output.
"""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from d2dsim import InputError
from d2dsim.plugins.guess import numbered
from d2dsim.plugins.mobility.tracks import Tracks, data_lines, listed_leaves, number
from d2dsim.tables import TableFile

_Point = tuple[float, ...]
"""An x, a y and a height."""

_TIMED = re.compile(r'\$ns_?\s+at\s+(\S+)\s+["{]\\?(.*)["}]', re.IGNORECASE)
_ORDER = re.compile(r"\s*\$node_?\(([^()]+)\)\s+(setdest|set\s+[XYZ]_)\s+(.*)", re.IGNORECASE)
_ROUTING = re.compile(r"\s*(set\s+|\$)god_", re.IGNORECASE)
_BEFORE = -math.inf
"""The time of a statement that has none: Tcl carries it out before the clock starts."""


class _Order(NamedTuple):
    time: float
    line: int
    verb: str
    values: list[float]


def looks_like_ns2(top: Sequence[str]) -> bool:
    """Return whether a file that starts with these lines is an ns-2 movement file."""
    return any(line.lower().startswith(("$node", "$ns", "$god_")) for line in top)


def read_ns2(source: TableFile, listed: bool | None) -> Tracks:
    """Follow each node as ns-2 would. If `listed`, it is present from its first order to its last.

    That is the default for SUMO's files, which are known by their first order to each node: to go
    where it already is.
    """
    orders: defaultdict[str, list[_Order]] = defaultdict(list)
    for line, text in data_lines(source):
        if parsed := _parse(line, text):
            orders[parsed[0]].append(parsed[1])
    if not orders:
        raise InputError("places no node")
    names = numbered(orders)
    nodes = [_Node(name, sorted(orders[name])) for name in names]
    if listed is None:
        listed = all(node.starts_on_the_spot for node in nodes)

    first, last = np.array([node.ordered for node in nodes]).T
    joins = first if listed else np.array([node.placed for node in nodes])
    leaves = listed_leaves(last) if listed else np.full(len(nodes), np.inf)
    paths = [
        node.path(stop=end if listed else math.inf) for node, end in zip(nodes, last, strict=True)
    ]
    devices = np.repeat(np.arange(len(nodes)), [len(path) for path in paths])
    rows = np.array([(time, *point) for path in paths for time, point in path])
    start = first.min() if listed else 0.0
    heights = bool(rows[:, 3].any()) or any(any(node.heights) for node in nodes)
    return Tracks(
        devices, rows[:, 0], rows[:, 1:3], joins, leaves, start, names=names, heights=heights
    )


def _parse(line: int, text: str) -> tuple[str, _Order] | None:
    """Return a statement's node and order, or None if it is about routing."""
    statement, time = text.partition("#")[0].strip("; \t"), _BEFORE
    if timed := _TIMED.fullmatch(statement):
        time, statement = number(timed[1], line), timed[2]
    if _ROUTING.match(statement):
        return None
    if not (order := _ORDER.fullmatch(statement)):
        hint = 'Lines are like `$node_(0) set X_ 5` and `$ns_ at 1 "$node_(0) setdest 20 30 1.5"`.'
        raise InputError(f"{text[:60]!r} is not a movement statement", line=line, hint=hint)
    verb, values = order[2].split()[-1].lower(), [number(word, line) for word in order[3].split()]
    if verb != "setdest" and len(values) != 1:
        raise InputError("a coordinate is one number", line=line)
    if _BEFORE < time < 0:
        raise InputError("the time is negative", line=line)
    return order[1], _Order(time, line, verb, values)


class _Node:
    """A node's waypoints after these orders. Its height counts in how long a leg takes."""

    def __init__(self, name: str, orders: Sequence[_Order]) -> None:
        self.heights = heights = [order.values[0] for order in orders if order.verb == "z_"]
        orders = [order for order in orders if order.verb != "z_"] or orders
        timed = [order.time for order in orders if order.time > _BEFORE] or [0.0]
        self.ordered = timed[0], timed[-1]
        self.placed = math.inf
        """When it first has a position."""
        self._path: list[tuple[float, _Point]] = []
        here: _Point = (math.nan, math.nan, heights[0] if heights else 0.0)
        first_way = None
        for when, line, verb, values in orders:
            time = max(when, 0.0)
            here = self._halt(time) if self._path else here
            if verb != "setdest":
                here = (values[0], *here[1:]) if verb == "x_" else (here[0], values[0], here[2])
                if not any(map(math.isnan, here)):
                    self.placed = min(self.placed, when)
                    if not time:  # A position that is replaced before the start was never held.
                        self._path.clear()
                    self._path.append((time, here))
            elif not self._path:
                raise _unplaced(name, line)
            elif not 3 <= len(values) <= 3 + bool(heights) or values[-1] < 0:
                # BonnMotion's DisasterArea has four numbers too, but sets no Z_.
                hint = "A height before the speed needs `set Z_`. From BonnMotion, use NSFile -d."
                raise InputError(
                    "setdest takes x, y and a speed of 0 or more", line=line, hint=hint
                )
            else:
                goal, speed = (*values[:-1], here[2])[:3], values[-1]
                way = math.dist(here, goal)
                first_way = way if first_way is None else first_way
                if way and speed and (arrival := time + way / speed) < math.inf:
                    self._path.append((arrival, goal))
        if not self._path:
            raise _unplaced(name, orders[0].line)
        self.starts_on_the_spot = first_way == 0

    def path(self, stop: float) -> list[tuple[float, _Point]]:
        """Return the waypoints up to a time."""
        if stop < math.inf:
            self._halt(stop)
        return self._path

    def _halt(self, time: float) -> _Point:
        """End the path at `time`, in the middle of a leg if need be, and return where that is."""
        arrival, here = self._path[-1]
        if arrival > time:
            self._path.pop()
            departure, origin = self._path[-1]
            done, whole = time - departure, arrival - departure
            here = tuple(a + (b - a) * done / whole for a, b in zip(origin, here, strict=True))
        if self._path[-1][0] < time:
            self._path.append((time, here))
        return here


def _unplaced(name: str, line: int) -> InputError:
    hint = f"Give it `$node_({name[:60]}) set X_` and `set Y_` first."
    return InputError(f"node {name[:60]} has no position to start from", line=line, hint=hint)
