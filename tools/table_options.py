"""The flags by which a command takes the parameters of a `TableFile`."""

from __future__ import annotations

import contextlib
import re
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from d2dsim.cli import options
from d2dsim.errors import InputError

if TYPE_CHECKING:
    from d2dsim.registry import Registry

T = TypeVar("T")

_KEYS = "columns|units|header|delimiter|decimal|date_format|encoding|format|statuses|skip_bad_rows"


def table_options(command: options.Command) -> options.Command:
    """Add the FILE argument, and the flags that settle how to read it."""
    flags = [
        ("--columns", "NAME=WHERE", "A column's heading or position, as in size=3."),
        ("--units", "NAME=UNIT", "Of a column's bare numbers, as in size=kB."),
        ("--header", "true|false", "Whether a row names the columns."),
        ("--delimiter", "D", "comma, semicolon, tab, pipe, space or none."),
        ("--decimal", "point|comma", "The decimal mark."),
        ("--encoding", "NAME", "As in cp1251."),
    ]
    for flag, metavar, text in reversed(flags):
        command = click.option(flag, metavar=metavar, help=text, multiple="=" in metavar)(command)
    text = "Leave out the few rows that cannot be used."
    command = click.option("--skip-bad-rows", is_flag=True, help=text)(command)
    return click.argument("file", type=click.Path(exists=True, dir_okay=False))(command)


def table_from(cls: type[T], given: Mapping[str, Any], registry: Registry) -> T:
    """Return a `TableFile`, each of whose parameters is the option of the same name."""
    from d2dsim.config import Node, Place, Structurer

    if not Path(given["file"]).is_file():
        raise InputError("is not a regular file", file=given["file"], hint="Save it to one.")
    values = {
        key: dict(pair for text in value for pair in _pairs(text, key))
        if isinstance(value, tuple)
        else value
        for key, value in given.items()
        if value is not None
    }
    return Structurer(registry).structure(Node.of(values, Place("")), cls)


@contextlib.contextmanager
def in_terms_of_flags() -> Iterator[None]:
    """Make the reader's errors and notices name the command's flags, not a scenario's keys."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            yield
    except InputError as error:
        if error.key and not error.file:
            option, _, error.key = error.key.partition(".")
            error.file = _flag(option)
        error.hint = error.hint and _with_flags(error.hint)
        raise
    for warning in caught:
        warnings.warn(_with_flags(str(warning.message)), warning.category, stacklevel=1)


def _with_flags(message: str) -> str:
    return re.sub(f"`({_KEYS})`", lambda key: _flag(key[1]), message)


def _flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def _pairs(text: str, key: str) -> Iterator[tuple[str, Any]]:
    """Read `content=2,time=1`, or the same as a scenario has it: `{content: 2, time: 1}`."""
    from d2dsim.config import Place, parse_yaml

    if text.startswith("{"):
        values = parse_yaml(text, Place(_flag(key))).plain()
        if isinstance(values, dict):
            yield from values.items()
            return
    for part in text.split(","):
        name, equals, value = map(str.strip, part.partition("="))
        if not name or not equals:
            raise InputError(f"'{part}' is not NAME=VALUE", key=key)
        yield name, None if value in ("", "null") else value
