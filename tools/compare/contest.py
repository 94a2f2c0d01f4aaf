"""Running a user's schemes and the rivals in one setting."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from d2dsim import D2DSimWarning, InputError
from d2dsim.analysis import Sample
from d2dsim.config import Plan, make_plan
from d2dsim.modules import Policy
from d2dsim.names import describe_point
from d2dsim.plugin import value_at
from d2dsim.registry import Registry, forget_plugins, load_plugin
from d2dsim.reports import file_stem
from d2dsim.studies import Study

STANDARD = "standard-1-"
CASES = ("cell", "no-station", "walking", "shifting", "lossy", "queued")

POLICY = "devices.cache.policy"
SIGNALING = "devices.signaling"
PLACEMENT = "devices.cache.placement"
RIVALS: dict[str, dict[str, Any]] = {
    "lru": {POLICY: "lru"},
    "coopd": {POLICY: "coopd"},
    "qlru_delta": {POLICY: {"type": "qlru_delta", "q": 0.1}},
    "per_copy(2)": {POLICY: {"type": "per_copy", "power": 2}},
    "per_copy(4)": {POLICY: {"type": "per_copy", "power": 4}},
    "marginal": {POLICY: "marginal"},
    "marginal+suppliers": {POLICY: "marginal", SIGNALING: "suppliers"},
    # It cannot learn, so it is told the true popularity.
    "static": {
        POLICY: "static",
        PLACEMENT: "water_filling",
        "known_popularity": "exact",
        "popularity_half_life": None,
    },
}
"""What each rival changes in a setting."""

_WORLD = (
    *("seed", "repeat", "duration", "warmup", "overtime", "events"),
    *("topology", "mobility", "catalog", "requests", "devices.real_time"),
)
_GROUP_WORLD = {"positions": None, "density": None, "mobility": None, "asks": True}
"""The keys by which a group changes who is where and who asks, each with its default."""


@attrs.frozen
class Entry:
    """What the user has entered: a policy, or a scenario that says only what the scheme changes."""

    name: str
    values: Mapping[str, Any] = attrs.Factory(dict)
    plugins: Sequence[str] = ()
    fragment: str | None = None

    @classmethod
    def all_in(cls, given: str) -> list["Entry"]:
        """Return the entries that a Python file, a YAML file or a policy's name stands for."""
        if given.lower().endswith((".yaml", ".yml")):
            return [cls(Path(given).stem, fragment=given)]
        registry = Registry()
        if not given.endswith(".py"):
            name = registry.name_of(registry.find(Policy, given))
            return [cls(name, {POLICY: name})]
        forget_plugins()
        offers = registry.offers(load_plugin(given, Path()))
        if not (names := [name for kind, name, _ in offers if kind.base is Policy]):
            hint = "For another kind of scheme, give a scenario file that loads it and uses it."
            raise InputError("offers no policy", file=given, hint=hint)
        return [cls(name, {POLICY: name}, [given]) for name in names]


@attrs.frozen
class Setting:
    """One scenario in which all are run. Each study is kept in a folder of its own."""

    source: str
    changes: Mapping[str, Any]
    plugins: Sequence[str]
    out: Path
    jobs: int | None
    log: Callable[[str], None]

    @property
    def name(self) -> str:
        """What the table calls it."""
        return Path(self.source).stem.removeprefix(STANDARD)

    def plain(self) -> dict[str, Any]:
        """Return the setting itself with every default, or refuse one that is no single network."""
        point, *others = self._plan(Entry("")).points
        if others or point.resolved["network"] != "d2d" or point.auto_warmup:
            hint = "Pin what it sweeps, and give it a warm-up."
            raise InputError("a case must be one D2D network", file=self.source, hint=hint)
        if point.scenario.repeat < 2:
            raise InputError("a case needs a `repeat` of 2 or more", file=self.source)
        return point.resolved

    def obstacle(self, entry: Entry) -> InputError | None:
        """Return why an entry cannot be judged here, if it cannot."""
        own = _world(self.plain())
        try:
            points = self._plan(entry).points
        except InputError as error:
            return error
        for world in (_world(point.resolved) for point in points):
            if changed := [key for key in own if world[key] != own[key]]:
                return InputError(f"it changes `{changed[0]}`, which is the same for all")
        return None

    def run_rivals(self) -> dict[str, Sample]:
        """Return the runs of each rival that can run here."""
        own, able = self.plain(), {}
        paths = list(dict.fromkeys(path for values in RIVALS.values() for path in values))
        for name, values in RIVALS.items():
            if not self.obstacle(Entry(name, values)):
                kept = {path: value_at(own, path.split(".")) for path in paths}
                able[name] = list((kept | {SIGNALING: "auto"} | values).values())
        sweep = {", ".join(paths): list(able.values())}
        changes = {path: value for path, value in self.changes.items() if path not in paths}
        plan = make_plan(self.source, changes, sweep, self.plugins)
        return dict(zip(able, self._run(plan, "rivals"), strict=True))

    def run(self, entry: Entry) -> Iterator[tuple[str, Sample]]:
        """Yield the runs of an entry, or of each point that it sweeps."""
        for sample in self._run(self._plan(entry), f"scheme-{file_stem(entry.name)}"):
            yield " ".join(filter(None, [entry.name, describe_point(sample.point)])), sample

    def _plan(self, entry: Entry) -> Plan:
        source = {"extends": [self.source, *filter(None, [entry.fragment])]}
        changes = {**self.changes, **entry.values}
        return make_plan(source, changes, None, [*self.plugins, *entry.plugins])

    def _run(self, plan: Plan, folder: str) -> list[Sample]:
        plan = attrs.evolve(plan, name=f"{self.name}, {folder}")
        with warnings.catch_warnings():
            # The table says what has not settled, and a scheme is meant to change between calls.
            for known in ("The results have not settled", "The scenario, code or input differs"):
                warnings.filterwarnings("ignore", known, D2DSimWarning)
            study = Study(
                plan, self.out / self.name / folder, self.jobs, progress=True, log=self.log
            )
            return study.run().samples


def _world(resolved: Mapping[str, Any]) -> dict[str, Any]:
    """Return what a scheme must leave alone, if it is to meet what its rivals meet."""
    world = {path: value_at(resolved, path.split(".")) for path in _WORLD}
    world |= {key: bool(resolved[key]) for key in ("base_station", "source")}
    world["devices.groups"] = {
        name: {key: group[key] for key in (*_GROUP_WORLD, "share", "count", "members")}
        for name, group in resolved["devices"]["groups"].items()
        if not _GROUP_WORLD.items() <= group.items()
    }
    return world
