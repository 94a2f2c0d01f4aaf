import bisect
import itertools
from collections import defaultdict
from collections.abc import Sequence

import attrs

from d2dsim import Metric, Outcome, handles, hookimpl
from d2dsim.modules import CacheChanged, Spent
from d2dsim.plugins.generators.slotted import Slotted
from d2dsim.plugins.metrics.standard import StandardMetric
from d2dsim.plugins.metrics.tally import Tally, Tallying

_MOST_SAMPLED = 1000
"""Of a large network, this many caches stand for the rest."""


@attrs.define
class Settling(Tallying, StandardMetric):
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
        requests = self.network.settings.requests
        self._slotted = requests if isinstance(requests, Slotted) else None
        self._stock = 0
        self._shares: dict[str, float] | None = None
        """As they were last worked out, unless a cache has changed since."""
        network = self.network
        nodes = {"devices": network.devices, "stations": network.stations}
        self._caches = {
            owners: [node.cache for node in each[:: 1 + len(each) // _MOST_SAMPLED]]
            for owners, each in nodes.items()
        }
        self._copies = defaultdict[int, int](int)
        # Copies are counted only where no source can bring a lost unit back.
        self._closed = not (network.settings.source or network.catalog.coded)
        for node in (*network.devices, *network.stations) if self._closed else ():
            self.on_change(CacheChanged(None, node.units, ()))

    @handles(CacheChanged)
    def on_change(self, change: CacheChanged) -> None:
        self._shares = None
        if not self._closed:
            return
        for unit in change.added:
            self._copies[unit.id] += 1
        for unit in change.removed:
            self._copies[unit.id] -= 1

    def tally_for(self, signal: Outcome, began: float) -> Tally:
        if slotted := self._slotted:  # All of a slot's energy goes with its requests.
            if isinstance(signal, Spent) and signal.seconds:
                return Tally(float)  # Idle power is booked in steps that no slot lines up with.
            began = max((began // slotted.slot + 0.5) * slotted.slot, self.run.scenario.warmup)
        return self._tallies[self._batch(began)]

    def _seconds(self) -> list[float]:
        """Return the time that each batch stands for. Slots fall unevenly into the batches."""
        count, scenario, slotted = self.run.batches, self.run.scenario, self._slotted
        if not slotted:
            return [self.run.measured_time / count] * count
        slots = range(slotted.slots(0, scenario.warmup), slotted.slots(0, scenario.duration))
        firsts = [
            bisect.bisect_left(slots, batch, key=lambda s: self._batch((s + 0.5) * slotted.slot))
            for batch in range(count + 1)
        ]
        return [(end - start) * slotted.slot for start, end in itertools.pairwise(firsts)]

    def drift_batches(self) -> dict[str, Sequence[tuple[float, float]]]:
        rows = [
            {
                "goodput": (tally.good_bits, seconds),
                "energy.total": (tally.energy, seconds / self.run.measured_time),
                "energy_per_bit": (tally.energy, tally.good_bits),
                "latency.mean": (tally.seconds, tally.timed),
                **tally.shares(),
            }
            for tally, seconds in zip(self._tallies, self._seconds(), strict=True)
        ]
        return {name: [row[name] for row in rows] for name in rows[0]}

    def drift_shares(self) -> dict[str, float]:
        if self._shares is None:
            self._shares = self._work_out_shares()
        return self._shares

    def _work_out_shares(self) -> dict[str, float]:
        shares = {}
        for owners, caches in self._caches.items():
            if renewed := [cache.renewed for cache in caches]:
                clause = f"the {owners} replace their first contents in {{}} of their cache space"
                shares[clause] = sum(renewed) / len(renewed)
        held = sum(map(bool, self._copies.values()))
        self._stock = self._stock or held
        if self._stock:
            lost = 1 - held / self._stock
            shares["with no `source`, {} of the distinct units are lost for good"] = lost
        return shares


@hookimpl
def d2dsim_metrics() -> dict[str, type[Metric]]:
    return {"settling": Settling}
