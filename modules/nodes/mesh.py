"""What joins the nodes of a run."""

from collections.abc import Callable, Iterable

import attrs

from d2dsim.modules.air.channel import Channel
from d2dsim.modules.air.control import ControlChannel
from d2dsim.modules.air.port import Ports
from d2dsim.modules.air.wires import Wires
from d2dsim.modules.caching.directory import Directory
from d2dsim.modules.content.requests import UnitRequest
from d2dsim.modules.nodes.attempt import Attempt, Stop


@attrs.frozen
class Mesh:
    """The links, and how a node finds the others."""

    stops: Ports[Stop]
    channel: Channel
    control: ControlChannel
    wires: Wires
    directory: Directory
    holders: Callable[[int, UnitRequest], Iterable[int]]
    """Returns the holders in range of a device: exactly, or as that device believes."""
    announced: bool
    """Whether a device goes by what it has heard, and not by the directory."""
    coded: bool
    """Whether the units are coded segments, of which no copy can stand in for another."""

    def withdraw(self, attempt: Attempt) -> bool:
        """Take a try out of the queue of a link, and return whether it was waiting in one."""
        return self.channel.withdraw(attempt) or self.wires.withdraw(attempt)
