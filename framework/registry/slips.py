"""Mistakes in a user's plugin that raise no error, and would give a wrong number in silence."""

import contextlib
import copy
import difflib
import inspect
import pickle
import random
import threading
import warnings
from collections.abc import Collection, Iterable, Iterator, MutableMapping, MutableSequence
from types import CodeType

import numpy as np

from d2dsim.errors import PluginWarning
from d2dsim.kernel.messages import handler_names
from d2dsim.kernel.module import Module
from d2dsim.metric import Metric
from d2dsim.plugin import parameters


def warn_of_unused_members(cls: type) -> None:
    """Point out a misspelt override, and a handler that lacks its decorator."""
    if not (own := _users_classes(cls)):
        return
    members = {name: member for base in own for name, member in vars(base).items()}
    codes = [member.__code__ for member in members.values() if inspect.isfunction(member)]
    used = {*_names_in(codes), *handler_names(cls).values(), *parameters(cls)}
    inherited = {name for base in cls.__mro__ if base not in own for name in vars(base)}
    for name in sorted(members.keys() - used - inherited):
        if name.startswith("_"):
            continue
        if meant := difflib.get_close_matches(name, inherited - members.keys(), 1, cutoff=0.8):
            _warn(f"{cls.__name__}.{name} is never used. Did you mean '{meant[0]}'?")
        elif name.startswith("on_") and issubclass(cls, Metric | Module):
            _warn(f"{cls.__name__}.{name} is never called: mark it with @handles(TYPE).")


@contextlib.contextmanager
def watching_shared_state(classes: Iterable[type]) -> Iterator[None]:
    """Warn if a run changes what outlives it, as its results would then depend on other runs."""
    own = {base: None for cls in classes for base in _users_classes(cls)}
    containers = {
        f"{base.__name__}.{name}": (member, copy.copy(member))
        for base in own
        for name, member in vars(base).items()
        if isinstance(member, MutableMapping | MutableSequence | set) and not name.startswith("__")
    }
    # A cluster's worker has other threads, which draw from the global generators too.
    watched = own and threading.current_thread() is threading.main_thread()
    before = global_random_state() if watched else None
    yield
    for name, (member, original) in containers.items():
        if _differs(member, original):
            _warn(
                f"{name} belongs to the class, so every instance and every run in a process "
                "shares it, and results depend on --jobs. Create it in `start` or `initialize`."
            )
    if watched and global_random_state() != before:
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


def _differs(member: Collection[object], original: Collection[object]) -> bool:
    try:
        return member != original
    except ValueError:  # Arrays that were replaced have no single truth.
        return True


def _warn(message: str) -> None:
    warnings.warn(message, PluginWarning, stacklevel=2)
