"""Working out a scenario's `${...}`, and the values that `set` takes back from results.

- A name is a variable, or else the dotted path of a key. A key stands for what is written there, or
  for its default. One that is decided elsewhere, as `catalog.contents` by a request log, is
  refused. A variable that nothing uses gives a warning.
- A unit follows its number directly, so `x / 2 m` divides by two metres. Units are checked and
  converted.
- There are `+ - * / // % **`, comparisons, `and`, `or`, `not` and `a if condition else b`. The
  functions are `min`, `max`, `abs`, `sqrt`, `round`, `floor`, `ceil`, `exp`, `log`, `log2` and
  `log10`, and there is `pi`.
- A plugin compares by its name, as in `${devices.cache.policy != 'lru'}`.
- `${name}` alone copies any value, even a plugin or a list. Within other text the result is
  inserted, as in `trace-${n}.csv`, and `$${` stands for the two signs themselves.
- A key that takes plain text, such as `description`, is never computed.
- `where` is a condition, or a list of conditions that must all hold.
"""

import itertools
import re
from collections.abc import Collection, Iterator
from typing import Any

import attrs

from d2dsim.config.expressions import Expression
from d2dsim.config.keys import Keys, Path
from d2dsim.config.tree import GIVEN_BACK, Node, merge
from d2dsim.config.yaml_reader import MAX_DEPTH, MAX_VALUES, parse_yaml
from d2dsim.errors import InputError, suggest
from d2dsim.registry.registry import Registry

VARIABLES, WHERE = "variables", "where"

_EXPRESSION = re.compile(r"\$(\$?)\{([^{}]*)(\}?)")
_NUMBER = re.compile(r"[-+]?[0-9.]+(e[-+]?[0-9]+)?")
_LABEL = re.compile(r"[\w.-]*\([\w.]+=.*\)|\[.*\]|\{\}|null")
_MAX_TEXT = 10_000


class Expansion:
    """One point of a scenario. Each value is worked out once, when it is first needed."""

    def __init__(self, root: Node, registry: Registry) -> None:
        self._root = root
        self.keys = Keys(registry, self._plugin_at)
        self._done: dict[Path, Node] = {}
        self._open: list[Path] = []
        self._copied = 0
        self.variables = _variables(self.section(VARIABLES))
        self.used: set[str] = set()
        """The variables that an expression has read."""
        self._computed_at: list[Path] = []
        self._read: dict[Path, Node] = {}

    def section(self, key: str) -> Node | None:
        """Return `variables`, `where` or `sample`, unless the network has such a key."""
        node, network = self._root.child(key), self._root.child("network")
        return None if node and network and key in self.keys.of_network(network.value) else node

    def is_kept(self) -> bool:
        """Return whether the point meets the condition `where`, or each of a list of them."""
        where = self.section(WHERE)
        if where is None or where.value is None:
            return True
        listed = isinstance(where.value, list)
        for index, clause in enumerate(where.value if listed else [where]):
            path = (WHERE, str(index)) if listed else (WHERE,)
            if not isinstance(verdict := self._expanded(clause, path).value, bool):
                hint = 'Write a comparison, as in "${channel.range < 100 m}".'
                raise clause.place.error("is neither true nor false", WHERE, hint)
            if not verdict:
                return False
        return True

    def tree(self) -> Node:
        """Return the scenario with no expression left in it."""
        left_out = WHERE if self.section(WHERE) else None
        values = {k: self._expanded(v, (k,)) for k, v in self._root.value.items() if k != left_out}
        return Node(values, self._root.place)

    def results(self, tree: Node) -> dict[str, Any]:
        """Return what the expressions came to, by dotted path, given the `tree`."""
        # A key with a dot in it, as an event has, cannot be a part of such a path.
        paths = (
            tuple(itertools.takewhile(lambda key: "." not in key, p)) for p in self._computed_at
        )
        return {".".join(path): node.plain() for path in paths if (node := tree.at(path))}

    def check_keys_read(self, resolved: dict[str, Any], ignored: Collection[str]) -> None:
        """Refuse the use of a key whose value the run takes from elsewhere."""
        for path, node in self._read.items():
            value: Any = resolved
            for key in path:
                value = value.get(key) if isinstance(value, dict) else None
            differs = type(value) is type(node.value) is int and value != node.value
            if differs or ".".join(path) in ignored:
                problem = "an expression reads it, but another part of the scenario decides it"
                hint = "Use a variable. A capacity can also be a share of the catalog, as in 25%."
                raise node.place.error(problem, ".".join(path), hint)

    def _expanded(self, node: Node, path: Path) -> Node:
        if path in self._done:
            return self._done[path]
        if isinstance(node.value, list):
            items = [self._expanded(item, (*path, str(i))) for i, item in enumerate(node.value)]
            return Node(items, node.place)
        if isinstance(node.value, dict):
            values = {key: self._expanded(item, (*path, key)) for key, item in node.value.items()}
            if "type" in values and isinstance(values["type"].value, dict):
                return merge(values.pop("type"), Node(values, node.place))
            return Node(values, node.place)
        if isinstance(node.value, str) and "${" in node.value:
            self._done[path] = self._computed(node, path)
            return self._done[path]
        return self._taken_back(node, path) if node.place.source == GIVEN_BACK else node

    def _computed(self, node: Node, path: Path) -> Node:
        key = ".".join(path)
        if path in self._open:
            circle = " -> ".join(".".join(p) for p in [*self._open[self._open.index(path) :], path])
            raise node.place.error(f"these refer to each other: {circle}", key, "Remove one link.")
        if len(self._open) > MAX_DEPTH:
            raise node.place.error(f"more than {MAX_DEPTH} expressions refer to one another", key)
        self._open.append(path)
        try:
            if (declared := self.keys.at(path)).is_text:
                return node
            self._computed_at.append(path)
            return self._evaluated(node, declared.spec.unit)
        except InputError as error:
            raise (
                error if error.file else node.place.error(error.problem, key, error.hint)
            ) from None
        finally:
            self._open.pop()

    def _evaluated(self, node: Node, unit: str | None) -> Node:
        whole = _EXPRESSION.fullmatch(node.value.strip())
        if whole and whole[3] and not whole[1]:
            expression = Expression(whole[2], self.variables)
            if not expression.name:
                value = expression.value(self._value_of)
                share = unit == "bit" and expression.has_percentage and type(value) in (int, float)
                return Node(f"{100 * value:.14g}%" if share else value, node.place)
            found = self._find(expression.name)
            self._copied += sum(1 for _ in _nodes(found))
            if self._copied > MAX_VALUES:
                raise InputError(f"references repeat more than {MAX_VALUES:,} values")
            # A file is looked for beside the scenario that names it, and any fault is shown here.
            return Node(found.value, attrs.evolve(node.place, folder=found.place.folder))
        if len(text := _EXPRESSION.sub(self._inserted, node.value)) > _MAX_TEXT:
            raise InputError(f"the text grows beyond {_MAX_TEXT:,} characters")
        return Node(text, node.place)

    def _inserted(self, match: re.Match[str]) -> str:
        if match[1]:
            return match[0][1:]
        if not match[3]:
            raise InputError("a ${ is not closed", hint="Add a }, or write $${ for the two signs.")
        expression = Expression(match[2], self.variables)
        value = self._value_of(expression.name) if expression.name else None
        return str(value if isinstance(value, str) else expression.value(self._value_of))

    def _value_of(self, name: str) -> Any:
        return self._find(name).plain()

    def _find(self, name: str) -> Node:
        """Return a variable, or else a key as it is written, or else that key's default."""
        path = tuple(name.split("."))
        if path[0] in self.variables and (path[1:] == () or self._written((VARIABLES, *path))):
            path = (VARIABLES, *path)
        if path[0] == VARIABLES:
            self.used.update(path[1:2] or self.variables)
        if found := self._written(path):
            return self._read.setdefault(path, found)
        if path[-1] == "type" and len(path) > 1:
            return self._find(".".join(path[:-1]))
        if (default := self.keys.at(path).default) is not attrs.NOTHING:
            return self._read.setdefault(path, Node.of(default, self._root.place))
        raise InputError(f"unknown name '{name}'", hint=self._hint(path))

    def _written(self, path: Path) -> Node | None:
        node, expanded = self._root, False
        for depth, key in enumerate(path, start=1):
            if (child := node.child(key)) is None:
                return None
            node = child
            if not expanded and (depth == len(path) or not isinstance(node.value, dict | list)):
                node, expanded = self._expanded(node, path[:depth]), True
        return node

    def _plugin_at(self, path: Path) -> str | None:
        node = self._root.at(path)
        if node and isinstance(node.value, list):
            return "listed"
        written = self._written((*path, "type") if node and isinstance(node.value, dict) else path)
        name = written and (written.child("type") or written).value
        return name if isinstance(name, str) else None

    def _hint(self, path: Path) -> str:
        for depth in range(len(path)):
            above, node = path[:depth], self._root.at(path[:depth])
            known = {*self.keys.below(above), *(() if depth else self.variables)}
            known |= set(node.value) if node and isinstance(node.value, dict) else set()
            if path[depth] not in known:
                hint = suggest(path[depth], known)
                plain = depth or hint.startswith("Did you")
                return hint if plain else "Define it under `variables`, or put text in 'quotes'."
        return "It has no value here: give it one."

    def _taken_back(self, node: Node, path: Path) -> Node:
        """Read a value as `to_dataframe` gives it: a bare number in SI units, or a label."""
        text = str(node.value)
        number, label = _NUMBER.fullmatch(text), _LABEL.fullmatch(text)
        if not (number or label) or (declared := self.keys.at(path)).is_text:
            return node
        if number:
            return Node(f"{text} {unit}", node.place) if (unit := declared.spec.unit) else node
        text = re.sub(r"([\w.-]+)\((?=[\w.]+=)", r"{type: \1, ", text)
        return parse_yaml(text.translate({40: "{", 41: "}", 61: ": "}), node.place)


def _variables(section: Node | None) -> dict[str, Node]:
    if section is None or section.value is None:
        return {}
    if not isinstance(section.value, dict):
        raise section.place.error("expected a mapping", VARIABLES, "Write 'name: value' below it.")
    for name, node in section.value.items():
        if not name.isidentifier():
            hint = "Use letters, digits and _, and begin with a letter."
            raise node.place.error("cannot be a variable's name", f"{VARIABLES}.{name}", hint)
    return dict(section.value)


def _nodes(node: Node) -> Iterator[Node]:
    yield node
    if isinstance(node.value, dict | list):
        for child in node.value.values() if isinstance(node.value, dict) else node.value:
            yield from _nodes(child)
