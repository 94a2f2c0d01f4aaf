"""What all plugins share: parameters, checks, and a new instance for each use."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NewType, TypeVar

import attrs

from d2dsim.errors import InputError, PluginError

T = TypeVar("T")

Name = NewType("Name", str)
"""Text that names a part of the scenario. Unlike other text, it can hold an expression."""

_PLAIN = frozenset({bool, int, float, str, type(None)})
_SEALED = "_sealed_for_the_run"


class Plugin:
    """Base of every kind of plugin. A subclass's attrs fields are its scenario parameters.

    Fields with `init=False` are state, which scenarios cannot set.
    """

    def check(self, scenario: Any) -> None:
        """Look at the whole `Scenario` before any run.

        Raise `InputError` to refuse it, or issue a `D2DSimWarning`.
        """

    def parameter_changed(self, key: str) -> None:
        """React to the new value that an event has just given to a `live` parameter."""


@attrs.frozen
class Spec:
    """What `param` declares of a field beyond its type and default."""

    unit: str | None = None
    help: str = ""
    minimum: float | None = None
    above: float | None = None
    maximum: float | None = None
    plugin: str | None = None
    key: str | None = None
    recurs: float = 0
    live: bool = False
    over: str | None = None

    def bounds(self) -> str:
        """Return the allowed range in words, or nothing if any value will do."""
        limits = {"at least": self.minimum, "above": self.above, "at most": self.maximum}
        return " and ".join(f"{word} {n:g}" for word, n in limits.items() if n is not None)

    def validate(self, instance: object, field: attrs.Attribute[Any], value: object) -> None:
        """Refuse a number, or any number in a list, that is out of range or comes too late."""
        sealed = getattr(instance, _SEALED, None)
        if sealed == "all" or (sealed and not self.live):
            problem = "cannot change during a run, which has already read it"
            hint = "Give it in the scenario or in `set`, and start again."
            if self.live:
                problem, hint = "cannot be assigned during a run", "Use `live.set` or an event."
            raise InputError(problem, key=self.key or field.alias, hint=hint)
        self.refuse_outside(value, self.key or field.alias)

    def refuse_outside(self, value: object, key: str | None = None) -> None:
        """Refuse a number, or any number in a list, that is out of range."""
        for number in value if isinstance(value, list | tuple) else (value,):
            if isinstance(number, int | float) and not (
                (self.minimum is None or number >= self.minimum)
                and (self.above is None or number > self.above)
                and (self.maximum is None or number <= self.maximum)
            ):
                problem = f"{number:g} {self.unit or ''}".rstrip() + " is out of range"
                raise InputError(problem, key=key, hint=f"It must be {self.bounds()}.")

    def span(self) -> tuple[float, float]:
        """Return the least and the greatest value that is allowed."""
        above = None if self.above is None else self.above + 1e-12 * max(abs(self.above), 1e-18)
        low = max((n for n in (self.minimum, above) if n is not None), default=-math.inf)
        return low, math.inf if self.maximum is None else self.maximum


def param(
    default: Any = attrs.NOTHING,
    *,
    unit: str | None = None,
    help: str = "",
    minimum: float | None = None,
    above: float | None = None,
    maximum: float | None = None,
    plugin: str | None = None,
    key: str | None = None,
    recurs: float = 0,
    live: bool = False,
    over: str | None = None,
) -> Any:
    """Declare a parameter, as an attrs field.

    A scenario must give a parameter that has a `unit` as a quantity, such as `120 m`; the
    plugin receives a number in that unit, as are `default` and the bounds. For a parameter that
    is itself a plugin, `plugin` names the default type. `key` is the name in scenarios, if the
    field cannot have it. `recurs=True` marks an interval or a rate at which something happens all
    through a run, so that a value which exceeds `limits.events` is refused. A number in its place
    says how many events there are each time. An event can change a `live` parameter during a run:
    read it whenever it is needed, or override `parameter_changed`. A density that is `over` another
    parameter can also be given as the product of the two, as noise over a bandwidth is a power.
    """
    if recurs and unit not in ("s", "/s"):
        raise PluginError('a parameter that recurs needs unit="s" or unit="/s"')
    spec = Spec(unit, help, minimum, above, maximum, plugin, key, recurs, live, over)
    return attrs.field(
        default=default,
        kw_only=True,
        metadata={Spec: spec},
        validator=spec.validate,
    )


def per_class(function: Callable[[type], T]) -> Callable[[type], T]:
    """Remember what a function says of each class, without keeping every class alive."""
    return functools.lru_cache(maxsize=1024)(function)


@per_class
def parameters(cls: type) -> dict[str, attrs.Attribute[Any]]:
    """Return the fields of `cls` that a scenario can set, by key."""
    fields = attrs.fields(cls) if attrs.has(cls) else ()
    return {spec_of(field).key or field.alias: field for field in fields if field.init}


def spec_of(field: attrs.Attribute[Any]) -> Spec:
    """Return what `param` declared of a field; a plain attrs field declares nothing."""
    spec: Spec = field.metadata.get(Spec) or Spec()
    return spec


def event_rates(value: object) -> Iterator[tuple[str, float]]:
    """Yield each parameter that recurs, with the events a second that it implies."""
    for key, name, spec in _recurring(type(value)):
        if isinstance(number := getattr(value, name, None), int | float) and number:
            yield key, spec.recurs * (1 / number if spec.unit == "s" else number)


@per_class
def _recurring(cls: type) -> list[tuple[str, str, Spec]]:
    # The bases too, as a subclass may declare the parameter again only to change its default.
    fields = (item for base in cls.__mro__ for item in parameters(base).items())
    return [(key, field.name, spec) for key, field in fields if (spec := spec_of(field)).recurs]


def arguments_of(value: object) -> dict[str, Any]:
    """Return the keyword arguments that would make another instance with these parameters."""
    return {alias: getattr(value, name) for alias, name in _aliases(type(value))}


def fresh(value: T) -> T:
    """Return a new instance with the same parameters, at any depth, and none of the state."""
    kind = type(value)
    if kind in _PLAIN:
        return value
    copy: Any = value
    if isinstance(value, Plugin) or attrs.has(kind):
        copy = kind(**{alias: fresh(getattr(value, name)) for alias, name in _aliases(kind)})
    elif kind is dict:
        copy = {key: fresh(item) for key, item in copy.items()}
    elif kind in (list, tuple):
        copy = type(copy)(fresh(item) for item in copy)
    return copy  # type: ignore[no-any-return]


@per_class
def _aliases(cls: type) -> list[tuple[str, str]]:
    return [(str(field.alias), field.name) for field in parameters(cls).values()]


def value_at(value: Any, path: Sequence[str]) -> Any:
    """Return the parameter at a path of keys. `LookupError` says that there is none."""
    for key in path:
        value = dict(_children(value))[key]
    return value


def with_value(value: T, path: Sequence[str], new: Any) -> T:
    """Return a copy with another value at a path. It shares what is off that path."""
    if not path:
        return new  # type: ignore[no-any-return]
    key, old = path[0], value
    child = with_value(value_at(old, [key]), path[1:], new)
    copy: Any
    if isinstance(old, dict):
        copy = old | {key: child}
    elif isinstance(old, list | tuple):
        copy = type(old)(child if str(i) == key else item for i, item in enumerate(old))
    else:
        copy = type(old)(**arguments_of(old) | {str(parameters(type(old))[key].alias): child})
    return copy  # type: ignore[no-any-return]


def assign(owner: object, key: str, value: object) -> bool:
    """Give a live parameter a value that has been checked, and return whether it is a new one."""
    name = parameters(type(owner))[key].name
    if _same(getattr(owner, name), value):
        return False
    object.__setattr__(owner, name, value)
    if isinstance(owner, Plugin):
        owner.parameter_changed(key)
    return True


def _same(one: object, other: object) -> bool:
    def leaves(value: object) -> list[object]:
        return [
            (path, type(part) if _children(part) else (part, getattr(part, "form", None)))
            for path, part in walk(value)
        ]

    return leaves(one) == leaves(other)


def seal(plugin: Plugin, but_live: bool = False) -> None:
    """From now on, refuse an assignment to any parameter of this instance, or all but the live."""
    vars(plugin)[_SEALED] = "fixed" if but_live else "all"


def classes_in(value: object) -> frozenset[type]:
    """Return the classes of `value` and of every parameter within it."""
    return frozenset(type(part) for _, part in walk(value))


def walk(value: object) -> list[tuple[tuple[str, ...], object]]:
    """Return `value` and every parameter within it, each with its path of keys."""
    found: list[tuple[tuple[str, ...], object]] = []
    _visit((), value, found)
    return found


def _visit(path: tuple[str, ...], part: object, found: list[Any]) -> None:
    found.append((path, part))
    for key, child in _children(part):
        if type(child) in _PLAIN:  # As most are.
            found.append(((*path, key), child))
        else:
            _visit((*path, key), child, found)


def _children(value: object) -> list[tuple[str, object]]:
    if names := _names(type(value)):
        return [(key, getattr(value, name)) for key, name in names]
    if isinstance(value, Mapping):
        return [(str(key), child) for key, child in value.items()]
    if isinstance(value, list | tuple):
        return [(str(index), child) for index, child in enumerate(value)]
    return []


@per_class
def _names(cls: type) -> list[tuple[str, str]]:
    return [(key, field.name) for key, field in parameters(cls).items()]
