from collections.abc import Sequence
from typing import Any

import attrs

from d2dsim import Metric, handles, hookimpl
from d2dsim.modules import PrefetchEnded, Signaled, ViewingEnded
from d2dsim.plugins.metrics.standard import StandardMetric
from d2dsim.plugins.metrics.tally import Tally


@attrs.define
class Settling(StandardMetric):
    """How the headline results go over time, from which a study tells whether they have settled.

    It also follows two things that show a transient before the results can: caches that have not
    yet taken in their own capacity since the placement, and units that are lost for good. It
    reports no number of its own.
    """

    result_names = ()

    def start(self) -> None:
        failure_cost = self.network.settings.devices.failure_cost
        self._tallies = [Tally(failure_cost) for _ in range(self.run.batches)]
        self._batch = self.run.batch
        self._stock = 0
        network = self.network
        self._caches: dict[str, list[Any]] = {
            "devices": [device.cache for device in network.devices],
            "stations": [station.cache for station in network.stations],
        }
        # Live views, and none where a source can bring a lost unit back.
        closed = not (network.settings.source or network.catalog.coded)
        self._held = [cache.ids for each in self._caches.values() for cache in each if closed]

    @handles(ViewingEnded)
    def on_viewing(self, viewing: ViewingEnded) -> None:
        self._tallies[self._batch(viewing.began)].add(viewing)

    @handles(PrefetchEnded)
    def on_prefetch(self, ended: PrefetchEnded) -> None:
        if ended.outcome:
            self._tallies[self._batch(ended.request.time)].energy += ended.outcome.energy

    @handles(Signaled)
    def on_signaled(self, signaled: Signaled) -> None:
        if signaled.energy:
            self._tallies[self._batch(self.run.now)].energy += signaled.energy

    def drift_batches(self) -> dict[str, Sequence[tuple[float, float]]]:
        count, seconds = self.run.batches, self.run.measured_time
        rows = [
            {
                "goodput": (tally.good_bits, seconds / count),
                "energy.total": (tally.energy, 1 / count),
                "energy_per_bit": (tally.energy, tally.good_bits),
                "latency.mean": (tally.seconds, tally.timed),
                **tally.shares(),
            }
            for tally in self._tallies
        ]
        return {name: [row[name] for row in rows] for name in rows[0]}

    def drift_shares(self) -> dict[str, float]:
        shares = {}
        for owners, caches in self._caches.items():
            if renewed := [cache.renewed for cache in caches]:
                clause = f"the {owners} replace their first contents in {{}} of their cache space"
                shares[clause] = sum(renewed) / len(renewed)
        held = len(set().union(*self._held))
        self._stock = self._stock or held
        if self._stock:
            lost = 1 - held / self._stock
            shares["with no `source`, {} of the distinct units are lost for good"] = lost
        return shares


@hookimpl
def d2dsim_metrics() -> dict[str, type[Metric]]:
    return {"settling": Settling}
