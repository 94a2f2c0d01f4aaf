import attrs
import numpy as np

from d2dsim import InputError, hookimpl
from d2dsim.modules import Layout, Topology
from d2dsim.plugins.reading import plain_table, read_once
from d2dsim.plugins.topologies.coordinates import near_rows
from d2dsim.plugins.topologies.given import Given
from d2dsim.plugins.topologies.position_table import UNITS_ADVICE, PositionTable
from d2dsim.tables import Column, TableFile, read_table


@attrs.define(slots=False)
class Positions(Given, TableFile):
    """A device for each row of a table: `x` and `y` in metres, or `latitude` and `longitude`.

    Devices are numbered by row. Two columns with no header are x and y. As the topology of base
    stations, it has a station for each row. A column `device` names the devices, or else a column
    `name` in which no two are alike.
    """

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        self.given()

    @read_once
    def given(self) -> Layout:
        table = PositionTable(self, timed=False)
        found: list[tuple[int, str, list[float]]] = []
        lines: dict[str, int] = {}
        for line, _, device, point in table.rows():
            if device is not None and (first := lines.setdefault(device, line)) != line:
                raise InputError(
                    f"device {device[:60]!r} already has a position, on line {first}",
                    file=self.file,
                    line=line,
                    hint="For devices that move, use `mobility: {type: trace}`. If that column "
                    "names no device, set `columns` to {device: null}.",
                )
            found.append((line, device or "", point))
        if not found:
            raise InputError("holds no rows")
        table.confirm()
        numbers, names, points = (np.array(column) for column in zip(*found, strict=True))
        kept = near_rows(points, numbers.tolist(), self.origin, self) if table.degrees else ...
        rows = points[kept], table.degrees
        named = names[kept].tolist() if table.named else self._labels(table, numbers[kept].tolist())
        positions = self.on_plane(*rows, advice=UNITS_ADVICE)
        return Layout(positions, frame=self.frame_of(*rows), names=named)

    def _labels(self, table: PositionTable, lines: list[int]) -> list[str] | None:
        """Return what a column `name` calls these rows, if that tells all of them apart."""
        headings = [heading.strip().lower() for heading in table.table.header or ()]
        if "name" not in headings or "device" in self.columns:
            return None
        plain = plain_table(self, columns={}, units={}, header=True)
        cells = dict(read_table(plain, [Column("name", required=False)]))
        labels = [cells[line][0] for line in lines]
        return labels if None not in labels and len(set(labels)) == len(labels) else None


@hookimpl
def d2dsim_topologies() -> dict[str, type[Topology]]:
    return {"positions": Positions}
