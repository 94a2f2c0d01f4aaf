"""Plain values to attrs objects and back, with errors that point at their place."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

import attrs
import cattrs

from d2dsim.config.events import Change
from d2dsim.config.forms import form_of
from d2dsim.config.hooks import field_types, hooks_of
from d2dsim.config.scenario import Scenario
from d2dsim.config.tree import Node
from d2dsim.errors import InputError, PluginError
from d2dsim.plugin import Plugin, parameters, spec_of
from d2dsim.quantities import format_quantity
from d2dsim.registry.registry import Registry

T = TypeVar("T")


class Structurer:
    """Makes parameter objects, and the plugins within them, from a scenario's values."""

    def __init__(self, registry: Registry) -> None:
        self._registry = registry

    def structure(self, node: Node, cls: type[T], at: str | None = None) -> T:
        """Return a node, or its child `at`, as a `cls`. An `InputError` points at any fault."""
        values = (node.value[at] if at else node).plain(keep_folders=True)
        try:
            with hooks_of(self._registry) as hooks:
                return hooks.converter(None).structure(values, cls)
        except (cattrs.BaseValidationError, InputError) as error:
            path, fault = next(_faults(error, (at,) if at else ()))
            raise located(fault, node, path) from None

    def parameter(self, node: Node, cls: type, key: str) -> Any:
        """Return a node as the value of one parameter of `cls`."""
        field, kind = parameters(cls)[key], field_types(cls)[key]
        try:
            with hooks_of(self._registry) as hooks:
                value = hooks.complete(node.plain(keep_folders=True), key, field, kind)
                return hooks.field_hook(field, kind)(value, kind)
        except (cattrs.BaseValidationError, InputError) as error:
            path, fault = next(_faults(error, ()))
            fault = _as_input_error(fault)
            fault.key = ".".join(filter(None, [*path, fault.key]))
            raise fault from None

    def create(self, base: type, name: str) -> Any:
        """Return the plugin of this kind and name, with its defaults."""
        with hooks_of(self._registry) as hooks:
            return hooks.plugin(name, base)

    def default(self, field: attrs.Attribute[Any]) -> Any:
        """Return a field's default as a scenario would give it, or `attrs.NOTHING`."""
        spec, default = spec_of(field), field.default
        if default is attrs.NOTHING or getattr(default, "takes_self", False):
            return spec.plugin or attrs.NOTHING
        factory = getattr(default, "factory", None)
        return self.unstructure(factory() if factory else default, spec.unit)

    def unstructure(self, value: Any, unit: str | None = None) -> Any:
        """Return the values that a scenario would need to give, defaults included."""
        if type(value) in (bool, str, type(None)) or (type(value) in (int, float) and not unit):
            return value
        if isinstance(value, Change):
            return value.written
        if isinstance(value, Plugin) or attrs.has(type(value)):
            values = {
                key: self.unstructure(getattr(value, field.name), spec_of(field).unit)
                for key, field in parameters(type(value)).items()
            }
            if not self._registry.kind_of(type(value)):
                return values
            name = self._registry.name_of(type(value))
            return {"type": name, **values} if values else name
        if isinstance(value, Mapping):
            return {str(key): self.unstructure(item, unit) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [self.unstructure(item, unit) for item in value]
        if form := form_of(value):
            return form.written(lambda item: self.unstructure(item, unit))
        if unit and isinstance(value, int | float):
            return format_quantity(value, unit)
        return str(value)


def located(error: BaseException, root: Node, path: Sequence[str]) -> InputError:
    """Return the error of the object at `path`, with its file, line and full key."""
    error = _as_input_error(error)
    if error.file:
        return error
    key = error.key or ""
    keys = key[1:].split(".") if key.startswith("/") else [*path, *filter(None, key.split("."))]
    if keys and keys[0] not in (*parameters(Scenario), "sample"):
        keys.insert(0, "network")
    place = root.locate(keys)
    # The network's parameters are written at the top level.
    shown = keys[1:] if keys[:1] == ["network"] and keys[1:] not in ([], ["type"]) else keys
    return place.error(error.problem, ".".join(shown), error.hint)


@contextlib.contextmanager
def locating(root: Node, path: Sequence[str]) -> Iterator[None]:
    """Give an error of the object at `path` its file, line and full key."""
    try:
        yield
    except InputError as error:
        raise located(error, root, path) from None


def _as_input_error(error: BaseException) -> InputError:
    if isinstance(error, InputError):
        return error
    return InputError(str(error.args[0]) if error.args else repr(error))


def _faults(
    error: BaseException, path: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], BaseException]]:
    for note in getattr(error, "__notes__", ()):
        if isinstance(note, cattrs.AttributeValidationNote):
            path = (*path, note.name)
        elif isinstance(note, cattrs.IterableValidationNote):
            path = (*path, str(note.index))
    if isinstance(error, PluginError):
        raise error
    if isinstance(error, cattrs.BaseValidationError):
        for inner in error.exceptions:
            yield from _faults(inner, path)
    else:
        yield path, error
