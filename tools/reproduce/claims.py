"""The kinds of claim. Each is put into words from the very fields that are checked."""

import abc
import itertools
from collections.abc import Iterator
from typing import ClassVar, Literal

import attrs

from d2dsim import param
from d2dsim.analysis import Estimate
from d2dsim.quantities import parse_quantity
from d2dsim.tools.reproduce import verdicts
from d2dsim.tools.reproduce.grid import Cell, Grid, Values, average, subtract
from d2dsim.tools.reproduce.verdicts import Verdict
from d2dsim.tools.reproduce.wording import NOUNS, amount, capitalized, listed, percent


@attrs.frozen
class Outcome:
    """A verdict, and the estimate that decided it."""

    verdict: Verdict
    estimate: Estimate
    ours: str
    doubt: float = 0.0
    """Of outcomes with one verdict, the one with the most is shown."""


@attrs.frozen
class Claim(abc.ABC):
    """Something that a paper's text says of its results."""

    is_figure: ClassVar[bool] = False

    metric: str = param()
    of: tuple[str, ...] = param((), help="The series that it is about; all if none is given.")
    than: tuple[str, ...] = param((), help="The series that those are compared with.")
    at: tuple[str, ...] = param((), help="The values along x; all if none is given.")
    section: str | None = param(None, help="Where the paper says it, if not with the rest.")

    def judge(self, grid: Grid) -> Outcome:
        """Return the worst outcome among the claim's parts."""
        rank = list(Verdict).index
        return max(self._outcomes(grid), key=lambda part: (rank(part.verdict), part.doubt))

    def text(self, x_noun: str) -> str:
        """Return the claim as a sentence."""
        subject = listed(self.of) if self.of else "each scheme"
        return capitalized(f"{NOUNS[self.metric]} of {subject}{self._predicate(x_noun)}")

    def cells(self) -> set[Cell]:
        """Return the cells that it needs, if it names its series and its values along x."""
        return set(itertools.product(self.of + self.than, self.at))

    @abc.abstractmethod
    def stated(self) -> str:
        """Return the paper's value."""

    @abc.abstractmethod
    def _predicate(self, x_noun: str) -> str: ...

    @abc.abstractmethod
    def _outcomes(self, grid: Grid) -> Iterator[Outcome]: ...

    def _pairs(self, grid: Grid) -> list[tuple[str, str]]:
        """Return each series with each baseline, or with an empty name if there is none."""
        pairs = itertools.product(self.of or grid.series, self.than or [""])
        return [(series, baseline) for series, baseline in pairs if series != baseline]

    def _gaps(self, grid: Grid, series: str, baseline: str) -> dict[str, Values]:
        xs = self.at or grid.xs
        return {x: grid.change(self.metric, (series, x), (baseline, x)) for x in xs}

    def _where(self, x_noun: str) -> str:
        return f"at {x_noun} {listed(self.at)}" if self.at else f"at every {x_noun}"

    def _span(self, x_noun: str) -> str:
        span = f" from {self.at[0]} to {self.at[-1]}" if self.at else ""
        return f"as the {x_noun} grows{span}"

    def _shown(self, estimate: Estimate, series: str, baseline: str, place: str = "") -> str:
        """Write an estimate, with whatever the claim leaves open of where it is from."""
        notes = [series * (len(self.of) != 1), f"against {baseline}" * (len(self.than) > 1), place]
        note = " ".join(filter(None, notes))
        return f"{percent(estimate)} ({note})" if note else percent(estimate)


@attrs.frozen
class Ordering(Claim):
    """Some series lie above or below others."""

    side: Literal["higher", "lower"] = param(key="is")

    def stated(self) -> str:
        return self.side

    def _predicate(self, x_noun: str) -> str:
        return f" is {self.side} than that of {listed(self.than)} {self._where(x_noun)}"

    def _outcomes(self, grid: Grid) -> Iterator[Outcome]:
        sign = 1 if self.side == "higher" else -1
        for series, baseline in self._pairs(grid):
            gaps = self._gaps(grid, series, baseline)
            overall = Estimate.of(average(gaps.values()))
            points = {f"at {x}": Estimate.of(gap) for x, gap in gaps.items()}
            signed = [verdicts.scaled(estimate, sign) for estimate in (overall, *points.values())]
            verdict = verdicts.ordering(signed[0], signed[1:])
            place, shown = _telling(verdict, overall, points, sign)
            text = self._shown(shown, series, baseline, place * (len(points) > 1))
            yield Outcome(verdict, shown, text, -sign * (shown.mean or 0))


@attrs.frozen
class Trend(Claim):
    """A metric rises or falls along x or, given `than`, its relative difference does."""

    way: Literal["rises", "falls"] = param(key="it")

    def stated(self) -> str:
        return self.way

    def _predicate(self, x_noun: str) -> str:
        relative = f", relative to that of {listed(self.than)}," if self.than else ""
        return f"{relative} {self.way} {self._span(x_noun)}"

    def _outcomes(self, grid: Grid) -> Iterator[Outcome]:
        sign, xs = 1 if self.way == "rises" else -1, self.at or grid.xs
        for series, baseline in self._pairs(grid):
            if baseline:
                curve = self._gaps(grid, series, baseline)
            else:
                curve = {x: grid.change(self.metric, (series, x), (series, xs[0])) for x in xs}
            overall = Estimate.of(subtract(curve[xs[-1]], curve[xs[0]]))
            steps = {
                f"from {a} to {b}": Estimate.of(subtract(curve[b], curve[a]))
                for a, b in itertools.pairwise(xs)
            }
            signed = [verdicts.scaled(estimate, sign) for estimate in (overall, *steps.values())]
            verdict = verdicts.trend(signed[0], signed[1:])
            turned = verdict is not verdicts.trend(signed[0], [])
            place, shown = _telling(verdict, overall, steps if turned else {}, sign)
            text = self._shown(shown, series, baseline, place)
            yield Outcome(verdict, shown, text, -sign * (shown.mean or 0))


@attrs.frozen
class Likeness(Claim):
    """Some series stay close to others or, with no `than`, to their own first value."""

    within: float = param(0.05, above=0, help="The paper's bound, where it gives one.")

    def stated(self) -> str:
        return f"within {100 * self.within:g}%"

    def _predicate(self, x_noun: str) -> str:
        if self.than:
            return f" is close to that of {listed(self.than)} {self._where(x_noun)}"
        return f" hardly changes {self._span(x_noun)}"

    def _outcomes(self, grid: Grid) -> Iterator[Outcome]:
        xs = self.at or grid.xs
        for (series, baseline), x in itertools.product(self._pairs(grid), xs):
            other = (baseline, x) if baseline else (series, xs[0])
            if other != (series, x):
                gap = Estimate.of(grid.change(self.metric, (series, x), other))
                text = self._shown(gap, series, baseline, f"at {x}" * (len(xs) > 1))
                doubt = abs(gap.mean or 0) + (gap.half_width or 0)
                yield Outcome(verdicts.likeness(gap, self.within), gap, text, doubt)


@attrs.frozen
class Figure(Claim):
    """A number that the paper states."""

    is_figure = True

    fitted: bool = param(False, help="Whether the calibration aims at it.")

    @abc.abstractmethod
    def ratio(self, grid: Grid) -> float:
        """Return our amount over the paper's."""


@attrs.frozen
class Change(Figure):
    """One series differs from another by a stated share: at one x, or at an extreme of several."""

    by: float = param(help="Negative for less.")
    extreme: Literal["greatest", "least"] = param("greatest", help="In the direction of `by`.")

    def stated(self) -> str:
        return f"{100 * self.by:+.4g}%"

    def ratio(self, grid: Grid) -> float:
        return (1 + (self.judge(grid).estimate.mean or 0)) / (1 + self.by)

    def _predicate(self, x_noun: str) -> str:
        if len(self.at) == 1:
            return f" against {listed(self.than)} {self._where(x_noun)}"
        span = f" from {self.at[0]} to {self.at[-1]}" if self.at else ""
        gap = f"{self.extreme} {'saving' if self.by < 0 else 'excess'}"
        return f" against {listed(self.than)}, the {gap} at any {x_noun}{span}"

    def _outcomes(self, grid: Grid) -> Iterator[Outcome]:
        ((series, baseline),) = self._pairs(grid)
        gaps = {x: Estimate.of(gap) for x, gap in self._gaps(grid, series, baseline).items()}
        pick = max if self.extreme == "greatest" else min
        x = pick(gaps, key=lambda x: (gaps[x].mean or 0) / self.by)
        text = self._shown(gaps[x], series, baseline, f"at {x}" * (len(gaps) > 1))
        yield Outcome(verdicts.change(gaps[x], self.by), gaps[x], text)


@attrs.frozen
class Level(Figure):
    """One series has a stated value at one x."""

    value: str = param(key="is", help="With its unit.")

    def stated(self) -> str:
        return self.value

    def ratio(self, grid: Grid) -> float:
        stated = parse_quantity(self.value, grid.units[self.metric])
        return (self.judge(grid).estimate.mean or 0) / stated

    def _predicate(self, x_noun: str) -> str:
        return f" {self._where(x_noun)}"

    def _outcomes(self, grid: Grid) -> Iterator[Outcome]:
        (cell,), unit = self.cells(), grid.units[self.metric]
        ours, stated = Estimate.of(grid.values(self.metric, cell)), parse_quantity(self.value, unit)
        yield Outcome(verdicts.level(ours, stated), ours, amount(ours, unit, self.value))


def _telling(
    verdict: Verdict, overall: Estimate, parts: dict[str, Estimate], sign: int
) -> tuple[str, Estimate]:
    """Return the part that speaks most against a claim, or else the overall estimate."""
    reach = verdict is Verdict.NOT_REPRODUCED

    def support(item: tuple[str, Estimate]) -> float:
        return sign * (item[1].mean or 0) + reach * (item[1].half_width or 0)

    against = [item for item in parts.items() if support(item) <= 0]
    return min(against, key=support, default=("", overall))
