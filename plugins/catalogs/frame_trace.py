"""Scene-change dynamics: what the frame sizes of a temporally scalable video say about it.

A frame's type is I, IDR, P or B in either letter case. Its size is in bytes, unless its heading or
`units` says otherwise. With no header, the size is the one column of whole numbers that is not a
count, a clock or a constant. If there are several, say which with `columns`. `d2dsim frames`
reports these:

- `layer_ratio` is the bits in B frames over the bits in I and P frames. The cooperative caching
  paper calls this base over enhancement, but its formula is this one.
- `difference_variance` is the variance of the differences in size between successive lines, in
  square bits, with the number of differences as its divisor.
- `frames`, `base_bits` and `enhancement_bits` are the totals.
"""

import re
from collections.abc import Sequence
from typing import Literal

import attrs
import numpy as np

from d2dsim import InputError, param
from d2dsim.plugins.guess import count_up, numbers
from d2dsim.plugins.notices import warn_of_assumed_bytes, warn_of_assumed_columns
from d2dsim.plugins.reading import plain_table, read_once
from d2dsim.tables import Column, Table, TableFile, look_like_times, read_table

_COLUMNS = (
    Column("type", aliases=("frame_type", "pict_type", "picture_type", "slice_type")),
    Column(
        "size",
        "number",
        aliases=("frame_size", "pkt_size", "length", "frame_length", "bytes", "bits"),
        unit="byte",
    ),
)
_TYPE = re.compile(r"(idr|[ipb])(?:[-_ ]?(?:frame|slice))?", re.IGNORECASE)
_WHOLE = re.compile(r"(\d{1,3}(?:[, ']\d{3})+|\d+)(?:[.,]0+)?")
_WIDEST = 32
_LARGEST = 2**50


@attrs.frozen
class SceneChange:
    """The statistics of a frame trace. I and P frames are the base layer, and B frames the rest."""

    frames: int
    base_bits: int
    enhancement_bits: int
    difference_variance: float
    """Of the differences in size between successive frames, in square bits."""

    @property
    def layer_ratio(self) -> float:
        """B / (I + P): the enhancement layer's size over the base layer's."""
        return self.enhancement_bits / self.base_bits


@attrs.define(slots=False)
class FrameTrace(TableFile):
    """A table with each frame's type and size. A size with no unit is in bytes."""

    base: Literal["layers", "trace"] = param(
        "layers",
        help="Whether the base layer is the first of `layers`, or the trace's I and P frames "
        "divided among the chunks.",
    )

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        self.statistics()

    def layers(self, base: int, chunks: int) -> tuple[float, float]:
        """Return the bits of one chunk in each layer."""
        statistics = self.statistics()
        size = base if self.base == "layers" else statistics.base_bits / chunks
        return size, size * statistics.layer_ratio

    @read_once
    def statistics(self) -> SceneChange:
        """Read the file."""
        sizes, totals = [], {False: 0, True: 0}
        table = _table(self)
        for line, (kind, size) in table:
            if not (match := _TYPE.fullmatch(kind)):
                hint = "Use I, IDR, P or B."
                raise InputError(f"{kind[:60]!r} is not a frame type", line=line, hint=hint)
            if not 0 <= size < _LARGEST:
                raise InputError(f"{size:g} bytes is not the size of a frame", line=line)
            sizes.append(round(8 * size))
            totals[match[1].upper() == "B"] += sizes[-1]
        if len(sizes) < 2 or not totals[False]:
            raise InputError("needs two or more frames, among them an I or P frame of some size")
        if table.header is None and not self.columns:
            warn_of_assumed_columns(self.file, table)
        if table.unit_is_assumed("size"):
            warn_of_assumed_bytes(self.file)
        return SceneChange(len(sizes), totals[False], totals[True], float(np.diff(sizes).var()))


def _table(source: TableFile) -> Table:
    optional = [attrs.evolve(column, required=False) for column in _COLUMNS]
    table = read_table(source, optional)
    plain = plain_table(source)
    if table.header is None and len(table.found) < len(_COLUMNS):
        plain.columns = _columns_by_content(plain, table.found)
    elif table.header and "size" in table.found and not source.units:
        plain.units = {"size": "bit"} if table.header[table.found["size"]].lower() == "bits" else {}
    return read_table(plain, _COLUMNS)


def _columns_by_content(source: TableFile, found: dict[str, int]) -> dict[str, str | None]:
    """Find the type and the size in a file with no header, where each tool has its own order."""
    names = [f"column {index}" for index in range(_WIDEST)]
    table = read_table(
        attrs.evolve(source, columns={}, units={}, header=False),
        [Column(name, required=False) for name in names],
        [names[:width] for width in range(1, _WIDEST + 1)],
    )
    rows = ([cell or "" for cell in row[: len(table.found)]] for _, row in table)
    columns = list(zip(*rows, strict=True))
    types = [i for i, cells in enumerate(columns) if _mostly(_TYPE, cells)]
    sizes = [i for i, cells in enumerate(columns) if _mostly(_WHOLE, cells)]
    sizes = [i for i in sizes if not (look_like_times(columns[i]) or count_up(numbers(columns[i])))]
    if len(sizes) > 1:
        sizes = [index for index in sizes if not _counts(columns[index])]
    places = {}
    for name, candidates in (("type", types), ("size", sizes)):
        if name not in found and len(candidates) != 1:
            which = " or ".join(str(index + 1) for index in candidates)
            raise InputError(
                f"has no header, and the frame {name} "
                + (f"could be in column {which}" if which else "cannot be found"),
                hint=f"Give its position from 1 in `columns`, as in {{{name}: 2}}.",
            )
        places[name] = found[name] if name in found else candidates[0]
    return {name: str(index + 1) for name, index in places.items()}


def _mostly(pattern: re.Pattern[str], cells: Sequence[str]) -> bool:
    # Not all: one bad cell should be named, not make another column the likeliest.
    return 2 * sum(bool(pattern.fullmatch(cell)) for cell in cells) > len(cells)


def _counts(cells: Sequence[str]) -> bool:
    """Return whether a column is a constant, a clock or a count, perhaps in coding order."""
    values = [float(re.sub(r"\D", "", m[1])) for m in map(_WHOLE.fullmatch, cells) if m]
    steps = np.diff(np.sort(values))
    return bool((np.diff(values) >= 0).all() or (len(steps) > 2 and np.ptp(steps) == 0))
