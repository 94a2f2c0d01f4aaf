import itertools
import math
from collections.abc import Iterator

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import Scenario, hookimpl, param
from d2dsim.modules import Demand, Library, Request, RequestGenerator, Settings
from d2dsim.plugins.generators.poisson import Askers, Poisson, rate_and_askers
from d2dsim.plugins.notices import warn

_MEMORY = 10
"""In lifetimes. Contents born longer before the run would add 0.005% to its first demand."""
_BATCH = 50_000


@attrs.define
class ShotNoise(Poisson):
    """Contents are born at random times, and the demand for each fades exponentially.

    This is the shot-noise model, in its steady state from the start. It decides the contents and
    their popularity, in place of the catalog, and numbers them by birth. `unit.popularity` is a
    content's share over the whole run, which foretells the future, unless `known_popularity` is
    `past`. That share takes no account of an event that changes `rate`.

    A content that is born at time b is asked for as a Poisson process of intensity
    `V / lifetime * exp(-(t - b) / lifetime)`. Its volume V is Pareto with the mean
    `rate / birth_rate`, where `rate` is that of the whole network. At a `volume_shape` of 2 or less
    the variance is infinite, and single runs stray far from that mean. Births begin ten lifetimes
    before the run.
    A scenario with no base station and source, through which new contents could enter, is warned.
    """

    birth_rate: float = param(0.5, unit="/s", above=0, help="New contents a second.")
    lifetime: float = param(
        100.0, unit="s", above=0, help="A content's demand falls by a factor of e in this time."
    )
    volume_shape: float = param(
        2.0,
        above=1,
        help="Of the Pareto law of a content's total demand. Nearer to 1 is more skewed.",
    )

    _births: NDArray[np.float64] = attrs.field(init=False, factory=lambda: np.empty(0), eq=False)
    _volumes: NDArray[np.float64] = attrs.field(init=False, factory=lambda: np.empty(0), eq=False)
    """Each content's total demand, with mean 1."""

    def check(self, scenario: Scenario) -> None:
        super().check(scenario)
        expected = self.birth_rate * (scenario.duration + _MEMORY * self.lifetime)
        scenario.limits.enforce("contents", expected, "birth_rate")
        if isinstance(network := scenario.network, Settings) and not network.source:
            warn(
                "With no source, a content born in the run is served only if the placement held it "
                "before its birth. Add `base_station: {}` and `source: {}`."
            )

    def library(self, duration: float, random: np.random.Generator) -> Library:
        earliest, shape = -_MEMORY * self.lifetime, self.volume_shape
        count = random.poisson(self.birth_rate * (duration - earliest))
        self._births = np.sort(random.uniform(earliest, duration, count))
        self._volumes = (1 + random.pareto(shape, count)) * (shape - 1) / shape
        # A catalog needs a content, even in a run in which none is born.
        return Library(self._demand(0.0, duration)[1] if count else np.ones(1))

    def requests(self, demand: Demand) -> Iterator[Request]:
        random, (rate, askers) = demand.random, rate_and_askers(self, demand)
        windows = math.ceil(rate * demand.duration / _BATCH)
        for start, stop in itertools.pairwise(np.linspace(0, demand.duration, windows + 1)):
            since, volumes = self._demand(start, stop)
            counts = random.poisson(volumes * rate / self.birth_rate)
            contents = np.repeat(np.arange(len(counts)), counts)
            # The inverse of an exponential distribution that is cut off at the window's end.
            fading = np.expm1((since[contents] - stop) / self.lifetime)
            delays = -self.lifetime * np.log1p(random.random(len(contents)) * fading)
            times = np.minimum(since[contents] + delays, stop)
            order = times.argsort()
            devices = askers(random.random(len(order)))
            yield from map(
                Request, times[order].tolist(), devices.tolist(), contents[order].tolist()
            )
        yield from self._overtime(demand, rate, askers)

    def _overtime(self, demand: Demand, rate: float, askers: Askers) -> Iterator[Request]:
        """Keep up the load for the viewings that outlast the run, with demand as it then is."""
        now, random = demand.duration, demand.random
        rates = self._volumes * np.exp((self._births - now) / self.lifetime) / self.lifetime
        total = np.cumsum(rates * rate / self.birth_rate)
        while total.size and total[-1]:
            gap, where, who = random.exponential(), random.random(), random.random(1)
            now += gap / float(total[-1])
            content = int(total.searchsorted(where * total[-1], "right"))
            yield Request(now, askers(who).item(), content)

    def _demand(self, start: float, stop: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return when in this window each content born by its end is first wanted, and how much."""
        births = self._births[: self._births.searchsorted(stop, "right")]
        since = np.maximum(births, start)
        left = self._volumes[: len(births)] * np.exp((births - since) / self.lifetime)
        return since, -left * np.expm1((since - stop) / self.lifetime)


@hookimpl
def d2dsim_generators() -> dict[str, type[RequestGenerator]]:
    return {"shot_noise": ShotNoise}
