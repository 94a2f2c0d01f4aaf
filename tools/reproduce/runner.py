"""Running a paper's studies."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import attrs

from d2dsim.analysis import Findings
from d2dsim.config import Plan
from d2dsim.studies import Study
from d2dsim.tools.reproduce.catalogue import Sweep
from d2dsim.tools.reproduce.claims import Claim
from d2dsim.tools.reproduce.grid import cell_of

QUICK_REPLICATIONS = 3


@attrs.frozen
class Runner:
    """How to run the studies. Each keeps its runs in a folder of its own under `out`."""

    out: Path
    jobs: int | None = None
    quick: bool = False
    log: Callable[[str], None] = lambda line: None

    def run(self, name: str, sweep: Sweep) -> Findings:
        """Run a whole study."""
        return self._run(name, self._plan(sweep, {}))

    def run_for(
        self,
        claims: Iterable[Claim],
        name: str,
        sweep: Sweep,
        series: Mapping[str, str],
        values: Mapping[str, Any] | None = None,
    ) -> Findings:
        """Run just the points of a study that some claims speak of, with some values changed."""
        cells = {cell for claim in claims for cell in claim.cells()}
        plan = self._plan(sweep, values or {})
        points = [point for point in plan.points if cell_of(point.values, series) in cells]
        return self._run(name, attrs.evolve(plan, points=points))

    def _plan(self, sweep: Sweep, values: Mapping[str, Any]) -> Plan:
        return sweep.plan({**values, "repeat": QUICK_REPLICATIONS} if self.quick else values)

    def _run(self, name: str, plan: Plan) -> Findings:
        self.log(f"{name}: {plan.runs} runs")
        with warnings.catch_warnings():
            # Two searches that agree everywhere are a finding here, not a slip.
            warnings.filterwarnings("ignore", "Sweeping .* changed no result")
            folder = self.out / "studies" / name
            return Study(plan, folder, self.jobs, progress=True, log=self.log).run()
