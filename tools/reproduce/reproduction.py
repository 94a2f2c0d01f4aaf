"""Running a paper's studies, and judging its claims."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import attrs

from d2dsim import Results
from d2dsim.config.plan import Plan
from d2dsim.studies.study import Study
from d2dsim.tools.reproduce.catalogue import Paper, Reading, plan_study
from d2dsim.tools.reproduce.claims import Claim, Figure, Outcome
from d2dsim.tools.reproduce.grid import Grid, cell_of
from d2dsim.tools.reproduce.verdicts import Verdict
from d2dsim.tools.reproduce.wording import NOUNS

QUICK_REPLICATIONS = 3
CALIBRATION_SEED = 1001
"""Values are chosen, and readings compared, on this seed. No verdict uses it."""


@attrs.frozen
class Finding:
    """A claim, and what became of it."""

    paper: str
    study: str
    section: str
    text: str
    claim: Claim
    outcome: Outcome

    def document(self) -> dict[str, Any]:
        """Return it as plain values. Amounts are in SI units, and changes are shares."""
        estimate = self.outcome.estimate
        return {
            "paper": self.paper,
            "claim": self.text,
            "verdict": str(self.outcome.verdict),
            "kind": type(self.claim).__name__.lower(),
            "section": self.section,
            "study": self.study,
            "stated": self.claim.stated(),
            "ours": self.outcome.ours,
            "mean": estimate.mean,
            "low": estimate.low,
            "high": estimate.high,
            "replications": estimate.count,
        }


@attrs.frozen
class Table:
    """Cells of text, for the terminal and the page alike."""

    header: list[str]
    rows: list[list[str]]


@attrs.frozen
class Reproduction:
    """All that was found out about one paper."""

    paper: Paper
    results: dict[str, Results]
    findings: list[Finding]
    readings: Table | None


@attrs.frozen
class Runner:
    """How to run the studies. Each keeps its runs in a folder of its own under `out`."""

    out: Path
    jobs: int | None = None
    quick: bool = False
    log: Callable[[str], None] = lambda line: None

    def reproduce(self, paper: Paper, readings: bool = False) -> Reproduction:
        """Run a paper's studies and, if asked, its other readings."""
        results = {name: self._run(self._plan(name, {}), name) for name in paper.studies}
        findings = [f for name in paper.studies for f in judge(paper, name, results[name])]
        compared = self._compare(paper, findings) if readings and paper.readings else None
        return Reproduction(paper, results, findings, compared)

    def _compare(self, paper: Paper, findings: list[Finding]) -> Table:
        """Return the figures marked as probes under each reading, from just their points."""
        probes = {
            f.text: f.claim for f in findings if isinstance(f.claim, Figure) and f.claim.probe
        }
        cells = {cell for probe in probes.values() for cell in probe.cells()}
        name = next(iter(paper.studies))
        rows = [["The paper", *(probe.stated() for probe in probes.values())]]
        common = {"seed": CALIBRATION_SEED, "repeat": paper.reading_replications}
        for number, reading in enumerate([Reading(name="As calibrated"), *paper.readings]):
            plan = self._plan(name, common | reading.set)
            points = [p for p in plan.points if cell_of(p.values, paper.series) in cells]
            results = self._run(attrs.evolve(plan, points=points), f"{name}-reading-{number}")
            grid = Grid.of(results, paper.series)
            rows.append([reading.name, *(probe.judge(grid).ours for probe in probes.values())])
        return Table(["Reading", *probes], rows)

    def _plan(self, name: str, values: dict[str, Any]) -> Plan:
        return plan_study(name, values | ({"repeat": QUICK_REPLICATIONS} if self.quick else {}))

    def _run(self, plan: Plan, name: str) -> Results:
        self.log(f"{name}: {plan.runs} runs")
        folder = self.out / "studies" / name
        with warnings.catch_warnings():
            # Two searches that agree everywhere are a finding here, not a slip.
            warnings.filterwarnings("ignore", "Sweeping .* changed no result")
            return Study(plan, folder, self.jobs, progress=True, log=self.log).run()


def judge(paper: Paper, study: str, results: Results) -> Iterator[Finding]:
    """Hold a paper's claims about one study against its results."""
    sweep, grid = paper.studies[study], Grid.of(results, paper.series)
    x_noun = NOUNS[list(results.runs[0].point)[-1]]
    for claim in sweep.claims:
        text = ", ".join(filter(None, [claim.text(x_noun), sweep.setting]))
        section = claim.section or sweep.section
        yield Finding(paper.name, study, section, text, claim, claim.judge(grid))


def claims_table(findings: Iterable[Finding]) -> Table:
    """Return a row for each claim."""
    rows = [
        [f.section, f.text, f.claim.stated(), f.outcome.ours, str(f.outcome.verdict)]
        for f in findings
    ]
    return Table(["Section", "Claim", "Paper", "Ours", "Verdict"], rows)


def counts_table(reproductions: list[Reproduction]) -> Table:
    """Count the verdicts of each paper, with its stated figures apart from its other claims."""
    groups = {one.paper.name: one.findings for one in reproductions}
    if len(groups) > 1:
        groups["all"] = [finding for one in reproductions for finding in one.findings]
    rows = []
    for kind, is_figure in {"orderings and trends": False, "stated figures": True}.items():
        for name, findings in groups.items():
            counts = Counter(f.outcome.verdict for f in findings if f.claim.is_figure == is_figure)
            if counts:
                rows.append([kind, name, str(counts.total()), *(str(counts[v]) for v in Verdict)])
    return Table(["Claims", "Paper", "Count", *(verdict.capitalize() for verdict in Verdict)], rows)
