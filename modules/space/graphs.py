"""A networkx graph as a scenario's `topology`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from d2dsim import InputError
from d2dsim.names import numbered

if TYPE_CHECKING:
    import networkx as nx

_METRES = (("x", "y"), ("pos",))
_DEGREES = (("latitude", "longitude"), ("lat", "lon"), ("lat", "lng"))


def from_networkx(
    graph: nx.Graph[Any],
    positions: Mapping[Any, Iterable[float]] | None = None,
    **parameters: Any,
) -> dict[str, Any]:
    """Return the `topology` section in which the nodes are devices and the edges neighbours.

    Nodes that are all whole numbers become devices 0, 1, ... in ascending order, and others in
    the graph's order. Direction, weights and loops are ignored.

    Args:
        graph: Any networkx graph.
        positions: An x and a y for each node, as networkx's layouts return them. By default the
            node attributes `x` and `y`, `pos`, or `latitude` and `longitude`, if there are any.
        parameters: Further parameters of the topology `graph`, such as `scale="500 m"`.
    """
    nodes = numbered(graph)
    section = {"type": "graph", "nodes": len(nodes), "edges": _edges(graph, nodes)}

    names, values = _coordinates(graph) if positions is None else (("pos",), positions)
    if names:
        section["positions"] = [_point(node, values.get(node), names) for node in nodes]
        section["degrees"] = names not in _METRES
    return section | parameters


def from_networkx_series(graphs: Mapping[float, nx.Graph[Any]]) -> dict[str, Any]:
    """Return the `mobility` section in which each graph holds from its time, in seconds, on.

    The devices are the nodes of all the graphs, numbered as in `from_networkx`.
    """
    times = sorted(graphs)
    nodes = numbered(node for time in times for node in graphs[time])
    edges = [_edges(graphs[time], nodes) for time in times]
    return {
        "type": "graphs",
        "nodes": len(nodes),
        "times": [f"{t} s" for t in times],
        "edges": edges,
    }


def _edges(graph: nx.Graph[Any], numbers: Mapping[Any, int]) -> list[list[int]]:
    pairs = {tuple(sorted((numbers[a], numbers[b]))) for a, b in graph.edges() if a != b}
    return [list(pair) for pair in sorted(pairs)]


def _coordinates(graph: nx.Graph[Any]) -> tuple[tuple[str, ...], dict[Any, Any]]:
    """Return the names of the attributes that hold positions, and each node's values of them."""
    defaults = graph.graph.get("node_default", {})  # Where networkx leaves those of GraphML.
    attributes = {
        node: {str(name).lower(): value for name, value in (defaults | data).items()}
        for node, data in graph.nodes(data=True)
    }
    # OSMnx calls longitude and latitude x and y, and says so in this attribute.
    geographic = str(graph.graph.get("crs")).lower().endswith("epsg:4326")
    for names in (*_DEGREES, ("y", "x")) if geographic else (*_METRES, *_DEGREES):
        if any(name in data for data in attributes.values() for name in names):
            rows = {node: [data.get(name) for name in names] for node, data in attributes.items()}
            return names, {node: row if len(row) > 1 else row[0] for node, row in rows.items()}
    return (), {}


def _point(node: Any, value: Any, names: tuple[str, ...]) -> list[float]:
    try:
        x, y = map(float, value.strip("()[] ").split(",") if isinstance(value, str) else value)
    except (TypeError, ValueError, OverflowError):
        x = y = math.nan
    if not (math.isfinite(x) and math.isfinite(y)):
        raise InputError(
            f"node {str(node)[:60]!r} has no position: its {' and '.join(names)} must be two "
            f"numbers, not {str(value)[:60]}",
            hint="Give every node a position, or none.",
        )
    return [x, y]
