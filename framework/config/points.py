"""From the values of one point, as they were written, to its checked `Scenario`."""

from collections.abc import Iterable, Iterator
from typing import Any

import attrs

from d2dsim.config.changes import read_changes
from d2dsim.config.events import Event
from d2dsim.config.expansion import VARIABLES, WHERE, Expansion
from d2dsim.config.forms import Law, form_of, has_share, settle
from d2dsim.config.hooks import key_hint
from d2dsim.config.keys import default_network
from d2dsim.config.layers import LAYER_KEYS
from d2dsim.config.recordings import signals_of
from d2dsim.config.sampling import SAMPLE
from d2dsim.config.scenario import Precision, Scenario, from_scenario
from d2dsim.config.structuring import Structurer, located, locating
from d2dsim.config.tree import Node, Place, merge
from d2dsim.errors import InputError
from d2dsim.kernel.module import Module
from d2dsim.metric import Metric
from d2dsim.network import Network
from d2dsim.plugin import Plugin, classes_in, event_rates, parameters, spec_of, value_at, walk
from d2dsim.quantities import as_quantity, format_quantity, in_si
from d2dsim.registry.registry import Registry
from d2dsim.registry.slips import warn_of_deaf_handlers, warn_of_unused_members

Path = tuple[str, ...]

_YIELDING = ("events", "record", "counts")
"""A network that has a section of such a name keeps it, as it may be older than the key."""


@attrs.frozen
class Point:
    """One combination of the swept values."""

    values: dict[str, Any]
    """The swept values by path, as they were written."""
    quantities: dict[str, tuple[float, str]]
    """Those of them that have a unit: the number in SI, and the unit."""
    scenario: Scenario
    resolved: dict[str, Any]
    """The scenario as plain values, with every default written out."""
    auto_warmup: bool = False
    """Whether the study is to find its warm-up, which is 0 until then."""
    computed: dict[str, Any] = attrs.Factory(dict)
    """What each expression came to, by path."""

    def with_warmup(self, seconds: float) -> "Point":
        """Return the point with the warm-up that was found."""
        scenario = attrs.evolve(self.scenario, warmup=seconds)
        resolved = self.resolved | {"warmup": format_quantity(seconds, "s")}
        return attrs.evolve(self, scenario=scenario, resolved=resolved, auto_warmup=False)


class PointReader:
    """Reads the points of one study."""

    def __init__(self, registry: Registry) -> None:
        self._registry = registry
        self._structurer = Structurer(registry)
        self.precision: Precision | None = None
        """What `repeat` asks for, if it is not a number."""

    def read(self, tree: Node, values: dict[str, Any]) -> Point:
        """Return the point whose scenario is this tree, which has no expression left in it."""
        root, warmup = self._open_choices(self._with_counts(self._nested(tree)))
        scenario = self._scenario(root, warmup or 0.0)
        if warmup is None and any(event.at for event in scenario.events):
            hint = "Give a time."
            raise root.place.error(
                "cannot be auto, as events keep a run from settling", "warmup", hint
            )
        paths = (path for path in values if warmup == 0 or path != "warmup")
        quantities = dict(_quantities(scenario, tree, paths))
        return Point(values, quantities, scenario, self._resolved(scenario), warmup is None)

    def changes(self, scenario: Scenario, given: Node, now: float) -> Event:
        """Return the one event in `given`, for a live run whose scenario is this one by now."""
        tree = Node.of(self._resolved(attrs.evolve(scenario, events=())), Place("the run"))
        values = Expansion(merge(tree, given), self._registry).tree().at(["events", "0", "set"])
        assert values
        changes, after = read_changes(scenario, values, self._structurer, "")
        event = Event(at=now, set=changes)
        _check(attrs.evolve(scenario, events=(event,)), values, ["network"])
        _check(attrs.evolve(after, events=()), values, ["network", "modules"])
        return event

    def _resolved(self, scenario: Scenario) -> dict[str, Any]:
        resolved: dict[str, Any] = self._structurer.unstructure(scenario)
        network = resolved["network"]
        sections = dict(network) if isinstance(network, dict) else {"type": network}
        return resolved | {"network": sections.pop("type")} | sections

    def _nested(self, root: Node) -> Node:
        """Move the network's top-level sections under `network`, where its parameters belong."""
        choice = root.child("network") or Node(default_network(self._registry), root.place)
        try:
            sections = parameters(self._registry.find(Network, str(choice.plain())))
        except InputError as error:
            raise choice.place.error(error.problem, "network", error.hint) from None
        own = [key for key in parameters(Scenario) if key not in _YIELDING or key not in sections]
        for key, node in root.value.items():
            if key not in (*own, *sections, VARIABLES, SAMPLE):
                hint = key_hint(key, [*own, *sections, *LAYER_KEYS, VARIABLES, WHERE, SAMPLE])
                if root.at([VARIABLES, key]):
                    hint = f"Did you mean '{VARIABLES}.{key}'?"
                raise node.place.error("unknown key", key, hint)
        values = {key: node for key, node in root.value.items() if key in own}
        network = {k: node for k, node in root.value.items() if k in sections and k not in own}
        return Node(values | {"network": Node({"type": choice} | network, root.place)}, root.place)

    def _with_counts(self, root: Node) -> Node:
        """Move each module's `count` to `counts`, unless it is one of that module's parameters."""
        section, given = root.child("modules"), root.child("counts")
        if not section or not isinstance(section.value, dict):
            return root
        modules, counts = dict(section.value), {}
        for name, node in section.value.items():
            if (count := node.child("count")) and (chosen := node.child("type")):
                with locating(root, ["modules", name, "type"]):
                    own = parameters(self._registry.find(Module, str(chosen.plain())))
                if "count" not in own:
                    rest = {key: child for key, child in node.value.items() if key != "count"}
                    modules[name], counts[name] = Node(rest, node.place), count
        counts = (given.value if given and isinstance(given.value, dict) else {}) | counts
        moved = {"modules": Node(modules, section.place), "counts": Node(counts, section.place)}
        return Node(root.value | moved, root.place) if counts else root

    def _open_choices(self, root: Node) -> tuple[Node, float | None]:
        """Take out what is not a plain number yet, so that a plugin never sees anything else.

        That is a warm-up given as a share of the duration, or as `auto` (None), and a precision.
        """
        values, structure = dict(root.value), self._structurer.structure
        warmup, repeat = root.child("warmup"), root.child("repeat")
        share: float | None = 0.0
        if warmup and (written := str(warmup.value).strip().lower()).endswith(("auto", "%")):
            share = None if written == "auto" else structure(root, float, at="warmup")
            if share is not None and share < 0:
                raise warmup.place.error(f"{written} is out of range", "warmup", "Use 0% or more.")
            values["warmup"] = Node(0, warmup.place)
        if repeat and isinstance(repeat.value, dict):
            self.precision = structure(root, Precision, at="repeat")
            values["repeat"] = Node(self.precision.least, repeat.place)
        if (events := root.child("events")) and isinstance(events.value, dict):
            values["events"] = Node([events], events.place)
        return Node(values, root.place), share

    def _scenario(self, root: Node, warming: float) -> Scenario:
        create = self._structurer.create
        scenario = self._structurer.structure(root, Scenario)
        if warming:
            scenario = attrs.evolve(scenario, warmup=warming * scenario.duration)
        with locating(root, ["network"]):
            scenario = attrs.evolve(scenario, network=scenario.network.resolve(create))
        scenario, stages = self._with_events(self._with_signals(scenario, root), root)
        # Checked as written, so that an error in a metric gives its position in the user's list.
        written, asked = scenario.metrics, {type(metric) for metric in scenario.metrics}
        standard = [
            create(Metric, name)
            for name, cls in self._registry.classes(Metric).items()
            if issubclass(cls, Metric) and cls not in asked and cls.is_standard(scenario)
        ]
        scenario = attrs.evolve(scenario, metrics=(*standard, *written))
        _check(scenario, root, skipped=len(standard))
        for index, stage in stages:
            try:
                _check(stage, root, ["network", "modules"])
            except InputError as error:
                place, problem = root.locate(["events", index]), f"{error.key}: {error.problem}"
                raise place.error(problem, f"events.{index}", error.hint) from None
        return scenario

    def _with_signals(self, scenario: Scenario, root: Node) -> Scenario:
        if not scenario.record:
            return scenario
        signals = {cls.__name__: cls for cls in scenario.network.recordable_signals}
        signals |= signals_of(classes_in(scenario))
        record = {}
        for name, recording in scenario.record.items():
            with locating(root, ["record", name]):
                record[name] = recording.found_among(signals)
        return attrs.evolve(scenario, record=record)

    def _with_events(
        self, scenario: Scenario, root: Node
    ) -> tuple[Scenario, list[tuple[str, Scenario]]]:
        """Read what the events set. Also return the scenario as it is after each that sets any."""
        events, stages = list(scenario.events), []
        stage = attrs.evolve(scenario, events=())
        for index in sorted(range(len(events)), key=lambda index: events[index].at):
            if events[index].set and (values := root.at(["events", str(index), "set"])):
                changes, stage = read_changes(
                    stage, values, self._structurer, f"events.{index}.set"
                )
                events[index] = attrs.evolve(events[index], set=changes)
                stages.append((str(index), stage))
        return attrs.evolve(scenario, events=tuple(events)), stages


def _check(scenario: Scenario, root: Node, within: Iterable[str] = (), skipped: int = 0) -> None:
    """Check every part, or those `within` some sections. The first metrics are not written."""
    parts = [
        (path, part) for path, part in walk(scenario) if not within or set(path[:1]) & {*within}
    ]
    _settle_forms(scenario, root, parts)
    for path, part in parts:
        if not isinstance(part, Plugin) and not parameters(type(part)):
            continue
        if path[:1] == ("metrics",) and len(path) > 1:
            position = int(path[1]) - skipped
            path = ("metrics", str(position), *path[2:]) if position >= 0 else path[:1]
        if path[:1] == ("events",):  # A new value is checked in the scenario that it leads to.
            continue
        with locating(root, path):
            if isinstance(part, Plugin):
                warn_of_unused_members(type(part))
                warn_of_deaf_handlers(type(part))
                part.check(scenario)
            for key, rate in event_rates(part):
                scenario.limits.enforce(
                    "events", rate * scenario.duration * scenario.copies(path), key
                )


def _settle_forms(scenario: Scenario, root: Node, parts: list[tuple[Path, object]]) -> None:
    """Refuse a distribution that nothing draws from, and work out sizes for a typical catalog."""
    shares = []
    for path, part in parts:
        if isinstance(form_of(part), Law) and path[0] != "events" and not scenario.draws(path):
            hint = "Only what each device, or each member of a vector, has of its own can be drawn."
            raise located(InputError("takes one number, not a distribution", hint=hint), root, path)
        shares += [path] * has_share(part)
    if shares:
        with locating(root, shares[0]):
            settle(scenario, *scenario.network.measure_catalog(scenario))


def _quantities(
    scenario: Scenario, tree: Node, paths: Iterable[str]
) -> Iterator[tuple[str, tuple[float, str]]]:
    """Yield the number and the unit of each of these paths that is a quantity."""
    for path in paths:
        keys = tuple(path.split("."))
        if keys[0] == VARIABLES:
            quantity = written_quantity(tree.at(keys))
        else:
            quantity = _quantity(scenario, from_scenario(path))
        if quantity and quantity[1] not in ("", "contents"):
            yield path, quantity


def written_quantity(node: Node | None) -> tuple[float, str] | None:
    """Return the number and the SI unit of a value, if it is a quantity."""
    try:
        return in_si(as_quantity(str(node and node.value)))
    except InputError:
        return None


def _quantity(scenario: Scenario, keys: Path) -> tuple[float, str] | None:
    value: Any = scenario
    unit = None
    for key in keys:
        if field := parameters(type(value)).get(key):
            unit = spec_of(field).unit
        try:
            value = value_at(value, [key])
        except LookupError:
            return None
    plain = isinstance(value, int | float) and not form_of(value)
    return (value, unit) if unit and plain else None
