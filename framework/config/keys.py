"""What a scenario's keys are declared to be, before any of its values has been read."""

import typing
from collections.abc import Callable
from typing import Any

import attrs

from d2dsim.config.hooks import field_types, without_none
from d2dsim.config.scenario import Scenario
from d2dsim.config.structuring import Structurer
from d2dsim.errors import InputError
from d2dsim.network import Network
from d2dsim.plugin import Spec, parameters, spec_of
from d2dsim.registry.registry import Registry

Path = tuple[str, ...]


@attrs.frozen
class Declared:
    """One key. Of a key that nothing declares, all is left open."""

    kind: Any = Any
    spec: Spec = attrs.Factory(Spec)
    default: Any = attrs.Factory(lambda: attrs.NOTHING)
    """As a scenario would write it, if it has one."""
    optional: bool = True
    """Whether null takes it away, where otherwise null stands for its default."""

    @property
    def is_text(self) -> bool:
        """Whether it takes text, or a list of texts."""
        listed = typing.get_origin(self.kind) in (tuple, list)
        return (typing.get_args(self.kind)[0] if listed else self.kind) is str


_OPEN = Declared()


class Keys:
    """Follows paths through the classes. `chosen` says which plugin is written at a path."""

    def __init__(self, registry: Registry, chosen: Callable[[Path], str | None]) -> None:
        self._registry = registry
        self._chosen = chosen

    def below(self, path: Path) -> list[str]:
        """Return the keys that are declared below a path."""
        owners = self._owners(path, self.at(path) if path else _OPEN)
        return [key for owner in owners for key in parameters(owner)]

    def of_network(self, name: object) -> list[str]:
        """Return the top-level keys that a network declares, if there is one of this name."""
        return [key for network in self._plugin(Network, str(name)) for key in parameters(network)]

    def at(self, path: Path) -> Declared:
        """Return what is declared at a path."""
        parent, key = path[:-1], path[-1]
        above = self.at(parent) if parent else _OPEN
        origin, arguments = typing.get_origin(above.kind), typing.get_args(above.kind)
        if path == ("network",):  # It decides which other keys there are.
            return _OPEN
        if parent[-1:] == ("set",) and parent[0] == "events":
            return self.at(tuple(key.split(".")))
        if origin is dict or (origin in (tuple, list) and key.isdecimal()):
            item = without_none(arguments[1 if origin is dict else 0])
            return Declared(item, attrs.evolve(above.spec, plugin=None))
        for owner in () if key == "type" else self._owners(parent, above):
            if field := parameters(owner).get(key):
                default = Structurer(self._registry).default(field)
                kind = without_none(written := field_types(owner)[key])
                optional = kind != written or typing.get_origin(kind) in (dict, tuple)
                return Declared(kind, spec_of(field), default, optional)
        return _OPEN

    def _owners(self, path: Path, declared: Declared) -> list[type]:
        """Return the classes whose parameters are the keys below a path."""
        registry, kind = self._registry, declared.kind
        if not path:
            name = self._chosen(("network",)) or default_network(registry)
            return [Scenario, *self._plugin(Network, name)]
        if typing.get_origin(kind) in (tuple, list):  # A lone item stands for a list of one.
            kind = typing.get_args(kind)[0]
        if registry.kind_of(kind):
            default = declared.spec.plugin and registry.default(kind, declared.spec.plugin)
            return self._plugin(kind, self._chosen(path) or default or "")
        return [kind] if isinstance(kind, type) and attrs.has(kind) else []

    def _plugin(self, base: type, name: str) -> list[type]:
        try:
            return [self._registry.find(base, name)]
        except InputError:  # It is reported when the scenario is read.
            return []


def default_network(registry: Registry) -> str:
    """Return the name of the network that a scenario gets if it names none."""
    networks = registry.classes(Network).items()
    return next((name for name, cls in networks if getattr(cls, "default", False)), "")
