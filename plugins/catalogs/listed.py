import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import InputError, Scenario, hookimpl, param
from d2dsim.modules import Popularity
from d2dsim.plugins.reading import read_once
from d2dsim.tables import Column, TableFile, read_table

_WEIGHT = Column(
    "weight",
    "number",
    aliases=("popularity", "probability", "share", "requests", "views", "count", "frequency"),
)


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


@attrs.define(slots=False)
class Tabled(TableFile, Popularity):
    """The weights of `listed`, from the column `weight` of a file with a row for each content.

    The contents are numbered from 0 in the order of the rows. Other columns are ignored.
    """

    def check(self, scenario: Scenario) -> None:
        scenario.limits.enforce("contents", len(self._read()), "file")

    def weights(self, contents: int) -> NDArray[np.float64]:
        return self._read().copy()

    @read_once
    def _read(self) -> NDArray[np.float64]:
        table, weights = read_table(self, [_WEIGHT], layouts=[("weight",)]), []
        for line, (weight,) in table:
            if weight < 0:
                table.reject(InputError(f"{weight:g} is negative", key="weight"), line)
            else:
                weights.append(weight)
        if not any(weights):
            raise InputError("no content has a weight above 0")
        return np.array(weights, dtype=float)


@hookimpl
def d2dsim_popularities() -> dict[str, type[Popularity]]:
    return {"listed": Listed, "table": Tabled}
