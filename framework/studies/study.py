"""Running a study: find what is missing, have it done, and store each run as it ends."""

import contextlib
import json
import os
import textwrap
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs

from d2dsim.config.plan import Plan, Point, Source, make_plan
from d2dsim.errors import D2DSimWarning, InputError, RunError
from d2dsim.studies.database import Database, Member, writing
from d2dsim.studies.execution import Failed, Job, Measured, TraceOrder
from d2dsim.studies.local import run_locally
from d2dsim.studies.progress import progress_bar
from d2dsim.studies.provenance import Inventory, Provenance, digest
from d2dsim.studies.results import Results, describe_run, idle_axes, label


def run(
    scenario: Source,
    *,
    set: Mapping[str, Any] | None = None,
    sweep: Mapping[str, Any] | None = None,
    plugins: Iterable[Any] | Mapping[str, type] = (),
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    trace: bool = False,
    progress: bool = False,
) -> Results:
    """Run every point of a scenario, `repeat` times each.

    Args:
        scenario: A file, a bundled name, or the scenario itself as a dict.
        set: Values by dotted path. A plugin's class or instance may stand for its name.
        sweep: Lists or ranges of values by dotted path.
        plugins: Plugin classes, modules or files; or classes by name.
        out: A folder that keeps each run. Runs that it already holds are not done again.
        jobs: How many processes to use; by default one for each core.
        scheduler: The address of a Dask scheduler, to use its workers instead.
        trace: Whether to write traces into `out`.
        progress: Whether to show a progress bar.

    Raises:
        InputError: The scenario is at fault. Nothing has run.
        PluginError: A plugin cannot be loaded. Nothing has run.
        RunError: Some runs failed. The others were done, and are in its `results`.
    """
    plan = make_plan(scenario, set, sweep, plugins)
    folder = None if out is None else Path(out)
    return Study(plan, folder, jobs, scheduler, trace, progress).run()


@attrs.frozen
class _Task:
    member: Member
    point: Point
    provenance: Provenance


@attrs.define
class Study:
    """A plan, and how to carry it out."""

    plan: Plan
    out: Path | None = None
    jobs: int | None = None
    scheduler: str | None = None
    trace: bool = False
    progress: bool = False
    log: Callable[[str], None] = lambda line: None

    def run(self) -> Results:
        """Do the runs that `out` lacks, and return all of them."""
        self._check()
        inventory = Inventory(self.plan)
        tasks = [task for point in self.plan.points for task in self._tasks(point, inventory)]
        failures: dict[str, list[Member]] = {}
        with writing(self.out) as database:
            number = self._begin(database, [task.member for task in tasks])
            missing = {t.member.key: t for t in tasks if not database.has(t.member)}
            if stored := sum(task.member.key not in missing for task in tasks):
                self.log(f"{stored} of {len(tasks)} runs are already in {self.out}.")
            with (
                progress_bar(self.plan.name, len(missing), self.progress) as advance,
                contextlib.closing(self._outcomes(list(missing.values()), inventory)) as outcomes,
            ):
                for task, outcome in outcomes:
                    if changed := inventory.changed_file():
                        raise RunError(f"{changed} changed during the study: run it again")
                    if isinstance(outcome, Failed):
                        failures.setdefault(outcome.reason, []).append(task.member)
                    else:
                        _store(database, task, outcome)
                    advance()
            for notice in database.notices(number):
                warnings.warn(notice, D2DSimWarning, stacklevel=3)
            results = database.results(number)
        for axis in idle_axes(results):
            message = f"Sweeping {', '.join(axis)} changed no result: this scenario may ignore it."
            warnings.warn(message, D2DSimWarning, stacklevel=3)
        if failures:
            error = RunError(_report(failures, len(tasks)))
            error.results = results
            raise error
        return results

    def _check(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"{self.jobs} is out of range", key="jobs", hint="Use 1 or more.")
        if self.trace and self.out is None:
            raise InputError("a trace needs a folder", hint="Give one as `out`.")
        points = self.plan.points
        if self.trace and len(points) > points[0].scenario.limits.traced_points:
            pins = " ".join(f"--set '{p}={label(v)}'" for p, v in points[0].values.items())
            raise InputError(
                f"tracing all {len(points)} points of this sweep could fill the disk",
                hint=f"Pick one, as with {pins}, or raise limits.traced_points.",
            )

    def _tasks(self, point: Point, inventory: Inventory) -> Iterator[_Task]:
        provenance = inventory.provenance(point)
        settings = point.scenario.trace
        for replication in range(point.scenario.repeat):
            key, trace = provenance.run_key(point, replication), None
            if self.trace and replication == settings.replication:
                suffix = ".jsonl.gz" if settings.compression == "gzip" else ".jsonl"
                trace = f"traces/{digest(key, repr(settings))[:12]}{suffix}"
            member = Member(key, point.values, point.quantities, replication, trace)
            yield _Task(member, point, provenance)

    def _begin(self, database: Database, members: list[Member]) -> int:
        plan, earlier = self.plan, database.studies()
        description = plan.points[0].scenario.description
        runs = json.dumps([(member.key, member.point) for member in members])
        signature = digest(plan.name, description, runs)
        number = database.begin_study(signature, plan.name, description, plan.axes, members)
        if earlier and number != earlier[-1]:
            warnings.warn(
                f"The scenario, code or input differs from what was last run in {self.out}, so "
                f"this is study {number}. The earlier results are kept as study {earlier[-1]}.",
                D2DSimWarning,
                stacklevel=4,
            )
        return number

    def _outcomes(
        self, tasks: list[_Task], inventory: Inventory
    ) -> Generator[tuple[_Task, Measured | Failed], None, None]:
        # A traced run stays here, where its file is wanted.
        local = [task for task in tasks if task.member.trace or not self.scheduler]
        remote = [task for task in tasks if self.scheduler and not task.member.trace]
        if remote and self.scheduler:
            from d2dsim.studies.cluster import run_on_cluster

            for i, outcome in run_on_cluster(self._jobs(remote), inventory, self.scheduler):
                yield remote[i], outcome
        for i, outcome in run_locally(self._jobs(local), inventory, self.jobs):
            yield local[i], outcome

    def _jobs(self, tasks: list[_Task]) -> list[Job]:
        return [Job(t.point.scenario, t.member.replication, self._trace_order(t)) for t in tasks]

    def _trace_order(self, task: _Task) -> TraceOrder | None:
        member = task.member
        if self.out is None or member.trace is None:
            return None
        header = {
            "point": member.point,
            "replication": member.replication,
            "scenario": task.point.resolved,
        }
        return TraceOrder((self.out / member.trace).resolve(), header)


def _store(database: Database, task: _Task, measured: Measured) -> None:
    database.add_run(
        task.member,
        seed=task.point.scenario.seed,
        scenario=task.point.resolved,
        provenance=attrs.asdict(task.provenance),
        **attrs.asdict(measured, recurse=False),
    )


def _report(failures: dict[str, list[Member]], total: int) -> str:
    lines = [f"{sum(map(len, failures.values()))} of {total} runs failed."]
    for reason, members in failures.items():
        lines += ["", *(f"At {describe_run(m.point, m.replication)}:" for m in members[:10])]
        lines += [f"and {len(members) - 10} more:"] if members[10:] else []
        lines.append(textwrap.indent(reason, "  "))
    return "\n".join(lines)
