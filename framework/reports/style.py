"""The look of every figure: one column of a paper wide, and legible in greyscale."""

from __future__ import annotations

import contextlib
import io
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs
import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

COLUMN_INCHES = 3.5

_LEGEND_CHARACTERS = 60
_HANDLE_CHARACTERS = 7

# Okabe and Ito's colours. Markers and dashes repeat the distinction for print.
_COLOURS = ("#000000", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#777777")
_MARKERS = "os^DvPX<>hp"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "legend.columnspacing": 1.0,
    "legend.handletextpad": 0.5,
    "legend.handlelength": 2.4,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e4e4e4",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.5,
    "hatch.linewidth": 0.4,
    "pdf.fonttype": 42,  # Publishers refuse the default Type 3 fonts.
    "text.parse_math": False,  # A dollar sign in a user's label is a dollar sign.
    "text.usetex": False,
}


@attrs.frozen
class Picture:
    """A figure, with the stem of its files and what a reader needs to know of it."""

    name: str
    caption: str
    figure: Figure

    def save(self, folder: Path) -> Path:
        """Write the PDF and the PNG, and return the PNG."""
        folder.mkdir(parents=True, exist_ok=True)
        self.figure.savefig(folder / f"{self.name}.pdf", metadata={"CreationDate": None})
        self.figure.savefig(png := folder / f"{self.name}.png", dpi=300)
        return png


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Apply the style to the figures that are drawn and saved in the block."""
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class _StyledFigure(Figure):
    """Keeps its style in the user's hands, and shows itself in a notebook without pyplot."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with styled():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(png := io.BytesIO(), format="png", dpi=150)
        return png.getvalue()


def new_axes(height: float = 2.6) -> tuple[Figure, Axes]:
    """Return a figure one column wide, apart from pyplot and whatever a notebook has open."""
    figure = _StyledFigure(figsize=(COLUMN_INCHES, height), layout="constrained")
    return figure, figure.add_subplot()


def look(index: int) -> dict[str, Any]:
    """Return the colour, marker and dashes of a series."""
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
    }


def legend_above(figure: Figure, handles: Mapping[str, Any]) -> None:
    """Put a legend over the plot, in as many columns as fit, and make room for it."""
    if not any(handles):
        return
    lengths = [len(name) + _HANDLE_CHARACTERS for name in handles]
    for rows in range(-(-len(lengths) // 4), len(lengths) + 1):
        widths = [max(lengths[first : first + rows]) for first in range(0, len(lengths), rows)]
        if sum(widths) <= _LEGEND_CHARACTERS:
            break
    columns = len(widths)
    figure.legend(handles.values(), handles, loc="outside upper center", ncols=columns)
    figure.set_figheight(figure.get_figheight() + 0.14 * (rows - 1))
