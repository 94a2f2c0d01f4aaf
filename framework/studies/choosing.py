"""What a study can choose for itself: its warm-up, and how many replications to make.

`warmup: auto` first runs with no warm-up. It applies the marginal standard error rule (MSER) to the
batches of each result that drifts, averaged over the replications. It also waits until the shares
that are watched are within 2% of their last values, and takes the longest time found at any point.
It warns if that is over half of `duration`.

A precision adds replications to all points in rounds, and warns if `max` comes first. The rounds
depend only on the results, so they are the same on any number of workers and after an interruption.
Stopping when an interval happens to be narrow makes it a little too narrow, the more so the smaller
`min` is.

If all the replications of a point give the same value, or the same difference from the baseline,
their interval has no width. The result may be constant, or depend on an event that has not happened
yet: after n equal runs, up to `1 - 0.05^(1/n)` of all runs may still differ, which is about 3 / n.
The study goes on until that share is at most `within`, which takes 29 replications for 10% and 299
for 1%. A mean of 0 has no relative precision, so the study then goes on until a run differs or
`max` is reached. For a result that you know to be constant, give `repeat` a number.
"""

import math
from collections.abc import Sequence

import attrs

from d2dsim.analysis.caveats import Design
from d2dsim.analysis.drift import Course, find_drifts
from d2dsim.analysis.results import Findings, pair_with_baseline, select_metrics
from d2dsim.analysis.samples import Sample
from d2dsim.analysis.statistics import CONFIDENCE, Estimate
from d2dsim.config.points import Point
from d2dsim.config.scenario import Precision
from d2dsim.metric import BATCHES

_ROUNDING = 1e-12
"""Values whose interval is this share of their size are equal."""


@attrs.frozen
class _Width:
    """How well one point is known, as a share of its mean or of its baseline's."""

    share: float
    equal: bool = False
    """Whether its replications all agree, so that `share` comes from their number alone."""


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


def choose_repeat(results: Findings, repeat: int, goal: Precision) -> tuple[int, Design]:
    """Return how many replications to have next, which is `repeat` if there are to be no more.

    It looks at the first `repeat` alone, so a study that resumes takes the same steps.
    """
    select_metrics(results, [goal.metric])
    samples = [
        attrs.evolve(sample, runs=[run for run in sample.runs if run.replication < repeat])
        for sample in results.samples
    ]
    if goal.baseline:
        pairs = pair_with_baseline(attrs.evolve(results, samples=samples), goal.baseline)
        widths = [_change_width(sample, base, goal.metric) for sample, base in pairs]
        subject = f"the change in {goal.metric} from {goal.baseline}"
    else:
        widths, subject = [_mean_width(sample, goal.metric) for sample in samples], goal.metric
    worst = max(widths, key=lambda width: width.share, default=_Width(0.0))
    widest = worst.share
    aim = f"± {100 * goal.within:g}%"
    if widest <= goal.within:
        note = f"Repeated until {subject} was within {aim} at every point."
        if any(width.equal for width in widths):
            note += " Where it never varied, that bounds the share of runs that may differ."
        return repeat, attrs.evolve(results.design, precision=note, imprecise=False)
    reached = (
        f"only within ± {float(f'{100 * widest:.2g}'):g}%" if widest < math.inf else "unbounded"
    )
    note = f"After {repeat} replications {subject} is {reached}, and the aim was {aim}."
    if worst.equal:
        doubt = (
            f"up to {100 * widest:.2g}% of runs may differ"
            if widest < math.inf
            else "a mean of 0 has no relative precision"
        )
        note = (
            f"After {repeat} replications {subject} is the same in every run of a point. It may be "
            f"constant, or hide a rare event: {doubt}. The aim was {aim}."
        )
    # An interval narrows with the square root. Few runs judge that badly, so it at most doubles.
    growth = min(max((widest / goal.within) ** 2, 1.2), 2)
    design = attrs.evolve(results.design, precision=note, imprecise=True)
    return min(math.ceil(repeat * growth), goal.most), design


def _mean_width(sample: Sample, metric: str) -> _Width:
    estimate = sample.estimate(metric)
    if _never_varies(estimate, estimate.mean):
        return _Width(_unseen_share(estimate.count) if estimate.mean else math.inf, equal=True)
    if estimate.half_width is None or not estimate.mean:
        return _Width(math.inf)
    return _Width(estimate.half_width / abs(estimate.mean))


def _change_width(sample: Sample, base: Sample, metric: str) -> _Width:
    change, share = sample.against(base, metric), math.inf
    if change.verdict == "identical" and change.baseline:
        share = 0.0
    elif change.relative is not None and change.relative_interval is not None:
        share = max(abs(end - change.relative) for end in change.relative_interval)
    if share <= _ROUNDING or _never_varies(change.estimate, change.baseline):
        unseen = _unseen_share(change.estimate.count)
        return _Width(max(share, unseen), equal=share <= unseen or not change.baseline)
    return _Width(share)


def _never_varies(estimate: Estimate, size: float | None) -> bool:
    return estimate.half_width is not None and estimate.half_width <= _ROUNDING * abs(size or 0.0)


def _unseen_share(count: int) -> float:
    """Return the share of runs that may differ, when this many have not: about 3 / count.

    Equal values have an interval of no width, whether they are constant or an event is rare. This
    bound takes its place, as if a run that differs did so by the whole mean.
    """
    return float(1 - (1 - CONFIDENCE) ** (1 / count))
