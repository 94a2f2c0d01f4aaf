"""From a scenario and its overrides to the checked points of a study."""

import inspect
import numbers
import os
import warnings
from collections.abc import Container, Iterable, Mapping, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import attrs

from d2dsim.config.expansion import VARIABLES, WHERE, Expansion
from d2dsim.config.layers import Layers, depth
from d2dsim.config.points import Point, PointReader, written_quantity
from d2dsim.config.sampling import SAMPLE, Sampling
from d2dsim.config.scenario import Precision, Scenario
from d2dsim.config.structuring import Structurer
from d2dsim.config.swept import Sweep
from d2dsim.config.tree import GIVEN_BACK, Node, Place
from d2dsim.errors import D2DSimWarning, InputError, PluginError, warn
from d2dsim.names import numbered
from d2dsim.plugin import Plugin, parameters
from d2dsim.registry.loading import Imports, forget_plugins, home_of, load_plugin
from d2dsim.registry.paths import noting_names
from d2dsim.registry.registry import Registry

_MOST_DROPPED = 100_000

Source = str | os.PathLike[str] | Mapping[str, Any]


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
    sampled: dict[str, dict[str, Any]] = attrs.Factory(dict)
    """The paths of its `sample`, each with the fields of its `Range`."""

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
        return as_node(value, origin, registry)

    if isinstance(source, Mapping):
        layers.add(node(source, "scenario"))
    else:
        layers.add_file(os.fspath(source), Path())
    for path, value in sorted((set or {}).items(), key=lambda item: depth(item[0])):
        layers.add(node(_with_unit(value, path, layers), GIVEN_BACK).under(path))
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
        layers.unsweep(Sweep(layers, registry).idle())
        sampled = _add_sample(layers, registry, pinned=set or {})
        points, precision = _points(layers, registry)
    extras += [module.__name__ if module.__spec__ else module.__file__ for module in modules]
    given = {"scenario": source, "set": set or {}, "sweep": sweep or {}, "plugins": extras}
    arguments = node(given, "scenario").plain()
    call = Call(arguments, layers.files, names | inputs, [*modules, *loaded])
    swept = [axis.paths for axis in layers.axes]
    return Plan(name, points, swept, registry, folders, precision, call, sampled)


def as_node(value: Any, origin: str, registry: Registry) -> Node:
    """Return what a program gives as a scenario's value."""
    if isinstance(value, Node):
        return value
    return Node.of(value, Place(origin), lambda item: _as_data(item, registry))


def _with_unit(value: Any, path: str, layers: Layers) -> Any:
    """Take a bare number for a variable that is a quantity to be in SI units."""
    if path.startswith(f"{VARIABLES}.") and isinstance(value, numbers.Real):
        before = written_quantity(layers.merged(layers.first_steps()).at(path.split(".")))
        return f"{float(value)!r} {before[1]}" if before and before[1] else value
    return value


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
    if hasattr(value, "is_directed"):  # A networkx graph, for a connection to follow.
        number = numbered(value)
        edges = [[number[one], number[other]] for one, other in value.edges()]
        return {"edges": edges, "directed": value.is_directed()}
    return value.tolist() if hasattr(value, "tolist") else value


def _add_sample(layers: Layers, registry: Registry, pinned: Container[str]) -> dict[str, Any]:
    """Add the axis of a `sample`, if there is one, and return its ranges."""
    expansion = Expansion(layers.merged(layers.first_steps()), registry)
    if (section := expansion.section(SAMPLE)) is None or section.value is None:
        return {}
    tree = expansion.tree()
    sampling = Structurer(registry).structure(tree, Sampling, at=SAMPLE)

    def is_whole(path: str) -> bool | None:
        kind = expansion.keys.at(tuple(path.split("."))).kind
        return kind is int if kind in (int, float) else None

    ranges = {
        path: each
        for path, each in sampling.ranges(tree, is_whole).items()
        if path not in pinned and not layers.given_after(f"{SAMPLE}.over", path)
    }
    if ranges:
        layers.add_axis(sampling.axis(ranges, tree), section.place)
    return {path: attrs.asdict(each) for path, each in ranges.items()}


def _points(layers: Layers, registry: Registry) -> tuple[list[Point], Precision | None]:
    reader, points, unused = PointReader(registry), [], None
    sweep = Sweep(layers, registry)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", D2DSimWarning)
        for number, (swept, given) in enumerate(sweep.points()):
            expansion = Expansion(given, registry)
            if expansion.is_kept():
                tree = expansion.tree()
                point = reader.read(tree, swept)
                expansion.check_keys_read(point.resolved, point.scenario.network.ignored_keys())
                points.append(attrs.evolve(point, computed=expansion.results(tree)))
                _limit_runs(layers.count(), point.scenario, reader.precision, given)
            elif not points and number > _MOST_DROPPED:
                break
            idle = expansion.variables.keys() - expansion.used
            unused = idle if unused is None else unused & idle
        if not points:
            raise given.locate([WHERE]).error("no point of the sweep meets it", WHERE)
        for key in ("repeat", "horizon"):
            if len({getattr(point.scenario, key) for point in points}) > 1:
                hint = "Compute it from nothing that is swept."
                raise given.locate([key]).error("must be the same at every point", key, hint)
        if expansion.section(WHERE) and 1 < len(points) == layers.count():
            warn("`where` drops no point of the sweep.")
        for key, kind in sweep.dropped():
            warn(
                f"`{key}` was written for another type, so {kind} runs with its default. "
                f"To keep it, sweep {{type: {kind}, {key.rpartition('.')[2]}: ...}}."
            )
        for name in sorted(unused or ()):
            warn(f"The variable '{name}' has no effect, as no ${{...}} uses it.")
    for message, category in dict.fromkeys((str(w.message), w.category) for w in caught):
        warnings.warn(message, category, stacklevel=4)
    precision, baseline = reader.precision, given.at(["repeat", "baseline"])
    names_null = baseline and baseline.value is None
    if precision and names_null and any(None in point.values.values() for point in points):
        precision = attrs.evolve(precision, baseline="null")  # As a flag would name that point.
    return points, precision


def _limit_runs(points: int, scenario: Scenario, precision: Precision | None, root: Node) -> None:
    if (runs := points * (precision.most if precision else scenario.repeat)) > scenario.limits.runs:
        before = " before `where` drops any" if root.child(WHERE) else ""
        raise root.locate(["repeat"]).error(
            f"the study has {runs:,} runs{before}, and the limit is {scenario.limits.runs:,}",
            hint="Sweep or repeat less, or raise limits.runs.",
        )
