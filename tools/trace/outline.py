"""The network in a trace's header, and what the trace's filter lets us know of it.

A question that needs missing records is refused with exit status 2. A part of an answer that is
missing is left out, marked `not recorded`, or `null` in JSON.

- If a trace is cut short, the records before the cut are read with a warning, also from a gzip
  file. Questions are answered for earlier times only.
- With a `trace.start`, no cache or table can be rebuilt. `--why` shows the order and the locks.
- If it keeps some devices, their own beliefs are known unless devices move. A neighbour's true
  cache is known if it was kept too.
- If it keeps some types, caches need `CacheChanged`. Tables need `CacheState`, with `Snapshot` for
  movement, and locks need `LockDown`. `--missed` and `--diff` need all.
- In format version 1, tables and locks are inferred from the messages, for `broadcast` and
  `lockdown` only.
- The trace of a live run begins with every cache, table and lock. A message that was already on its
  way has no record, though what it changes has.
- Another network, such as `queue`, has no caches to ask about. The log, chains, exports and viewer
  work.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import attrs

from d2dsim import InputError
from d2dsim.tracing import Address, Trace


@attrs.frozen
class Profile:
    """What the header says of one device or base station."""

    policy: Any
    signaling: Mapping[str, Any]
    """The protocol's `type` and parameters."""
    willing: bool = True
    listens: bool = False
    """Whether it keeps a neighbour table."""


class Outline:
    """A gap is the reason that something cannot be rebuilt."""

    def __init__(self, trace: Trace) -> None:
        self.trace = trace
        self._scenario = trace.header["scenario"]
        self.network: dict[str, Any] = trace.header["network"]
        if "positions" not in self.network:
            problem = f"is of a '{self._scenario['network']}' network, which has no D2D caches"
            raise InputError(problem, file=trace.path, hint="--chain explains any record.")
        self.devices = range(len(self.network["positions"]))
        self.stations = [f"base_station[{n}]" for n in range(len(self.network["stations"]))]
        self._unwilling = frozenset(self.network["unwilling"])
        shared = self._scenario["devices"]
        sections = [shared, *shared["groups"].values()]
        moved = (each.get("mobility") or each.get("modules") for each in sections)
        self._mobile = self._scenario["mobility"] is not None or any(moved)
        self._mobile |= self._steerable()
        self._listening = frozenset(self.network.get("listening", ()))

    def profile(self, address: Address) -> Profile:
        """Return the policy and protocol of a device or a base station."""
        if address in self.stations:
            section, tiers = self._scenario["base_station"], self.network.get("tiers")
            if tiers and (name := tiers[self.stations.index(address)].partition(".tiers.")[2]):
                section = section["tiers"][name]
            return Profile(section["cache"]["policy"], {"type": "none"})
        if not isinstance(address, int) or address not in self.devices:
            hint = f"Choose from: {', '.join([f'0 to {len(self.devices) - 1}', *self.stations])}."
            raise InputError(f"the run has no device {address}", hint=hint)
        shared = self._scenario["devices"]
        group = shared["groups"].get(self.network["groups"][address], shared)
        return Profile(
            group["cache"]["policy"] or shared["cache"]["policy"],
            protocol_of(group["signaling"] or shared["signaling"]),
            address not in self._unwilling,
            address in self._listening,
        )

    def listens(self, device: int) -> bool:
        """Return whether a device keeps a neighbour table."""
        return device in self._listening

    def cache_gap(self, address: Address) -> InputError | None:
        """Return why a cache cannot be rebuilt, if it cannot."""
        return self._gap([address], ["CacheChanged"])

    def position_gap(self) -> InputError | None:
        """Return why it is not known where devices are, if it is not."""
        return self._gap(["mobility"], ["Snapshot"]) if self._mobile else None

    def table_gap(self, device: int) -> InputError | None:
        """Return why a device's neighbour table cannot be rebuilt, if it cannot."""
        if not self.profile(device).listens:
            return None
        return self.position_gap() or self._gap([device], ["CacheState"])

    def lock_gap(self, device: int) -> InputError | None:
        """Return why the locks on a device's units cannot be rebuilt, if they cannot."""
        return self._gap([device], ["LockDown"]) if device in self.network["locking"] else None

    def _steerable(self) -> bool:
        """Return whether a controller, an event or a live run's user may have moved a device."""
        return (
            bool(self._scenario["modules"] or self._scenario.get("events"))
            or "state" in self.network
        )

    def _gap(self, addresses: Iterable[Address], types: Iterable[str]) -> InputError | None:
        coverage = self.trace.coverage
        late = coverage.start > self.network.get("state", {}).get("time", 0)
        missing = [
            *([f"what happened before {coverage.start:g} s"] if late else []),
            *(f"{name} records" for name in types if not coverage.has_type(name)),
            *(f"all that {title(a)} did" for a in addresses if not coverage.has_device(a)),
        ]
        return self.trace.lacks(" or ".join(missing)) if missing else None


def protocol_of(setting: str | Mapping[str, Any]) -> Mapping[str, Any]:
    """Return a protocol's `type` and parameters, however the scenario wrote it."""
    return {"type": setting} if isinstance(setting, str) else setting


def title(address: Address) -> str:
    """Name a module in a sentence."""
    return f"device {address}" if isinstance(address, int) else address
