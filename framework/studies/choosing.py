"""What a study can choose for itself: its warm-up, and how many replications to make."""

import math
from collections.abc import Sequence

import attrs

from d2dsim.config.plan import Point
from d2dsim.config.scenario import Precision
from d2dsim.metric import BATCHES
from d2dsim.studies.caveats import Design
from d2dsim.studies.drift import Course, find_drifts
from d2dsim.studies.results import Results, pair_with_baseline, select_metrics
from d2dsim.studies.samples import Sample


def choose_warmup(
    pilots: Sequence[tuple[Point, Sequence[Course]]], design: Design
) -> tuple[float, Design]:
    """Return the longest warm-up that MSER asks for, of anything that drifts at any point."""
    drifts = find_drifts([courses for _, courses in pilots])
    durations = [point.scenario.duration for point, _ in pilots]
    seconds = max((d.settled * durations[d.point] / BATCHES for d in drifts), default=0.0)
    # The rule cannot be trusted once it would drop more than it keeps.
    if seconds > min(durations) / 2:
        note = "No warm-up settles these runs, so at most their first half is left out."
        return seconds, attrs.evolve(design, warmup=note, too_short=True)
    note = f"Warm-up: {seconds:g} s at every point, by MSER."
    return seconds, attrs.evolve(design, warmup=note if drifts else "No warm-up was needed.")


def choose_repeat(results: Results, repeat: int, goal: Precision) -> tuple[int, Design]:
    """Return how many replications to have next, which is `repeat` if there are to be no more.

    It looks at the first `repeat` alone, so a study that resumes takes the same steps.
    """
    select_metrics(results, [goal.metric])
    samples = [
        attrs.evolve(sample, runs=[run for run in sample.runs if run.replication < repeat])
        for sample in results._samples
    ]
    if goal.baseline:
        pairs = pair_with_baseline(attrs.evolve(results, samples=samples), goal.baseline)
        widths = [_change_width(sample, base, goal.metric) for sample, base in pairs]
        subject = f"the change in {goal.metric} from {goal.baseline}"
    else:
        widths, subject = [_mean_width(sample, goal.metric) for sample in samples], goal.metric
    widest = max(widths, default=0.0)
    aim = f"± {100 * goal.within:g}%"
    if widest <= goal.within:
        note = f"Repeated until {subject} was within {aim} at every point."
        return repeat, attrs.evolve(results._design, precision=note, imprecise=False)
    reached = (
        f"only within ± {float(f'{100 * widest:.2g}'):g}%" if widest < math.inf else "unbounded"
    )
    note = f"After {repeat} replications {subject} is {reached}, and the aim was {aim}."
    # An interval narrows with the square root. Few runs judge that badly, so it at most doubles.
    growth = min(max((widest / goal.within) ** 2, 1.2), 2)
    design = attrs.evolve(results._design, precision=note, imprecise=True)
    return min(math.ceil(repeat * growth), goal.most), design


def _mean_width(sample: Sample, metric: str) -> float:
    estimate = sample.estimate(metric)
    if estimate.half_width == 0:
        return 0.0
    if estimate.half_width is None or not estimate.mean:
        return math.inf
    return estimate.half_width / abs(estimate.mean)


def _change_width(sample: Sample, base: Sample, metric: str) -> float:
    change = sample.against(base, metric)
    if change.verdict == "identical":
        return 0.0
    if change.relative is None or change.relative_interval is None:
        return math.inf
    return max(abs(end - change.relative) for end in change.relative_interval)
