"""Means of independent replications, with 95% Student-t intervals."""

import math
import statistics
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
        from scipy.special import stdtrit

        quantile = float(stdtrit(len(known) - 1, (1 + CONFIDENCE) / 2))
        error = statistics.stdev(known) / math.sqrt(len(known))
        return cls(statistics.fmean(known), quantile * error, len(known))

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

    @classmethod
    def of(cls, pairs: Iterable[tuple[float | None, float | None]]) -> "Difference":
        """Compare pairs of a value and the baseline's value in the same replication."""
        known = [(value, base) for value, base in pairs if value is not None and base is not None]
        baseline = Estimate.of(base for _, base in known).mean
        return cls(Estimate.of(value - base for value, base in known), baseline)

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
