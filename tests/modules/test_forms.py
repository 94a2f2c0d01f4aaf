"""Sizes, rates, groups, popularities and placements as papers give them."""

from collections import Counter

import numpy as np
import pytest
from scipy import stats

import d2dsim
from d2dsim import InputError
from d2dsim.config.plan import make_plan
from d2dsim.modules import Request
from support import allowing

BASE = {
    "duration": "100 s",
    "topology": {"type": "fixed", "count": 12},
    "catalog": {"type": "flat_files", "contents": 40, "size": "2 Mbit"},
    "channel": "ideal",
    "devices": {"cache": {"capacity": "4 Mbit"}},
}


def start(replication=0, **values):
    values = {key.replace("__", "."): value for key, value in values.items()}
    return d2dsim.start(BASE, set=values, replication=replication)


def capacities(live):
    return [device.capacity for device in live.network.devices]


def requests(live):
    heard = []
    live.simulation.subscribe(Request, heard.append)
    live.finish()
    return heard


@pytest.mark.parametrize(
    ("capacity", "bits"),
    [
        ("5%", 4e6),
        ("3 contents", 6e6),
        ("0%", 0),
        ("0.0026 kbit", 3),
        ("${2 * 5%}", 8e6),
        ("${4 contents / 2}", 4e6),
    ],
)
@allowing("No unit fits")
def test_a_capacity(capacity, bits):
    assert set(capacities(start(devices__cache__capacity=capacity))) == {bits}


def test_a_share_is_of_each_runs_own_catalog():
    runs = [start(r, devices__cache__capacity="10%", catalog__size_variation=1) for r in (0, 1)]
    assert capacities(runs[0]) != capacities(runs[1])
    for live in runs:
        assert set(capacities(live)) == {round(live.network.catalog.total_size / 10)}


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ({"uniform": ["2 Mbit", "8 Mbit"]}, stats.uniform(2e6, 6e6)),
        ({"uniform": ["5%", "10%"]}, stats.uniform(4e6, 4e6)),
        ({"exponential": "5 Mbit"}, stats.expon(scale=5e6)),
        ({"normal": ["4 Mbit", "4 Mbit"]}, stats.truncnorm(-1, np.inf, 4e6, 4e6)),
        ({"lognormal": ["5 Mbit", "5 Mbit"]}, stats.lognorm(np.log(2) ** 0.5, scale=5e6 / 2**0.5)),
    ],
)
@allowing("nothing to serve")
def test_a_distribution_is_drawn_for_each_device(law, expected):
    live = start(
        devices__cache={"capacity": law, "placement": "empty"},
        topology__count=500,
        base_station={},
        channel__range="1 m",
    )
    assert stats.kstest(capacities(live), expected.cdf).pvalue > 0.01
    assert live.network.settings.devices.cache.capacity == pytest.approx(expected.mean(), rel=0.01)


def test_draws_depend_on_no_other_key_and_placements_fit_them():
    law = {"choice": ["1 contents", "3 contents"]}
    plain = start(devices__cache__capacity=law, devices__cache__placement="most_popular")
    other = start(
        devices__cache__capacity=law,
        devices__cache__policy={"type": "slru", "segments": {"uniform": [1, 3]}},
        devices__groups={"some": {"share": 0.5}},
    )
    assert capacities(plain) == capacities(other)
    assert {(d.capacity, len(d.units)) for d in plain.network.devices} == {(2e6, 1), (6e6, 3)}
    assert {device.cache.policy.segments for device in other.network.devices} == {1, 2, 3}


def test_one_form_replaces_another():
    law = {"devices": {"cache": {"capacity": {"uniform": ["1 Mbit", "2 Mbit"]}}}}
    for new in ("5 Mbit", {"choice": ["5 Mbit"]}):
        point = make_plan(BASE | law, {"devices.cache.capacity": new}).points[0]
        assert point.resolved["devices"]["cache"]["capacity"] == new


def test_a_rate_for_each_device():
    rate = {"choice": ["0.5 /s", "4 /s"]}
    counts = Counter(r.device for r in requests(start(requests={"rate": rate, "per": "device"})))
    slow, fast = ([n for n in counts.values() if (n > 150) == high] for high in (False, True))
    assert [np.mean(slow), np.mean(fast)] == pytest.approx([50, 400], rel=0.15)
    assert requests(start(requests={"rate": "0.5 /s", "per": "device"})) == requests(
        start(requests__rate="6 /s")
    )


def test_groups_by_members_and_by_density():
    groups = {
        "named": {"members": [0, "4..6"]},
        "half": {"share": 0.5},
        "added": {"density": "1e-3 /m^2"},
    }
    network = start(devices__groups=groups, topology__radius="300 m").network
    found = [device.group for device in network.devices]
    assert [number for number, group in enumerate(found) if group == "named"] == [0, 4, 5, 6]
    assert Counter(found[:12]) == {"named": 4, "half": 4, "default": 4}
    assert set(found[12:]) == {"added"}
    assert (
        stats.poisson(90 * np.pi).ppf(0.001)
        < len(found) - 12
        < stats.poisson(90 * np.pi).ppf(0.999)
    )


def test_popularity_as_a_list_or_a_file(tmp_path):
    (file := tmp_path / "views.csv").write_text("Title;Views\na;1\nb;0\nc;3\n")
    (numbered := tmp_path / "sorted.csv").write_text("content,weight\n2.0,3\n0,1\n1,0\n")
    for popularity in ([1, 0, 3], *({"type": "table", "file": f} for f in (file, numbered))):
        with pytest.warns(d2dsim.D2DSimWarning, match="`contents` is not 40"):
            catalog = start(catalog__popularity=popularity).network.catalog
        assert catalog.probabilities.tolist() == [0.25, 0, 0.75]


def test_a_placement_by_probability():
    placement = {"type": "probabilities", "values": [1, 0.6, 0.3, 0.1]}
    live = start(devices__cache__placement=placement, topology__count=1000, channel__range="1 m")
    held = [[unit.content for unit in device.units] for device in live.network.devices]
    assert set(map(len, held)) == {2}
    assert np.bincount(np.ravel(held)) / 1000 == pytest.approx(placement["values"], abs=0.05)


def test_a_placement_by_node(tmp_path):
    (file := tmp_path / "held.csv").write_text("content,device\n7,0\n3,0\n5,2\n")
    for placement in ([[7, 3], [], [5]], {"type": "table", "file": file}):
        devices = start(devices__cache__placement=placement).network.devices
        assert [[u.content for u in device.units] for device in devices[:4]] == [
            [7, 3],
            [],
            [5],
            [],
        ]


def test_noise_as_a_power():
    channel = {"type": "radio", "noise": "-100 dBm", "bandwidth": "10 MHz"}
    assert start(channel=channel).network.settings.channel.noise == pytest.approx(1e-20, abs=0)


@pytest.mark.parametrize(
    ("values", "problem"),
    [
        ({"channel.range": {"uniform": ["1 m", "2 m"]}}, "not a distribution"),
        ({"requests.rate": {"uniform": ["1 /s", "2 /s"]}}, "not a distribution"),
        ({"devices.willingness": {"uniform": [0.5, 2]}}, "out of range"),
        ({"devices.willingness": {"uniform": [1, 0.5]}}, "least value first"),
        ({"devices.willingness": {"unifrom": [0, 1]}}, "'uniform'"),
        ({"devices.willingness": {"normal": 1}}, "standard deviation"),
        ({"devices.cache.capacity": 0.3}, "like 30%"),
        ({"catalog.size": "5%"}, "in terms of the catalog"),
        ({"catalog.contents": 10**12, "devices.cache.capacity": "5%"}, "limits.contents"),
        ({"devices.groups.a": {"members": "0..12"}}, "devices 0 to 11"),
        ({"devices.groups": {"a": {"members": "0..3"}, "b": {"members": 3}}}, "in 'a' too"),
        ({"devices.groups.a": {"members": "first"}}, "numbers of devices"),
        ({"devices.cache.placement": [[0, 1, 2]]}, "which holds 4,000,000"),
        ({"devices.cache.placement": [[40]]}, "the last is 39"),
        ({"devices.cache.placement": [[0]], "known_popularity": "past"}, "not to know"),
        ({"devices.cache.placement": {"type": "probabilities", "values": [1, 1, 0.5]}}, "add up"),
    ],
)
def test_what_is_refused(values, problem):
    with pytest.raises(InputError, match=problem):
        d2dsim.start(BASE, set=values)
