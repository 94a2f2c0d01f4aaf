"""BonnMotion's own format: a line of waypoints for each node.

A file named `.movements` has a line of `time x y time x y ...` for each node. The run begins at the
earliest time, and every node is always present.

A first line `#3D` says that each waypoint is `time x y z`. Without it, the reader takes the form in
which every node's times rise and, if both do, in which all nodes end at the same time. Where that
does not decide, set `format` to `bonnmotion_2d` or `bonnmotion_3d`.
"""

import itertools
from collections.abc import Sequence

from d2dsim import InputError
from d2dsim.plugins.mobility.samples import tracks_of
from d2dsim.plugins.mobility.tracks import Tracks, data_lines, number
from d2dsim.tables import TableFile, read_lines

_WAYPOINTS = {2: "time x y", 3: "time x y z"}


def marked_dimensions(source: TableFile) -> int | None:
    """Return the dimensions that a comment at the top of a file states, as `#3D` does."""
    top = itertools.islice(read_lines(source.file, source.encoding), 30)
    marks = {text.upper().replace(" ", "").strip() for _, text in top}
    return next((n for n in _WAYPOINTS if f"#{n}D" in marks), None)


def read_bonnmotion(
    source: TableFile, listed: bool | None, dimensions: int | None = None
) -> Tracks:
    """Read waypoints of these dimensions, or else of those that the file states or shows."""
    nodes = {line: [number(w, line) for w in text.split()] for line, text in data_lines(source)}
    dimensions = dimensions or marked_dimensions(source) or _shown(list(nodes.values()))
    for line, values in nodes.items():
        if not _fits(values, dimensions):
            waypoint = _WAYPOINTS[dimensions]
            problem = (
                f"expected BonnMotion's waypoints in order of time: {waypoint}, {waypoint}, ..."
            )
            raise InputError(problem, line=line)
    samples = (
        (line, values[i], str(node), values[i + 1 : i + 1 + dimensions])
        for node, (line, values) in enumerate(nodes.items())
        for i in range(0, len(values), dimensions + 1)
    )
    return tracks_of(samples, bool(listed))


def _fits(values: list[float], dimensions: int) -> bool:
    times = values[:: dimensions + 1]
    return not len(values) % (dimensions + 1) and times == sorted(times)


def _shown(nodes: Sequence[list[float]]) -> int:
    """Return the dimensions in which the times run as times. All nodes start and end together."""
    fitting = [n for n in _WAYPOINTS if all(_fits(values, n) for values in nodes)]
    if 3 not in fitting or len({values[0] for values in nodes}) != 1:
        return 2
    if 2 in fitting:
        fitting = [n for n in fitting if len({values[-n - 1] for values in nodes}) == 1]
    if len(fitting) != 1:
        raise InputError(
            "its waypoints could be `time x y` or `time x y z`",
            hint="Set `format` to bonnmotion_2d or bonnmotion_3d.",
        )
    return fitting[0]
