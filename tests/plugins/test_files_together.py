"""Data files beside one another, and beside the placements that plan by them."""

import math

import networkx as nx
import pytest
from pytest import approx

import d2dsim
from d2dsim import D2DSimWarning, InputError
from d2dsim.modules import Placement, PlacementPlan
from support import allowing, metrics

BASE = {"duration": "100 s", "horizon": "finite", "catalog": "flat_files", "channel": "ideal"}
SERVED = {"base_station": {}, "source": {}, "devices": {"cache": {"placement": "empty"}}}
pytestmark = allowing("trace ends", "positions count from", "into a run", "ends after")


@pytest.fixture
def file(folder):
    def write(name, *lines):
        (folder / name).write_text("\n".join(lines))
        return name

    return write


class Spy(Placement):
    def plan(self, site):
        return PlacementPlan(lambda random: (), choices={"degree": site.mean_neighbours})


def planned_degree(mobility):
    scenario = BASE | SERVED | {"mobility": mobility, "devices": {"cache": {"placement": Spy}}}
    return metrics(scenario, set={"requests.rate": "0.01 /s"})["placement.degree"]


@pytest.mark.parametrize("later", [[], ["a,b,86399,86400"]])
def test_placements_plan_for_the_mean_degree_of_the_contacts_that_are_played(file, later):
    pair = file("pair.csv", "a,b,start,end", "a,b,0,24", "a,b,76,100", *later)
    assert planned_degree({"type": "contacts", "file": pair}) == approx(0.48)


def test_and_of_contacts_that_are_drawn():
    contacts = {"type": "poisson_contacts", "devices": 20, "rate": "0.004 /s", "length": "1 s"}
    degree = approx(19 * (1 - math.exp(-0.004)))
    assert planned_degree(contacts) == degree
    assert planned_degree({"type": "churn", "movement": contacts}) == degree


def test_and_of_a_trace_wherever_its_devices_crowd(file):
    # Two are together for 100 s, and a third is 10 km away for the first 50 s.
    rows = ["0,a,0,0", "0,b,5,0", "0,c,9999,0", "50,c,9999,0", "900,a,0,0", "900,b,5,0"]
    trace = file("walk.csv", "time,device,x,y", *rows)
    assert planned_degree({"type": "trace", "file": trace}) == approx(2 * 100 / 250)


def devices_in(kind, file):
    """Return a section in which 1 and 2 are neighbours, under those names, and 0 is alone."""
    if kind == "table":
        table = file("at.csv", "name,x,y", "2,510,0", "0,0,0", "1,500,0")
        return {"topology": {"type": "positions", "file": table}}
    if kind == "graphml":
        nx.write_graphml(nx.Graph({2: [1], 0: []}), "people.graphml")
        return {"topology": {"type": "graphml", "file": "people.graphml"}}
    orders = [f"$node_({n}) set X_ {x}\n$node_({n}) set Y_ 0" for n, x in enumerate((0, 500, 510))]
    return {"mobility": {"type": "trace", "file": file("still.tcl", *orders)}}


@pytest.mark.parametrize("kind", ["table", "graphml", "ns2"])
def test_users_are_the_devices_of_their_names(file, kind):
    log = file("log.csv", "time,user,item", "0,2,a", "20,1,a", "40,0,a")
    requests = {"requests": {"type": "trace", "file": log, "users": "named"}}
    found = metrics(BASE | SERVED | requests | devices_in(kind, file))
    assert (found["served.d2d"], found["served.local"]) == (1, 0)


def test_a_column_of_names_that_repeat_names_nobody(file):
    table = file("at.csv", "name,x,y", "kiosk,0,0", "kiosk,50,0")
    live = d2dsim.start(BASE | {"topology": {"type": "positions", "file": table}})
    assert len(live.network.devices) == 2


def test_the_unit_of_time_is_that_of_a_contacts_start_and_end(file):
    contacts = {"type": "contacts", "units": {"time": "min"}}
    table = file("met.csv", "a,b,start,end", "a,b,0,1", "a,b,9,10")
    assert planned_degree(contacts | {"file": table}) == approx(0.6)
    with pytest.raises(InputError, match="in seconds"):
        planned_degree(contacts | {"file": file("one.txt", "0 CONN a b up", "1 CONN a b down")})


def test_milliseconds_since_1970_get_a_notice_in_any_table(file):
    trace = file("walk.csv", "time,device,x,y", "1700000000000,a,0,0", "1700000001000,a,9,9")
    with pytest.warns(D2DSimWarning, match="finer unit"):
        planned_degree({"type": "trace", "file": trace})


@pytest.mark.parametrize(("skip", "missed"), [(0, 1), (35, 0)])
def test_a_log_that_begins_after_the_movement_gets_a_notice(file, recwarn, skip, missed):
    day = "2024-03-01 10:0"
    rows = [f"{day}0:00,ann,0,0", f"{day}5:00,ann,0,0", f"{day}0:30,bob,9,0", f"{day}5:00,bob,9,0"]
    mobility = {"type": "trace", "file": file("walk.csv", "time,device,x,y", *rows)}
    log = file("log.csv", "time,user,item", f"{day}0:35,bob,a", f"{day}2:00,ann,a")
    requests = {"type": "trace", "file": log, "users": "named"}
    scenario = BASE | SERVED | {"mobility": mobility | {"skip": f"{skip} s"}, "requests": requests}
    assert metrics(scenario)["requests.missed_viewings"] == missed
    assert any("add 35 s to `mobility.skip`" in str(w.message) for w in recwarn) == bool(missed)


def test_a_groups_trace_is_told_the_origin_that_lines_it_up(file):
    topology = {"type": "positions", "file": file("at.csv", "x,y", "0,0", "510,0")}
    flight = file("drone.csv", "time,device,x,y", "0,d,500,0", "100,d,500,10")
    drone = {"positions": [[0, 0]], "mobility": {"type": "trace", "file": flight}}
    scenario = BASE | {"topology": topology, "devices": {"groups": {"drone": drone}}}
    with pytest.warns(D2DSimWarning, match=r"origin: \[255, 0\]"):
        d2dsim.start(scenario)
    live = d2dsim.start(scenario, set={"devices.groups.drone.mobility.origin": [255, 0]})
    assert live.network.devices[2].neighbours == [1]


def test_an_access_logs_sizes_can_be_ignored(file):
    line = '192.0.2.{} - - [01/Mar/2024:10:0{}:00 +0000] "GET /{} HTTP/1.1" 200 500'
    log = file("web.log", line.format(1, 0, "a"), line.format(2, 1, "b"))
    scenario = BASE | SERVED | {"topology": {"type": "fixed", "count": 2}}
    requests = {"type": "trace", "file": log, "columns": {"size": None}}
    assert metrics(scenario | {"requests": requests})["backhaul.bits"] == 2e6


def test_the_last_vehicle_leaves_if_the_last_steps_are_empty(file):
    steps = [f'<timestep time="{t}"><vehicle id="v" x="{t}0" y="0"/></timestep>' for t in (0, 1, 2)]
    fcd = file("out.xml", "<fcd-export>", *steps, '<timestep time="3"/>', "</fcd-export>")
    live = d2dsim.start(BASE | {"mobility": {"type": "trace", "file": fcd}})
    assert live.run_until(lambda: not live.network.devices[0].present)
    assert live.now == 3
