"""The section `base_station`, with its tiers."""

from typing import Any, Self

import attrs

from d2dsim import InputError, Module, param
from d2dsim.modules.air.path_loss import PathLoss
from d2dsim.modules.air.wires import LinkSettings, SourceSettings
from d2dsim.modules.network.cache_settings import StationCacheSettings
from d2dsim.modules.network.node_checks import check_module_names, check_positions
from d2dsim.modules.nodes.responder import Responder
from d2dsim.modules.nodes.strategy import Strategy
from d2dsim.modules.space.models import Frame, Topology

_CENTRE = ((0.0, 0.0),)


@attrs.frozen
class StationPower:
    """What a base station draws."""

    transmit: float = param(6.0, unit="W", above=0, help="Drawn and radiated while sending.")
    receive: float = param(1.2, unit="W", minimum=0, help="Drawn while receiving from the source.")


@attrs.frozen
class Tier:
    """Base stations of one kind."""

    cache: StationCacheSettings = param()
    strategy: Strategy = param(
        plugin="nearest", help="Which linked stations it asks for a unit, before the source."
    )
    responder: Responder = param(plugin="default", help="How it answers a request.")
    modules: dict[str, Module] = param(
        attrs.Factory(dict), help="Modules of which each station gets one, by name."
    )
    power: StationPower = param()
    path_loss: PathLoss | None = param(
        None, help="On links from a station; by default log-distance, with the exponent below."
    )
    path_loss_exponent: float = param(4.2, above=0, maximum=10, help="On links from a station.")
    positions: tuple[tuple[float, ...], ...] = param(
        _CENTRE, unit="m", help="An [x, y] for each station; the region's centre is the origin."
    )
    topology: Topology | None = param(None, help="Where the stations are, in place of `positions`.")
    range: float | None = param(
        None, unit="m", minimum=0, help="How far a station covers; by default everywhere."
    )
    frequencies: int | None = param(
        None,
        minimum=0,
        maximum=100_000,
        help="A radio band of its own, with so many. By default it shares the devices'.",
    )
    source: SourceSettings | None = param(None, help="Its own backhaul, in place of `source`.")

    def __attrs_post_init__(self) -> None:
        check_positions(self.positions)
        check_module_names(self.modules)
        if self.topology and self.positions != _CENTRE:
            hint = "Keep one. To drop inherited positions, write [[0 m, 0 m]]."
            raise InputError("is given beside `positions`", key="topology", hint=hint)


@attrs.frozen
class StationSettings(Tier):
    """The base stations."""

    tiers: dict[str, Tier] = param(
        attrs.Factory(dict),
        help="Further stations, such as a macro over small cells. They inherit nothing, and a "
        "device turns to them after these.",
    )

    links: LinkSettings | None = param(
        None, help="Wires between the stations of all tiers. `{}` links each two."
    )

    def within(self, frame: Frame | None) -> Self:
        """Return the stations as placed among devices that have this frame."""

        def placed(tier: Any, key: str) -> Any:
            try:
                return attrs.evolve(tier, topology=tier.topology and tier.topology.within(frame))
            except InputError as error:
                error.key = f"{key}.topology"
                raise

        tiers = {name: placed(t, f"base_station.tiers.{name}") for name, t in self.tiers.items()}
        stations: Self = attrs.evolve(placed(self, "base_station"), tiers=tiers)
        return stations
