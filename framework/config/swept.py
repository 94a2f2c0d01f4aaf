"""The points of a sweep, each with a name that says what is run.

- A value that is set stops the sweeping of its path. If it is only a part of what is swept, the
  points' names show it, and points that then agree are one.
- A key that a parent sweeps holds for each swept `type` that has it. If none has, it is no longer
  swept.
- A swept `type` that drops a written key, which it would heed, gives a warning.
- A swept `null` that takes something away stays null, whatever is set or swept below it.
"""

import contextlib
import itertools
import warnings
from collections.abc import Container, Iterator, Sequence
from typing import Any

import attrs

from d2dsim.config.expansion import Expansion
from d2dsim.config.keys import Keys, Path
from d2dsim.config.layers import Layers, depth
from d2dsim.config.points import PointReader
from d2dsim.config.sweep import Axis
from d2dsim.config.tree import Node, merge
from d2dsim.errors import InputError
from d2dsim.registry.registry import Registry


@attrs.frozen
class Sweep:
    """The layers of a scenario, seen with the keys that its plugins declare."""

    layers: Layers
    registry: Registry

    def points(self) -> Iterator[tuple[dict[str, Any], Node]]:
        """Yield each point's swept values, as later layers leave them, and its whole scenario."""
        seen = set()
        for point in _combinations(self.layers.axes):
            tree = self._tree(point)
            values = {path: _as_left(step, path, tree, point) for path, step in point.items()}
            if (spelling := repr(values)) not in seen:
                seen.add(spelling)
                yield values, tree

    def idle(self) -> set[str]:
        """Return the swept paths that no point has, as the types above them lack that key."""
        first, idle = self.layers.first_steps(), set()
        for path in first:
            above = [a for a in self.layers.axes if any(_is_below(path, p) for p in a.paths)]
            trees = (self._tree(first | point) for point in _combinations(above))
            if not path.endswith(".type") and not any(t.at(path.split(".")) for t in trees):
                idle.add(path)
        return idle

    def dropped(self) -> Iterator[tuple[str, str]]:
        """Yield each written key that a swept type drops and would heed, with that type."""
        first, before = self.layers.first_steps(), self.layers.merged({})
        for axis in self.layers.axes:
            for point in _combinations([axis]):
                for path in point:
                    for at, _ in point[path].under(path).parts():
                        if (old := before.at(at)) and old.child("type"):
                            yield from self._lost(old, at, first | point)

    def _lost(self, old: Node, at: Path, point: dict[str, Node]) -> Iterator[tuple[str, str]]:
        new = self.layers.merged(point).at(at)
        if new and isinstance(kind := (new.child("type") or new).value, str):
            for key in (key for key in old.value if key != "type" and not new.child(key)):
                path, tree = ".".join((*at, key)), self._tree(point)
                kept = self._resolved(merge(old.value[key].under(path), tree))
                if kept and kept != self._resolved(tree):
                    yield path, kind

    def _resolved(self, tree: Node) -> dict[str, Any] | None:
        """Return a scenario with all its defaults, or None if it would not be run."""
        with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
            if (expansion := Expansion(tree, self.registry)).is_kept():
                return PointReader(self.registry).read(expansion.tree(), {}).resolved
        return None

    def _tree(self, point: dict[str, Node]) -> Node:
        """Merge the layers, and put back the swept values that later ones have undone."""
        tree = self.layers.merged(point)
        for path in sorted(point, key=depth):
            *above, key = keys = path.split(".")
            if not tree.at(keys) and key in self._keys(tree).below(tuple(above)):
                tree = merge(tree, point[path].under(path))
        for path, step in point.items():
            for at, part in step.under(path).parts():
                undone = part.value is None and (now := tree.at(at)) and isinstance(now.value, dict)
                if undone and self._keys(tree).at(at).optional:
                    tree = merge(tree, part.under(".".join(at)))
        return tree

    def _keys(self, tree: Node) -> Keys:
        return Expansion(tree, self.registry).keys


def _combinations(axes: Sequence[Axis]) -> Iterator[dict[str, Node]]:
    paths = [path for axis in axes for path in axis.paths]
    for steps in itertools.product(*(axis.steps for axis in axes)):
        yield dict(zip(paths, itertools.chain(*steps), strict=True))


def _is_below(path: str, other: str) -> bool:
    return path.startswith(other.removesuffix(".type") + ".")


def _as_left(step: Node, path: str, tree: Node, swept: Container[str]) -> Any:
    """Return a swept value with its parts as they are in the tree, less those swept apart."""
    final = tree.at(path.split(".")) or tree.at(path.removesuffix(".type").split(".")) or step
    if isinstance(step.value, dict) and isinstance(final.value, dict | list):
        return {
            key: _as_left(part, f"{path}.{key}", tree, swept)
            for key, part in step.value.items()
            if final.child(key) and f"{path}.{key}" not in swept
        }
    if step.value is None and isinstance(final.value, dict):  # It stood for the defaults.
        return None
    if isinstance(step.value, str) and (kind := final.child("type")):
        return kind.plain()
    return final.plain()
