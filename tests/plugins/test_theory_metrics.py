"""Theory beside simulation: it agrees where it is reported, and is absent where it would not."""

import attrs
import numpy as np
import pytest
from pytest import approx
from scipy import stats

from d2dsim import InputError
from d2dsim.modules import Placement, PlacementPlan
from support import Scripted, allowing, metrics, run

LOCAL, EDGE, LATENCY = "hit_ratio.local", "hit_ratio.edge", "latency.mean"
PLACEMENT = "devices.cache.placement"

FILES = {"sweep": None, "topology": {"side": "200 m"}, "duration": "40 s", PLACEMENT: "optimal"}
SEGMENTS = {"sweep": None, "topology": {"side": "450 m"}, "duration": "40000 s"}
LRU = FILES | {
    "topology": {"type": "grid", "rows": 1, "columns": 1},
    "catalog": {"contents": 1000, "popularity": {"exponent": 0.8}},
    "devices.cache": {"capacity": "100 Mbit", "policy": "lru", "placement": "empty"},
    "requests.rate": "1 /s",
    "duration": "1500 s",
    "warmup": "500 s",
    "base_station": {},
    "source": {},
}
del LRU[PLACEMENT]


@attrs.define
class SomeHold(Placement):
    """The paper's toy example: a share of the devices has some segments of each file."""

    def plan(self, site):
        shares, held = np.array([0.6, 0.4, 0.6, 0.4, 0.6]), np.array([1, 2, 2, 2, 1])

        def draw(random):
            files = np.flatnonzero(random.random(5) < shares)
            return [unit for file in files for unit in site.catalog.units(file)[: held[file]]]

        return PlacementPlan(draw, presence=shares, segments=held)


def reported(result):
    return {name.removeprefix("theory.") for name in result if name.startswith("theory.")}


@pytest.mark.parametrize(
    ("scenario", "changes", "names"),
    [
        ("placement", FILES, {LOCAL, EDGE}),
        (
            "placement",
            FILES | {PLACEMENT: {"type": "truncated_zipf", "truncation": 20, "exponent": 0.7}},
            {LOCAL, EDGE},
        ),
        ("segments", SEGMENTS, {LOCAL, EDGE, LATENCY}),
        (
            "segments",
            SEGMENTS | {"catalog.contents": 5, PLACEMENT: SomeHold, "requests.rate": "0.003 /s"},
            {LOCAL, EDGE, LATENCY},
        ),
        ("placement", LRU, {LOCAL}),
    ],
    ids=["optimal", "truncated_zipf", "dps", "a share of holders", "che"],
)
def test_theory_lies_within_the_interval(scenario, changes, names):
    runs = [result.metrics for result in run(scenario, set=changes).runs]
    assert reported(runs[0]) == names
    for name in names:
        # Eleven intervals are tested, so each is at 99.5% for about 95% together.
        test = stats.ttest_1samp([r[name] for r in runs], runs[0][f"theory.{name}"])
        assert test.pvalue > 0.005, name


def once(scenario, changes):
    return metrics(scenario, set=changes | {"repeat": 1})


def test_the_reference_values_reach_the_results():
    assert once("placement", FILES)["theory.hit_ratio.edge"] == approx(0.403857, abs=5e-7)
    assert once("placement", LRU)["theory.hit_ratio.local"] == approx(0.37779, abs=5e-6)
    one_file = {"catalog.contents": 1, "devices.cache.capacity": "16 Mbit"}
    latency = once("segments", SEGMENTS | one_file | {"duration": "1 s"})["theory.latency.mean"]
    assert latency == approx(2 * 0.016 + 5.008517 * 0.16 + 1.991483 * 0.48, abs=1e-6)


def test_che_gives_the_edge_hit_ratio_on_the_infinite_plane():
    changes = LRU | {
        "topology": {"side": "180 m"},
        "catalog": {"contents": 200},
        "devices.cache": {"capacity": "10 Mbit", "policy": "lru", "placement": "empty"},
        "requests.rate": "2 /s",
        "warmup": "2800 s",
        "duration": "4500 s",
    }
    result = once("placement", changes)
    assert result[EDGE] == approx(result[f"theory.{EDGE}"], abs=0.04)  # One run: 3 deviations.


@pytest.mark.parametrize(
    "changes",
    [
        {"topology.wrap": False},
        {"topology": {"side": "100 m"}},
        {"topology": {"type": "grid", "rows": 15, "columns": 15}},
        {"channel.range": "101 m"},
        {"channel": {"type": "radio"}},
        {"devices.cache.policy": "lru"},
        {"devices.cache.ttl": "1 s"},
        {"devices.discovery": "announced"},
        {"devices.groups.shy": {"count": 50, "willingness": 0}},
        {"requests": Scripted([[0.5, 0, 0]])},
        {"catalog.size_variation": 0.5},
        {"catalog": {"type": "layered_video", "layers": ["1 Mbit"]}},
        {PLACEMENT: "popularity"},
    ],
    ids=str,
)
def test_no_theory_where_an_assumption_fails(changes):
    assert not reported(once("placement", FILES | {"duration": "1 s"} | changes))


@pytest.mark.parametrize(
    ("changes", "names"),
    [
        ({"requests.rate": "1 /s"}, {LOCAL, EDGE}),
        ({"source.queue": True}, {LOCAL, EDGE}),
        ({"source.queue": True, "requests.rate": "1e-4 /s"}, {LOCAL, EDGE, LATENCY}),
        ({"source": None}, {LOCAL, EDGE}),
    ],
)
@allowing("nothing to serve")
def test_latency_needs_a_source_with_little_load(changes, names):
    assert reported(once("segments", SEGMENTS | {"duration": "1 s"} | changes)) == names


@pytest.mark.parametrize(("capacity", "expected"), [("0 bit", True), ("5 Mbit", False)])
def test_latency_needs_a_base_station_that_caches_nothing(capacity, expected):
    station = {"base_station.cache.capacity": capacity, "source": {}, "requests.rate": "0.1 /s"}
    assert (LATENCY in reported(once("placement", FILES | station))) == expected


@pytest.mark.parametrize(
    "changes",
    [
        {"warmup": "100 s", "duration": "200 s"},
        {"source": None, "duration": "501 s"},
        {"source.rate": "10 kbit/s", "duration": "501 s"},
        {"devices.cache.capacity": "9 Mbit", "duration": "501 s"},
        {"catalog.size_variation": 1, "duration": "501 s"},
    ],
    ids=str,
)
@allowing("nothing to serve")
def test_no_che_where_an_assumption_fails(changes):
    assert not reported(once("placement", LRU | changes))


def test_asking_for_theory_says_why_it_does_not_apply():
    with pytest.raises(InputError, match="assumes the ideal channel; a wrapped square"):
        changes = {"metrics": ["placement_theory"], "topology.wrap": False, "channel": "radio"}
        run("placement", set=changes)
