"""The classic policies against libcachesim, theory and exhaustive search, on one cold cache."""

import csv
import functools
import os
import re
from pathlib import Path

import attrs
import numpy as np
import pytest
from scipy.optimize import brentq

from d2dsim import PluginError, Simulation
from d2dsim.modules import Catalog
from d2dsim.modules.caching.store import Store
from d2dsim.modules.caching.view import Host
from d2dsim.plugins.policies.arc import ARC
from d2dsim.plugins.policies.belady import Belady
from d2dsim.plugins.policies.fifo import FIFO
from d2dsim.plugins.policies.gdsf import GDSF
from d2dsim.plugins.policies.lfu import LFU
from d2dsim.plugins.policies.lru import LRU
from d2dsim.plugins.policies.qlru import QLRU
from d2dsim.plugins.policies.random_eviction import RandomEviction
from d2dsim.plugins.policies.s3fifo import S3FIFO
from d2dsim.plugins.policies.sieve import Sieve
from d2dsim.plugins.policies.slru import SLRU
from support import ROOT

# libcachesim's classes have the same names.
SHARED = [LRU, FIFO, Sieve, LFU, SLRU, ARC, S3FIFO, GDSF, Belady]
CONTENTS = 600
ZIPF = np.arange(1, CONTENTS + 1) ** -0.8 / (np.arange(1, CONTENTS + 1) ** -0.8).sum()
EQUAL = [1] * CONTENTS
UNEQUAL = np.random.default_rng(1).integers(1, 40, CONTENTS).tolist()


def steady(length=5000):
    return np.random.default_rng(2).choice(CONTENTS, length, p=ZIPF).tolist()


def shifting():
    """Demand whose favourites change five times, with a scan and a loop at each change."""
    random, trace = np.random.default_rng(3), []
    for _ in range(5):
        contents = random.permutation(CONTENTS)
        trace += contents[random.choice(CONTENTS, 700, p=ZIPF)].tolist()
        trace += contents[-150:].tolist() + contents[200:250].tolist() * 3
    return trace


def ours(policy, trace, capacity, sizes=EQUAL):
    """Return whether each request was a hit."""
    catalog = Catalog(np.ones(len(sizes)), np.array(sizes)[:, np.newaxis])
    store = Store(capacity, policy, Host(Simulation(1), catalog, future=trace))
    store.start()
    hits = []
    for unit in map(catalog.unit, trace):
        hits.append(store.lookup(unit))
        if not hits[-1]:
            store.offer(unit)
    return hits


def theirs(kind, trace, capacity, sizes=EQUAL):
    peer = pytest.importorskip("libcachesim")
    cache = getattr(peer, kind.__name__)(capacity, hashpower=12)
    upcoming, repeats = {}, []
    for number, content in reversed(list(enumerate(trace))):
        repeats.append(upcoming.get(content, 2**63 - 1))
        upcoming[content] = number
    request, hits = peer.Request(), []
    for content, repeat in zip(trace, reversed(repeats), strict=True):
        request.obj_id, request.obj_size = content + 1, sizes[content]
        request.next_access_vtime = repeat
        hits.append(cache.get(request))
    return hits


@pytest.mark.parametrize("kind", SHARED)
@pytest.mark.parametrize(("trace", "capacity"), [(steady, 24), (steady, 200), (shifting, 60)])
def test_equal_sizes_match_libcachesim_hit_for_hit(kind, trace, capacity):
    assert ours(kind(), trace(), capacity) == theirs(kind, trace(), capacity)


@pytest.mark.parametrize("kind", [LRU, FIFO, Sieve, LFU, S3FIFO, GDSF, Belady])
def test_unequal_sizes_match_libcachesim_hit_for_hit(kind):
    assert ours(kind(), shifting(), 1200, UNEQUAL) == theirs(kind, shifting(), 1200, UNEQUAL)


class ARCInSingleSteps(ARC):
    """Moves its target as libcachesim does: by the same amount, whatever the ghost's size."""

    def on_miss(self, cache, unit):
        super().on_miss(cache, attrs.evolve(unit, size=1))


@pytest.mark.parametrize("trace", [steady, shifting])
def test_with_unequal_sizes_arc_differs_by_the_step_of_its_target(trace):
    hits = sum(theirs(ARC, trace(), 2400, UNEQUAL))
    assert sum(ours(ARCInSingleSteps(), trace(), 2400, UNEQUAL)) == pytest.approx(hits, rel=0.01)


@pytest.mark.parametrize(("capacity", "sizes"), [(23, EQUAL), (2400, UNEQUAL)])
def test_slru_with_uneven_segments_matches_until_libcachesim_evicts_on_a_hit(capacity, sizes):
    peer = pytest.importorskip("libcachesim")
    cache, request = peer.SLRU(capacity, hashpower=12), peer.Request()
    hits, evicting_hits = [], []
    for number, content in enumerate(steady()):
        request.obj_id, request.obj_size = content + 1, sizes[content]
        before = cache.get_n_obj()
        hits.append(cache.get(request))
        if hits[-1] and cache.get_n_obj() < before:
            evicting_hits.append(number)
    own = ours(SLRU(), steady(), capacity, sizes)
    assert own[: evicting_hits[0]] == hits[: evicting_hits[0]]
    assert sum(own) == pytest.approx(sum(hits), rel=0.01)


@pytest.mark.parametrize("kind", SHARED)
def test_the_size_of_equal_units_does_not_matter(kind):
    size = 7_560_001
    assert ours(kind(), shifting(), 60 * size, [size] * CONTENTS) == ours(kind(), shifting(), 60)


@pytest.mark.parametrize(
    ("policy", "presence"),
    [
        (RandomEviction(), lambda load: load / (1 + load)),
        (QLRU(q=0.2), lambda load: 1 - 1 / (1 + 0.2 * np.expm1(load))),
    ],
    ids=["random", "qlru"],
)
def test_random_policies_match_the_characteristic_time_approximation(policy, presence):
    # A content is present with a probability that depends on its requests in that time.
    time = brentq(lambda time: presence(ZIPF * time).sum() - 60, 1, 5000)
    hits = ours(policy, steady(60_000), 60)[5000:]
    assert np.mean(hits) == pytest.approx(ZIPF @ presence(ZIPF * time), abs=0.007)


@pytest.mark.parametrize("policy", [QLRU(q=1), SLRU(segments=1)], ids=["qlru", "slru"])
def test_limiting_cases_are_lru(policy):
    assert ours(policy, shifting(), 1200, UNEQUAL) == ours(LRU(), shifting(), 1200, UNEQUAL)


@pytest.mark.parametrize("bypass", [False, True])
def test_belady_has_the_most_hits_that_any_choices_give(bypass):
    @functools.cache
    def most(trace, held):
        if not trace:
            return 0
        wanted, rest = trace[0], trace[1:]
        if wanted in held or len(held) < 3:
            return (wanted in held) + most(rest, held | {wanted})
        options = [held - {victim} | {wanted} for victim in held] + [held] * bypass
        return max(most(rest, option) for option in options)

    for trace in np.random.default_rng(4).integers(6, size=(40, 20)).tolist():
        assert sum(ours(Belady(bypass=bypass), trace, 3)) == most(tuple(trace), frozenset())


def test_belady_on_paper():
    catalog = Catalog(np.ones(5), [1])
    store = Store(4, Belady(), Host(Simulation(1), catalog, future=[1, 2, 0, 1]))
    store.start(map(catalog.unit, range(4)))
    assert [unit.content for unit in store.ranking()] == [3, 0, 2, 1]
    store.lookup(catalog.unit(1))
    assert [unit.content for unit in store.ranking()] == [3, 1, 0, 2]
    with pytest.raises(PluginError, match="which the future did not say"):
        store.lookup(catalog.unit(0))


def movielens_table():
    """Return each policy's two numbers of hits, as the docs give them."""
    page = (ROOT / "docs" / "policies.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (?:Objects|100|1,000) \| (.*) \|$", page, re.MULTILINE)
    columns = zip(*(row.replace(",", "").split(" | ") for row in rows), strict=True)
    return {name.strip("`"): [int(small), int(large)] for name, small, large in columns}


def test_the_movielens_table_has_every_shared_policy():
    assert movielens_table().keys() == {kind.__name__.lower() for kind in SHARED}


@pytest.mark.skipif("D2DSIM_MOVIELENS" not in os.environ, reason="needs MovieLens's ratings.csv")
@pytest.mark.parametrize("kind", SHARED)
def test_the_movielens_table_in_the_docs(kind):
    with Path(os.environ["D2DSIM_MOVIELENS"]).open(newline="") as file:
        ratings = sorted(csv.DictReader(file), key=lambda rating: int(rating["timestamp"]))
    trace = [int(rating["movieId"]) for rating in ratings]
    sizes = [1] * (max(trace) + 1)
    for capacity, shown in zip((100, 1000), movielens_table()[kind.__name__.lower()], strict=True):
        assert sum(ours(kind(), trace, capacity, sizes)) == shown
        assert sum(theirs(kind, trace, capacity, sizes)) == shown
