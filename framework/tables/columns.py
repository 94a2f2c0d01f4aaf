"""The columns that a reader wants, and the names by which a header gives them."""

import functools
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Literal, TypeVar

import attrs

from d2dsim.errors import InputError, suggest
from d2dsim.quantities import parse_quantity

T = TypeVar("T")

_BRACKETED = re.compile(r"(.*\S)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(r"(.*[^\W_])(?:[ _/-]+(?:in[ _])?|(?<=[a-z])(?=[A-Z]))([A-Za-zµμ]+)")
_BITS_OR_BYTES = re.compile(r"([kmgt]i?)?(b|bits?|bytes?)", re.IGNORECASE)
_MAX_LENGTH = 100


@attrs.frozen
class Column:
    """A column to read. Names match whatever their letter case, spaces and punctuation."""

    name: str
    kind: Literal["text", "number", "time"] = "text"
    """A `time` is in seconds: a number, a time of day, or a date counted from 1970."""
    aliases: tuple[str, ...] = attrs.field(default=(), kw_only=True)
    """Its other usual names. If a header has several, the earliest here is taken."""
    required: bool = attrs.field(default=True, kw_only=True)
    """If not, its value is None where the cell is empty or the file has no such column."""
    unit: str | None = attrs.field(kw_only=True)
    """What its numbers are in. A file may give another: `time (ms)`, `x_km` or `1.5 MB`."""

    @unit.default
    def _seconds_for_a_time(self) -> str | None:
        return "s" if self.kind == "time" else None


@functools.lru_cache(maxsize=4096)
def simplified(name: str) -> str:
    """Return a name as it is compared."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name[:_MAX_LENGTH]).lower()))


def rank(column: Column, heading: str) -> int | None:
    """Return which of a column's names a heading gives, or None if it gives none."""
    names = [simplified(name) for name in (column.name, *column.aliases)]
    for name in (heading, _name_and_unit(column, heading)[0]):
        if simplified(name) in names:
            return names.index(simplified(name))
    return None


def by_column(values: Mapping[str, T], columns: Sequence[Column], option: str) -> dict[str, T]:
    """Key a user's mapping by each column's own name, where it has used an alias."""
    keyed = {}
    for key, value in values.items():
        column = next((column for column in columns if rank(column, key) is not None), None)
        if column is None:
            hint = suggest(key, [column.name for column in columns])
            raise InputError(f"no column '{key}' is read", key=option, hint=hint)
        if column.name in keyed:
            raise InputError(f"gives '{column.name}' twice", key=option, hint="Keep one.")
        keyed[column.name] = value
    return keyed


def bare_scale(column: Column, heading: str, given: str | None) -> float:
    """Return how many of the column's unit a bare 1 is, by the user's word or else the header's."""
    if given and not column.unit:
        raise InputError(f"'{column.name}' takes no unit", key="units")
    written = _name_and_unit(column, heading)[1]
    if not column.unit or not (given or written):
        return 1.0
    try:
        return parse_quantity(f"1 {given or _spelt(written)}", column.unit)
    except InputError as error:
        if given:
            raise InputError(error.problem, key=f"units.{column.name}") from None
        raise InputError(
            f"the unit in the heading '{heading}' is not clear",
            hint=f"Set `units`, as in {{{column.name}: {column.unit}}}.",
        ) from None


def names_a_unit(column: Column, heading: str) -> bool:
    """Return whether a heading says what its column is in."""
    return bool(_name_and_unit(column, heading)[1] or _BITS_OR_BYTES.fullmatch(heading))


def _name_and_unit(column: Column, heading: str) -> tuple[str, str]:
    heading = heading[:_MAX_LENGTH]
    if match := _BRACKETED.fullmatch(heading):
        return match[1], "" if match[2].lower() in ("utc", "gmt") else match[2]
    if column.unit and (match := _SUFFIXED.fullmatch(heading)):
        try:
            parse_quantity(f"1 {_spelt(match[2].upper())}", column.unit)
        except InputError:
            return heading, ""
        return match[1], match[2]
    return heading, ""


def _spelt(unit: str) -> str:
    """Undo a header's letter case: `MS` is no megasecond, and `size_mb` may be bits or bytes."""
    if not (match := _BITS_OR_BYTES.fullmatch(unit)):
        return unit.lower()
    if match[2] == "b":
        raise InputError("bits or bytes")
    return (match[1] or "").capitalize() + ("B" if match[2] == "B" else match[2].lower())
