"""The signals of the framework itself."""

from collections.abc import Mapping
from typing import Any

import attrs

from d2dsim.kernel.messages import Decision


@attrs.frozen
class Scripted(Decision):
    """One of the scenario's `events` happens, or a live run's `set`."""

    set: Mapping[str, Any]
    """The new values by path, as a scenario writes them."""
    leave: tuple[str, ...]
    join: tuple[str, ...]
