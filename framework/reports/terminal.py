"""Tables on standard output."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table

from d2dsim.analysis.results import Findings
from d2dsim.reports.tables import TextTable, comparison_table, summary_table

_GAP = 3
_UNBOUNDED = 200


def print_results(results: Findings, metrics: Sequence[str], baseline: str | None) -> None:
    """Print a study's summary, and its differences from a baseline if there is one."""
    tables = [summary_table(results, metrics)]
    if baseline:
        tables.append(comparison_table(results, baseline, metrics))
    _console().print(": ".join(filter(None, [results.name, results.description])), style="bold")
    for table in tables:
        print_table(table)


def print_table(table: TextTable) -> None:
    """Print a table, in several blocks if it is too wide, so that no number is ever cut."""
    console = _console()
    columns = zip(table.names, table.units, *table.rows, strict=True)
    widths = [max(map(len, column)) + _GAP for column in columns]
    keys = list(range(table.keys))
    blocks = [list(keys)]
    for column in range(table.keys, len(widths)):
        taken = sum(widths[index] for index in blocks[-1])
        if blocks[-1] != keys and taken + widths[column] > console.width:
            blocks.append(list(keys))
        blocks[-1].append(column)
    for block in blocks:
        grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for i in block:
            heading = f"{table.names[i]}\n{table.units[i]}" if any(table.units) else table.names[i]
            grid.add_column(heading, justify="left" if i in keys else "right", overflow="fold")
        for row in table.rows:
            grid.add_row(*(row[index] for index in block))
        console.print()
        console.print(grid)
    console.print(f"\n{table.caption}", style="dim")


def print_rows(rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> None:
    """Print names with text that wraps beside them."""
    grid = Table(*header, box=None, show_header=bool(header), pad_edge=False)
    for row in rows:
        grid.add_row(*row)
    for column in grid.columns[:1]:
        column.no_wrap = True
    for column in grid.columns:
        column.overflow = "fold"
    _console().print(Padding.indent(grid, 2))


def _console() -> Console:
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = _UNBOUNDED
    return console
