from collections import Counter

import attrs

from d2dsim import Metric, handles, hookimpl, ratio
from d2dsim.modules import MODES, REASONS, Delivery, PrefetchEnded, PrefetchUsed
from d2dsim.plugins.metrics.standard import StandardMetric

_MODES = [mode for mode in MODES if mode != "local"]


@attrs.define
class Prefetching(StandardMetric):
    """The transfers that `prefetch`, `push` and `place` began in the measured time.

    `prefetch.units` and `prefetch.bits` count those that arrived, `prefetch.served.*` splits them
    by where they came from, and `prefetch.failed` counts those that did not arrive. `prefetch.used`
    is the share of the arrivals that went on to serve a viewing, at their own node or another,
    before they were evicted or the run ended.

    `prefetch.failed.*` splits the failures by reason, and `energy.prefetch` is all that these
    transfers cost. They never count as viewings, hits or goodput.
    """

    result_names = (
        *(f"prefetch.{name}" for name in ("units", "bits", "used", "in_flight", "failed")),
        *(f"prefetch.failed.{reason}" for reason in REASONS),
        *(f"prefetch.served.{mode}" for mode in _MODES),
    )
    units = {"prefetch.bits": "bit"}
    _newer = result_names

    def start(self) -> None:
        self._served: Counter[str] = Counter()
        self._bits = self._used = self._in_flight = 0
        self._failed: Counter[str] = Counter()

    @handles(PrefetchEnded)
    def on_ended(self, ended: PrefetchEnded) -> None:
        if isinstance(ended.outcome, Delivery):
            self._served[ended.outcome.mode] += 1
            self._bits += ended.request.unit.size
        elif ended.outcome:
            self._failed[ended.outcome.reason] += 1
        else:
            self._in_flight += 1

    @handles(PrefetchUsed)
    def on_used(self, used: PrefetchUsed) -> None:
        self._used += 1

    def results(self) -> dict[str, float | None]:
        return {
            "prefetch.units": self._served.total(),
            **{f"prefetch.served.{mode}": self._served[mode] for mode in _MODES},
            "prefetch.bits": self._bits,
            "prefetch.used": ratio(self._used, self._served.total()),
            "prefetch.in_flight": self._in_flight,
            "prefetch.failed": self._failed.total(),
            **{f"prefetch.failed.{reason}": self._failed[reason] for reason in REASONS},
        }


@hookimpl
def d2dsim_metrics() -> dict[str, type[Metric]]:
    return {"prefetching": Prefetching}
