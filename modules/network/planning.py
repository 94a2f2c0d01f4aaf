"""Applying placements to nodes: at time zero, and again when a controller asks."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from d2dsim import PluginError
from d2dsim.errors import warn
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
    # Once, as each drawn capacity is a section, and a recorded mobility is played to find it.
    neighbours = functools.cache(lambda: network.settings.mean_neighbours(network.duration))
    for together, peers in _batches(sections):
        first = together[0]
        site = PlacementSite(
            network.catalog,
            max(section.capacity for section in together),
            0.0 if first.stations else neighbours(),
            network.settings,
            first.random,
            network,
            _nodes(together),
            peers,
            held,
        )
        if not isinstance(plan := first.placement.plan(site), PlacementPlan):
            name = type(first.placement).__name__
            raise PluginError(f"the placement {name} returned {plan!r}, not a PlacementPlan")
        yield together, plan


def _batches(sections: Sequence[Section]) -> Iterator[tuple[list[Section], list[Node]]]:
    """Yield the sections that share a plan, with all the nodes that their placement fills."""
    kinds: list[tuple[list[Section], list[Node]]] = []
    for section in sections:
        if not (kind := next((k for k in kinds if section.goes_with(k[0][0])), None)):
            alike = [other for other in sections if other.goes_with(section)]
            kinds.append(kind := (alike, _nodes(alike)))
        if not section.placement.plans_jointly:
            yield [section], kind[1]
        elif section is kind[0][0]:
            yield kind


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
                stream(f"placement.{sections[section]}" if section.stations else "placement"),
            )
            for section in made
            for node in section.nodes
        }
        for node in _nodes(made):
            plan, random = sources[node]
            held[node] = plan.units(node, random)

    alone = [section for section in sections if not section.placement.plans_jointly]
    chosen |= {section: plan for (section,), plan in plans(network, alone, {})}
    draw(alone)
    for together, plan in plans(network, [s for s in sections if s.placement.plans_jointly], held):
        chosen |= dict.fromkeys(together, plan)
        draw(together)
    network.plans.update({name: chosen[s] for s, name in sections.items() if not s.stations})
    network.station_plans.update({name: chosen[s] for s, name in sections.items() if s.stations})
    _warn_of_useless_caches(network, sections, held)
    return held


def _sections(network: Any, stream: Callable[[str], np.random.Generator]) -> dict[Section, str]:
    """Return the groups and the tiers, with their names. One is split where capacities differ."""
    settings, sections = network.settings, {}
    for stations, kinds in enumerate([settings.devices.profiles(), settings.tiers()]):
        for name, kind in kinds.items():
            if stations:
                nodes = [station for station in network.stations if station.tier == name]
            else:
                nodes = [device for device in network.devices if device.group == name]
            cache, random = kind.cache, stream(f"planning.{name}")
            alike: dict[int, list[Node]] = {} if nodes else {cache.capacity: []}
            for node in nodes:
                alike.setdefault(node.capacity, []).append(node)
            for capacity, members in alike.items():
                sections[Section(members, bool(stations), capacity, cache.placement, random)] = name
    return sections


def _warn_of_useless_caches(
    network: Any, sections: Mapping[Section, str], held: Mapping[Node, Sequence[Unit]]
) -> None:
    smallest, problems = int(network.catalog.sizes.min()), []
    by_capacity = sorted(sections, key=lambda section: section.capacity)
    for name, section in {sections[section]: section for section in by_capacity}.items():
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
        warn(problem)


def _nodes(sections: Sequence[Section]) -> list[Node]:
    """In order of number, so that it makes no difference how they are divided."""
    nodes = (node for section in sections for node in section.nodes)
    return sorted(nodes, key=lambda node: node.number)
