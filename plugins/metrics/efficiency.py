import attrs

from d2dsim import Metric, handles, hookimpl, ratio
from d2dsim.modules import (
    MODES,
    Delivery,
    PrefetchEnded,
    Signaled,
    Spent,
    ViewingEnded,
    energy_by_mode,
)
from d2dsim.plugins.metrics.standard import StandardMetric


@attrs.define
class Efficiency(StandardMetric):
    """Goodput, energy, and energy per bit.

    `goodput` counts the bits delivered to viewings that got every base unit they wanted, and
    `service_rate` all delivered bits. `energy.total` is the sum of the other `energy.*`.
    Those include `energy.idle`, `energy.overhearing` and each purpose of `node.spend`,
    where a run has any. `energy_per_bit` divides it by the bits of the goodput. All of a
    viewing's bits and energy count if it began in the measured time.

    There is a `service_rate.MODE` and an `energy.MODE` for each of `local`, `d2d`, `base_station`,
    `peer` and `source`. The other parts are `energy.failed`, which is the `failure_energy` of the
    failed units, `energy.signaling` and `energy.prefetch`.
    """

    headline = ("goodput", "energy.total", "energy_per_bit")
    result_names = (
        *headline,
        *(f"energy.{part}" for part in (*MODES, "failed", "signaling", "prefetch")),
        "energy.*",
        "service_rate",
        *(f"service_rate.{mode}" for mode in MODES),
    )
    _newer = ("energy.prefetch", "energy.peer", "service_rate.peer")
    units = {
        "goodput": "bit/s",
        "service_rate*": "bit/s",
        "energy.*": "J",
        "energy_per_bit": "J/bit",
    }

    def start(self) -> None:
        self._good_bits = self._failures = self._failed_bits = 0
        self._bits = dict.fromkeys(MODES, 0)
        self._energy = dict.fromkeys((*MODES, "failed", "signaling", "prefetch"), 0.0)
        if self.network.settings.overhearing:
            self._energy["overhearing"] = 0.0

    @handles(ViewingEnded)
    def on_viewing(self, viewing: ViewingEnded) -> None:
        delivered = 0
        for outcome in viewing.outcomes:
            if isinstance(outcome, Delivery):
                size = outcome.request.unit.size
                self._bits[outcome.mode] += size
                delivered += size
            else:
                self._failures += 1
                self._failed_bits += outcome.request.unit.size
            if outcome.earlier:
                for mode, joules in energy_by_mode(outcome):
                    self._energy[mode] += joules
            elif outcome.mode:
                self._energy[outcome.mode] += outcome.energy
        if viewing.complete:
            self._good_bits += delivered

    @handles(PrefetchEnded)
    def on_prefetch(self, ended: PrefetchEnded) -> None:
        self._energy["prefetch"] += ended.outcome.energy if ended.outcome else 0.0

    @handles(Signaled)
    def on_signaled(self, signaled: Signaled) -> None:
        self._energy["signaling"] += signaled.energy

    @handles(Spent)
    def on_spent(self, spent: Spent) -> None:
        self._energy[spent.purpose] = self._energy.get(spent.purpose, 0.0) + spent.joules

    def results(self) -> dict[str, float | None]:
        seconds, devices = self.run.elapsed, self.network.settings.devices
        energy = {f"energy.{mode}": joules for mode, joules in self._energy.items()}
        energy["energy.failed"] = devices.failure_cost(self._failed_bits, self._failures)
        total = sum(energy.values())
        return {
            "goodput": ratio(self._good_bits, seconds),
            "energy.total": total,
            "energy_per_bit": ratio(total, self._good_bits),
            **energy,
            "service_rate": ratio(sum(self._bits.values()), seconds),
            **{f"service_rate.{mode}": ratio(bits, seconds) for mode, bits in self._bits.items()},
        }


@hookimpl
def d2dsim_metrics() -> dict[str, type[Metric]]:
    return {"efficiency": Efficiency}
