import contextlib
import functools
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import attrs
import numpy as np

from d2dsim import InputError, Scenario, hookimpl, param
from d2dsim.modules import Frame, Layout, Settings, Topology, from_networkx
from d2dsim.plugins.channels.radio import Radio
from d2dsim.plugins.guess import numbered
from d2dsim.plugins.notices import warn
from d2dsim.plugins.reading import read_once
from d2dsim.plugins.topologies.given import Given
from d2dsim.tables import read_blocks, read_lines


@attrs.define(slots=False)
class _Wired(Given):
    """Devices whose neighbours a graph decides."""

    scale: float = param(1.0, unit="m", above=0, help="The length of 1 in the nodes' x and y.")
    neighbours: Literal["edges", "range"] = param(
        "edges", help="Those that an edge joins, however far apart; or all within channel.range."
    )

    def __attrs_post_init__(self) -> None:
        self.given()

    def check(self, scenario: Scenario) -> None:
        if not isinstance(network := scenario.network, Settings) or network.topology is not self:
            return
        layout, moves = self.given(), network.mobility and network.mobility.moving_model()
        if moves and moves.sets_edges:
            return
        if moves and layout.edges is not None:
            raise InputError(
                "the graph's edges fix who is a neighbour, so devices cannot move",
                key="/mobility",
                hint="Set topology.neighbours to range, or use churn with no movement.",
            )
        if layout.positions.any():
            super().check(scenario)
        elif layout.edges and isinstance(network.channel, Radio):
            raise InputError(
                "the graph gives no distances, which the radio channel needs",
                hint="Use `channel: ideal`, or give the nodes positions.",
            )
        if layout.edges == []:
            warn("The graph has no edges. To use channel.range, set `neighbours: range`.")

    def _about(self, frame: Frame) -> Topology:
        scale = 1.0 if frame.degrees else self.scale
        return attrs.evolve(self, origin=tuple(metres / scale for metres in frame.origin))

    def _lay_out(
        self,
        nodes: int,
        edges: Sequence[Sequence[int]],
        positions: Sequence[Sequence[float]] | None = None,
        degrees: bool = False,
    ) -> Layout:
        frame = None
        if positions is not None:
            rows = np.array(positions, dtype=float), degrees, self.scale
            points, frame = self.on_plane(*rows, advice="set `scale`"), self.frame_of(*rows)
        elif self.neighbours == "range":
            hint = "Give the nodes positions."
            raise InputError("the graph gives no distances", key="neighbours", hint=hint)
        else:
            points = np.zeros((nodes, 2))
        pairs = [(a, b) for a, b in edges] if self.neighbours == "edges" else None
        return Layout(points, pairs, frame)


@attrs.define(slots=False)
class Graph(_Wired):
    """A graph whose nodes are the devices. `d2dsim.modules.from_networkx` writes this for you.

    Without positions all devices stand at the origin: every neighbour is at distance 0, the one
    with the lowest number counts as nearest, and the radio channel cannot be used.

    COOPD then decides as COOPA does. A networkx graph whose `crs` is `epsg:4326` has its `x` and
    `y` in degrees. Devices whose edges are fixed cannot move, so the only mobility allowed is
    `churn` with no `movement`.
    """

    nodes: int = param(minimum=0, maximum=1e8, help="How many, numbered from 0.")
    edges: tuple[tuple[int, ...], ...] = param((), help="Pairs of nodes.")
    positions: tuple[tuple[float, ...], ...] | None = param(None, help="An [x, y] for each node.")
    degrees: bool = param(False, help="Whether the positions are [latitude, longitude].")

    def given(self) -> Layout:
        return self._layout

    @functools.cached_property
    def _layout(self) -> Layout:
        for index, edge in enumerate(self.edges):
            if len(edge) != 2 or not 0 <= min(edge) < max(edge) < self.nodes:
                problem = f"expected two different nodes from 0 to {self.nodes - 1}"
                raise InputError(problem, key=f"edges.{index}")
        positions = self.positions
        if positions is not None and [len(point) for point in positions] != [2] * self.nodes:
            raise InputError(
                f"expected two numbers for each of {self.nodes} nodes", key="positions"
            )
        edges = sorted({(min(edge), max(edge)) for edge in self.edges})
        return self._lay_out(self.nodes, edges, positions, self.degrees)


@attrs.define(slots=False)
class GraphML(_Wired):
    """The topology `graph`, from a GraphML file.

    Positions are the node attributes `x` and `y`, or `latitude` and `longitude`, if it has any.
    They are left out, with a notice, if some are missing or they span more than a flat map can.
    """

    file: Path = param(help="The file, which may be compressed as .gz or .zst.")
    encoding: str | None = param(None, help="The text encoding, if not the one that it declares.")

    @read_once
    def given(self) -> Layout:
        try:
            graph = _parse_graphml(self.file, self.encoding)
        except InputError:
            raise
        except SyntaxError as error:
            line = getattr(error, "position", [None])[0]
            raise InputError(f"is not well-formed XML: {error.msg}", line=line) from None
        except Exception as error:
            # networkx trusts the document, so a fault in it may surface as any kind of error.
            raise InputError(f"cannot be read as GraphML: {str(error)[:200]}") from None
        try:
            return self._from(graph)
        except InputError as error:
            if self.neighbours == "range" or error.key:
                raise
            warn(f"{self.file}: {error.problem}. So only the edges are used, with no distances.")
        graph.graph.pop("node_default", None)
        for _, attributes in graph.nodes(data=True):
            attributes.clear()
        return self._from(graph)

    def _from(self, graph: Any) -> Layout:
        section = from_networkx(graph)
        del section["type"]
        return attrs.evolve(self._lay_out(**section), names=numbered(map(str, graph)))


def _parse_graphml(file: Path, encoding: str | None) -> Any:
    import networkx as nx

    if not encoding:
        # The XML parser knows few encodings, and an editor may have saved the file in another.
        with contextlib.suppress(SyntaxError, LookupError, ValueError):
            return nx.read_graphml(io.BytesIO(b"".join(read_blocks(file))))
    return nx.parse_graphml("\n".join(text for _, text in read_lines(file, encoding)))


@hookimpl
def d2dsim_topologies() -> dict[str, type[Topology]]:
    return {"graph": Graph, "graphml": GraphML}
