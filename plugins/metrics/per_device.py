from collections import Counter
from collections.abc import Sequence

import attrs

from d2dsim import Metric, handles, hookimpl, ratio
from d2dsim.modules import Delivery, Failure, PrefetchEnded, Spent, ViewingEnded
from d2dsim.plugins.metrics.standard import D2DMetric
from d2dsim.plugins.metrics.tally import Tally, share_columns


@attrs.define
class PerDevice(D2DMetric):
    """A table `devices` of what each device got and gave, and Jain's fairness index.

    The index is 1 when all are equal and 1/n when one has everything. `fairness.goodput` is
    over the devices that asked for something, and `fairness.upload` over those that sent
    something, or were willing when the measured time began or ended.

    `energy` is what was spent anywhere on a device's own viewings, and `spent` what the device
    itself spent in the measured time, on anything. In that, a transfer counts whole when it ends.
    """

    result_names = ("fairness.goodput", "fairness.upload")
    units = {"goodput": "bit/s", "upload": "bit/s", "energy": "J", "spent": "J"}

    def start(self) -> None:
        failure_cost = self.network.settings.devices.failure_cost
        self._tallies = [Tally(failure_cost) for _ in self.network.devices]
        self._sent: Counter[int | None] = Counter()
        self._before = [device.energy for device in self.network.devices]
        self._willing = {device.number for device in self.network.devices if device.willing}

    @handles(ViewingEnded)
    def on_viewing(self, viewing: ViewingEnded) -> None:
        self._tallies[viewing.request.device].add(viewing)
        for outcome in viewing.outcomes:
            self._credit(outcome)

    @handles(PrefetchEnded)
    def on_prefetch(self, ended: PrefetchEnded) -> None:
        self._credit(ended.outcome)

    @handles(Spent)
    def on_spent(self, spent: Spent) -> None:
        if spent.request and spent.request.viewing:
            self._tallies[spent.request.device].energy += spent.joules

    def end_measuring(self) -> None:
        devices = self.network.devices
        self._spent = [device.energy - self._before[device.number] for device in devices]
        self._willing |= {device.number for device in devices if device.willing}

    def _credit(self, outcome: Delivery | Failure | None) -> None:
        if isinstance(outcome, Delivery) and outcome.mode != "local" and not outcome.shared:
            for sender in outcome.path or [outcome.sender]:
                self._sent[sender] += outcome.request.unit.size

    def results(self) -> dict[str, float | None]:
        willing = [i for i in range(len(self._tallies)) if i in self._willing or self._sent[i]]
        return {
            "fairness.goodput": _jain([t.good_bits for t in self._tallies if t.viewings]),
            "fairness.upload": _jain([self._sent[device] for device in willing]),
        }

    def tables(self) -> dict[str, dict[str, Sequence[float | str | None]]]:
        devices, tallies, seconds = self.network.devices, self._tallies, self.run.measured_time
        return {
            "devices": {
                "device": range(len(devices)),
                "group": [device.group for device in devices],
                "viewings": [tally.viewings for tally in tallies],
                "goodput": [tally.good_bits / seconds for tally in tallies],
                "upload": [self._sent[i] / seconds for i in range(len(devices))],
                "energy": [tally.energy for tally in tallies],
                "spent": self._spent,
                **share_columns(tallies),
            }
        }


def _jain(values: list[int]) -> float | None:
    return ratio(sum(values) ** 2, len(values) * sum(value * value for value in values))


@hookimpl
def d2dsim_metrics() -> dict[str, type[Metric]]:
    return {"per_device": PerDevice}
