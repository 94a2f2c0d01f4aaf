"""The parameters that the catalogs of ranked contents share."""

import math
from typing import Literal

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import InputError, Scenario, param
from d2dsim.modules import CatalogType, Library, Popularity
from d2dsim.plugins.notices import warn

_ROOT_3 = math.sqrt(3)


@attrs.define
class Ranked(CatalogType):
    """Contents ranked by a law of demand, unless the request generator brings its own."""

    contents: int = param(
        250, minimum=1, help="How many. A request log, or a list of weights, has its own."
    )
    popularity: Popularity = param(
        plugin="zipf", live=True, help="Demand by rank. A log brings its own."
    )
    shift: int = param(
        0, minimum=0, live=True, help="Moves all demand so many contents along, and round."
    )

    def __attrs_post_init__(self) -> None:
        if (count := self.popularity.fixed_count()) and count != self.contents:
            if self.contents != attrs.fields(type(self)).contents.default:
                warn(f"The popularity has {count} contents, so `contents` is not {self.contents}.")
            self.contents = count

    def check(self, scenario: Scenario) -> None:
        scenario.limits.enforce("contents", self.contents, "contents")

    def probabilities(self, library: Library | None) -> NDArray[np.float64]:
        """Return each content's share of the viewings, in any scale."""
        if library:
            return library.probabilities
        return np.roll(self.popularity.weights(self.contents), self.shift % self.contents)


@attrs.define
class Sized(Ranked):
    """Ranked contents whose sizes may differ, with no regard to their rank."""

    size_distribution: Literal["lognormal", "uniform", "exponential"] = param(
        "lognormal", help="Each content's size is the mean times a draw from this."
    )
    size_variation: float = param(
        0.0,
        minimum=0,
        maximum=10,
        help="The coefficient of variation. Log-normal sizes are all equal at 0, uniform ones "
        "need it above 0, and exponential ones take none.",
    )

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.size_distribution == "exponential" and self.size_variation not in (0, 1):
            problem = "is always 1 for exponential sizes"
            raise InputError(problem, key="size_variation", hint="Remove it.")
        if self.size_distribution == "uniform" and not 0 < self.size_variation * _ROOT_3 <= 1:
            problem = "must be above 0 and at most 0.577 for uniform sizes"
            hint = "With 0.289, sizes run from half the mean to one and a half times it."
            raise InputError(problem, key="size_variation", hint=hint)

    def size_factors(self, random: np.random.Generator, count: int) -> NDArray[np.float64]:
        """Draw a factor with mean 1 for each content."""
        variation = self.size_variation
        if self.size_distribution == "exponential":
            return random.standard_exponential(count)
        if self.size_distribution == "uniform":
            return 1 + variation * _ROOT_3 * random.uniform(-1, 1, count)
        sigma = np.sqrt(np.log1p(variation * variation))
        return random.lognormal(-sigma * sigma / 2, sigma, count)
