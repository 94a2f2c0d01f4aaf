"""The points of a sweep, each with a name that says what is run.

- A value that is set stops the sweeping of its path. If it is only a part of what is swept, the
  points' names show it, and points that then agree are one.
- A key that a parent sweeps holds for each swept `type` that has it.
- A swept `type` that drops a written key, which it has too, gives a warning.
- A swept `null` that takes something away stays null, whatever is set or swept below it.
"""

import itertools
from collections.abc import Container, Iterator
from typing import Any

import attrs

from d2dsim.config.expansion import Expansion
from d2dsim.config.keys import Keys, Path
from d2dsim.config.layers import Layers, depth
from d2dsim.config.tree import Node, merge
from d2dsim.registry.registry import Registry


@attrs.frozen
class Sweep:
    """The layers of a scenario, seen with the keys that its plugins declare."""

    layers: Layers
    registry: Registry

    def points(self) -> Iterator[tuple[dict[str, Any], Node]]:
        """Yield each point's swept values, as later layers leave them, and its whole scenario."""
        axes, seen = self.layers.axes, set()
        paths = [path for axis in axes for path in axis.paths]
        for steps in itertools.product(*(axis.steps for axis in axes)):
            point = dict(zip(paths, itertools.chain(*steps), strict=True))
            tree = self._tree(point)
            values = {path: _as_left(step, path, tree, point) for path, step in point.items()}
            if (spelling := repr(values)) not in seen:
                seen.add(spelling)
                yield values, tree

    def dropped(self) -> Iterator[tuple[str, str]]:
        """Yield each written key that a swept type drops though it has that key, and the type."""
        first = self.layers.first_steps()
        for axis in self.layers.axes:
            for path, steps in zip(axis.paths, zip(*axis.steps, strict=True), strict=True):
                before = self.layers.merged({p: step for p, step in first.items() if p != path})
                for step in steps:
                    for at, _ in step.under(path).parts():
                        if (old := before.at(at)) and old.child("type"):
                            yield from self._lost(old, at, self._tree(first | {path: step}))

    def _lost(self, old: Node, at: Path, tree: Node) -> Iterator[tuple[str, str]]:
        if (new := tree.at(at)) and isinstance(kind := (new.child("type") or new).value, str):
            for key in (key for key in old.value if key != "type" and not new.child(key)):
                if key in self._keys(tree).below(at):
                    yield ".".join((*at, key)), kind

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
