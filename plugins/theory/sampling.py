"""Ways to draw a cache's contents, and the probability that each content ends up in it."""

import functools
import math
from collections.abc import Callable
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from d2dsim import InputError
from d2dsim.plugins.theory.arguments import (
    Floats,
    Integers,
    check_amount,
    check_count,
    check_slots,
    check_truncation,
    distribution,
    shares,
)

Draw = Literal["independent", "correlated"]
Sampler = Callable[[np.random.Generator], Integers]
"""Draws the numbers of one cache's contents, all distinct."""

_NEGLIGIBLE = 1e-12
_BLOCK = 1 << 15  # Complex numbers at a time, so that they stay in the processor's cache.


def zipf(contents: int, exponent: float, truncation: int | None = None) -> Floats:
    """Return Zipf's probabilities by rank. Ranks after a `truncation` get 0."""
    check_count(contents, "contents", 1)
    check_amount(exponent, "exponent")
    truncation = contents if truncation is None else truncation
    check_truncation(truncation, 0, contents)
    weights = np.zeros(contents)
    weights[:truncation] = np.arange(1.0, truncation + 1) ** -exponent
    return distribution(weights)


def presence(probabilities: ArrayLike, slots: int, draw: Draw = "correlated") -> Floats:
    """Return the probability that a cache holds each content, when it draws one for each slot.

    An `independent` draw may repeat a content, which wastes the slot. A `correlated` draw is
    among the contents not drawn yet; that takes time in proportion to contents x slots, and is
    accurate to 1e-9.
    """
    weights = distribution(probabilities, "probabilities")
    check_draw(draw)
    possible = weights > 0
    check_slots(slots, int(possible.sum()), "contents with a probability above 0")
    if draw == "independent" or slots <= 1:
        return np.asarray(1 - (1 - weights) ** slots)
    if slots == possible.sum() or np.ptp(weights[possible]) == 0:
        return np.where(possible, slots / int(possible.sum()), 0.0)
    weights[possible] = _without_replacement(weights[possible], slots)
    return weights


def check_draw(draw: Draw) -> None:
    """Refuse an unknown way of drawing."""
    if draw not in get_args(Draw):
        raise InputError(f"expected independent or correlated, not {draw!r}", key="draw")


def slot_sampler(probabilities: Floats, slots: int, draw: Draw) -> Sampler:
    """Return a sampler that draws as `presence` describes, the first slot's content first."""
    weights = np.trim_zeros(probabilities, "b")
    cumulative = np.cumsum(weights)

    def sample(random: np.random.Generator) -> Integers:
        # Skipping repeats is drawing without replacement, and needs no pass over the catalog.
        tries = slots if draw == "independent" else 3 * slots
        draws = cumulative.searchsorted(random.random(tries) * cumulative[-1], "right")
        drawn = list(dict.fromkeys(draws.tolist()))[:slots]
        if draw == "correlated" and len(drawn) < slots:
            clocks = random.standard_exponential(len(weights)) / weights
            clocks[drawn] = math.inf
            drawn += np.argsort(clocks)[: slots - len(drawn)].tolist()
        return np.array(drawn, dtype=np.int64)

    return sample


def systematic_sampler(presence: ArrayLike) -> Sampler:
    """Return a function that draws one cache's contents, each with exactly its `presence`.

    The probabilities are laid end to end, and a comb with teeth 1 apart is dropped on them at
    random. So if they add up to a whole number of slots, every draw fills just that many.
    """
    ends = np.cumsum(shares(presence, "presence"))
    total = float(ends[-1]) if ends.size else 0.0
    teeth = np.arange(math.ceil(total - 1e-6))  # A sum may be a rounding error too large.

    def sample(random: np.random.Generator) -> Integers:
        points = random.random() + teeth
        # Rounding could put two teeth on one content. This is quicker than numpy's `unique`.
        found = ends.searchsorted(points[points < total], "right").tolist()
        return np.array(list(dict.fromkeys(found)), dtype=np.intp)

    return sample


def _without_replacement(rates: Floats, slots: int) -> Floats:
    """Return the inclusion probabilities of successive draws, with no enumeration.

    Give each content an exponential clock of its rate: the first S to ring are such a draw. So
    h_i is the integral of p_i exp(-p_i t) P(fewer than S other clocks have rung by t).
    """
    start, stop = _deciding_times(rates, slots)
    span = math.log(stop) - math.log(start)
    nodes, widths = _gauss_legendre(8 * math.ceil(2 + 0.4 * span * math.sqrt(slots + 1)))
    times = start * np.exp(span * (nodes + 1) / 2)
    steps = widths * times * span / 2
    held = -np.expm1(-rates * start)
    rows = max(1, _BLOCK // (len(rates) * 2 * slots))
    for first in range(0, len(times), rows):
        silent = np.exp(-np.outer(times[first : first + rows], rates))
        held += steps[first : first + rows] @ (rates * silent * _few_others(silent, slots))
    return np.clip(held, 0, 1)


def _deciding_times(rates: Floats, slots: int) -> tuple[float, float]:
    """Return a time by which S clocks have hardly ever rung, and one by which S + 1 have."""
    from scipy.special import gammainccinv, gammaincinv

    ascending = np.sort(rates)
    rest = np.cumsum(ascending)[::-1]  # The rate of all but the k fastest clocks, for each k.
    start = np.max(gammaincinv(slots - np.arange(slots), _NEGLIGIBLE) / rest[:slots])
    by_any = gammainccinv(slots + 1, _NEGLIGIBLE) / rest[slots]
    by_fastest = math.log((slots + 1) / _NEGLIGIBLE) / ascending[-slots - 1]
    return float(start), float(min(by_any, by_fastest))


def _few_others(silent: Floats, slots: int) -> Floats:
    """Return P(fewer than S clocks other than i have rung), for each time (row) and each i.

    The count's generating function is a product with a factor for each clock, so one division
    leaves a clock out. Cauchy's integral then reads off the distribution function.
    """
    points, weights = _contour(slots)
    factors = points[:, None] + (1 - points[:, None]) * silent[:, None, :]
    whole = factors.prod(axis=2) * weights
    return np.asarray((whole[:, :, None] / factors).real.sum(axis=1))


@functools.lru_cache(maxsize=16)
def _contour(slots: int) -> tuple[np.ndarray, np.ndarray]:
    """Return points z and weights w with P(count < S) = Re sum of w G(z).

    They are half a circle, the other half being conjugate. Its radius makes aliasing negligible
    and amplifies rounding a thousandfold. No point is real, as the zeros of G are.
    """
    size = 4 * slots
    points = _NEGLIGIBLE ** (1 / size) * np.exp(1j * np.pi * np.arange(1, size, 2) / size)
    return points, 2 / size * points ** (1 - slots) / (1 - points)


@functools.lru_cache(maxsize=64)
def _gauss_legendre(count: int) -> tuple[Floats, Floats]:
    from scipy.special import roots_legendre

    return roots_legendre(count)
