"""How each type of parameter is read from a scenario's value."""

from __future__ import annotations

import contextlib
import functools
import math
import re
import types
import typing
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any, Literal

import attrs
import cattrs
from cattrs.gen import make_dict_structure_fn, override

from d2dsim.config.files import existing_file, matching_files
from d2dsim.config.forms import read_number
from d2dsim.errors import InputError, PluginError, suggest
from d2dsim.names import canonical
from d2dsim.plugin import Name, Plugin, parameters, per_class, spec_of
from d2dsim.quantities import as_quantity, in_si, parse_quantity, split_quantity
from d2dsim.registry.registry import Registry

Hook = Callable[[Any, Any], Any]
_LISTED = "listed"
"""A list in place of a plugin is the first parameter of the plugin of this name."""
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_registry: ContextVar[Registry] = ContextVar("registry")


@contextlib.contextmanager
def hooks_of(registry: Registry) -> Iterator[_Hooks]:
    """Yield hooks that look plugins up in a registry while the block runs."""
    token = _registry.set(registry)
    try:
        yield _hooks_for(tuple(kind.base for kind in registry.kinds.values()))
    finally:
        _registry.reset(token)


@functools.lru_cache(maxsize=4)
def _hooks_for(kinds: tuple[type, ...]) -> _Hooks:
    """Making hooks is half the time of a plan, and they depend only on which kinds there are."""
    return _Hooks()


class _Hooks:
    """What cattrs calls for each type. Plugins are looked up in the registry of the moment."""

    def __init__(self) -> None:
        self.converter = functools.cache(self._make_converter)
        self._section = per_class(self._make_section_hook)

    def _make_converter(self, unit: str | None) -> cattrs.Converter:
        """Return a converter whose numbers are quantities in `unit`, or else plain."""
        converter = cattrs.Converter()
        hooks: dict[Any, Hook] = {
            float: lambda value, _: _number(value, unit),
            int: lambda value, _: _whole_number(value, unit),
            bool: _flag,
            str: _text,
            Name: _text,
            Path: existing_file,
        }
        for cls, hook in hooks.items():
            converter.register_structure_hook(cls, hook)
        # Items go back through the main converter; `lists` only lends cattrs' own loops.
        lists = converter.copy()
        lists.register_structure_hook_func(lambda t: not _is_collection(t), converter.structure)
        rules: dict[Callable[[Any], bool], Hook] = {
            attrs.has: lambda value, cls: self._section(cls)(value),
            self._is_plugin: self.plugin,
            lambda t: typing.get_origin(t) is Literal: _choice,
            _is_collection: lambda value, t: lists.structure(_shaped(value, t), t),
        }
        for predicate, hook in rules.items():
            converter.register_structure_hook_func(predicate, hook)
        return converter

    def _is_plugin(self, cls: Any) -> bool:
        return _registry.get().kind_of(cls) is not None

    def plugin(self, value: Any, base: type) -> Any:
        """Return the plugin that a name, a mapping or a list stands for."""
        values = {"type": value} if isinstance(value, str) else value
        if isinstance(value, list) and _LISTED in (classes := _registry.get().classes(base)):
            values = {"type": _LISTED, next(iter(parameters(classes[_LISTED]))): value}
        if not isinstance(values, dict) or not isinstance(values.get("type"), str):
            hint = f"Choose from: {', '.join(_registry.get().classes(base))}."
            if isinstance(values, dict):
                hint += " If a sweep sets it to null, give the parameters in the other values."
            raise InputError("expected a plugin's name, or a mapping with its `type`", hint=hint)
        try:
            cls = _registry.get().find(base, values["type"])
        except InputError as error:
            error.key = None if isinstance(value, str) else "type"
            raise
        return self._section(cls)({key: v for key, v in values.items() if key != "type"})

    def _make_section_hook(self, cls: type) -> Callable[[Any], Any]:
        fields = parameters(cls)
        kinds = field_types(cls)
        by_lower = {key.lower(): key for key in fields}
        overrides: dict[str, Any] = {
            field.name: override(rename=key, struct_hook=self.field_hook(field, kinds[key]))
            for key, field in fields.items()
        }
        build: Hook = lambda values, cls: cls()  # noqa: E731
        if attrs.has(cls):
            build = make_dict_structure_fn(cls, self.converter(None), **overrides)

        def structure(value: Any) -> Any:
            if "type" in fields and isinstance(value, str):
                value = {"type": value}
            elif "file" in fields and "type" not in fields:
                value = _with_file(value)
            if not isinstance(values := {} if value is None else value, dict):
                hint = f"Its keys are: {', '.join(fields)}."
                raise InputError(f"expected a mapping, not {_shown(value)}", hint=hint)
            values = {
                key if key in fields else by_lower.get(key, key): v for key, v in values.items()
            }
            if fields.keys() >= {"file", "files"} and (files := matching_files(values.get("file"))):
                values |= {"file": files[0], "files": files}
            for key in values:
                if key not in fields:
                    owner = f" for {_registry.get().name_of(cls)}" if self._is_plugin(cls) else ""
                    raise InputError(f"unknown key{owner}", key=key, hint=key_hint(key, fields))
            values |= _densities(values, fields)
            completed = {
                key: self.complete(values.get(key, attrs.NOTHING), key, field, kinds[key])
                for key, field in fields.items()
            }
            return build({k: v for k, v in completed.items() if v is not attrs.NOTHING}, cls)

        return structure

    def field_hook(self, field: attrs.Attribute[Any], kind: Any) -> Hook:
        """Return the function that reads one parameter's value."""
        spec = spec_of(field)

        def plain(value: Any) -> Any:
            return self.converter(spec.unit).structure(value, kind)

        if (number := without_none(kind)) in (int, float):
            return lambda value, _: read_number(value, number, spec, plain)
        return lambda value, _: plain(value)

    def complete(self, value: Any, key: str, field: attrs.Attribute[Any], kind: Any) -> Any:
        """Supply the defaults that attrs cannot: a plugin's type, and a whole section."""
        if default_type := spec_of(field).plugin:
            default_type = _registry.get().default(without_none(kind), default_type)
        if default_type and isinstance(value, dict):
            return {"type": default_type, **value}
        if value is not attrs.NOTHING or field.default is not attrs.NOTHING:
            return value
        if default_type:
            return default_type
        if attrs.has(kind) and not self._is_plugin(kind):
            return {}
        raise InputError("is required", key=key, hint=spec_of(field).help or None)


def field_types(cls: type) -> dict[str, Any]:
    """Return the type of each parameter of `cls`, by key."""
    fields = parameters(cls)
    if any(isinstance(field.type, str) for field in fields.values()):
        kinds: dict[str, Any] = {}
        for key, field in fields.items():
            owner = next(c for c in cls.__mro__ if field.name in vars(c).get("__annotations__", ()))
            holder = type("Holder", (), {"__annotations__": {key: field.type}})
            holder.__module__ = owner.__module__
            try:
                kinds |= typing.get_type_hints(holder)
            except NameError as error:
                raise PluginError(f"{cls.__name__}.{field.name}: {error}") from None
        return kinds
    return {key: f.type or (float if spec_of(f).unit else Any) for key, f in fields.items()}


def without_none(kind: Any) -> Any:
    """Return `X` for the type `X | None`, and any other type as it is."""
    if typing.get_origin(kind) in (typing.Union, types.UnionType):
        return next(option for option in typing.get_args(kind) if option is not type(None))
    return kind


def _with_file(value: Any) -> Any:
    """Take a lone path for a section's `file`. Merged with a mapping, it has become its `type`."""
    values = {"type": value} if isinstance(value, str) else value
    if not (isinstance(values, dict) and "type" in values):
        return value
    return {key: item for key, item in values.items() if key != "type"} | {"file": values["type"]}


def _densities(values: dict[str, Any], fields: dict[str, attrs.Attribute[Any]]) -> dict[str, Any]:
    """Return the densities that are given as a product with the parameter that they are over."""
    densities = {}
    for key, value in values.items():
        if other := (spec := spec_of(fields[key])).over:
            width = values.get(other, f"{fields[other].default} {spec_of(fields[other]).unit}")
            with contextlib.suppress(InputError, ZeroDivisionError):  # Either is reported later.
                number, unit = in_si(as_quantity(str(value)) / as_quantity(str(width)))
                densities[key] = (
                    f"{parse_quantity(f'{number!r} {unit}', str(spec.unit))!r} {spec.unit}"
                )
    return densities


def key_hint(key: str, fields: Iterable[str]) -> str:
    """Return what was most likely meant by a key that is none of these."""
    if "." in key:
        return "Nest the keys; dotted paths are for `sweep` and --set."
    if ":" in key:
        return "Put a space after the colon."
    return suggest(key, fields)


def _is_collection(kind: Any) -> bool:
    return typing.get_origin(kind) in (tuple, list, dict)


def _shaped(value: Any, kind: Any) -> Any:
    """Check a list or mapping before cattrs iterates it. A lone item stands for a list of one."""
    if typing.get_origin(kind) is not dict:
        items = value if isinstance(value, list) else [] if value is None else [value]
        for item in items if _is_collection(typing.get_args(kind)[0]) else ():
            if not isinstance(item, list | dict):
                hint = "Write the values themselves, as in [[1, 2], [3, 4]]: it takes no file."
                raise InputError(f"expected a list of lists, not {_shown(item)}", hint=hint)
        return items
    if not isinstance(value, dict | None):
        raise InputError(f"expected a mapping of names, not {_shown(value)}")
    item = typing.get_args(kind)[-1]
    # Null takes a named plugin out, as a sweep or a scenario that extends another may want to.
    removable = isinstance(item, type) and issubclass(item, Plugin)
    return {name: v for name, v in (value or {}).items() if v is not None or not removable}


def _shown(value: Any) -> str:
    names = {dict: "a mapping", list: "a list", type(None): "nothing"}
    return names.get(type(value)) or f"'{str(value)[:60]}'"


def _number(value: Any, unit: str | None) -> float:
    if isinstance(value, str):
        _refuse_arithmetic(value)
    number = parse_quantity(value, unit) if unit else _plain_number(value)
    # Beyond these, squares and ratios overflow somewhere in a run.
    if number and not 1e-30 <= abs(number) <= 1e30:
        raise InputError(f"'{value}' is out of range", hint="Stay between 1e-30 and 1e30.")
    return number


def _refuse_arithmetic(text: str) -> None:
    """Name the way to write a fraction or a range, which would pass for an unknown unit."""
    if re.match(r"[\d.]+\s*(/|per\s)\s*\d", text):
        hint = "Put arithmetic in an expression, as in ${1 / 30 s}."
        raise InputError(f"expected one number, not {_shown(text)}", hint=hint)
    if re.match(r"\d[^.]*(\.\d[^.]*)?\.\.\s*\d", text):
        hint = "List a sweep's values, as in [0.4, 0.8, 1.2], or as 0.4,0.8,1.2 after --sweep."
        raise InputError(f"expected one number, not {_shown(text)}", hint=hint)


def _plain_number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f"expected a number, not {_shown(value)}")
    number, rest = split_quantity(str(value))
    if rest not in ("", "%") or not math.isfinite(number):
        raise InputError(f"expected a plain number, not '{value}'", hint="It takes no unit.")
    return number / 100 if rest else number


def _whole_number(value: Any, unit: str | None) -> int:
    number = _number(value, unit)
    if type(value) is int:
        return value
    if unit == "bit" and 0 < number < 1:
        raise InputError(f"'{value}' is less than a bit", hint="A share is written like 30%.")
    if unit != "bit" and not math.isclose(number, round(number), rel_tol=1e-12):
        raise InputError(f"'{value}' is not a whole number" + (f" of {unit}s" if unit else ""))
    return round(number)


def _flag(value: Any, _: Any) -> bool:
    if str(value).lower() not in _FLAGS:
        raise InputError(f"expected true or false, not {_shown(value)}")
    return _FLAGS[str(value).lower()]


def _text(value: Any, _: Any) -> str:
    if not isinstance(value, str | int | float):
        hint = "Write some, or remove the key." if value is None else "Put it in quotes."
        raise InputError(f"expected text, not {_shown(value)}", hint=hint)
    return str(value)


def _choice(value: Any, kind: Any) -> Any:
    choices = {canonical(str(choice)): choice for choice in typing.get_args(kind)}
    if canonical(str(value)) not in choices:
        hint = suggest(str(value), map(str, choices.values()))
        raise InputError(f"{_shown(value)} is not one of the choices", hint=hint)
    return choices[canonical(str(value))]
