"""The plugin that turns signals into numbers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import attrs

from d2dsim.plugin import Plugin

if TYPE_CHECKING:
    from d2dsim.config.scenario import Scenario
    from d2dsim.kernel.simulation import Simulation


@attrs.frozen
class Run:
    """What a metric may read. It must change none of it."""

    scenario: Scenario
    simulation: Simulation
    network: Any
    """What the network plugin built."""

    @property
    def now(self) -> float:
        """The simulated time in seconds."""
        return self.simulation.now

    @property
    def measured_time(self) -> float:
        """The duration less the warm-up, in seconds."""
        return self.scenario.duration - self.scenario.warmup


class Metric(Plugin):
    """Listens to signals, with methods marked `@handles`, and reports numbers at the end.

    It hears nothing during the warm-up.
    """

    units: ClassVar[Mapping[str, str]] = {}
    """The SI unit of each result, by name or by a pattern such as `energy.*`."""

    headline: ClassVar[tuple[str, ...] | None] = None
    """The results that tables and figures show unless asked for others. None means all."""

    repeatable: ClassVar[bool] = True
    """Whether the seed decides its results. A stopwatch's are not."""

    run: Run

    @classmethod
    def is_standard(cls, scenario: Scenario) -> bool:
        """Return whether this scenario gets the metric without asking for it."""
        return False

    def start(self) -> None:
        """Prepare to measure. Called when the warm-up ends."""

    def results(self) -> Mapping[str, float | None]:
        """Return the numbers by name, in SI units, with None for one that has no value."""
        return {}

    def tables(self) -> Mapping[str, Mapping[str, Sequence[float | str | None]]]:
        """Return any longer results, such as a time series: columns by name, for each table."""
        return {}


def ratio(numerator: float, denominator: float) -> float | None:
    """Divide, or return None when there is nothing to divide by."""
    return numerator / denominator if denominator else None
