"""Erasure-coded segments: where a file's segments come from, and which ones to cache."""

import functools
import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from d2dsim import InputError
from d2dsim.plugins.theory.arguments import (
    Floats,
    Integers,
    check_amount,
    check_each,
    check_slots,
    counts,
    distribution,
    shares,
)


class Sources(NamedTuple):
    """The mean number of a file's segments that come from each place."""

    local: Floats
    d2d: Floats
    midhaul: Floats


def segment_sources(
    segments: ArrayLike, held: ArrayLike, neighbours: float, holders: ArrayLike = 1.0
) -> Sources:
    """Return how many segments come from the own cache, from neighbours and over the mid-haul.

    A file needs `segments` distinct segments. A share `holders` of the devices has `held` of
    them each, and no two devices have the same one. Each is a number, or a list by file.
    """
    needed, each = counts(segments, "segments", 1), counts(held, "held", 0)
    share = shares(holders, "holders")
    files = max(needed.size, each.size, share.size)
    for name, values in {"segments": needed, "held": each, "holders": share}.items():
        check_each(values, files, name)
    check_amount(neighbours, "neighbours")
    if (each > needed).any():
        raise InputError("a device cannot hold more segments than the file has", key="held")
    in_range = neighbours * share
    midhaul = share * _shortfall(needed - each, each, in_range)
    midhaul += (1 - share) * _shortfall(needed, each, in_range)
    local = share * each * np.ones_like(midhaul)
    return Sources(local, np.maximum(needed - local - midhaul, 0), midhaul)


def mean_latency(
    popularity: ArrayLike,
    segments: ArrayLike,
    held: ArrayLike,
    neighbours: float,
    seconds: Sequence[float],
    holders: ArrayLike = 1.0,
) -> float:
    """Return the mean time to fetch a file, one segment after another.

    `seconds` is the time for one segment from each place: (local, D2D, mid-haul).
    """
    requested = distribution(popularity)
    for name, values in {"segments": segments, "held": held, "holders": holders}.items():
        check_each(values, len(requested), name)
    _check_seconds(seconds)
    sources = segment_sources(segments, held, neighbours, holders)
    return float(np.sum(requested * np.dot(seconds, sources)))


def dps(
    popularity: ArrayLike,
    segments: ArrayLike,
    slots: int,
    neighbours: float,
    seconds: Sequence[float] | None = None,
) -> Integers:
    """Return how many segments of each file every device should hold.

    Each slot goes to the file where it saves the most mid-haul traffic or, given the `seconds`
    of `mean_latency`, the most latency. A file's gains only fall, so the result is optimal.
    """
    requested = distribution(popularity).tolist()
    check_each(segments, len(requested), "segments")
    needed = np.broadcast_to(counts(segments, "segments", 1), len(requested)).tolist()
    check_slots(slots, sum(needed), "segments")
    check_amount(neighbours, "neighbours")
    costs = (0.0, 0.0, 1.0) if seconds is None else seconds
    check_greedy(costs)

    @functools.cache
    def gains(size: int) -> list[float]:
        cost = np.dot(costs, segment_sources(size, np.arange(min(size, slots) + 1), neighbours))
        return list((-np.diff(cost)).tolist())

    held = [0] * len(requested)
    offers: list[tuple[float, int]] = []

    def offer(file: int) -> None:
        further = gains(needed[file])
        if held[file] < len(further) and further[held[file]] >= 0:
            heapq.heappush(offers, (-requested[file] * further[held[file]], file))

    for file in range(len(requested)):
        offer(file)
    for _ in range(slots):
        if offers:
            _, file = heapq.heappop(offers)
            held[file] += 1
            offer(file)
    return np.array(held, dtype=np.int64)


def check_greedy(seconds: Sequence[float]) -> None:
    """Refuse times under which a file's gains would rise, so that greedy would not be optimal."""
    _check_seconds(seconds)
    _, d2d, midhaul = seconds
    if d2d > midhaul:
        raise InputError(
            f"a segment takes {d2d:g} s over D2D and only {midhaul:g} s over the mid-haul",
            key="seconds",
            hint="DPS minimizes latency only where D2D is at least as fast as the mid-haul.",
        )


def _check_seconds(seconds: Sequence[float]) -> None:
    if np.shape(seconds) != (3,):
        raise InputError("expected three times: local, D2D and mid-haul", key="seconds")
    for time in seconds:
        check_amount(time, "seconds")


def _shortfall(wanted: Integers, each: Integers, mean: Floats) -> Floats:
    """Return E max(0, wanted - M each) for a Poisson number M of holders."""
    from scipy.special import gammaincc

    # With c = ceil(wanted / each) holders enough, that is wanted P(M < c) - each E[M; M < c].
    enough = -(-wanted // np.maximum(each, 1))

    def fewer_than(count: Integers) -> Floats:
        return np.where(count > 0, gammaincc(np.maximum(count, 1), mean), 0.0)

    missing = wanted * fewer_than(enough) - each * mean * fewer_than(enough - 1)
    return np.where(each > 0, missing, wanted)
