"""The section `events`: who leaves and joins, and which keys change, at which times.

An event does its `set` first, then its `leave`, then its `join`. Events at one time happen in the
order of the list. Each is a `Scripted` record in a trace, and a signal that a metric can handle.
An event comes before the requests, moves and controllers of its instant. One at 0 s comes after
what the modules do as they start, such as the first announcements.

`leave` and `join` take a name or a list of names. A range such as `device[0..9]` includes both
ends, and stations count from 0 through all their tiers. The name of a group or a tier stands for
its nodes, `default` for the devices in no group, and `base_station` for the stations of all tiers.
A module of your own can be named if it has the methods `leave()` and `join()`. An index that is too
high is found when the run is built.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs

from d2dsim.errors import InputError
from d2dsim.plugin import Name, param, parameters, spec_of, walk

Path = tuple[str, ...]


@attrs.frozen
class Change:
    """A live parameter's new value, read and checked."""

    path: Path = param()
    """From the scenario, so that the network's sections are under `network`."""
    value: Any = param()
    written: Any = param()
    """The value as a scenario would give it."""


@attrs.frozen
class Event:
    """What the scenario does to the network at one time: first `set`, then `leave`, then `join`."""

    at: float = param(unit="s", minimum=0, help="When, from the start of the run.")
    leave: tuple[Name, ...] = param(
        (), help="Nodes, as in `base_station[0]`, `device[0..9]` or `device[*]`; groups; or tiers."
    )
    join: tuple[Name, ...] = param((), help="The same, for those that come back.")
    set: dict[str, Any] = param(
        attrs.Factory(dict), help="New values by dotted path, for keys that are marked live."
    )

    def __attrs_post_init__(self) -> None:
        if not (self.leave or self.join or self.set):
            raise InputError("does nothing", hint="Give it `leave`, `join` or `set`.")


def written(path: Sequence[str]) -> str:
    """Return a path from the scenario as users write it."""
    return ".".join(path[1:] if path[0] == "network" else path)


def live_keys(scenario: object) -> Iterator[Path]:
    """Yield the path of each parameter that can change during a run."""
    for path, part in walk(scenario):
        if path[:1] in (("network",), ("modules",)):
            yield from ((*path, k) for k, f in parameters(type(part)).items() if spec_of(f).live)
