"""The section `record`: which attribute of which signal to measure."""

import contextlib
import sys
import types
import typing
from collections.abc import Iterable, Mapping
from typing import Any, Literal

import attrs

from d2dsim.errors import InputError, suggest
from d2dsim.plugin import Name, param
from d2dsim.quantities import as_quantity, in_si

SUMMARY = ("count", "sum", "mean", "p50", "p95")


class SignalName(str):
    """The name of a signal, which has been found to be that of a class."""

    kind: type


@attrs.frozen
class Recording:
    """Statistics of a signal, over the measured time."""

    signal: Name = param(help="The signal's class: a built-in one, or one from a plugin's file.")
    value: Name | None = param(
        None, help="The attribute to measure, as in `request.unit.size`. Without one, each is 1."
    )
    by: Name | None = param(None, help="An attribute by which the table breaks the signals down.")
    weight: Name | None = param(None, help="An attribute that says for how many each one counts.")
    keep: Literal["summary", "histogram", "values"] = param(
        "summary", help="Whether to keep a histogram too, or that and every value."
    )
    unit: str | None = param(None, help="The SI unit of the value, if d2dsim does not know it.")

    def __attrs_post_init__(self) -> None:
        try:
            factor, unit = in_si(as_quantity(f"1 {self.unit or ''}"))
        except InputError:  # It is a word of the user's own, such as hops.
            return
        if factor != 1:
            hint = f"Emit the value in {unit}, and write that. Tables choose their own prefix."
            raise InputError(f"{self.unit} is not an SI unit", key="unit", hint=hint)

    def found_among(self, signals: Mapping[str, type]) -> "Recording":
        """Return the recording with its signal's class, whose attributes it must name."""
        if self.signal not in signals:
            lowered = {name.lower(): name for name in signals}
            hint = suggest(self.signal, lowered)
            for low, name in sorted(lowered.items(), key=lambda item: -len(item[0])):
                hint = hint.replace(f"'{low}'", f"'{name}'").replace(f" {low}", f" {name}")
            raise InputError(f"unknown signal '{self.signal}'", key="signal", hint=hint)
        name = SignalName(self.signal)
        name.kind = signals[name]
        for key in ("value", "by", "weight"):
            if path := getattr(self, key):
                _check_attribute(name.kind, path, key)
        return attrs.evolve(self, signal=Name(name))


def signals_of(classes: Iterable[type]) -> dict[str, type]:
    """Return the classes with fields that are defined in, or imported into, users' plugin files."""
    homes = {base.__module__ for cls in classes for base in cls.__mro__}
    return {
        name: member
        for home in sorted(homes)
        if home in sys.modules and not _is_built_in(home)
        for name, member in vars(sys.modules[home]).items()
        if isinstance(member, type) and not _is_built_in(member.__module__)
        if not hasattr(member, "parameter_changed") and (attrs.has(member) or _fields(member))
    }


def _is_built_in(module: str) -> bool:
    return module.partition(".")[0] in ("d2dsim", "builtins")


def _fields(cls: type) -> dict[str, Any]:
    return {
        k: v for base in cls.__mro__[::-1] for k, v in vars(base).get("__annotations__", {}).items()
    }


def _attributes(cls: type) -> dict[str, Any]:
    """Return the type of each public field and property. One that cannot be told is `Any`."""
    found = dict.fromkeys(attrs.fields_dict(cls) if attrs.has(cls) else (), Any) | _fields(cls)
    # An annotation may name what is only imported for type checking.
    with contextlib.suppress(NameError, TypeError):
        found |= typing.get_type_hints(cls)
    for name in dir(cls):
        if isinstance(member := getattr(cls, name, None), property):
            found[name] = getattr(member.fget, "__annotations__", {}).get("return", Any)
        elif isinstance(member, types.MemberDescriptorType):
            found.setdefault(name, Any)
    return {
        name: kind
        for name, kind in found.items()
        if not name.startswith("_") and typing.get_origin(kind) is not typing.ClassVar
    }


def _check_attribute(signal: type, path: str, key: str) -> None:
    kind: Any = signal
    for name in path.split("."):
        if not name.isidentifier() or name.startswith("_"):
            hint = "Give the names of public attributes, with dots between them."
            raise InputError(f"'{name}' cannot be an attribute", key=key, hint=hint)
        if kind is Any or not isinstance(kind, type):
            kind = Any
            continue
        if name not in (known := _attributes(kind)):
            problem = f"a {kind.__name__} has no attribute '{name}'"
            raise InputError(problem, key=key, hint=suggest(name, known))
        kind = known[name]
        if typing.get_origin(kind) in (typing.Union, types.UnionType):
            options = [option for option in typing.get_args(kind) if option is not type(None)]
            kind = options[0] if len(options) == 1 else Any
    if key != "by" and (kind is str or typing.get_origin(kind) is Literal or attrs.has(kind)):
        hint = "Give it as `by`, or name an attribute that is a number."
        raise InputError(f"'{path}' is not a number", key=key, hint=hint)
