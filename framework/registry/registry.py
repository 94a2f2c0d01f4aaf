"""The plugins that one study can use."""

import copy
import inspect
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar

import attrs
import pluggy

from d2dsim.errors import InputError, PluginError, suggest, warn
from d2dsim.installed import entry_points
from d2dsim.names import canonical, snake_case
from d2dsim.registry import hookspecs
from d2dsim.registry.loading import import_failure
from d2dsim.registry.markers import PROJECT, Kind

_FIELD = type(attrs.field())


class _Manager(pluggy.PluginManager):
    def parse_hookimpl_opts(self, plugin: Any, name: str) -> Any:
        # Pluggy's own look at every name of a hundred files is most of the time that a plan takes.
        is_routine = inspect.isroutine(getattr(plugin, name, None))
        return super().parse_hookimpl_opts(plugin, name) if is_routine else None


class Registry:
    """The installed plugins, and those added since. Each study has its own."""

    _built_in: ClassVar["Registry | None"] = None
    """A registry of d2dsim's own plugins, to copy: taking them in is most of a plan's time."""

    def __init__(self) -> None:
        self.kinds: dict[str, Kind] = {}
        self._by_base: dict[type, Kind] = {}
        self._classes: dict[Kind, dict[str, type]] = {}
        self._origins: dict[tuple[Kind, str], str] = {}
        self._given: set[type] = set()
        self._manager = _Manager(PROJECT)
        self._borrowed = False
        installed = list(_installed())
        if not all(map(_is_built_in, installed)):  # Another package may have been reloaded.
            self.register(hookspecs, *installed)
            return
        if (model := Registry._built_in) is None:
            self.register(hookspecs, *installed)
            model = Registry._built_in = copy.copy(self)
        self.kinds, self._origins = dict(model.kinds), dict(model._origins)
        self._by_base = dict(model._by_base)
        self._classes = {kind: dict(classes) for kind, classes in model._classes.items()}
        self._manager, self._borrowed = model._manager, True

    def register(self, *modules: ModuleType) -> None:
        """Take in the hooks that these Python modules declare and implement."""
        if self._borrowed:
            shared, self._manager, self._borrowed = self._manager, _Manager(PROJECT), False
            for _, module in shared.list_name_plugin():
                self._introduce(module)  # type: ignore[arg-type]
        new = [module for module in _with_included(modules) if self._admit(module)]
        for module in new:
            for kind, name, cls in self.offers(module):
                self._add(kind, name, cls, _origin(module))

    def offers(self, module: ModuleType) -> list[tuple[Kind, str, type]]:
        """Return the plugins that a Python module offers, after checking its hooks."""
        self._check_hooks(module)
        kinds = {kind.hook: kind for kind in self.kinds.values()}
        return [
            (kinds[hook], name, cls)
            for function in _functions(module)
            if (hook := _implemented(function)) in kinds
            for name, cls in _offer(kinds[hook], function, _origin(module)).items()
        ]

    def register_class(self, cls: type, name: str | None = None) -> str:
        """Add a plugin class, by default under its own name in snake case, and return the name."""
        kind = self.kind_of(cls)
        if kind is None:
            bases = ", ".join(kind.base.__name__ for kind in self.kinds.values())
            raise PluginError(f"{cls.__name__} is not a plugin: it must extend one of {bases}")
        self._given.add(cls)
        if name is None and cls in self._classes[kind].values():
            return self.name_of(cls)
        name = name or snake_case(cls.__name__)
        self._add(kind, name, cls, f"the class {cls.__qualname__}")
        return name

    def given(self) -> dict[str, type]:
        """Return the classes that were added as such, by name, apart from the built-in ones."""
        named = (pair for classes in self._classes.values() for pair in classes.items())
        return {name: cls for name, cls in named if cls in self._given and not _is_built_in(cls)}

    def hook(self, name: str) -> pluggy.HookCaller:
        """Return the caller of a hook."""
        caller: pluggy.HookCaller = getattr(self._manager.hook, name)
        return caller

    def kind_of(self, cls: Any) -> Kind | None:
        """Return the most specific kind that `cls` belongs to, if any."""
        for base in getattr(cls, "__mro__", ()):
            if base in self._by_base:
                return self._by_base[base]
        return None

    def classes(self, base: type) -> dict[str, type]:
        """Return the plugins of the kind that `base` belongs to, by name."""
        return dict(sorted(self._classes[self._kind(base)].items()))

    def find(self, base: type, name: str) -> type:
        """Return the plugin of this kind and name, in any letter case."""
        wanted = canonical(name)
        for known, cls in self._classes[self._kind(base)].items():
            if canonical(known) == wanted:
                return cls
        hint = suggest(name, self.classes(base))
        for kind in self.kinds.values():
            if (kind, wanted) in self._origins:
                hint = f"That is the name of a {kind.name}. {hint}"
        raise InputError(f"unknown {self._kind(base).name} '{name}'", hint=hint)

    def name_of(self, cls: type) -> str:
        """Return the name under which a plugin class is registered."""
        names = [name for name, known in self._classes[self._kind(cls)].items() if known is cls]
        return min(names, default=cls.__name__)

    def default(self, base: type, name: str) -> str:
        """Return what a default is called now: a built-in one stays even if its name is taken."""
        kind, qualified = self.kind_of(base), f"{PROJECT}.{name}"
        return qualified if kind and qualified in self._classes[kind] else name

    def scenarios(self) -> dict[str, Path]:
        """Return the bundled scenario files by name."""
        offers = self.hook("d2dsim_scenarios")()
        return dict(sorted(item for offer in offers for item in offer.items()))

    def gives_way(self, kind: Kind, name: str) -> bool:
        """Return whether a name is that of a built-in plugin which a user's may replace."""
        if (kind, canonical(name)) not in self._origins:
            return False
        # A class that was given as such must not turn into another of the same name.
        return _is_built_in(holder := self.find(kind.base, name)) and holder not in self._given

    def _kind(self, base: type) -> Kind:
        kind = self.kind_of(base)
        if kind is None:
            raise PluginError(f"no hook offers plugins that extend {base.__name__}")
        return kind

    def _admit(self, module: ModuleType) -> bool:
        if self._manager.is_registered(module):
            return False
        specs = self._introduce(module)
        for kind in (spec.kind for spec in specs if hasattr(spec, "kind")):
            self.kinds[kind.name] = self._by_base[kind.base] = kind
            self._classes[kind] = {}
        return True

    def _introduce(self, module: ModuleType) -> list[Any]:
        """Make a module known to pluggy, and return the hooks that it declares."""
        specs = [f for f in _functions(module) if hasattr(f, f"{PROJECT}_spec")]
        try:
            if specs:
                self._manager.add_hookspecs(module)
            self._manager.register(module)
        except (pluggy.PluginValidationError, ValueError) as error:
            raise PluginError(f"{_origin(module)}: {error}") from None
        return specs

    def _check_hooks(self, module: ModuleType) -> None:
        hooks = [name for name, hook in vars(self._manager.hook).items() if hook.has_spec()]
        for function in _functions(module):
            name, hook = function.__name__, _implemented(function)
            if hook and hook not in hooks:
                raise PluginError(
                    f"{_origin(module)}: unknown hook '{hook}'. {suggest(hook, hooks)}"
                )
            if name in hooks and not hook and not hasattr(function, f"{PROJECT}_spec"):
                raise PluginError(f"{_origin(module)}: '{name}' needs the @hookimpl decorator")

    def _add(self, kind: Kind, name: str, cls: type, origin: str) -> None:
        key = (kind, canonical(name))
        if self.gives_way(kind, name) and not _is_built_in(cls):
            hidden = self.find(kind.base, name)
            own_name = self.name_of(hidden)
            del self._classes[kind][own_name]
            self._add(kind, f"{PROJECT}.{own_name}", hidden, self._origins.pop(key))
            warn(
                f"The {kind.name} '{name}' of {origin} hides the built-in one of that name, which "
                f"is now '{self.name_of(hidden)}'."
            )
        if key in self._origins and self._classes[kind].get(name) is not cls:
            raise PluginError(
                f"the {kind.name} name '{name}' is used by both {self._origins[key]} and "
                f"{origin}: rename one"
            )
        if _forgot_attrs(cls):
            raise PluginError(f"{origin}: {cls.__name__} has parameters, so it needs @attrs.define")
        self._origins[key] = origin
        self._classes[kind][name] = cls


def _implemented(function: Any) -> str:
    """Return the name of the hook that a function is marked as implementing, if any."""
    options = getattr(function, f"{PROJECT}_impl", None)
    return "" if options is None else str(options.get("specname") or function.__name__)


def _offer(kind: Kind, function: Any, origin: str) -> dict[str, type]:
    # Not through pluggy's caller, which could not say whose hook failed or whose name clashed.
    try:
        offer = function()
    except Exception as error:
        raise import_failure(origin, error) from error
    if not isinstance(offer, dict):
        raise PluginError(f"{origin}: {kind.hook} must return a dict of names and classes")
    for name, cls in offer.items():
        if not (isinstance(name, str) and isinstance(cls, type) and issubclass(cls, kind.base)):
            raise PluginError(
                f"{origin}: the {kind.name} {name!r} must be a class that extends "
                f"{kind.base.__name__}, not {cls!r}"
            )
    return offer


def _is_built_in(thing: type | ModuleType) -> bool:
    home = thing.__module__ if isinstance(thing, type) else thing.__name__
    return home.startswith(f"{PROJECT}.")


def _forgot_attrs(cls: type) -> bool:
    return any(isinstance(member, _FIELD) for member in vars(cls).values())


def _installed() -> Iterator[ModuleType]:
    entries = entry_points(PROJECT)
    for entry in sorted(entries, key=lambda e: (not e.value.startswith(f"{PROJECT}."), e.value)):
        try:
            yield entry.load()
        except Exception as error:
            raise import_failure(f"the installed plugin '{entry.value}'", error) from error


def _with_included(modules: Iterable[ModuleType]) -> Iterator[ModuleType]:
    # Called directly, as pluggy can only check a hook once every specification is known.
    for module in modules:
        yield module
        include: Any = getattr(module, "d2dsim_plugins", None)
        if hasattr(include, f"{PROJECT}_impl"):
            yield from _with_included(include())


def _functions(module: ModuleType) -> list[Any]:
    return [member for member in vars(module).values() if inspect.isfunction(member)]


def _origin(module: Any) -> str:
    name: str = module.__name__
    return name if name.startswith(f"{PROJECT}.") else getattr(module, "__file__", name)
