from collections import Counter, defaultdict

import attrs

from d2dsim import Metric, handles, hookimpl, ratio
from d2dsim.modules import Delivery, ViewingEnded
from d2dsim.plugins.metrics.standard import D2DMetric


@attrs.define
class PerDevice(D2DMetric):
    """A table `devices` of what each device got and gave, and Jain's fairness index.

    The index is 1 when all are equal and 1/n when one has everything. `fairness.goodput` is
    over the devices that asked for something, and `fairness.upload` over the willing ones.
    `energy` is what was spent anywhere on a device's own requests.
    """

    units = {"goodput": "bit/s", "upload": "bit/s", "energy": "J"}

    def start(self) -> None:
        self._viewings: Counter[int] = Counter()
        self._received: Counter[int] = Counter()
        self._sent: Counter[int | None] = Counter()
        self._energy: defaultdict[int, float] = defaultdict(float)

    @handles(ViewingEnded)
    def on_viewing(self, viewing: ViewingEnded) -> None:
        device = viewing.request.device
        self._viewings[device] += 1
        for outcome in viewing.outcomes:
            self._energy[device] += outcome.energy
            if isinstance(outcome, Delivery):
                size = outcome.request.unit.size
                self._received[device] += size * viewing.complete
                self._sent[outcome.sender] += size * (outcome.mode == "d2d")
            else:
                self._energy[device] += self.network.settings.devices.failure_energy

    def results(self) -> dict[str, float | None]:
        willing = [i for i, device in enumerate(self.network.devices) if device.cache.willing]
        return {
            "fairness.goodput": _jain([self._received[device] for device in self._viewings]),
            "fairness.upload": _jain([self._sent[device] for device in willing]),
        }

    def tables(self) -> dict[str, dict[str, list[float] | list[str]]]:
        devices, seconds = self.network.devices, self.run.measured_time
        numbers = range(len(devices))
        return {
            "devices": {
                "device": [*numbers],
                "group": [device.group for device in devices],
                "viewings": [self._viewings[i] for i in numbers],
                "goodput": [self._received[i] / seconds for i in numbers],
                "upload": [self._sent[i] / seconds for i in numbers],
                "energy": [self._energy[i] for i in numbers],
            }
        }


def _jain(values: list[int]) -> float | None:
    return ratio(sum(values) ** 2, len(values) * sum(value * value for value in values))


@hookimpl
def d2dsim_metrics() -> dict[str, type[Metric]]:
    return {"per_device": PerDevice}
