from array import array

import attrs
import numpy as np

from d2dsim import Metric, handles, hookimpl
from d2dsim.modules import ViewingEnded
from d2dsim.plugins.metrics.standard import StandardMetric


@attrs.define
class Latency(StandardMetric):
    """The time from a viewing's request to its last unit, over the complete viewings.

    That may be an enhancement unit that fails. Read it beside `completion`: it falls when the long
    viewings fail. The percentile is exact, at the price of 8 bytes for each viewing.
    """

    headline = ("latency.mean",)
    result_names = ("latency.mean", "latency.p95")
    units = {"latency.*": "s"}

    def start(self) -> None:
        self._seconds = array("d")

    @handles(ViewingEnded)
    def on_viewing(self, viewing: ViewingEnded) -> None:
        if viewing.latency is not None:
            self._seconds.append(viewing.latency)

    def results(self) -> dict[str, float | None]:
        seconds = np.frombuffer(self._seconds)
        return {
            "latency.mean": float(seconds.mean()) if seconds.size else None,
            "latency.p95": float(np.percentile(seconds, 95)) if seconds.size else None,
        }


@hookimpl
def d2dsim_metrics() -> dict[str, type[Metric]]:
    return {"latency": Latency}
