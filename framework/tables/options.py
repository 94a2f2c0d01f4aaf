"""The parameters that every plugin that reads a table shares."""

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
