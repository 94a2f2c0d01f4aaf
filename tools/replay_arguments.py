"""The text of `d2dsim replay`'s options to policies, capacities and a log."""

import contextlib
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from d2dsim import InputError
from d2dsim.config.quantities import parse_quantity, split_quantity
from d2dsim.config.structuring import Structurer
from d2dsim.config.tree import Node, Place
from d2dsim.config.yaml_reader import parse_yaml
from d2dsim.modules import Policy
from d2dsim.plugin import parameters
from d2dsim.plugins.generators.request_log import RequestLog


@attrs.frozen
class Capacity:
    """A cache's capacity: a number of objects, or of bits."""

    written: int | str
    amount: int
    in_bits: bool


def policies_from(texts: Sequence[str], structurer: Structurer) -> Iterator[tuple[Any, Policy]]:
    """Yield each policy as it was written, and as a plugin."""
    for node in (node for text in texts for node in _items(text, "--policy")):
        policy = structurer.structure(node, Policy)
        if policy.signaling != "none":
            raise InputError(
                f"{type(policy).__name__} relies on neighbours, and a replay has only one cache",
                file="--policy",
                hint="Run it in a scenario that has `requests: {type: trace, file: ...}`.",
            )
        yield node.plain(), policy


def capacities_from(texts: Sequence[str]) -> Iterator[Capacity]:
    """Yield each capacity."""
    for text in texts:
        with _about("--capacity"):
            capacities = [_capacity(part.strip()) for part in text.split(",")]
            if re.search(r",0\d", text) or len({c.in_bits for c in capacities}) > 1:
                raise InputError(
                    f"a comma in '{text}' starts another capacity",
                    hint="Write 1000 or 1.5MB, and give each size its own unit.",
                )
        yield from capacities


def ttl_from(text: str) -> float:
    """Return a time to live in seconds."""
    with _about("--ttl"):
        if (seconds := parse_quantity(text, "s")) <= 0:
            raise InputError(f"'{text}' is out of range", hint="It must be above 0.")
    return seconds


def log_from(options: Mapping[str, Any], structurer: Structurer) -> RequestLog:
    """Return the log. Each of its parameters is the option of the same name."""
    if not Path(options["file"]).is_file():
        raise InputError("is not a regular file", file=options["file"], hint="Save it to one.")
    values = {
        key: dict(pair for text in value for pair in _pairs(text, key))
        if isinstance(value, tuple)
        else value
        for key, value in options.items()
        if value is not None
    }
    return structurer.structure(Node.of(values, Place("")), RequestLog)


@contextlib.contextmanager
def in_terms_of_flags() -> Iterator[None]:
    """Make the reader's errors and notices name this command's flags, not a scenario's keys."""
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


@contextlib.contextmanager
def _about(option: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.file = option
        raise


def _with_flags(message: str) -> str:
    return re.sub(f"`({'|'.join(parameters(RequestLog))})`", lambda key: _flag(key[1]), message)


def _flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def _items(text: str, option: str) -> list[Node]:
    if not (items := parse_yaml(f"[{text}]", Place(option)).value):
        raise InputError("is empty", file=option)
    return list(items)


def _pairs(text: str, key: str) -> Iterator[tuple[str, Any]]:
    """Read `content=2,time=1`, or the same as a scenario has it: `{content: 2, time: 1}`."""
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


def _capacity(text: str) -> Capacity:
    number, unit = split_quantity(text)
    amount = parse_quantity(text, "bit") if unit else number
    if not 0 <= amount < 2**62 or (not unit and amount % 1):
        hint = "Give a number of objects, or a size such as 500MB."
        raise InputError(f"'{text}' is not a capacity", hint=hint)
    return Capacity(text if unit else int(amount), int(amount), bool(unit))
