"""Judging a paper's claims."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import attrs

from d2dsim.analysis import Findings
from d2dsim.tools.reproduce.calibration import try_values
from d2dsim.tools.reproduce.catalogue import Paper, Reading, Sweep
from d2dsim.tools.reproduce.claims import Claim, Outcome
from d2dsim.tools.reproduce.grid import Grid
from d2dsim.tools.reproduce.runner import Runner
from d2dsim.tools.reproduce.verdicts import Verdict
from d2dsim.tools.reproduce.wording import NOUNS


@attrs.frozen
class Finding:
    """A claim, and what became of it."""

    paper: str
    study: str
    section: str
    kind: str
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
            "kind": self.kind,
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
    results: dict[str, Findings]
    findings: list[Finding]
    long_run: list[Finding]
    readings: Table | None


def reproduce(paper: Paper, runner: Runner, readings: bool = False) -> Reproduction:
    """Run a paper's studies, its long run and, if asked, its other readings."""
    results = {name: runner.run(name, sweep) for name, sweep in paper.studies.items()}
    findings = [
        finding
        for name, sweep in paper.studies.items()
        for finding in judge(paper, name, sweep, results[name])
    ]
    name, sweep = f"{paper.name}-long", paper.long_run
    long = runner.run_for(sweep.claims, name, sweep, paper.series)
    long_run = [attrs.evolve(f, kind="long_run") for f in judge(paper, name, sweep, long)]
    compared = _compare(paper, runner, findings) if readings and paper.readings else None
    return Reproduction(paper, results, findings, long_run, compared)


def judge(paper: Paper, study: str, sweep: Sweep, results: Findings) -> Iterator[Finding]:
    """Hold a paper's claims about one study against its results."""
    grid = Grid.of(results, paper.series)
    x_noun = NOUNS[list(results.runs[0].point)[-1]]
    for claim in sweep.claims:
        text = ", ".join(filter(None, [claim.text(x_noun), sweep.setting]))
        section, kind = claim.section or sweep.section, type(claim).__name__.lower()
        yield Finding(paper.name, study, section, kind, text, claim, claim.judge(grid))


def _compare(paper: Paper, runner: Runner, findings: list[Finding]) -> Table:
    """Return the fitted figures and the misfit under each reading."""
    readings = [Reading(name="As calibrated"), *paper.readings]
    trials = [
        try_values(paper, runner, reading.set, f"reading-{number}")
        for number, reading in enumerate(readings)
    ]
    texts = {id(finding.claim): finding.text for finding in findings}
    figures = [figure for sweep in paper.studies.values() for figure in sweep.fitted]
    rows = [
        [texts[id(figure)], figure.stated(), *(trial.ours[place] for trial in trials)]
        for place, figure in enumerate(figures)
    ]
    rows.append(["Misfit", "", *(f"{trial.misfit:.3f}" for trial in trials)])
    return Table(["Figure", "Paper", *(reading.name for reading in readings)], rows)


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
