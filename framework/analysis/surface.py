"""How an advantage depends on the keys of a sample: a polynomial that is fitted to its points."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from d2dsim.analysis.statistics import Estimate

Floats = NDArray[np.float64]

_HIGHEST_DEGREE = 3
_DRAWS = 2**12
_STEPS = 401


class Surface:
    """The fit, of the degree that best predicts each point from the others.

    Args:
        places: A row for each point, with each key from 0 to 1 over its range.
        changes: A row for each point, with its paired change in each replication.
    """

    def __init__(self, places: Floats, changes: Floats) -> None:
        self._places, self._keys = places, places.shape[1]
        self._levels = [len(set(column)) for column in places.T.tolist()]
        means, fits = changes.mean(axis=1), {}
        for degree in range(1, _HIGHEST_DEGREE + 1):
            if degree == 1 or 1.5 * math.comb(self._keys + degree, degree) <= len(places):
                terms = self._terms(places, degree)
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
        return self._terms(places, self.degree) @ self._weights

    def shares(self, laws: Sequence[Callable[[Floats], Floats]] = ()) -> list[float]:
        """Return each key's total Sobol index: the share of the variation that involves it.

        `laws` turn uniform draws into each key's places, where those are not uniform.
        """
        from scipy.stats import qmc

        draws = qmc.Sobol(2 * self._keys, seed=0).random(_DRAWS)
        first, second = draws[:, : self._keys], draws[:, self._keys :]
        for key, law in enumerate(laws):
            first[:, key], second[:, key] = law(first[:, key]), law(second[:, key])
        base = self.at(first).mean(axis=1)
        mixed = (np.where(np.arange(self._keys) == key, second, first) for key in range(self._keys))
        halves = [np.mean((self.at(places).mean(axis=1) - base) ** 2) / 2 for places in mixed]
        return [min(float(half / base.var()), 1.0) if base.var() else 0.0 for half in halves]

    def along(self, keys: Mapping[int, Floats]) -> Floats:
        """Return `at` where some keys take these places, and the others are in the middle."""
        count = len(next(iter(keys.values())))
        columns = [keys.get(key, np.full(count, 0.5)) for key in range(self._keys)]
        return self.at(np.column_stack(columns))

    def crossings(self, key: int) -> Sequence[tuple[float, float, float]]:
        """Return where the sign changes along a key, each with the span in which it is unsure."""
        known, gap = self._places[:, key], 1 / len(self._places)
        places = np.linspace(max(known.min() - gap, 0), min(known.max() + gap, 1), _STEPS)
        estimates = [Estimate.of(row) for row in self.along({key: places}).tolist()]
        means = np.array([each.mean for each in estimates], dtype=float)
        sure = np.flatnonzero(np.abs(means) > [each.half_width or 0.0 for each in estimates])
        found = []
        for step in np.flatnonzero(np.diff(means > 0)):
            low, high = max(sure[sure <= step], default=0), min(sure[sure > step], default=-1)
            share = means[step] / (means[step] - means[step + 1])
            at = places[step] + share * (places[1] - places[0])
            found.append((float(at), places[low], places[high]))
        return found

    def _terms(self, places: Floats, degree: int) -> Floats:
        """Return the products of keys. One with only n values has no power beyond n - 1."""
        centred = 2 * places - 1
        return np.column_stack(
            [
                centred[:, list(keys)].prod(axis=1)
                for size in range(degree + 1)
                for keys in itertools.combinations_with_replacement(range(self._keys), size)
                if all(keys.count(key) < self._levels[key] for key in keys)
            ]
        )
