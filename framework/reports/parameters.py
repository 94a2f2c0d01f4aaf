"""A paper's table of parameters, from the resolved scenarios of a study's runs."""

import contextlib
import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PureWindowsPath
from typing import Any

from d2dsim.analysis.results import Findings
from d2dsim.errors import InputError
from d2dsim.names import label
from d2dsim.quantities import parse_quantity, split_quantity
from d2dsim.reports.tables import TextTable

_NOT_OF_THE_MODEL = ("description", "metrics", "trace", "limits")
_MOST_LISTED = 5
_MOST_ROWS = 40

Key = tuple[tuple[str, str | None], ...]
"""The keys down to a value, each with the type of the plugin that it is a parameter of."""


def parameter_table(results: Findings) -> TextTable:
    """Return each parameter that has a value, with its unit and all the values that it takes."""
    found: defaultdict[Key, list[Any]] = defaultdict(list)
    for sample in results.samples:
        run = sample.runs[0]
        scenario = {key: v for key, v in run.scenario.items() if key not in _NOT_OF_THE_MODEL}
        for key, value in _leaves(scenario | {"repeat": len(sample.runs)}, ()):
            is_file = isinstance(value, str) and value in run.provenance["inputs"]
            found[key].append(PureWindowsPath(value).name if is_file else value)
    paths = [key[: depth + 1] for key in found for depth in range(len(key))]
    # Each key goes under its section, though only a later point may have it.
    order = sorted(found, key=lambda key: [paths.index(key[: n + 1]) for n in range(len(key))])
    rows = [
        [_name(key, found), *_values(list({label(value): value for value in found[key]}.values()))]
        for key in order
        if any(value not in (None, []) for value in found[key])
        and not any(_path(key[: n + 1]) in results.design.ignored for n in range(len(key)))
    ]
    caption = "Parameters. Those with several values vary over the sweep."
    return TextTable(caption, ["parameter", "value", "unit"], [""] * 3, rows, keys=3)


def folded(table: TextTable) -> TextTable:
    """Set a table that is too long for a page in two halves, side by side."""
    if len(table.rows) <= _MOST_ROWS:
        return table
    half = (len(table.rows) + 1) // 2
    pairs = itertools.zip_longest(table.rows[:half], table.rows[half:], fillvalue=table.units)
    rows = [left + right for left, right in pairs]
    return TextTable(table.caption, table.names * 2, table.units * 2, rows, table.keys * 2)


def _leaves(value: Any, key: Key) -> Iterator[tuple[Key, Any]]:
    if not isinstance(value, Mapping):
        yield key, value
        return
    if kind := value.get("type"):
        yield key, kind
    for name, item in value.items():
        if name != "type":
            yield from _leaves(item, (*key, (name, kind)))


def _path(key: Key) -> str:
    return ".".join(name for name, _ in key)


def _name(key: Key, found: Mapping[Key, list[Any]]) -> str:
    """Write a dotted path. Where plugins take turns, it says which one has the parameter."""
    return "".join(
        f"{f'({kind})' if kind and len(set(map(label, found[key[:depth]]))) > 1 else ''}.{name}"
        for depth, (name, kind) in enumerate(key)
    ).removeprefix(".")


def _values(values: Sequence[Any]) -> tuple[str, str]:
    """Return the values as a list or a range, and the unit that they share."""
    with contextlib.suppress(InputError):
        written = [split_quantity(label(value)) for value in values]
        unit = next((unit for number, unit in written if number), written[0][1])
        if unit:
            parse_quantity(f"1 {unit}", "W" + unit[3:] if unit.startswith("dBm") else unit)
        numbers = [
            number if own == unit else parse_quantity(value, unit)
            for value, (number, own) in zip(values, written, strict=True)
        ]
        texts = [
            str(v) if type(v) is int else f"{n:.15g}" for v, n in zip(values, numbers, strict=True)
        ]
        steps = [after - before for before, after in itertools.pairwise(numbers)]
        if len(texts) > _MOST_LISTED and all(math.isclose(step, steps[0]) for step in steps):
            texts = [f"{texts[0]} to {texts[-1]} in steps of {steps[0]:.10g}"]
        return ", ".join(texts), re.sub("^/", "1/", unit).replace("^2", "²")
    return ", ".join("none" if value is None else label(value) for value in values), ""
