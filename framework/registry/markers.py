"""The decorators that declare and implement hooks."""

from collections.abc import Callable
from typing import TypeVar

import attrs
import pluggy

PROJECT = "d2dsim"

hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)

Hook = TypeVar("Hook", bound=Callable[..., object])


@attrs.frozen
class Kind:
    """A kind of plugin: its name, the class its plugins extend, and the hook that offers them."""

    name: str
    base: type
    hook: str

    @property
    def plural(self) -> str:
        """The name of the hook without its prefix, such as `metrics`."""
        return self.hook.removeprefix(f"{PROJECT}_")


def plugin_kind(name: str, base: type) -> Callable[[Hook], Hook]:
    """Declare a hook whose implementations return subclasses of `base` by name."""

    def declare(hook: Hook) -> Hook:
        hook.kind = Kind(name, base, hook.__name__)  # type: ignore[attr-defined]
        return hookspec(hook)

    return declare
