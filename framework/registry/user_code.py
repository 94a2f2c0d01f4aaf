"""The user's own code as it is loaded, which is what runs, whatever its files say by now."""

import dis
import functools
import hashlib
import importlib.util
import io
import sys
from collections.abc import Callable, Iterable, Iterator
from types import (
    CodeType,
    FunctionType,
    GetSetDescriptorType,
    MemberDescriptorType,
    ModuleType,
)
from typing import Any

import attrs
import cloudpickle

from d2dsim.registry.loading import is_installed, is_users

CACHED_FUNCTION: Any = type(functools.cache(id))

_LOADS_CODE = {"exec", "eval", "__import__"}
_IMPORTS_BY_NAME = {"import_module", "spec_from_file_location", "run_path", "run_module"}
# The objects of other libraries fill caches of their own when they are merely read.
_PLAIN_DATA = {"builtins", "collections", "array", "itertools", "types", "random", "numpy"}
_CODE = (type, FunctionType, ModuleType, property, classmethod, staticmethod)
_WRAPPERS: dict[type, str] = {
    CACHED_FUNCTION: "__wrapped__",
    functools.cached_property: "func",
}


class UserCode:
    """Some classes, and all of the user's functions, classes and values that they can reach.

    It reads bytecode, closures, defaults and the globals that they name. It also imports those
    of the user's modules that a function would import when it runs.
    """

    def __init__(self, classes: Iterable[type]) -> None:
        self.modules: dict[str, ModuleType] = {}
        """The user's modules that any of it comes from."""
        self.imported: dict[str, ModuleType] = {}
        """Those that are imported inside a function."""
        self.doubts: list[str] = []
        """Why the digest may miss a change."""
        self.variables: dict[str, str] = {}
        """A hash of each global and class attribute that holds plain data."""
        self._hashes: dict[str, str] = {}
        self._found: list[Any] = []
        self._numbers: dict[int, int] = {}
        for cls in sorted(classes, key=lambda cls: cls.__qualname__):
            self._refer(cls)
        for number, thing in enumerate(self._found):  # It grows as they refer to others.
            self._read(number, thing)

    @property
    def digest(self) -> str:
        """A hash that changes with anything that decides what the code does."""
        return hashlib.sha256(repr(sorted(self._hashes.items())).encode()).hexdigest()

    def _refer(self, thing: Any) -> str:
        """Return what stands for a module, class or function, and note it if it must be read."""
        if isinstance(thing, ModuleType):
            home = name = thing.__name__
        elif isinstance(thing, FunctionType):
            home, name = str(thing.__globals__.get("__name__")), thing.__code__.co_qualname
        else:
            home, name = str(thing.__module__), thing.__qualname__
        own = is_users(home)
        # A library's decorator keeps the user's function in its closure.
        if not (own or "<locals>" in name):
            return f"{home}:{name}"
        if own and home != "__main__" and home in sys.modules:
            self.modules[home] = sys.modules[home]
        if id(thing) not in self._numbers:
            self._numbers[id(thing)] = len(self._found)
            self._found.append(thing)
        return str(self._numbers[id(thing)])

    def _read(self, number: int, thing: Any) -> None:
        if isinstance(thing, FunctionType):
            self._read_function(number, thing)
            return
        if isinstance(thing, type):
            self._hash(f"{number}", thing.__name__, (thing.__name__, thing.__bases__))
        for name, value in list(vars(thing).items()):
            if not _is_bookkeeping(name, value):
                self._hash(f"{number}.{name}", f"{_short(thing.__name__)}.{name}", value, True)

    def _read_function(self, number: int, function: FunctionType) -> None:
        code, scope = function.__code__, function.__globals__
        cells = [_contents(cell) for cell in function.__closure__ or ()]
        parts = (code, function.__kwdefaults__, cells, vars(function))
        self._hash(f"{number}", code.co_qualname, parts)
        self._hash(f"{number}()", f"a default of {code.co_qualname}", function.__defaults__, True)
        home = str(scope.get("__name__"))
        if not is_users(home):
            return
        uses = _uses(code)
        for name in uses.globals:
            if name in scope and not name.startswith("__"):
                key = f"{self._numbers.setdefault(id(scope), number)}:{name}"
                self._hash(key, f"{_short(home)}.{name}", scope[name], True)
        for name, members, level in uses.imports:
            self._import(name, members, level, scope)
        self.doubts += [f"{code.co_qualname} loads code with {name}" for name in uses.dynamic]

    def _import(self, name: str, members: Any, level: int, scope: dict[str, Any]) -> None:
        top = (str(scope.get("__package__")) if level else name).partition(".")[0]
        try:
            if not _is_users_package(top):
                return
            __import__(name, scope, None, members, level)
        except Exception:  # The run will meet it too, if it gets there, and say where.
            return
        for key in sorted(key for key in sys.modules if key.partition(".")[0] == top):
            self.imported[key] = sys.modules[key]
            self._refer(sys.modules[key])

    def _hash(self, key: str, title: str, value: Any, variable: bool = False) -> None:
        if key in self._hashes:
            return
        try:
            self._hashes[key] = hashlib.sha256(self._serialized(value)).hexdigest()
        except Exception:  # Pickling runs the value's own code, which may raise anything.
            self._hashes[key] = "unreadable"
            self.doubts.append(f"{title} holds something that cannot be compared")
            return
        home = type(value).__module__
        plain = home.partition(".")[0] in _PLAIN_DATA or is_users(home)
        if variable and plain and not isinstance(value, _CODE):
            self.variables[title] = self.variables.get(title, "") + self._hashes[key]

    def _serialized(self, value: Any) -> bytes:
        """Return a pickle that is the same in every process. It is hashed, and never loaded."""
        pickler = _Pickler(buffer := io.BytesIO())
        pickler.stand_in = self._stand_in
        pickler.dump(value)
        return buffer.getvalue()

    def _stand_in(self, value: Any) -> bytes | None:
        kind = type(value)
        if kind is str:  # Or it would matter which equal strings are one object.
            return f"'{value}".encode(errors="backslashreplace")
        if kind in (set, frozenset):
            return repr(sorted(map(self._serialized, value))).encode()
        if kind is CodeType:
            return _spelt_out(value)
        if kind in _WRAPPERS:
            return self._stand_in(getattr(value, _WRAPPERS[kind]))
        if issubclass(kind, type | FunctionType | ModuleType):
            return self._refer(value).encode()
        return None


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    stand_in: Callable[[Any], bytes | None]

    def persistent_id(self, value: Any) -> bytes | None:
        return self.stand_in(value)


@attrs.frozen
class _Uses:
    globals: list[str]
    imports: list[tuple[str, Any, int]]
    dynamic: list[str]


@functools.lru_cache(maxsize=4096)
def _uses(code: CodeType) -> _Uses:
    """Return the globals that some code names, its imports, and its ways to load other code."""
    names, imports, dynamic = [], [], []
    for part in _nested(code):
        steps = [step for step in dis.get_instructions(part) if step.opname != "EXTENDED_ARG"]
        for index, step in enumerate(steps):
            if step.opname.endswith(("_GLOBAL", "_GLOBALS")) or step.opname == "LOAD_NAME":
                names.append(step.argval)
            elif step.opname == "IMPORT_NAME":
                imports.append((step.argval, steps[index - 1].argval, steps[index - 2].argval))
        dynamic += sorted(_IMPORTS_BY_NAME.intersection(part.co_names))
    return _Uses(names, imports, dynamic + sorted(_LOADS_CODE.intersection(names)))


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


@functools.lru_cache(maxsize=4096)
def _spelt_out(code: CodeType) -> bytes:
    return _bytecode(code).encode()


def _bytecode(value: Any) -> str:
    """Spell out code, or one of its constants, without file names and line numbers."""
    if isinstance(value, CodeType):
        counts = (value.co_argcount, value.co_kwonlyargcount, value.co_flags)
        names = (value.co_names, value.co_varnames, value.co_freevars)
        return _bytecode((value.co_code, value.co_exceptiontable, counts, names, value.co_consts))
    if isinstance(value, tuple):
        return f"({', '.join(map(_bytecode, value))})"
    return repr(sorted(map(_bytecode, value)) if isinstance(value, frozenset) else value)


def _is_bookkeeping(name: str, value: Any) -> bool:
    """Return whether a member is Python's or attrs' own, and follows from the others."""
    if isinstance(value, FunctionType):
        return value.__code__.co_filename.startswith("<attrs")
    if name.startswith("__") and name.endswith("__"):
        return name != "__attrs_attrs__" and not isinstance(value, staticmethod | classmethod)
    return name == "_abc_impl" or isinstance(value, MemberDescriptorType | GetSetDescriptorType)


def _is_users_package(name: str) -> bool:
    """Return whether a top-level module is the user's, without importing it."""
    if name in sys.modules:
        return is_users(name)
    if name in sys.stdlib_module_names or not (spec := importlib.util.find_spec(name)):
        return False
    places = [spec.origin] if spec.origin else spec.submodule_search_locations or []
    return not any(map(is_installed, places))


def _contents(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # It is still empty.
        return None


def _short(name: str) -> str:
    """Return a module's name without the prefix under which a plugin file is loaded."""
    return name.split("_", 3)[-1] if name.startswith("_d2dsim_") else name
