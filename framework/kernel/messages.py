"""What modules say: messages to one another, and signals to whoever listens."""

from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

import attrs

from d2dsim.errors import PluginError
from d2dsim.plugin import per_class

Method = TypeVar("Method", bound=Callable[..., None])


class Record:
    """Something that can appear in a trace. Subclasses are frozen attrs classes."""

    __slots__ = ()

    traced: ClassVar[bool] = True

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows of this object: by default, every field."""
        return {name: getattr(self, name) for name in _field_names(type(self))}


@per_class
def _field_names(cls: type) -> list[str]:
    if not attrs.has(cls):
        raise PluginError(f"{cls.__name__} cannot be traced: declare it with @attrs.frozen")
    return [field.name for field in attrs.fields(cls)]


class Message(Record):
    """Base of all messages. Declare one with `@attrs.frozen`, as receivers may share it."""

    __slots__ = ()


class Decision(Record):
    """Base of the signals that a trace records, beside the messages that led to them."""

    __slots__ = ()


class Outcome:
    """Base of the signals that tell how something ended that began earlier.

    Metrics hear one if that beginning was in the measured time, whenever it ends.
    """

    __slots__ = ()

    measured: bool
    """What `simulation.measuring` was at that beginning. A subclass has it as a field."""


def handles(*kinds: type) -> Callable[[Method], Method]:
    """Mark a method as the handler of these types and their subclasses.

    On a module it receives messages; on a metric it receives signals.
    """
    if not kinds or not all(isinstance(kind, type) for kind in kinds):
        raise TypeError("name the types to handle, as in @handles(MyMessage)")

    def mark(method: Method) -> Method:
        method.handled_types = kinds  # type: ignore[attr-defined]
        return method

    return mark


@per_class
def handler_names(owner: type) -> dict[type, str]:
    """Map each type that the class `owner` handles to the name of its method."""
    return {
        kind: name
        for base in reversed(owner.__mro__)
        for name, member in vars(base).items()
        for kind in getattr(member, "handled_types", ())
    }
