import attrs

from d2dsim import InputError, Metric, Scenario, handles, hookimpl, ratio
from d2dsim.modules import Carried, Delivery, ViewingEnded
from d2dsim.plugins.generators.slotted import Slotted
from d2dsim.plugins.metrics.standard import D2DMetric


@attrs.define
class Slots(D2DMetric):
    """With slotted requests: the units that D2D links delivered, and the files sent, in each slot.

    `slot.files` is the bits that base stations sent, over the size of a mean content.
    """

    result_names = ("slot.links", "slot.files")

    @classmethod
    def is_standard(cls, scenario: Scenario) -> bool:
        return isinstance(getattr(scenario.network, "requests", None), Slotted)

    def check(self, scenario: Scenario) -> None:
        super().check(scenario)
        if not self.is_standard(scenario):
            raise InputError("needs `requests: slotted`", hint="Remove it from `metrics`.")

    def start(self) -> None:
        self._links, self._bits = 0, 0.0
        self.headline = ("slot.files",) if self.network.stations else ("slot.links",)

    @handles(ViewingEnded)
    def on_viewing(self, viewing: ViewingEnded) -> None:
        for outcome in viewing.outcomes:
            self._links += (
                type(outcome) is Delivery and outcome.mode == "d2d" and not outcome.shared
            )

    @handles(Carried)
    def on_carried(self, carried: Carried) -> None:
        self._bits += carried.bits * (carried.link == "downlink")

    def results(self) -> dict[str, float | None]:
        requests, catalog = self.network.settings.requests, self.network.catalog
        assert isinstance(requests, Slotted)
        start = self.run.scenario.warmup
        slots = requests.slots(start, start + self.run.elapsed)
        files = self._bits * len(catalog) / catalog.total_size
        return {"slot.links": ratio(self._links, slots), "slot.files": ratio(files, slots)}


@hookimpl
def d2dsim_metrics() -> dict[str, type[Metric]]:
    return {"slots": Slots}
