"""The one check of a table that has no header, and whose order of columns is therefore a guess.

Without a header, a reader guesses that the columns are in its usual order, and checks that against
the values. Dates, times of day, and seconds or milliseconds since 1970 (from 1990 to 2099) look
like times.

- The time must look like times, or be the first column and never fall. No other column may look
  like times.
- A start and an end must be of one kind, with the ends after the starts.
- Names beside a time must not be numbers with decimals.
- x and y must not look like the degrees of one town.
- Devices that move must make smoother paths than the time would in their place.
- Devices that meet must not look like a start and an end, and must be more like each other than
  like the time.
- Sizes must be whole, and the same for most contents each time.

With a header, or with positions in `columns`, nothing is guessed and none of this is checked.
"""

import contextlib
import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NoReturn

import numpy as np

from d2dsim import InputError
from d2dsim.plugins.notices import column_places, warn_of_assumed_columns
from d2dsim.tables import Column, TableFile, look_like_times, read_table

_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth")


class Guess:
    """A table whose rows must bear out the usual order of columns, if nothing else gives one.

    Iterate it as a `Table`, and then call `confirm`. `trusted` says that the user chose the order.
    """

    def __init__(
        self,
        source: TableFile,
        columns: Sequence[Column],
        layouts: Iterable[Sequence[str]],
        trusted: bool = False,
    ) -> None:
        self.table = table = read_table(source, columns, layouts)
        given = trusted or table.header or any(source.columns.values())
        self.made = bool(table.sample) and not given
        """Whether the order is a guess at all."""
        self._file = source.file
        self._columns = columns
        self._cells = list(zip(*table.sample, strict=True)) if self.made else []
        self._stamps = [i for i, cells in enumerate(self._cells) if look_like_times(cells)]
        self._times = self._places("time")
        self.dated = bool(self._times) and self._times[0] in self._stamps
        """Whether the column that is guessed to be the time looks like times."""

    def __iter__(self) -> Iterator[tuple[int, list[Any]]]:
        return self._watched() if self.made else iter(self.table)

    def confirm(self) -> None:
        """Refuse a guess that is in doubt, and announce one that is not."""
        if self.made and (doubt := self._doubt()):
            self._raise(doubt)
        if self.made and len(self.table.found) > 1:
            warn_of_assumed_columns(self._file, self.table)

    def refuse(self, doubt: str, time: int | None = None) -> NoReturn:
        """Refuse the guess for a reader's own reason. `time` is the index of a likelier time."""
        self._raise(self._doubt() or doubt, time=time)

    def _watched(self) -> Iterator[tuple[int, list[Any]]]:
        """Yield the rows. Plain numbers pass for the time only as long as they never fall."""
        plain = self._times == [0] and not self.dated
        place = next((i for i, c in enumerate(self._columns) if c.name == "time"), 0)
        last = -math.inf
        try:
            for line, values in self.table:
                if plain and (time := values[place]) is not None:
                    if time < last:
                        break
                    last = time
                yield line, values
            else:
                return
        except InputError:
            # If the columns are mistaken, that is the cause of a bad cell.
            if doubt := self._doubt():
                self._raise(doubt)
            raise
        doubts = "its first column falls, so that may not be the time", self._doubt()
        self._raise(", and ".join(filter(None, doubts)), line)

    def _doubt(self) -> str | None:
        """Return what speaks against the guess in the first rows."""
        cells, times, dated = self._cells, self._times, self.dated
        for index in self._stamps:
            if index not in times and (index in self.table.found.values() or (times and not dated)):
                return f"its {_ORDINALS[index]} column looks like times"
        if len(times) == 1 and times != [0] and not dated:
            return f"its {_ORDINALS[times[0]]} column holds neither dates nor seconds since 1970"
        for index in self._places("text") if times else ():
            points = "." in cells[index][0] and "." not in cells[times[0]][0] and not dated
            if (values := numbers(cells[index])) and (points or any(v % 1 for v in values)):
                return f"its {_ORDINALS[index]} column has decimals, so it may hold no names"
        if len(times) == 2:
            if dated != (times[1] in self._stamps):
                return "only one of its start and its end looks like times"
            starts, ends = (numbers(cells[index]) for index in times)
            if starts and ends and np.median(ends) < np.median(starts):
                return f"its {_ORDINALS[times[1]]} column is too early to be the end"
        return None

    def _raise(self, doubt: str, line: int | None = None, time: int | None = None) -> NoReturn:
        usual = self.table.found
        times = self._stamps or ([] if time is None else [time])
        places = usual
        if len(times) == len(self._times) and times != self._times:
            # The times move to where they seem to be, and the others keep their order.
            width = range(len(self._cells))
            order = [sorted(width, key=lambda i: i not in first) for first in (self._times, times)]
            places = {name: order[1][order[0].index(index)] for name, index in usual.items()}
        raise InputError(
            f"has no header, and its values do not look like the usual columns, "
            f"{column_places(usual)}: {doubt}",
            file=self._file,
            line=line,
            hint=self._advice(places),
        ) from None

    def _advice(self, places: Mapping[str, int]) -> str:
        likelier = f", as in {column_places(places)}" if places != self.table.found else ""
        return f"Add a header, or give each column's position in `columns`{likelier}."

    def _places(self, kind: str) -> list[int]:
        found = self.table.found
        return [found[c.name] for c in self._columns if c.kind == kind and c.name in found]


def numbers(cells: Collection[str]) -> list[float]:
    """Return the numbers among these cells, or none unless most of the cells are numbers."""
    values = []
    for cell in cells:
        with contextlib.suppress(ValueError):
            if math.isfinite(value := float(cell.replace(",", "."))):
                values.append(value)
    return values if 2 * len(values) > len(cells) else []


def numbered(names: Iterable[str]) -> Sequence[str]:
    """Return distinct names in the order of devices: ascending if all are whole numbers."""
    distinct = list(dict.fromkeys(names))
    return sorted(distinct, key=float) if all(map(str.isdecimal, distinct)) else distinct


def count_up(values: Iterable[float]) -> bool:
    """Return whether these are whole numbers with few gaps, as the numbers of devices are."""
    distinct = set(values)
    whole = len(distinct) > 1 and not any(value % 1 for value in distinct)
    return whole and max(distinct) - min(distinct) < 1.5 * (len(distinct) - 1)
