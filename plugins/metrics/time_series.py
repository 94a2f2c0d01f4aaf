import math
from collections.abc import Iterable, Sequence

import attrs

from d2dsim import Metric, Outcome, Scenario, handles, hookimpl, param
from d2dsim.modules import Carried, Spent
from d2dsim.plugins.metrics.standard import D2DMetric
from d2dsim.plugins.metrics.tally import Tally, Tallying, share_columns


@attrs.define
class TimeSeries(Tallying, D2DMetric):
    """A table `series` of goodput, power, hit ratios and completion over time.

    A viewing counts in the interval in which it began, and so does a prefetch or a message. `time`
    is the end of the interval. What begins in the overtime, as the later fetches of a `place` may,
    is in no row, so the sum of `power` can fall short of `energy.total`.

    With a source, `backhaul` is the bits a second that came from it. There a fetch counts when it
    ends, whichever viewing it is for, so the sum differs from `backhaul.bits` by those at the ends.
    """

    result_names = ()
    units = {"time": "s", "goodput": "bit/s", "power": "W", "backhaul": "bit/s"}

    interval: float = param(30.0, unit="s", above=0, help="The length of each interval.")

    def check(self, scenario: Scenario) -> None:
        super().check(scenario)
        scenario.limits.enforce("rows", scenario.duration / self.interval, "interval")

    def start(self) -> None:
        count = max(1, math.ceil(self.run.measured_time / self.interval - 1e-9))
        failure_cost = self.network.settings.devices.failure_cost
        self._intervals = [Tally(failure_cost) for _ in range(count)]
        self._backhaul = [0.0] * count
        # Not with @handles, which would leave out the fetches for the viewings of the warm-up.
        self.run.simulation.subscribe(Carried, self._carried)

    def tally_for(self, signal: Outcome, began: float) -> Tally:
        if began > self.run.scenario.duration:
            return Tally(float)
        return self._intervals[self._index(began)]

    def _index(self, time: float) -> int:
        return min(int((time - self.run.scenario.warmup) / self.interval), len(self._intervals) - 1)

    def _carried(self, carried: Carried) -> None:
        if carried.link == "source" and self.run.now < self.run.scenario.duration:
            self._backhaul[self._index(self.run.now)] += carried.bits

    @handles(Spent)
    def on_spent(self, spent: Spent) -> None:
        end, warmup = self.run.now, self.run.scenario.warmup
        if not spent.seconds:
            super().on_spent(spent)
            return
        first = int((end - spent.seconds - warmup) / self.interval)
        for index in range(max(0, first), math.ceil((end - warmup) / self.interval)):
            start = warmup + index * self.interval
            within = min(end, start + self.interval) - max(end - spent.seconds, start)
            tally = self._intervals[self._index(start + self.interval / 2)]
            tally.energy += spent.joules * within / spent.seconds

    def tables(self) -> dict[str, dict[str, Sequence[float | None]]]:
        scenario, intervals = self.run.scenario, self._intervals
        starts = [scenario.warmup + i * self.interval for i in range(len(intervals))]
        ends = [*starts[1:], scenario.duration]
        spans = [end - start for start, end in zip(starts, ends, strict=True)]

        def rates(amounts: Iterable[float]) -> list[float]:
            return [amount / seconds for amount, seconds in zip(amounts, spans, strict=True)]

        series: dict[str, Sequence[float | None]] = {
            "time": ends,
            "goodput": rates(interval.good_bits for interval in intervals),
            "power": rates(interval.energy for interval in intervals),
            **share_columns(intervals),
        }
        if self.network.settings.source:
            series["backhaul"] = rates(self._backhaul)
        return {"series": series}


@hookimpl
def d2dsim_metrics() -> dict[str, type[Metric]]:
    return {"time_series": TimeSeries}
