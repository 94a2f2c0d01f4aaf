"""Generated cases for a policy: one cache, with requests, neighbours and locks that vary."""

import itertools
import random
from collections.abc import Callable, Iterable

import numpy as np

from d2dsim import PluginError, Simulation
from d2dsim.modules import CacheState, Catalog, Policy, Settings, Unit
from d2dsim.modules.caching import Host, LoneStore

CASES = 24
STEPS = 80

History = list[tuple[int, ...] | None]


class Case:
    """One sequence of events. Playing it twice must give the same evictions."""

    def __init__(self, number: int, make_policy: Callable[[], Policy], settings: Settings) -> None:
        self._number = number
        self._make_policy = make_policy
        self._settings = settings

    def play(self, inspect: Callable[[LoneStore], None] = lambda store: None) -> History:
        """Return what each arrival displaced. `inspect` sees the cache before each step."""
        draws = random.Random(self._number)
        catalog = self._catalog()
        units = [unit for content in range(len(catalog)) for unit in catalog.units(content)]
        asked = draws.choices(units, [unit.popularity for unit in units], k=STEPS)
        store = self._store(catalog, draws, asked)
        history: History = []
        for step, unit in enumerate(asked):
            store.wait(draws.random())
            store.expire()
            if sender := draws.randint(0, len(store.neighbours)):
                held = tuple(draws.sample(units, draws.randint(0, 4)))
                store.neighbours.update(CacheState(sender, step, store.host.clock.now, held))
            inspect(store)
            arrives = draws.random() < 0.9 or store.policy.clairvoyant
            if not store.lookup(unit) and arrives:
                victims = store.offer(unit)
                history.append(None if victims is None else tuple(v.id for v in victims))
        _check_generators(store)
        return history

    def _catalog(self) -> Catalog:
        weights = 1 / np.arange(1, 9)
        if self._number % 2:
            return Catalog(weights, [16_000_000, 7_560_000], chunks=3, reach=[1, 0.4, 0.2])
        variation = np.arange(8) % 3 * (self._number % 4)
        return Catalog(weights, (8_000_000 + 3_000_000 * variation)[:, np.newaxis])

    def _store(self, catalog: Catalog, draws: random.Random, asked: list[Unit]) -> LoneStore:
        policy = self._make_policy()
        future = [unit.id for unit in asked] if policy.clairvoyant else None
        host = Host(Simulation(self._number), catalog, "cache", 0, self._settings, future=future)
        capacity = draws.choice([8, 16, 24, 48, 70]) * 1_000_000
        store = LoneStore(capacity, policy, host, ttl=draws.choice([None, None, 6.0]))
        reach = self._settings.channel.range
        distances = sorted(draws.uniform(0, reach) for _ in range(draws.choice([0, 2, 6])))
        store.neighbours.follow(dict(enumerate(distances, start=1)))
        if self._number % 3 == 0:
            store.review = _spare_the_first
        store.start(catalog.units(3)[: capacity // 20_000_000])
        return store


def check_policy(make_policy: Callable[[], Policy], settings: Settings) -> None:
    """Raise a `PluginError` that names the first rule that the policy breaks."""
    cases = [Case(number, make_policy, settings) for number in range(CASES)]
    histories = [case.play() for case in cases]
    for case, history in zip(cases, histories, strict=True):
        try:
            _check_with_rankings(case, history)
        except PluginError:
            # A policy that does not repeat itself fails that too, and this is then the cause.
            if [each.play() for each in cases] != histories:
                raise not_repeatable() from None
            raise


def _check_with_rankings(case: Case, history: History) -> None:
    if case.play(_check_ranking) != history:
        raise PluginError(
            "state changed by ranking: extra calls of eviction_order, such as signaling and "
            "tracing make, changed what was evicted. Change state only in the on_* methods."
        )


def not_repeatable() -> PluginError:
    """Return the error for a plugin that behaves differently on the same input."""
    return PluginError(
        "randomness from outside its stream: the same case gave two results. Draw only from the "
        "stream that it is given, read no clock, and keep no state in a class or a global."
    )


def _spare_the_first(order: list[Unit]) -> Iterable[Unit]:
    """Do what a lock does."""
    return order[1:] + order[:1]


def _check_ranking(store: LoneStore) -> None:
    stream = store.view.random
    before = stream.bit_generator.state
    order = store.ranking()
    if len(order) < len(store.units):
        raise PluginError(
            f"too few victims: eviction_order gave {order} for {store.view}, but must list every "
            "unit, as one new unit may need all the room"
        )
    if stream.bit_generator.state != before:
        raise PluginError(
            "state changed by ranking: eviction_order drew from cache.random. Draw in on_insert "
            "or on_evict, and keep the draws."
        )
    list(itertools.islice(store.policy.eviction_order(store.view), 1))
    if store.ranking() != order:
        raise PluginError("state changed by ranking: two calls of eviction_order in a row differ")


def _check_generators(store: LoneStore) -> None:
    stream = store.view.random
    for name in dir(store.policy):
        value = getattr(store.policy, name, None)
        if isinstance(value, random.Random | np.random.Generator) and value is not stream:
            raise PluginError(
                f"randomness from outside its stream: its generator '{name}' does not follow the "
                "scenario's seed. Use cache.random."
            )
