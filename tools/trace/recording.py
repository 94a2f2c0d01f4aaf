"""The questions of `d2dsim trace`, for Python."""

import math
import os
from collections.abc import Iterable
from html import escape
from pathlib import Path
from typing import Any

import attrs
import pandas as pd

from d2dsim.studies import one_trace, run_name
from d2dsim.tools.trace.belief import belief
from d2dsim.tools.trace.diff import diff
from d2dsim.tools.trace.missed import Missed, missed
from d2dsim.tools.trace.stale import COLUMNS, stale
from d2dsim.tools.trace.viewer import page
from d2dsim.tools.trace.why import Removal, why
from d2dsim.tracing import Address, Selection


class Recording:
    """A trace to put questions to. In a notebook it shows itself as the viewer.

    Args:
        path: A results folder, or a trace file.
        run: Which trace, if the folder has several: a number from 1, or a swept value.
    """

    def __init__(self, path: str | os.PathLike[str], run: int | str | None = None) -> None:
        self._trace = one_trace(Path(path), run)

    def __repr__(self) -> str:
        return f"<Recording of {run_name(self._trace)}>"

    def belief(self, device: int, time: float) -> pd.DataFrame:
        """Return a row for each neighbour: what the device believed of it, and what was true."""
        return pd.DataFrame(belief(self._trace, device, time).rows())

    def stale(
        self,
        device: int | Iterable[int] | None = None,
        unit: str | int | None = None,
        start: float = 0.0,
        stop: float = math.inf,
        summary: bool = False,
    ) -> pd.DataFrame:
        """Return a row for each span in which a device's view was wrong, or for each cause."""
        devices, units = () if device is None else device, () if unit is None else str(unit)
        answer = stale(self._trace, Selection((), (), devices, units, start, stop))
        if summary:
            return pd.DataFrame(answer.totals())
        frame = pd.DataFrame(answer.rows(), columns=COLUMNS)
        return frame.astype({"record": "Int64", "repair_record": "Int64"})

    def why(
        self, device: Address, unit: str | int, start: float = 0.0, stop: float = math.inf
    ) -> pd.DataFrame:
        """Return a row for each time that a unit, or any unit of a content, left a cache."""
        return _frame(why(self._trace, device, str(unit), start, stop), Removal)

    def missed(
        self, device: int, unit: str | int, start: float = 0.0, stop: float = math.inf
    ) -> pd.DataFrame:
        """Return a row for each request for a unit that no device served, with its `cause`."""
        answers = missed(self._trace, device, str(unit), start, stop)
        return _frame(answers, Missed, "cause")

    def first_difference(self, other: "Recording") -> pd.DataFrame:
        """Return a row for each of the two runs, at the moment at which they part."""
        found = diff(self._trace, other._trace)
        rows = [(found.time, s.run, s.record, "\n".join(s.explanation)) for s in found.sides]
        return pd.DataFrame(rows, columns=["time", "run", "record", "explanation"])

    def drift(self, other: "Recording") -> pd.DataFrame:
        """Return how far apart the two runs' caches are, at some times from that moment on."""
        return pd.DataFrame(diff(self._trace, other._trace).drift)

    def html(self, start: float = 0.0, stop: float = math.inf) -> str:
        """Return the viewer for a span of time, as one page."""
        return page(self._trace, Selection(start=start, stop=stop))

    def _repr_html_(self) -> str:
        style = "width: 100%; height: 760px; border: 0"
        frame = f'title="The trace" sandbox="allow-scripts" style="{style}"'
        return f'<iframe {frame} srcdoc="{escape(self.html())}"></iframe>'


def _frame(answers: Iterable[Any], kind: type, *more: str) -> pd.DataFrame:
    columns = [*attrs.fields_dict(kind), *more]
    return pd.DataFrame([answer.row() for answer in answers], columns=columns)
