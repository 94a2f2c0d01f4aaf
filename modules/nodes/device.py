"""A device: a viewer in front of a cache that neighbours can hear of and draw on."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from d2dsim import InputError, PluginError, Scenario
from d2dsim.modules.nodes.base_station import BaseStation
from d2dsim.modules.nodes.device_cache import DeviceCache
from d2dsim.modules.nodes.mover import MoveTo, Presence
from d2dsim.modules.nodes.node import Node, NodeModule, Parts, Surroundings
from d2dsim.modules.nodes.strategy import Miss, Strategy
from d2dsim.modules.space.models import Snapshot


class Device(Node):
    """A user's device. Send it a `Request`, and it views that content."""

    cache: DeviceCache
    strategy: Strategy

    def __init__(
        self, number: int, group: str, cache: DeviceCache, parts: Parts, around: Surroundings
    ) -> None:
        super().__init__(number, cache, parts.forwarder.meter, around, parts)
        self.address = number
        self.group = group
        """The name of its group, which is `default` if it is in none."""
        self._asks = parts.asks
        self._viewer = parts.viewer

    @property
    def asks(self) -> bool:
        """Whether the request generator may pick it."""
        return self._asks

    @property
    def willing(self) -> bool:
        """Whether it serves and relays for its neighbours.

        It can be set. Its signaling goes on as it began, so neighbours may be misled.
        """
        return self.cache.willing

    @willing.setter
    def willing(self, willing: bool) -> None:
        self.cache.willing = bool(willing)

    @property
    def position(self) -> tuple[float, float]:
        """Where it is, in metres."""
        point = self._around.graph.points[self.number]
        return point.real, point.imag

    @property
    def neighbours(self) -> Sequence[int]:
        """The numbers of the devices that are really in its range, nearest first."""
        return list(self._around.graph.near(self.number))

    @property
    def stations(self) -> list[BaseStation]:
        """The base stations that cover it: by tier, and nearest first within each."""
        around = self._around
        if not around.stations:
            return []
        return [around.stations[number] for number in around.graph.covering(self.number)]

    def plugins(self) -> dict[str, Any]:
        """Return its own instances of its plugins, under the keys that its settings have."""
        return super().plugins() | {"signaling": self.cache.signaling, "viewer": self._viewer}

    def move_to(self, x: float, y: float) -> None:
        """Jump to a place, in metres, and stay there from now on, whatever its mobility says."""
        if not (math.isfinite(x) and math.isfinite(y)):
            raise PluginError(f"{self.name} cannot move to {x}, {y}")
        self._around.mover.change(self, MoveTo(self.number, (float(x), float(y))))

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

    def _add_viewer(self) -> None:
        assert self._viewer
        self._add_own("viewer", self._viewer)
        self._viewer.connect("out", self._port)
        self._port.connect("up", self._viewer, traced=False)
        self.expose("control", self.cache, "control")

    def _be_present(self, present: bool, reason: str) -> None:
        self._around.mover.change(self, Presence(self.number, present, reason))


class DeviceModule(NodeModule):
    """A module for `devices.modules`, which puts one in each device."""

    node: Device
    """The device that it is in."""

    def check(self, scenario: Scenario) -> None:
        """Refuse to be anywhere but in a device."""
        network: Any = scenario.network
        tiers = network.tiers().values() if hasattr(network, "tiers") else ()
        elsewhere = [scenario.modules, *(tier.modules for tier in tiers)]
        if any(module is self for modules in elsewhere for module in modules.values()):
            raise InputError("is a part of a device", hint="Move it to `devices.modules`.")


def _device_of(signal: Any) -> Any:
    if hasattr(signal, "device"):
        return signal.device
    if hasattr(signal, "request"):
        return signal.request.device
    if hasattr(signal, "message"):
        return signal.message.sender
    raise PluginError(f"a {type(signal).__name__} has no `device`: use simulation.subscribe")
