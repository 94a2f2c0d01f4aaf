"""The rules that turn 95% intervals into verdicts. An estimate with no interval settles nothing."""

import enum
from collections.abc import Sequence

from d2dsim.analysis import Estimate

TOLERANCE = 0.15
"""How far we may be from a stated figure, as a share of that figure."""


class Verdict(enum.StrEnum):
    """What became of a claim, from best to worst."""

    REPRODUCED = "reproduced"
    OTHER_SIZE = "same direction but another size"
    INCONCLUSIVE = "inconclusive"
    NOT_REPRODUCED = "not reproduced"


def ordering(overall: Estimate, points: Sequence[Estimate]) -> Verdict:
    """Judge a difference that should be positive at every point; `overall` is their average."""
    if any(point.high is not None and point.high <= 0 for point in [overall, *points]):
        return Verdict.NOT_REPRODUCED
    if _positive(overall) and all(point.mean is not None and point.mean > 0 for point in points):
        return Verdict.REPRODUCED
    return Verdict.INCONCLUSIVE


def trend(overall: Estimate, steps: Sequence[Estimate]) -> Verdict:
    """Judge a rise from the first point to the last, which may pause but not turn back."""
    if any(step.high is not None and step.high < 0 for step in steps):
        return Verdict.NOT_REPRODUCED
    return ordering(overall, [])


def likeness(change: Estimate, margin: float) -> Verdict:
    """Judge a relative change that should be no larger than the margin, either way."""
    if change.low is None or change.high is None:
        return Verdict.INCONCLUSIVE
    if change.low > margin or change.high < -margin:
        return Verdict.NOT_REPRODUCED
    inside = -margin <= change.low and change.high <= margin
    return Verdict.REPRODUCED if inside else Verdict.INCONCLUSIVE


def change(ours: Estimate, stated: float) -> Verdict:
    """Judge a stated gain or loss."""
    share = scaled(ours, 1 / stated)
    if share.high is not None and share.high <= 0:
        return Verdict.NOT_REPRODUCED
    verdict = level(ours, stated) if _positive(share) else Verdict.INCONCLUSIVE
    return Verdict.OTHER_SIZE if verdict is Verdict.NOT_REPRODUCED else verdict


def level(ours: Estimate, stated: float) -> Verdict:
    """Judge a stated amount. It has no direction, so another size does not reproduce it."""
    share = scaled(ours, 1 / stated)
    if share.mean is None or share.low is None or share.high is None:
        return Verdict.INCONCLUSIVE
    if share.low > 1 + TOLERANCE or share.high < 1 - TOLERANCE:
        return Verdict.NOT_REPRODUCED
    close = abs(share.mean - 1) <= TOLERANCE and _positive(share)
    return Verdict.REPRODUCED if close else Verdict.INCONCLUSIVE


def scaled(estimate: Estimate, factor: float) -> Estimate:
    """Return the estimate of a multiple."""
    mean, half_width = estimate.mean, estimate.half_width
    return Estimate(mean and mean * factor, half_width and half_width * abs(factor), estimate.count)


def _positive(estimate: Estimate) -> bool:
    return estimate.low is not None and estimate.low > 0
