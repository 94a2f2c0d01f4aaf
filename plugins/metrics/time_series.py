import math
from collections.abc import Sequence

import attrs

from d2dsim import InputError, Metric, Scenario, handles, hookimpl, param, ratio
from d2dsim.modules import Delivery, Signaled, ViewingEnded
from d2dsim.plugins.metrics.standard import D2DMetric

_MAX_INTERVALS = 1_000_000


@attrs.define
class _Interval:
    asked: int = 0
    local: int = 0
    edge: int = 0
    good_bits: int = 0
    energy: float = 0.0


@attrs.define
class TimeSeries(D2DMetric):
    """A table `series` of goodput, power and hit ratios over time, to judge the warm-up by.

    A unit counts in the interval in which it was asked for. `time` is the end of the interval.
    """

    units = {"time": "s", "goodput": "bit/s", "power": "W"}

    interval: float = param(30.0, unit="s", above=0, help="The length of each interval.")

    def check(self, scenario: Scenario) -> None:
        super().check(scenario)
        if scenario.duration / self.interval > _MAX_INTERVALS:
            problem = f"makes more than {_MAX_INTERVALS:,} intervals"
            raise InputError(problem, key="interval", hint="Lengthen it.")

    def start(self) -> None:
        count = max(1, math.ceil(self.run.measured_time / self.interval - 1e-9))
        self._intervals = [_Interval() for _ in range(count)]

    @handles(ViewingEnded)
    def on_viewing(self, viewing: ViewingEnded) -> None:
        if viewing.waiting:
            self._at(viewing.waiting.time).asked += 1
        for outcome in viewing.outcomes:
            interval = self._at(outcome.request.time)
            interval.asked += 1
            interval.energy += outcome.energy
            if isinstance(outcome, Delivery):
                interval.local += outcome.mode == "local"
                interval.edge += outcome.mode in ("local", "d2d")
                interval.good_bits += outcome.request.unit.size * viewing.complete
            else:
                interval.energy += self.network.settings.devices.failure_energy

    @handles(Signaled)
    def on_signaled(self, signaled: Signaled) -> None:
        self._at(self.run.now).energy += signaled.energy

    def tables(self) -> dict[str, dict[str, Sequence[float | None]]]:
        scenario, intervals = self.run.scenario, self._intervals
        starts = [scenario.warmup + i * self.interval for i in range(len(intervals))]
        ends = [*starts[1:], scenario.duration]
        spans = [(i, end - start) for i, start, end in zip(intervals, starts, ends, strict=True)]
        return {
            "series": {
                "time": ends,
                "goodput": [interval.good_bits / seconds for interval, seconds in spans],
                "power": [interval.energy / seconds for interval, seconds in spans],
                "hit_ratio.local": [ratio(i.local, i.asked) for i in intervals],
                "hit_ratio.edge": [ratio(i.edge, i.asked) for i in intervals],
            }
        }

    def _at(self, time: float) -> _Interval:
        index = int((time - self.run.scenario.warmup) / self.interval)
        return self._intervals[min(index, len(self._intervals) - 1)]


@hookimpl
def d2dsim_metrics() -> dict[str, type[Metric]]:
    return {"time_series": TimeSeries}
