"""Numbers that a scenario leaves open: a size in terms of the catalog, or a distribution.

Any size in bits, apart from those of the catalog and the requests, can be a share of the bits of
each run's own catalog, as in `5%`. It can also count contents of that catalog's mean size.

A number that each device has can be one of these distributions:

- `uniform` takes the least and the greatest value. For a whole number both are included.
- `normal` and `lognormal` take the mean and the standard deviation of the value itself.
- `exponential` takes the mean, and `choice` takes values that are equally likely.

A distribution is cut off at the bounds of its key, which moves its mean. Each key has its own
random stream, in which each device has its place. A plugin gets an ordinary `int` or `float`, and
one that reads the network's settings sees the mean. A placement plans once for each capacity, so
many different capacities make a costly one slow. Keys that the whole network shares, such as
`failure_energy` or a placement's parameters, take no distribution.
"""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import attrs

from d2dsim.errors import InputError, suggest
from d2dsim.plugin import Spec, parameters, walk, with_value
from d2dsim.quantities import split_quantity

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

T = TypeVar("T")

LAWS = {
    "uniform": "[least, most]",
    "normal": "[mean, standard deviation]",
    "lognormal": "[mean, standard deviation]",
    "exponential": "mean",
    "choice": "[one value, another, ...]",
}
"""The distributions, with what each takes."""

_SHARE = re.compile(r".*[\d.]\s*(%|contents?)\s*", re.IGNORECASE)
_SLICES = 2000


class _OpenInt(int):
    form: Share | Law


class _OpenFloat(float):
    form: Share | Law


@attrs.frozen
class Share:
    """A size as a percentage of the catalog, or as a number of its mean contents."""

    amount: float
    of: str

    def written(self, show: Callable[[Any], Any]) -> str:
        """Return it as a scenario says it."""
        return f"{self.amount:.15g}%" if self.of == "%" else f"{self.amount:.15g} contents"

    def settled(self, bits: float, contents: int) -> Any:
        """Return the number of bits, for a catalog of this size."""
        return _open(round(self.amount * bits / (100 if self.of == "%" else contents)), self)


@attrs.frozen
class Law:
    """A distribution, cut off at the bounds of its parameter. As a number it is its mean."""

    name: str
    values: tuple[Any, ...]
    whole: bool
    low: float
    high: float

    def written(self, show: Callable[[Any], Any]) -> dict[str, Any]:
        """Return it as a scenario says it."""
        return {self.name: show(self.values[0] if self.name == "exponential" else self.values)}

    def settled(self, bits: float, contents: int) -> Any:
        """Return the mean, with any sizes among its values worked out."""
        values = tuple(_settled(value, bits, contents) for value in self.values)
        return attrs.evolve(self, values=values).checked().as_number()

    def checked(self) -> Law:
        """Refuse values that make no distribution."""
        first, last = self.values[0], self.values[-1]
        if self.name == "uniform" and first > last:
            raise InputError("a uniform distribution takes its least value first")
        if self.name not in ("uniform", "choice") and not last > 0:
            problem = "mean" if self.name == "exponential" else "standard deviation"
            raise InputError(f"the {problem} must be above 0", hint="Write a plain number instead.")
        if self.name == "lognormal" and not first > 0:
            raise InputError("the mean of a lognormal distribution must be above 0")
        return self

    def as_number(self) -> Any:
        """Return the mean, as a number that remembers the distribution."""
        import numpy as np

        mean = math.fsum(self.values) / len(self.values)
        if self.name not in ("uniform", "choice"):
            mean = float(np.mean(self.at((np.arange(_SLICES) + 0.5) / _SLICES)))
        return _open(round(mean) if self.whole else mean, self)

    def at(self, quantiles: NDArray[np.float64]) -> list[Any]:
        """Return the values below which these shares of all draws lie."""
        import numpy as np

        first, last = float(self.values[0]), float(self.values[-1])
        if self.name == "choice":
            draws = np.array(self.values, dtype=float)[(quantiles * len(self.values)).astype(int)]
        elif self.name == "uniform":
            draws = first + quantiles * (last - first + self.whole)
            draws = np.floor(draws) if self.whole else draws
        else:
            law = self._continuous(first, last)
            below, within = law.cdf(self.low), law.cdf(self.high) - law.cdf(self.low)
            draws = law.ppf(below + quantiles * within).clip(self.low, self.high)
        return [round(draw) if self.whole else draw for draw in draws.tolist()]

    def _continuous(self, mean: float, deviation: float) -> Any:
        from scipy import stats

        if self.name == "lognormal":
            variance = math.log1p((deviation / mean) ** 2)
            return stats.lognorm(math.sqrt(variance), scale=mean * math.exp(-variance / 2))
        return stats.norm(mean, deviation) if self.name == "normal" else stats.expon(scale=mean)


def form_of(value: object) -> Share | Law | None:
    """Return how a number was left open, if it was."""
    return value.form if isinstance(value, _OpenInt | _OpenFloat) else None


def has_share(value: object) -> bool:
    """Return whether a number depends on the catalog."""
    form = form_of(value)
    return any(map(has_share, form.values)) if isinstance(form, Law) else form is not None


def is_drawn(value: object) -> bool:
    """Return whether there is a distribution anywhere in a value."""
    return any(isinstance(form_of(part), Law) for _, part in walk(value))


def read_number(value: Any, kind: type, spec: Spec, plain: Callable[[Any], Any]) -> Any:
    """Return a parameter's number in any of its forms. `plain` reads the ordinary one."""
    if isinstance(value, dict):
        return _read_law(value, kind, spec, lambda item: _read_share(item, spec) or plain(item))
    return _read_share(value, spec) or plain(value)


def _read_share(value: Any, spec: Spec) -> Any:
    if spec.unit != "bit" or not isinstance(value, str) or not _SHARE.fullmatch(value):
        return None
    amount, unit = split_quantity(value)
    if not 0 <= amount <= 1e12:
        raise InputError(f"'{value}' is out of range", hint="It must be from 0 to 1e12.")
    # Until the catalog is known, it stands for a size that no bound refuses.
    return _open(max(1, math.ceil(spec.minimum or 1)), Share(amount, unit.lower()))


def _read_law(value: dict[str, Any], kind: type, spec: Spec, read: Callable[[Any], Any]) -> Any:
    name, given = next(iter(value.items()), ("", None))
    if len(value) != 1 or name.lower() not in LAWS:
        hint = f"A distribution is written like {{uniform: [1, 2]}}. {suggest(name, LAWS)}"
        raise InputError("expected a number, not a mapping", hint=hint)
    name, items = name.lower(), given if isinstance(given, list) else [given]
    if len(items) != {"exponential": 1, "choice": len(items) or 1}.get(name, 2):
        raise InputError(f"write the distribution as {{{name}: {LAWS[name]}}}")
    values = tuple(map(read, items))
    spec.refuse_outside(values[:1] if name.endswith("normal") else values)
    law = Law(name, values, kind is int, *spec.span())
    return _open(values[0], law) if any(map(has_share, values)) else law.checked().as_number()


def settle(scenario: object, bits: float, contents: int) -> None:
    """Work out, in place, every size that is given in terms of a catalog of this size."""
    for _, part in walk(scenario):
        for field in parameters(type(part)).values():
            if has_share(value := getattr(part, field.name)):
                object.__setattr__(part, field.name, _settled(value, bits, contents))


def _settled(value: Any, bits: float, contents: int) -> Any:
    return form.settled(bits, contents) if (form := form_of(value)) else value


def _open(number: float, form: Share | Law) -> Any:
    opened = _OpenInt(number) if isinstance(number, int) else _OpenFloat(number)
    opened.form = form
    return opened


class Draws:
    """Gives each of `count` things its own value for every distribution in its settings.

    Each key has a stream, in which a thing has its place, so no draw depends on another.
    """

    def __init__(self, stream: Callable[[str], np.random.Generator], name: str, count: int) -> None:
        self._quantiles = functools.cache(lambda key: stream(f"draw.{name}.{key}").random(count))
        self._drawn: dict[int, tuple[object, dict[tuple[str, ...], list[Any]]]] = {}

    def forget(self) -> None:
        """Read the settings again, as they have changed. Each thing keeps its place."""
        self._drawn.clear()

    def each(self, number: float, key: str, indices: Sequence[int]) -> list[float]:
        """Return one number's value for some of the things."""
        if isinstance(law := form_of(number), Law):
            return law.at(self._quantiles(key)[list(indices)])
        return [number] * len(indices)

    def of(self, settings: T, index: int) -> T:
        """Return the settings of one thing. Without a distribution, they are the same object."""
        if id(settings) not in self._drawn:
            self._drawn[id(settings)] = (
                settings,
                {
                    path: law.at(self._quantiles(".".join(path)))
                    for path, part in walk(settings)
                    if isinstance(law := form_of(part), Law)
                },
            )
        for path, values in self._drawn[id(settings)][1].items():
            settings = with_value(settings, path, values[index])
        return settings
