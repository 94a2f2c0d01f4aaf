"""What a plugin says of itself, for `describe` and the reference pages."""

from __future__ import annotations

import inspect
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

import attrs

from d2dsim.config.hooks import field_types, without_none
from d2dsim.config.structuring import Structurer
from d2dsim.names import label
from d2dsim.network import Network
from d2dsim.plugin import Name, parameters, spec_of
from d2dsim.registry.registry import Registry

_TYPE_NAMES = {
    float: "number",
    int: "whole number",
    bool: "true or false",
    str: "text",
    Name: "name",
    Path: "file",
}


@attrs.frozen
class Parameter:
    """One key of a scenario, in words."""

    key: str
    accepts: str
    default: str
    help: str


def documentation(cls: type) -> str:
    """Return a plugin's own docstring, never its base class's."""
    return inspect.cleandoc(cls.__doc__ or "")


def summary(cls: type) -> str:
    """Return the first paragraph of a plugin's docstring, on one line."""
    return " ".join(documentation(cls).partition("\n\n")[0].split())


def describe_parameters(cls: type, registry: Registry, prefix: str = "") -> Iterator[Parameter]:
    """Yield the parameters of a class, and those of its sections under dotted keys."""
    kinds = field_types(cls)
    for key, field in parameters(cls).items():
        spec, kind = spec_of(field), without_none(kinds[key])
        item = _item_type(kind)
        is_section = attrs.has(item) and not registry.kind_of(item)
        if not is_section or field.default is not attrs.NOTHING:
            accepts = ", ".join(
                filter(
                    None, [_accepts(kind, spec.unit, registry), spec.bounds(), "live" * spec.live]
                )
            )
            # Which network is the default is for the installed ones to say.
            required = field.default is attrs.NOTHING and kind is not Network
            default = default_of(field, registry) or "(required)" * required
            yield Parameter(prefix + key, accepts, default, spec.help)
        if is_section:
            step = {dict: "NAME.", None: ""}.get(typing.get_origin(kind), "N.")
            yield from describe_parameters(item, registry, f"{prefix}{key}.{step}")


def _item_type(kind: Any) -> Any:
    origin = typing.get_origin(kind)
    if origin in (tuple, list, dict):
        return typing.get_args(kind)[1 if origin is dict else 0]
    return kind


def _accepts(kind: Any, unit: str | None, registry: Registry) -> str:
    origin = typing.get_origin(kind)
    if origin is Literal:
        return " or ".join(map(str, typing.get_args(kind)))
    if origin in (tuple, list, dict):
        item = _accepts(_item_type(kind), unit, registry)
        return f"{item} by name" if origin is dict else f"list of {item}"
    if plugin_kind := registry.kind_of(kind):
        return f"{plugin_kind.name} plugin"
    if attrs.has(kind):
        return "section"
    return f"quantity in {unit}" if unit else _TYPE_NAMES.get(kind, "any value")


def default_of(field: attrs.Attribute[Any], registry: Registry) -> str | None:
    """Return a field's default as a scenario would write it, if it has one that can be written."""
    default = Structurer(registry).default(field)
    return None if default is attrs.NOTHING else label(default)
