import attrs

from d2dsim import Metric, handles, hookimpl, ratio
from d2dsim.modules import MODES, REASONS, Delivery, UnitRequest, ViewingEnded
from d2dsim.plugins.metrics.standard import StandardMetric


@attrs.define
class UnitOutcomes(StandardMetric):
    """What became of each unit that was asked for, and the hit ratios.

    `requests.units` is the sum of `served.*`, `failed.*` and `in_flight`. `hit_ratio.local` is
    the share served from the device's own cache; `hit_ratio.edge` adds those served over D2D.
    """

    headline = ("hit_ratio.local", "hit_ratio.edge")

    def start(self) -> None:
        self._asked = self._viewings = self._complete = self._in_flight = 0
        self._served = dict.fromkeys(MODES, 0)
        self._failed = dict.fromkeys(REASONS, 0)

    @handles(UnitRequest)
    def on_request(self, request: UnitRequest) -> None:
        self._asked += 1

    @handles(ViewingEnded)
    def on_viewing(self, viewing: ViewingEnded) -> None:
        if viewing.request.time >= self.run.scenario.warmup:
            self._viewings += 1
            self._complete += viewing.complete
        self._in_flight += viewing.waiting is not None
        for outcome in viewing.outcomes:
            if isinstance(outcome, Delivery):
                self._served[outcome.mode] += 1
            else:
                self._failed[outcome.reason] += 1

    def results(self) -> dict[str, float | None]:
        served = self._served
        return {
            "hit_ratio.local": ratio(served["local"], self._asked),
            "hit_ratio.edge": ratio(served["local"] + served["d2d"], self._asked),
            "requests.viewings": self._viewings,
            "requests.complete_viewings": self._complete,
            "requests.units": self._asked,
            **{f"served.{mode}": count for mode, count in served.items()},
            **{f"failed.{reason}": count for reason, count in self._failed.items()},
            "in_flight": self._in_flight,
        }


@hookimpl
def d2dsim_metrics() -> dict[str, type[Metric]]:
    return {"outcomes": UnitOutcomes}
