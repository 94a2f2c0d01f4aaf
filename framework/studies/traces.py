"""Choosing a trace from a results folder.

`--trace` writes its files under `DIR/traces/`, and with no `--out`, `DIR` is `results/NAME`. Its
memory does not grow with the run. `d2dsim trace` takes such a folder, or a trace file. If the study
has several traces, `--run` picks one by its number from 1 or by swept values, as in
`coopd,channel.control.loss=0.1`. By default it is the largest, and standard error says which.
"""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from d2dsim.errors import InputError
from d2dsim.names import canonical, describe_run, label
from d2dsim.studies.database import FILE_NAME, reading
from d2dsim.tracing.reader import Address, Record, Trace
from d2dsim.tracing.selection import Selection


def read_trace(
    path: str | os.PathLike[str],
    *,
    run: int | str | None = None,
    types: str | Iterable[str] = (),
    events: str | Iterable[str] = (),
    devices: Address | Iterable[Address] = (),
    units: str | Iterable[str] = (),
    start: float = 0.0,
    stop: float = math.inf,
) -> Iterator[Record]:
    """Stream the records of a trace as dicts, which `pandas.json_normalize` turns into a table.

    Args:
        path: A results folder, or a trace file.
        run: Which trace, if the folder has several: a number from 1, or a swept value.
        types: Keep these message and decision types.
        events: Keep these of `send`, `deliver`, `drop` and `decision`.
        devices: Keep records from or to these devices, or modules by name.
        units: Keep records that name these units. `"7"` stands for every unit of content 7.
        start: Keep records from this time on, in seconds.
        stop: Keep records up to this time.

    Raises:
        InputError: There is no such trace, or `run` is needed to tell which is meant.
    """
    selection = Selection(types, events, devices, units, start, stop)
    return selection.of(one_trace(Path(path), run))


def one_trace(path: Path, run: int | str | None) -> Trace:
    """Return the trace that `run` names, which is needed if there are several."""
    traces = find_traces(path)
    if run is None and len(traces) > 1:
        raise InputError(f"has {len(traces)} traces", file=str(path), hint=_choices("run", traces))
    return traces[0] if run is None else pick(traces, str(run))


def open_trace(path: Path, run: str | None, study: int | None, log: Callable[[str], None]) -> Trace:
    """Return the trace that `run` names, or else the largest, and say which of several it is."""
    traces = find_traces(path, study)
    trace = pick(traces, run) if run else max(traces, key=lambda trace: trace.path.stat().st_size)
    if len(traces) > 1:
        log(f"Run {traces.index(trace) + 1} of {len(traces)}: {run_name(trace)}.")
        if not run:
            log(f"Its trace is the largest. {_choices('--run', traces)}")
    return trace


def find_traces(path: Path, study: int | None = None) -> list[Trace]:
    """Return the traces of a study, in the order of its sweep, or the one in a file."""
    if not path.exists():
        hint = "Give a folder written by `d2dsim run --trace --out DIR`, or a trace file."
        raise InputError("does not exist", file=path, hint=hint)
    if not path.is_dir() and path.name != FILE_NAME:
        return [Trace(path)]
    with reading(path, study) as (database, number):
        files = database.traces(number)
        traced = [str(other) for other in sorted(database.studies()) if database.traces(other)]
    if not files:
        hint = "Run the scenario again with --trace."
        hint += f" Or pick a traced study with --study: {', '.join(traced)}." if traced else ""
        raise InputError(f"study {number} has no trace", file=path, hint=hint)
    # A run that was killed as it began leaves an empty file, which must not hide the others.
    return [Trace(file) for file in [file for file in files if file.stat().st_size] or files]


def pick(traces: list[Trace], run: str) -> Trace:
    """Return the trace with this number or, failing that, with these swept values."""
    if run.isdecimal() and 1 <= int(run) <= len(traces):
        return traces[int(run) - 1]
    readings = [{canonical(run)}, set(map(canonical, run.split(",")))]
    matches = [trace for trace in traces if any(words <= _names(trace) for words in readings)]
    if len(matches) != 1:
        problem = f"'{run}' names {'several traced runs' if matches else 'no traced run'}"
        raise InputError(problem, hint=_choices("its number", traces))
    return matches[0]


def run_name(trace: Trace) -> str:
    """Name the run that a trace is of."""
    return describe_run(trace.header["point"], trace.header["replication"])


def _names(trace: Trace) -> set[str]:
    values = [(path, label(value)) for path, value in trace.header["point"].items()]
    return {canonical(name) for path, value in values for name in (value, f"{path}={value}")}


def _choices(means: str, traces: list[Trace]) -> str:
    points = (", ".join(map(label, trace.header["point"].values())) for trace in traces)
    listed = "; ".join(f"{n} ({point or 'no sweep'})" for n, point in enumerate(points, start=1))
    return f"Pick one with {means}: {listed}."
