"""What must be said beside a study's numbers."""

from collections.abc import Sequence
from typing import Any

import attrs

from d2dsim.analysis.drift import Drift, find_drifts
from d2dsim.analysis.samples import Sample
from d2dsim.names import describe_point
from d2dsim.quantities import parse_quantity

DEFINITIONS = 3
"""The version of what the standard metrics mean. A run that names none has version 1."""

_MOST_CLAUSES = 4


@attrs.frozen
class Design:
    """What a study is meant to show, and what it chose for itself."""

    finite: bool = False
    """Whether its horizon is finite."""
    warmup: str | None = None
    """How `warmup: auto` came out, in words."""
    too_short: bool = False
    precision: str | None = None
    """How a precision as `repeat` came out, in words."""
    imprecise: bool = False
    sampled: dict[str, dict[str, Any]] = attrs.Factory(dict)
    """The paths of its `sample`, each with the fields of its `Range`."""
    ignored: list[str] = attrs.Factory(list)
    """The paths of the keys whose values no point uses."""


def definitions(samples: Sequence[Sample]) -> int:
    """Return the version of the definitions that these results follow."""
    versions = (run.provenance.get("definitions", 1) for sample in samples for run in sample.runs)
    return int(min(versions, default=DEFINITIONS))


def notes_on(samples: Sequence[Sample], design: Design) -> list[str]:
    """Return the sentences that stand under a study's table."""
    notes = [design.warmup, design.precision]
    if design.warmup and not design.too_short and len(warmups := _warmups(samples)) > 1:
        notes[0] = f"The warm-up differs between the points: {', '.join(warmups)}."
    if any(map(_is_scripted, samples)):
        notes.append("Events change the network during the run, so the results are of this span.")
    elif design.finite and samples:
        spans = {(s.runs[0].scenario["warmup"], s.runs[0].scenario["duration"]) for s in samples}
        span = "from {} to {}".format(*min(spans)) if len(spans) == 1 else "of these spans"
        state = "which have not settled" if drifts_in(samples) else "in which no drift shows"
        notes.append(f"Finite horizon: the results {span}, {state}. The long run may differ.")
    if (version := definitions(samples)) < DEFINITIONS:
        notes.append(f"Metrics by version {version} of their definitions, since corrected.")
    return [note for note in notes if note]


def warnings_about(samples: Sequence[Sample], design: Design, whole: bool) -> list[str]:
    """Return why the numbers may mislead. A study is `whole` if none of its runs is missing."""
    warnings = []
    if (version := definitions(samples)) < DEFINITIONS:
        warnings.append(
            f"These results follow version {version} of the metrics' definitions, which version "
            f"{DEFINITIONS} corrects (see docs/upgrading.md). They are shown as they were stored; "
            "run the study again for today's."
        )
    found = [] if design.finite and not design.too_short else drifts_in(samples)
    if found or design.too_short:
        lines = ["The results have not settled, so they depend on `warmup` and `duration`."]
        lines += [f"  - {clause}" for clause in _clauses(found, samples)]
        way_out = "For the long run, lengthen `duration` and set `warmup: auto`."
        automatic = (str(samples[d.point].point.get("warmup", "auto")).lower() for d in found)
        if design.too_short or (design.warmup and "auto" in automatic):
            way_out = "The run is too short for `warmup: auto`: lengthen `duration`."
        meant = "set `warmup` to a time" if design.finite else "set `horizon: finite`"
        lines.append(f"  {way_out} If you mean this span from this start, {meant}.")
        warnings.append("\n".join(lines))
    if design.imprecise:
        way_out = "Raise `repeat.max`, or lengthen `duration`."
        if not whole:
            way_out = "The study stopped before its end, and the same `run` command resumes it."
        warnings.append(f"{design.precision} {way_out}")
    return warnings


def drifts_in(samples: Sequence[Sample]) -> list[Drift]:
    """Return what drifts at these points, apart from those that events change."""
    return find_drifts([[{} if _is_scripted(s) else run.course for run in s.runs] for s in samples])


def _warmups(samples: Sequence[Sample]) -> list[str]:
    return list(dict.fromkeys(sample.runs[0].scenario["warmup"] for sample in samples))


def _is_scripted(sample: Sample) -> bool:
    """Return whether an event falls in the measured time, after its start."""
    start = parse_quantity(sample.runs[0].scenario["warmup"], "s")
    return any(time > start for time in sample.event_times())


def _clauses(found: Sequence[Drift], samples: Sequence[Sample]) -> list[str]:
    """Say where each thing drifts most, the largest drift first."""
    by_name: dict[str, list[Drift]] = {}
    for drift in sorted(found, key=lambda drift: -abs(drift.change)):
        by_name.setdefault(drift.name, []).append(drift)
    clauses = []
    for worst, *others in by_name.values():
        place = describe_point(samples[worst.point].point)
        more = f" (and at {len(others)} more of the {len(samples)} points)" if others else ""
        clauses.append(f"{worst.clause}{f', at {place}' if place else ''}{more}")
    # A process that runs one way is always named: it is the cause, and the results the symptoms.
    results = [name for name in by_name if "{}" not in name]
    rest = results[_MOST_CLAUSES:]
    kept = [clause for name, clause in zip(by_name, clauses, strict=True) if name not in rest]
    return kept + ([f"also drifting: {', '.join(rest)}"] if rest else [])
