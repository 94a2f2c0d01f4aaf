"""Reading text and tables as people save them.

A plugin that reads a table inherits its parameters from `TableFile`, and says what it needs::

    COLUMNS = [Column("x", "number", unit="m"), Column("y", "number", unit="m")]
    for line, (x, y) in read_table(self, COLUMNS, layouts=[("x", "y")]):
        ...

Whatever is wrong with a file, or could be read in two ways, is an `InputError`.
"""

from d2dsim.tables.bad_rows import BadRows
from d2dsim.tables.blocks import read_blocks
from d2dsim.tables.columns import Column
from d2dsim.tables.options import TableFile
from d2dsim.tables.table import Table, read_table
from d2dsim.tables.text import read_lines
from d2dsim.tables.times import look_like_times

__all__ = [
    "BadRows",
    "Column",
    "Table",
    "TableFile",
    "look_like_times",
    "read_blocks",
    "read_lines",
    "read_table",
]
