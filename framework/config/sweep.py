"""The axes of a sweep."""

import math
from collections.abc import Iterator
from decimal import Decimal

import attrs

from d2dsim.config.tree import Node
from d2dsim.errors import InputError
from d2dsim.quantities import is_level, parse_quantity, split_quantity

MAX_RANGE = 100_000


@attrs.frozen
class Axis:
    """Paths that vary together, and their values at each step."""

    paths: tuple[str, ...]
    steps: tuple[tuple[Node, ...], ...]

    def overlays(self) -> Iterator[Node]:
        """Yield each value of each step, in a tree that holds it at its path."""
        for step in self.steps:
            yield from map(Node.under, step, self.paths)

    def without(self, pinned: set[str]) -> "Axis":
        """Return the axis less some of its paths, and less the steps that then repeat."""
        kept = [index for index, path in enumerate(self.paths) if path not in pinned]
        steps = [tuple(step[index] for index in kept) for step in self.steps]
        distinct = {_spelling(step): step for step in steps}
        return Axis(tuple(self.paths[index] for index in kept), tuple(distinct.values()))


def read_axis(key: str, node: Node) -> Axis:
    """Read `path: [values]`, `path: {from, to, step}` or `path, path: [[value, value], ...]`."""
    paths = tuple(path.strip() for path in key.split(","))
    try:
        values = _range(node) if isinstance(node.value, dict) else node.value
        if not isinstance(values, list) or not values:
            hint = "Write [a, b, c] or {from: a, to: b, step: c}."
            raise InputError("expected a list of values, or a range", hint=hint)
        axis = Axis(paths, tuple(_step(value, len(paths)) for value in values))
        if len({_spelling(step) for step in axis.steps}) < len(axis.steps):
            raise InputError("lists a value twice", hint="Use `repeat` for replications.")
    except InputError as error:
        raise node.place.error(error.problem, f"sweep.{key}", error.hint) from None
    return axis


def _spelling(step: tuple[Node, ...]) -> str:
    return repr([node.plain() for node in step])


def _step(node: Node, width: int) -> tuple[Node, ...]:
    if width == 1:
        return (node,)
    if not isinstance(node.value, list) or len(node.value) != width:
        hint = "Write one list per step, as in [[1, 10 m], [2, 20 m]]."
        raise InputError(f"each step needs {width} values, one for each path", hint=hint)
    return tuple(node.value)


def _range(node: Node) -> list[Node]:
    bounds = node.plain()
    if set(bounds) != {"from", "to", "step"}:
        raise InputError("a range has exactly the keys from, to and step")
    unit = split_quantity(str(bounds["from"]))[1]
    if is_level(str(bounds["from"])) and str(bounds["step"]).endswith("dB"):
        bounds["step"] = f"{split_quantity(bounds['step'])[0]} {unit}"
    start, stop, step = (_in_unit(bounds[key], unit) for key in ("from", "to", "step"))
    if not step or (stop - start) / step < 0:
        raise InputError("its step never leads from `from` to `to`")
    if (count := math.floor((stop - start) / step) + 1) > MAX_RANGE:
        raise InputError(f"a range has at most {MAX_RANGE:,} values", hint="Take larger steps.")
    numbers = [start + index * step for index in range(count)]
    plain = [int(n) if n == n.to_integral_value() else float(n) for n in numbers]
    return [Node(f"{number} {unit}" if unit else number, node.place) for number in plain]


def _in_unit(value: object, unit: str) -> Decimal:
    # Decimal, so that three steps of 0.1 end on 0.3.
    number, written = split_quantity(str(value))
    if written != unit:
        if not unit:
            raise InputError(f"'{value}' has a unit, but `from` has none")
        number = parse_quantity(value, unit)
    if not math.isfinite(number):
        raise InputError(f"'{value}' is too large")
    return Decimal(repr(number))
