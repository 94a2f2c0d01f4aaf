"""The edge hit ratio of devices on the infinite plane, and the placement that maximizes it."""

import math

import numpy as np
from numpy.typing import ArrayLike

from d2dsim.plugins.theory.arguments import (
    Floats,
    check_amount,
    check_each,
    check_slots,
    distribution,
    shares,
)

# With fewer neighbours, the most popular contents are within this much of the optimum.
_ALONE = 1e-6
_STEPS = 4097


def edge_hit_ratio(popularity: ArrayLike, presence: ArrayLike, neighbours: float) -> float:
    """Return the share of requests that a device's own cache or a neighbour's serves.

    Devices form a Poisson point process, and each holds a content with that content's
    probability `presence`, whatever the others hold. With no neighbours this is the local hit
    ratio.
    """
    requested, held = distribution(popularity), shares(presence, "presence")
    check_each(held, len(requested), "presence")
    check_amount(neighbours, "neighbours")
    return float(np.sum(requested * (1 - (1 - held) * np.exp(-neighbours * held))))


def optimal_presence(popularity: ArrayLike, slots: int, neighbours: float) -> Floats:
    """Return the presence of each content that gives the highest edge hit ratio.

    The values add up to `slots`, and `systematic_sampler` fills caches that achieve them.
    """
    from scipy.optimize import brentq
    from scipy.special import wrightomega

    requested = distribution(popularity)
    check_slots(slots, len(requested))
    check_amount(neighbours, "neighbours")
    held, wanted = np.zeros(len(requested)), requested > 0
    if neighbours < _ALONE or not 0 < slots < wanted.sum():
        held[np.argsort(-requested, kind="stable")[:slots]] = 1.0
        return held
    logs = np.log(requested[wanted])

    # The problem is concave, so every h between 0 and 1 has the same marginal gain, or price:
    # q y exp(y - 1 - mu) with y = 1 + mu (1 - h). Wright's omega solves y + log y = x.
    def at(log_price: float) -> Floats:
        y = wrightomega(log_price - logs + 1 + neighbours)
        return np.asarray(np.clip(1 - (y - 1) / neighbours, 0, 1))

    all_held, none_held = logs.min() - neighbours - 1, logs.max() + math.log1p(neighbours) + 1
    held[wanted] = at(brentq(lambda x: at(x).sum() - slots, all_held, none_held, xtol=1e-14))
    return held


def geographic_presence(popularity: ArrayLike, slots: int, coverage: ArrayLike) -> Floats:
    """Return the presence of each content that gives base stations the highest hit ratio.

    `coverage` has the shares of the devices that 0, 1, 2, ... stations cover, and some must have
    two. With G their generating function, the hit ratio is 1 - sum q G(1 - h).
    """
    from scipy.optimize import brentq

    requested = distribution(popularity)
    wanted = requested > 0
    if not 0 < slots < wanted.sum():
        return optimal_presence(requested, slots, 0.0)
    # Every h between 0 and 1 has the same price, q G'(1 - h), and a table inverts that polynomial.
    absence = np.linspace(0, 1, _STEPS)
    slope = np.polynomial.Polynomial(distribution(coverage, "coverage")).deriv()(absence)
    log_slope, logs = np.log(np.maximum(slope, 1e-300)), np.log(requested[wanted])

    def at(log_price: float) -> Floats:
        return np.asarray(1 - np.interp(log_price - logs, log_slope, absence, left=0.0))

    all_held, none_held = logs.min() + log_slope[0] - 1, logs.max() + log_slope[-1] + 1
    held = np.zeros(len(requested))
    held[wanted] = at(brentq(lambda x: at(x).sum() - slots, all_held, none_held, xtol=1e-14))
    return held
