"""Che's approximation of an LRU cache under independent requests."""

import math

import numpy as np
from numpy.typing import ArrayLike

from d2dsim.plugins.theory.arguments import Floats, check_slots, distribution


def che_hit_ratio(popularity: ArrayLike, slots: int) -> float:
    """Return the long-run hit ratio of one LRU cache that holds `slots` contents."""
    requested = distribution(popularity)
    check_slots(slots, len(requested))
    return float(requested @ che_presence(requested, slots))


def che_presence(requested: Floats, slots: int) -> Floats:
    """Return the probability that each content is cached."""
    time = characteristic_time(requested, slots)
    return -np.expm1(-requested * time) if time < math.inf else np.sign(requested)


def characteristic_time(requested: Floats, slots: int) -> float:
    """Return the number of requests that name `slots` distinct contents on average."""
    from scipy.optimize import brentq

    if not slots:
        return 0.0
    if slots >= np.count_nonzero(requested):
        return math.inf

    def surplus(log_time: float) -> float:
        return float(-np.expm1(-requested * math.exp(log_time)).sum()) - slots

    # By the upper end, each of the first slots + 1 contents is absent less than 1 / (slots + 2).
    next_best = np.partition(requested, -slots - 1)[-slots - 1]
    latest = math.log(math.log(slots + 2)) - math.log(next_best)
    return math.exp(brentq(surplus, math.log(slots / 2), latest))
