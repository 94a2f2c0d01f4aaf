"""How an advantage depends on the keys of a sample: a polynomial that is fitted to its points."""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from d2dsim.analysis.statistics import Estimate

Floats = NDArray[np.float64]

_HIGHEST_DEGREE = 3
_DRAWS = 20_000
_STEPS = 401


class Surface:
    """The fit, of the degree that best predicts each point from the others.

    Args:
        places: A row for each point, with each key from 0 to 1 over its range.
        changes: A row for each point, with its paired change in each replication.
    """

    def __init__(self, places: Floats, changes: Floats) -> None:
        self._keys = places.shape[1]
        means, fits = changes.mean(axis=1), {}
        for degree in range(1, _HIGHEST_DEGREE + 1):
            if degree == 1 or 1.5 * math.comb(self._keys + degree, degree) <= len(places):
                terms = _terms(places, degree)
                inverse = np.linalg.pinv(terms)
                leverage = np.einsum("ij,ji->i", terms, inverse)
                errors = (means - terms @ inverse @ means) / np.maximum(1 - leverage, 1e-9)
                fits[degree] = float(errors @ errors), inverse @ changes
        self.degree = min(fits, key=lambda degree: fits[degree][0])
        error, self._weights = fits[self.degree]
        spread = float(means.var()) * len(means)
        self.explained = max(0.0, 1 - error / spread) if spread else 0.0
        """The share of the variation among points that it predicts for one that is left out."""

    def at(self, places: Floats) -> Floats:
        """Return the change at each of some places, in a column for each replication."""
        return _terms(places, self.degree) @ self._weights

    def shares(self) -> list[float]:
        """Return each key's total Sobol index: the share of the variation that involves it."""
        first, second = np.random.default_rng(0).random((2, _DRAWS, self._keys))
        base = self.at(first).mean(axis=1)
        mixed = (np.where(np.arange(self._keys) == key, second, first) for key in range(self._keys))
        halves = [np.mean((self.at(places).mean(axis=1) - base) ** 2) / 2 for places in mixed]
        return [float(half / base.var()) if base.var() else 0.0 for half in halves]

    def along(self, keys: Mapping[int, Floats]) -> Floats:
        """Return `at` where some keys take these places, and the others are in the middle."""
        count = len(next(iter(keys.values())))
        columns = [keys.get(key, np.full(count, 0.5)) for key in range(self._keys)]
        return self.at(np.column_stack(columns))

    def crossings(self, key: int) -> Sequence[tuple[float, float, float]]:
        """Return where the sign changes along a key, each with the span in which it is unsure."""
        places = np.linspace(0, 1, _STEPS)
        estimates = [Estimate.of(row) for row in self.along({key: places}).tolist()]
        means = np.array([each.mean for each in estimates], dtype=float)
        sure = np.flatnonzero(np.abs(means) > [each.half_width or 0.0 for each in estimates])
        found = []
        for step in np.flatnonzero(np.diff(means > 0)):
            low, high = max(sure[sure <= step], default=0), min(sure[sure > step], default=-1)
            share = means[step] / (means[step] - means[step + 1])
            found.append((float(step + share) / (_STEPS - 1), places[low], places[high]))
        return found


def _terms(places: Floats, degree: int) -> Floats:
    columns = [np.ones(len(places)), *(2 * places.T - 1)]
    products = itertools.combinations_with_replacement(columns, degree)
    return np.column_stack([np.prod(factors, axis=0) for factors in products])
