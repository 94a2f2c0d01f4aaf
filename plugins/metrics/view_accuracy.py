import attrs

from d2dsim import Metric, handles, hookimpl, ratio
from d2dsim.modules import Eviction
from d2dsim.plugins.metrics.standard import D2DMetric


@attrs.define
class ViewAccuracy(D2DMetric):
    """How often a device's view of its neighbours was wrong when it had to evict.

    `views.wrong` is the share of willing neighbours whose units it had wrong, and
    `views.misled` the share of evictions with at least one such neighbour.

    A neighbour that has not been heard counts as believed to hold nothing.
    """

    result_names = ("views.wrong", "views.misled")

    def start(self) -> None:
        self._entries = self._wrong = self._evictions = self._misled = 0

    @handles(Eviction)
    def on_eviction(self, eviction: Eviction) -> None:
        devices = self.network.devices
        if eviction.device is None or not devices[eviction.device].cache.signaling:
            return
        believed = devices[eviction.device].cache.view.neighbours
        wrong = 0
        for neighbour in believed:
            if (cache := devices[neighbour].cache).willing:
                units, truth = believed.units(neighbour), cache.view
                wrong += len(units) != len(truth) or not all(unit in truth for unit in units)
                self._entries += 1
        self._wrong += wrong
        self._evictions += 1
        self._misled += wrong > 0

    def results(self) -> dict[str, float | None]:
        return {
            "views.wrong": ratio(self._wrong, self._entries),
            "views.misled": ratio(self._misled, self._evictions),
        }


@hookimpl
def d2dsim_metrics() -> dict[str, type[Metric]]:
    return {"view_accuracy": ViewAccuracy}
