"""Means of independent replications, with 95% Student-t intervals.

A run that failed, or whose value is `null`, is left out of a mean, which then shows `(n=...)`. A
change from a baseline has Fieller's interval for a ratio of paired means. That allows for the
baseline's own error, and is `unbounded` when the baseline cannot be told from zero.
"""

import math
import statistics
import sys
from collections.abc import Iterable

import attrs

CONFIDENCE = 0.95


@attrs.frozen
class Estimate:
    """A mean of `count` values. It has no interval unless there are at least two."""

    mean: float | None
    half_width: float | None
    count: int

    @classmethod
    def of(cls, values: Iterable[float | None]) -> "Estimate":
        """Estimate the mean of the values that are not None."""
        known = [value for value in values if value is not None]
        if len(known) < 2:
            return cls(known[0] if known else None, None, len(known))
        # Scaling by a power of two is exact, and keeps the largest floats from overflowing.
        scale = 2.0**512 if max(map(abs, known)) > 1e150 else 1.0
        if not all(map(math.isfinite, known := [value / scale for value in known])):
            return cls(None, None, len(known))
        error = statistics.stdev(known) / math.sqrt(len(known))
        width = min(_quantile(len(known)) * error * scale, sys.float_info.max)
        return cls(statistics.fmean(known) * scale, width, len(known))

    @property
    def low(self) -> float | None:
        """The lower end of the interval."""
        return None if self.mean is None or self.half_width is None else self.mean - self.half_width

    @property
    def high(self) -> float | None:
        """The upper end of the interval."""
        return None if self.mean is None or self.half_width is None else self.mean + self.half_width


@attrs.frozen
class Difference:
    """How a metric differs from a baseline's, over the replications that both have."""

    estimate: Estimate
    baseline: float | None
    relative_interval: tuple[float, float] | None = None
    """Of `relative`. There is none if the baseline's own interval holds zero."""

    @classmethod
    def of(cls, pairs: Iterable[tuple[float | None, float | None]]) -> "Difference":
        """Compare pairs of a value and the baseline's value in the same replication."""
        known = [(value, base) for value, base in pairs if value is not None and base is not None]
        baseline = Estimate.of(base for _, base in known).mean
        differences, bases = [value - base for value, base in known], [base for _, base in known]
        return cls(Estimate.of(differences), baseline, _fieller(differences, bases))

    @property
    def relative(self) -> float | None:
        """The mean difference as a share of the baseline's mean."""
        if self.estimate.mean is None or not self.baseline:
            return None
        return self.estimate.mean / abs(self.baseline)

    @property
    def verdict(self) -> str:
        """`higher`, `lower`, `within noise`, `identical` or `too few runs`."""
        low, high = self.estimate.low, self.estimate.high
        if low is None or high is None:
            return "too few runs"
        if low == high == 0:
            return "identical"
        return "higher" if low > 0 else "lower" if high < 0 else "within noise"


def _fieller(differences: list[float], bases: list[float]) -> tuple[float, float] | None:
    """Return Fieller's interval for mean(differences) / |mean(bases)|.

    It holds each r for which the t-interval of `difference - r |base|` holds zero, so it allows
    for the baseline's own error, and holds 0 just when the interval of the difference does.
    """
    level, change = Estimate.of(bases).mean, Estimate.of(differences).mean
    if len(bases) < 2 or not level or change is None or abs(change / level) > 1e100:
        return None
    # In units of the baseline's mean, and about the estimate, so that nothing cancels.
    x = [base / level for base in bases]
    estimate = change / abs(level)
    residuals = [d / abs(level) - estimate * share for d, share in zip(differences, x, strict=True)]
    spread = _quantile(len(x)) ** 2 / len(x)
    a = 1 - spread * statistics.variance(x)
    if a <= 0:
        return None
    b, c = spread * statistics.covariance(residuals, x), spread * statistics.variance(residuals)
    root = math.sqrt(b * b + a * c)
    return estimate + (-b - root) / a, estimate + (-b + root) / a


def _quantile(count: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(count - 1, (1 + CONFIDENCE) / 2))
