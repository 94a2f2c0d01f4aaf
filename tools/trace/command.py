"""`d2dsim trace`."""

from __future__ import annotations

import contextlib
import json
import math
import re
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from d2dsim.cli import options
from d2dsim.errors import InputError

if TYPE_CHECKING:
    from d2dsim.tracing import Address, Record, Selection, Trace

_FILTERS = {"--type", "--event", "--device", "--unit", "--start", "--stop"}
_FAMILY = {"--chain", "--effects"}

# For each form of output, the other options that mean something with it.
_GOES_WITH = {
    "--belief": {"--device", "--json"},
    "--why": {"--device", "--start", "--stop", "--json", "--missed"},
    "--diff": {"--json"},
    "--stale": _FILTERS | {"--summary", "--json"},
    "--html": _FILTERS,
    "--perfetto": _FILTERS | _FAMILY,
    "--mermaid": _FILTERS | _FAMILY,
    "--summary": _FILTERS | _FAMILY | {"--json", "--stale"},
}


def _seconds(_: click.Context, option: click.Parameter, given: str | None) -> float | None:
    from d2dsim.quantities import parse_quantity, split_quantity

    if given is None:
        return None
    try:
        number, unit = split_quantity(given)
        seconds = parse_quantity(given, "s") if unit else number
        if not 0 <= seconds < math.inf:
            raise InputError(f"'{given}' is not a time in a run")
    except InputError as error:
        hint = "Write it like 40, 40s or 250ms."
        raise InputError(error.problem, key=option.opts[0], hint=hint) from None
    return seconds


def _time_option(name: str, help: str) -> Callable[[options.Command], options.Command]:
    return click.option(name, metavar="TIME", callback=_seconds, help=help)


_ID = click.IntRange(min=1)


@click.command(short_help="Read a trace: list, question, export or view its records.")
@click.argument("path", metavar="DIR", type=Path)
@click.option("--run", metavar="N|VALUE", help="Which traced run, as in 2 or coopd.")
@options.study_option
@click.option("--type", multiple=True, metavar="TYPE", help="Keep this type, as in LockDown.")
@click.option("--event", multiple=True, metavar="EVENT", help="send, deliver, drop or decision.")
@click.option("--device", multiple=True, metavar="N", help="Keep records from or to this module.")
@click.option("--unit", multiple=True, metavar="UNIT", help="Keep records that name this unit.")
@_time_option("--start", "Keep records from this time, as in 40s.")
@_time_option("--stop", "Keep records up to this time.")
@click.option("--chain", type=_ID, metavar="ID", help="Keep this record and its causes.")
@click.option("--effects", type=_ID, metavar="ID", help="Keep this record and all it led to.")
@click.option("--summary", is_flag=True, help="Count records by type, or --stale by cause.")
@click.option("--why", metavar="UNIT", help="Explain why --device evicted this unit.")
@click.option("--missed", is_flag=True, help="With --why: why no neighbour served it instead.")
@click.option("--diff", nargs=2, metavar="A B", help="Show where these two traced runs part.")
@_time_option("--belief", "Show what --device believed at this time, and what was true.")
@click.option("--stale", is_flag=True, help="List the spans in which a device's view was wrong.")
@click.option("--json", is_flag=True, help="Print one JSON object a line.")
@click.option("--html", type=Path, metavar="FILE", help="Write the viewer, one offline page.")
@click.option("--perfetto", type=Path, metavar="FILE", help="Write Trace Event JSON for Perfetto.")
@click.option("--mermaid", is_flag=True, help="Print a Mermaid sequence diagram.")
def trace(path: Path, run: str | None, study: int | None, **given: Any) -> None:
    """Print the trace in DIR, a folder written by `d2dsim run --trace` or a trace file.

    The filters can be repeated and combined. A unit is content.chunk.layer, and its leading
    parts, such as 7 or 7.0, stand for all the units that start with them.
    """
    from d2dsim.studies import open_trace
    from d2dsim.tracing import Selection

    _check_together([f"--{k}" for k, v in given.items() if v not in (None, ()) and v is not False])
    selection = Selection(
        given["type"],
        [event.lower() for event in given["event"]],
        [int(name) if name.isdecimal() else name for name in given["device"]],
        [_unit(unit, "--unit") for unit in given["unit"]],
        given["start"] or 0.0,
        math.inf if given["stop"] is None else given["stop"],
    )
    if given["missed"] and given["why"] is None:
        raise InputError("--missed goes with --why", hint="Write --device 12 --why 7.0.0 --missed.")
    if given["diff"]:
        if run:
            raise InputError("--run cannot be used with --diff", hint="--diff names both runs.")
        _diff(path, study, given["diff"], given["json"])
        return
    opened = open_trace(path, run, study, options.note)
    _check_devices(opened, selection.devices)
    if limits := str(opened.coverage):
        options.note(f"This trace was recorded with a filter: {limits}.")
    if given["belief"] is not None:
        _belief(opened, _one_device(selection, "--belief"), given["belief"], given["json"])
    elif given["why"] is not None:
        _why(opened, selection, _unit(given["why"], "--why"), given["missed"], given["json"])
    elif given["stale"]:
        _stale(opened, selection, given["summary"], given["json"])
    elif given["html"]:
        from d2dsim.tools.trace.viewer import page

        _write(given["html"], [page(opened, selection)], opened)
    else:
        records = selection.of(opened, _family(opened, given["chain"], given["effects"]))
        _show(opened, records, selection, given)


def _family(trace: Trace, chain: int | None, effects: int | None) -> Iterable[Record] | None:
    from d2dsim.tracing import causes, effects_of

    if chain and effects:
        raise InputError("--effects cannot be used with --chain", hint="Choose one.")
    if chain:
        return causes(trace, [chain])[chain]
    return effects_of(trace, effects) if effects else None


def _show(
    trace: Trace, records: Iterable[Record], selection: Selection, given: dict[str, Any]
) -> None:
    from d2dsim.studies import run_name
    from d2dsim.tracing import log, sequence_diagram, trace_events

    if given["perfetto"]:
        events = trace_events(records, run_name(trace), selection.devices)
        _write(given["perfetto"], events, trace)
    elif given["mermaid"]:
        _print(sequence_diagram(records, selection.devices))
    elif given["json"]:
        _print_json(log.summary(records) if given["summary"] else records)
    elif given["summary"] and (counts := log.summary(records)):
        totals = {key: sum(row[key] for row in counts) for key in counts[0] if key != "type"}
        rows = [list(map(log.text, row.values())) for row in [*counts, {"type": "all"} | totals]]
        _print(log.table([list(counts[0]), *rows], right=range(1, len(totals) + 1)))
    elif first := next(records := iter(records), None):
        _print([log.HEADING, log.line(first)])
        _print(map(log.line, records))
    else:
        options.note("No record matches.")


def _belief(trace: Trace, device: Address, time: float, as_json: bool) -> None:
    from d2dsim.tools.trace.belief import belief

    answer = belief(trace, device, time)
    if as_json:
        _print_json(answer.rows())
    else:
        _print(answer.lines())


def _stale(trace: Trace, selection: Selection, totals_only: bool, as_json: bool) -> None:
    from d2dsim.tools.trace.stale import stale

    answer = stale(trace, selection)
    if as_json:
        _print_json(answer.totals() if totals_only else answer.rows())
    else:
        _print(answer.lines(totals_only))


def _why(trace: Trace, selection: Selection, unit: str, requests: bool, as_json: bool) -> None:
    from d2dsim.tools.trace.missed import missed
    from d2dsim.tools.trace.outline import title
    from d2dsim.tools.trace.why import why

    device = _one_device(selection, "--why")
    answers = (missed if requests else why)(trace, device, unit, selection.start, selection.stop)
    when = " in that time" * bool(selection.start or selection.stop < math.inf)
    if as_json:
        _print_json(answer.row() for answer in answers)
    elif answers:
        _print(["\n\n".join("\n".join(answer.lines()) for answer in answers)])
    elif requests:
        _print([f"No request of {title(device)} for {unit} failed or went to a station{when}."])
        options.note(f"To list its requests, use --device {device} --type UnitRequest.")
    else:
        _print([f"No eviction of {unit} happened at {title(device)}{when}."])
        options.note(f"To list its evictions, use --device {device} --type Eviction.")
        options.note("To ask why no neighbour served it, add --missed.")


def _diff(path: Path, study: int | None, runs: tuple[str, str], as_json: bool) -> None:
    from d2dsim.studies import find_traces, pick
    from d2dsim.tools.trace.diff import diff

    traces = find_traces(path, study)
    answer = diff(*(pick(traces, run) for run in runs))
    if as_json:
        _print_json(answer.rows())
    else:
        _print(answer.lines())


def _check_together(used: list[str]) -> None:
    for output in _GOES_WITH.keys() & used:
        if others := sorted(set(used) - _GOES_WITH[output] - {output}):
            hint = f"{output} goes with {', '.join(sorted(_GOES_WITH[output]))}."
            raise InputError(f"{others[0]} cannot be used with {output}", hint=hint)


def _check_devices(trace: Trace, devices: Iterable[Address]) -> None:
    count = len(trace.header["network"].get("positions", ()))
    for device in devices:
        if count and re.fullmatch(r"-?\d+", str(device)) and device not in range(count):
            hint = f"Its devices count from 0 to {count - 1}."
            raise InputError(f"the run has no device {device}", key="--device", hint=hint)


def _one_device(selection: Selection, option: str) -> Address:
    if len(selection.devices) != 1:
        raise InputError(f"{option} is about one device", hint="Name it, as in --device 12.")
    return selection.devices[0]


def _unit(given: str, option: str) -> str:
    if not re.fullmatch(r"[0-9]+(\.[0-9]+){0,2}", given):
        hint = "Write content.chunk.layer, as in 7.0.1, or just the content."
        raise InputError(f"'{given}' is not a unit", key=option, hint=hint)
    return ".".join(str(int(part)) for part in given.split("."))


def _write(path: Path, parts: Iterable[str], trace: Trace) -> None:
    """Write a file whole or not at all."""
    if path.is_dir() or (path.exists() and path.samefile(trace.path)):
        problem = "is a folder" if path.is_dir() else "is the trace itself"
        raise InputError(problem, file=path, hint="Name a file to write.")
    draft = path.with_name(f".{path.name}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("w", encoding="utf-8") as file:
            file.writelines(parts)
        draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", file=path) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
    options.note(f"Wrote {path}.")


def _print(lines: Iterable[str]) -> None:
    sys.stdout.writelines(f"{line}\n" for line in lines)
    sys.stdout.flush()


def _print_json(objects: Iterable[Any]) -> None:
    _print(map(json.JSONEncoder(separators=(",", ":")).encode, objects))
