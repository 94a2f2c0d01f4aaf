"""A delimited file as rows of values."""

import functools
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from d2dsim.errors import InputError, warn
from d2dsim.tables.bad_rows import BadRows
from d2dsim.tables.cells import WHITESPACE, shown, split, trimmed
from d2dsim.tables.columns import Column, bare_scale, by_column, names_a_unit, simplified
from d2dsim.tables.foreign import foreign_format
from d2dsim.tables.layout import find_layout, is_blank
from d2dsim.tables.numbers import Numbers, is_bare_number, possible_marks
from d2dsim.tables.options import DECIMAL_MARKS, TableFile
from d2dsim.tables.placing import count_named, place_columns
from d2dsim.tables.text import MAX_LINE, read_lines
from d2dsim.tables.times import (
    Dates,
    compact_format,
    is_clock,
    is_time,
    may_be_spreadsheet_days,
    too_late_for_seconds,
)

_SAMPLE_LINES = 500
_SAMPLE_CHARACTERS = 200_000
_LINES_IN_A_CELL = 100
_TOTAL = re.compile(r"(grand )?(totals?|sum|average|mean):?", re.IGNORECASE)
_GUESSED = "With no header, the columns were guessed: set `columns`, or `delimiter` to none."


def read_table(
    source: TableFile, columns: Sequence[Column], layouts: Iterable[Sequence[str]] = ()
) -> "Table":
    """Find these columns in a file. Its rows are read when the result is iterated.

    `layouts` are the usual orders of columns in a file with no header, such as `("x", "y")`.
    The one of the right length applies, unless the user says where the columns are.
    """
    try:
        return Table(source, columns, layouts)
    except InputError as error:
        # An error with a key is about an option, and the scenario's reader knows where that is.
        error.file = error.file or (None if error.key else source.file)
        raise


class Table:
    """Iterating gives each row's line number and its values, in the order of the columns asked for.

    The file is streamed, from its start each time.

    Attributes:
        header: The file's own names for all of its columns, or None if it has no header.
        found: For each column that the file has, by name, its index among the file's.
        sample: The cells of its first few hundred rows, as they are written.
        first_row: The first of those.
    """

    def __init__(
        self, source: TableFile, columns: Sequence[Column], layouts: Iterable[Sequence[str]]
    ) -> None:
        self._source = source
        self._columns = columns
        mapped = by_column(source.columns, columns, "columns")
        recognise = functools.partial(count_named, columns, mapped)
        sample = self._sample()
        try:
            self._layout = find_layout(sample, source.delimiter, source.header, recognise)
            self.found: dict[str, int] = place_columns(
                columns, mapped, self._layout, layouts, source.file
            )
        except InputError as error:
            if not error.key and (name := foreign_format([text for _, text in sample[:100]])):
                hint = "Convert it to CSV, or if it has columns give their positions in `columns`."
                raise InputError(f"is {name}, which cannot be read here", hint=hint) from None
            raise
        self.header: list[str] | None = self._layout.header
        if self._layout.notice:
            warn(f"{source.file}: {self._layout.notice}")
        self._bad = BadRows(source)
        self._joined: tuple[int, int, int] | None = None
        top = itertools.islice(self._rows(), len(sample))
        self.sample: list[list[str]] = [cells for _, cells in top]
        self.first_row: list[str] = self.sample[0] if self.sample else []
        self._joined = self._split_time()
        # Where semicolons divide cells, a point may well divide thousands.
        usual = None if self._layout.delimiter == ";" else "."
        mark = DECIMAL_MARKS.get((source.decimal or "").lower())
        numeric = [c.name for c in columns if c.kind != "text" and c.name in self.found]
        self._numbers = Numbers(mark, usual, functools.partial(self._cells_of, *numeric))
        self._units = units = by_column(source.units, columns, "units")
        self._readers = [self._reader(column, units.get(column.name)) for column in columns]

    def __iter__(self) -> Iterator[tuple[int, list[Any]]]:
        steps = [
            (column, self.found.get(column.name), read)
            for column, read in zip(self._columns, self._readers, strict=True)
        ]
        line, cells, rows = 0, [""], 0
        self._bad, self._ragged_rows = BadRows(self._source), 0
        for rows, (line, cells) in enumerate(self._rows(self._bad), start=1):  # noqa: B007
            values: list[Any] = []
            try:
                for column, index, read in steps:
                    if index is not None and (cell := cells[index]):
                        values.append(read(cell))
                    elif column.required:
                        raise InputError("the cell is empty")
                    else:
                        values.append(None)
            except InputError as error:
                error.key = self._columns[len(values)].name
                if line == self._layout.start and not (self.header or self._source.columns):
                    error.hint = f"{error.hint or ''} {_GUESSED}".lstrip()
                self.reject(self._summary(line, cells) or error, line)
                cells = [""]
                continue
            yield line, values
        if summary := self._summary(line, cells):
            raise summary
        self._bad.close(rows + self._ragged_rows)

    def reject(self, error: InputError, line: int) -> None:
        """Count a row as bad. The iteration ends in an error, unless bad rows are to be skipped."""
        self._bad.add(error, line)

    def unit_is_assumed(self, name: str) -> bool:
        """Return whether neither the user nor the file says what a column's numbers are in."""
        column, index = next(c for c in self._columns if c.name == name), self.found[name]
        if name in self._units or (self.header and names_a_unit(column, self.header[index])):
            return False
        return any(is_bare_number(row[index]) for row in self.sample)

    def _summary(self, line: int, cells: list[str]) -> InputError | None:
        if len(cells) < 2 or not _TOTAL.fullmatch(cells[0]):
            return None
        problem = f"the last row, {shown(cells[0])}, looks like a spreadsheet's summary"
        hint = "Remove it, or rename it if it is data."
        return InputError(problem, file=self._source.file, line=line, hint=hint)

    def _lines(self) -> Iterator[tuple[int, str]]:
        return read_lines(self._source.file, self._source.encoding)

    def _sample(self) -> list[tuple[int, str]]:
        sample, characters = [], 0
        for line in self._lines():
            if not is_blank(line[1]):
                sample.append(line)
                characters += len(line[1])
            if len(sample) == _SAMPLE_LINES or characters > _SAMPLE_CHARACTERS:
                break
        return sample

    def _rows(self, bad: BadRows | None = None) -> Iterator[tuple[int, list[str]]]:
        """Yield the rows that have the right width. The others go to `bad`."""
        layout, joined = self._layout, self._joined
        delimiter, width = layout.delimiter, layout.width
        # Files that were joined repeat their header. A lone word may as well be a value.
        header = layout.header if width > 1 else None
        lines = itertools.islice(self._lines(), layout.start - 1, None)
        for number, line in lines:
            cells = split(line, delimiter)
            if "#" in line and layout.is_comment(line, cells):
                continue
            if cells is None:
                cells = self._continued(number, line, lines)
            if not any(cells):
                continue
            if len(cells) != width:
                if is_blank(line):
                    continue
                if not len(trimmed(cells)) <= width <= len(cells):
                    if bad:
                        self._ragged_rows += 1
                        bad.add(self._ragged(number, line, len(cells)), number)
                    continue
                del cells[width:]
            if cells != header:
                if joined:
                    place, date, clock = joined
                    cells[place] = f"{cells[date]} {cells[clock]}".strip()
                yield number, cells

    def _continued(self, number: int, text: str, lines: Iterator[tuple[int, str]]) -> list[str]:
        """Return the cells of a row that has a line break within quotes."""
        for _, line in itertools.islice(lines, _LINES_IN_A_CELL):
            if len(text := f"{text}\n{line}") > MAX_LINE:
                break
            if '"' in line and (cells := split(text, self._layout.delimiter)):
                return cells
        hint = 'Close it. Within quotes, a quote is written twice: "".'
        raise InputError("a quote is never closed", file=self._source.file, line=number, hint=hint)

    def _ragged(self, number: int, line: str, cells: int) -> InputError:
        return InputError(
            f"{shown(line)} has {cells} cell(s), and the table has {self._layout.width}",
            file=self._source.file,
            line=number,
            hint="Mend or remove the row, quote a cell that holds the delimiter, or set "
            "`delimiter`.",
        )

    def _cells_of(self, *names: str) -> Iterator[str]:
        return (cells[self.found[name]] for _, cells in self._rows() for name in names)

    def _split_time(self) -> tuple[int, int, int] | None:
        """Find a time that takes two cells: where it is read, its date, and its time of day."""
        times = [c.name for c in self._columns if c.kind == "time" and c.name in self.found]
        if not times or not self.sample:
            return None
        index, row = self.found[times[0]], self.sample[0]
        names = [simplified(heading) for heading in self.header or ()]
        if "date" in names and names[index] != "date" and is_clock(row[index]):
            return index, names.index("date"), index
        if names or not is_time(row[index]):
            return None
        if (
            index
            and is_clock(row[index])
            and is_time(row[index - 1])
            and not is_clock(row[index - 1])
        ):
            return index, index - 1, index
        if self._layout.delimiter != WHITESPACE and index + 1 in self.found.values():
            return None
        if is_clock(row[index]) or not any(map(is_clock, row[index + 1 : index + 2])):
            return None
        if index + 1 in self.found.values():
            hint = "Give positions from 1 in `columns`. The time's is that of its date."
            raise InputError("a space divides each date from its time of day", hint=hint)
        return index, index, index + 1

    def _reader(self, column: Column, unit: str | None) -> Callable[[str], Any]:
        if (index := self.found.get(column.name)) is None or column.kind == "text":
            return str
        if column.kind == "time" and (dates := self._dates(column, index, unit)):
            return dates.read
        scale = bare_scale(column, self.header[index] if self.header else "", unit)
        return self._numbers.reader(column.unit, scale)

    def _dates(self, column: Column, index: int, unit: str | None) -> Dates | None:
        """Return the reader of a column of dates, or None if its times are numbers."""
        pattern, top = self._source.date_format, [row[index] for row in self.sample if row[index]]
        if not pattern and not unit and (pattern := compact_format(top)) == "%Y%m%d":
            raise InputError(
                f"the {column.name} {shown(top[0])} could be a date or a number of seconds",
                hint=f"Set `date_format` to '{pattern}', or `units` to {{{column.name}: s}}.",
            )
        heading = simplified(self.header[index]) if self.header else ""
        if not pattern and too_late_for_seconds(top) and self.unit_is_assumed(column.name):
            warn(
                f"{self._source.file}: the {column.name} {shown(top[0])} is read as seconds, but "
                f"looks like a finer unit. Set `units`, as in {{{column.name}: ms}}."
            )
        if top and not (pattern or unit) and may_be_spreadsheet_days(top):
            doubt = f"the {column.name} {shown(top[0])} could be seconds or a spreadsheet's days"
            hint = f"Set `units` to {{{column.name}: day}} or {{{column.name}: s}}."
            if "date" in heading:
                raise InputError(doubt, hint=hint)
            if bare_scale(column, self.header[index] if self.header else "", None) == 1:
                warn(f"{self._source.file}: {doubt}, and is read as seconds. {hint}")
        if pattern or (top and (is_time(top[0]) or not any(map(possible_marks, top)))):
            return Dates(pattern, functools.partial(self._cells_of, column.name))
        return None
