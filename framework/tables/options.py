"""The parameters that every plugin that reads a table shares.

A file has one decimal mark, and a column has one order of day and month. One clear value anywhere
in the file, such as `2,5` or `13/02/2024`, settles the rest. Otherwise these need an option:

- `1,234`, or `1.234` between semicolons, could have decimals or thousands. Set `decimal`.
- `01/02/2024` could have the day or the month first, and `10:30` the hours or the minutes. Set
  `date_format`, in the codes of Python's `strptime`.
- `20240213` could be a date or seconds. Set `date_format: '%Y%m%d'` or `units: {time: s}`.
- `45293.5` could be a spreadsheet's days or seconds. It is an error under the heading `date`, and
  gets a notice elsewhere. Set `units: {time: day}`.
- `size_mb` could be bits or bytes. Set `units: {size: MB}`.
- A last row that starts with `Total` could be a summary. Remove or rename it.
- An unknown first row could be names or data. Set `header`.
- The same number of words on each line could be one cell or several. Set `delimiter` to `none` or
  `space`.
- A file that is UTF-8 in some places only could be in any code page. Set `encoding`.
"""

from pathlib import Path

import attrs

from d2dsim.errors import InputError, suggest
from d2dsim.plugin import param
from d2dsim.tables.cells import DELIMITERS
from d2dsim.tables.text import check_encoding

DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@attrs.define(slots=False)
class TableFile:
    """A file, and what settles how to read it. All but `file` is found out where it can be.

    A plugin lists this among its bases, as in `class Sites(TableFile, Topology)`.
    """

    file: Path = param(help="The file, which may be compressed as .gz or .zst.")
    columns: dict[str, str | None] = param(
        attrs.Factory(dict),
        help="Where each column is: a name in the header, a position from 1, or null to ignore it.",
    )
    units: dict[str, str] = param(
        attrs.Factory(dict), help="The unit of a column's bare numbers, as in {time: ms}."
    )
    header: bool | None = param(None, help="Whether a row names the columns.")
    delimiter: str | None = param(
        None, help="comma, semicolon, tab, pipe, space, none, or the characters themselves."
    )
    decimal: str | None = param(None, help="The decimal mark: point or comma.")
    date_format: str | None = param(None, help="How dates are written, as in '%d/%m/%Y %H:%M'.")
    encoding: str | None = param(None, help="The text encoding, as in cp1251.")
    skip_bad_rows: bool = param(
        False, help="Leave out the few rows that cannot be used, with a notice."
    )

    def __attrs_post_init__(self) -> None:
        delimiter = (self.delimiter or "none").lower()
        if delimiter not in DELIMITERS and any(c.isalnum() or c == '"' for c in delimiter):
            hint = suggest(delimiter, filter(str.isalpha, DELIMITERS))
            raise InputError(
                f"'{self.delimiter}' cannot be a delimiter", key="delimiter", hint=hint
            )
        if self.decimal and self.decimal.lower() not in DECIMAL_MARKS:
            hint = "Use point or comma."
            raise InputError(f"'{self.decimal}' is not a decimal mark", key="decimal", hint=hint)
        if self.encoding:
            check_encoding(self.encoding)
