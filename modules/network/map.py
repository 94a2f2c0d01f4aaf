"""A D2D network seen from above."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from numpy.typing import ArrayLike

from d2dsim.reports.style import legend_above, look, new_axes

STATION, AWAY = "base station", "away"


def draw_map(positions: ArrayLike, kinds: Sequence[str], reach: float) -> Figure:
    """Draw nodes by their group, and the range of the most central device."""
    points, groups = np.reshape(positions, (-1, 2)), np.array(kinds, dtype=object)
    figure, axes = new_axes(3.5)
    handles: dict[str, Any] = {}
    for index, group in enumerate(dict.fromkeys(kinds)):
        members, style = points[groups == group], look(index + 1)
        size = 2.2 if len(members) > 100 else 3.5 if len(members) > 10 else 5
        style |= {"linestyle": "", "markersize": size, "markeredgewidth": 0}
        if group == STATION:
            style |= {"color": "black", "marker": "*", "markersize": 10}
        elif group == AWAY:
            style |= {"color": "#c4c4c4", "marker": "o"}
        (handles[group if group != "default" else "device"],) = axes.plot(*members.T, **style)
    if len(devices := points[groups != STATION]):
        centre = devices[np.hypot(*(devices - devices.mean(axis=0)).T).argmin()]
        axes.add_patch(Circle(centre, reach, fill=False, linestyle="--", linewidth=0.8, zorder=3))
        handles["D2D range"] = Line2D([], [], color="black", linestyle="--", linewidth=0.8)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")
    legend_above(figure, handles)
    return figure
