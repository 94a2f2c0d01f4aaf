import attrs

from d2dsim import Metric, handles, hookimpl, ratio
from d2dsim.modules import Delivery, ViewingEnded
from d2dsim.plugins.metrics.standard import D2DMetric


@attrs.define
class Age(D2DMetric):
    """How long before its delivery to a viewing a unit's content had left the source.

    A copy keeps that time however often it is passed on. What a placement put in left at time 0.
    """

    result_names = ("age.mean", "age.max")
    units = {"age.*": "s"}

    def start(self) -> None:
        self._count, self._total, self._most = 0, 0.0, 0.0

    @handles(ViewingEnded)
    def on_viewing(self, viewing: ViewingEnded) -> None:
        for outcome in viewing.outcomes:
            if isinstance(outcome, Delivery):
                age = outcome.ended - outcome.fetched
                self._count += 1
                self._total += age
                self._most = max(self._most, age)

    def results(self) -> dict[str, float | None]:
        most = self._most if self._count else None
        return {"age.mean": ratio(self._total, self._count), "age.max": most}


@hookimpl
def d2dsim_metrics() -> dict[str, type[Metric]]:
    return {"age": Age}
