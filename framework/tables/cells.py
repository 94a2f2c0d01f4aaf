"""A line to its cells. The `csv` module knows neither `::` nor spaces around quotes."""

import functools
import re

WHITESPACE = " "
UNDIVIDED = "\n"
DELIMITERS = {
    "tab": "\t",
    "\\t": "\t",
    "semicolon": ";",
    "pipe": "|",
    "::": "::",
    "comma": ",",
    "space": WHITESPACE,
    "whitespace": WHITESPACE,
    "none": UNDIVIDED,
}
"""By name, the least likely to stand inside a cell first."""


def split(line: str, delimiter: str) -> list[str] | None:
    """Return a line's cells with no spaces or quotes around them, or None if a quote is open."""
    if '"' not in line:
        if delimiter == WHITESPACE:
            return line.split()
        return list(map(str.strip, line.split(delimiter)))
    line = line.strip() if delimiter == WHITESPACE else line
    pattern, cells, position = _cell(delimiter), [], 0
    while match := pattern.match(line, position):
        quoted, bare, end = match.groups()
        cells.append((bare if quoted is None else quoted.replace('""', '"')).strip())
        if not end:
            return cells
        position = match.end()
    return None


def trimmed(cells: list[str]) -> list[str]:
    """Return a row without the empty cells that a spreadsheet pads it with."""
    width = len(cells)
    while width and not cells[width - 1]:
        width -= 1
    return cells[:width]


def shown(cell: str) -> str:
    """Quote a cell for a message."""
    return repr(cell if len(cell) <= 60 else f"{cell[:57]}...")


@functools.cache
def _cell(delimiter: str) -> re.Pattern[str]:
    """Match a quoted cell, or else any cell that leaves no quote open, and what ends it."""
    end = r"\s+" if delimiter == WHITESPACE else re.escape(delimiter)
    pad, quoted = rf"(?:(?!{end})\s)*+", r'(?:[^"]++|"")*+'
    bare = rf'(?!"{quoted}\Z)((?:(?!{end})[^\n])*+)'
    return re.compile(rf'{pad}(?:"({quoted})"{pad}|{bare})({end}|\Z)')
