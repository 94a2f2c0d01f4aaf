"""A scenario as layers: the files it extends, its own values, its sweep, then any overrides.

`extends` names a file or a bundled scenario, or a list of them in which later ones win. A file that
two of them extend counts once. Mappings merge, and anything else replaces. A new `type` drops the
parameters that were written out beside the old `type`. Lists of `plugins` add up, `description` is
not inherited, and `sweep: null` stops all of the parent's sweeping.

A number in a dotted path is a position in a list, as in `catalog.layers.1`. Keys take any letter
case, and a plugin's name may be spelt as papers print it, as in `MIN-ACC`. A file's path is
relative to the scenario that gives it. No-break spaces between keys and values count as spaces, and
within a value they stay as they are. YAML tags are refused.
"""

import functools
import math
from pathlib import Path

import attrs

from d2dsim.config.letter_case import fold_keys
from d2dsim.config.sweep import Axis, read_axis
from d2dsim.config.tree import Node, Place, merge
from d2dsim.config.yaml_reader import MAX_DEPTH, read_yaml
from d2dsim.errors import InputError, suggest
from d2dsim.registry.paths import meant_by

LAYER_KEYS = ("extends", "plugins", "sweep")
_NEVER_SWEPT = (*LAYER_KEYS, "repeat", "horizon", "where", "sample")


@attrs.define
class Layers:
    """Values and axes, in the order in which they apply. Later ones win."""

    bundled: dict[str, Path]
    plugins: list[Node] = attrs.Factory(list)
    files: dict[Path, Path] = attrs.Factory(dict)
    """Each scenario that was named, within the folder that named it, and the file that was read."""
    _layers: list[Node | Axis] = attrs.Factory(list)

    @property
    def axes(self) -> list[Axis]:
        """The axes that are still swept."""
        return [layer for layer in self._layers if isinstance(layer, Axis)]

    def add_file(self, name: str, folder: Path, chain: tuple[Path, ...] = ()) -> None:
        """Add a scenario file or a bundled scenario, after all that it extends.

        A file that two others extend is added once, or it would undo the first of them.
        """
        path = self._find(name, folder, chain[-1] if chain else None)
        if path.resolve() in chain:
            cycle = " -> ".join(file.name for file in (*chain, path))
            raise InputError(f"these files extend each other: {cycle}", hint="Remove one link.")
        if len(chain) > MAX_DEPTH:
            raise InputError(f"more than {MAX_DEPTH} files extend one another")
        read = {file.resolve() for file in self.files.values()}
        self.files[folder.resolve() / name] = path.parent.resolve() / path.name
        if path.resolve() not in read:
            self.add(read_yaml(path), (*chain, path.resolve()))

    def add(self, root: Node, chain: tuple[Path, ...] = ()) -> None:
        """Add a scenario's top-level mapping."""
        if not isinstance(root.value, dict):
            problem = "is empty" if root.value is None else "is not a mapping of keys to values"
            raise root.place.error(problem, hint="A scenario has lines like 'duration: 60 s'.")
        values = dict(fold_keys(root).value)
        parents, plugins, sweep = (values.pop(key, None) for key in LAYER_KEYS)
        for parent in _listed(parents):
            # The parent's description would end up as the caption of another study's table.
            values.setdefault("description", Node("", root.place))
            try:
                self.add_file(str(parent.plain()), parent.place.folder, chain)
            except InputError as error:
                if error.file:
                    raise
                raise parent.place.error(error.problem, "extends", error.hint) from None
        self.plugins += _listed(plugins)
        self._push(Node(values, root.place))
        if sweep:
            self._add_sweep(sweep)

    def add_axis(self, axis: Axis, place: Place) -> None:
        """Add an axis over all else, in place of any sweep of its paths."""
        for path in (path for path in axis.paths if path.split(".")[0] in _NEVER_SWEPT):
            raise place.error("cannot be sampled", f"sample.over.{path}", "Remove it.")
        self.unsweep(set(axis.paths))
        self._layers.append(axis)

    def count(self) -> int:
        """Return the number of points, or more if overwritten parts make some of them one."""
        return math.prod(len(axis.steps) for axis in self.axes)

    def given_after(self, section: str, path: str) -> bool:
        """Return whether a path is set, swept or taken away after the last layer with a section."""
        keys = path.split(".")
        for layer in reversed(self._layers):
            if isinstance(layer, Node) and layer.at(section.split(".")):
                break
            overlays = layer.overlays() if isinstance(layer, Axis) else [layer]
            if any(overlay.at(keys) for overlay in overlays):
                return True
            above = (layer.at(keys[:n]) for n in range(len(keys)) if isinstance(layer, Node))
            if any(node and node.value is None for node in above):
                return True
        return False

    def first_steps(self) -> dict[str, Node]:
        """Return the first value of each swept path."""
        return {path: axis.steps[0][i] for axis in self.axes for i, path in enumerate(axis.paths)}

    def merged(self, point: dict[str, Node]) -> Node:
        """Lay the layers over one another, with these values for the swept paths."""
        overlays: list[Node] = []
        waiting: list[str] = []
        for layer in [*self._layers, None]:
            if isinstance(layer, Axis):
                waiting += filter(point.__contains__, layer.paths)
                continue
            overlays += [point[path].under(path) for path in sorted(waiting, key=depth)]
            overlays += [layer] if layer else []
            waiting = []
        return functools.reduce(merge, overlays)

    def _push(self, overlay: Node) -> None:
        """Add fixed values, and stop sweeping every path that they overwrite."""
        first, pinned = self.first_steps(), set()
        before = self.merged(first) if first else None
        for path, value in first.items():
            marker = f"<{path}>"
            marked = merge(before, Node(marker, value.place).under(path))
            if not merge(marked, overlay).contains(marker):
                pinned.add(path)
        self._layers.append(overlay)
        self.unsweep(pinned)

    def _add_sweep(self, sweep: Node) -> None:
        if sweep.value is None:
            self.unsweep({path for axis in self.axes for path in axis.paths})
            return
        if not isinstance(sweep.value, dict):
            raise sweep.place.error("expected a mapping", "sweep", "Write 'path: [a, b]' below it.")
        seen: set[str] = set()
        for key, node in sweep.value.items():
            axis = read_axis(key, node)
            for path in axis.paths:
                if path in seen or path.split(".")[0] in _NEVER_SWEPT:
                    problem = "is swept twice" if path in seen else "cannot be swept"
                    raise node.place.error(problem, f"sweep.{path}", "Remove it.")
                seen.add(path)
            self.unsweep(set(axis.paths))
            self._layers.append(axis)

    def unsweep(self, paths: set[str]) -> None:
        """Stop sweeping some paths."""
        layers = [x.without(paths) if isinstance(x, Axis) else x for x in self._layers]
        self._layers = [x for x in layers if not isinstance(x, Axis) or x.paths]

    def _find(self, name: str, folder: Path, asking: Path | None) -> Path:
        path = folder / meant_by(name, folder) if "\0" not in name else folder
        try:
            if path.is_file() and not (name in self.bundled and path.resolve() == asking):
                return path
        except OSError as error:
            raise InputError(f"cannot open '{name[:60]}': {error.strerror}") from None
        if name in self.bundled:
            return self.bundled[name]
        nearby = [file.name for file in folder.glob("*.y*ml")]
        raise InputError(
            f"there is no scenario file or bundled scenario '{name}'",
            hint=suggest(name, [*self.bundled, *nearby]),
        )


def _listed(node: Node | None) -> list[Node]:
    if node is None or node.value is None:
        return []
    return node.value if isinstance(node.value, list) else [node]


def depth(path: str) -> int:
    """Order paths so that a plugin's type comes before the parameters that it would drop."""
    return len(path.removesuffix(".type").split("."))
