"""A device: a viewer in front of a cache that neighbours can hear of and draw on."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs

from d2dsim import InputError, Message, Module, PluginError, Scenario
from d2dsim.modules.content.requests import UnitRequest
from d2dsim.modules.nodes.device_cache import DeviceCache
from d2dsim.modules.nodes.drivers import MoveTo, Presence
from d2dsim.modules.nodes.node import Node, Surroundings
from d2dsim.modules.nodes.strategy import Miss, Strategy
from d2dsim.modules.nodes.viewer import Viewer
from d2dsim.modules.space.models import Snapshot


@attrs.frozen
class Parts:
    """What a device is made of, beside its cache."""

    viewer: Viewer
    strategy: Strategy
    modules: Mapping[str, Module]


class Device(Node):
    """A user's device. Send it a `Request`, and it views that content."""

    cache: DeviceCache

    def __init__(
        self, number: int, group: str, cache: DeviceCache, parts: Parts, around: Surroundings
    ) -> None:
        super().__init__(number, cache, cache._meter, around)
        self.address = number
        self.group = group
        """The name of its group, which is `default` if it is in none."""
        self.asks = False
        """Whether the request generator may pick it."""
        self.strategy = parts.strategy
        """Its own instance of `devices.strategy`."""
        self.modules = parts.modules
        """Its own instances of `devices.modules`, by name."""
        self._viewer = parts.viewer

    @property
    def willing(self) -> bool:
        """Whether it serves and relays for its neighbours.

        It can be set. Its signaling goes on as it began, so neighbours may be misled.
        """
        return self.cache.willing

    @willing.setter
    def willing(self, willing: bool) -> None:
        self.cache._be_willing(bool(willing))

    @property
    def present(self) -> bool:
        """Whether it is in the network."""
        return self._around.graph.present[self.number]

    @property
    def position(self) -> tuple[float, float]:
        """Where it is, in metres."""
        point = self._around.graph.points[self.number]
        return point.real, point.imag

    @property
    def neighbours(self) -> Sequence[int]:
        """The numbers of the devices that are really in its range, nearest first."""
        return list(self._around.graph.near(self.number))

    def leave(self, reason: str = "") -> None:
        """Leave the network until `join` is called with the same `reason`.

        The device keeps its cache, and its transfers fail. Its requests are not made, and count
        only in `requests.missed_viewings`.
        """
        self._tell_mover(Presence(self.number, False, reason))

    def join(self, reason: str = "") -> None:
        """Come back after `leave`, unless the device has also left for another reason."""
        self._tell_mover(Presence(self.number, True, reason))

    def move_to(self, x: float, y: float) -> None:
        """Jump to a place, in metres, and stay there from now on, whatever its mobility says."""
        if not (math.isfinite(x) and math.isfinite(y)):
            raise PluginError(f"{self.name} cannot move to {x}, {y}")
        self._tell_mover(MoveTo(self.number, (float(x), float(y))))

    def subscribe(self, kind: type, listener: Callable[[Any], object]) -> None:
        """Call `listener` with this device's signals of a type, such as `Delivery` or `Contact`."""
        if kind in (Snapshot, Miss):
            problem = "Subscribe to Contact for moves, or to UnitRequest, Delivery and Failure."
            raise PluginError(f"a {kind.__name__} is not a signal. {problem}")
        listeners = self._around.listeners
        if kind not in listeners:
            by_device = listeners.setdefault(kind, {})

            def pass_on(signal: Any) -> None:
                for each in by_device.get(_device_of(signal), ()):
                    each(signal)

            self.simulation.subscribe(kind, pass_on)
        listeners[kind].setdefault(self.number, []).append(listener)

    def build(self) -> None:
        """Wire the viewer to the cache, and add the scenario's modules."""
        # The cache comes first, so that a delivery from outside passes through it.
        cache, viewer = self.add("cache", self.cache), self.add("viewer", self._viewer)
        viewer.connect("out", cache)
        cache.connect("hit", viewer)
        cache.connect("up", viewer, traced=False)
        for gate in ("miss", "control"):
            self.expose(gate, cache, gate)
        for name, module in self.modules.items():
            module.node = self  # type: ignore[attr-defined]
            self.add(name, module)

    def _tell_mover(self, message: Message) -> None:
        self.send_to(self.simulation.modules["mobility"], message)

    def _fetch(self, request: UnitRequest, sender: Node | None) -> None:
        if sender:
            self.cache._dispatcher.push(request, sender)
        else:
            self.cache._miss(request)


class DeviceModule(Module):
    """A module for `devices.modules`, which puts one in each device."""

    node: Device
    """The device that it is in."""

    def check(self, scenario: Scenario) -> None:
        """Refuse to be anywhere but in a device."""
        if any(module is self for module in scenario.modules.values()):
            raise InputError("is a part of a device", hint="Move it to `devices.modules`.")


def _device_of(signal: Any) -> Any:
    if hasattr(signal, "device"):
        return signal.device
    if hasattr(signal, "request"):
        return signal.request.device
    if hasattr(signal, "message"):
        return signal.message.sender
    raise PluginError(f"a {type(signal).__name__} has no `device`: use simulation.subscribe")
