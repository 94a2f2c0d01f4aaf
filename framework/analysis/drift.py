"""Whether the runs of a point have settled, and how long they take to.

Each run keeps its headline results in 40 equal batches, as does any metric with `drift_batches`. A
result drifts if its second half differs from its first quarter by over 2%, and a t-test says that
this is no chance. The test allows for correlation between batches, and its level is 2% for the
whole study, by Bonferroni's correction. A run that is mostly empty, such as one of under ten slots,
is not tested.

A short or noisy study can miss a drift that way, so two shares are watched that need no test. One
is how much of their own capacity the caches have taken in since the placement. The other is the
stock of distinct units in a network with no source. Each counts if it moves by over 4% in the
measured time.
"""

import math
from collections.abc import Iterator, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim.metric import BATCHES

Course = dict[str, dict[str, list[float]]]
Rows = NDArray[np.float64]
"""A row for each replication, and a column for each part of the measured time."""

FALSE_ALARMS = 0.02
"""The chance, in theory, that any test in a study of settled runs is significant."""
NEGLIGIBLE = 0.02
"""A smaller change than this share goes unmentioned, however certain it is."""

_PARTS = 20
_EARLY, _LATE = slice(0, _PARTS // 4), slice(_PARTS // 2, _PARTS)


@attrs.frozen
class Drift:
    """Something that had not settled at one point of a study."""

    point: int
    name: str
    change: float
    """For a result, from the first quarter to the second half, as a share of the larger."""
    clause: str
    settled: int
    """The number of batches after which it has settled, by the MSER rule."""


def find_drifts(points: Sequence[Sequence[Course]]) -> list[Drift]:
    """Return what drifts, given the course of each replication of each point."""
    batches = list(_gathered(points, "batches"))
    drifts = []
    for point, name, rows in batches:
        parts = rows.reshape(len(rows), _PARTS, -1).mean(axis=2)
        # A part in which nothing happened has its run's mean, and would pass for a lack of noise.
        empty = np.isclose(parts, parts.mean(axis=1, keepdims=True), rtol=1e-4, atol=0).all(axis=0)
        if empty.sum() > _PARTS // 2:
            continue
        early, late, chance = _compare(parts)
        change = (late - early) / (max(abs(early), abs(late)) or 1)
        # Bonferroni's correction, as one false alarm in any test is one for the study.
        if abs(change) > NEGLIGIBLE and chance < FALSE_ALARMS / len(batches):
            size = f" by {abs(late / early - 1):.0%}" if early > 0 else ""
            clause = f"{name} {'rises' if change > 0 else 'falls'}{size} within the run"
            drifts.append(Drift(point, name, change, clause, mser(rows.mean(axis=0))))
    for point, name, rows in _gathered(points, "transients"):
        left = np.abs(rows.mean(axis=0) - rows[:, -1].mean())
        if left[0] > 2 * NEGLIGIBLE:
            clause = name.replace("{}", f"{left[0]:.0%}")
            drifts.append(Drift(point, name, left[0], clause, int((left > NEGLIGIBLE).sum())))
    return drifts


def mser(values: NDArray[np.float64]) -> int:
    """Return how many leading values to drop, by White's marginal standard error rule.

    It is the number that leaves the least squared standard error of the rest's mean. The last
    quarter is always kept, since a few values can agree by chance.
    """
    kept = [values[dropped:] for dropped in range(len(values) * 3 // 4 + 1)]
    return int(np.argmin([rest.var() / len(rest) for rest in kept]))


def _gathered(points: Sequence[Sequence[Course]], kind: str) -> Iterator[tuple[int, str, Rows]]:
    for point, courses in enumerate(points):
        series = [course.get(kind, {}) for course in courses]
        for name in dict.fromkeys(name for run in series for name in run):
            rows = [run[name] for run in series if len(run.get(name, ())) >= BATCHES]
            if rows:
                yield point, name, np.array(rows)


def _compare(rows: Rows) -> tuple[float, float, float]:
    """Return the early mean, the late mean, and the chance of such a gap in a steady process."""
    from scipy.special import stdtr

    count, gaps = len(rows), rows[:, _LATE].mean(axis=1) - rows[:, _EARLY].mean(axis=1)
    noise = rows - rows.mean(axis=1, keepdims=True)
    if count > 1:  # What the replications have in common is no noise, whatever its shape.
        noise -= noise.mean(axis=0)
        fitted = 1
    else:
        time = np.arange(_PARTS)
        noise -= np.polynomial.Polynomial.fit(time, noise[0], 2)(time)
        fitted = 3
    freedom = max(count - 1, 1) * (_PARTS - fitted)
    squares = float((noise**2).sum())
    # Neighbouring parts are alike, which leaves fewer independent ones: as for an AR(1) process.
    # Residuals understate that likeness, and few of them leave it in doubt, so both are added.
    lagged = float((noise[:, 1:] * noise[:, :-1]).sum()) / (squares or 1)
    bias, doubt = (fitted + (2 + fitted) * lagged) / _PARTS, 0.5 / math.sqrt(freedom)
    likeness = min(max(lagged + bias + doubt, 0.0), 0.9)
    inflation = (1 + likeness) / (1 - likeness)
    variance = squares / freedom * inflation * (1 / (_PARTS // 4) + 1 / (_PARTS // 2))
    if count > 1:
        variance = max(variance, float(gaps.var(ddof=1)))
    error = math.sqrt(variance / count)
    t = abs(gaps.mean()) / error if error else math.inf
    chance = 2 * float(stdtr(freedom / inflation, -t))
    return float(rows[:, _EARLY].mean()), float(rows[:, _LATE].mean()), chance
