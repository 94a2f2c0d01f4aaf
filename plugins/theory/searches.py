"""Searches for the truncated Zipf distribution that gives the highest edge hit ratio."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from d2dsim import InputError
from d2dsim.plugins.theory.arguments import (
    Floats,
    check_amount,
    check_slots,
    check_truncation,
    distribution,
)
from d2dsim.plugins.theory.che import che_presence
from d2dsim.plugins.theory.sampling import Draw, check_draw, presence, zipf

T = TypeVar("T")

_EXPONENTS = [step / 100 for step in range(512)]
_SCAN = 64
_MANY_SLOTS = 16

_POPULATION = 40
_ELITE = 2
_CROSSOVER = 0.8
_MUTATION = 0.05
_STALL = 80
_TOLERANCE = 1e-6
_GENERATIONS = 500


class Choice(NamedTuple):
    """The parameters of a truncated Zipf distribution."""

    truncation: int
    exponent: float


def two_step_search(
    popularity: ArrayLike,
    slots: int,
    neighbours: float,
    draw: Draw = "correlated",
    *,
    truncation: int | None = None,
    exponent: float | None = None,
) -> Choice:
    """Find the best truncation at the demand's own exponent, then the best exponent for it.

    `popularity` is by rank. A `truncation` or an `exponent` that is given is kept.

    For demand that is not Zipf, the first exponent is a least-squares fit. A step with over 64
    candidates samples them, and then refines around the best.
    """
    space = _Space(popularity, slots, neighbours, draw, truncation, exponent)
    start = space.demand_exponent() if exponent is None else exponent
    cut = _scan(space.truncations, lambda candidate: space.score(candidate, start))
    return Choice(cut, _scan(space.exponents, lambda candidate: space.score(cut, candidate)))


def genetic_search(
    popularity: ArrayLike,
    slots: int,
    neighbours: float,
    draw: Draw = "correlated",
    *,
    truncation: int | None = None,
    exponent: float | None = None,
    seed: int = 1,
) -> Choice:
    """Find the best truncation and exponent together, with a genetic algorithm.

    `popularity` is by rank. A `truncation` or an `exponent` that is given is kept.

    Our copy of the paper lacks its table of parameters, so these are ours. The genes are Gray code,
    with 9 bits for the exponent and enough to name every truncation. Of a population of 40, the
    best 2 pass on unchanged. Selection is by roulette wheel, in proportion to the edge hit ratio.
    Crossover is scattered, with probability 0.8, and each bit of a child mutates with probability
    0.05. It stops after 80 generations that together gain under a millionth, or at 500.
    """
    space = _Space(popularity, slots, neighbours, draw, truncation, exponent)
    score, random = functools.cache(space.score), np.random.default_rng(seed)
    split, rest = ((len(axis) - 1).bit_length() for axis in (space.truncations, space.exponents))
    genes = random.random((_POPULATION, split + rest)) < 0.5
    record: list[float] = []
    for _ in range(_GENERATIONS):
        cuts = _decode(genes[:, :split], space.truncations)
        choices = list(map(Choice, cuts, _decode(genes[:, split:], space.exponents)))
        fitness = np.array([score(*choice) for choice in choices])
        record.append(fitness.max())
        if len(record) > _STALL and record[-1] <= record[-1 - _STALL] * (1 + _TOLERANCE):
            break
        genes = _breed(genes, fitness, random)
    return choices[fitness.argmax()]


class _Space:
    """The candidates of a search, and the edge hit ratio of each."""

    def __init__(
        self,
        popularity: ArrayLike,
        slots: int,
        neighbours: float,
        draw: Draw,
        truncation: int | None,
        exponent: float | None,
    ) -> None:
        self._requested = requested = distribution(popularity)
        if (np.diff(requested) > 0).any():
            raise InputError("must be by rank", key="popularity", hint="Sort it, largest first.")
        check_slots(slots, len(requested))
        check_amount(neighbours, "neighbours")
        check_draw(draw)
        self._slots, self._neighbours, self._draw = slots, neighbours, draw
        self.truncations = range(max(slots, 1), len(requested) + 1)
        if truncation is not None:
            check_truncation(truncation, slots, len(requested))
            self.truncations = range(truncation, truncation + 1)
        self.exponents = _EXPONENTS if exponent is None else [exponent]

    def score(self, truncation: int, exponent: float) -> float:
        weights = zipf(truncation, exponent)
        if self._draw == "correlated" and self._slots >= _MANY_SLOTS:
            # A cache drawn without replacement is distributed as an LRU cache is, and with this
            # many slots Che's approximation ranks the candidates as well at a fraction of the cost.
            held = che_presence(weights, self._slots)
        else:
            held = presence(weights, self._slots, self._draw)
        hits = 1 - (1 - held) * np.exp(-self._neighbours * held)
        return float(self._requested[:truncation] @ hits)

    def demand_exponent(self) -> float:
        """Return the Zipf exponent that fits the demand best: its own, if it is Zipf."""
        logs = np.log(self._requested[self._requested > 0])
        if len(logs) < 2:
            return 0.0
        slope = np.polyfit(np.log(np.arange(1, len(logs) + 1)), logs, 1)[0]
        return float(np.clip(-slope, 0, _EXPONENTS[-1]))


def _scan(candidates: Sequence[T], score: Callable[[T], float]) -> T:
    """Return the best candidate. A long list is sampled, then searched around its best."""
    while len(candidates) > _SCAN:
        stride = -(-len(candidates) // (_SCAN // 2))
        best = max(range(0, len(candidates), stride), key=lambda i: score(candidates[i]))
        candidates = candidates[max(0, best - stride) : best + stride + 1]
    return max(candidates, key=score)


def _decode(genes: NDArray[np.bool_], values: Sequence[T]) -> list[T]:
    """Read each row as a Gray code, in which the next value is always one mutation away."""
    bits = genes.shape[1]
    numbers = np.logical_xor.accumulate(genes, axis=1) @ (1 << np.arange(bits))[::-1]
    return [values[number * len(values) >> bits] for number in numbers.tolist()]


def _breed(
    genes: NDArray[np.bool_], fitness: Floats, random: np.random.Generator
) -> NDArray[np.bool_]:
    """Return the next generation: the elite as it is, and the mutated children of the rest."""
    elite = genes[np.argsort(-fitness, kind="stable")[:_ELITE]]
    count = len(genes) - _ELITE
    wheel = fitness / fitness.sum() if fitness.any() else None
    mothers, fathers = genes[random.choice(len(genes), (2, count), p=wheel)]
    scattered = (random.random((count, 1)) < _CROSSOVER) & (random.random(mothers.shape) < 0.5)
    children = np.where(scattered, fathers, mothers) ^ (random.random(mothers.shape) < _MUTATION)
    return np.vstack([elite, children])
