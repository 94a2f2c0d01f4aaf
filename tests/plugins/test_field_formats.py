"""The formats of this field, on inputs whose right values are worked out on paper."""

import json

import networkx as nx
import pytest

import d2dsim
from d2dsim import D2DSimWarning, InputError
from d2dsim.modules import from_networkx_series
from d2dsim.tools.trace import Recording
from support import Given, Scripted, line_of_devices, metrics, run

pytestmark = pytest.mark.filterwarnings("ignore::d2dsim.D2DSimWarning")


def moving(folder, text, name="moves", kind="trace", **options):
    (folder / name).write_text(text)
    mobility = {"type": kind, "file": name, **options}
    return d2dsim.start({"duration": "100 s", "mobility": mobility, "channel": "ideal"})


def at(live, time):
    live.run_until(time)
    return [device.position for device in live.network.devices]


CONTACTS = {
    "one": "0 CONN p q up\n3 C M1 p r 9\n20 CONN r q up\n40 CONN q p down\n60 CONN q r down",
    "tij": "1020 7 8 A B\n1040 7 8 A B\n1040 8 9 B B\n1060 9 8 B B\n",
    "haggle": "7 8 500 530 1 0\n8 7 510 540 1 0\n8 9 520 560 1 0\n7 9 525 525 1 0\n",
    "header": "From;To;Start (min);End\nann;bob;0;40\nbob;eve;0,333333333333;60\n",
}


@pytest.mark.parametrize("text", CONTACTS.values(), ids=CONTACTS)
def test_contacts_change_at_their_exact_times(folder, text):
    live = moving(folder, text, kind="contacts")
    both = [(0, 1), (1, 2)]
    for time, edges in {
        0: both[:1],
        19.99: both[:1],
        20: both,
        39.99: both,
        40: both[1:],
        60: [],
    }.items():
        live.run_until(time)
        assert sorted(live.network.proximity.graph.edges) == edges


def test_a_contact_trace_is_not_taken_for_positions(folder):
    for text in (*list(CONTACTS.values())[:3], "1 2 10 20\n1 3 5 9\n2 3 30 50\n"):
        with pytest.raises(InputError, match="type: contacts"):
            moving(folder, text)


def test_contacts_need_a_channel_without_distances(folder):
    (folder / "c").write_text(CONTACTS["one"])
    with pytest.raises(InputError, match="channel: ideal"):
        d2dsim.start({"mobility": {"type": "contacts", "file": "c"}})


def test_schemes_signaling_and_traces_on_a_changing_graph(cli):
    graphs = {0: nx.empty_graph(3), 10: nx.path_graph(3), 20.5: nx.Graph([(0, 2)])}
    script = [[5, 1, 1], [12, 2, 1], [20, 1, 3], [30, 0, 3]]
    devices = {"strategy": "two_hop", "signaling": "broadcast"}
    scenario = line_of_devices([[1], [], [3]], script, policy="static", devices=devices)
    del scenario["topology"]
    (result,) = run(
        scenario | {"mobility": from_networkx_series(graphs)}, out="out", trace=True
    ).runs
    names = ("failed.unavailable", "requests.relayed_units", "failed.out_of_range", "served.d2d")
    assert [result.metrics[name] for name in names] == [1, 1, 1, 2]
    beliefs = [Recording("out").belief(0, time) for time in (15, 25)]
    assert [(list(b["neighbour"]), list(b["believed"])) for b in beliefs] == [
        ([1], [[]]),
        ([2], [["3.0.0"]]),
    ]
    assert metrics(result.scenario, plugins=[Scripted, Given]) == result.metrics


FCD = """<?xml version="1.0"?>{}
<fcd-export>
<timestep time="0"><vehicle id="v" x="-50" y="0"/></timestep>
<timestep time="10">
  <vehicle id="v" x="50" y="0"/>
</timestep><timestep time="11"/>
</fcd-export>"""


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.xml", FCD.format("")),
        ("a.movements", "0 0 7 10 100 7\n"),
        ("a.csv", "timestep_time;vehicle_id;vehicle_x;vehicle_y\n0;v;0;7\n10;v;100;7\n11;;;\n"),
    ],
)
def test_a_vehicle_at_ten_metres_a_second(folder, name, text):
    assert at(moving(folder, text, name), 3) == [(-20, 0)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (FCD.format('<!DOCTYPE a [<!ENTITY b "c">]>'), "entity"),
        (FCD.format("")[:-9], "not well-formed"),
        ('<?xml version="1.0"?>\n<gpx version="1.1">\n</gpx>', "a GPX track"),
        ("0 0.0 1 1\n0 5.0 9 1\n1 0.0 4 4\n1 5.0 4 2\n", "second column has decimals"),
        ("0 0 9 1\n0 10 9 1\n0 20 9 1\n1 0 4 1\n1 10 4 2\n1 20 4 2\n", "counts as devices do"),
        ("time,car,x,y\n0,a,0,0\n0,b,9,9\n", "no column known as a device"),
    ],
)
def test_what_is_refused_by_name(folder, text, words):
    with pytest.raises(InputError, match=words):
        moving(folder, text)


@pytest.mark.parametrize("file", ["cabs", "cabs/*.plt"])
def test_a_file_for_each_device_with_a_preamble(folder, file):
    (folder / "cabs").mkdir()
    for name, north in (("ann", 0.001), ("bob", 0)):
        rows = [
            f"{north * n},10,0,2021-03-0{1 + n},{'00:00:30' if n else '23:59:30'}" for n in (0, 1)
        ]
        (folder / "cabs" / f"{name}.plt").write_text("\n".join(["A walk", "1,2", *rows, rows[1]]))
    columns = {"latitude": 1, "longitude": 2, "time": 5}
    mobility = {"type": "trace", "file": file, "columns": columns}
    (ann, bob) = at(d2dsim.start({"duration": "60 s", "mobility": mobility}), 30)
    assert ann[1] - bob[1] == pytest.approx(110.57 / 2, abs=0.01)


def test_a_few_far_or_bad_rows_are_counted_and_can_be_left_out(folder):
    (folder / "p.csv").write_text("lat,lon\n50,10\n0,0\n50.001,10\n50,10.001\n9,9\n50,10.002\n")
    scenario = {"topology": {"type": "positions", "file": "p.csv"}}
    with pytest.raises(InputError, match=r"2 of its 6 rows \(lines 3, 6\), set `skip_bad_rows`"):
        d2dsim.start(scenario)
    with (folder / "p.csv").open("a") as file:
        file.write("n/a,10\n50\n")
    with pytest.warns(D2DSimWarning, match=r"\(lines 8, 9\) are left out"):
        live = d2dsim.start(scenario, set={"topology.skip_bad_rows": True})
    assert len(live.network.devices) == 4


def test_a_graph_with_partial_positions_keeps_its_edges(folder):
    graph = nx.path_graph(3)
    graph.nodes[0].update(Latitude=50.0, Longitude=8.0)
    nx.write_graphml(graph, "g.graphml")
    with pytest.warns(D2DSimWarning, match="only the edges are used"):
        live = d2dsim.start(
            {"topology": {"type": "graphml", "file": "g.graphml"}, "channel": "ideal"}
        )
    assert sorted(live.network.proximity.graph.edges) == [(0, 1), (1, 2)]


@pytest.mark.parametrize(("users", "shared"), [("auto", {1}), ("shuffled", {0, 1})])
def test_a_log_and_positions_that_name_the_same_people(folder, users, shared):
    (folder / "p.csv").write_text("user,x,y\neve,900,0\nann,0,0\nbob,10,0\n")
    (folder / "log.csv").write_text("time,user,item\n30,bob,a\n0,ann,a\n")
    scenario = line_of_devices([[]], [], base_station={}, source={}, repeat=8)
    scenario["topology"] = {"type": "positions", "file": "p.csv"}
    scenario["requests"] = {"type": "trace", "file": "log.csv", "users": users}
    assert {each.metrics["served.d2d"] for each in run(scenario).runs} == shared


def test_an_access_log_and_a_share_of_its_working_set(cli, folder):
    lines = [
        'h1 - - [02/Mar/2021:10:00:00 +0100] "GET /a HTTP/1.1" 200 600',
        'h2 - bo [02/Mar/2021:09:00:02 +0000] "GET /a HTTP/1.0" 304 - "-" "An \\"agent\\" 1"',
        'h2 - - [02/Mar/2021:05:30:01 -0330] "GET /b?x=1 HTTP/1.1" 200 400',
        'h1 - - [02/Mar/2021:09:00:05 +0000] "POST /a HTTP/1.1" 200 9',
        'h1 - - [02/Mar/2021:09:00:06 +0000] "-" 408 -',
    ]
    (folder / "log").write_text("\n".join(lines))
    result = cli("replay", "log", "--capacity", "99%,100%", "--json")
    assert [each["metrics"]["hits"] for each in json.loads(result.stdout)] == [0, 1]
    assert "2 of its 5 requests are not a GET" in result.stderr


@pytest.mark.parametrize(
    ("heading", "bits", "notice"),
    [
        ("# No   Type   Size [Bit]   Score (if any)", 900, "the first 3 are used"),
        ("# type size", 7200, "does not fit the rows"),
        ("", 7200, "taken as bytes"),
    ],
)
def test_no_heading_is_dropped_and_no_unit_assumed_in_silence(cli, folder, heading, bits, notice):
    (folder / "f").write_text(f"{heading}\n0\tI\t700\n1\tB\t50\n2\tP\t200\n3\tB\t90\n")
    result = cli("frames", "f", "--json")
    assert json.loads(result.stdout)["base_bits"] == bits
    assert notice in result.stderr


def test_a_row_that_could_be_read_in_two_ways_is_never_left_out(folder):
    with pytest.raises(InputError, match=r"Set `decimal` to point or comma\.$"):
        moving(folder, 'time,device,x,y\n0,a,0,0\n1,a,5,0\n2,a,"1,000",0\n', skip_bad_rows=True)
