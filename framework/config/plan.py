"""From a scenario and its overrides to the checked points of a study."""

import inspect
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import attrs

from d2dsim.config.layers import LAYER_KEYS, Layers, depth
from d2dsim.config.quantities import format_quantity
from d2dsim.config.scenario import Precision, Scenario
from d2dsim.config.structuring import Structurer, key_hint, located
from d2dsim.config.tree import Node, Place
from d2dsim.errors import D2DSimWarning, InputError, PluginError
from d2dsim.metric import Metric
from d2dsim.network import Network
from d2dsim.plugin import Plugin, event_rates, parameters, spec_of, walk
from d2dsim.registry.loading import Imports, forget_plugins, home_of, load_plugin
from d2dsim.registry.paths import noting_names
from d2dsim.registry.registry import Registry
from d2dsim.registry.slips import warn_of_deaf_handlers, warn_of_unused_members

Source = str | os.PathLike[str] | Mapping[str, Any]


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

    def with_warmup(self, seconds: float) -> "Point":
        """Return the point with the warm-up that was found."""
        scenario = attrs.evolve(self.scenario, warmup=seconds)
        resolved = self.resolved | {"warmup": format_quantity(seconds, "s")}
        return attrs.evolve(self, scenario=scenario, resolved=resolved, auto_warmup=False)


@attrs.frozen
class Call:
    """What a plan was made from."""

    arguments: dict[str, Any] = attrs.Factory(dict)
    """The `scenario`, `set`, `sweep` and `plugins`, as plain values."""
    scenarios: dict[Path, Path] = attrs.Factory(dict)
    """The scenario files that were read, each by its name within the folder that named it."""
    names: dict[Path, Path] = attrs.Factory(dict)
    """The same for input files and plugin files."""
    modules: list[ModuleType] = attrs.Factory(list)
    """The plugin files and modules."""


@attrs.frozen
class Plan:
    """A study that is ready to run."""

    name: str
    points: list[Point]
    axes: list[tuple[str, ...]]
    """The swept paths. Those in one tuple vary together."""
    registry: Registry
    folders: tuple[str, ...] = ()
    """Where the plugin files are, whose functions may import their siblings."""
    precision: Precision | None = None
    """When to stop adding replications to each point's `repeat`, if any are to be added."""
    call: Call = attrs.Factory(Call)

    @property
    def runs(self) -> int:
        """The number of runs, or with a precision the least number."""
        return sum(point.scenario.repeat for point in self.points)


def make_plan(
    source: Source,
    set: Mapping[str, Any] | None = None,
    sweep: Mapping[str, Any] | None = None,
    plugins: Iterable[Any] | Mapping[str, type] = (),
) -> Plan:
    """Read and check a whole study. Nothing runs, so bad input costs no time."""
    registry = Registry()
    layers = Layers(registry.scenarios())
    extras, modules = _register_extras(registry, plugins)

    def node(value: Any, origin: str) -> Node:
        if isinstance(value, Node):
            return value
        return Node.of(value, Place(origin), lambda item: _as_data(item, registry))

    if isinstance(source, Mapping):
        layers.add(node(source, "scenario"))
    else:
        layers.add_file(os.fspath(source), Path())
    for path, value in sorted((set or {}).items(), key=lambda item: depth(item[0])):
        layers.add(node(value, "set").under(path))
    if sweep:
        if both := (set or {}).keys() & sweep.keys():
            raise InputError("is both set and swept", key=min(both), hint="Keep one.")
        axes = {path: node(values, "sweep") for path, values in sweep.items()}
        layers.add(Node(axes, Place("sweep")).under("sweep"))
    files = [*layers.plugins, *(node(extra, "plugins") for extra in extras)]
    with noting_names() as names:
        loaded = load_plugins(registry, files)
    folders = tuple(dict.fromkeys(home_of(str(f.plain()), f.place.folder) for f in files))

    name = "scenario" if isinstance(source, Mapping) else Path(source).stem
    with Imports(folders).available(), noting_names() as inputs:
        points, precision = _points(layers, registry)
    extras += [module.__name__ if module.__spec__ else module.__file__ for module in modules]
    given = {"scenario": source, "set": set or {}, "sweep": sweep or {}, "plugins": extras}
    arguments = node(given, "scenario").plain()
    call = Call(arguments, layers.files, names | inputs, [*modules, *loaded])
    swept = [axis.paths for axis in layers.axes]
    return Plan(name, points, swept, registry, folders, precision, call)


def load_plugins(registry: Registry, names: Sequence[Node]) -> list[ModuleType]:
    """Import plugin files and modules afresh, register them, and return them."""
    forget_plugins()
    modules = []
    for name in names:
        try:
            modules.append(load_plugin(str(name.plain()), name.place.folder))
            registry.register(modules[-1])
        except InputError as error:
            raise name.place.error(error.problem, "plugins", error.hint) from None
    return modules


def _register_extras(
    registry: Registry, plugins: Iterable[Any] | Mapping[str, type]
) -> tuple[list[Any], list[ModuleType]]:
    """Register the classes and modules given in Python, and return the files and the modules."""
    files, modules = [], []
    for plugin in [plugins] if isinstance(plugins, str | type | Mapping) else plugins:
        if isinstance(plugin, Mapping):
            for name, cls in plugin.items():
                registry.register_class(cls, name)
        elif isinstance(plugin, type):
            registry.register_class(plugin)
        elif isinstance(plugin, ModuleType):
            registry.register(plugin)
            modules.append(plugin)
        else:
            files.append(plugin)
    return files, modules


def _as_data(value: Any, registry: Registry) -> Any:
    """Turn an object given in Python into what a scenario file would say."""
    if isinstance(value, Node):
        return value.plain()
    if isinstance(value, type):
        return registry.register_class(value)
    if isinstance(value, Plugin):
        registry.register_class(type(value))
        if len(inspect.signature(type(value)).parameters) > len(parameters(type(value))):
            raise PluginError(
                f"each run makes its own {type(value).__name__} from the attrs fields, so the "
                "arguments of this one would be lost. Declare them with @attrs.define."
            )
        return Structurer(registry).unstructure(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _points(layers: Layers, registry: Registry) -> tuple[list[Point], Precision | None]:
    structurer = Structurer(registry)
    points = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", D2DSimWarning)
        for swept, given in layers.points():
            root, warmup, precision = _open_choices(_nest_network(given, registry), structurer)
            scenario = _scenario(root, structurer, registry, warmup or 0.0)
            repeat = precision.most if precision else scenario.repeat
            if (runs := layers.count() * repeat) > scenario.limits.runs:
                raise root.locate(["repeat"]).error(
                    f"the study has {runs:,} runs, and the limit is {scenario.limits.runs:,}",
                    hint="Sweep or repeat less, or raise limits.runs.",
                )
            values = {path: node.plain() for path, node in swept.items()}
            resolved = _flatten_network(structurer.unstructure(scenario))
            quantities = _quantities(scenario, (p for p in values if warmup == 0 or p != "warmup"))
            points.append(Point(values, quantities, scenario, resolved, warmup is None))
    written = (goal := given.child("repeat")) and goal.child("baseline")
    if (
        precision
        and written
        and written.value is None
        and any(None in p.values.values() for p in points)
    ):
        precision = attrs.evolve(
            precision, baseline="null"
        )  # It names that point, as a flag would.
    for message, category in dict.fromkeys((str(w.message), w.category) for w in caught):
        warnings.warn(message, category, stacklevel=4)
    return points, precision


def _open_choices(
    root: Node, structurer: Structurer
) -> tuple[Node, float | None, Precision | None]:
    """Take out what is not a plain number yet, so that a plugin never sees anything else.

    That is a warm-up given as a share of the duration, or as `auto` (None), and a precision.
    """
    values, precision = dict(root.value), None
    warmup, repeat = root.child("warmup"), root.child("repeat")
    share: float | None = 0.0
    if warmup and (written := str(warmup.value).strip().lower()).endswith(("auto", "%")):
        share = None if written == "auto" else structurer.structure(root, float, at="warmup")
        if share is not None and share < 0:
            raise warmup.place.error(f"{written} is out of range", "warmup", "Use 0% or more.")
        del values["warmup"]
    if repeat and isinstance(repeat.value, dict):
        precision = structurer.structure(root, Precision, at="repeat")
        values["repeat"] = Node(precision.least, repeat.place)
    return Node(values, root.place), share, precision


def _scenario(root: Node, structurer: Structurer, registry: Registry, warming: float) -> Scenario:
    scenario = structurer.structure(root, Scenario)
    if warming:
        scenario = attrs.evolve(scenario, warmup=warming * scenario.duration)
    try:
        scenario = attrs.evolve(scenario, network=scenario.network.resolve(structurer.create))
    except InputError as error:
        raise located(error, root, ["network"]) from None
    asked = {type(metric) for metric in scenario.metrics}
    standard = [
        structurer.create(Metric, name)
        for name, cls in registry.classes(Metric).items()
        if issubclass(cls, Metric) and cls not in asked and cls.is_standard(scenario)
    ]
    # Checked as written, so that an error in a metric gives its position in the user's list.
    parts = [*walk(scenario), *((("metrics",), metric) for metric in standard)]
    scenario = attrs.evolve(scenario, metrics=(*standard, *scenario.metrics))
    for path, part in parts:
        try:
            _check(part, path, scenario)
        except InputError as error:
            raise located(error, root, path) from None
    return scenario


def _check(part: object, path: tuple[str, ...], scenario: Scenario) -> None:
    if isinstance(part, Plugin):
        warn_of_unused_members(type(part))
        warn_of_deaf_handlers(type(part))
        part.check(scenario)
    for key, rate in event_rates(part):
        copies = scenario.network.copies(path[1:]) if path[0] == "network" else 1
        scenario.limits.enforce("events", rate * scenario.duration * copies, key)


def _nest_network(root: Node, registry: Registry) -> Node:
    """Move the network's top-level sections under `network`, where its parameters belong."""
    networks = registry.classes(Network)
    default = next((name for name, cls in networks.items() if getattr(cls, "default", 0)), "")
    choice = root.child("network") or Node(default, root.place)
    try:
        sections = parameters(registry.find(Network, str(choice.plain())))
    except InputError as error:
        raise choice.place.error(error.problem, "network", error.hint) from None
    own = parameters(Scenario)
    for key, node in root.value.items():
        if key not in own and key not in sections:
            hint = key_hint(key, [*own, *sections, *LAYER_KEYS])
            raise node.place.error("unknown key", key, hint)
    network = {"type": choice} | {k: node for k, node in root.value.items() if k not in own}
    values = {key: node for key, node in root.value.items() if key in own}
    return Node(values | {"network": Node(network, root.place)}, root.place)


def _flatten_network(resolved: dict[str, Any]) -> dict[str, Any]:
    network = resolved["network"]
    sections = dict(network) if isinstance(network, dict) else {"type": network}
    return resolved | {"network": sections.pop("type")} | sections


def _quantities(scenario: Scenario, paths: Iterable[str]) -> dict[str, tuple[float, str]]:
    quantities = {}
    for path in paths:
        keys = path.split(".")
        value: Any = scenario if keys[0] in parameters(Scenario) else scenario.network
        unit = None
        for key in keys:
            if field := parameters(type(value)).get(key):
                value, unit = getattr(value, field.name), spec_of(field).unit
            elif isinstance(value, dict):
                value = value.get(key)
            else:
                value = value[int(key)] if isinstance(value, list | tuple) else None
        if unit and isinstance(value, int | float):
            quantities[path] = (value, unit)
    return quantities
