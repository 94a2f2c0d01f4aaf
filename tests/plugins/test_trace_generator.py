"""Request logs, and the `trace` generator that plays them into a network."""

import re
import struct
import tracemalloc
import warnings

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from d2dsim import D2DSimWarning, InputError
from d2dsim.modules import Catalog, Demand, Policy
from d2dsim.plugins.generators import indexed_log
from d2dsim.plugins.generators.indexed_log import IndexedLog
from d2dsim.plugins.generators.trace import Trace
from support import line_of_devices, metrics, run

pytestmark = pytest.mark.filterwarnings("ignore::d2dsim.D2DSimWarning")

RATINGS = "userId,movieId,rating,timestamp\n7,b,4,1000000030\n7,a,1,1000000000\n9,b,3,1000000010\n"


@pytest.fixture
def trace(folder):
    def make(log, **options):
        (path := folder / "log").write_bytes(log.encode() if isinstance(log, str) else log)
        return Trace(file=path, **options)

    return make


@pytest.fixture
def scenario(trace):
    def make(log, requests=None, **sections):
        generator = {"type": "trace", "file": str(trace(log).file), **(requests or {})}
        stations = {"base_station": {}, "source": {}}
        return line_of_devices([[], []], [], requests=generator, **stations, **sections)

    return make


def played(generator, devices=(0,), duration=100.0, seed=0):
    demand = Demand(devices, {}, Catalog([1], 1), duration, np.random.default_rng(seed))
    return [(r.time, r.device, r.content) for r in generator.requests(demand)]


def notices(function, *arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", D2DSimWarning)
        function(*arguments)
    return "\n".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    "log",
    [
        RATINGS,
        RATINGS.partition("\n")[2].replace(",", "::"),
        RATINGS.partition("\n")[2].replace(",", "\t"),
        "5 a\n15 b\n35 b\n",
        "5 a 100\n15 b 200\n35 b 200\n",
        "# time, object, size, next_access_vtime\n5, a, 1, -1\n15, b, 2, 3\n35, b, 2, -1\n",
        "URL;Date\n/a;31.12.2023 23:59:50\n/b;01.01.2024 00:00:00\n/b;01.01.2024 00:00:20\n",
        b"".join(struct.pack("<IQIq", *r) for r in [(5, 9, 1, -1), (15, 2, 1, 3), (35, 2, 1, -1)]),
    ],
)
def test_usual_logs_need_no_mapping(trace, log):
    assert played(trace(log)) == [(0, 0, 0), (10, 0, 1), (30, 0, 1)]


@given(st.lists(st.tuples(*[st.integers(0, 5)] * 3), min_size=1))
def test_a_log_is_sorted_stably_and_numbered_by_first_appearance(rows):
    log = IndexedLog((time, name, name + 1, user or None) for time, name, user in rows)
    rows = sorted(rows, key=lambda row: row[0])
    names = list(dict.fromkeys(name for _, name, _ in rows))
    users = list(dict.fromkeys(user for *_, user in rows if user))
    assert [row for batch in log.batches() for row in zip(*batch, strict=True)] == [
        (time - rows[0][0], names.index(name), users.index(user) if user else -1)
        for time, name, user in rows
    ]
    assert log.counts.tolist() == [sum(row[1] == name for row in rows) for name in names]
    assert log.sizes.tolist() == [name + 1 for name in names]


def test_disorder_between_two_batches_is_noticed():
    log = IndexedLog((n % 8192, n, None, None) for n in range(2 * 8192))
    assert np.concatenate([times for times, *_ in log.batches()]).tolist() == [
        n // 2 for n in range(2 * 8192)
    ]


def test_memory_does_not_grow_with_a_sorted_log(trace, monkeypatch):
    monkeypatch.setattr(indexed_log, "_BATCH", 100)

    def peak(rows):
        generator = trace("time,id\n" + "".join(f"{n:09},{n % 50:030}\n" for n in range(rows)))
        tracemalloc.start()
        assert sum(len(times) for times, *_ in generator.read().log.batches()) == rows
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    short = min(peak(5_000), peak(5_001))  # The first reading also compiles patterns.
    assert peak(15_000) - short < 4 * 10_000


def test_a_file_is_read_again_only_if_it_or_the_options_change(trace):
    first = trace(RATINGS)
    log = first.read().log
    assert Trace(file=first.file, speedup=2).read().log is log
    assert "was sorted" in notices(first.read)
    assert Trace(file=first.file, columns={"content": "rating"}).read().log.counts.size == 3
    assert trace(RATINGS + "9,c,3,1000000040\n").read().log.requests == 4


def test_a_user_keeps_one_device_and_users_are_spread_evenly(trace):
    generator = trace("user,item\n" + "".join(f"u{n % 6},{n % 6}\n" for n in range(60)))
    requests = played(generator, devices=(2, 5, 8))
    device_of_user = {(content, device) for _, device, content in requests}
    assert sorted(device for _, device in device_of_user) == [2, 2, 5, 5, 8, 8]
    assert requests != played(generator, devices=(2, 5, 8), seed=3)


def test_requests_with_no_user_come_from_any_device(trace):
    devices = [device for _, device, _ in played(trace("a\n" * 3000), devices=(2, 5, 8))]
    assert [devices.count(device) for device in (2, 5, 8)] == pytest.approx([1000] * 3, abs=100)


@pytest.mark.parametrize(
    ("options", "duration", "times"),
    [
        ({}, 45, [0, 10, 30]),
        ({}, 9, [0, 2, 6]),
        ({"fit": True}, 450, [0, 100, 300]),
        ({"speedup": 10}, 2, [0, 1, 3]),
        ({"columns": {"time": None}}, 300, [0, 100, 200]),
        ({"units": {"time": "ms"}}, 1, [0, 0.01, 0.03]),
    ],
)
def test_time_is_rescaled(trace, options, duration, times):
    requests = played(trace(RATINGS, **options), duration=duration)
    assert [time for time, *_ in requests] == pytest.approx(times, abs=1e-6)


def test_the_library_has_the_shares_and_the_largest_sizes_in_bits(trace):
    generator = trace("id,size\na,0\nb,2\nb,5\nb,\n")
    library = generator.library(1, None)
    assert library.probabilities.tolist() == [0.25, 0.75]
    assert library.sizes.tolist() == [8, 40]
    assert re.search("change size.*\n.*no size", notices(generator.library, 1, None))
    assert trace("id,size\na,2\n", units={"size": "kbit"}).library(1, None).sizes == [2000]
    assert trace("a\n").library(1, None).sizes is None


def test_a_log_drives_a_network(scenario):
    # One device fetches a from the source, and has it the next time; the other gets it over D2D.
    log = "time,user,item,size\n0,x,a,1000\n30,x,a,1000\n60,y,a,1000\n"
    result = metrics(scenario(log))
    assert [result[f"served.{mode}"] for mode in ("source", "local", "d2d")] == [1, 1, 1]
    assert result["goodput"] == 3 * 8000 / 100


@pytest.mark.parametrize(("known", "expected"), [("exact", [0.25, 0.75]), ("past", [2 / 3, 0.5])])
def test_popularity_may_be_known_from_the_past_only(scenario, known, expected):
    seen = []

    @attrs.define
    class Watcher(Policy):
        def on_miss(self, cache, unit):
            seen.append(unit.popularity)

    log = "time,user,item\n0,x,a\n20,x,b\n40,x,b\n60,x,b\n"
    run(scenario(log, policy=Watcher, known_popularity=known))
    assert seen == pytest.approx(expected)


@pytest.mark.parametrize(
    ("log", "requests", "notice"),
    [
        ("time,id\n0,a\n99,a\n", {}, "^$"),
        ("a\nb\n", {}, "^$"),
        ("time,id\n0,a\n500,a\n", {"fit": True}, "^$"),
        ("time,id\n0,a\n500,a\n", {}, "played 10 times faster"),
        ("time,id\n0,a\n50,a\n500,a\n", {"speedup": 1}, "covers only 2 of its 3 requests"),
        ("time,id\n0,a\n5,a\n", {}, "ends after 5 s of a 100 s run"),
        ("time,id\n1700000000000,a\n", {}, "looks like a finer unit"),
        ("zeit,id\n0,a\n", {}, "no column known as a time.*zeit"),
        ("time,id,wer\n0,a,x\n", {}, "no column known as a user.*wer"),
        ("0,a\n99,b\n", {}, "taken as {time: 1, content: 2}"),
    ],
)
def test_what_may_surprise_is_announced(scenario, log, requests, notice):
    assert re.search(notice, notices(run, scenario(log, requests)))


@pytest.mark.parametrize(
    ("log", "requests", "message"),
    [
        ("time,id\n", {}, "holds no requests"),
        ("time,id\n1,a\n,b\n", {}, "log:3: time: the cell is empty"),
        ("time,id\n-1e308,a\n1e308,b\n", {}, "too far apart"),
        ("id,size\na,-1\n", {}, "log:2: size: -1 bytes is out of range"),
        ("31,100\n17,200\n", {}, "do not look like the usual columns"),
        ("1,31,1260759144\n2,17,1260759100\n", {}, "do not look like the usual columns"),
        ("1,31,2.5\n2,17,3\n", {}, "do not look like the usual columns"),
        ("1,31,100,-1\n2,17,200,5\n", {}, "do not look like the usual columns"),
        ("2024-01-02 10:00:00 17\n2024-01-02 10:00:05 18\n", {}, "a space divides"),
        ("a\n", {"fit": True, "speedup": 2}, "requests.speedup: cannot be given with `fit`"),
        ("id\na\n", {"columns": {"user": 2}}, "requests.columns.user: there is no column '2'"),
        (struct.pack("<IQIq", 5, 9, 1, -1), {"header": True}, "requests.header: is for text"),
        (struct.pack("<IQIq", 5, 9, 1, -1) + b"\5", {}, "in the middle of an oracleGeneral"),
    ],
)
def test_a_bad_log_is_refused_before_any_run(scenario, log, requests, message):
    with pytest.raises(InputError, match=message):
        run(scenario(log, requests))


def test_a_log_is_held_to_the_limits(scenario):
    with pytest.raises(InputError, match="3 requests, and the limit is 2"):
        run(scenario("a\nb\nc\n", limits={"requests": 2}))
