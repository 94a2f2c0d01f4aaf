"""Each bundled classic, briefly, against a value that was worked out apart from d2dsim."""

import pytest
from pytest import approx

from support import allowing, run

BRIEF = {"duration": "450 s"}
AT_LOAD = BRIEF | {"requests.rate": "8 /s"}
CASES = [
    ("geographic", {"base_station.cache.placement": "optimal"}, "hit_ratio.station", 0.50552, 12),
    ("geographic", {"base_station.cache.placement": "pop"}, "hit_ratio.station", 0.41539, 8),
    ("d2d", {"devices.cache.placement": "optimal"}, "hit_ratio.edge", 0.66045, 12),
    ("clusters", {"variables.per_side": 7}, "slot.links", 31.928, 6),
    ("clusters", {"variables.per_side": 10}, "slot.links", 28.323, 6),
    ("contacts", {"devices.deadline": "120 s"}, "hit_ratio.edge", 0.51621, 6),
    ("coded", {"base_station.responder": "coded"}, "slot.files", 2 / 3, 2),
    ("coded", {"base_station.responder": "default"}, "slot.files", 2, 2),
    ("batching", {"base_station.responder.window": "1 s"}, "downlink.transmissions", 1000 / 3, 3),
    ("queue", AT_LOAD | {"channel.access": "queue"}, "latency.mean", 0.3, 4),
    ("queue", AT_LOAD | {"channel.access": "share"}, "latency.mean", 0.5, 4),
]


@pytest.mark.parametrize(("name", "values", "metric", "known", "repeat"), CASES)
def test_a_classic_agrees_with_its_closed_form(name, values, metric, known, repeat):
    results = run(f"classic-{name}", set=values | {"repeat": repeat})
    simulated, theory = results.summary([metric, f"theory.{metric}"]).itertuples()
    assert theory.mean == approx(known, rel=1e-4)
    assert simulated.low - 1e-12 <= known <= simulated.high + 1e-12
    shown = list(results.summary([])["metric"])
    assert shown[shown.index(metric) + 1] == f"theory.{metric}"


@pytest.mark.parametrize(("simultaneous", "known"), [(True, 0.244), (False, 0.214)])
def test_the_slot_with_interference_agrees_with_a_monte_carlo(simultaneous, known):
    results = run("classic-d2d-sinr", set={"channel.simultaneous": simultaneous, "repeat": 10})
    (simulated,) = results.summary("hit_ratio.edge").itertuples()
    assert simulated.low < known < simulated.high


def test_closed_forms_hold_for_groups():
    poor = {"count": 10, "cache": {"capacity": "0 bit", "placement": "uniform"}}
    values = {"devices.deadline": "120 s", "devices.groups.poor": poor, "repeat": 6}
    results = run("classic-contacts", set=values)
    simulated, theory = results.summary(["hit_ratio.edge", "theory.hit_ratio.edge"]).itertuples()
    assert simulated.low < theory.mean < simulated.high < 0.51621


def test_a_window_of_no_length_gathers_the_requests_of_its_instant():
    responder = {"type": "coded", "window": "0 s"}
    (only,) = run("classic-coded", set={"base_station.responder": responder, "repeat": 1}).runs
    assert only.metrics["slot.files"] == approx(2 / 3)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("clusters", {"variables.per_side": 2, "topology.count": 20, "known_popularity": "past"}),
        ("coded", {"base_station.responder": "coded", "channel.base_station_rate": "1 Mbit/s"}),
        ("contacts", {"devices.deadline": "5 s", "duration": "9 s", "base_station": {}}),
    ],
)
@allowing("nothing to serve")
def test_a_closed_form_is_left_out_where_it_would_be_wrong(name, changes):
    (only,) = run(f"classic-{name}", set=changes | {"repeat": 1, "horizon": "finite"}).runs
    assert not [
        result
        for result in only.metrics
        if result.startswith(("theory.slot", "theory.hit_ratio.edge"))
    ]


def test_stations_that_know_no_popularity_have_the_theory_of_a_uniform_placement():
    small = {"sweep": None, "topology.count": 20, "duration": "1 s", "known_popularity": "past"}
    placements = {"base_station.cache.placement": ["optimal", "uniform"]}
    optimal, uniform = run("classic-geographic", set=small | {"repeat": 1}, sweep=placements).runs
    theory = "theory.hit_ratio.station"
    assert optimal.metrics[theory] == approx(uniform.metrics[theory])
