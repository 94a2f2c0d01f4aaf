import attrs

from d2dsim import Metric, handles, hookimpl, ratio
from d2dsim.modules import MODES, REASONS, Delivery, Missed, ViewingEnded
from d2dsim.plugins.metrics.standard import StandardMetric

_HEADLINE: tuple[str, ...] = ("completion", "hit_ratio.local", "hit_ratio.edge")


@attrs.define
class UnitOutcomes(StandardMetric):
    """What became of each viewing and each unit that it wanted, and the hit ratios.

    `hit_ratio.local` is the share of the wanted units that came from the device's own cache, and
    `hit_ratio.edge` adds those served over D2D. `hit_ratio.station` is the share that came from
    a base station's cache, a linked one's too, and is in the default table if there are several
    stations. `hit_ratio.total` is the share that came from any cache, which is those two together.
    A unit that was found but did not arrive is no hit.

    `completion` is the share of the viewings that got every base unit. `requests.missed_viewings`
    fell to devices that were away, and count nowhere else; any are shown in the default table.

    `requests.wanted_units` is `requests.units`, which were asked for, plus
    `requests.unasked_units`, which a viewing gave up before asking for. `requests.units` is the
    sum of `served.*`, `failed.*` and `in_flight`. `requests.retries` counts the sources that
    failed before a unit's last one, and `requests.relayed_units` the units served over a relay.

    `requests.viewings` began in the measured time. Of those, `requests.complete_viewings` got every
    base unit, and `requests.unfinished_viewings` outlasted the overtime.
    """

    headline = _HEADLINE
    result_names = (
        *_HEADLINE,
        *(f"requests.{kind}viewings" for kind in ("", "complete_", "unfinished_", "missed_")),
        *(f"requests.{kind}units" for kind in ("", "wanted_", "unasked_", "relayed_")),
        "requests.retries",
        *(f"served.{mode}" for mode in MODES),
        *(f"failed.{reason}" for reason in REASONS),
        "in_flight",
        "hit_ratio.station",
        "hit_ratio.total",
    )
    _newer = (
        "completion",
        *(f"requests.{n}" for n in ("unfinished_viewings", "wanted_units", "unasked_units")),
        "requests.retries",
        "requests.relayed_units",
        "requests.missed_viewings",
        "failed.outage",
        "failed.refused",
        "served.peer",
        "hit_ratio.station",
        "hit_ratio.total",
    )

    def start(self) -> None:
        self._wanted = self._viewings = self._complete = self._unfinished = self._in_flight = 0
        self._retries = self._relayed = self._missed = 0
        if len(self.network.stations) > 1:
            self.headline = (*_HEADLINE, "hit_ratio.station")
        self._served = dict.fromkeys(MODES, 0)
        self._failed = dict.fromkeys(REASONS, 0)

    @handles(ViewingEnded)
    def on_viewing(self, viewing: ViewingEnded) -> None:
        self._viewings += 1
        self._complete += viewing.complete
        self._wanted += len(viewing.wanted)
        if viewing.pending is not None:
            self._unfinished += 1
            self._in_flight += len(viewing.pending)
        for outcome in viewing.outcomes:
            if outcome.earlier:
                self._retries += len(outcome.earlier)
            if isinstance(outcome, Delivery):
                self._served[outcome.mode] += 1
                if outcome.path:
                    self._relayed += 1
            else:
                self._failed[outcome.reason] += 1

    @handles(Missed)
    def on_missed(self, missed: Missed) -> None:
        if not self._missed:
            self.headline = (*self.headline, "requests.missed_viewings")
        self._missed += 1

    def results(self) -> dict[str, float | None]:
        served, wanted = self._served, self._wanted
        asked = sum(served.values()) + sum(self._failed.values()) + self._in_flight
        return {
            "completion": ratio(self._complete, self._viewings),
            "hit_ratio.local": ratio(served["local"], wanted),
            "hit_ratio.edge": ratio(served["local"] + served["d2d"], wanted),
            "hit_ratio.station": ratio(served["base_station"] + served["peer"], wanted),
            "hit_ratio.total": ratio(sum(served.values()) - served["source"], wanted),
            "requests.viewings": self._viewings,
            "requests.complete_viewings": self._complete,
            "requests.unfinished_viewings": self._unfinished,
            "requests.missed_viewings": self._missed,
            "requests.wanted_units": wanted,
            "requests.unasked_units": wanted - asked,
            "requests.units": asked,
            "requests.retries": self._retries,
            "requests.relayed_units": self._relayed,
            **{f"served.{mode}": count for mode, count in served.items()},
            **{f"failed.{reason}": count for reason, count in self._failed.items()},
            "in_flight": self._in_flight,
        }


@hookimpl
def d2dsim_metrics() -> dict[str, type[Metric]]:
    return {"outcomes": UnitOutcomes}
