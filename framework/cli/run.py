"""`d2dsim run` and `d2dsim check`."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from d2dsim.cli import options
from d2dsim.errors import InputError, RunError, warn

if TYPE_CHECKING:
    from d2dsim.analysis.results import Findings
    from d2dsim.config.plan import Plan


@click.command(short_help="Run a scenario and print its results.")
@options.scenario_options
@click.option("--out", type=Path, metavar="DIR", help="Keep each run here, and resume from it.")
@options.jobs_option
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
@click.option("--trace", is_flag=True, help="Record messages and decisions.")
@click.option("--trace-type", multiple=True, metavar="TYPE", help="Record only this type.")
@click.option("--trace-device", multiple=True, metavar="N", help="Record only this device.")
@click.option("--trace-start", metavar="TIME", help="Record from this time, as in 40s.")
@click.option("--trace-stop", metavar="TIME", help="Record up to this time.")
@options.metric_option
@options.baseline_option
@options.json_option
def run(
    scenario: str,
    sets: tuple[str, ...],
    sweeps: tuple[str, ...],
    plugins: tuple[str, ...],
    out: Path | None,
    jobs: int | None,
    scheduler: str | None,
    trace: bool,
    metrics: tuple[str, ...],
    baseline: str | None,
    as_json: bool,
    **filters: Any,
) -> None:
    """Run SCENARIO, a YAML file or a bundled name, and print its results."""
    from d2dsim.analysis.results import find_baseline
    from d2dsim.config.metric_names import check_metric_names
    from d2dsim.studies.study import Study

    trace_sets = _trace_settings(**filters)
    plan = options.plan_from(scenario, sets + trace_sets, sweeps, plugins)
    check_metric_names(plan, metrics)
    baseline = baseline or (plan.precision.baseline if plan.precision else None)
    if baseline:
        find_baseline((point.values for point in plan.points), baseline)
    if trace := trace or bool(trace_sets):
        out = out or Path("results", plan.name)
    command = click.get_current_context().meta.get("d2dsim.command", ())
    try:
        results = Study(plan, out, jobs, scheduler, trace, True, options.note, command).run()
    except RunError as error:
        if error.results and (as_json or error.results.runs):
            for fault in _show(error.results, metrics, baseline, as_json):
                warn(str(fault))
        raise
    if faults := _show(results, metrics, baseline, as_json):
        raise faults[0]
    if out:
        options.note(f"Stored in {out}. Next: d2dsim {'trace' if trace else 'report'} {out}")


@click.command(short_help="Validate a scenario and show it with every default.")
@options.scenario_options
def check(
    scenario: str, sets: tuple[str, ...], sweeps: tuple[str, ...], plugins: tuple[str, ...]
) -> None:
    """Validate every point of SCENARIO, and print the first with every default written out."""
    import yaml

    from d2dsim.config.structuring import Structurer

    plan = options.plan_from(scenario, sets, sweeps, plugins)
    document = dict(plan.points[0].resolved)
    if any(point.auto_warmup for point in plan.points):
        document["warmup"] = "auto"
    if plan.precision:
        document["repeat"] = Structurer(plan.registry).unstructure(plan.precision)
    if sweep := _sweep_of(plan):
        document["sweep"] = sweep
    text = yaml.safe_dump(document, sort_keys=False, allow_unicode=True, default_flow_style=None)
    click.echo(text, nl=False)
    points, runs = _counted(len(plan.points), "point"), _counted(plan.runs, "run")
    click.echo(f"# Valid: {points}, {'at least ' * bool(plan.precision)}{runs}.")


def _sweep_of(plan: Plan) -> dict[str, list[Any]]:
    """Return a sweep that has no expression or `where`, and gives the same points."""
    rows = [point.values | point.computed for point in plan.points]

    def steps(axis: Sequence[str]) -> list[Any]:
        distinct = {repr(s): s for s in ([row.get(path) for path in axis] for row in rows)}
        return [step if len(axis) > 1 else step[0] for step in distinct.values()]

    swept = [path for axis in plan.axes for path in axis]
    shared = [path for path in rows[0] if all(path in row for row in rows)]
    varied = [path for path in shared if path not in swept and len(steps([path])) > 1]
    whole = not varied and math.prod(len(steps(axis)) for axis in plan.axes) == len(rows)
    return {", ".join(axis): steps(axis) for axis in (plan.axes if whole else [(*swept, *varied)])}


def _trace_settings(
    trace_type: tuple[str, ...],
    trace_device: tuple[str, ...],
    trace_start: str | None,
    trace_stop: str | None,
) -> tuple[str, ...]:
    settings = {
        "types": trace_type and f"[{','.join(trace_type)}]",
        "devices": trace_device and f"[{','.join(trace_device)}]",
        "start": trace_start,
        "stop": trace_stop,
    }
    return tuple(f"trace.{key}={value}" for key, value in settings.items() if value)


def _show(
    results: Findings, metrics: tuple[str, ...], baseline: str | None, as_json: bool
) -> list[InputError]:
    """Print as much of what was asked for as the finished runs have, and return what they lack."""
    from d2dsim.analysis.results import pair_with_baseline, select_metrics

    faults = []

    def has(find: Callable[[Findings, str], object], name: str) -> bool:
        try:
            find(results, name)
        except InputError as fault:
            faults.append(fault)
            return False
        return True

    metrics = tuple(name for name in metrics if has(select_metrics, name))
    if as_json:
        from d2dsim.reports.export import run_documents

        click.echo(json.dumps(run_documents(results, metrics), indent=2))
    else:
        from d2dsim.reports.terminal import print_results

        paired = baseline and has(pair_with_baseline, baseline)
        print_results(results, metrics, baseline if paired else None)
    return faults


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
