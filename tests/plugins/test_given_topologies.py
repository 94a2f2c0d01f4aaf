"""Positions from tables, and graphs from networkx and GraphML."""

import contextlib
import math
import warnings

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from d2dsim import D2DSimWarning, InputError
from d2dsim.modules import from_networkx
from d2dsim.plugins.topologies.graph import GraphML
from d2dsim.plugins.topologies.positions import Positions
from support import allowing, line_of_devices, metrics, run


def positions(folder, text, encoding="utf-8", **options):
    (file := folder / "café sites.csv").write_text(text, encoding)
    return Positions(file=file, **options).layout(None).positions


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("x,y\n1000,20\n1100,20.5\n1020,80\n", "utf-8-sig"),
        ("1000 20\n1100 20.5\n1020 80", "utf-16"),
        ("Survey\n\nID;Y (m);X (km)\na;20;1\nb;20,5;1,1\nc;80;1,02\n", "utf-8"),
    ],
)
@allowing("has no header")
def test_metres_are_centred_on_the_box_around_them_or_on_the_origin(folder, text, encoding):
    centred = np.array([[-50, -30], [50, -29.5], [-30, 30]])

    assert positions(folder, text, encoding) == pytest.approx(centred)
    assert positions(folder, text, encoding, origin=(1000, 0)) == pytest.approx(centred + 50)


@pytest.mark.parametrize(("latitude", "longitude"), [(0, 0), (45, 7), (-17, 179.995), (78, -100)])
def test_degrees_have_their_length_on_the_ellipsoid(folder, latitude, longitude):
    east = (longitude + 0.01 + 180) % 360 - 180
    rows = f"lon,lat\n{longitude},{latitude}\n{east},{latitude}\n{longitude},{latitude + 0.01}\n"
    corner, *others = positions(folder, rows)

    # The usual series for the metres in a degree of WGS 84.
    cos = [math.cos(n * math.radians(latitude)) for n in range(5)]
    along = 111_412.84 * cos[1] - 93.5 * cos[3], 111_132.92 - 559.82 * cos[2] + 1.175 * cos[4]
    assert np.diag(others - corner) == pytest.approx(np.array(along) / 100, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon\n52.5,13.4\n52.51,13.4\n0,0\n", ":4: latitude 0, longitude 0"),
        ("lat,lon\n139.7,35.6\n", "is not a latitude and a longitude"),
        ("id,x,y\n1,0,0\n1,5,5\n", "csv:3: device '1' already has a position, on line 2"),
        ("1,0,0\n2,5,5\n", "neither the columns x and y"),
        ("x,y\n1,inf\n", "csv:2: y: 'inf' is not a finite number"),
        ("x,y\n1,1e300\n", "csv: a coordinate is not a number below"),
    ],
)
def test_positions_that_cannot_be_right_are_refused(folder, text, message):
    with pytest.raises(InputError, match=message):
        positions(folder, text)


def test_degrees_that_are_called_x_and_y_bring_a_warning(folder):
    with pytest.warns(D2DSimWarning, match="within 0.01 m"):
        positions(folder, "x,y\n13.40,52.52\n13.41,52.52\n")


def test_a_file_of_positions_runs_as_the_same_grid_does(folder):
    (folder / "row.csv").write_text("x,y\n" + "".join(f"{100 * i},7\n" for i in range(8)))
    grid = {"duration": "50 s", "topology": {"type": "grid", "rows": 1, "columns": 8}}
    row = {"duration": "50 s", "topology": {"type": "positions", "file": "row.csv"}}

    assert metrics(row) == metrics(grid, set={"topology.spacing": "100 m"})
    for limit in ("devices", "edges"):
        with pytest.raises(InputError, match=f"{limit}, and the limit is 6"):
            run(row, set={f"limits.{limit}": 6})


def test_a_geometric_graph_runs_as_its_positions_do():
    graph = nx.random_geometric_graph(30, 0.3, seed=1)
    by_edges = {"duration": "30 s", "topology": from_networkx(graph, scale="400 m")}
    result = metrics(by_edges)

    assert result["network.mean_degree"] == 2 * graph.number_of_edges() / 30
    assert result == metrics(by_edges, set={"topology.neighbours": "range"})


def test_only_edges_make_neighbours_and_the_lowest_number_is_nearest():
    # Device 0 reaches 2, and so content 8, but not 1, which holds content 7.
    graph = nx.MultiDiGraph([(2, 0), (0, 2), (1, 2), (0, 0)])
    scenario = line_of_devices([[], [7], [8]], [[1, 0, 7], [5, 0, 8]])
    scenario["topology"] = from_networkx(graph)
    result = metrics(scenario)

    assert scenario["topology"] == {"type": "graph", "nodes": 3, "edges": [[0, 2], [1, 2]]}
    assert (result["failed.unavailable"], result["served.d2d"]) == (1, 1)
    assert metrics(scenario | {"mobility": "churn"})["network.devices"] == 3


def test_an_edge_longer_than_the_range_carries_a_transfer():
    far = from_networkx(nx.path_graph(2), {0: (0, 0), 1: np.array([500, 0])})
    scenario = line_of_devices([[], [7]], [[1, 0, 7]], topology=far, channel="radio")

    assert metrics(scenario)["served.d2d"] == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"channel": "radio"}, "no distances, which the radio channel needs"),
        ({"topology.neighbours": "range"}, "the graph gives no distances"),
        ({"mobility": "random_waypoint"}, "mobility: .* devices cannot move"),
        ({"mobility": {"type": "churn", "movement": "random_waypoint"}}, "devices cannot move"),
        ({"topology.edges": [[0, 3]]}, r"topology\.edges\.0: expected two different nodes"),
        ({"topology.positions": [[0, 0]]}, "two numbers for each of 3 nodes"),
        ({"topology.nodes": 10**7}, "devices, and the limit is"),
    ],
)
def test_a_graph_that_does_not_suit_the_scenario_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        run({"topology": from_networkx(nx.path_graph(3)), "channel": "ideal"}, set=changes)


def saved(folder, attributes, **about):
    graph = nx.Graph([("a", "b")], **about)
    nx.set_node_attributes(graph, dict(zip("ab", attributes, strict=True)))
    nx.write_graphml(graph, file := folder / "graph.graphml.gz")
    return GraphML(file=file).layout(None)


@pytest.mark.parametrize(
    ("attributes", "about"),
    [
        ([{"x": 5.0, "y": 0.0}, {"x": 5.0, "y": 111.132}], {}),
        ([{"pos": "0,0"}, {"pos": "(0, 111.132)"}], {}),
        ([{"Latitude": 45.0, "Longitude": 7.0}, {"Latitude": 45.001, "Longitude": 7.0}], {}),
        ([{"x": "7", "y": "45"}, {"x": "7", "y": "45.001"}], {"crs": "epsg:4326"}),
    ],
)
def test_graphml_positions_go_by_their_usual_names(folder, attributes, about):
    layout = saved(folder, attributes, **about)

    assert layout.edges == [(0, 1)]
    assert layout.positions == pytest.approx(np.array([[0, -55.566], [0, 55.566]]), abs=0.001)


def test_a_node_with_no_position_among_others_is_named(folder):
    with pytest.warns(D2DSimWarning, match=r"graphml\.gz: node 'b' has no position"):
        saved(folder, [{"x": 1.0, "y": 2.0}, {"x": 3.0}])


DOCUMENT = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="x" for="node" attr.name="x" attr.type="double"/>
<key id="y" for="node" attr.name="y" attr.type="double"><default>4</default></key>
<graph edgedefault="undirected">
<node id="10"><data key="x">30</data></node><node id="9"><data key="x">0</data></node>
<edge source="10" target="9"/>
</graph></graphml>"""


def graphml(folder, text, encoding="utf-8"):
    (file := folder / "graph.xml").write_text(text, encoding)
    return GraphML(file=file, origin=(0, 0)).layout(None)


@pytest.mark.parametrize(
    ("declared", "encoding"), [("UTF-8", "utf-8-sig"), ("UTF-8", "utf-16"), ("cp1251", "cp1251")]
)
def test_graphml_defaults_apply_and_numbered_nodes_keep_their_order(folder, declared, encoding):
    text = DOCUMENT.replace("UTF-8", declared) + "<!-- граф -->"

    assert graphml(folder, text, encoding).positions.tolist() == [[0, 4], [30, 4]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</graph>", "", "xml:8: is not well-formed XML: mismatched tag"),
        (">30<", ">thirty<", "xml: cannot be read as GraphML: .*thirty"),
        ("graphml", "svg", "xml: cannot be read as GraphML"),
    ],
)
def test_a_fault_in_graphml_is_an_input_error(folder, old, new, message):
    with pytest.raises(InputError, match=message):
        graphml(folder, DOCUMENT.replace(old, new))


@given(st.integers(0, len(DOCUMENT)), st.integers(0, 12), st.text('<>"/&xy10e.', max_size=3))
def test_damaged_graphml_is_read_or_refused(tmp_path, start, length, text):
    with contextlib.suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        layout = graphml(tmp_path, DOCUMENT[:start] + text + DOCUMENT[start + length :])
        assert np.isfinite(layout.positions).all()
