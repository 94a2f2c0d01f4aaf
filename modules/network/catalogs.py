"""A run's catalog, as the request generator numbers it and as the caches do."""

from collections.abc import Sequence

import numpy as np

from d2dsim import Scenario, Simulation
from d2dsim.kernel import random_stream
from d2dsim.modules.content.catalog import Catalog
from d2dsim.modules.network.settings import FADING_STEPS, Settings


class Catalogs:
    """The two are one object, unless caches are to learn popularity from the past."""

    def __init__(self, settings: Settings, simulation: Simulation, duration: float) -> None:
        self._settings = settings
        library = settings.requests.library(duration, simulation.stream("library"))
        self.demanded = self.known = settings.catalog.build(simulation.stream("catalog"), library)
        self.numbers: Sequence[int] = range(len(self.demanded))
        """The caches' number for each of the generator's contents."""
        if settings.known_popularity == "past":
            # A generator numbers contents by rank or by birth, which caches are not to know.
            numbers = simulation.stream("numbering").permutation(len(self.demanded))
            self.known, self.numbers = self.demanded._hidden_behind(numbers), numbers.tolist()
            if settings.popularity_half_life:
                self._interval = settings.popularity_half_life / FADING_STEPS
                self._timer = simulation.set_timer(self._interval, self._fade)

    def read_popularity(self) -> None:
        """Go by the popularity that the settings give now. The contents and their sizes stay."""
        probabilities = self._settings.catalog.build(np.random.default_rng(0), None).probabilities
        self.demanded._reweigh(probabilities)
        if self.known is not self.demanded:
            self.known._reweigh(probabilities[np.argsort(self.numbers)])

    def _fade(self) -> None:
        self.known._fade(0.5 ** (1 / FADING_STEPS))
        self._timer.restart(self._interval)


def typical_catalog(settings: Settings, scenario: Scenario) -> Catalog:
    """Return the catalog of the first replication."""
    library = settings.requests.library(
        scenario.duration, random_stream(scenario.seed, 0, "library")
    )
    return settings.catalog.build(random_stream(scenario.seed, 0, "catalog"), library)
