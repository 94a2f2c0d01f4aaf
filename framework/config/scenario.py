"""The keys that every scenario has, whatever its network."""

import re
from collections.abc import Iterable
from typing import Literal

import attrs

from d2dsim.errors import InputError, suggest
from d2dsim.kernel.module import Module
from d2dsim.kernel.simulation import EVENTS_PER_INSTANT
from d2dsim.metric import Metric
from d2dsim.network import Network
from d2dsim.plugin import Plugin, param


@attrs.frozen(kw_only=True)
class Connection:
    """A link from a gate of one module to another module."""

    source: str = param(key="from", help="`module.gate`, or a module for its gate `out`.")
    to: str = param(help="A module, `name[3]` for one of many, or `name[*]` for all of them.")
    delay: float = param(0.0, unit="s", minimum=0, help="How long a message takes to cross.")

    @property
    def start(self) -> tuple[str, str]:
        """The module and the gate that the connection leaves from."""
        module, _, gate = self.source.partition(".")
        return module, gate or "out"


@attrs.frozen
class Limits:
    """Bounds that catch a slip of the keyboard. Raise them when a study really is that large."""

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
    network: Network = param(help="The network, whose parameters are further top-level keys.")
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
    connections: tuple[Connection, ...] = param((), help="Links from those modules' gates.")
    trace: TraceSettings = param(help="What `--trace` records.")
    limits: Limits = param(help="Bounds on the size of the study.")

    def check(self, scenario: "Scenario") -> None:
        """Refuse a run with nothing to measure, and connections that lead nowhere."""
        if self.warmup >= self.duration:
            raise InputError(
                f"a warm-up of {self.warmup:g} s leaves nothing of a {self.duration:g} s run",
                key="warmup",
                hint="Shorten it, or lengthen `duration`, which includes it.",
            )
        if self.trace.replication >= self.repeat:
            hint = f"Replications count from 0, and `repeat` is {self.repeat}."
            raise InputError("is a replication that never runs", key="trace.replication", hint=hint)
        for name in self.modules:
            if not re.fullmatch(r"[\w-]+", name) or name in self.network.module_names:
                hint = "Use letters, digits, _ and -, and no name of the network's own modules."
                raise InputError("cannot be a module's name", key=f"modules.{name}", hint=hint)
        connected = set()
        for index, connection in enumerate(self.connections):
            module, gate = connection.start
            key = f"connections.{index}.from"
            _require("module", module, self.modules, key)
            _require("gate", gate, self.modules[module].gates, key)
            if connection.start in connected:
                raise InputError(f"{module}.{gate} is connected twice", key=key, hint="Keep one.")
            connected.add(connection.start)
            known = [*self.modules, *self.network.module_names]
            _require("module", connection.to.partition("[")[0], known, f"connections.{index}.to")


def _require(what: str, name: str, known: Iterable[str], key: str) -> None:
    if name not in known:
        raise InputError(f"unknown {what} '{name}'", key=key, hint=suggest(name, known))
