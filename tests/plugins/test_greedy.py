"""The greedy placement against brute force, and `replan`."""

import itertools

import numpy as np
import pytest

import d2dsim
from d2dsim import InputError
from d2dsim.modules import Placement, PlacementPlan
from support import line_of_devices, metrics

pytestmark = pytest.mark.filterwarnings("ignore::d2dsim.D2DSimWarning")


def network(seed, devices, contents, slots, **changes):
    scenario = {
        "seed": seed,
        "topology": {"type": "fixed", "count": devices, "radius": "100 m"},
        "catalog": {"type": "flat_files", "contents": contents, "size": "1 Mbit"},
        "channel": {"type": "ideal", "range": "90 m"},
        "devices": {"cache": {"capacity": f"{slots} Mbit", "placement": "greedy"}},
    }
    return d2dsim.start(scenario, set=changes).network


def hit_ratio(built, caches):
    """Work it out from the networkx graph alone."""
    graph, demand = built.proximity.graph, built.catalog.probabilities
    return np.mean(
        [
            sum(demand[c] for c in set(caches[d]).union(*(caches[n] for n in graph[d])))
            for d in graph
        ]
    )


def held(built):
    return [[unit.content for unit in device.units] for device in built.devices]


def test_it_is_close_to_the_best_of_all_placements():
    shares = []
    for seed in range(8):
        built = network(seed, devices=5, contents=4, slots=1)
        best = max(
            hit_ratio(built, [[c] for c in caches])
            for caches in itertools.product(range(4), repeat=5)
        )
        shares.append(hit_ratio(built, held(built)) / best)
    assert 0.9 < min(shares) <= max(shares) == pytest.approx(1)


@pytest.mark.parametrize("seed", range(4))
def test_it_chooses_as_the_plain_rule_does(seed):
    built = network(seed, devices=9, contents=12, slots=2, **{"catalog.popularity.exponent": 0.83})
    caches = [[] for _ in range(9)]

    def with_copy(pair):
        content, device = pair
        return round(
            hit_ratio(built, [[*c, content] if d == device else c for d, c in enumerate(caches)]),
            12,
        )

    for _ in range(18):
        free = [
            (c, d) for c in range(12) for d in range(9) if len(caches[d]) < 2 and c not in caches[d]
        ]
        content, device = max(free, key=with_copy)
        caches[device].append(content)
    assert hit_ratio(built, held(built)) == pytest.approx(hit_ratio(built, caches))
    assert all(len(units) == 2 for units in held(built))


def test_groups_are_planned_together_and_stations_apart():
    whole = network(1, devices=12, contents=30, slots=2)
    changes = {
        "devices.groups.half.share": 0.5,
        "base_station.cache": {"capacity": "3 Mbit", "placement": "greedy"},
    }
    split = network(1, devices=12, contents=30, slots=2, **changes)
    assert held(split) == held(whole)
    assert [unit.content for unit in split.stations[0].units] == [0, 1, 2]


def replanned(placement, **planner):
    script = [[t, t % 2, 7 if t % 3 else 8] for t in range(1, 20)]
    script += [[t, 0, 9] for t in range(41, 60)]
    modules = {"planner": {"type": "replan", "placement": placement, "interval": "30 s", **planner}}
    cell = {"base_station": {}, "source": {}, "modules": modules}
    return d2dsim.start(line_of_devices([[0], [1]], script, slots=1, policy="static", **cell))


def test_replan_follows_its_window_and_moves_no_more_than_it_must():
    live = replanned("greedy", window="30 s")
    live.run_until(59)
    assert held(live.network) == [[7], [8]]
    live.run_until(89)
    assert [9] in held(live.network)
    assert live.finish()["prefetch.units"] <= 4
    assert live.network.catalog.known_probabilities().argmax() == 0


def test_replan_takes_a_placement_that_knows_no_nodes():
    live = replanned("most_popular")
    live.run_until(59)
    assert held(live.network) == [[7], [7]]
    live.run_until(89)
    assert held(live.network) == [[9], [9]]


def test_replan_goes_by_the_viewings_however_many_contents_nobody_has_viewed():
    seen = []

    class Noting(Placement):
        def plan(self, site):
            seen.append(site.catalog.known_probabilities()[5])
            return PlacementPlan(lambda random: [])

    scenario = line_of_devices([[]], [[time, 0, 5 if time % 4 else 4] for time in range(40)])
    planner = {"type": "replan", "interval": "70 s", "placement": Noting}
    d2dsim.start(scenario, set={"catalog.contents": 10_000, "modules.planner": planner}).finish()
    assert seen == [pytest.approx(30 / 41, abs=1e-5)]


def test_replan_refuses_nodes_that_are_not_there():
    with pytest.raises(InputError, match="no group 'drones'"):
        replanned("greedy", group="drones")
    with pytest.raises(InputError, match="no such stations"):
        metrics({"modules": {"planner": {"type": "replan", "nodes": "stations"}}})


@pytest.mark.parametrize("seed", [1, 2])
def test_at_time_zero_it_plans_for_the_devices_that_are_away_too(seed):
    cache = {"capacity": "1 contents", "policy": "static", "placement": "greedy"}
    scenario = {
        "seed": seed,
        "topology": {"type": "fixed", "count": 10, "radius": "10 m"},
        "mobility": {"type": "churn", "present": "1 min", "absent": "1 min"},
        "catalog": {"type": "flat_files", "contents": 10, "popularity": {"exponent": 0}},
        "devices": {"cache": cache},
    }
    devices = d2dsim.start(scenario).network.devices
    assert not all(device.present for device in devices)
    assert len({device.units for device in devices}) == 10
