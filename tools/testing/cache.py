"""One cache, driven by hand."""

import functools
import json
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from d2dsim import D2DSimWarning, InputError, Simulation
from d2dsim.config import Structurer, make_plan
from d2dsim.modules import CacheState, CacheView, Catalog, Policy, Settings, Unit
from d2dsim.modules.caching import Host, LoneStore
from d2dsim.quantities import parse_quantity
from d2dsim.registry import Registry

UnitName = int | str
"""`"content.chunk.layer"`, or a content's number for its first base unit."""


class LoneCache:
    """A real cache and policy, with no network around them. `make_cache` builds one."""

    def __init__(self, store: LoneStore) -> None:
        self._store = store

    @property
    def view(self) -> CacheView:
        """The cache as its policy sees it."""
        return self._store.view

    @property
    def units(self) -> list[str]:
        """What it holds, the longest cached first."""
        return _names(self.view)

    def unit(self, name: UnitName) -> Unit:
        """Return the unit of this name."""
        return _unit(self._store.host.catalog, name)

    def eviction_order(self) -> list[str]:
        """Return the policy's whole order, the first to go first."""
        return _names(self._store.ranking())

    def request(self, *names: UnitName) -> list[str]:
        """Ask for each unit in turn, offer it to the cache on a miss, and return what left."""
        evicted: list[Unit] = []
        for unit in map(self.unit, names):
            if not self._store.lookup(unit):
                evicted += self._store.offer(unit) or ()
        return _names(evicted)

    def wait(self, seconds: float) -> None:
        """Let time pass, and the policy's timers go off."""
        self._store.wait(seconds)


def make_cache(
    policy: Policy | str,
    holds: Iterable[UnitName] = (),
    neighbours: Mapping[float, Iterable[UnitName]] | None = None,
    *,
    capacity: int | str | None = None,
    scenario: Mapping[str, Any] | None = None,
    seed: int = 1,
) -> LoneCache:
    """Build a cache that holds some units and has heard from some neighbours.

    It has no node around it, so test a policy that uses `cache.node` in a run of `d2dsim.start`.

    Args:
        policy: An instance, or the name of an installed policy.
        holds: Units such as `"3.0.1"`, for content 3, chunk 0 and layer 1; `3` means `"3.0.0"`.
        neighbours: What each neighbour has announced, by its distance in metres.
        capacity: Bits, or a quantity. By default the cache is exactly full.
        scenario: Scenario sections to use instead of the defaults, such as `catalog`.
        seed: Decides the policy's random stream.
    """
    try:
        settings = _settings_of_text(json.dumps(scenario or {}))
    except TypeError:  # It has a class in it.
        settings = _settings(scenario or {})
    clock = Simulation(seed)
    catalog = settings.catalog.build(clock.stream("catalog"), None)
    held = [_unit(catalog, name) for name in holds]
    if capacity is None:
        capacity = sum(unit.size for unit in held)
    elif isinstance(capacity, str):
        capacity = round(parse_quantity(capacity, "bit"))
    instance = Structurer(Registry()).create(Policy, policy) if isinstance(policy, str) else policy
    store = LoneStore(capacity, instance, Host(clock, catalog, device=0, settings=settings))
    announced = dict(enumerate(sorted((neighbours or {}).items()), start=1))
    store.neighbours.follow({device: distance for device, (distance, _) in announced.items()})
    store.start(held)
    for device, (_, names) in announced.items():
        units = tuple(_unit(catalog, name) for name in names)
        store.neighbours.update(CacheState(device, sequence=1, time=0.0, units=units))
    return LoneCache(store)


@functools.lru_cache(maxsize=64)
def _settings_of_text(scenario: str) -> Settings:
    return _settings(json.loads(scenario))


def _settings(scenario: Mapping[str, Any]) -> Settings:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", D2DSimWarning)  # They are about networks that will run.
        settings = make_plan(scenario).points[0].scenario.network
    if not isinstance(settings, Settings):
        raise InputError("a cache needs the d2d network", key="network")
    return settings


def _unit(catalog: Catalog, name: UnitName) -> Unit:
    label = str(name) if "." in str(name) else f"{name}.0.0"
    content = label.partition(".")[0]
    known = content.isdecimal() and int(content) < len(catalog)
    for unit in catalog.units(int(content)) if known else ():
        if unit.payload() == label:
            return unit
    hint = f"Write content.chunk.layer, with a content below {len(catalog)}."
    raise InputError(f"the catalog has no unit '{name}'", hint=hint)


def _names(units: Iterable[Unit]) -> list[str]:
    return [unit.payload() for unit in units]
