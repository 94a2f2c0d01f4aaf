"""The rows of a file that cannot be used: all reported at once, or left out if the user says so."""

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
