"""Applying placements to nodes: at time zero, and again when a controller asks."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from d2dsim import D2DSimWarning, PluginError
from d2dsim.modules.caching.placement import Placement, PlacementPlan, PlacementSite
from d2dsim.modules.content.unit import Unit
from d2dsim.modules.nodes.node import Node


@attrs.frozen(eq=False)
class Section:
    """Nodes of one kind that have one capacity and one placement."""

    nodes: Sequence[Node]
    stations: bool
    capacity: int
    placement: Placement
    random: np.random.Generator

    def goes_with(self, other: "Section") -> bool:
        """Return whether the same placement fills both, and they are of one kind."""
        return self.stations == other.stations and self.placement == other.placement


def plans(
    network: Any, sections: Sequence[Section], held: Mapping[Node, Sequence[Unit]]
) -> Iterator[tuple[list[Section], PlacementPlan]]:
    """Yield each plan with the sections that it is for. Each is made when it is asked for."""
    left = list(sections)
    while left:
        first = left[0]
        alike = [section for section in sections if section.goes_with(first)]
        together = alike if first.placement.joint else [first]
        left = [section for section in left if section not in together]
        site = PlacementSite(
            network.catalog,
            max(section.capacity for section in together),
            0.0 if first.stations else network.settings.mean_neighbours(),
            network.settings,
            first.random,
            network,
            _nodes(together),
            _nodes(alike),
            held,
        )
        if not isinstance(plan := first.placement.plan(site), PlacementPlan):
            name = type(first.placement).__name__
            raise PluginError(f"the placement {name} returned {plan!r}, not a PlacementPlan")
        yield together, plan


def first_contents(
    network: Any, stream: Callable[[str], np.random.Generator]
) -> dict[Node, list[Unit]]:
    """Return what each node holds at time zero, and note the groups' plans in `network.plans`."""
    sections = _sections(network, stream)
    held: dict[Node, list[Unit]] = {}
    chosen: dict[Section, PlacementPlan] = {}

    def draw(made: Sequence[Section]) -> None:
        sources = {
            node: (
                chosen[section],
                stream(f"placement.{name}" if section.stations else "placement"),
            )
            for section, name in sections.items()
            if section in made
            for node in section.nodes
        }
        for node in _nodes(made):
            plan, random = sources[node]
            held[node] = plan.units(node, random)

    alone = [section for section in sections if not section.placement.joint]
    chosen |= {section: plan for (section,), plan in plans(network, alone, {})}
    draw(alone)
    for together, plan in plans(network, [s for s in sections if s not in alone], held):
        chosen |= dict.fromkeys(together, plan)
        draw(together)
    network.plans.update({name: chosen[s] for s, name in sections.items() if not s.stations})
    _warn_of_useless_caches(network, sections, held)
    return held


def _sections(network: Any, stream: Callable[[str], np.random.Generator]) -> dict[Section, str]:
    """Return the groups and the tiers, with their names."""
    settings, sections = network.settings, {}
    for stations, kinds in enumerate([settings.devices.profiles(), settings.tiers()]):
        for name, kind in kinds.items():
            if stations:
                nodes = [station for station in network.stations if station.tier == name]
            else:
                nodes = [device for device in network.devices if device.group == name]
            cache, random = kind.cache, stream(f"planning.{name}")
            sections[Section(nodes, bool(stations), cache.capacity, cache.placement, random)] = name
    return sections


def _warn_of_useless_caches(
    network: Any, sections: Mapping[Section, str], held: Mapping[Node, Sequence[Unit]]
) -> None:
    smallest, problems = int(network.catalog.sizes.min()), []
    for section, name in sections.items():
        if section.nodes and 0 < section.capacity < smallest:
            owners = name if section.stations else f"the devices of the group '{name}'"
            problems.append(
                f"No unit fits in any cache of {owners}: the capacity is {section.capacity:,} bit, "
                f"and the smallest unit {smallest:,} bit. Check the units, or write 0 bit."
            )
    fills = any(section.nodes and not section.placement.empty for section in sections)
    if fills and not (problems or network.settings.tiers() or any(held.values())):
        problems.append(
            "No unit fits in any cache, of those that the placement picks, and there is no base "
            "station, so nothing is served."
        )
    for problem in problems:
        warnings.warn(problem, D2DSimWarning, stacklevel=1)


def _nodes(sections: Sequence[Section]) -> list[Node]:
    """In order of number, so that it makes no difference how they are divided."""
    nodes = (node for section in sections for node in section.nodes)
    return sorted(nodes, key=lambda node: node.number)
