"""The rows of a file that cannot be used: all reported at once, or left out if the user says so.

A bad row has too few or too many cells, an empty cell that is needed, text such as `n/a` where a
number or a time belongs, or a position far from all the others. The error gives their number and
lines. `skip_bad_rows: true` leaves them out with a notice, unless they are most of the file. Rows
that are sound but of no use, such as a time with no device, are counted in a notice.

These are always refused:

- A quote that never closes, and compressed data that is cut short.
- A workbook, Parquet, JSON, XML, or a zip, tar, bzip2 or xz archive. Well-known formats such as GPX
  and KML are named in the message.
- A line of more than 1,000,000 characters, or a table of more than 2,000 columns.
"""

from d2dsim.errors import InputError, warn
from d2dsim.tables.numbers import AmbiguityError
from d2dsim.tables.options import TableFile

_LINES_SHOWN = 8
_FEW = 20


class BadRows:
    """Collects the faults of single rows. Call `close` when all rows have been seen."""

    def __init__(self, source: TableFile) -> None:
        self._source = source
        self._first: InputError | None = None
        self._lines: list[int] = []

    def add(self, error: InputError, line: int, rows: int = 0) -> None:
        """Note a fault. If most of the file is like that, the rows are not to blame: raise it."""
        error.file, error.line = self._source.file, error.line or line
        if isinstance(error, AmbiguityError):
            raise error
        self._first = self._first or error
        self._lines.append(line)
        if len(self._lines) > max(_FEW, line / 2, rows / 2):
            raise self._first

    def close(self, rows: int) -> None:
        """Refuse the file, or say what was left out of its `rows`."""
        first, lines = self._first, sorted(self._lines)
        if first is None:
            return
        if 2 * len(lines) > rows:
            raise first
        listed = ", ".join(map(str, lines[:_LINES_SHOWN])) + ", ..." * (len(lines) > _LINES_SHOWN)
        which = f"{len(lines):,} of its {rows:,} rows (line{'s' * (len(lines) > 1)} {listed})"
        if not self._source.skip_bad_rows:
            way_out = f"To leave out {which}, set `skip_bad_rows`."
            first.hint = f"{first.hint or ''} {way_out}".lstrip()
            raise first
        warn(f"{self._source.file}: {which} are left out. The first: {first.problem}.")
