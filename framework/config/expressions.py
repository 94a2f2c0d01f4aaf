"""Arithmetic with units. Python's parser reads it, and only the syntax listed here has a meaning.

Every number is a float, so that no operation can take long: 9**9**9 overflows at once.
A power in dBm takes part in arithmetic as watts.
"""

import ast
import keyword
import math
import operator
import re
from collections.abc import Callable, Container
from typing import Any

from d2dsim.errors import InputError, suggest
from d2dsim.names import canonical
from d2dsim.quantities import UNSIGNED, as_quantity, in_si, is_level, split_quantity, unit_length

MAX_LENGTH = 500

_TOKEN = re.compile(
    rf"""(?P<text>'[^']*'|"[^"]*")|(?P<number>{UNSIGNED})|(?P<name>[^\W\d]\w*(?:\.\w+)*)"""
)
_PERCENT = re.compile(r"%(?!\s*(?!(?:and|or|if|else)\b)[\w(])")
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: lambda a, b: math.floor(_plain(a / b)),
    ast.Mod: operator.mod,
    ast.Pow: lambda a, b: a ** _plain(b),
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_COMPARISONS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "min": min,
    "max": max,
    "abs": abs,
    "sqrt": lambda x: x**0.5,
    "round": lambda x: math.floor(_plain(x) + 0.5),
    "floor": lambda x: math.floor(_plain(x)),
    "ceil": lambda x: math.ceil(_plain(x)),
    "exp": lambda x: math.exp(_plain(x)),
    "log": lambda x: math.log(_plain(x)),
    "log2": lambda x: math.log2(_plain(x)),
    "log10": lambda x: math.log10(_plain(x)),
}
_CONSTANTS = {"pi": math.pi, "true": True, "false": False, "null": None}


class Expression:
    """A checked expression, such as `devices * 0.02 /s`.

    A name among `variables` is never taken for a unit or a constant.
    """

    def __init__(self, text: str, variables: Container[str] = ()) -> None:
        if len(text) > MAX_LENGTH:
            problem = f"an expression has at most {MAX_LENGTH} characters, not {len(text):,}"
            raise InputError(problem, hint="Give parts of it names under `variables`.")
        self._text = text.strip()
        self.has_percentage = False
        """Whether a percentage has gone into its value."""
        self._constants: dict[str, Any] = {}
        self._levels: dict[str, str] = {}
        """The constants in dBm or dBW, as they are written."""
        self._names: dict[str, str] = {}
        try:
            self._tree = ast.parse(self._with_placeholders(variables), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self._unreadable() from None

    @property
    def name(self) -> str | None:
        """The name that it consists of, if it is nothing more."""
        return self._names.get(self._tree.id) if isinstance(self._tree, ast.Name) else None

    def value(self, look_up: Callable[[str], Any]) -> Any:
        """Return the result as a scenario would write it. `look_up` gives names' values so too."""
        import pint

        self._look_up = look_up
        try:
            return _written(self._evaluate(self._tree))
        except pint.DimensionalityError:
            problem = "combines units that do not go together"
        except ZeroDivisionError:
            problem = "divides by zero"
        except (OverflowError, RecursionError):
            problem = "is too large"
        except InputError:
            raise
        except (TypeError, ValueError):
            problem = "applies an operation to a value that it is not defined for"
        raise InputError(f"'{self._text}' {problem}")

    def _with_placeholders(self, variables: Container[str]) -> str:
        """Replace each quantity, text and dotted name with a name that Python can parse."""
        text, parts, position = self._text, [], 0
        while match := _TOKEN.search(text, position):
            parts.append(text[position : match.start()])
            token, position, holder = match[0], match.end(), f"_{len(parts)}"
            if match["number"]:
                percent = _PERCENT.match(text, position)
                self.has_percentage |= bool(percent)
                position += 1 if percent else unit_length(text[position:], variables)
                self._constants[holder] = as_quantity(written := text[match.start() : position])
                if is_level(written):
                    self._levels[holder] = written
            elif match["text"]:
                self._constants[holder] = token[1:-1]
            elif token in _CONSTANTS and token not in variables:
                self._constants[holder] = _CONSTANTS[token]
            elif keyword.iskeyword(token) and token not in variables:
                holder = token
            else:
                self._names[holder] = token
            parts.append(f" {holder} ")
        return " ".join("".join([*parts, text[position:]]).split())

    def _evaluate(self, node: ast.expr) -> Any:
        match node:
            case ast.Name(holder) if holder in self._constants:
                return self._constants[holder]
            case ast.Name(holder) if holder in self._names:
                value = self._look_up(self._names[holder])
                self.has_percentage |= str(value).endswith("%")
                return _operand(value)
            case ast.UnaryOp(ast.USub(), ast.Name(holder)) if holder in self._levels:
                return as_quantity(f"-{self._levels[holder]}")
            case ast.BinOp(_, ast.Mult(), ast.Name(holder)) if self._is_unit_level(holder):
                problem = f"'{self._text}' would multiply the watts, and not the decibels"
                raise InputError(problem, hint="Write `${level} dBm`, or give the power in mW.")
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return self._apply(_OPERATORS[type(op)], left, right)
            case ast.UnaryOp(ast.Not(), operand):
                return not self._truth(operand)
            case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
                return self._apply(_OPERATORS[type(sign)], operand)
            case ast.Call(ast.Name(holder), arguments, []) if holder in self._names:
                if (name := self._names[holder]) not in FUNCTIONS:
                    raise InputError(f"unknown function '{name}'", hint=suggest(name, FUNCTIONS))
                return self._apply(FUNCTIONS[name], *arguments)
            case ast.Compare(first, ops, rest) if all(type(op) in _COMPARISONS for op in ops):
                sides = [self._evaluate(side) for side in (first, *rest)]
                return all(map(_compare, ops, sides, sides[1:]))
            case ast.BoolOp(joint, clauses):
                return (all if isinstance(joint, ast.And) else any)(map(self._truth, clauses))
            case ast.IfExp(test, then, otherwise):
                return self._evaluate(then if self._truth(test) else otherwise)
        raise self._unreadable()

    def _is_unit_level(self, holder: str) -> bool:
        """Return whether a constant is `1 dBm`, by which one would give a number its unit."""
        return holder in self._levels and split_quantity(self._levels[holder])[0] == 1

    def _apply(self, function: Callable[..., Any], *operands: ast.expr) -> Any:
        values = [self._evaluate(operand) for operand in operands]
        for value in values:
            if isinstance(value, str | bool | None):
                raise InputError(f"'{self._text}' needs a number in place of {value!r}")
        return _tidy(function(*values))

    def _truth(self, node: ast.expr) -> bool:
        if not isinstance(value := self._evaluate(node), bool):
            raise InputError(f"'{self._text}' needs a comparison in place of a plain value")
        return value

    def _unreadable(self) -> InputError:
        hint = "Use numbers, units, names, + - * / // % **, comparisons, and, or, not, if and else."
        return InputError(f"cannot read the expression '{self._text}'", hint=hint)


def _operand(value: Any) -> Any:
    """Return a scenario's value as a number if it is one. A plugin counts as its name."""
    if isinstance(value, dict) and "type" in value:
        value = value["type"]
    if isinstance(value, dict | list):
        raise InputError("a list or a mapping can only be used whole, as in ${name}")
    if isinstance(value, bool | None):
        return value
    try:
        return as_quantity(str(value))
    except InputError:
        return str(value)


def _compare(op: ast.cmpop, left: Any, right: Any) -> bool:
    sides = [canonical(side) if isinstance(side, str) else side for side in (left, right)]
    if not any(isinstance(side, str | bool | None) for side in sides):
        # By their difference, which refuses unlike units and forgives an error of rounding.
        gap = left - right
        sides = [0.0 if abs(gap) <= 1e-12 * abs(left) else in_si(gap)[0], 0.0]
    return bool(_COMPARISONS[type(op)](*sides))


def _plain(value: Any) -> float:
    return float(f"{float(value):.14g}")


def _tidy(value: Any) -> Any:
    number = getattr(value, "magnitude", value)
    if not math.isfinite(number):
        raise OverflowError
    return float(value) if getattr(value, "dimensionless", True) else value


def _written(value: Any) -> Any:
    if isinstance(value, str | bool | None):
        return value
    number, unit = in_si(_tidy(value))
    number = float(f"{number:.15g}")
    if unit:
        return f"{number:.15g} {unit}"
    return int(number) if number.is_integer() and abs(number) < 1e15 else number
