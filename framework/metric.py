"""The plugin that turns signals into numbers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import attrs

from d2dsim.plugin import Plugin

if TYPE_CHECKING:
    from d2dsim.kernel.simulation import Simulation


BATCHES = 40
"""The measured time is cut into this many equal parts, to see whether results drift."""


@attrs.frozen
class Run:
    """What a metric may read. It must change none of it."""

    scenario: Any
    """The `Scenario`."""
    simulation: Simulation
    network: Any
    """What the network plugin built."""

    batches: ClassVar[int] = BATCHES
    """Into how many equal parts the measured time is cut."""

    @property
    def now(self) -> float:
        """The simulated time in seconds. Once the run is over, the end of the measured time."""
        over = self.simulation.state == "has finished"
        return float(self.scenario.duration) if over else self.simulation.now

    @property
    def measured_time(self) -> float:
        """The duration less the warm-up, in seconds."""
        return float(self.scenario.duration - self.scenario.warmup)

    @property
    def elapsed(self) -> float:
        """How much of the measured time has passed, which is what a rate divides by."""
        return float(max(0.0, min(self.now, self.scenario.duration) - self.scenario.warmup))

    def batch(self, time: float) -> int:
        """Return which of the `batches` equal parts of the measured time a moment is in."""
        start, end = self.scenario.warmup, self.scenario.duration
        return int((time - start) / (end - start) * (BATCHES - 1e-9)) if time < end else BATCHES - 1


class Metric(Plugin):
    """Listens to signals, with methods marked `@handles`, and reports numbers at the end.

    It hears the signals of the measured time, from `warmup` to `duration`. Of a viewing that
    began in that time it also hears the end, which may come later.
    """

    units: ClassVar[Mapping[str, str]] = {}
    """The SI unit of each result, by name or by a pattern such as `energy.*`."""

    headline: tuple[str, ...] | None = None
    """The results that tables and figures show unless asked for others. None means all."""

    result_names: ClassVar[tuple[str, ...]] = ("*",)
    """The names of its results, or patterns, so that a misspelt one is found before any run."""

    repeatable: ClassVar[bool] = True
    """Whether the seed decides its results. A stopwatch's are not."""

    run: Run
    """The run that it measures."""

    @classmethod
    def is_standard(cls, scenario: Any) -> bool:
        """Return whether this scenario gets the metric without asking for it."""
        return False

    def start(self) -> None:
        """Prepare to measure. Called when the warm-up ends."""

    def end_measuring(self) -> None:
        """Take a last look at the network. Called at `duration`, before any overtime."""

    def results(self) -> Mapping[str, float | None]:
        """Return the numbers by name, in SI units, with None for one that has no value.

        A live run may call this at any time after `start`, so it must change nothing.
        """
        return {}

    def tables(self) -> Mapping[str, Mapping[str, Sequence[float | str | None]]]:
        """Return any longer results, such as a time series: columns by name, for each table."""
        return {}

    def drift_batches(self) -> Mapping[str, Sequence[tuple[float, float]]]:
        """Return a numerator and a denominator in each of `run.batches`, for results to watch.

        A study warns if one of them drifts, and `warmup: auto` waits until all have settled.
        """
        return {}

    def drift_shares(self) -> Mapping[str, float]:
        """Return how far each process that runs one way has got by now, as a share of 1.

        The run has not settled while one moves. Its name is the clause for the warning, with `{}`
        for the share.
        """
        return {}


def ratio(numerator: float, denominator: float) -> float | None:
    """Divide, or return None when there is nothing to divide by."""
    return numerator / denominator if denominator else None
