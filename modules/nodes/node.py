"""What devices and base stations have in common, and what can be done with either."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import attrs

from d2dsim import CompoundModule, Message, PluginError
from d2dsim.modules.air.meter import Meter
from d2dsim.modules.caching.cache import Cache
from d2dsim.modules.content.catalog import Catalog
from d2dsim.modules.content.requests import UnitRequest
from d2dsim.modules.content.unit import Unit
from d2dsim.modules.nodes.prefetcher import Drop, Place, Prefetch, Prefetcher, Push
from d2dsim.modules.space.proximity import ProximityGraph


@attrs.define(eq=False)
class Surroundings:
    """What all the nodes of a run share."""

    catalog: Catalog
    graph: ProximityGraph
    viewing_draws: Iterator[float]
    """One stream for all devices, drawn in order of arrival, so every policy meets the same."""
    devices: list[Any] = attrs.Factory(list)
    stations: list[Any] = attrs.Factory(list)
    listeners: dict[type, dict[int, list[Callable[[Any], object]]]] = attrs.Factory(dict)
    """Those who hear the signals of one device alone, by type and by device."""


class Node(CompoundModule):
    """A device or a base station.

    Each action is a message to the node, so it takes effect when the run goes on, at the same
    simulated time. Its transfers use the real channel, and count in `prefetch.*`.
    """

    def __init__(self, number: int, cache: Cache, meter: Meter, around: Surroundings) -> None:
        self.number = number
        """Its place in `network.devices` or `network.stations`."""
        self.cache = cache
        """Its cache module, whose `view` is what the policy sees."""
        self._meter = meter
        self._around = around
        self._prefetcher: Prefetcher | None = None

    def __repr__(self) -> str:
        return f"<{self.name}>"

    @property
    def units(self) -> tuple[Unit, ...]:
        """What it caches, the longest cached first."""
        return tuple(self.cache.view)

    @property
    def capacity(self) -> int:
        """Of its cache, in bits."""
        return self.cache.view.capacity

    @property
    def present(self) -> bool:
        """Whether it is in the network."""
        return True

    @property
    def position(self) -> tuple[float, float]:
        """Where it is, in metres."""
        raise NotImplementedError

    @property
    def neighbours(self) -> Sequence[int]:
        """The numbers of the devices that are really in its range, nearest first."""
        raise NotImplementedError

    @property
    def energy(self) -> float:
        """The joules that it has spent since time 0. A transfer is booked when it ends."""
        return self._meter.joules

    @property
    def uploads(self) -> int:
        """How many transfers it is sending now."""
        return self._meter.uploads

    def when_spent(self, joules: float, callback: Callable[[], object]) -> None:
        """Call `callback()` once, when `energy` reaches this many joules."""
        self._meter.alarm(joules, callback)

    def prefetch(self, unit: Unit) -> None:
        """Fetch a unit as a miss would, for no viewing, and cache it whatever `admit` would say.

        Nothing happens if the unit is cached or already on its way.
        """
        self._order(self, Prefetch(self._movable(unit, "prefetch")))

    def push(self, unit: Unit, to: int | Node) -> None:
        """Send a cached unit to a device, which caches it. Out of range, that counts as failed.

        A unit can still be sent at the instant at which it is evicted, as from `on_evict`.
        """
        if not self.cache._store.just_lost(self._movable(unit, "push")):
            self._require(unit, "push")
        devices = self._around.devices
        number = to.address if isinstance(to, Node) else to
        if not (isinstance(number, numbers.Integral) and 0 <= int(number) < len(devices)):
            problem = f"it is not one of the devices 0 to {len(devices) - 1}"
            raise PluginError(f"{self.name} cannot push to {to!r}: {problem}")
        if (receiver := devices[int(number)]) is self:
            raise PluginError(f"{self.name} cannot push to itself")
        self._order(receiver, Push(unit, self))

    def drop(self, unit: Unit) -> None:
        """Give up a cached unit."""
        self._require(self._known(unit, "drop"), "drop")
        if not self.present:
            raise PluginError(f"{self.name} cannot drop a unit while away: check its `present`")
        self._order(self, Drop(unit))

    def place(self, units: Iterable[Unit]) -> None:
        """Drop what is not listed, and prefetch the rest, one after another in this order.

        A unit that fails is left out, and a later call replaces what is left of this one. A node
        that is away drops nothing, and its fetches fail.
        """
        if isinstance(units, Unit):
            raise PluginError(f"{self.name} was to place a single unit: give a list of them")
        listed = tuple(dict.fromkeys(self._movable(unit, "place") for unit in units))
        if (bits := sum(unit.size for unit in listed)) > self.capacity:
            raise PluginError(
                f"{self.name} cannot place {bits:,} bits in its cache of {self.capacity:,}"
            )
        self._order(self, Place(listed))

    def refresh(self, unit: Unit) -> None:
        """Have its policy count a hit on a unit, at once, if the unit is cached."""
        if unit.id in self.cache.ids:
            self.cache._store.lookup(unit)

    def _fetch(self, request: UnitRequest, sender: Node | None) -> None:
        """Have a unit brought for the prefetcher, from `sender` if it is being pushed."""
        raise NotImplementedError

    def _order(self, node: Node, action: Message) -> None:
        if self.simulation._finished or not self.simulation._started:
            when = "has finished" if self.simulation._finished else "has not begun"
            raise PluginError(f"{self.name} cannot act, as the run {when}")
        if node._prefetcher is None:
            device = node.cache.view.device
            prefetcher = Prefetcher(node.cache, device, node._fetch, lambda: node.present)
            node._prefetcher = node.add("prefetcher", prefetcher)
        self.send_to(node._prefetcher, action)

    def _known(self, unit: Unit, action: str) -> Unit:
        catalog = self._around.catalog
        if not isinstance(unit, Unit) or unit not in catalog.units(unit.content):
            raise PluginError(
                f"{self.name} cannot {action} {unit!r}, which is no unit of this run. Get one from "
                "network.catalog.unit(content, chunk, layer)."
            )
        return unit

    def _movable(self, unit: Unit, action: str) -> Unit:
        if self._around.catalog.coded:
            problem = "a copy of a coded segment would count as a distinct one"
            raise PluginError(f"{self.name} cannot {action}: {problem}")
        return self._known(unit, action)

    def _require(self, unit: Unit, action: str) -> None:
        if unit.id not in self.cache.ids:
            raise PluginError(f"{self.name} cannot {action} {unit}, which is not among its `units`")
