"""Which of a table's columns is which."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from d2dsim.errors import InputError, suggest, warn
from d2dsim.tables.cells import shown
from d2dsim.tables.columns import Column, rank, simplified
from d2dsim.tables.layout import Layout

Mapped = Mapping[str, str | None]


def count_named(columns: Sequence[Column], mapped: Mapped, row: list[str]) -> int:
    """Return how many of the columns a row would name, if it were the header."""
    given = {simplified(str(n)) for n in mapped.values() if n and not str(n).isdecimal()}
    # A lone `t` is a value, as a table of one column would have to be of a required one.
    candidates = [column for column in columns if column.required or len(row) > 1] or columns
    usual = [c for c in candidates if any(rank(c, cell) is not None for cell in row)]
    return len(usual) + len(given.intersection(map(simplified, row)))


def place_columns(
    columns: Sequence[Column],
    mapped: Mapped,
    layout: Layout,
    layouts: Iterable[Sequence[str]],
    path: Path,
) -> dict[str, int]:
    """Return the index of each column that the table has."""
    places = {name: _mapped(name, str(where), layout) for name, where in mapped.items() if where}
    unplaced = [column for column in columns if column.name not in mapped]
    for column in unplaced if layout.header else ():
        if (index := _named(column, layout.header or [], places.values(), path)) is not None:
            places[column.name] = index
    if not places and (layout.header is None or layout.width == 1):
        order = next((order for order in layouts if len(order) == layout.width), ())
        places = {c.name: order.index(c.name) for c in unplaced if c.name in order}
    for column in columns:
        if column.required and column.name not in places:
            raise _missing(column, layout)
    return places


def _mapped(name: str, where: str, layout: Layout) -> int:
    header = layout.header or []
    if where.isdecimal() and len(where) < 10:
        if 1 <= int(where) <= layout.width:
            return int(where) - 1
        hint = f"Positions count from 1, and the table has {layout.width}."
    else:
        matches = [i for i, heading in enumerate(header) if heading == where] or [
            i for i, heading in enumerate(header) if simplified(heading) == simplified(where)
        ]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise _twice(name, where)
        hint = suggest(where, header) if header else "No header has it. Give a position from 1."
    raise InputError(f"there is no column {shown(where)}", key=f"columns.{name}", hint=hint)


def _named(column: Column, header: list[str], taken: Iterable[int], path: Path) -> int | None:
    ranks = {i: rank(column, heading) for i, heading in enumerate(header) if i not in taken}
    matches = sorted((place, index) for index, place in ranks.items() if place is not None)
    if len(matches) > 1:
        best, second = header[matches[0][1]], header[matches[1][1]]
        if matches[0][0] == matches[1][0]:
            raise _twice(column.name, best)
        if {simplified(best), simplified(second)} != {"date", "time"}:
            warn(
                f"{path}: the {column.name} is read from '{best}', not from '{second}'. "
                "Set `columns` to choose."
            )
    return matches[0][1] if matches else None


def _twice(name: str, heading: str) -> InputError:
    hint = f"Give the position of one in `columns`, as in {{{name}: 2}}."
    return InputError(f"two columns are called {shown(heading)}", hint=hint)


def _missing(column: Column, layout: Layout) -> InputError:
    if layout.header is None:
        return InputError(
            f"has {layout.width} column(s) and no header, so the {column.name} cannot be found",
            hint=f"Give positions from 1 in `columns`, as in {{{column.name}: POSITION}}, or add a "
            "header. If the lines are cut in the wrong places, set `delimiter`.",
        )
    return InputError(
        f"no column is called '{column.name}' among {', '.join(map(shown, layout.header[:20]))}",
        line=layout.start - 1,
        hint=f"Say which it is in `columns`, as in {{{column.name}: HEADING}}.",
    )
