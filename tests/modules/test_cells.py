"""Base stations from topologies, their coverage and tiers, and the policies for overlap."""

import itertools

import numpy as np
import pytest

import d2dsim
from d2dsim import D2DSimWarning, InputError
from d2dsim.modules import Strategy
from d2dsim.plugins.theory import che_hit_ratio
from support import SMALL, Given, allowing, line_of_devices, metrics

SOURCE = {"source": {"rate": "1 Tbit/s"}}
PAIR = [["-50 m", "0 m"], ["50 m", "0 m"]]


def positions(nodes):
    return np.array([node.position for node in nodes])


def two_cells(script, held=((), ()), policy="lru", strategy="any_station", **station):
    """Five devices 40 m apart. The middle one is in both cells, and nearer to neither."""
    cache = {"capacity": "2 Mbit", "policy": policy, "placement": Given(held)}
    stations = {"positions": PAIR, "range": "55 m", "cache": cache, **station}
    sections = {"base_station": stations, "devices": {"strategy": strategy}, **SOURCE}
    return line_of_devices([[]] * 5, script, spacing=40, slots=0, **sections)


def contents(scenario):
    live = d2dsim.start(scenario)
    live.finish()
    return [sorted(unit.content for unit in station.units) for station in live.network.stations]


def test_a_device_has_several_stations_or_none():
    stations = d2dsim.start(two_cells([])).network.stations
    assert [sorted(station.neighbours) for station in stations] == [[0, 1, 2], [2, 3, 4]]
    found = metrics(two_cells([[0, 2, 1], [5, 1, 1]], range="20 m"))
    assert (found["failed.unavailable"], found["served.source"]) == (1, 1)


@pytest.mark.parametrize(("strategy", "hits"), [("nearest", 1), ("any_station", 2)])
def test_a_copy_at_any_covering_station(strategy, hits):
    scenario = two_cells([[0, 2, 1], [5, 2, 2]], [[1], [2]], strategy=strategy)
    assert metrics(scenario)["served.base_station"] == hits


def test_a_macro_has_its_own_power_cache_and_backhaul():
    macro = {"power": {"transmit": "20 W", "receive": "3 W"}, "source": {"rate": "500 kbit/s"}}
    scenario = two_cells([[0, 2, 1], [10, 2, 1]], range="20 m", tiers={"macro": macro})
    found = metrics(scenario)
    assert contents(scenario) == [[], [], [1]]
    assert found["energy.source"] == pytest.approx(3 * 2 + 20)
    assert found["energy.base_station"] == pytest.approx(20)


@pytest.mark.parametrize(("update", "after"), [("one", [[1], []]), ("all", [[1], [1]])])
def test_multi_lru_inserts(update, after):
    policy = {"type": "multi_lru", "update": update}
    assert contents(two_cells([[0, 2, 1]], policy=policy)) == after


@pytest.mark.parametrize(("update", "survivor"), [("one", 2), ("all", 1)])
def test_multi_lru_refreshes(update, survivor):
    policy = {"type": "multi_lru", "update": update}
    scenario = two_cells([[0, 2, 1], [5, 4, 3]], [[1, 2], [1, 2]], policy)
    assert contents(scenario)[1] == [survivor, 3]


@pytest.mark.parametrize(("other", "survivor"), [([5], 1), ([1], 2)])
def test_qlru_delta_refreshes_only_a_sole_copy(other, survivor):
    policy = {"type": "qlru_delta", "q": 1}
    scenario = two_cells([[0, 2, 1], [5, 0, 3]], [[1, 2], other], policy)
    assert contents(scenario) == [[survivor, 3], other]


def test_qlru_delta_among_devices_keeps_only_what_no_neighbour_has():
    policy, sections = {"type": "qlru_delta", "q": 1}, {"base_station": {}, **SOURCE}
    scenario = line_of_devices([[1], []], [[1, 1, 1], [5, 1, 2]], policy=policy, **sections)
    live = d2dsim.start(scenario)
    live.finish()
    assert [unit.content for unit in live.network.devices[1].units] == [2]


def steady(policy, seconds, contents=20, **station):
    cache = {"capacity": "4 Mbit", "policy": policy, "placement": station.pop("placement", "empty")}
    changes = {
        "requests": {"type": "poisson", "rate": "1 /s"},
        "catalog": {"contents": contents, "popularity": {"type": "zipf", "exponent": 0.8}},
        "channel.base_station_rate": "1 Tbit/s",
        "duration": f"{seconds} s",
        "warmup": "40%",
    }
    strategy = "nearest" if policy == "lru" else "any_station"
    scenario = two_cells([], strategy=strategy, cache=cache, **station)
    return metrics(scenario, set=changes)["hit_ratio.station"]


def test_without_overlap_multi_lru_is_lru_and_che():
    apart = {"positions": [["-60 m", "0 m"], ["40 m", "0 m"]], "range": "45 m"}
    lru = steady("lru", 8000, **apart)
    for update in ("one", "all"):
        assert steady({"type": "multi_lru", "update": update}, 8000, **apart) == lru
    popularity = np.arange(1, 21) ** -0.8
    assert lru == pytest.approx(che_hit_ratio(popularity / popularity.sum(), 4), abs=0.025)


def qlru_delta_by_hand(q, requests):
    """Two caches of four that both cover everybody."""
    random, popularity = np.random.default_rng(1), np.arange(1, 21) ** -0.8
    caches, hits = ([], []), 0
    for content in random.choice(20, requests, p=popularity / popularity.sum()).tolist():
        holders = [cache for cache in caches if content in cache]
        hits += bool(holders)
        if len(holders) == 1:
            holders[0].remove(content)
            holders[0].append(content)
        for cache in () if holders else caches:
            if random.random() < q:
                cache[:] = [*cache[-3:], content]
    return hits / requests


def test_qlru_delta_nears_greedy_as_q_falls():
    best = steady("static", 5000, range="200 m", placement="greedy")
    found = {
        q: steady({"type": "qlru_delta", "q": q}, 10_000, range="200 m") for q in (1, 0.5, 0.1)
    }
    assert all(lower < higher for lower, higher in itertools.pairwise([*found.values(), best]))
    assert found == pytest.approx({q: qlru_delta_by_hand(q, 50_000) for q in found}, abs=0.025)


def test_the_wrong_strategy_is_pointed_out():
    with pytest.warns(D2DSimWarning, match="Set devices.strategy to any_station"):
        metrics(two_cells([], policy="multi_lru", strategy="nearest"))


@allowing("nothing to serve")
def test_poisson_stations_differ_by_replication_and_leave_the_devices_alone():
    scenario = SMALL | {"base_station": {"topology": {"radius": "100 m", "density": "1e-3 /m^2"}}}
    scenario["base_station"]["topology"]["type"] = "ppp"
    first, second = (d2dsim.start(scenario, replication=n).network for n in (0, 1))
    assert len(first.stations) > 10
    assert first.stations[0].position != second.stations[0].position
    assert (positions(first.devices) == positions(d2dsim.start(SMALL).network.devices)).all()


@allowing("nothing to serve")
def test_stations_in_a_smaller_area_are_pointed_out():
    station = {"topology": {"type": "fixed", "count": 3, "radius": "10 m"}}
    with pytest.warns(D2DSimWarning, match="is 20 m across, and the devices' area is 200 m"):
        d2dsim.start(SMALL | {"base_station": station})


def from_tables(folder, devices, sites, section="topology", kind="positions"):
    (folder / "devices.csv").write_text(devices)
    (folder / "sites.csv").write_text(sites)
    station = {"topology": {"type": "positions", "file": "sites.csv"}}
    scenario = {section: {"type": kind, "file": "devices.csv"}, "base_station": station}
    return d2dsim.start(scenario | {"duration": "1 s"}).network


@allowing("nothing to serve")
def test_tables_in_metres_share_a_frame(folder):
    network = from_tables(folder, "x,y\n1000,500\n1200,500\n", "x,y\n1000,520\n1010,520\n")
    assert positions(network.stations).tolist() == [[-100, 20], [-90, 20]]


@allowing("nothing to serve")
def test_tables_in_degrees_share_a_frame(folder):
    devices, sites = "lat,lon\n-37.81,144.96\n-37.82,144.97\n", "lat,lon\n-37.811,144.96\n"
    network = from_tables(folder, devices, sites)
    south = positions(network.stations)[0] - positions(network.devices)[0]
    assert south == pytest.approx([0, -111], abs=0.1)


@allowing("under 1 m", "nothing to serve")
def test_a_mobility_trace_sets_the_frame(folder):
    trace = "time,device,x,y\n0,a,1000,500\n10,a,1200,500\n"
    network = from_tables(folder, trace, "x,y\n1000,500\n", "mobility", "trace")
    assert network.stations[0].position == network.devices[0].position == (-100, 0)


def test_metres_among_degrees(folder):
    with pytest.raises(InputError, match="topology: is in metres, and the devices are"):
        from_tables(folder, "lat,lon\n-37.81,144.96\n-37.82,144.97\n", "x,y\n0,0\n")


def test_stations_that_copy_for_one_another_refuse_coded_segments(cli):
    stations = "{positions: [[0 m, 0 m], [9 m, 0 m]], cache: {capacity: 0, policy: qlru_delta}}"
    error = cli("check", "segments", "--set", f"base_station={stations}", expect=2).stderr
    assert "base_station.cache.policy: stations cannot share out coded segments" in error


@pytest.mark.parametrize(
    ("strategy", "distinct"), [("nearest", 2), ("patient", 2), ("any_station", 4)]
)
def test_greedy_counts_only_on_the_stations_that_devices_ask(strategy, distinct):
    scenario = two_cells([], policy="static", strategy=strategy, range="500 m")
    scenario["base_station"]["cache"]["placement"] = "greedy"
    scenario["devices"]["deadline"] = "9 s"
    assert {*itertools.chain(*contents(scenario))} == {*range(distinct)}


def test_a_strategy_of_ones_own_says_whether_it_asks_one_station():
    def planned(**members):
        own = type("Own", (Strategy,), {"sources": lambda self, miss: miss.stations[:1], **members})
        scenario = two_cells([], policy="static", strategy=own, range="500 m")
        scenario["base_station"]["cache"]["placement"] = "greedy"
        return len({*itertools.chain(*contents(scenario))})

    assert (planned(asks_one_station=True), planned(asks_one_station=False)) == (2, 4)
    with pytest.warns(D2DSimWarning, match="takes the strategy Own to ask every station"):
        assert planned() == 4


def test_a_hit_that_waited_is_not_handed_over_to_a_station_that_lacks_it():
    live = d2dsim.start(two_cells([[1, 0, 1]], held=([1], []), responder="batch"))
    live.run_until(1.05)
    live.network.devices[0].move_to(80, 0)
    found = live.finish()
    assert (found["failed.out_of_range"], found["energy.total"]) == (1, 0)


@allowing("still under way")
@pytest.mark.parametrize("policy", ["epdc", "marginal"])
def test_a_policy_prices_the_station_and_the_backhaul_that_its_device_uses(policy):
    station = {"power": {"transmit": "20 mW"}, "path_loss_exponent": 3}
    fast = {"rate": "500 Mbit/s"}
    scenario = SMALL | {"duration": "20 s", "devices": {"cache": {"policy": policy}}}
    idle = {"positions": [["9 km", "0 m"]], "range": "0 m", "cache": {"placement": "empty"}}
    tiers = {"tiers": {"real": station | {"source": fast}}}
    empty = {"base_station.tiers.real.cache.placement": "empty"}
    plain = metrics(
        scenario | {"base_station": station, "source": fast},
        set={"base_station.cache.placement": "empty"},
    )
    tiered = metrics(scenario | {"base_station": idle | tiers, "source": {}}, set=empty)
    assert tiered["energy.total"] == pytest.approx(plain["energy.total"])


def test_an_event_names_the_section_that_it_needs():
    events = [{"at": "1 s", "set": {"base_station.source.rate": "1 Mbit/s"}}]
    with pytest.raises(InputError, match=r"a section `base_station\.source`"):
        d2dsim.start(two_cells([]) | {"events": events})


def test_stations_that_can_never_have_a_unit_are_pointed_out():
    with pytest.warns(d2dsim.D2DSimWarning, match="nothing to serve. Add `source"):
        d2dsim.start(SMALL | {"base_station": {}})
    d2dsim.start(SMALL | {"base_station": {"cache": {"placement": "most_popular"}}})
