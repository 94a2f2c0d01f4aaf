"""A JSON Schema for scenarios, from the fields of the loaded plugins."""

import typing
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal

import attrs

from d2dsim.config.descriptions import default_of, summary
from d2dsim.config.forms import LAWS
from d2dsim.config.hooks import field_types, without_none
from d2dsim.config.sampling import Sampling
from d2dsim.config.scenario import Precision, Scenario
from d2dsim.kernel.module import Module
from d2dsim.names import canonical
from d2dsim.network import Network
from d2dsim.plugin import Name, Spec, parameters, spec_of
from d2dsim.registry.registry import Registry

Schema = dict[str, Any]

_TYPES = {
    float: "number",
    int: "integer",
    bool: "boolean",
    str: ["string", "number"],
    Name: ["string", "number"],
    Path: "string",
}
_NUMBER = r"^\s*[-+\u2212]?[0-9.][0-9._eE+-]*\s*%?\s*$"
_QUANTITY = r"^\s*[-+\u2212]?[0-9.][0-9._eE+-]*\s*\S"
_EXPRESSION = {"type": "string", "pattern": r"\$\{"}
_LAW = {"$ref": "#/definitions/distribution"}


def scenario_schema(registry: Registry) -> Schema:
    """Return the schema. It helps an editor; `d2dsim check` has the last word."""
    networks = registry.classes(Network)
    properties = _section(Scenario, registry)["properties"]
    for network in networks.values():
        properties |= _section(network, registry)["properties"]
    choices = {"warmup": {"const": "auto"}, "repeat": _section(Precision, registry)}
    for key, choice in choices.items():
        plain = properties[key]
        properties[key] = {"description": plain["description"], "anyOf": [plain, choice]}
    parent = {"anyOf": [{"enum": list(registry.scenarios())}, {"type": "string"}]}
    properties |= {
        "network": {"description": "The network.", "enum": list(networks)},
        "extends": {
            "description": "Scenario files or bundled scenarios to start from. Later ones win.",
            "anyOf": [parent, {"type": "array", "items": parent}],
        },
        "variables": {
            "description": "Values by name, for ${...} to use. They can be swept and set.",
            "type": ["object", "null"],
        },
        "sample": {"description": summary(Sampling)} | _section(Sampling, registry),
        "where": {
            "description": "Conditions in ${...} that each point of a sweep must meet.",
            "type": ["string", "boolean", "array", "null"],
        },
        "plugins": {
            "description": "Python files or modules to load. This runs their code.",
            "type": ["array", "string"],
            "items": {"type": "string"},
        },
        "sweep": {
            "description": "Values by dotted path: a list, or {from, to, step}.",
            "type": ["object", "null"],
            "additionalProperties": {"type": ["array", "object"]},
        },
    }
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A d2dsim scenario",
        "type": "object",
        "properties": properties,
        "additionalProperties": False,
        "definitions": {k.name: _plugin(k.base, registry) for k in registry.kinds.values()}
        | {"distribution": _distribution()},
    }


def _distribution() -> Schema:
    laws = {
        name: {"description": f"Drawn for each device: {takes}."} for name, takes in LAWS.items()
    }
    only_one = {"minProperties": 1, "maxProperties": 1, "additionalProperties": False}
    return {"type": "object", "properties": laws, **only_one}


def _plugin(base: type, registry: Registry) -> Schema:
    classes = registry.classes(base)
    listed = [{"const": name, "description": summary(c)} for name, c in classes.items()]
    names = {"anyOf": [*listed, _spellings(classes), _EXPRESSION]}
    typed: list[Schema] = []
    keys: Schema = {"type": names}
    for name, cls in classes.items():
        section = _section(cls, registry)
        if base is Module:
            count = {"description": "Makes a vector of so many."} | _value(int, Spec(), registry)
            section["properties"].setdefault("count", count)
        # Without a `type`, which may be inherited, any plugin's parameters could be meant.
        for key, value in section["properties"].items():
            options = keys.setdefault(key, {"description": value["description"], "anyOf": []})
            options["anyOf"] += [value] if value not in options["anyOf"] else []
        section["properties"]["type"] = {}
        condition = {"properties": {"type": _spellings([name])}, "required": ["type"]}
        typed.append({"if": condition, "then": section})
    mapping = {"type": "object", "properties": keys, "additionalProperties": False, "allOf": typed}
    return {"anyOf": [*names["anyOf"], mapping, *[{"type": "array"}] * ("listed" in classes)]}


def _section(cls: type, registry: Registry) -> Schema:
    kinds, properties = field_types(cls), {}
    for key, field in parameters(cls).items():
        spec, default = spec_of(field), default_of(field, registry)
        notes = [spec.help, spec.unit and f"In {spec.unit}.", default and f"Default: {default}."]
        notes += ["An event can change it."] * spec.live
        description = {"description": " ".join(filter(None, notes))}
        value = _value(kinds[key], spec, registry)
        options = value["anyOf"] if value.keys() == {"anyOf"} else [value]
        drawn = [_LAW] * (without_none(kinds[key]) in (int, float))
        properties[key] = description | {"anyOf": [*options, _EXPRESSION, *drawn]}
    return {"type": ["object", "null"], "properties": properties, "additionalProperties": False}


def _value(kind: Any, spec: Spec, registry: Registry) -> Schema:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if type(None) in arguments:
        return {"anyOf": [_value(without_none(kind), spec, registry), {"type": "null"}]}
    if origin is Literal:
        return {"anyOf": [{"enum": list(arguments)}, _spellings(arguments)]}
    if origin in (tuple, list):
        item = _value(arguments[0], spec, registry)
        return {"anyOf": [{"type": "array", "items": item}, item]}
    if origin is dict:
        item = arguments[1] | None if registry.kind_of(arguments[1]) else arguments[1]
        return {"type": "object", "additionalProperties": _value(item, spec, registry)}
    if plugin_kind := registry.kind_of(kind):
        return {"allOf": [{"$ref": f"#/definitions/{plugin_kind.name}"}]}
    if attrs.has(kind):
        section = _section(kind, registry)
        section["type"] += ["string"] if section["properties"].keys() & {"file", "type"} else []
        return section
    if spec.unit:
        return {"anyOf": [{"type": "string", "pattern": _QUANTITY}, {"const": 0}]}
    bounds = {"minimum": spec.minimum, "exclusiveMinimum": spec.above, "maximum": spec.maximum}
    limits = {word: bound for word, bound in bounds.items() if bound is not None}
    if kind in (float, int):
        return {"anyOf": [{"type": _TYPES[kind], **limits}, {"type": "string", "pattern": _NUMBER}]}
    return {"type": _TYPES[kind]} if kind in _TYPES else {}


def _spellings(names: Iterable[object]) -> Schema:
    """Match names in any letter case, and with or without their separators."""
    words = (canonical(str(name)) for name in names)
    patterns = ("[-_ ]?".join(f"[{c}{c.upper()}]" for c in word if c.isalnum()) for word in words)
    return {"type": "string", "pattern": f"^({'|'.join(patterns)})$"}
