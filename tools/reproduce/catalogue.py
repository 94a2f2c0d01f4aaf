"""The papers, as the files in `papers/` describe them."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal

import attrs

from d2dsim import InputError, param
from d2dsim.config import Plan, Structurer, make_plan, read_yaml
from d2dsim.errors import suggest
from d2dsim.names import canonical, label
from d2dsim.registry import Registry
from d2dsim.tools.reproduce.claims import Change, Claim, Figure, Level, Likeness, Ordering, Trend

PAPERS = ("multidimensional", "cooperative", "energy-prioritized", "truncated-zipf", "segments-dps")

_HERE = Path(__file__).parent


@attrs.frozen
class Drawing:
    """One of a paper's figures."""

    number: str = param(help="As the paper numbers it.")
    metric: str = param()
    split: bool = param(False, help="Whether the paper stacks it by layer and outcome.")


@attrs.frozen
class Sweep:
    """One study of a paper, and what the paper says of it."""

    scenario: str = param(help="The bundled scenario that runs it.")
    set: dict[str, Any] = param(attrs.Factory(dict), help="Values by path, as for `--set`.")
    section: str = param()
    setting: str = param("", help="What tells its claims from the like claims of another study.")
    figures: tuple[Drawing, ...] = param(())
    orderings: tuple[Ordering, ...] = param(())
    trends: tuple[Trend, ...] = param(())
    likenesses: tuple[Likeness, ...] = param(())
    changes: tuple[Change, ...] = param(())
    levels: tuple[Level, ...] = param(())

    @property
    def claims(self) -> tuple[Claim, ...]:
        """Every claim."""
        return (*self.orderings, *self.trends, *self.likenesses, *self.changes, *self.levels)

    @property
    def fitted(self) -> list[Figure]:
        """The stated figures that the calibration aims at."""
        return [figure for figure in (*self.changes, *self.levels) if figure.fitted]

    def plan(self, values: Mapping[str, Any] | None = None) -> Plan:
        """Return its plan, with some values changed."""
        return make_plan(self.scenario, {**self.set, **(values or {})})


@attrs.frozen
class Reading:
    """Another way to fill in what a paper leaves open."""

    name: str = param()
    set: dict[str, Any] = param(attrs.Factory(dict), help="Values by path, as for `--set`.")


@attrs.frozen
class Paper:
    """A paper's claims. No verdict is kept here."""

    name: str = param()
    title: str = param()
    citation: str = param()
    bundled: tuple[str, ...] = param(help="Its bundled scenarios, which also name it.")
    series: dict[str, str] = param(help="The paper's name for each swept policy or placement.")
    notes: str = param(help="What it leaves unstated, and how that was filled in.")
    left_out: tuple[str, ...] = param((), help="What it states that is not checked, and why.")
    studies: dict[str, Sweep] = param(help="By the name of the folder that keeps its runs.")
    long_run: Sweep = param(help="Its headline claims, in a run far longer than its own.")
    free: dict[str, tuple[str, ...]] = param(
        attrs.Factory(dict),
        help="The least and the most that the calibration may give to each unstated value. Paths "
        "that are joined by a comma get the same.",
    )
    calibration_start: Literal["middle", "scenario"] = param(
        "middle", help="Whether the search starts amid the free ranges, or at the bundled values."
    )
    calibration_replications: int = param(10, minimum=2)
    readings: tuple[Reading, ...] = param((), help="Each is held against the fitted figures.")

    def bundled_values(self) -> dict[str, str]:
        """Return the values of the first study's first point, by path."""
        sweep = next(iter(self.studies.values()))
        return dict(_leaves(sweep.plan().points[0].resolved))

    def calibration(self) -> Iterator[tuple[str, str, str]]:
        """Yield each path, with both its values, where the first study leaves the plain one."""
        before = dict(_leaves(make_plan(next(iter(self.studies))).points[0].resolved))
        for path, value in self.bundled_values().items():
            if value != before.get(path) and path not in ("description", "repeat", "seed"):
                yield path, before.get(path, "not set"), value


def load_papers(name: str | None = None) -> list[Paper]:
    """Return every paper, or the one with this name or bundled scenario."""
    structurer = Structurer(Registry())
    files = [_HERE / "papers" / f"{stem}.yaml" for stem in PAPERS]
    papers = [structurer.structure(read_yaml(file), Paper) for file in files]
    if name is None:
        return papers
    known = {
        alias: paper
        for paper in papers
        for alias in (paper.name, *paper.bundled, *(s.scenario for s in paper.studies.values()))
    }
    for alias, paper in known.items():
        if canonical(alias) == canonical(name):
            return [paper]
    raise InputError(f"there is no paper '{name}'", hint=suggest(name, known))


def _leaves(tree: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, label(value)
