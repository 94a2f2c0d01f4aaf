"""How names are compared and numbered, and how values and runs are named for people."""

import functools
import json
import re
from collections.abc import Iterable, Mapping
from typing import Any


@functools.lru_cache(maxsize=4096)
def canonical(name: str) -> str:
    """Spell a name so that `MIN-ACC`, `min_acc` and `MinAcc` compare equal."""
    return re.sub(r"[-_\s]", "", name).lower()


@functools.cache
def snake_case(name: str) -> str:
    """Turn `MostCopies` into `most_copies`."""
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", name).lower()


def numbered(nodes: Iterable[Any]) -> dict[Any, int]:
    """Number a graph's nodes: ascending if all are whole numbers, and otherwise as they come."""
    distinct = list(dict.fromkeys(nodes))
    if all(str(node).isdecimal() for node in distinct):
        distinct.sort(key=float)
    return {node: number for number, node in enumerate(distinct)}


def label(value: Any) -> str:
    """Write a swept value in short, as in `coopa(rings=2)`."""
    if isinstance(value, Mapping):
        rest = ", ".join(f"{key}={label(item)}" for key, item in value.items() if key != "type")
        return f"{value.get('type', '')}({rest})" if rest else str(value.get("type", "{}"))
    if isinstance(value, list):
        return f"[{', '.join(map(label, value))}]"
    return value if isinstance(value, str) else json.dumps(value)


def describe_run(point: Mapping[str, Any], replication: int) -> str:
    """Name a run for a message."""
    return ", ".join(filter(None, [describe_point(point), f"replication {replication}"]))


def describe_point(point: Mapping[str, Any]) -> str:
    """Name a point for a message."""
    return ", ".join(f"{path}={label(value)}" for path, value in point.items())
