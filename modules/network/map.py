"""A D2D network seen from above."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch
from numpy.typing import ArrayLike

from d2dsim.reports import legend_above, look, new_axes

STATION, AWAY = "base station", "away"
_COVERED: dict[str, Any] = {"facecolor": "#e69f0024", "edgecolor": "#e69f00", "linewidth": 0.4}


def draw_map(
    positions: ArrayLike, kinds: Sequence[str], reach: float, coverage: Sequence[float | None] = ()
) -> Figure:
    """Draw nodes by their group, each station's coverage, and the most central device's range."""
    points, groups = np.reshape(positions, (-1, 2)), np.array(kinds, dtype=object)
    figure, axes = new_axes(3.5)
    handles: dict[str, Any] = {}
    for index, group in enumerate(dict.fromkeys(kinds)):
        members, style = points[groups == group], look(index + 1)
        size = 2.2 if len(members) > 100 else 3.5 if len(members) > 10 else 5
        style |= {"linestyle": "", "markersize": size, "markeredgewidth": 0}
        if group == STATION:
            style |= {"color": "black", "marker": "*", "markersize": 10 if len(members) < 20 else 6}
        elif group == AWAY:
            style |= {"color": "#c4c4c4", "marker": "o"}
        (handles[group if group != "default" else "device"],) = axes.plot(*members.T, **style)
    for centre, radius in zip(points[groups == STATION], coverage, strict=False):
        if radius and radius < math.inf:
            # Not a patch of the data, or a macro cell would shrink the rest to a dot.
            axes.add_artist(Circle(centre, radius, **_COVERED))
            handles["coverage"] = Patch(**_COVERED)
    if reach and len(devices := points[groups != STATION]):
        centre = devices[np.hypot(*(devices - devices.mean(axis=0)).T).argmin()]
        axes.add_patch(Circle(centre, reach, fill=False, linestyle="--", linewidth=0.8, zorder=3))
        handles["D2D range"] = Line2D([], [], color="black", linestyle="--", linewidth=0.8)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")
    legend_above(figure, handles)
    return figure
