"""The errors and the warning that d2dsim raises on purpose."""

import contextlib
import difflib
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any


class D2DSimError(Exception):
    """Base of every error whose message is written for the user."""


class InputError(D2DSimError, ValueError):
    """A scenario, an option or a data file cannot be used.

    A plugin that raises this from its checks gives only `key`, the name of the parameter at
    fault, or a path from the top of the scenario after a slash, as in `/channel.range`. The
    scenario loader completes the key and adds the file and line.
    """

    def __init__(
        self,
        problem: str,
        *,
        file: Path | str | None = None,
        line: int | None = None,
        key: str | None = None,
        hint: str | None = None,
    ) -> None:
        super().__init__(problem)
        self.problem = problem
        self.file = file
        self.line = line
        self.key = key
        self.hint = hint

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.file and self.line else self.file
        text = ": ".join(str(part) for part in (place, self.key, self.problem) if part)
        return f"{text}\n  {self.hint}" if self.hint else text


class PluginError(D2DSimError):
    """A plugin cannot be loaded, or broke its contract."""


class RunError(D2DSimError):
    """Runs of a study failed, or their results could not be stored."""

    results: Any = None
    """The `Results` of the runs that did finish."""


class D2DSimWarning(UserWarning):
    """The input is valid but probably does not mean what was intended."""


class PluginWarning(D2DSimWarning):
    """A plugin runs, but probably not as its author meant. `d2dsim test-plugin` fails it."""


def warn(message: str, category: type[Warning] = D2DSimWarning) -> None:
    """Point out something that may be a slip. The work goes on."""
    warnings.warn(message, category, stacklevel=2)


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a hint for a misspelt `word`: the closest choice, or else all of them."""
    known = sorted(choices)
    if close := difflib.get_close_matches(word.lower(), known, n=1):
        return f"Did you mean '{close[0]}'?"
    return f"Choose from: {', '.join(known)}." if known else "Remove it: none is accepted here."


def missing_extra(purpose: str, extra: str) -> InputError:
    """Return the error for a feature whose optional dependency is not installed."""
    return InputError(
        f"{purpose} needs the '{extra}' extra, which is not installed",
        hint=f'Run: pip install "d2dsim[{extra}]" or, in a clone, pip install ".[{extra}]"',
    )


@contextlib.contextmanager
def under_key(key: str) -> Iterator[None]:
    """Put a key in front of that of any `InputError` that the block raises."""
    try:
        yield
    except InputError as error:
        error.key = f"{key}.{error.key}" if error.key else key
        raise
