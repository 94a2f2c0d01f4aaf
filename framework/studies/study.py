"""Running a study: find what is missing, have it done, and store each run as it ends."""

import contextlib
import json
import os
import textwrap
import warnings
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from d2dsim.analysis.caveats import Design
from d2dsim.analysis.results import Findings, Results, find_baseline
from d2dsim.analysis.trials import are_trials
from d2dsim.config.metric_names import check_metric_names
from d2dsim.config.plan import Plan, Source, make_plan
from d2dsim.config.points import Point
from d2dsim.errors import D2DSimWarning, InputError, RunError
from d2dsim.names import describe_run, label
from d2dsim.studies.choosing import choose_repeat, choose_warmup
from d2dsim.studies.database import Database, Member, writing
from d2dsim.studies.execution import Failed
from d2dsim.studies.jobs import Job, TraceOrder
from d2dsim.studies.local import Finished, run_locally
from d2dsim.studies.measuring import Measured
from d2dsim.studies.origin import Origin, describe, source_folder, write_files
from d2dsim.studies.progress import progress_bar
from d2dsim.studies.provenance import Inventory, Provenance, digest
from d2dsim.studies.watch import Watch

Failures = dict[str, list[Member]]
"""The runs that failed, by the reason."""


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
    command: Sequence[str] = ()

    _inventory: Inventory = attrs.field(init=False)
    _database: Database = attrs.field(init=False)

    def run(self) -> Findings:
        """Do the runs that `out` lacks, and return all of them."""
        self._check()
        self._inventory = Inventory(self.plan, reusing=self.out is not None)
        for point in self.plan.points:  # Before any run can change a plugin's globals.
            self._inventory.provenance(point)
        # Now, as the files may be edited while a pilot runs.
        origin = describe(self.plan, self._inventory, self.command) if self.out else None
        with writing(self.out) as self._database:
            points, design = self._warm_up()
            number = self._begin(points, origin and origin[0])
            self._database.set_design(number, design)
            if origin:
                self._keep(number, points, *origin)
            failures = self._repeat(number, points)
            results = self._database.results(number)
        idle = [
            f"Sweeping {', '.join(axis)} changed no result: this scenario may ignore it."
            for axis in results.idle_axes()
        ]
        for notice in idle + results.warnings:
            warnings.warn(notice, D2DSimWarning, stacklevel=3)
        if failures:
            error = RunError(_report(failures, len(results.runs) + results.missing))
            error.results = results
            raise error
        return results

    def _check(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"{self.jobs} is out of range", key="jobs", hint="Use 1 or more.")
        if self.trace and self.out is None:
            raise InputError("a trace needs a folder", hint="Give one as `out`.")
        points, goal = self.plan.points, self.plan.precision
        if goal:
            check_metric_names(self.plan, [goal.metric])
        if goal and goal.baseline:
            find_baseline((point.values for point in points), goal.baseline)
        if self.trace and len(points) > points[0].scenario.limits.traced_points:
            pins = " ".join(f"--set '{p}={label(v)}'" for p, v in points[0].values.items())
            raise InputError(
                f"tracing all {len(points)} points of this sweep could fill the disk",
                hint=f"Pick one, as with {pins}, or raise limits.traced_points.",
            )

    def _warm_up(self) -> tuple[list[Point], Design]:
        """Return the points with their warm-up, after a pilot of those that leave it open."""
        points = self.plan.points
        ignored = set.intersection(*({*p.scenario.network.ignored_keys()} for p in points))
        finite = points[0].scenario.horizon == "finite"
        design = Design(finite=finite, sampled=self.plan.sampled, ignored=sorted(ignored))
        if not (undecided := [point for point in points if point.auto_warmup]):
            return points, design
        pilots = [self._tasks([point], point.scenario.repeat, False) for point in undecided]
        self._do([task for tasks in pilots for task in tasks], f"{self.plan.name}, pilot")
        courses = [[self._database.course(t.member) or {} for t in tasks] for tasks in pilots]
        seconds, design = choose_warmup(list(zip(undecided, courses, strict=True)), design)
        return [
            point.with_warmup(min(seconds, point.scenario.duration / 2))
            if point.auto_warmup
            else point
            for point in points
        ], design

    def _begin(self, points: list[Point], origin: Origin | None) -> int:
        plan, earlier = self.plan, self._database.studies()
        description, tasks = points[0].scenario.description, self._tasks(points, self._least)
        runs = json.dumps([(task.member.key, task.member.point) for task in tasks])
        signature = digest(plan.name, description, runs, repr(plan.precision))
        number = self._database.begin_study(signature, plan.name, description, plan.axes)
        before = self._database.origin(earlier[-1]) if earlier else None
        if (
            earlier
            and number != earlier[-1]
            and not are_trials(before, attrs.asdict(origin) if origin else None)
        ):
            warnings.warn(
                f"The scenario, code or input differs from what was last run in {self.out}, so "
                f"this is study {number}. The earlier results are kept as study {earlier[-1]}.",
                D2DSimWarning,
                stacklevel=4,
            )
        return number

    def _keep(
        self, number: int, points: list[Point], origin: Origin, texts: dict[str, bytes]
    ) -> None:
        """Keep what it takes to run the study again, as it was when the study first ran."""
        place = self.out and source_folder(self.out, number)
        if place and not (self._database.origin(number) and place.is_dir()):
            write_files(texts, place)
            origin = attrs.evolve(origin, warmups=[point.scenario.warmup for point in points])
            self._database.set_origin(number, attrs.asdict(origin))

    def _repeat(self, number: int, points: list[Point]) -> Failures:
        """Do the replications, in rounds if a precision decides how many there are to be."""
        repeat, goal = self._least, self.plan.precision
        tasks = self._enrol(number, points, 0, repeat)
        while tasks:
            if (failures := self._do(tasks, self.plan.name)) or not goal:
                return failures
            done = repeat
            repeat, design = choose_repeat(self._database.results(number), done, goal)
            # The next round is stored first, so that a study killed here does not look finished.
            tasks = self._enrol(number, points, done, repeat)
            self._database.set_design(number, design)
            if tasks:
                self.log(f"{design.precision} Going on to {repeat}.")
        return {}

    def _enrol(self, number: int, points: list[Point], done: int, repeat: int) -> list[_Task]:
        """Add the replications from `done` up to `repeat` to a study, and return them."""
        tasks = [t for t in self._tasks(points, repeat, self.trace) if t.member.replication >= done]
        self._database.add_members(number, [task.member for task in tasks])
        return tasks

    @property
    def _least(self) -> int:
        return self.plan.points[0].scenario.repeat

    def _tasks(self, points: list[Point], repeat: int, traced: bool = False) -> list[_Task]:
        most, tasks = self.plan.precision.most if self.plan.precision else repeat, []
        for index, point in enumerate(points):
            provenance, settings = self._inventory.provenance(point), point.scenario.trace
            for replication in range(repeat):
                key, trace = provenance.run_key(point, replication), None
                if traced and replication == settings.replication:
                    suffix = ".jsonl.gz" if settings.compression == "gzip" else ".jsonl"
                    trace = f"traces/{digest(key, repr(settings))[:12]}{suffix}"
                position = index * most + replication
                member = Member(key, point.values, point.quantities, replication, trace, position)
                tasks.append(_Task(member, point, provenance))
        return tasks

    def _do(self, tasks: list[_Task], title: str) -> Failures:
        """Do and store those of the tasks that are not stored yet."""
        missing = {t.member.key: t for t in tasks if not self._database.has(t.member)}
        if self.out and (stored := sum(task.member.key not in missing for task in tasks)):
            self.log(f"{stored} of {len(tasks)} runs are already in {self.out}.")
        failures: Failures = {}
        with (
            progress_bar(title, len(missing), self.progress) as advance,
            contextlib.closing(self._outcomes(list(missing.values()))) as outcomes,
        ):
            for task, outcome in outcomes:
                if changed := self._inventory.changed_file():
                    raise RunError(f"{changed} changed during the study: run it again")
                if isinstance(outcome, Failed):
                    failures.setdefault(outcome.reason, []).append(task.member)
                else:
                    _store(self._database, task, outcome)
                advance()
        return failures

    def _outcomes(
        self, tasks: list[_Task]
    ) -> Generator[tuple[_Task, Measured | Failed], None, None]:
        # A traced run stays here, where its file is wanted.
        local = [task for task in tasks if task.member.trace or not self.scheduler]
        remote = [task for task in tasks if self.scheduler and not task.member.trace]
        if remote and self.scheduler:
            from d2dsim.studies.cluster import run_on_cluster

            yield from self._watched(remote, run_on_cluster, self.scheduler)
        yield from self._watched(local, run_locally, self.jobs)

    def _watched(
        self, tasks: list[_Task], do: Callable[..., Finished], where: str | int | None
    ) -> Generator[tuple[_Task, Measured | Failed], None, None]:
        def name(index: int) -> str:
            return describe_run(tasks[index].member.point, tasks[index].member.replication)

        with (
            Watch(name) as watch,
            contextlib.closing(do(self._jobs(tasks), self._inventory, where, watch.began)) as done,
        ):
            for index, outcome in done:
                watch.ended(index)
                yield tasks[index], outcome

    def _jobs(self, tasks: list[_Task]) -> list[Job]:
        imports = self._inventory.imports
        return [
            Job(t.point.scenario, t.member.replication, self._trace_order(t), imports)
            for t in tasks
        ]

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
    results = attrs.asdict(measured, recurse=False)
    versions = {"versions": results.pop("versions")}  # The worker's, which did the run.
    database.add_run(
        task.member,
        seed=task.point.scenario.seed,
        scenario=task.point.resolved,
        provenance=attrs.asdict(task.provenance) | versions,
        **results,
    )


def _report(failures: Failures, total: int) -> str:
    lines = [f"{sum(map(len, failures.values()))} of {total} runs failed."]
    for reason, members in failures.items():
        lines += ["", *(f"At {describe_run(m.point, m.replication)}:" for m in members[:10])]
        lines += [f"and {len(members) - 10} more:"] if members[10:] else []
        lines.append(textwrap.indent(reason, "  "))
    return "\n".join(lines)
