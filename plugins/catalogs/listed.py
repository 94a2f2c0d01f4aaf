import re

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import InputError, hookimpl, param
from d2dsim.modules import Popularity
from d2dsim.plugins.notices import warn
from d2dsim.plugins.reading import read_once
from d2dsim.tables import Column, TableFile, read_table

_WEIGHTS = ("popularity", "probability", "share", "requests", "views", "count", "frequency")
_COLUMNS = (
    Column("weight", "number", aliases=_WEIGHTS),
    Column("content", aliases=("content_id", "file", "item", "id"), required=False),
)
_LAYOUTS = [("weight",), ("content", "weight")]


@attrs.define
class Listed(Popularity):
    """A weight for each content, in any scale. A bare list is short for this.

    The list decides how many contents there are, and need not be in order.
    """

    values: tuple[float, ...] = param(minimum=0, help="The weights of contents 0, 1, 2 and so on.")

    def __attrs_post_init__(self) -> None:
        if not any(self.values):
            raise InputError("no content has a weight above 0", key="values")

    def weights(self, contents: int) -> NDArray[np.float64]:
        return np.array(self.values)

    def fixed_count(self) -> int:
        return len(self.values)


@attrs.define(slots=False)
class Tabled(TableFile, Popularity):
    """The weights of `listed`, from the column `weight` of a file with a row for each content.

    If a column `content` has the numbers from 0, in any order, they count. Otherwise the contents
    are numbered from 0 in the order of the rows.
    """

    def weights(self, contents: int) -> NDArray[np.float64]:
        return self._read().copy()

    def fixed_count(self) -> int:
        return len(self._read())

    @read_once
    def _read(self) -> NDArray[np.float64]:
        table, weights, names = read_table(self, _COLUMNS, layouts=_LAYOUTS), [], []
        for line, (weight, name) in table:
            if weight < 0:
                table.reject(InputError(f"{weight:g} is negative", key="weight"), line)
            else:
                weights.append(weight)
                names.append(re.sub(r"^(\d+)[.,]0+$", r"\1", name or ""))
        if not any(weights):
            raise InputError("no content has a weight above 0")
        if set(names) == set(map(str, range(len(names)))):
            return np.array(weights, dtype=float)[np.argsort(list(map(int, names)))]
        if all(map(str.isdecimal, names)):
            warn(
                f"{self.file}: its contents are not 0 to {len(names) - 1}, so the rows number them."
            )
        return np.array(weights, dtype=float)


@hookimpl
def d2dsim_popularities() -> dict[str, type[Popularity]]:
    return {"listed": Listed, "table": Tabled}
