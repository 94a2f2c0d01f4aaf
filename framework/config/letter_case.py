"""Keys in another letter case, such as `Duration`."""

import functools

from d2dsim.config.descriptions import describe_parameters
from d2dsim.config.scenario import Scenario
from d2dsim.config.tree import Node
from d2dsim.registry.registry import Registry

_STRUCTURE = (
    "type",
    "extends",
    "plugins",
    "sweep",
    "variables",
    "where",
    "sample",
    "from",
    "to",
    "step",
)


def fold_keys(node: Node, parent: str = "") -> Node:
    """Return the tree with each known key in lower case. The names that users choose stay."""
    if isinstance(node.value, list):
        return Node([fold_keys(item) for item in node.value], node.place)
    if not isinstance(node.value, dict):
        return node
    folded = {}
    for written, child in node.value.items():
        key = _fold_path(written) if parent == "sweep" else _fold(written, parent)
        if key in folded:
            raise child.place.error("duplicate key", written, "Letter case makes no difference.")
        folded[key] = fold_keys(child, key)
    return Node(folded, node.place)


def _fold_path(paths: str) -> str:
    def fold(path: str) -> str:
        keys = path.strip().split(".")
        return ".".join(map(_fold, keys, ["", *map(str.lower, keys)]))

    return ", ".join(map(fold, paths.split(",")))


def _fold(key: str, parent: str) -> str:
    if key == key.lower():
        return key
    keys, mappings_of_names = _vocabulary()
    return key.lower() if key.lower() in keys and parent not in mappings_of_names else key


@functools.cache
def _vocabulary() -> tuple[set[str], set[str]]:
    """Return the keys of the installed plugins, and those under which users choose the names."""
    registry = Registry()
    classes = [
        cls for kind in registry.kinds.values() for cls in registry.classes(kind.base).values()
    ]
    found = [p for cls in (Scenario, *classes) for p in describe_parameters(cls, registry)]
    keys = {key for parameter in found for key in parameter.key.split(".")}
    named = {p.key.rpartition(".")[2] for p in found if "by name" in p.accepts}
    return keys | set(_STRUCTURE), named | {"variables"}
