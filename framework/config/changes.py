"""Reading what an event, or a live run, sets."""

from collections.abc import Iterator

from d2dsim.config.events import Change, Path, live_keys, written
from d2dsim.config.scenario import Scenario, from_scenario
from d2dsim.config.structuring import Structurer
from d2dsim.config.tree import Node, merge
from d2dsim.errors import InputError, suggest
from d2dsim.plugin import parameters, spec_of, value_at, walk, with_value

_MOST_LISTED = 12


def read_changes(
    scenario: Scenario, values: Node, structurer: Structurer, key: str
) -> tuple[dict[str, Change], Scenario]:
    """Return the changes that values by dotted path stand for, and the scenario after them."""
    if not isinstance(values.value, dict):
        raise values.place.error("expected a mapping", key, "Write it like {requests.rate: 2 /s}.")
    changes = {}
    for path, node in values.value.items():
        for live, given in _by_live_key(scenario, from_scenario(path), node, key):
            owner, name = value_at(scenario, live[:-1]), written(live)
            unit = spec_of(parameters(type(owner))[live[-1]]).unit
            before = Node.of(structurer.unstructure(value_at(owner, live[-1:]), unit), node.place)
            try:
                value = structurer.parameter(merge(before, given), type(owner), live[-1])
                scenario = with_value(scenario, live, value)
            except InputError as error:
                at = ".".join(
                    filter(None, [key, name, None if error.key == live[-1] else error.key])
                )
                raise (
                    error if error.file else node.place.error(error.problem, at, error.hint)
                ) from None
            changes[name] = Change(
                path=live, value=value, written=structurer.unstructure(value, unit)
            )
    return changes, scenario


def _by_live_key(
    scenario: Scenario, path: Path, node: Node, key: str
) -> Iterator[tuple[Path, Node]]:
    """Split a value into what it says of each live parameter, and refuse all else."""
    live = list(live_keys(scenario))
    if found := next((each for each in live if path[: len(each)] == each), None):
        below = ".".join(path[len(found) :])
        yield found, node.under(below) if below else node
    elif isinstance(node.value, dict) and node.value:
        for name, child in node.value.items():
            yield from _by_live_key(scenario, (*path, *name.split(".")), child, key)
    else:
        names, at = [written(each) for each in live], f"{key}.{written(path)}".lstrip(".")
        parts = dict(walk(scenario))
        for section in (path[:end] for end in range(2, len(path))):
            if section in parts and parts[section] is None:
                way_out = f"Give the scenario a section `{written(section)}`."
                raise node.place.error("is in a section that is not there", at, way_out)
        if path[-1] != "type" and path not in parts:
            raise node.place.error("unknown key", at, suggest(written(path), names))
        near = [name for name in names if name.startswith(f"{written(path[:2])}.")] or names
        hint = f"These can: {', '.join(near[:_MOST_LISTED])}." if near else None
        raise node.place.error("cannot change during a run", at, hint)
