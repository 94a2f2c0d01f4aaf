"""The sums over some viewings, from which the headline results follow."""

from collections.abc import Callable, Sequence

import attrs

from d2dsim import Outcome, Run, handles, ratio
from d2dsim.modules import Delivery, PrefetchEnded, Signaled, Spent, ViewingEnded


@attrs.define(on_setattr=attrs.setters.NO_OP)
class Tally:
    """The viewings of one interval or one device, added up."""

    failure_cost: Callable[[int], float]
    viewings: int = 0
    complete: int = 0
    wanted: int = 0
    local: int = 0
    d2d: int = 0
    station: int = 0
    good_bits: int = 0
    energy: float = 0.0
    timed: int = 0
    seconds: float = 0.0

    def add(self, viewing: ViewingEnded) -> None:
        """Count a viewing in."""
        self.viewings += 1
        self.wanted += len(viewing.wanted)
        bits = 0
        for outcome in viewing.outcomes:
            self.energy += outcome.energy
            if type(outcome) is Delivery:
                bits += outcome.request.unit.size
                if outcome.mode == "d2d":
                    self.d2d += 1
                elif outcome.mode == "local":
                    self.local += 1
                elif outcome.mode != "source":
                    self.station += 1
            else:
                self.energy += self.failure_cost(outcome.request.unit.size)
        if viewing.complete:
            self.complete += 1
            self.good_bits += bits
        if viewing.latency is not None:
            self.timed += 1
            self.seconds += viewing.latency

    def shares(self) -> dict[str, tuple[int, int]]:
        """Return the numerator and the denominator of each ratio of counts."""
        return {
            "hit_ratio.local": (self.local, self.wanted),
            "hit_ratio.edge": (self.local + self.d2d, self.wanted),
            "hit_ratio.station": (self.station, self.wanted),
            "completion": (self.complete, self.viewings),
        }


class Tallying:
    """Adds each viewing, and all other energy, to a tally that depends on when it began."""

    run: Run

    def tally_for(self, signal: Outcome, began: float) -> Tally:
        """Return the tally in which something counts."""
        raise NotImplementedError

    @handles(ViewingEnded)
    def on_viewing(self, viewing: ViewingEnded) -> None:
        self.tally_for(viewing, viewing.began).add(viewing)

    @handles(PrefetchEnded)
    def on_prefetch(self, ended: PrefetchEnded) -> None:
        if ended.outcome:
            self.tally_for(ended, ended.request.time).energy += ended.outcome.energy

    @handles(Signaled)
    def on_signaled(self, signaled: Signaled) -> None:
        if signaled.energy:
            self.tally_for(signaled, self.run.now).energy += signaled.energy

    @handles(Spent)
    def on_spent(self, spent: Spent) -> None:
        self.tally_for(spent, self.run.now - spent.seconds / 2).energy += spent.joules


def share_columns(tallies: Sequence[Tally]) -> dict[str, list[float | None]]:
    """Return the hit ratios and the completion as columns of a table, with a row for each tally."""
    rows = [tally.shares() for tally in tallies]
    return {name: [ratio(*row[name]) for row in rows] for name in Tally(float).shares()}
