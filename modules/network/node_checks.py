"""The checks that the sections of devices and of base stations share."""

import re
from collections.abc import Iterable

from d2dsim import InputError

_PARTS = ("cache", "viewer", "strategy", "prefetcher")


def check_module_names(names: Iterable[str]) -> None:
    """Refuse a name that a node's own module cannot have."""
    for name in names:
        if not re.fullmatch(r"[\w-]+", name) or name in _PARTS:
            hint = f"Use letters, digits, _ and -, and none of: {', '.join(_PARTS)}."
            raise InputError(f"'{name}' cannot be a module's name", key="modules", hint=hint)


def check_positions(positions: tuple[tuple[float, ...], ...]) -> None:
    """Refuse anything but pairs."""
    if {len(position) for position in positions} != {2}:
        hint = "Write it like [[-100 m, 0 m], [100 m, 0 m]]."
        raise InputError("expected one or more pairs of x and y", key="positions", hint=hint)
