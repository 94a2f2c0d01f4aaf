"""The keys that every scenario has, whatever its network."""

import fnmatch
import re
from collections.abc import Iterable, Sequence
from typing import Literal

import attrs

from d2dsim.config.connections import Connection, End
from d2dsim.config.events import Event
from d2dsim.config.recordings import SUMMARY, Recording
from d2dsim.errors import InputError, suggest, under_key, warn
from d2dsim.kernel.module import Module
from d2dsim.kernel.simulation import EVENTS_PER_INSTANT
from d2dsim.kernel.streams import random_stream
from d2dsim.metric import Metric
from d2dsim.network import Network
from d2dsim.plugin import Name, Plugin, param, parameters

_TABLES = ("series", "devices", "map", "parameters")


@attrs.frozen
class Limits:
    """Bounds that catch a slip of the keyboard. Raise them when a study really is that large.

    An interval is judged by the events that it implies. A broadcast `period` of 1 ms in 500 devices
    makes 900 million events in 1800 s, which is over `limits.events`. The same holds for a
    controller's `interval`, a mobility's updates, `popularity_half_life`, the `rounds` of `retry`,
    and any parameter that `recurs`. For a count that a plugin works out itself, its `check` can
    call `scenario.limits.enforce("events", count, "its_key")`.

    These limits cannot be raised:

    - A scenario file has at most 1 MB, and 200,000 values with what aliases repeat.
    - Nesting, files that extend one another, and expressions that refer to one another go 40 deep.
    - A quantity has at most 100 characters, an expression 500, and a range 100,000 values.
    - Any number but 0 lies between 1e-30 and 1e30 in SI units.
    """

    runs: int = param(100_000, minimum=1, help="Points of the sweep times `repeat`.")
    traced_points: int = param(6, minimum=1, help="Points of a sweep that `--trace` records.")
    devices: int = param(2_000_000, minimum=1, help="Devices in one run.")
    stations: int = param(500_000, minimum=1, help="Base stations in one run.")
    edges: int = param(40_000_000, minimum=1, help="Edges of the proximity graph.")
    contents: int = param(10_000_000, minimum=1, help="Contents of the catalog.")
    units: int = param(20_000_000, minimum=1, help="Contents times chunks times layers.")
    requests: int = param(1_000_000_000, minimum=1, help="Requests expected in one run.")
    events: int = param(
        500_000_000, minimum=1, help="Events in one run that any one interval or rate implies."
    )
    rows: int = param(1_000_000, minimum=1, help="Rows of a time series, or of what an agent sees.")
    wall_time: float | None = param(
        None, unit="s", above=0, help="Real time after which a study stops a run, as failed."
    )
    events_per_instant: int = param(
        EVENTS_PER_INSTANT,
        minimum=1,
        help="Events at one instant, or waiting at once, beyond ten for each module.",
    )

    def enforce(self, name: str, count: float, key: str | None = None) -> None:
        """Refuse a `key` that implies more of something than the limit of that name allows."""
        if not count <= (limit := getattr(self, name)):
            raise InputError(
                f"this makes about {count:,.0f} {name}, and the limit is {limit:,}",
                key=key,
                hint=f"Check the values and their units, or raise limits.{name}.",
            )


@attrs.frozen
class TraceSettings:
    """What `--trace` records."""

    types: tuple[str, ...] = param((), help="Message and decision types to keep; empty keeps all.")
    devices: tuple[int, ...] = param(
        (), minimum=0, help="Keep records from or to these devices; empty keeps all."
    )
    start: float = param(0.0, unit="s", minimum=0, help="Keep records from this time on.")
    stop: float | None = param(None, unit="s", minimum=0, help="Keep records up to this time.")
    replication: int = param(0, minimum=0, help="Which replication of each point to record.")
    compression: Literal["none", "gzip"] = param("none", help="How the file is compressed.")

    def __attrs_post_init__(self) -> None:
        if self.stop is not None and self.stop < self.start:
            raise InputError("is before `start`, so nothing would be recorded", key="stop")


@attrs.frozen
class Precision:
    """A `repeat` that goes on until a result is known well enough at every point."""

    metric: str = param(help="The result that decides.")
    within: float = param(
        above=0, maximum=1, help="The widest half of its interval, as a share of its mean."
    )
    baseline: str | None = param(
        None, help="Judge the paired change from this swept value, as a share of that one's mean."
    )
    least: int = param(5, key="min", minimum=2, help="Replications to begin with.")
    most: int = param(100, key="max", minimum=2, help="Replications at which to give up.")

    def __attrs_post_init__(self) -> None:
        if self.most < self.least:
            raise InputError(
                f"is below `min`, which is {self.least}", key="max", hint="Lower `min`."
            )


@attrs.frozen
class Scenario(Plugin):
    """One point of a study, with every value checked and in SI units."""

    description: str = param("", help="What the study is for.")
    network: Network = param(help="By default d2d. Its parameters are further top-level keys.")
    duration: float = param(600.0, unit="s", above=0, help="Simulated time, warm-up included.")
    warmup: float = param(
        0.0,
        unit="s",
        minimum=0,
        help="Time at the start that metrics ignore; or a share of `duration`, as in 20%; or auto.",
    )
    overtime: float | None = param(
        None,
        unit="s",
        minimum=0,
        help="How long after `duration` measured requests are followed; by default as long again.",
    )
    horizon: Literal["steady", "finite"] = param(
        "steady", help="Whether results stand for the long run, or for this span from this start."
    )
    seed: int = param(1, minimum=0, help="With the replication, it decides every random stream.")
    repeat: int = param(1, minimum=1, help="Replications of each point, or a precision to reach.")
    metrics: tuple[Metric, ...] = param((), help="Metrics to record beside the standard ones.")
    modules: dict[str, Module] = param(attrs.Factory(dict), help="Further modules, by name.")
    counts: dict[str, int] = param(
        attrs.Factory(dict),
        help="How many there are of each; `count` beside its `type` says so too.",
    )
    connections: tuple[Connection, ...] = param((), help="Links from those modules' gates.")
    events: tuple[Event, ...] = param((), help="What changes during a run, and when.")
    record: dict[str, Recording] = param(attrs.Factory(dict), help="Signals to measure, by name.")
    trace: TraceSettings = param(help="What `--trace` records.")
    limits: Limits = param(help="Bounds on the size of the study.")

    def check(self, scenario: "Scenario") -> None:
        """Refuse a run with nothing to measure, and names that lead nowhere."""
        if self.warmup >= self.duration:
            raise InputError(
                f"a warm-up of {self.warmup:g} s leaves nothing of a {self.duration:g} s run",
                key="warmup",
                hint="Shorten it, or lengthen `duration`, which includes it.",
            )
        if self.trace.replication >= self.repeat:
            hint = f"Replications count from 0, and `repeat` is {self.repeat}."
            raise InputError("is a replication that never runs", key="trace.replication", hint=hint)
        self._check_modules()
        self._check_connections()
        self._check_events()
        self._check_record()

    def copies(self, path: Sequence[str]) -> float:
        """Return how many of the plugin at this path of keys a run has, on average."""
        if path[0] == "network":
            return self.network.copies_at(path[1:])
        return self.counts.get(path[1], 1) if path[0] == "modules" else 1

    def draws(self, path: Sequence[str]) -> bool:
        """Return whether the number at this path of keys can be a distribution."""
        if path[0] == "network":
            return self.network.draws_at(path[1:])
        return path[0] == "modules" and path[1] in self.counts

    def _check_modules(self) -> None:
        for name in self.modules:
            if not re.fullmatch(r"[\w-]+", name) or name in self.network.module_names:
                hint = "Use letters, digits, _ and -, and no name of the network's own modules."
                raise InputError("cannot be a module's name", key=f"modules.{name}", hint=hint)
        for name, count in self.counts.items():
            _require("module", name, self.modules, f"counts.{name}")
            if count < 0:
                raise InputError(f"{count} is out of range", key=f"modules.{name}.count")
            self.limits.enforce("devices", count, f"modules.{name}.count")

    def _check_connections(self) -> None:
        connected = set()
        for index, connection in enumerate(self.connections):
            with under_key(f"connections.{index}"):
                for start in self._starts(connection):
                    if start in connected:
                        problem = f"{'.'.join(start)} is connected twice"
                        hint = (
                            "Keep one. For more, use another gate, a range in `to`, or a `graph`."
                        )
                        raise InputError(problem, key="from", hint=hint)
                    connected.add(start)

    def _starts(self, connection: Connection) -> list[tuple[str, str]]:
        """Check a connection, and return the modules and gates that it leaves from."""
        with under_key("from"):
            module, gate = connection.start
            _require("module", module, self.modules)
            _require("gate", gate, self.modules[module].gates)
        with under_key("to"):
            target = End.of(connection.to).module
            _require("module", target, [*self.modules, *self.network.module_names])
        pairs = self.counts.get(module, 1) * self.counts.get(target, 1)
        self.limits.enforce("edges", pairs * connection.density)
        if target not in self.modules:  # How many there are is only known when a run is built.
            connection = attrs.evolve(connection, to=Name(target))
        leads = connection.leads(self.counts, random_stream(0, 0, "connections"))
        return [(name, gate) for name, _ in leads]

    def _check_events(self) -> None:
        known = [*self.modules, *self.network.module_names, *self.network.group_names()]
        for index, event in enumerate(self.events):
            for action, names in (("leave", event.leave), ("join", event.join)):
                with under_key(f"events.{index}.{action}"):
                    for name in (name for name in names if name not in known):
                        _require("module or group", End.of(name).module, known)
            if event.at > self.duration:
                warn(f"The event at {event.at:g} s is after `duration`, so it never happens.")

    def _check_record(self) -> None:
        taken = [name for metric in self.metrics for name in metric.result_names if name != "*"]
        for name in self.record:
            results = [f"{name}.{part}" for part in SUMMARY]
            clash = any(fnmatch.filter(results, pattern) for pattern in taken)
            if clash or name in _TABLES or not re.fullmatch(r"[\w-]+", name):
                hint = "Use letters, digits, _ and -, and no name of another result or table."
                raise InputError("cannot be a recording's name", key=f"record.{name}", hint=hint)


def from_scenario(path: str) -> tuple[str, ...]:
    """Return the keys that lead from a scenario to a dotted path as users write it."""
    keys = tuple(path.split("."))
    return keys if keys[0] in parameters(Scenario) else ("network", *keys)


def _require(what: str, name: str, known: Iterable[str], key: str | None = None) -> None:
    if name not in known:
        raise InputError(f"unknown {what} '{name}'", key=key, hint=suggest(name, known))
