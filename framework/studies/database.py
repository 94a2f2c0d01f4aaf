"""The results folder: one SQLite file, to which runs are only ever added.

`DIR/results.sqlite` has format version 3, in `PRAGMA user_version`. Structured values are JSON.
Version 2 lacks the column `origin`, and version 1 also `course` and `design`. A file gains them
when a study next writes to it, and reading never changes it. It has four tables:

- A row of `runs` is a finished run: `key`, `replication`, `seed`, `scenario`, `provenance`,
  `metrics`, `units`, `headline`, `tables`, `notices`, `seconds`, `finished`, and its `course` over
  the batches.
- A row of `studies` has `id`, `signature`, `name`, `description`, `axes`, `started`, `recency`,
  which is highest for the latest, `design`, which is the horizon and what the study chose, and
  `origin`, which is what `rerun` needs.
- A row of `members` is a run that a study needs: `study`, `position`, `key`, `point`, `quantities`,
  `replication` and `trace`.
- A row of `traces` is the name of a trace file that was written to its end.

Each run is stored in one transaction, by the study's own process alone. While a study runs, a
second one in its folder is refused, but `report` and `export` work.
"""

import contextlib
import datetime
import itertools
import json
import os
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Literal

import attrs

from d2dsim.analysis.caveats import Design
from d2dsim.analysis.results import Findings, Results
from d2dsim.analysis.samples import RunResult, Sample
from d2dsim.analysis.trials import are_trials, combined
from d2dsim.errors import InputError, RunError
from d2dsim.names import label
from d2dsim.reports.display import Reports

FILE_NAME = "results.sqlite"
FORMAT_VERSION = 3
APPLICATION_ID = int.from_bytes(b"d2ds", "big")

_SCHEMA = f"""
BEGIN;
CREATE TABLE runs (
    key TEXT PRIMARY KEY, replication INTEGER, seed TEXT, scenario TEXT, provenance TEXT,
    metrics TEXT, units TEXT, headline TEXT, tables TEXT, notices TEXT, seconds REAL, finished TEXT
);
CREATE TABLE studies (
    id INTEGER PRIMARY KEY, signature TEXT UNIQUE, name TEXT, description TEXT, axes TEXT,
    started TEXT, recency INTEGER
);
CREATE TABLE members (
    study INTEGER REFERENCES studies, position INTEGER, key TEXT, point TEXT, quantities TEXT,
    replication INTEGER, trace TEXT, PRIMARY KEY (study, position)
);
CREATE TABLE traces (file TEXT PRIMARY KEY);
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = 1;
COMMIT;
"""
# Each takes a file from one version to the next. A new file goes through them all too.
_MIGRATIONS = {
    1: "ALTER TABLE runs ADD COLUMN course TEXT; ALTER TABLE studies ADD COLUMN design TEXT;",
    2: "ALTER TABLE studies ADD COLUMN origin TEXT;",
}


@attrs.frozen
class Member:
    """A run that a study consists of, whether or not it is finished."""

    key: str
    point: dict[str, Any]
    quantities: dict[str, tuple[float, str]]
    replication: int
    trace: str | None
    """Its trace file, relative to the folder."""
    position: int
    """Its place in the study: by point, and then by replication."""


class Database:
    """Runs by their key, and the studies that are made of them."""

    def __init__(self, connection: sqlite3.Connection, folder: Path | None) -> None:
        connection.row_factory = sqlite3.Row
        self._sql = connection
        self._folder = folder

    def begin_study(self, signature: str, name: str, description: str, axes: Any) -> int:
        """Record a study, or find it again, make it the latest, and return its number."""
        with self._transaction():
            row = (signature, name, json.dumps(description), json.dumps(axes), _timestamp())
            self._sql.execute(
                "INSERT OR IGNORE INTO studies VALUES (NULL,?,?,?,?,?,0,NULL,NULL)", row
            )
            self._sql.execute(
                "UPDATE studies SET recency = 1 + (SELECT max(recency) FROM studies) "
                "WHERE signature = ?",
                (signature,),
            )
        return self.studies()[-1]

    def add_members(self, study: int, members: Sequence[Member]) -> None:
        """Say which runs a study needs."""
        rows = (
            (study, m.position, m.key, *map(json.dumps, (m.point, m.quantities)), m.replication)
            for m in members
        )
        with self._transaction():
            self._sql.executemany(
                "INSERT INTO members VALUES (?,?,?,?,?,?,?) ON CONFLICT (study, position) "
                "DO UPDATE SET trace = coalesce(excluded.trace, trace)",
                ((*row, member.trace) for row, member in zip(rows, members, strict=True)),
            )

    def set_design(self, study: int, design: Design) -> None:
        """Keep what a study is meant to show, and what it chose for itself."""
        with self._transaction():
            row = (json.dumps(attrs.asdict(design)), study)
            self._sql.execute("UPDATE studies SET design = ? WHERE id = ?", row)

    def set_origin(self, study: int, origin: dict[str, Any]) -> None:
        """Keep how a study came about."""
        with self._transaction():
            row = (json.dumps(origin, default=str), study)
            self._sql.execute("UPDATE studies SET origin = ? WHERE id = ?", row)

    def origin(self, study: int) -> Any:
        """Return how a study came about, or None if it was stored before format 3."""
        head = self._sql.execute("SELECT * FROM studies WHERE id = ?", (study,)).fetchone()
        return _document(head, "origin")

    def add_run(self, member: Member, seed: int, seconds: float, **documents: Any) -> None:
        """Store a finished run in one transaction. A run that is already stored stays as it is."""
        row = {name: json.dumps(document) for name, document in documents.items()}
        row |= {"key": member.key, "seed": str(seed), "finished": _timestamp()}
        with self._transaction():
            self._sql.execute(
                "INSERT OR IGNORE INTO runs VALUES (:key, :replication, :seed, :scenario, "
                ":provenance, :metrics, :units, :headline, :tables, :notices, :seconds, :finished, "
                ":course)",
                {**row, "replication": member.replication, "seconds": seconds},
            )
            if member.trace:
                self._sql.execute("INSERT OR IGNORE INTO traces VALUES (?)", (member.trace,))

    def has(self, member: Member) -> bool:
        """Return whether a run is stored, with the whole of its trace if it is to have one."""
        found = self._sql.execute("SELECT 1 FROM runs WHERE key = ?", (member.key,)).fetchone()
        if found and member.trace and self._folder:
            whole = self._sql.execute("SELECT 1 FROM traces WHERE file = ?", (member.trace,))
            return bool(whole.fetchone()) and (self._folder / member.trace).exists()
        return bool(found)

    def course(self, member: Member) -> Any:
        """Return how a run went, or None if it is not stored."""
        row = self._sql.execute("SELECT * FROM runs WHERE key = ?", (member.key,)).fetchone()
        return row and _document(row, "course")

    def studies(self) -> list[int]:
        """Return the numbers of the studies, with the one that was run last at the end."""
        return [row["id"] for row in self._sql.execute("SELECT id FROM studies ORDER BY recency")]

    def traces(self, study: int) -> list[Path]:
        """Return a study's trace files, even those of runs that never finished."""
        paths = (self._trace(row) for row in self._rows(study))
        return [path for path in paths if path and path.exists()]

    def results(self, study: int) -> Findings:
        """Return the finished runs of a study."""
        head = self._sql.execute("SELECT * FROM studies WHERE id = ?", (study,)).fetchone()
        rows = self._rows(study)
        finished = [row for row in rows if row["metrics"]]
        units: dict[str, str] = {}
        headline: dict[str, None] = {}
        for row in finished:
            units |= json.loads(row["units"])
            units |= {path: unit for path, (_, unit) in json.loads(row["quantities"]).items()}
            headline |= dict.fromkeys(json.loads(row["headline"]))
        points = itertools.groupby(finished, key=lambda row: row["point"])
        return Findings(
            name=head["name"],
            description=json.loads(head["description"]),
            units=units,
            missing=len(rows) - len(finished),
            axes=[tuple(axis) for axis in json.loads(head["axes"])],
            headline=list(headline),
            display=Reports(),
            samples=[self._sample(list(group)) for _, group in points],
            points=[json.loads(point) for point in dict.fromkeys(row["point"] for row in rows)],
            design=Design(**_document(head, "design") or {}),
            notices=list(dict.fromkeys(n for row in finished for n in json.loads(row["notices"]))),
        )

    def _rows(self, study: int) -> list[sqlite3.Row]:
        return self._sql.execute(
            "SELECT * FROM members LEFT JOIN runs USING (key, replication) "
            "WHERE study = ? ORDER BY position",
            (study,),
        ).fetchall()

    def _sample(self, rows: list[sqlite3.Row]) -> Sample:
        point = json.loads(rows[0]["point"])
        coordinates = {p: v if type(v) in (int, float) else label(v) for p, v in point.items()}
        coordinates |= {path: si for path, (si, _) in json.loads(rows[0]["quantities"]).items()}
        documents = ("metrics", "tables", "scenario", "provenance")
        runs = [
            RunResult(
                point=point,
                replication=row["replication"],
                trace=self._trace(row),
                course=_document(row, "course") or {},
                **{name: json.loads(row[name]) for name in documents},
            )
            for row in rows
        ]
        return Sample(point, coordinates, runs)

    def _trace(self, row: sqlite3.Row) -> Path | None:
        return self._folder / row["trace"] if self._folder and row["trace"] else None

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[None]:
        try:
            with self._sql:
                yield
        except sqlite3.OperationalError as error:
            raise RunError(
                f"cannot write to {self._folder}: {error}. The runs stored so far are safe; "
                "the same command will do the rest."
            ) from None


@contextlib.contextmanager
def writing(folder: Path | None) -> Iterator[Database]:
    """Open a results folder for one study at a time; with no folder, keep results in memory."""
    with contextlib.ExitStack() as stack:
        try:
            if folder:
                folder.mkdir(parents=True, exist_ok=True)
                _lock(stack.enter_context(_connect(folder / "lock", timeout=0)), folder)
            connection = stack.enter_context(_connect(folder / FILE_NAME if folder else ":memory:"))
            if not connection.execute("SELECT 1 FROM sqlite_master").fetchone():
                connection.executescript(_SCHEMA)
            for version in range(_check_format(connection, folder), FORMAT_VERSION):
                connection.executescript(
                    f"BEGIN; {_MIGRATIONS[version]} PRAGMA user_version = {version + 1}; COMMIT;"
                )
        except (OSError, sqlite3.Error) as error:
            raise InputError(f"cannot store results here: {error}", file=folder) from None
        yield Database(connection, folder)


@contextlib.contextmanager
def reading(folder: Path, study: int | None = None) -> Iterator[tuple[Database, int]]:
    """Open a results folder, even while a study is adding to it, and pick one of its studies."""
    folder = folder.parent if folder.name == FILE_NAME else folder
    if not (folder / FILE_NAME).is_file():
        raise InputError("holds no results", file=folder, hint="Store some with `run --out`.")
    try:
        with _connect(folder / FILE_NAME) as connection:
            _check_format(connection, folder)
            database = Database(connection, folder)
            studies = database.studies()
            if not studies or study not in (None, *studies):
                hint = f"It has: {', '.join(map(str, sorted(studies))) or 'none'}."
                raise InputError("has no such study", file=folder, hint=hint)
            yield database, study or studies[-1]
    except sqlite3.Error as error:
        raise InputError(f"cannot be read: {error}", file=folder / FILE_NAME) from None


def load(folder: str | os.PathLike[str], study: int | Literal["all"] | None = None) -> Results:
    """Return the results in a folder: of the study that was run last, or of a numbered one.

    `"all"` gives the last study together with all that a program ran from the same files and code
    with another `set`, as one sweep.
    """
    with reading(Path(folder), None if study == "all" else study) as (database, number):
        latest, studies = database.origin(number), sorted(database.studies())
        origins = {each: database.origin(each) for each in studies} if study == "all" else {}
        trials = {n: (database.results(n), o) for n, o in origins.items() if are_trials(o, latest)}
        return combined(trials) if trials else database.results(number)


def _connect(path: Path | str, timeout: float = 60) -> contextlib.closing[sqlite3.Connection]:
    return contextlib.closing(sqlite3.connect(path, timeout=timeout))


def _lock(connection: sqlite3.Connection, folder: Path) -> None:
    # SQLite's lock is portable, and the system drops it when its holder is killed.
    try:
        connection.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
        hint = "Wait for it to finish, or choose another folder."
        raise InputError("another study is running here", file=folder, hint=hint) from None


def _document(row: sqlite3.Row, column: str) -> Any:
    """Read a JSON column that an earlier version lacks. Reading never migrates a file."""
    return json.loads(dict(row).get(column) or "null")


def _check_format(connection: sqlite3.Connection, folder: Path | None) -> int:
    application, version = (
        connection.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("application_id", "user_version")
    )
    if application != APPLICATION_ID:
        raise InputError(f"its {FILE_NAME} was not written by d2dsim", file=folder)
    if version > FORMAT_VERSION:
        problem = f"has format version {version}, and this d2dsim reads up to {FORMAT_VERSION}"
        raise InputError(problem, file=folder, hint="Upgrade d2dsim.")
    return int(version)


def _timestamp() -> str:
    return datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
