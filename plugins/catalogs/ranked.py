"""The parameters that the catalogs of ranked contents share."""

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import InputError, Scenario, param
from d2dsim.modules import CatalogType, Library, Popularity


@attrs.define
class Ranked(CatalogType):
    """Contents ranked by a law of demand, unless the request generator brings its own."""

    contents: int = param(250, minimum=1, help="How many. A request log brings its own.")
    popularity: Popularity = param(plugin="zipf", help="Demand by rank. A log brings its own.")

    def check(self, scenario: Scenario) -> None:
        if self.contents > (limit := scenario.limits.contents):
            hint = "Check the number, or raise limits.contents."
            raise InputError(f"the limit is {limit:,}", key="contents", hint=hint)

    def probabilities(self, library: Library | None) -> NDArray[np.float64]:
        """Return each content's share of the viewings, in any scale."""
        return library.probabilities if library else self.popularity.weights(self.contents)


def size_factors(random: np.random.Generator, count: int, variation: float) -> NDArray[np.float64]:
    """Draw log-normal factors with mean 1 and this coefficient of variation."""
    sigma = np.sqrt(np.log1p(variation * variation))
    return random.lognormal(-sigma * sigma / 2, sigma, count)
