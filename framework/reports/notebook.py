"""How a live run and a study's results show themselves in a notebook."""

import base64
import io
from collections.abc import Callable, Mapping
from html import escape

from matplotlib.figure import Figure

from d2dsim.analysis.results import Findings, select_metrics
from d2dsim.errors import InputError
from d2dsim.reports.figures import metric_picture
from d2dsim.reports.panels import make_panels
from d2dsim.reports.style import styled
from d2dsim.reports.tables import NO_VALUE, display_unit, summary_table


def results_html(results: Findings) -> str:
    """Return the table that `d2dsim run` prints, with what a reader should be warned of."""
    table = summary_table(results)
    names = (
        f"{n} ({unit})" if unit else n for n, unit in zip(table.names, table.units, strict=True)
    )
    rows = [("th", names), *(("td", row) for row in table.rows)]
    head, *body = (f"<tr>{''.join(_tag(tag, cell) for cell in row)}</tr>" for tag, row in rows)
    title = ": ".join(filter(None, [results.name, results.description]))
    missing = [f"{results.missing} runs failed or are still to do."] * bool(results.missing)
    notes = "".join(_tag("p", note) for note in [table.caption, *missing, *results.warnings])
    grid = f"<table><thead>{head}</thead><tbody>{''.join(body)}</tbody></table>"
    # The classes keep a notebook from reading the dollar signs of a description as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{_tag("b", title)}{grid}{notes}</div>'


def plot(results: Findings, metric: str | None, x: str | None, panel: int) -> Figure:
    """Return one figure of a report."""
    if not (names := select_metrics(results, [metric] if metric else [])) or not results.runs:
        raise InputError("these results have nothing to plot")
    if metric and names[1:]:
        raise InputError(f"'{metric}' names several metrics", hint=f"Pick one: {', '.join(names)}.")
    panels = make_panels(results, x)
    if panel not in range(1, len(panels) + 1):
        listed = "; ".join(f"{n} ({each.fixed or 'all'})" for n, each in enumerate(panels, start=1))
        raise InputError(f"there is no panel {panel}", hint=f"Choose from: {listed}.")
    with styled():
        if not (picture := metric_picture(panels[panel - 1], names[0])):
            raise InputError(f"{names[0]} has no value in any run of this figure")
    return picture.figure


def live_run_html(
    title: str,
    results: Mapping[str, float | None],
    units: Mapping[str, str],
    draw: Callable[[], Figure | None],
) -> str:
    """Return the picture of the network, beside some results."""
    picture = ""
    with styled():
        if figure := draw():
            figure.savefig(png := io.BytesIO(), format="png", dpi=200)
            data = base64.b64encode(png.getvalue()).decode()
            picture = f'<img alt="The network" width="380" src="data:image/png;base64,{data}">'
    rows = "".join(
        f"<tr><th>{escape(name)}</th><td>{escape(_shown(value, units.get(name, '')))}</td></tr>"
        for name, value in results.items()
    )
    summary = f"<table>{rows}</table>" if rows else "<p>Nothing is measured yet.</p>"
    layout = "display: flex; flex-wrap: wrap; gap: 2em; align-items: center"
    return f'<p><b>{escape(title)}</b></p><div style="{layout}">{picture}{summary}</div>'


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"


def _shown(value: float | None, si_unit: str) -> str:
    if value is None:
        return NO_VALUE
    scale, unit = display_unit([value], si_unit)
    return f"{value / scale:.4g} {unit}".rstrip()
