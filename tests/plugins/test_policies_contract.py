"""What every policy must survive: locks, expiry, placements, late arrivals and unequal sizes."""

import itertools

import attrs
import numpy as np
import pytest

from d2dsim import Simulation
from d2dsim.config.structuring import Structurer
from d2dsim.modules import Catalog, Policy
from d2dsim.modules.caching.store import Store
from d2dsim.modules.caching.view import Host
from d2dsim.plugins.policies.lru import LRU
from d2dsim.registry.registry import Registry
from d2dsim.testing import make_cache
from support import line_of_devices, metrics

CLASSIC = ["lru", "fifo", "random", "lfu", "slru", "gdsf", "arc", "sieve", "s3fifo", "qlru"]
FOR_D2D = [
    "min_acc",
    "sxo",
    "cppc",
    "lppc",
    "coopa",
    "coopd",
    "pdc",
    "epdc",
    "opt",
    "static",
    "marginal",
]


@pytest.fixture(scope="module")
def create():
    structurer = Structurer(Registry())
    return lambda name: structurer.create(Policy, name)


def eventful_run(policy, seed, peek):
    """Return all that a cache did. With `peek`, also ask for its order after every step."""
    random, clock = np.random.default_rng(seed), Simulation(seed)
    catalog = Catalog(1 / np.arange(1, 41), random.integers(1, 9, (40, 1)) * 10_000)
    trace = catalog.draw_contents(random, 300).tolist()
    settings = make_cache(LRU(), scenario={"base_station": {}, "source": {}}).view.settings
    host = Host(clock, catalog, device=0, settings=settings, future=trace)
    store = Store(int(random.integers(24, 90)) * 10_000, policy, host, ttl=[None, 25][seed % 2])
    store.start(map(catalog.unit, (0, 7, 30)))
    store.review = lambda order: order[1:] + order[:1] if random.random() < 0.3 else order
    history, pending = [], []
    for unit in map(catalog.unit, trace):
        clock.now += 1
        history += [store.expire(), hit := store.lookup(unit)]
        if not hit and random.random() < 0.9:
            pending.append(unit)
        while pending and random.random() < 0.5:
            history.append(store.offer(pending.pop(random.integers(len(pending)))))
        if peek:
            order = store.ranking()
            assert sorted(order) == sorted(store.view)
            assert next(iter(policy.eviction_order(store.view)), None) in (order[:1] or [None])
    return repr(history)


@pytest.mark.parametrize("name", [*CLASSIC, *FOR_D2D, "belady"])
def test_the_order_is_whole_and_asking_for_it_changes_nothing(create, name):
    for seed in range(4):
        watched = eventful_run(create(name), seed, peek=True)
        assert watched == eventful_run(create(name), seed, peek=False)


@pytest.mark.parametrize("name", ["lru", "sieve", "arc", "s3fifo", "gdsf", "random", "pdc", "opt"])
def test_a_unit_expires_its_time_to_live_after_it_was_cached(name):
    # Content 1 comes from the neighbour, and is cached from 2 s to 12 s whatever its hits.
    # The neighbour's own copy, placed at 0 s, has gone at 10 s.
    scenario = line_of_devices(
        [[], [1]], [[time, 0, 1] for time in (1, 5, 11.9, 12.1)], policy=name
    )
    scenario["devices"]["cache"]["ttl"] = "10 s"
    result = metrics(scenario)
    assert [result[k] for k in ("served.d2d", "served.local", "failed.unavailable")] == [1, 2, 1]


@pytest.mark.parametrize("name", ["pdc", "epdc", "opt"])
def test_the_order_follows_popularity_that_is_learnt(create, name):
    settings = make_cache(LRU(), scenario={"base_station": {}, "source": {}}).view.settings
    catalog, clock = Catalog([1, 1], [1_000_000]), Simulation(1)
    catalog._learn_from_past()
    store = Store(2_000_000, create(name), Host(clock, catalog, device=0, settings=settings))
    store.start(map(catalog.unit, (0, 1)))
    first, second = store.ranking()
    # PDC spares the popular unit, and the energy model counts on finding it nearby.
    for _ in range(1000):
        catalog._view((first if name == "pdc" else second).content, itertools.repeat(0.5))
    assert store.ranking() == [second, first]


@attrs.define
class Crowd:
    """As much of a proximity graph as a base station's cache reads."""

    mean_degree: float


@pytest.mark.parametrize("name", ["epdc", "opt"])
def test_the_order_follows_the_number_of_neighbours(create, name):
    scenario = {"devices": {"cache": {"capacity": "3 Mbit"}}, "source": {}}
    scenario["base_station"] = {"cache": {"capacity": "3 Mbit"}}
    settings, crowd = make_cache(LRU(), scenario=scenario).view.settings, Crowd(0)
    catalog = Catalog([20, 1, 79], [[2_000_000], [1_000_000], [9_000_000]])
    host = Host(Simulation(1), catalog, settings=settings, graph=crowd)
    store = Store(3_000_000, create(name), host)
    store.start(map(catalog.unit, (0, 1)))
    assert [unit.content for unit in store.ranking()] == [1, 0]
    crowd.mean_degree = 50  # Now a neighbour is likely to have the larger, more popular unit.
    assert [unit.content for unit in store.ranking()] == [0, 1]
