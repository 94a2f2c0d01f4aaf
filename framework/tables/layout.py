"""Finding a table in the first lines of a file: its delimiter, its header and its first row.

All of this is found out from the file itself:

- It may be compressed with gzip, or with Zstandard if the `zstd` extra is installed, whatever its
  name.
- Its encoding is UTF-8, UTF-16 with or without a byte-order mark, UTF-32 with one, or the one that
  an XML file declares. Anything else is read as Windows-1252, with a notice. Lines end in LF, CRLF
  or CR.
- Its delimiter is a comma, a semicolon, a tab, a pipe, `::`, runs of spaces, or the one in a first
  line `sep=;`. Cells are trimmed, and double quotes may enclose delimiters and line breaks.
- Up to 29 lines of title, and `#` comments, may stand above the header. The last comment may itself
  be the header. If it has more names than the rows have cells, the first ones are used, with a
  notice.
- Headings take any letter case, spaces and punctuation, so `Movie ID` is `movie_id`. Columns that
  are not needed are ignored.
- Blank rows, `#` comments, and the header again where files were joined, are skipped. Where the
  first column is text, `#tag` is a value and `# tag` is a comment.
- Numbers may be written as `1234.5`, `1234,5`, `1,234.5`, `1.234,5`, `1 234,5`, `1'234.5` or
  `1.2e3`. A unit may be in the heading, as in `time (ms)` or `size_kB`, or in the cell.
- Times are numbers, times of day, or dates: ISO 8601, `13/02/2024 15:04`, `2/13/24 3:04 PM`,
  `13.02.2024`, `13 Feb 2024`, `13/Feb/2024:15:04:05 -0700` or `20240213150405`. A date is joined to
  a time of day in the next column.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import attrs

from d2dsim.errors import InputError
from d2dsim.tables.cells import DELIMITERS, UNDIVIDED, WHITESPACE, shown, split, trimmed
from d2dsim.tables.numbers import is_bare_number
from d2dsim.tables.times import is_time

Line = tuple[int, str]
Recogniser = Callable[[list[str]], int]
"""Counts the wanted columns that a row names."""

_SEPARATOR = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)
_COMMENT = re.compile(r'\s*(#+(\s|$)|#[#!]|"# )')
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|(DIV/0|VALUE|REF|NUM|NULL)!|#{4,})")
_MARKUP = re.compile(r'\s*(<(!doctype |html|\?xml)|\[?\s*\{\s*"|[\[{]\s*$)', re.IGNORECASE)
_GAP = re.compile(r"\s*\t\s*|\s{2,}")
_MAX_WIDTH = 2000
_TITLE_LINES = 30
_ROWS_COMPARED = 20


@attrs.frozen
class Layout:
    """Where a table is in a file."""

    delimiter: str
    width: int
    header: list[str] | None
    start: int
    """The number of the first line that may be a row."""
    hash_is_text: bool
    """Whether `#word` at the start of a row is a cell, as a hashtag is, and not a comment."""
    notice: str | None = None
    """What the user should be told of how it was found."""

    def is_comment(self, line: str, cells: list[str] | None) -> bool:
        """Return whether a line below the header is a comment."""
        if not line.lstrip().startswith("#"):
            return False
        if cells is None or len(cells) != self.width:
            return True
        return not _is_error(cells) and (not self.hash_is_text or bool(_COMMENT.match(line)))


def is_blank(line: str) -> bool:
    """Return whether a line is empty, or is a spreadsheet's empty row."""
    return not line.strip(' \t,;|"\u00a0')


def find_layout(
    sample: Sequence[Line], delimiter: str | None, header: bool | None, recognise: Recogniser
) -> Layout:
    """Return the layout of a file that starts with these lines, none of them blank."""
    delimiter = DELIMITERS.get(delimiter.lower(), delimiter) if delimiter else None
    if sample and (declared := _SEPARATOR.fullmatch(sample[0][1])):
        delimiter, sample = delimiter or declared[1], sample[1:]
    delimiters = [delimiter] if delimiter else list(dict.fromkeys(DELIMITERS.values()))
    body = [line for line in sample if not _COMMENT.match(line[1])]
    if not body:
        raise InputError("holds no rows")
    if not delimiter and _MARKUP.match(body[0][1]):
        raise InputError("is HTML, XML or JSON, not a table", hint="Convert it to CSV.")
    if header is not False:
        headed = list(_headed(sample, body, delimiters, recognise))
        if headed:
            layout = max(headed, key=lambda scored: scored[0])[1]
            return layout if header else _confirmed(layout, body)
    layout = _unrecognised(body, delimiter or _undeclared(body, delimiters), header)
    comments = [line for line in sample if line[0] < body[0][0]]
    if comments and header is not False and layout.header is None and layout.width > 1:
        return _under_comments(layout, comments, recognise)
    return layout


def _under_comments(layout: Layout, comments: Sequence[Line], recognise: Recogniser) -> Layout:
    """Use a comment that is laid out for the eye as the header, or say why it is not used."""
    for number, text in reversed(comments):
        names = _cells(text := text.lstrip("# "), layout.delimiter)
        if len(spaced := _GAP.split(text.strip())) > 1:
            names = spaced
        if len(names) >= layout.width and recognise(names[: layout.width]) > 1:
            cut = f"the heading on line {number} has {len(names)} names, and the rows have "
            cut += f"{layout.width} cells, so the first {layout.width} are used."
            notice = cut if len(names) > layout.width else None
            return attrs.evolve(layout, header=names[: layout.width], notice=notice)
        if recognise(re.findall(r"\w+", text)) > 1:
            notice = f"the comment on line {number} does not fit the rows, so it is no header and "
            return attrs.evolve(layout, notice=f"{notice}gives no unit. See `columns` and `units`.")
    return layout


def _undeclared(body: Sequence[Line], delimiters: Sequence[str]) -> str:
    """Return the delimiter of a table whose header, if it has one, does not show it."""
    delimiter, words = _likeliest(body, delimiters), {len(line.split()) for _, line in body}
    if delimiter == UNDIVIDED and len(body) > 2 and len(words) == 1 and words != {1}:
        problem = f"each line has {max(words)} words, which could be one cell or {max(words)}"
        raise InputError(problem, hint="Set `delimiter` to none or space.")
    return delimiter


def _confirmed(layout: Layout, body: Sequence[Line]) -> Layout:
    """Doubt a header of one word if that word comes again, as an id would."""
    rows = (_cells(line, layout.delimiter) for number, line in body if number >= layout.start)
    if layout.header and layout.width == 1 and layout.header in rows:
        raise _header_or_row(layout.header, layout.start - 1)
    return layout


def _headed(
    sample: Sequence[Line], body: Sequence[Line], delimiters: Sequence[str], recognise: Recogniser
) -> Iterator[tuple[tuple[bool, int, bool], Layout]]:
    """Yield each way to read a line as a header that names a wanted column, with its merit."""
    # The last comment above the rows may be the header, as numpy.savetxt writes it.
    commented = [line for line in sample if line[0] < body[0][0]][-1:]
    for number, text in [*commented, *body[:_TITLE_LINES]]:
        in_comment = number < body[0][0]
        below = list(_whole_rows([line for line in body if line[0] > number][:_ROWS_COMPARED]))
        for delimiter in delimiters:
            names = trimmed(_cells(text.lstrip("# ") if in_comment else text, delimiter))
            if (len(names) == 1 and delimiter != delimiters[-1]) or not (known := recognise(names)):
                continue
            rows = [_cells(line, delimiter) for _, line in below]
            fitting = [row for row in rows if len(trimmed(row)) <= len(names) <= len(row)]
            fits = 2 * len(fitting) >= len(rows)
            if delimiter == UNDIVIDED and below and len(delimiters) > 1:
                fits = _likeliest(below, delimiters) in (WHITESPACE, UNDIVIDED)
            if not fits and (known < 2 or in_comment or delimiter == WHITESPACE):
                continue
            values = sum(map(_is_value, names))
            if known < 2 and (values or (in_comment and len(names) > 1)):
                continue
            if values > known and fitting and _shape(names) == _shape(fitting[0]):
                continue
            above = [_shape(_cells(line, delimiter)) for n, line in body if n < number]
            if fitting and _shape(fitting[0]) in above and (known < 2 or _has_value(fitting[0])):
                continue
            layout = _layout(delimiter, len(names), names, number + 1, rows)
            yield (fits, known, not in_comment), layout


def _whole_rows(lines: Sequence[Line]) -> Iterator[Line]:
    """Leave out the lines of a row that has a line break within quotes."""
    within = False
    for line in lines:
        if line[1].count('"') % 2:
            within = not within
        elif not within:
            yield line


def _likeliest(lines: Sequence[Line], delimiters: Sequence[str]) -> str:
    """Return the delimiter that cuts the most lines into one number of cells."""
    votes: dict[str, int] = {}
    for delimiter in delimiters:
        rows = [row for _, line in lines if len(row := _cells(line, delimiter)) > 1]
        if delimiter == WHITESPACE:
            # Words with spaces between them are a name, unless numbers stand among them.
            rows = [] if votes else list(filter(_has_value, rows))
        if 2 * len(rows) >= len(lines):
            votes[delimiter] = Counter(map(len, rows)).most_common(1)[0][1]
    return max(votes, key=votes.__getitem__, default=UNDIVIDED)


def _unrecognised(body: Sequence[Line], delimiter: str, header: bool | None) -> Layout:
    """Return the layout of a table with no header, or with one that names no wanted column."""
    rows = [_cells(line, delimiter) for _, line in body]
    usual = Counter(map(len, rows)).most_common(1)[0][0]
    width = max((len(trimmed(row)) for row in rows if len(row) == usual), default=0) or 1
    first = 0
    while first < len(rows) - 1 and _is_title(rows[first], width, rows[-1], delimiter):
        first += 1
    # A preamble that begins with words may go on with numbers, as a GPS logger's does.
    titles, shapes = first, [len(row) for row in rows[:_TITLE_LINES]]
    if titles and delimiter != WHITESPACE and _has_value(rows[first]):
        first = shapes.index(usual, first) if usual in shapes[first:] else first
    number, top, rest = body[first][0], rows[first], rows[first + 1 :]
    if header is None:
        header = _is_header(top, rest, width, number)
    if header:
        return _layout(delimiter, width, [*top, *[""] * width][:width], number + 1, rest)
    notice = f"the lines before line {number} are taken for a preamble." if first > titles else None
    return attrs.evolve(_layout(delimiter, width, None, number, rows[first:]), notice=notice)


def _is_title(row: list[str], width: int, last: list[str], delimiter: str) -> bool:
    if row and row[0].startswith("#") and not _is_error(row) and _has_value(last[:1]):
        return True
    if delimiter == WHITESPACE:
        return len(row) != width and not _has_value(row[:1])
    return len(trimmed(row)) == 1 < width and not _has_value(row)


def _is_header(top: list[str], rest: list[list[str]], width: int, number: int) -> bool:
    if _has_value(top) or not rest:
        return False
    if width > 1 and _has_value(rest[0]):
        return True
    shapes = {_shape(row) for row in rest}
    if width == 1 and (len(rest) < 3 or len(shapes) > 1 or _shape(top) in shapes):
        return False
    raise _header_or_row(top, number)


def _header_or_row(cells: list[str], number: int) -> InputError:
    problem = f"{shown(', '.join(cells))} could be a header or the first row"
    whole = ", or `delimiter` to none if each line is one cell" if len(cells) > 1 else ""
    return InputError(problem, line=number, hint=f"Set `header` to true or false{whole}.")


def _layout(
    delimiter: str, width: int, header: list[str] | None, start: int, rows: list[list[str]]
) -> Layout:
    if width > _MAX_WIDTH:
        hint = "Put each record on a line."
        raise InputError(f"has more than the limit of {_MAX_WIDTH:,} columns", hint=hint)
    first = next((row for row in rows if row and not row[0].startswith("#")), [])
    return Layout(delimiter, width, header, start, not _has_value(first[:1]))


def _cells(line: str, delimiter: str) -> list[str]:
    return (split(line, delimiter) or [line])[: _MAX_WIDTH + 1]


def _is_error(row: list[str]) -> bool:
    """Return whether a row starts with a spreadsheet's `#N/A`, which is no comment."""
    return len(row) > 1 and bool(_SPREADSHEET_ERROR.fullmatch(row[0]) and row[1].strip("#"))


def _is_value(cell: str) -> bool:
    return is_bare_number(cell) or is_time(cell)


def _has_value(row: list[str]) -> bool:
    return any(map(_is_value, row))


def _shape(row: list[str]) -> tuple[str, ...]:
    """Return what tells a title from a row: which cells are values, words and phrases."""
    return tuple(
        "value" if _is_value(c) else "phrase" if " " in c else "word" for c in trimmed(row)
    )
