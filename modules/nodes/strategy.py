"""What a strategy is: the choice of who serves a miss."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, ClassVar

import attrs

from d2dsim import Plugin, PluginError
from d2dsim.modules.content.requests import Mode, Reason, UnitRequest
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
    """A unit that a node lacks. All of it is read afresh, so it follows the network in time."""

    __slots__ = (
        "_find",
        "_passed_over",
        "device",
        "done",
        "failed",
        "leave_copies",
        "mode",
        "node",
        "request",
        "unit",
    )

    def __init__(
        self, request: UnitRequest, node: Node, find: Callable[[int, UnitRequest], Iterable[Any]]
    ) -> None:
        self.request = request
        """The request, with the `time` at which it was made."""
        self.node = node
        """The device or base station that lacks the unit."""
        self.device = request.device
        """The number of the device that wants it. For a station's own prefetch that is -1."""
        self.unit = request.unit
        """The unit."""
        self.leave_copies = False
        """Set this, and each relay of a path is offered the unit for its own cache."""
        self.failed: Reason | None = None
        """Why the last source failed, or None if none has."""
        self.mode: Mode | None = None
        """How it was served, once it has been."""
        self.done = False
        """Whether it has ended, which it does as soon as its unit comes by any way."""
        self._find = find
        self._passed_over: tuple[Any, ...] = ()

    def __repr__(self) -> str:
        return f"<miss of {self.unit} at {self.node.name}>"

    @property
    def holders(self) -> list[Any]:
        """Those in reach that hold it, nearest first.

        For a device they are the numbers of willing devices, exactly or as believed. For a
        station they are linked stations. One that has refused this miss, or has not answered, is
        left out until the strategy next waits.
        """
        return list(self._known_to(self.node.number))

    @property
    def nearest(self) -> Any:
        """The first of `holders`, or None. It is quicker than finding them all."""
        for holder in self._find(self.node.number, self.request):
            if holder not in self._passed_over:
                return holder
        return None

    def holders_near(self, device: int) -> list[int]:
        """Return the same for another device, such as a relay, by what that one knows."""
        return [holder for holder in self._known_to(device) if holder != self.device]

    @property
    def stations(self) -> list[BaseStation]:
        """The node's `stations`: those that cover a device, or a station's links to later tiers."""
        return self.node.stations

    @property
    def prefetch(self) -> bool:
        """Whether the unit is wanted for no viewing."""
        return not self.request.viewing

    @property
    def network(self) -> Any:
        """The `Deployment`, for what else a strategy is allowed to know."""
        return self.node.simulation.network

    @property
    def now(self) -> float:
        """The simulated time in seconds."""
        return self.node.now

    @property
    def random(self) -> np.random.Generator:
        """The random stream of this node's strategy."""
        return self.node.simulation.stream(f"{self.node.name}.strategy")

    def resume(self) -> None:
        """End the `Wait` that its strategy is in, if any, as when an answer has come."""

    def _known_to(self, number: int) -> Iterable[Any]:
        return itertools.filterfalse(
            self._passed_over.__contains__, self._find(number, self.request)
        )


class Strategy(Plugin):
    """Decides who serves a miss. Each node has an instance of its own."""

    asks_one_station: ClassVar[bool]
    """Whether a device asks only the first of `miss.stations`. Placements that plan for cells that
    overlap go by it. If the class itself does not say, they warn and count on every station."""

    def sources(self, miss: Miss) -> Iterable[Source]:
        """Yield whom to try. The next is asked for when one fails, until there is none.

        A source is one of `miss.holders` or `miss.stations`, a path `(holder, relay, ...)`, or a
        `Wait`. A device that lacks the unit, or a node out of reach, is a try that fails. When a
        station's strategy has no more sources, the station turns to the universal source.

        In a path, the holder and any relay may be a station, and each relay must be willing.
        """
        raise PluginError(f"the strategy {type(self).__name__} defines no sources(self, miss)")
