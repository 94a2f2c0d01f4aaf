"""Each policy's eviction order, worked out on paper."""

import itertools
import math
from collections import Counter

import pytest

from d2dsim.plugins.policies.coopa import CoopA
from d2dsim.plugins.policies.qlru import QLRU
from d2dsim.plugins.policies.random_eviction import RandomEviction
from d2dsim.plugins.policies.s3fifo import S3FIFO
from d2dsim.plugins.policies.slru import SLRU
from d2dsim.plugins.policies.sxo import SXO
from d2dsim.testing import make_cache

# Base units are 2 Mbit and enhancement units 1 Mbit. A lower content number is more popular.
SCENARIO = {"catalog": {"contents": 20, "chunks": 2, "layers": ["2 Mbit", "1 Mbit"]}}
MIXED = ["0.0.0", "1.0.0", "1.0.1", "0.1.1", "1.1.0", "1.1.1"]
NEIGHBOURS = {10: [0], 35: [1], 50: [2, 0], 110: [3, 1]}


def holding(policy, holds, neighbours=None, **options):
    return make_cache(policy, holds, neighbours, scenario=SCENARIO, **options)


def contents(names):
    return [int(name.partition(".")[0]) for name in names]


@pytest.mark.parametrize(
    ("policy", "order"),
    [
        ("fifo", [0, 1, 2, 3]),
        ("lru", [3, 0, 2, 1]),
        ("min_acc", [3, 1, 2, 0]),
        ("lfu", [3, 2, 1, 0]),
        ("gdsf", [3, 2, 1, 0]),
        ("sxo", [3, 1, 2, 0]),
        ("sieve", [3, 0, 1, 2]),
        ("arc", [3, 0, 2, 1]),
        ("qlru", [3, 0, 2, 1]),
        ("static", [0, 1, 2, 3]),
    ],
)
def test_the_order_after_the_same_hits(policy, order):
    cache = holding(policy, [0, 1, 2, 3])
    cache.request(0, 0, 2, 1)
    assert contents(cache.eviction_order()) == order


@pytest.mark.parametrize("policy", ["min_acc", "lfu"])
def test_hits_are_forgotten_on_eviction(policy):
    cache = holding(policy, [0, 1])
    # Content 0 leaves with two hits and returns with none, so content 1 with three outlasts it.
    assert contents(cache.request(0, 0, 1, 1, 1, 2, 0, 0, 0)) == [0, 2]
    assert contents(cache.eviction_order()) == [0, 1]


def test_sxo_multiplies_size_by_rank():
    cache = holding("sxo", ["0.0.0", "1.0.1", "2.0.0", "3.0.1", "4.0.1"])
    cache.request(*["0.0.0"] * 4, *["3.0.1"] * 3, *["2.0.0"] * 2, "1.0.1")
    # The products are 2 x 1, 1 x 4, 2 x 3, 1 x 2 and 1 x 5. In a tie the worse rank goes first.
    assert contents(cache.eviction_order()) == [2, 4, 1, 3, 0]


def test_sxo_can_evict_large_popular_units_first():
    cache = holding(SXO(evicts="popular"), ["0.0.1", "1.0.0", "2.0.0", "3.0.1"])
    # The products are 1 x 4, 2 x 3, 2 x 2 and 1 x 1.
    assert contents(cache.eviction_order()) == [1, 0, 2, 3]


def test_sxo_remembers_requests_from_before_an_eviction():
    cache = holding("sxo", [0, 1])
    # Content 0 ends with three requests, of which two were misses, and content 2 with two.
    assert contents(cache.request(1, 1, 2, 0, 2, 0, 0)) == [0, 2, 0, 1]
    assert contents(cache.eviction_order()) == [2, 0]


def test_cppc_takes_late_chunks_before_high_layers():
    order = holding("cppc", MIXED).eviction_order()
    assert order == ["1.1.1", "1.1.0", "1.0.1", "1.0.0", "0.1.1", "0.0.0"]


def test_lppc_takes_high_layers_before_late_chunks():
    order = holding("lppc", MIXED).eviction_order()
    assert order == ["1.1.1", "1.0.1", "1.1.0", "1.0.0", "0.1.1", "0.0.0"]


def test_coopd_goes_by_the_nearest_holder_and_then_by_cppc():
    cache = holding("coopd", [4, 3, 5, 2, 1, 0], NEIGHBOURS)
    assert contents(cache.eviction_order()) == [0, 1, 2, 3, 5, 4]


@pytest.mark.parametrize(
    ("rings", "order"),
    [(1, [3, 2, 1, 0]), (2, [2, 1, 0, 3]), (3, [1, 0, 2, 3]), (4, [0, 2, 1, 3])],
)
def test_coopa_goes_by_the_nearest_ring_and_then_by_cppc(rings, order):
    # The range is 120 m, and the nearest holders of 0 to 3 are at 10, 35, 50 and 110 m.
    cache = holding(CoopA(rings=rings), range(6), NEIGHBOURS)
    assert contents(cache.eviction_order()) == [*order, 5, 4]


def test_a_ring_includes_its_outer_edge():
    cache = holding(CoopA(rings=2), range(5), {0: [0], 60: [1], 61: [2], 120: [3]})
    assert contents(cache.eviction_order()) == [1, 0, 3, 2, 4]


def test_static_takes_nothing_even_with_room():
    cache = holding("static", [0], capacity="10 Mbit")
    assert (cache.request(1, 2), cache.units) == ([], ["0.0.0"])


def test_slru_lifts_on_a_hit_and_hands_down():
    cache = holding(SLRU(segments=2), [0, 1, 2, 3])  # 0 1 | 2 3
    cache.request(0)  # 1 2 | 3 0
    assert contents(cache.eviction_order()) == [1, 2, 3, 0]
    assert contents(cache.request(4, 5, 6, 3)) == [1, 2, 4]  # A scan stays in the lowest segment.
    assert contents(cache.eviction_order()) == [5, 6, 0, 3]


def test_slru_hands_down_what_a_shrunken_segment_has_no_room_for():
    policy = SLRU(segments=2)
    cache = holding(policy, [0, 1, 2, 3, 4, 5])  # 0 1 2 | 3 4 5
    cache._store.resize(cache.view.capacity * 2 // 3)
    policy.on_settings(cache.view)  # 2 3 | 4 5
    assert contents(cache.request(6, 7, 8)) == [2, 3, 6]


def test_gdsf_keeps_small_units_and_lets_idle_ones_age():
    cache = holding("gdsf", ["0.0.1", "1.0.1", "2.0.0"])  # In units of 1 / Mbit: 1, 1 and 0.5.
    assert cache.request(3) == ["2.0.0"]  # It comes in at 0.5, and L becomes 0.5.
    assert cache.request(4) == ["3.0.0"]  # It comes in at 1, and is the newest of three equals.
    assert cache.request(5) == ["0.0.1", "1.0.1"]


def test_gdsf_refuses_a_unit_until_the_cached_ones_have_aged():
    cache = holding("gdsf", [0])
    cache.request(0, 0)
    # Content 0 is worth 3, and content 1 arrives at 1, at 2 and at 3.
    assert [cache.request(1) for _ in range(3)] == [[], [], ["0.0.0"]]


def test_arc_gives_room_to_the_side_whose_ghost_is_wanted():
    cache = holding("arc", [0, 1, 2, 3])
    assert contents(cache.request(0, 1, 4)) == [2]  # T1 = 3 4, T2 = 0 1, B1 = 2, p = 0
    assert contents(cache.eviction_order()) == [3, 4, 0, 1]
    assert contents(cache.request(2)) == [3]  # T1 = 4, T2 = 0 1 2, B1 = 3, p = 1
    assert contents(cache.eviction_order()) == [0, 1, 2, 4]
    assert contents(cache.request(5, 0)) == [0, 4]  # T1 = 5, T2 = 1 2 0, p = 0
    assert contents(cache.eviction_order()) == [5, 1, 2, 0]


def test_sieve_leaves_survivors_behind_the_hand():
    cache = holding("sieve", [0, 1, 2, 3])
    assert contents(cache.request(0, 2, 4)) == [1]  # The hand has cleared 0, and is at 2.
    assert contents(cache.eviction_order()) == [3, 4, 0, 2]
    assert contents(cache.request(3, 4, 0, 5)) == [2]  # All are marked, so it goes right round.
    assert contents(cache.eviction_order()) == [3, 4, 5, 0]


def test_s3fifo_promotes_on_two_hits_and_remembers_ghosts():
    cache = holding(S3FIFO(small_share=0.5), [0, 1, 2, 3])  # small = 0 1, main = 2 3
    assert contents(cache.request(0, 0, 1, 2, 4)) == [1]  # small = 4, main = 2 3 0, ghost = 1
    # The main queue is too long, and 2 has a hit to spend. Then the small queue has its turn.
    assert contents(cache.eviction_order()) == [3, 4, 0, 2]
    assert contents(cache.request(1)) == [3]  # small = 4, main = 0 2 1
    assert contents(cache.eviction_order()) == [0, 4, 2, 1]


def test_qlru_admits_its_share():
    cache = holding(QLRU(q=0.3), [0])
    admitted = sum(len(cache.request(1 if cache.units == ["0.0.0"] else 0)) for _ in range(2000))
    assert abs(admitted - 600) < 4 * math.sqrt(2000 * 0.3 * 0.7)


def test_every_random_order_is_as_likely_after_each_eviction():
    cache, seen = holding(RandomEviction(), [0, 1, 2]), Counter()
    absent = 3
    for _ in range(3000):
        (absent,) = cache.request(absent)
        seen[tuple(map(cache.units.index, cache.eviction_order()))] += 1
    for order in itertools.permutations(range(3)):
        assert abs(seen[order] - 500) < 4 * math.sqrt(3000 / 6 * 5 / 6)
