"""`d2dsim replay`, against cases worked out on paper and against libcachesim."""

import gzip
import json
import struct

import numpy as np
import pytest
import zstandard

PLUGIN = """
import attrs
from d2dsim import hookimpl
from d2dsim.modules import Policy

@attrs.define
class Rarest(Policy):
    reverse: bool = False

    def eviction_order(self, cache):
        print("noise")
        return sorted(cache, key=lambda unit: unit.popularity, reverse=self.reverse)

@attrs.define
class Farthest(Policy):
    clairvoyant = True
    _asked: int = attrs.field(init=False, default=0)

    def on_hit(self, cache, unit):
        self._asked += 1

    def on_miss(self, cache, unit):
        self._asked += 1

    def eviction_order(self, cache):
        rest = [*cache.future[self._asked :], *(unit.id for unit in cache)]
        return sorted(cache, key=lambda unit: -rest.index(unit.id))

class Broken(Policy):
    def eviction_order(self, cache):
        return 1 / 0

class Networked(Policy):
    def start(self, cache):
        cache.settings

@hookimpl
def d2dsim_policies():
    return {"rarest": Rarest, "farthest": Farthest, "broken": Broken, "networked": Networked}
"""


@pytest.fixture
def replay(cli, folder):
    (folder / "mine.py").write_text(PLUGIN)

    def run(log, *arguments, expect=0):
        (folder / "log").write_bytes(log.encode() if isinstance(log, str) else log)
        return cli("replay", "log", "--plugin", "mine.py", *arguments, expect=expect)

    return run


@pytest.fixture
def hits(replay):
    def run(log, *arguments):
        runs = json.loads(replay(log, *arguments, "--json").stdout)
        return [run["metrics"]["hits"] for run in runs]

    return run


def ids(letters):
    return "\n".join(letters)


def test_json_has_a_run_for_each_policy_and_capacity(replay):
    arguments = ["--policy", "LRU,{type: rarest, reverse: true}", "--capacity", "0,2"]
    runs = json.loads(replay(ids("abacab"), *arguments, "--capacity", "3", "--json").stdout)
    policies = ["LRU", {"type": "rarest", "reverse": True}]
    assert [run["point"] for run in runs] == [
        {"policy": policy, "capacity": capacity} for policy in policies for capacity in (0, 2, 3)
    ]
    assert [run["metrics"]["hits"] for run in runs] == [0, 2, 3, 0, 1, 3]
    assert runs[1]["replication"] == 0
    assert runs[1]["metrics"] == {
        "hit_ratio.local": 2 / 6,
        "byte_hit_ratio": None,
        "hits": 2,
        "misses": 4,
        "requests.units": 6,
        "served.local": 2,
    }


def test_a_size_counts_bytes_and_a_number_counts_objects(replay):
    # Of 100 bytes, c displaces both a and b, and d never fits.
    log = "id,size\na,60\nb,30\na,60\nc,80\nb,30\nd,101\nd,101\nb,30\n"
    rows = replay(log, "--capacity", "100 B", "--capacity", "4").stdout.splitlines()
    assert rows[3].split() == ["lru", "100", "B", "0.2500", f"{90 / 492:.4f}", "2", "6"]
    assert rows[4].split() == ["lru", "4", "0.5000", "-", "4", "4"]


def test_an_object_expires_its_time_to_live_after_it_was_cached(hits):
    log = "time,id\n0,a\n9,a\n10,a\n19,a\n"
    assert hits(log, "--capacity", 1, "--ttl", "10s") == [2]
    assert hits(log, "--capacity", 1, "--ttl", "10s", "--units", "time=ms") == [3]


@pytest.mark.parametrize("warmup", ["5s", "10 s", "50%"])
def test_a_warm_up_fills_the_cache_and_is_not_counted(replay, warmup):
    log = "time,id,size\n100,a,30\n101,b,500\n110,a,30\n112,c,10\n"
    (run,) = json.loads(replay(log, "--capacity", "1kB", "--warmup", warmup, "--json").stdout)
    names = ("requests.units", "hits", "misses", "hit_ratio.local", "byte_hit_ratio")
    assert [run["metrics"][name] for name in names] == [2, 1, 1, 0.5, 0.75]


def test_popularity_from_the_past_does_not_know_what_comes(hits):
    # When c arrives, b is ahead so far, and a is ahead in the end.
    arguments = [ids("abbcaaa"), "--policy", "rarest", "--capacity", 2]
    assert hits(*arguments) == [4]
    assert hits(*arguments, "--known-popularity", "past") == [3]


def test_a_clairvoyant_policy_sees_the_future(hits):
    assert hits(ids("abcabcabc"), "--policy", "lru,farthest", "--capacity", 2) == [0, 3]


@pytest.mark.parametrize("mapping", ["content=2,time=3", "{id: 2, time: 3}"])
def test_columns_are_mapped(hits, mapping):
    assert hits("x;a;1\nx;b;3\ny;a;2\n", "--capacity", 1, "--columns", mapping) == [1]


@pytest.mark.parametrize("pack", [bytes, gzip.compress, zstandard.compress])
def test_lru_matches_libcachesim_on_a_file_that_both_read(replay, folder, pack):
    libcachesim = pytest.importorskip("libcachesim")
    objects = (np.random.default_rng(1).zipf(1.2, 10_000) % 700).tolist()
    records = [(i // 3, 2**60 + n, 100 + n * 37 % 900, -1) for i, n in enumerate(objects)]
    data = b"".join(struct.pack("<IQIq", *record) for record in records)
    (path := folder / "peer.oracleGeneral.bin").write_bytes(data)
    reader = libcachesim.TraceReader(str(path), libcachesim.TraceType.ORACLE_GENERAL_TRACE)
    missed, bytes_missed = libcachesim.LRU(50_000, hashpower=12).process_trace(reader)

    (run,) = json.loads(replay(pack(data), "--capacity", "50kB", "--json").stdout)
    assert run["metrics"]["misses"] == round(missed * len(records))
    assert run["metrics"]["byte_hit_ratio"] == pytest.approx(1 - bytes_missed)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--policy", "coopd"], "relies on neighbours"),
        (["--policy", "networked"], "needs a network"),
        (["--policy", "lur"], "Did you mean 'lru'"),
        (["--policy", "{type: rarest, revers: 1}"], "Did you mean 'reverse'"),
        (["--capacity", "1,000"], "--capacity: a comma"),
        (["--capacity", "1,5 MB"], "--capacity: a comma"),
        (["--capacity", "0.1"], "not a capacity"),
        (["--capacity", "-1"], "not a capacity"),
        (["--capacity", "1 MB"], "has no sizes"),
        (["--ttl", "5"], "--ttl: 5 has no unit"),
        (["--warmup", "13 day"], "--warmup: '13 day' is not within the log"),
        (["--statuses", "200"], "--statuses: the log has no column known as a status"),
        (["--columns", "content"], "--columns: 'content' is not NAME=VALUE"),
        (["--columns", "content=film"], "--columns: content: there is no column 'film'"),
        (["--decimal", "dot"], "--decimal: 'dot' is not"),
        (["--format", "oracle_general"], "in the middle of an oracleGeneral record"),
        ([], "Set --date-format"),
    ],
)
def test_bad_input_is_named(replay, arguments, message):
    log = "id,date\na,01/02/2024\n" + ("b,13/02/2024\n" if arguments else "")
    assert message in replay(log, "--capacity", 1, *arguments, expect=2).stderr


def test_a_policy_that_crashes_is_blamed(replay):
    error = replay(ids("ab"), "--policy", "broken", "--capacity", 1, expect=1).stderr
    assert "the policy broken failed" in error
    assert "return 1 / 0" in error


def test_sizes_and_shares_can_stand_in_one_list(hits):
    log = "time,id,size (B)\n0,a,100\n1,b,100\n2,a,100\n"
    assert hits(log, "--policy", "lru", "--capacity", "100B,100%") == [0, 1]
