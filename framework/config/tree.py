"""Scenario values that remember where they were written."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from d2dsim.config.forms import LAWS
from d2dsim.errors import InputError
from d2dsim.names import canonical

GIVEN_BACK = "set"
"""The source of the values that a program sets, which may come from a table of results."""


@attrs.frozen
class Place:
    """A line of a file, or an option, and the folder that its paths are relative to."""

    source: str
    line: int | None = None
    folder: Path = Path()

    def error(self, problem: str, key: str | None = None, hint: str | None = None) -> InputError:
        """Return an error that points here."""
        return InputError(problem, file=self.source, line=self.line, key=key, hint=hint)


class Text(str):
    """A string with the folder of its file, in case it turns out to be a path."""

    folder: Path


@attrs.frozen
class Node:
    """A scalar, a list of nodes or a dict of nodes, with its place."""

    value: Any
    place: Place

    @classmethod
    def of(cls, value: Any, place: Place, convert: Callable[[Any], Any] = lambda x: x) -> Node:
        """Wrap Python data. `convert` turns other objects into data."""
        value = convert(value)
        if isinstance(value, Mapping):
            value = {str(key): cls.of(item, place, convert) for key, item in value.items()}
        elif isinstance(value, list | tuple | range):
            value = [cls.of(item, place, convert) for item in value]
        return cls(value, place)

    def plain(self, keep_folders: bool = False) -> Any:
        """Return the data without places."""
        if isinstance(self.value, dict):
            return {key: node.plain(keep_folders) for key, node in self.value.items()}
        if isinstance(self.value, list):
            return [node.plain(keep_folders) for node in self.value]
        if keep_folders and isinstance(self.value, str):
            text = Text(self.value)
            text.folder = self.place.folder
            return text
        return self.value

    def child(self, key: str) -> Node | None:
        """Return the node under a key, or at a position in a list."""
        if isinstance(self.value, list) and key.isdecimal() and int(key) < len(self.value):
            return self.value[int(key)]  # type: ignore[no-any-return]
        return self.value.get(key) if isinstance(self.value, dict) else None

    def at(self, path: Sequence[str]) -> Node | None:
        """Return the node at a path of keys, if it is written."""
        child = self.child(path[0]) if path else None
        return child.at(path[1:]) if child else None if path else self

    def locate(self, path: Sequence[str]) -> Place:
        """Return the place of `path`, or of as much of it as was written."""
        child = self.child(path[0]) if path else None
        return child.locate(path[1:]) if child else self.place

    def contains(self, value: object) -> bool:
        """Return whether this very object is somewhere in the tree."""
        if isinstance(self.value, dict):
            return any(node.contains(value) for node in self.value.values())
        if isinstance(self.value, list):
            return any(node.contains(value) for node in self.value)
        return self.value is value

    def parts(self, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Node]]:
        """Yield this node and all that its mappings hold, each with its path."""
        yield path, self
        for key, node in self.value.items() if isinstance(self.value, dict) else ():
            yield from node.parts((*path, key))

    def under(self, path: str) -> Node:
        """Return a tree that holds this node at a dotted path."""
        node = self
        for key in reversed(path.split(".")):
            node = Node({key: node}, self.place)
        return node


def merge(old: Node | None, new: Node) -> Node:
    """Lay `new` over `old`: mappings merge, and anything else replaces.

    A bare name counts as a mapping with that `type`, and a new type drops the old one's
    parameters. A mapping whose keys are positions changes those items of a list.
    """
    if old is None or not (isinstance(old.value, dict) or isinstance(new.value, dict)):
        return new
    if _is_number(old) and (_is_number(new) or re.fullmatch(r"[\d.]+(%| .*)", str(old.value))):
        return new
    if isinstance(old.value, list) and new.value and all(map(old.child, new.value)):
        changes = {int(key): node for key, node in new.value.items()}
        items = [merge(n, changes[i]) if i in changes else n for i, n in enumerate(old.value)]
        return Node(items, old.place)
    below, above = _as_mapping(old), _as_mapping(new)
    if below is None or above is None:
        return new
    if "type" in below and "type" in above and _type(below) != _type(above):
        return new
    merged = below | {key: merge(below.get(key), node) for key, node in above.items()}
    return Node(merged, new.place if "type" in above else old.place)


def _is_number(node: Node) -> bool:
    """Return whether a node is a quantity or a distribution, which replace one another."""
    if isinstance(node.value, dict):
        return len(node.value) == 1 and node.value.keys() <= LAWS.keys()
    return isinstance(node.value, str) and bool(re.match(r"\s*[-+]?[\d.$]", node.value))


def _as_mapping(node: Node) -> dict[str, Node] | None:
    if isinstance(node.value, str):
        return {"type": node}
    return node.value if isinstance(node.value, dict) else None


def _type(mapping: dict[str, Node]) -> str:
    return canonical(str(mapping["type"].value))
