"""One finished run, and the replications of one point."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import attrs

from d2dsim.analysis.statistics import Difference, Estimate
from d2dsim.names import label
from d2dsim.quantities import parse_quantity


@attrs.frozen
class RunResult:
    """One finished run."""

    point: dict[str, Any]
    """The swept values by path, as they were written."""
    replication: int
    metrics: dict[str, float | None]
    """In SI units. A ratio with nothing to divide by is None."""
    tables: dict[str, dict[str, list[Any]]] = attrs.field(repr=False)
    scenario: dict[str, Any] = attrs.field(repr=False)
    """The resolved scenario, with its seed and every default."""
    provenance: dict[str, Any] = attrs.field(repr=False)
    """Package versions, and hashes of the code and the input files."""
    trace: Path | None = attrs.field(repr=False)
    course: dict[str, dict[str, list[float]]] = attrs.field(repr=False, factory=dict)
    """How it went over the measured time: its `batches` and its `transients`, each by name."""


@attrs.frozen
class Sample:
    """The finished replications of one point."""

    point: dict[str, Any]
    coordinates: dict[str, float | str]
    """The point with quantities as SI numbers, and anything but a number as a label."""
    runs: list[RunResult]

    def estimate(self, metric: str) -> Estimate:
        """Return the mean of a metric, with its interval."""
        return Estimate.of(run.metrics.get(metric) for run in self.runs)

    def event_times(self) -> dict[float, list[str]]:
        """Return the times of the events that happen, with what each does in a few words."""
        scenario, times = self.runs[0].scenario, dict[float, list[str]]()
        events = scenario.get("events")
        for event in events if isinstance(events, list) else ():
            if isinstance(event, dict) and event.keys() == {"at", "leave", "join", "set"}:
                words = times.setdefault(parse_quantity(event["at"], "s"), [])
                words += [f"{path} = {label(value)}" for path, value in event["set"].items()]
                words += [f"{name} {verb}s" for verb in ("leave", "join") for name in event[verb]]
        end = parse_quantity(scenario["duration"], "s")
        return {time: times[time] for time in sorted(times) if time <= end}

    def against(self, baseline: Sample, metric: str) -> Difference:
        """Return the paired difference from another point."""
        theirs = {run.replication: run.metrics.get(metric) for run in baseline.runs}
        return Difference.of((r.metrics.get(metric), theirs.get(r.replication)) for r in self.runs)
