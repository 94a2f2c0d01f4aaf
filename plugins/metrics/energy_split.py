import itertools

import attrs

from d2dsim import Metric, Scenario, handles, hookimpl
from d2dsim.modules import (
    MODES,
    Settings,
    Spent,
    UnitRequest,
    ViewingEnded,
    energy_by_mode,
)
from d2dsim.plugins.metrics.standard import D2DMetric

_LAYERS = ("base", "enhancement")
_OUTCOMES = ("incomplete", "complete")
_KEYS = tuple(itertools.product(MODES, _LAYERS, _OUTCOMES))


@attrs.define
class EnergySplit(D2DMetric):
    """The energy of each mode by layer, and by whether the viewing got all its base units.

    The results are named like `energy_split.d2d.base.complete`. It is standard in a network
    with a base station.
    """

    headline = ()
    result_names = tuple(".".join(["energy_split", *key]) for key in _KEYS)
    units = {"energy_split.*": "J"}
    _newer = tuple(name for name in result_names if ".peer." in name)

    @classmethod
    def is_standard(cls, scenario: Scenario) -> bool:
        return isinstance(scenario.network, Settings) and scenario.network.base_station is not None

    def start(self) -> None:
        self._joules: dict[tuple[str, str, str], float] = dict.fromkeys(_KEYS, 0.0)
        self._in_vain: list[tuple[UnitRequest, str, float]] = []
        """The tries that came to nothing. One may be reported before or after its viewing."""
        self._incomplete: set[tuple[int, int]] = set()
        """The device and the number of each viewing that was not complete."""

    @handles(ViewingEnded)
    def on_viewing(self, viewing: ViewingEnded) -> None:
        request = viewing.waiting
        for outcome in viewing.outcomes:
            request = outcome.request
            layer = _LAYERS[request.unit.layer > 0]
            for mode, joules in energy_by_mode(outcome):
                self._joules[mode, layer, _OUTCOMES[viewing.complete]] += joules
        if request and not viewing.complete:
            self._incomplete.add((request.device, request.viewing))

    @handles(Spent)
    def on_spent(self, spent: Spent) -> None:
        if spent.request and spent.purpose in MODES:
            self._in_vain.append((spent.request, spent.purpose, spent.joules))

    def results(self) -> dict[str, float | None]:
        joules = dict(self._joules)
        for request, mode, spent in self._in_vain:
            outcome = _OUTCOMES[(request.device, request.viewing) not in self._incomplete]
            joules[mode, _LAYERS[request.unit.layer > 0], outcome] += spent
        return {".".join(["energy_split", *key]): value for key, value in joules.items()}


@hookimpl
def d2dsim_metrics() -> dict[str, type[Metric]]:
    return {"energy_split": EnergySplit}
