from collections import Counter
from operator import attrgetter

import attrs

from d2dsim import Metric, handles, hookimpl, ratio
from d2dsim.modules import Carried, Delivery, ViewingEnded
from d2dsim.plugins.metrics.standard import StandardMetric
from d2dsim.plugins.responders.batch import Batch

_LINKS = {"downlink": "downlink", "uplink": "uplink", "peer": "peer", "source": "backhaul"}
_SIZE = attrgetter("size")


@attrs.define
class Traffic(StandardMetric):
    """What the base stations' links carried, and how much of the demand they were spared.

    `backhaul.bits` came from the source, `peer.bits` crossed links between stations, and
    `downlink.bits` and `uplink.bits` the air. They include prefetches and transfers that failed,
    and count a multicast once, as does `downlink.transmissions`. `offloading` is the bits delivered
    to viewings, less `downlink.bits`, over the bits wanted. Useless pushes can make it negative.
    """

    result_names = ("offloading", "downlink.transmissions", *(f"{n}.bits" for n in _LINKS.values()))
    units = {"*.bits": "bit"}
    _newer = result_names

    def start(self) -> None:
        self._bits = dict.fromkeys(_LINKS, 0.0)
        self._counts: Counter[str] = Counter()
        self._wanted = self._delivered = 0
        if any(isinstance(station.responder, Batch) for station in self.network.stations):
            self.headline = ("downlink.transmissions",)

    @handles(Carried)
    def on_carried(self, carried: Carried) -> None:
        self._bits[carried.link] += carried.bits
        self._counts[carried.link] += 1

    @handles(ViewingEnded)
    def on_viewing(self, viewing: ViewingEnded) -> None:
        self._wanted += sum(map(_SIZE, viewing.wanted))
        for outcome in viewing.outcomes:
            if type(outcome) is Delivery:
                self._delivered += outcome.request.unit.size

    def results(self) -> dict[str, float | None]:
        return {
            "offloading": ratio(self._delivered - self._bits["downlink"], self._wanted),
            "downlink.transmissions": self._counts["downlink"],
            **{f"{name}.bits": self._bits[link] for link, name in _LINKS.items()},
        }


@hookimpl
def d2dsim_metrics() -> dict[str, type[Metric]]:
    return {"traffic": Traffic}
