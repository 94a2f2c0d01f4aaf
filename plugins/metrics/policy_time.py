import attrs

from d2dsim import Metric, handles, hookimpl
from d2dsim.modules import PolicyTimed
from d2dsim.plugins.metrics.standard import D2DMetric


@attrs.define
class PolicyTime(D2DMetric):
    """The wall-clock time spent in policies, on all devices and at all base stations.

    Unlike every other result, it depends on the machine and differs from one run to the next.
    """

    repeatable = False
    result_names = ("policy_time.devices", "policy_time.base_station")
    units = {"policy_time.*": "s"}

    def start(self) -> None:
        self._seconds = dict.fromkeys(self.result_names, 0.0)

    @handles(PolicyTimed)
    def on_timed(self, timed: PolicyTimed) -> None:
        place = "base_station" if timed.device is None else "devices"
        self._seconds[f"policy_time.{place}"] += timed.seconds

    def results(self) -> dict[str, float]:
        return self._seconds


@hookimpl
def d2dsim_metrics() -> dict[str, type[Metric]]:
    return {"policy_time": PolicyTime}
