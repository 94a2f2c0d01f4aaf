"""The section `sample`: points that are spread evenly over ranges of several keys."""

import math
import warnings
from collections.abc import Callable
from typing import Any, Literal

import attrs

from d2dsim.config.sweep import MAX_RANGE, Axis
from d2dsim.config.tree import Node
from d2dsim.errors import InputError
from d2dsim.plugin import param
from d2dsim.quantities import parse_quantity, split_quantity

SAMPLE = "sample"


@attrs.frozen
class Sampling:
    """A space-filling design, which is crossed with `sweep`."""

    points: int = param(32, minimum=2, maximum=MAX_RANGE, help="How many. A power of 2 is best.")
    over: dict[str, Any] = param(
        help="Ranges by dotted path: [least, most], or [least, most, log]."
    )
    design: Literal["sobol", "halton", "latin_hypercube"] = param("sobol", help="One of scipy's.")
    seed: int = param(1, minimum=0, help="Of the design, which all replications share.")

    def ranges(self, root: Node, is_whole: Callable[[str], bool | None]) -> dict[str, "Range"]:
        """Return each path's range. `is_whole` says None where only the bounds can tell."""
        ranges: dict[str, Range] = {}
        for path, bounds in self.over.items():
            try:
                ranges |= {} if bounds is None else {path: Range.of(bounds, is_whole(path))}
            except InputError as error:
                place = root.locate([SAMPLE, "over", path])
                raise place.error(error.problem, f"{SAMPLE}.over.{path}", error.hint) from None
        return ranges

    def axis(self, ranges: dict[str, "Range"], root: Node) -> Axis:
        """Return the points as one axis of a sweep."""
        from scipy.stats import qmc

        designs = {"sobol": qmc.Sobol, "halton": qmc.Halton, "latin_hypercube": qmc.LatinHypercube}
        with warnings.catch_warnings(action="ignore"):  # Sobol's asks for a power of 2.
            rows = designs[self.design](len(ranges), seed=self.seed).random(self.points).tolist()
        places = [root.locate([SAMPLE, "over", path]) for path in ranges]
        steps = (
            tuple(map(Node, map(Range.at, ranges.values(), shares), places)) for shares in rows
        )
        return Axis(tuple(ranges), tuple(steps)).without(set())


@attrs.frozen
class Range:
    """The values of one key, in the unit of its lower bound."""

    low: float
    high: float
    unit: str
    logarithmic: bool
    whole: bool

    @classmethod
    def of(cls, bounds: Any, whole: bool | None) -> "Range":
        """Read `[least, most]` or `[least, most, log]`."""
        if not (isinstance(bounds, list) and len(bounds) > 1 and bounds[2:] in ([], ["log"])):
            raise InputError("expected a range", hint="Write [40 m, 160 m], or [1, 100, log].")
        (low, unit), (high, other) = (split_quantity(str(bound)) for bound in bounds[:2])
        if other != unit:
            if "" in (unit, other) and low:
                raise InputError("only one of its bounds has a unit")
            unit, high = (unit, parse_quantity(bounds[1], unit)) if unit else (other, high)
        if not low < high < math.inf or (bounds[2:] and low <= 0):
            raise InputError("expected the least value first, and above 0 for `log`")
        whole = all(type(b) is int for b in bounds[:2]) if whole is None else whole and not unit
        return cls(low, high, unit, bool(bounds[2:]), whole or unit.startswith("content"))

    def at(self, share: float) -> Any:
        """Return the value at this share of the range, as a scenario would write it."""
        value = self.number(share)
        return f"{value:.15g}{' ' * (self.unit != '%')}{self.unit}" if self.unit else value

    def number(self, share: float) -> float:
        """Return the same without its unit."""
        low, high = self.low, self.high + self.whole
        number = low * (high / low) ** share if self.logarithmic else low + share * (high - low)
        # Short enough to read, and still a thousandth of the range.
        digits = 3 - math.floor(math.log10(number if self.logarithmic else high - low))
        return math.floor(number) if self.whole else min(max(round(number, digits), low), high)
