"""Cells to numbers, with either decimal mark."""

import math
import re
from collections.abc import Callable, Iterable

from d2dsim.errors import InputError
from d2dsim.quantities import parse_quantity
from d2dsim.tables.cells import shown

_TYPOGRAPHY = str.maketrans("\u2212\u00a0\u202f\u2009\u2019", "-   '")
_PARTS = re.compile(r"([-+]?)([.,]?\d(?:[\d.,]|[ '_](?=\d))*+)([eE][-+]?\d+)? *([^\W\d].*)?")
_NAMES = {".": "point", ",": "comma"}
_MAX_LENGTH = 100


class AmbiguityError(InputError):
    """A value can be read in two ways. That is no fault of its row, which must not be left out."""


def _digits(mark: str, other: str) -> re.Pattern[str]:
    # Thousands are in groups of three, or of two and a last of three as in India.
    grouped = rf"[1-9]\d{{0,2}}([{other} '_])(?:(?:\d{{3}}\1)*|(?:\d\d\1)+)\d{{3}}"
    return re.compile(rf"(?:{grouped}|\d*)(?:[{mark}]\d*)?")


_DIGITS = {".": _digits(".", ","), ",": _digits(",", ".")}


def possible_marks(cell: str) -> list[str]:
    """Return the decimal marks with which a cell is a number: none, one or both."""
    parts = _parts(cell)
    return [mark for mark in _DIGITS if _DIGITS[mark].fullmatch(parts[2])] if parts else []


def is_bare_number(cell: str) -> bool:
    """Return whether a cell is a number with no unit."""
    parts = _parts(cell)
    return bool(parts and not parts[4] and possible_marks(cell))


class Numbers:
    """Reads the numbers of one file, which all have the same decimal mark.

    Args:
        mark: The decimal mark, if the user gave it.
        usual: The mark to assume if `1.234` is all there is to go by.
        cells: Yields every number in the file, and is only called to settle such a doubt.
    """

    def __init__(
        self, mark: str | None, usual: str | None, cells: Callable[[], Iterable[str]]
    ) -> None:
        self._mark = mark
        self._usual = usual
        self._cells = cells

    def reader(self, unit: str | None, scale: float) -> Callable[[str], float]:
        """Return a function from a cell to a number of `unit`. A bare 1 is `scale` of them."""

        def read(cell: str) -> float:
            plain = cell.replace(".", "", 1) if self._mark == "." else cell
            if plain.isdecimal() and len(cell) <= _MAX_LENGTH:
                return float(cell) * scale
            number, written = self._split(cell)
            if written and not unit:
                raise InputError(f"{shown(cell)} is not a plain number")
            if written and unit:
                return parse_quantity(f"{number!r} {written}", unit)
            if not math.isfinite(number * scale):
                raise InputError(f"{shown(cell)} is too large")
            return number * scale

        return read

    def _split(self, cell: str) -> tuple[float, str | None]:
        parts, marks = _parts(cell), possible_marks(cell)
        if not parts or not marks:
            raise InputError(f"{shown(cell)} is not a finite number")
        sign, digits, exponent, unit = parts.groups()
        if self._mark is None and ("." in digits or "," in digits):
            self._mark = marks[0] if len(marks) == 1 else self._settle(cell)
        mark = self._mark or "."
        if mark not in marks:
            raise InputError(
                f"{shown(cell)} is not a number if the decimal mark is a {_NAMES[mark]}",
                hint="Use one decimal mark in the whole file, and check `decimal` if it is set.",
            )
        digits = re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".")
        return float(sign + digits + (exponent or "")), unit

    def _settle(self, cell: str) -> str:
        for other in self._cells():
            if not other.isdecimal() and len(marks := possible_marks(other)) == 1:
                return marks[0]
        if self._usual and self._usual in cell:
            return self._usual
        raise AmbiguityError(
            f"the {_NAMES[',' if ',' in cell else '.']} in {shown(cell)} could mark decimals "
            "or thousands",
            hint="Set `decimal` to point or comma.",
        )


def _parts(cell: str) -> re.Match[str] | None:
    return _PARTS.fullmatch(cell.translate(_TYPOGRAPHY)) if len(cell) <= _MAX_LENGTH else None
