"""The text of `d2dsim replay`'s options to policies, capacities and times."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from typing import Any

import attrs

from d2dsim import InputError
from d2dsim.config import Node, Place, Structurer, parse_yaml
from d2dsim.modules import Policy
from d2dsim.quantities import parse_quantity, split_quantity


@attrs.frozen
class Capacity:
    """A cache's capacity: a number of objects, or of bits."""

    written: int | str
    amount: int
    in_bits: bool
    share: float | None = None
    """Of the working set, if it was written so. Then `of` gives the rest."""

    def of(self, objects: int, bits: int | None) -> "Capacity":
        """Return it for a log whose distinct objects have these bits, if they have sizes."""
        if self.share is None:
            return self
        return Capacity(self.written, int(round(self.share * (bits or objects), 6)), bool(bits))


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
            bare = {isinstance(capacity.written, int) for capacity in capacities}
            if re.search(r",0\d", text) or len(bare) > 1:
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


def warmup_from(text: str, span: float) -> float:
    """Return the seconds of a warm-up, in a log whose last request is `span` after its first."""
    with _about("--warmup"):
        number, unit = split_quantity(text)
        seconds = span * number / 100 if unit == "%" or not number else parse_quantity(text, "s")
        if not 0 <= round(seconds, 6) <= round(span, 6):
            hint = f"The last request comes {span:,g} s after the first."
            raise InputError(f"'{text}' is not within the log", hint=hint)
    return seconds


@contextlib.contextmanager
def _about(option: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.file = option
        raise


def _items(text: str, option: str) -> list[Node]:
    if not (items := parse_yaml(f"[{text}]", Place(option)).value):
        raise InputError("is empty", file=option)
    return list(items)


def _capacity(text: str) -> Capacity:
    number, unit = split_quantity(text)
    if unit == "%" and 0 <= number <= 100:
        return Capacity(text, 0, in_bits=False, share=number / 100)
    amount = -1 if unit == "%" else parse_quantity(text, "bit") if unit else number
    if not 0 <= amount < 2**62 or (not unit and amount % 1):
        hint = "Give a number of objects, a size such as 500MB, or a share such as 10%."
        raise InputError(f"'{text}' is not a capacity", hint=hint)
    return Capacity(text if unit else int(amount), int(amount), bool(unit))
