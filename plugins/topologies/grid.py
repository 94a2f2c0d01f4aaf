import attrs
import numpy as np

from d2dsim import hookimpl, param
from d2dsim.modules import Layout, Region, Square, Topology


@attrs.define
class Grid(Topology):
    """Devices on a square lattice around the origin, numbered row by row.

    One row makes a line, which suits cases that can be worked out on paper.
    """

    rows: int = param(10, minimum=0, help="How many rows.")
    columns: int = param(10, minimum=0, help="How many devices in each row.")
    spacing: float = param(50.0, unit="m", minimum=0, help="Between adjacent devices.")

    def region(self) -> Region:
        return Square(max(self.rows, self.columns) * self.spacing)

    def expected_devices(self) -> float:
        return self.rows * self.columns

    def layout(self, random: np.random.Generator) -> Layout:
        row, column = np.divmod(np.arange(self.rows * self.columns), max(1, self.columns))
        centred = [column - (self.columns - 1) / 2, row - (self.rows - 1) / 2]
        return Layout(self.spacing * np.column_stack(centred))


@hookimpl
def d2dsim_topologies() -> dict[str, type[Topology]]:
    return {"grid": Grid}
