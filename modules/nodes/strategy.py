"""What a strategy is: the choice of who serves a miss."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

import attrs

from d2dsim import Plugin, PluginError
from d2dsim.modules.content.requests import Failure, Mode, Reason, UnitRequest
from d2dsim.modules.nodes.base_station import BaseStation
from d2dsim.modules.nodes.node import Node

if TYPE_CHECKING:
    import numpy as np


@attrs.frozen
class Wait:
    """What a strategy or a viewer yields to let time pass before its next step."""

    seconds: float

    def __attrs_post_init__(self) -> None:
        if not self.seconds >= 0:
            raise ValueError(f"a Wait must be zero or more seconds, not {self.seconds}")


Source = int | Node | tuple[int | Node, ...] | Wait
"""A device, a base station, a path from one of those over relays, or a pause."""


class Miss:
    """A unit that a device lacks. All of it is read afresh, so it follows the network in time."""

    __slots__ = (
        "_failures",
        "_find",
        "_hop",
        "_node",
        "_path",
        "_sources",
        "_station",
        "device",
        "leave_copies",
        "mode",
        "request",
        "unit",
    )

    _sources: Iterator[Source]
    _path: tuple[int, ...]
    """The devices that the present try passes through, this one last."""
    _hop: int
    """The place in that path of the device that is receiving."""
    _station: Node | None
    """The base station that the present try starts from, if it does."""

    def __init__(
        self, request: UnitRequest, node: Node, find: Callable[[int, UnitRequest], Iterable[int]]
    ) -> None:
        self.request = request
        """The request, with the `time` at which it was made."""
        self.device = request.device
        """The number of the device that wants the unit."""
        self.unit = request.unit
        """The unit."""
        self.leave_copies = False
        """Set this, and each relay of a path is offered the unit for its own cache."""
        self.mode: Mode | None = None
        """How it was served, once it has been."""
        self._node = node
        self._find = find
        self._failures: tuple[Failure, ...] = ()

    def __repr__(self) -> str:
        return f"<miss of {self.unit} at device {self.device}>"

    @property
    def holders(self) -> list[int]:
        """The willing devices in range that hold it, nearest first: exactly, or as believed."""
        return list(self._find(self.device, self.request))

    @property
    def nearest(self) -> int | None:
        """The first of `holders`, or None. It is quicker than finding them all."""
        for holder in self._find(self.device, self.request):
            return holder
        return None

    def holders_near(self, device: int) -> list[int]:
        """Return the same for another device, such as a relay, by what that one knows."""
        return [holder for holder in self._find(device, self.request) if holder != self.device]

    @property
    def stations(self) -> list[BaseStation]:
        """The base stations that cover the device: by tier, and nearest first within each."""
        around = self._node._around
        if not around.stations:
            return []
        return [around.stations[number] for number in around.graph.covering(self.device)]

    @property
    def failed(self) -> Reason | None:
        """Why the last source failed, or None if none has been tried."""
        return self._failures[-1].reason if self._failures else None

    @property
    def _tried(self) -> int | str:
        return self._station.name if self._station else self._path[0]

    @property
    def prefetch(self) -> bool:
        """Whether the unit is wanted for no viewing."""
        return not self.request.viewing

    @property
    def network(self) -> Any:
        """The `Deployment`, for what else a strategy is allowed to know."""
        return self._node.simulation.network

    @property
    def now(self) -> float:
        """The simulated time in seconds."""
        return self._node.now

    @property
    def random(self) -> np.random.Generator:
        """The random stream of this device's strategy."""
        return self._node.simulation.stream(f"{self._node.name}.strategy")


class Strategy(Plugin):
    """Decides who serves a miss. Each device has an instance of its own."""

    def sources(self, miss: Miss) -> Iterable[Source]:
        """Yield whom to try. The next is asked for when one fails, until there is none.

        A source is a device's number, one of `miss.stations`, a path `(holder, relay, ...)`, or
        a `Wait`. A device that lacks the unit or is out of range is a try that fails.
        """
        raise PluginError(f"the strategy {type(self).__name__} defines no sources(self, miss)")
