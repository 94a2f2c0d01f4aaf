"""Mistakes in a user's plugin that raise no error, and would give a wrong number in silence.

A run warns of a misspelt method, a handler with no `@handles`, a handler that nothing can call,
state that is kept on a class or in a global, a global random generator, and a policy that reads
`cache.neighbours` with no `signaling`.

If a plugin of yours has the name of a built-in one of its kind, the name means yours, with a
warning. The built-in one is then called `d2dsim.NAME`, and a key that has it as its default keeps
it.
"""

import contextlib
import difflib
import functools
import inspect
import pickle
import random
from collections.abc import Iterable, Iterator
from types import CodeType

import numpy as np

from d2dsim.errors import PluginWarning, warn
from d2dsim.kernel.messages import Message, handler_names
from d2dsim.kernel.module import Module
from d2dsim.metric import Metric
from d2dsim.plugin import parameters
from d2dsim.registry.user_code import UserCode

_warn = functools.partial(warn, category=PluginWarning)


def warn_of_unused_members(cls: type) -> None:
    """Point out a misspelt override, and a handler that lacks its decorator."""
    if not (own := _users_classes(cls)):
        return
    members = {name: member for base in own for name, member in vars(base).items()}
    codes = [member.__code__ for member in members.values() if inspect.isfunction(member)]
    used = {*_names_in(codes), *handler_names(cls).values(), *parameters(cls)}
    inherited = {name for base in cls.__mro__ if base not in own for name in vars(base)}
    overridable = inherited - members.keys() - {"log"}
    for name in sorted(members.keys() - used - inherited):
        if name.startswith("_"):
            continue
        if meant := difflib.get_close_matches(name, overridable, 1, cutoff=0.8):
            _warn(f"{cls.__name__}.{name} is never used. Did you mean '{meant[0]}'?")
        elif name == "start" and issubclass(cls, Module):
            _warn(f"{cls.__name__}.start is never called. A module begins in `initialize`.")
        elif name.startswith("on_") and issubclass(cls, Metric | Module):
            _warn(f"{cls.__name__}.{name} is never called: mark it with @handles(TYPE).")


def warn_of_deaf_handlers(cls: type) -> None:
    """Point out a method marked `@handles` that nothing will ever call."""
    for kind, name in handler_names(cls).items():
        handler = f"{cls.__name__}.{name} is never called"
        if not issubclass(cls, Metric | Module):
            _warn(
                f"{handler}: only modules and metrics have @handles. Override a method of its "
                f"base class, or listen for {kind.__name__} in a module or a metric."
            )
        elif issubclass(cls, Module) and not issubclass(kind, Message) and kind is not object:
            warn_to_subscribe(cls, kind)


def warn_to_subscribe(cls: type, kind: type) -> None:
    """Tell a module that what it handles comes only as a signal."""
    name = handler_names(cls)[kind]
    _warn(
        f"{cls.__name__}.{name} is never called, as nothing sends this module a {kind.__name__}. "
        f"To hear the signal, remove @handles and call self.simulation.subscribe({kind.__name__}, "
        f"self.{name}) in `initialize`."
    )


@contextlib.contextmanager
def watching_shared_state(classes: Iterable[type]) -> Iterator[None]:
    """Warn if a run changes what outlives it, as its results would then depend on other runs."""
    own = [cls for cls in classes if _users_classes(cls)]
    variables = UserCode(own).variables
    before = global_random_state() if own else None
    yield
    for name in sorted({name for name, _ in UserCode(own).variables.items() - variables.items()}):
        _warn(
            f"{name} changed during a run. It belongs to the class or the file, so every instance "
            "and every run in a process shares it, and results depend on --jobs. Create it in "
            "`start` or `initialize`."
        )
    if own and global_random_state() != before:
        _warn(
            "A plugin drew randomness from outside its stream, from the global generator of "
            "`random` or `numpy.random`, so the seed does not decide the results. Use the stream "
            "that it is given, such as cache.random."
        )


def global_random_state() -> bytes:
    """Return something that changes whenever a global generator is drawn from."""
    return pickle.dumps((random.getstate(), np.random.get_state()))  # Compared, never loaded.


def _users_classes(cls: type) -> list[type]:
    return [c for c in cls.__mro__ if c.__module__.partition(".")[0] not in ("d2dsim", "builtins")]


def _names_in(codes: Iterable[CodeType]) -> Iterator[str]:
    for code in codes:
        yield from code.co_names
        yield from _names_in(item for item in code.co_consts if isinstance(item, CodeType))
