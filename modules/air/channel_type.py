"""What a channel plugin is."""

from typing import Any

import attrs

from d2dsim import Plugin, param
from d2dsim.modules.air.access import Access, Block
from d2dsim.modules.air.control import ControlSettings
from d2dsim.modules.air.medium import Medium
from d2dsim.modules.space.proximity import ProximityGraph


@attrs.define
class ChannelType(Plugin):
    """A model of the air between devices, and between them and base stations."""

    range: float = param(120.0, unit="m", minimum=0, help="How far a device reaches another.")
    control: ControlSettings = param(help="The channel that carries signaling.")
    access: Access = param(
        attrs.Factory(Block),
        plugin="block",
        help="What becomes of a transfer when the air is busy.",
    )
    overhear: bool = param(
        False, help="Whether a unit on the air is offered to every device in the sender's range."
    )

    def medium(self, graph: ProximityGraph, settings: Any) -> Medium:
        """Return the medium for one run, given the scenario's `Settings`."""
        raise NotImplementedError

    def lone_rate(self, distance: float, settings: Any, base_station: bool = False) -> float:
        """Return the bits a second of a link that has the air to itself."""
        raise NotImplementedError
