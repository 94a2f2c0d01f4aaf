import math

import attrs

from d2dsim import Metric, Scenario, hookimpl, ratio
from d2dsim.modules import Settings
from d2dsim.plugins.controllers.battery import Battery
from d2dsim.plugins.metrics.standard import D2DMetric


@attrs.define
class Lifetime(D2DMetric):
    """How long the batteries last, counted from time 0. It is standard where there are any.

    `lifetime.alive` is the share that never ran out by `duration`, and `lifetime.mean` counts
    those as lasting just that long. `lifetime.first` and `lifetime.half` are when the first and
    when half had run out. A run in which that never happened has no value, so their means are
    then too low.
    """

    headline = ("lifetime.alive", "lifetime.mean")
    result_names = (*headline, "lifetime.first", "lifetime.half")
    units = {"lifetime.alive": "", "lifetime.*": "s"}

    @classmethod
    def is_standard(cls, scenario: Scenario) -> bool:
        network = scenario.network
        profiles = network.devices.profiles().values() if isinstance(network, Settings) else ()
        return any(isinstance(m, Battery) for profile in profiles for m in profile.modules.values())

    def results(self) -> dict[str, float | None]:
        end = min(self.run.now, self.run.scenario.duration)
        modules = [module for device in self.network.devices for module in device.modules.values()]
        ends = [module.emptied for module in modules if isinstance(module, Battery)]
        times = sorted(time for time in ends if time is not None and time <= end)
        alive, half = len(ends) - len(times), math.ceil(len(ends) / 2)
        return {
            "lifetime.alive": ratio(alive, len(ends)),
            "lifetime.mean": ratio(sum(times) + alive * end, len(ends)),
            "lifetime.first": times[0] if times else None,
            "lifetime.half": times[half - 1] if len(times) >= half > 0 else None,
        }


@hookimpl
def d2dsim_metrics() -> dict[str, type[Metric]]:
    return {"lifetime": Lifetime}
