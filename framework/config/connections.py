"""The section `connections`: which gates lead where, among modules and vectors of them.

In an index, `i` is each member of the vector in `from`, and `n` is that vector's size. An index
beyond either end is left unconnected. In the D2D network, `to` may also be `device[3]` or
`device[*]`. A random `graph` is drawn anew in each replication, and a Python program can give a
networkx graph. Its nodes count in ascending order if they are whole numbers, and else in its own.

A message arrives after the connection's `delay`. With a `rate`, it first takes its `bits` divided
by that rate, and a gate's messages to one module take turns, with no limit on the queue. One that
is sent with a delay joins the queue after that. With a `loss`, each message to each module is lost
with that probability after it has taken its turn, and a trace shows it as a drop.

`self.branches(gate)` is in the order of the modules' numbers. It is empty for a gate that is not
connected, and sending through such a gate is an error.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import attrs

from d2dsim.config.expressions import Expression
from d2dsim.errors import InputError, suggest
from d2dsim.plugin import Name, param

if TYPE_CHECKING:
    import numpy as np

_END = re.compile(r"([^\[\].]*)(?:\[([^\[\]]*)\])?(?:\.(.*))?")
_RANGE = re.compile(r"\s*(\d+)\s*(?:\.\.\s*(\d+)\s*)?")

# Each of networkx's generators, with the keys that it takes beside the number of nodes.
_GENERATORS = {
    "path": ("path_graph", ()),
    "cycle": ("cycle_graph", ()),
    "complete": ("complete_graph", ()),
    "star": ("star_graph", ()),
    "tree": ("full_rary_tree", ("r",)),
    "grid": ("grid_2d_graph", ("m",)),
    "random_regular": ("random_regular_graph", ("d",)),
    "erdos_renyi": ("fast_gnp_random_graph", ("p",)),
    "barabasi_albert": ("barabasi_albert_graph", ("m",)),
    "watts_strogatz": ("watts_strogatz_graph", ("k", "p")),
}
_RANDOM = ("random_regular", "erdos_renyi", "barabasi_albert", "watts_strogatz")
_DIRECTED = ("path", "cycle", "complete", "star", "tree", "erdos_renyi")


@attrs.frozen
class Graph:
    """One of networkx's graphs on the members of a vector, or a list of edges."""

    type: Literal[tuple(_GENERATORS)] | None = param(None, help="Its shape.")  # type: ignore[valid-type]
    edges: tuple[tuple[int, ...], ...] | None = param(None, help="Or pairs of members, from 0.")
    directed: bool = param(False, help="Whether an edge leads only from its first member.")
    r: int | None = param(None, minimum=1, help="The children of each node of a tree.")
    m: int | None = param(
        None, minimum=1, help="The rows of a grid, or the edges of a new node in barabasi_albert."
    )
    d: int | None = param(None, minimum=0, help="The degree in random_regular.")
    k: int | None = param(None, minimum=0, help="The neighbours on the ring of watts_strogatz.")
    p: float | None = param(None, minimum=0, maximum=1, help="The chance of an edge or a rewiring.")

    def __attrs_post_init__(self) -> None:
        if (self.type is None) == (self.edges is None):
            raise InputError("needs either a `type` or `edges`", hint=suggest("", _GENERATORS))
        if self.directed and self.type not in (None, *_DIRECTED):
            hint = f"Give `edges`, or choose from: {', '.join(_DIRECTED)}."
            raise InputError(f"has no meaning for {self.type}", key="directed", hint=hint)
        needed = _GENERATORS[self.type][1] if self.type else ()
        for key in "rmdkp":
            if (getattr(self, key) is None) == (key in needed):
                problem = "is required" if key in needed else "has no effect"
                raise InputError(f"{problem} for {self.type or 'a list of edges'}", key=key)

    def neighbours(self, count: int, random: np.random.Generator) -> list[list[int]]:
        """Return those whom each of `count` members has an edge to, in order of number."""
        found: list[set[int]] = [set() for _ in range(count)]
        for edge in self._generated(count, random) if self.edges is None else self.edges:
            if len(edge) != 2 or not 0 <= min(edge) <= max(edge) < count:
                problem = f"expected two members from 0 to {count - 1}, not {list(edge)}"
                raise InputError(problem, key="graph.edges")
            for one, other in [edge] if self.directed else [edge, edge[::-1]]:
                found[one].add(other)
        return [sorted(others) for others in found]

    def _generated(self, count: int, random: np.random.Generator) -> list[tuple[int, int]]:
        import networkx as nx

        name, keys = _GENERATORS[str(self.type)]
        arguments: dict[str, Any] = {"n": count} | {key: getattr(self, key) for key in keys}
        if self.type == "star":
            arguments["n"] = range(count)
        elif self.type == "grid" and self.m:
            if count % self.m:
                raise InputError(f"{count} members do not fill {self.m} rows", key="graph.m")
            arguments["n"] = count // self.m
        elif self.type in _RANDOM:
            arguments["seed"] = int(random.integers(2**32))
        if self.directed and self.type == "erdos_renyi":
            arguments["directed"] = True
        elif self.directed and self.type != "star":  # Whose edges lead from the hub as they are.
            arguments["create_using"] = nx.DiGraph
        try:
            graph = nx.convert_node_labels_to_integers(getattr(nx, name)(**arguments), 0, "sorted")
        except nx.NetworkXError as error:
            raise InputError(f"networkx cannot make it: {error}", key="graph") from None
        return [(one, other) for one, other in graph.edges if one != other]


@attrs.frozen
class End:
    """One end of a connection, such as `node[i + 1]` or `node[0].up`."""

    module: str
    index: str | None
    gate: str | None

    @classmethod
    def of(cls, text: str) -> End:
        """Read one."""
        if not (match := _END.fullmatch(text.strip())):
            hint = "Write name, name[3], name[0..3], name[*] or name[i + 1]."
            raise InputError(f"cannot read '{text}'", hint=hint)
        return cls(*match.groups())

    def members(self, count: int, i: int = 0, n: int = 1) -> Sequence[int]:
        """Return which of a vector's `count` members it means, seen from member `i` of `n`.

        A number that is written must exist. One that is computed from `i` need not.
        """
        if self.index is None or self.index.strip() == "*":
            return range(count)
        if span := span_of(self.index):
            if span[-1] >= count:
                problem = f"there is no {self.module}[{span[-1]}]"
                raise InputError(problem, hint=f"This run has {count}, which count from 0.")
            return span
        names = {"i": i, "n": n}

        def look_up(name: str) -> int:
            if name not in names:
                hint = "An index knows i and n. Put a variable in ${...}."
                raise InputError(f"unknown name '{name}'", hint=hint)
            return names[name]

        if type(index := Expression(self.index, names).value(look_up)) is not int:
            raise InputError(f"the index {self.index} is {index}, not a whole number")
        return [index] if 0 <= index < count else []


@attrs.frozen(kw_only=True)
class Connection:
    """A link from a gate of one module, or of each member of a vector, to other modules."""

    source: Name = param(
        key="from",
        help="`module.gate`, or a module for its gate `out`; `name[i]` for each of many.",
    )
    to: Name = param(
        help="A module; or of many `name[3]`, `name[0..3]`, `name[*]` or `name[(i + 1) % n]`."
    )
    delay: float = param(0.0, unit="s", minimum=0, help="How long a message takes to cross.")
    rate: float | None = param(
        None, unit="bit/s", above=0, help="Messages then take turns, each as long as its `bits`."
    )
    loss: float = param(0.0, minimum=0, maximum=1, help="The probability that a message is lost.")
    graph: Graph | None = param(
        None, help="Lead each member of a vector to its neighbours in this."
    )

    @property
    def start(self) -> tuple[str, str]:
        """The module and the gate that the connection leaves from."""
        end = End.of(self.source)
        return end.module, end.gate or "out"

    @property
    def density(self) -> float:
        """The share of all pairs of members that it joins, or 0 if that vanishes among many."""
        if self.graph is None:
            return float(self.to.endswith("[*]"))
        return {"complete": 1.0, "erdos_renyi": self.graph.p or 0.0}.get(str(self.graph.type), 0.0)

    def leads(
        self, counts: Mapping[str, int], random: np.random.Generator
    ) -> Iterator[tuple[str, list[str]]]:
        """Yield the name of each module that it leaves, with those that it leads to from there.

        `counts` has the size of each vector.
        """
        source, target = End.of(self.source), End.of(self.to)
        count, key = counts.get(source.module), "from"
        try:
            if count is None and source.index is not None:
                raise InputError(f"{source.module} is one module", hint="Give it a `count`.")
            size = 1 if count is None else count
            starts = range(size) if (source.index or "").strip() == "i" else source.members(size)
            key = "to"
            ends = self._ends(source, target, counts, random)
            for i in starts:
                if names := ends(i):
                    yield source.module if count is None else f"{source.module}[{i}]", names
        except InputError as error:
            error.key = error.key or key
            raise

    def _ends(
        self, source: End, target: End, counts: Mapping[str, int], random: np.random.Generator
    ) -> Callable[[int], list[str]]:
        name, n = target.module, counts.get(source.module, 1)
        if self.graph:
            if source.module != name or name not in counts or target.index is not None:
                hint = "Write it like {from: node, to: node, graph: cycle}."
                raise InputError("joins the members of one vector", key="graph", hint=hint)
            neighbours = self.graph.neighbours(n, random)
            return lambda i: [f"{name}[{j}]" for j in neighbours[i]]
        if (name in counts) != (target.index is not None):
            hint = "Write name[3] for one of many, counting from 0, or name[*] for all."
            raise InputError(f"this run has no module '{self.to}'", hint=hint)
        if name not in counts:
            return lambda i: [name]
        return lambda i: [f"{name}[{j}]" for j in target.members(counts[name], i, n)]


def span_of(text: str) -> range | None:
    """Return the numbers that `3` or `0..9` stands for, both ends included."""
    if not (match := _RANGE.fullmatch(text)):
        return None
    if not (span := range(int(match[1]), int(match[2] or match[1]) + 1)):
        raise InputError(f"the range {text} runs backwards")
    return span


def vector_sizes(names: Iterable[str]) -> dict[str, int]:
    """Return how many there are of each kind of module that has an index in its name."""
    sizes: dict[str, int] = {}
    for name in names:
        if name.endswith("]"):
            stem = name.partition("[")[0]
            sizes[stem] = sizes.get(stem, 0) + 1
    return sizes
