"""What `Results` asks of the reports. Matplotlib is imported only when a figure is wanted."""

from __future__ import annotations

from typing import TYPE_CHECKING

import attrs

from d2dsim.analysis.results import Findings
from d2dsim.reports.parameters import parameter_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@attrs.frozen
class Reports:
    """The `Display` of a study's results."""

    def parameters(self, results: Findings) -> list[dict[str, str]]:
        """Return a row for each parameter."""
        table = parameter_table(results)
        return [dict(zip(table.names, row, strict=True)) for row in table.rows]

    def html(self, results: Findings) -> str:
        """Return the summary for a notebook."""
        from d2dsim.reports.notebook import results_html

        return results_html(results)

    def plot(self, results: Findings, metric: str | None, x: str | None, panel: int) -> Figure:
        """Return one figure of a report."""
        from d2dsim.reports.notebook import plot

        return plot(results, metric, x, panel)
