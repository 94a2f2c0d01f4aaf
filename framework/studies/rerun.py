"""Running a stored study again from its folder alone, and comparing every number.

The kept files are laid out in a scratch folder as they lay on the author's machine, and the
scenario is read there as it was written. Only `Rerun.run` runs any stored code.
"""

import contextlib
import functools
import json
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import cattrs

from d2dsim.analysis.samples import RunResult
from d2dsim.config.plan import Plan, make_plan
from d2dsim.config.points import Point
from d2dsim.errors import InputError
from d2dsim.names import label
from d2dsim.registry.loading import Imports, forget_plugins, load_plugin
from d2dsim.registry.paths import reading_names
from d2dsim.studies.database import reading
from d2dsim.studies.execution import Failed
from d2dsim.studies.jobs import Job
from d2dsim.studies.local import run_locally
from d2dsim.studies.measuring import Measured
from d2dsim.studies.origin import File, Origin, all_versions, rootless, source_folder
from d2dsim.studies.progress import progress_bar
from d2dsim.studies.provenance import Inventory, file_digest, package_digest
from d2dsim.tracing.log import printable


@attrs.frozen
class Verdict:
    """How one run came out the second time."""

    run: RunResult
    compared: int = 0
    changes: Mapping[str, tuple[Any, Any]] = attrs.Factory(dict)
    """The numbers that differ, as stored and as they are now."""
    failure: str | None = None

    @property
    def same(self) -> bool:
        """Whether it gave every number again."""
        return not (self.changes or self.failure)


class Rerun:
    """A stored study with all its files found. `inputs` are further places to look in."""

    def __init__(self, folder: Path, study: int | None, inputs: Sequence[Path] = ()) -> None:
        with reading(folder, study) as (database, number):
            self.results, stored = database.results(number), database.origin(number)
        self._folder = folder = (folder if folder.is_dir() else folder.parent).resolve()
        if stored is None:
            problem = f"study {number} lacks its scenario file, its command and its plugins' code"
            hint = (
                "It was stored before format 3. `d2dsim export --format json` gives each run's "
                "resolved scenario, versions and input hashes, from which to set it up by hand."
            )
            raise InputError(problem, file=folder, hint=hint)
        try:
            self.origin = origin = cattrs.structure(stored, Origin)
        except (cattrs.BaseValidationError, TypeError):
            raise InputError(f"the origin of study {number} is damaged", file=folder) from None
        place = source_folder(folder, number)
        self.kept = kept = {file: _inside(place, file.name) for file in origin.files}
        if lacks := origin.lacks + [str(copy) for copy in kept.values() if not copy.is_file()]:
            raise InputError(f"study {number} lacks {printable('; '.join(lacks))}", file=folder)
        if not self.results.runs:
            raise InputError("no run of this study has finished", file=folder)
        self._hash = functools.cache(file_digest)
        self._files = kept | self._find_inputs(inputs)
        self.differences = list(self._differences())
        """What is not as it was: versions, code and input. A run may add to these."""
        self.skipped: set[str] = set()
        """The results that depend on the machine, and are not compared."""

    def run(self, sample: int | None, jobs: int | None) -> list[Verdict]:
        """Do every stored run again, or `sample` of them, spread evenly over the study."""
        runs = self.results.runs
        count = min(sample or len(runs), len(runs))
        runs = [runs[(2 * n + 1) * len(runs) // (2 * count)] for n in range(count)]
        with self._plan() as plan:
            inventory, points = Inventory(plan), self._points(plan, runs)
            codes = [inventory.provenance(point).code for point in points]
            todo = [
                Job(point.scenario, run.replication, imports=inventory.imports)
                for point, run in zip(points, runs, strict=True)
            ]
            verdicts = {}
            with (
                progress_bar(plan.name, len(runs), shown=True) as advance,
                contextlib.closing(run_locally(todo, inventory, jobs, lambda _: None)) as outcomes,
            ):
                for index, outcome in outcomes:
                    verdicts[index] = self._compare(runs[index], points[index], outcome)
                    advance()
        wrong = [index for index, verdict in verdicts.items() if not verdict.same]
        if not self.differences and any(codes[i] != runs[i].provenance["code"] for i in wrong):
            self.differences.append("code: the kept files do not load as the code that ran did")
        return [verdicts[index] for index in range(count)]

    def _find_inputs(self, given: Sequence[Path]) -> dict[File, Path]:
        """Return a file for each input: for choice one with its hash, or else one of its name."""
        offered = [each for path in given for each in [path, *sorted(path.rglob("*"))]]
        found, homes = {}, (self._folder, self._folder.parent, Path())
        for file in self.origin.inputs:
            name = Path(file.path).name
            places = [each for each in offered if each.name == name]
            places += [home / each for home in homes for each in (file.name, name)]
            named = [path for path in [*places, Path("/", file.path)] if path.is_file()]
            right = (
                path
                for path in [*named, *filter(Path.is_file, given)]
                if self._hash(path) == file.sha256
            )
            if path := next(right, named[0] if named else None):
                found[file] = path.resolve()
        if missing := [file for file in self.origin.inputs if file not in found]:
            listed = "".join("\n  " + printable(f"{f.name} (SHA-256 {f.sha256})") for f in missing)
            hint = "Say where each is with --input, or copy it into this folder."
            raise InputError(f"an input file is missing:{listed}", file=self._folder, hint=hint)
        return found

    def _differences(self) -> Iterator[str]:
        origin, now = self.origin, all_versions()
        then = [origin.versions, *(run.provenance["versions"] for run in self.results.runs)]
        for name, version in dict.fromkeys(pair for each in then for pair in each.items()):
            if now.get(name) != version:
                yield f"version: {name} was {version}, and is {now.get(name, 'not installed')}"
        for name, digest in origin.packages.items():
            # Looking a subpackage up would import its parent, before the user has agreed.
            if re.fullmatch(r"(d2dsim\.)?\w+", name) and package_digest(name) != digest:
                yield f"code: the source of the package {name} is not the same"
        for file, path in self._files.items():
            if self._hash(path) != file.sha256:
                kind = "input" if file in origin.inputs else "code"
                yield f"{kind}: {path} is not the file that the study read"

    @contextlib.contextmanager
    def _plan(self) -> Iterator[Plan]:
        """Lay the files out in a scratch folder, and make the plan there."""
        origin, arguments = self.origin, self.origin.arguments
        with tempfile.TemporaryDirectory(prefix="d2dsim-") as name:
            root = Path(name).resolve()
            for file, path in self._files.items():
                (copy := _inside(root, file.path)).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, copy)
            (here := _inside(root, origin.folder)).mkdir(parents=True, exist_ok=True)
            with (
                contextlib.chdir(here),
                reading_names(functools.partial(_moved, root, origin.links)),
                Imports(tuple(str(_inside(root, each)) for each in origin.roots)).available(),
            ):
                forget_plugins()
                classes = {
                    name: functools.reduce(getattr, own.split("."), load_plugin(home, here))
                    for name, home, own in origin.classes
                }
                plugins = [*arguments["plugins"], classes]
                yield make_plan(
                    arguments["scenario"], arguments["set"], arguments["sweep"], plugins
                )

    def _points(self, plan: Plan, runs: Sequence[RunResult]) -> list[Point]:
        """Return the point of each run, with the warm-up that the study found."""
        points = {
            _key(point.values): point.with_warmup(warmup) if point.auto_warmup else point
            for point, warmup in zip(plan.points, self.origin.warmups, strict=False)
        }
        if lost := [run.point for run in runs if _key(run.point) not in points]:
            problem = f"the kept scenario no longer has the point {label(lost[0])}"
            raise InputError(problem, file=self._folder)
        return [points[_key(run.point)] for run in runs]

    def _compare(self, run: RunResult, point: Point, outcome: Measured | Failed) -> Verdict:
        if isinstance(outcome, Failed):
            return Verdict(run, failure=outcome.reason)
        for metric in point.scenario.metrics:
            self.skipped.update(() if metric.repeatable else metric.result_names)
        then, now = (dict(_numbers(each)) for each in (run, outcome))
        names = [name for name in then if name not in self.skipped]
        names += [name for name in now if name not in then and name.endswith("]")]
        pairs = {name: (then.get(name, "absent"), now.get(name, "absent")) for name in names}
        return Verdict(
            run, len(pairs), {n: pair for n, pair in pairs.items() if pair[0] != pair[1]}
        )


def _numbers(run: RunResult | Measured) -> Iterator[tuple[str, Any]]:
    """Yield each metric, and each cell of each table, by name."""
    yield from run.metrics.items()
    for table, columns in run.tables.items():
        for column, cells in columns.items():
            yield from ((f"{table}.{column}[{row}]", cell) for row, cell in enumerate(cells))


def _moved(root: Path, links: Mapping[str, str], name: str, folder: Path) -> Path:
    """Return what a name stands for, now that all the files lie under `root`."""
    path = folder.resolve() / name
    if path.is_relative_to(root):
        then = path.relative_to(root).as_posix()
        return _inside(root, links[then]) if then in links else Path(name)
    return _inside(root, links.get(rootless(path), rootless(path)))


def _inside(root: Path, name: str) -> Path:
    """Return a stored name as a path, if it stays within its folder."""
    if "\0" in name or not (path := (root / name).resolve()).is_relative_to(root):
        hint = "The results folder was changed after it was written."
        raise InputError(f"the stored name {name!r} leads out of its folder", hint=hint)
    return path


def _key(values: Mapping[str, Any]) -> str:
    return json.dumps(values, sort_keys=True)
