"""What devices and base stations have in common, and what can be done with either."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import attrs

from d2dsim import CompoundModule, InputError, Message, Module, PluginError, Scenario
from d2dsim.modules.air.control import ControlChannel
from d2dsim.modules.air.meter import Alarm, Meter, Watch
from d2dsim.modules.air.port import Port, Ports
from d2dsim.modules.caching.announcements import ControlMessage
from d2dsim.modules.caching.cache import Cache
from d2dsim.modules.content.catalog import Catalog
from d2dsim.modules.content.requests import MODES
from d2dsim.modules.content.unit import Unit
from d2dsim.modules.nodes.actions import Drop, Place, Prefetch, Push
from d2dsim.modules.nodes.mover import Mover
from d2dsim.modules.space.proximity import ProximityGraph

_BOOKED = (*MODES, "total", "failed", "signaling", "prefetch", "overhearing")


@attrs.define(eq=False)
class Surroundings:
    """What all the nodes of a run share."""

    catalog: Catalog
    graph: ProximityGraph
    ports: Ports[Port]
    control: ControlChannel
    mover: Mover
    prefetcher: Callable[[int | str], Module]
    """Returns the module that carries out the actions of the node with this address."""
    stations: list[Any] = attrs.Factory(list)
    listeners: dict[type, dict[int, list[Callable[[Any], object]]]] = attrs.Factory(dict)
    """Those who hear the signals of one device alone, by type and by device."""


@attrs.frozen
class Parts:
    """What a node is made of, beside its cache."""

    forwarder: Port
    strategy: Any
    responder: Any
    modules: Mapping[str, Module]
    viewer: Module | None = None
    asks: bool = False


class Node(CompoundModule):
    """A device or a base station: a cache, a strategy, a responder and modules.

    Each action is a message to the node, so it takes effect when the run goes on, at the same
    simulated time. Its transfers use the real links, and count in `prefetch.*`.

    A node's actions are carried out in the order of the calls, so a device can `join` or `move_to`
    and then send. The devices that leave, join or move at one instant do so together. A fetch looks
    for its source only after the other actions of its instant.

    It is an error to push or drop a unit that is not cached, to drop at a device that is away, to
    place more than fits, and to copy coded segments.
    """

    def __init__(
        self, number: int, cache: Cache, meter: Meter, around: Surroundings, parts: Parts
    ) -> None:
        self.number = number
        """Its place in `network.devices` or `network.stations`."""
        self.cache = cache
        """Its cache module, whose `view` is what the policy sees."""
        self.strategy = parts.strategy
        """Its own instance of its `Strategy`."""
        self.modules = parts.modules
        """Its own instances of its `modules`, by name."""
        self._responder = parts.responder
        self._port = parts.forwarder
        self._meter = meter
        self._around = around
        self._joining: float | None = None
        """When it was last told to join."""

    def __repr__(self) -> str:
        return f"<{self.name}>"

    @property
    def responder(self) -> Any:
        """Its own instance of its `Responder`, or None if that is the default."""
        return self._responder

    @property
    def units(self) -> tuple[Unit, ...]:
        """What it caches, the longest cached first."""
        return tuple(self.cache.view)

    @property
    def capacity(self) -> int:
        """Of its cache, in bits."""
        return self.cache.capacity

    @property
    def present(self) -> bool:
        """Whether it is in the network."""
        return self._port.present

    @property
    def position(self) -> tuple[float, float]:
        """Where it is, in metres."""
        raise NotImplementedError

    @property
    def neighbours(self) -> Sequence[int]:
        """The numbers of the devices that are really in its range, nearest first."""
        raise NotImplementedError

    @property
    def stations(self) -> list[Any]:
        """The base stations that it can turn to: by tier, and nearest first within each."""
        raise NotImplementedError

    @property
    def energy(self) -> float:
        """The joules that it has spent since time 0. A transfer is booked when it ends."""
        return self._meter.total(self.now)

    @property
    def unbooked(self) -> float:
        """The joules of its transfers under way, of those begun since it first set an alarm."""
        return self._meter.watch.owed()[0] if self._meter.watch else 0.0

    @property
    def uploads(self) -> int:
        """How many transfers it is sending now, or has waiting for the air."""
        return self._meter.uploads

    def build(self) -> None:
        """Add the node's parts."""
        self._add_own("forwarder", self._port)
        self.add("cache", self.cache)
        self._add_viewer()
        if self._responder:
            self._add_own("responder", self._responder)
        for name, module in self.modules.items():
            self._add_own(name, module)

    def plugins(self) -> dict[str, Any]:
        """Return its own instances of its plugins, under the keys that its settings have."""
        own = {"strategy": self.strategy, "responder": self._responder, "modules": self.modules}
        return {"cache": {"policy": self.cache.policy}} | own

    def when_spent(
        self, joules: float, callback: Callable[[], object], under_way: bool = False
    ) -> None:
        """Call `callback()` once, when `energy`, with `unbooked` if `under_way`, is this much."""
        self._meter.watch = self._meter.watch or Watch(self._meter, self.simulation)
        self._meter.watch.add(Alarm(joules, callback, under_way))

    def spend(self, joules: float, purpose: str) -> None:
        """Book energy at once: to this node, to `energy.PURPOSE` and to `energy.total`.

        Choose any purpose that no built-in part of the energy has. A run that never spends on one
        has no result of that name, so a mean over the replications leaves that run out.
        """
        self._require_running()
        if not (isinstance(joules, numbers.Real) and 0 <= joules < math.inf):
            raise PluginError(f"{self.name} cannot spend {joules!r}: give joules, 0 or more")
        if not re.fullmatch(r"\w+", str(purpose)) or purpose in _BOOKED:
            raise PluginError(
                f"{self.name} cannot spend on {purpose!r}: name it in letters, digits and _, and "
                f"not as one of {', '.join(_BOOKED)}"
            )
        request = self._port.answering
        measured = request.measured if request else self.simulation.measuring
        self._port.report(float(joules), purpose, measured)
        self._meter.spend(float(joules))

    def transmit(self, message: ControlMessage, to: Any = None) -> None:
        """Send over the control channel: to a node, to a list of nodes, or to all in range.

        Name a node by itself or by its `address`. The message goes to the module there that
        `@handles` it. A receiver that is out of range counts as lost, and a node that is away
        sends nothing.
        """
        self._require_running()
        send = self._around.control.checked(self._port, message, to)
        self._around.mover.in_turn(self.address, send)

    def leave(self, reason: str = "") -> None:
        """Leave the network until `join` is called with the same `reason`.

        The node keeps its cache, and its transfers fail. A device's requests are not made, and
        count only in `requests.missed_viewings`.
        """
        self._be_present(False, reason)

    def join(self, reason: str = "") -> None:
        """Come back after `leave`, unless the node has also left for another reason."""
        self._joining = self.now
        self._be_present(True, reason)

    def prefetch(self, unit: Unit) -> None:
        """Fetch a unit as a miss would, for no viewing, and cache it whatever `admit` would say.

        Nothing is sent if the unit is cached or already on its way.
        """
        self._order(Prefetch(self._movable(unit, "prefetch")))

    def push(self, unit: Unit, to: int | str | Node | Iterable[int | str | Node]) -> None:
        """Send a cached unit to a node, or to a list of nodes in one transmission.

        They cache it, but one that holds it already keeps its own copy, and so its age. For one
        that is out of range, it counts as failed. A unit can still be sent at the instant at which
        it is evicted, as from `on_evict`. Only devices share the transmission: each station gets a
        transfer of its own.
        """
        if not self.cache.store.just_lost(self._movable(unit, "push")):
            self._require(unit, "push")
        receivers = self._around.ports.receivers(to, self._port, "push")
        if self._port in receivers:
            raise PluginError(f"{self.name} cannot push to itself")
        if addresses := tuple(port.address for port in receivers):
            self._order(Push(unit, addresses))

    def drop(self, unit: Unit) -> None:
        """Give up a cached unit."""
        self._require(self._known(unit, "drop"), "drop")
        if not (self.present or self._joining == self.now):
            raise PluginError(f"{self.name} cannot drop a unit while away: check its `present`")
        self._order(Drop(unit))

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
        self._order(Place(listed))

    def refresh(self, unit: Unit) -> None:
        """Have its policy count a hit on a unit, at once, if the unit is cached."""
        if unit.id in self.cache.ids:
            self.cache.store.lookup(unit)

    def _add_viewer(self) -> None:
        pass

    def _add_own(self, name: str, module: Any) -> None:
        module.node = self
        self.add(name, module)

    def _be_present(self, present: bool, reason: str) -> None:
        raise NotImplementedError

    def _order(self, action: Message) -> None:
        self._require_running()
        self._tell(self._around.prefetcher(self.address), action)

    def _tell(self, part: Module, action: Message) -> None:
        self._around.mover.in_turn(self.address, self.send_to, part, action)

    def _require_running(self) -> None:
        if (state := self.simulation.state) != "is running":
            raise PluginError(f"{self.name} cannot act, as the run {state}")

    def _known(self, unit: Unit, action: str) -> Unit:
        if unit not in self._around.catalog:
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


class NodeModule(Module):
    """A module for `devices.modules` or `base_station.modules`, which put one in each node.

    Its `initialize` comes after the node's cache has been filled and first announced. So state that
    a policy reads should be an attrs field, which is there from the start.
    """

    node: Node
    """The device or base station that it is in."""

    def check(self, scenario: Scenario) -> None:
        """Refuse to be anywhere but in a node."""
        if any(module is self for module in scenario.modules.values()):
            hint = "Move it to `devices.modules` or `base_station.modules`."
            raise InputError("is a part of a node", hint=hint)
