"""A D2D network once it is built."""

import contextlib
import math
from collections.abc import Iterable, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from d2dsim import PluginError
from d2dsim.modules.caching.placement import Placement, PlacementPlan
from d2dsim.modules.content.catalog import Catalog
from d2dsim.modules.content.unit import Unit
from d2dsim.modules.network.following import Follower
from d2dsim.modules.network.planning import Section, plans
from d2dsim.modules.network.settings import Settings
from d2dsim.modules.nodes.base_station import BaseStation
from d2dsim.modules.nodes.device import Device
from d2dsim.modules.nodes.node import Node
from d2dsim.modules.space.proximity import MovingGraph
from d2dsim.plugin import fresh


@attrs.frozen(repr=False)
class Deployment:
    """A built D2D network: what a live run, a controller and a metric know as `network`."""

    settings: Settings
    """The scenario's sections."""
    catalog: Catalog
    """Every unit there is."""
    proximity: MovingGraph
    """Who is in range of whom."""
    devices: Sequence[Device]
    """By number."""
    stations: Sequence[BaseStation]
    """By number."""
    plans: dict[str, PlacementPlan]
    """The first placement of each group of devices."""
    shared: dict[str, Any] = attrs.Factory(dict)
    """What the policies know as `cache.shared`."""
    station_plans: dict[str, PlacementPlan] = attrs.field(factory=dict, kw_only=True)
    """The first placement of each tier of stations, by its key in the scenario."""
    duration: float = attrs.field(default=math.inf, kw_only=True)
    """The run's, in seconds."""
    _follower: Follower | None = None

    def __repr__(self) -> str:
        return f"<Deployment of {len(self.devices)} devices and {len(self.stations)} stations>"

    def node(self, address: int | str | Node) -> Node:
        """Return the node with an `address`, such as a message's `sender` or one of `holders`."""
        nodes = self.devices or self.stations
        found = nodes[0].simulation.modules.get(_name_of(address)) if nodes else None
        if not isinstance(found, Node):
            raise PluginError(f"there is no node {address!r}")
        return found

    def plan(
        self,
        placement: Placement,
        nodes: Iterable[Node],
        popularity: ArrayLike | None = None,
        seed: int = 0,
    ) -> dict[Node, list[Unit]]:
        """Return what a placement would have each of these nodes hold, to pass to its `place`.

        Args:
            placement: An instance of any placement, such as a parameter of that type.
            nodes: Devices, base stations, or both.
            popularity: A weight for each content, to go by instead of the known popularity.
            seed: With the same one, a node makes the same draws, so that little has to move.
        """
        if not isinstance(placement, Placement):
            raise PluginError(
                f"cannot plan by {placement!r}, which is no instance of a placement. Give your "
                'plugin the parameter `placement: Placement = param(plugin="greedy")`.'
            )
        nodes = list(nodes)
        alike: dict[tuple[bool, int], list[Node]] = {}
        for node in nodes:
            alike.setdefault((isinstance(node, BaseStation), node.capacity), []).append(node)
        kinds, own = list(dict.fromkeys(kind for kind, _ in alike)), fresh(placement)
        sections = [
            Section(members, stations, capacity, own, np.random.default_rng(seed))
            for (stations, capacity), members in alike.items()
        ]
        believing = popularity is not None and self.catalog._believing(popularity)
        with believing or contextlib.nullcontext():
            held = {
                node: plan.units(node, np.random.default_rng([seed, kind, node.number]))
                for together, plan in plans(self, sections, {})
                for kind in [kinds.index(together[0].stations)]
                for section in together
                for node in section.nodes
            }
        return {node: held[node] for node in nodes}


def _name_of(address: int | str | Node) -> str:
    if isinstance(address, Node):
        return address.name
    return address if isinstance(address, str) else f"device[{address}]"
