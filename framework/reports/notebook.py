"""How a live run shows itself in a notebook."""

import base64
import io
from collections.abc import Callable
from html import escape

from matplotlib.figure import Figure

from d2dsim.reports.style import styled
from d2dsim.reports.tables import NO_VALUE, display_unit
from d2dsim.studies.measuring import Measured


def live_run_html(title: str, so_far: Measured, draw: Callable[[], Figure | None]) -> str:
    """Return the picture of the network, beside the headline results."""
    picture = ""
    with styled():
        if figure := draw():
            figure.savefig(png := io.BytesIO(), format="png", dpi=200)
            data = base64.b64encode(png.getvalue()).decode()
            picture = f'<img alt="The network" width="380" src="data:image/png;base64,{data}">'
    rows = "".join(
        f"<tr><th>{escape(name)}</th><td>{escape(_shown(name, so_far))}</td></tr>"
        for name in so_far.headline
    )
    summary = f"<table>{rows}</table>" if rows else "<p>Nothing is measured yet.</p>"
    layout = "display: flex; flex-wrap: wrap; gap: 2em; align-items: center"
    return f'<p><b>{escape(title)}</b></p><div style="{layout}">{picture}{summary}</div>'


def _shown(name: str, so_far: Measured) -> str:
    if (value := so_far.metrics[name]) is None:
        return NO_VALUE
    scale, unit = display_unit([value], so_far.units.get(name, ""))
    return f"{value / scale:.4g} {unit}".rstrip()
