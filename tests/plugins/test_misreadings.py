"""Files that could be read in the wrong way give the right value, or a hint that leads to it."""

import ast
import json
import re
import warnings

import pytest
import yaml

import d2dsim
from d2dsim import D2DSimWarning, InputError
from d2dsim.config.tree import Place
from d2dsim.config.yaml_reader import parse_yaml
from d2dsim.plugin import parameters
from d2dsim.plugins.catalogs.frame_trace import FrameTrace
from d2dsim.plugins.generators.trace import Trace as Log
from d2dsim.plugins.mobility import trace
from d2dsim.plugins.mobility.contacts import Contacts
from d2dsim.plugins.mobility.trace import Trace
from d2dsim.plugins.topologies.graph import GraphML
from d2dsim.plugins.topologies.positions import Positions
from d2dsim.tools.replay.command import replay
from support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::d2dsim.D2DSimWarning")

# A thousandth of a degree of latitude at the equator, on the ellipsoid of WGS 84.
NORTH = 110.574


@pytest.fixture
def read(folder):
    def make(reader, text, name="data", **options):
        (folder / name).write_bytes(text.encode() if isinstance(text, str) else text)
        plugin = reader(file=folder / name, **options)
        {Contacts: Contacts.links, Log: Log.read}.get(reader, id)(plugin)
        return plugin

    return make


def where(movement, time):
    """Return each device's position by name, as a complex number."""
    snapshot = next(s for s in movement.snapshots(None, None, None) if s.time >= time)
    names = movement.device_names() or range(len(snapshot.positions))
    return dict(zip(names, snapshot.positions @ [1, 1j], strict=True))


def apart(movement, time=0):
    first, second = where(movement, time).values()
    return abs(first - second)


def hinted(error):
    """Return the first value of `columns` that a refusal offers."""
    return yaml.safe_load(re.search(r"`columns`[^{]*(\{.*?\})", error.value.hint)[1])


def fcd(*steps, top=""):
    body = "".join(f'<timestep time="{time}">\n{inside}\n</timestep>\n' for time, inside in steps)
    return f"{top}<fcd-export>\n{body}</fcd-export>"


def logged(who, path="/a", status=200):
    return f'{who} [05/Jan/2024:09:00:00 +0000] "GET {path} HTTP/1.1" {status} 70\n'


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (
            "a,2022-01-09 07:00:00,30.5,0.001\na,2022-01-09 07:00:09,30.5,0.001\n"
            "b,2022-01-09 07:00:00,30.5,0.002\nb,2022-01-09 07:00:09,30.5,0.002",
            NORTH,
        ),
        ("0 a 0.001 120.5\n0 b 0.002 120.5\n9 a 0.001 120.5\n9 b 0.002 120.5", NORTH),
        ("4,07:00:00,0,0\n4,07:00:09,9,0\n6,07:00:00,0,70\n6,07:00:09,9,70", 70),
        ("4,1700000000,0,0\n6,1700000000,0,70\n4,1700000009,9,0\n6,1700000009,9,70", 70),
        ("0,0,4,20220109070000\n0,70,6,20220109070000", None),
        ("4 0 0 0\n4 7 5 0\n4 9 6 0\n6 0 0 70\n6 4 3 70\n6 9 6 70", 70),
        ("0 0 0 0\n0 1 1 0\n0 2 2 0\n1 0 0 70\n1 1 1 70\n1 2 2 70", 70),
        ("17 0 0 0\n17 1 1 0\n17 2 2 0\n40 0 0 70\n40 1 1 70\n40 2 2 70", 70),
        ("0 1.5 7 2\n1 2.5 8 2\n2 3.5 9 2", None),
    ],
)
def test_a_wrong_guess_of_a_trace_is_refused_with_the_columns_that_read_it(read, rows, expected):
    with pytest.raises(InputError, match="do not look like the usual columns") as error:
        read(Trace, rows)
    if expected:
        assert apart(read(Trace, rows, columns=hinted(error))) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("reader", "rows", "doubt"),
    [
        (
            Contacts,
            "5 1700000000 1700000060\n9 1700000020 1700000020",
            "second column looks like t",
        ),
        (Contacts, "5 100 160\n9 120 300\n2 400 400", "first column falls"),
        (Contacts, "2 400 400\n5 100 160\n9 120 300", "look like a start and an end"),
        (Contacts, "1 2 1700000000\n1 3 1700000020", "third column looks like times"),
        (Contacts, "1 2 300\n1 3 20\n2 3 80\n3 4 40", "the same values as a"),
        (Contacts, "10 70 1 2\n32 95 2 3\n55 61 1 3", "look like a start and an end"),
        (Contacts, "1 2 500 30\n2 3 700 10", "too early to be the end"),
        (Contacts, "1 2 5 1700000000\n2 3 4 1700000009", "only one of its start and its end"),
        (Contacts, "0 10.5 20.5\n1 11.5 20.5", "second column has decimals"),
        (Log, "1,2024-01-05 09:00:00\n2,2024-01-05 09:00:07", "second column looks like times"),
        (Log, "1,1700000000000,40\n2,1700000000500,40", "second column looks like times"),
        (Log, "1700000000\n1700000005", "first column looks like times"),
        (Log, "0,1,51\n1,2,77\n2,1,64\n3,2,51", "differ for one content"),
        (Log, "".join(f"{n % 600},a\n" for n in range(601)), "data:601: .*first column falls"),
        (Positions, "48.101,11.5\n48.102,11.6", "look like degrees"),
        (FrameTrace, "0 I 38.5\n1 B 37.1\n2 P 37.9", "the frame size cannot be found"),
    ],
    ids=lambda value: getattr(value, "__name__", None) or value[:20],
)
def test_every_reader_checks_its_guess(read, reader, rows, doubt):
    with pytest.raises(InputError, match=f"(?s){doubt}.*`columns`"):
        read(reader, rows)


def test_the_hint_moves_the_times_of_contacts_and_of_a_log(read):
    rows = "1700000000 1700000030 p q\n1700000010 1700000050 q r"
    with pytest.raises(InputError) as error:
        read(Contacts, rows)
    assert read(Contacts, rows, columns=hinted(error)).device_names() == ["p", "q", "r"]
    with pytest.raises(InputError) as error:
        read(Log, "b,1700000009\na,1700000000")
    assert hinted(error) == {"content": 1, "time": 2}


def test_a_guess_that_fits_is_announced_and_a_chosen_format_is_trusted(read):
    with pytest.warns(D2DSimWarning, match="taken as {time: 1, device: 2, x: 3, y: 4}"):
        platoon = read(Trace, "0 0 0 0\n0 1 5 0\n60 0 900 0\n60 1 905 0")
    assert apart(platoon, 30) == 5
    assert read(Log, "1700000009 b\n1700000000 a").read().log.span == 9
    assert not read(Log, "1700000009 b\n1700000000 a", columns={"time": None}).read().timed
    assert apart(read(Trace, "# 3D\nt,id,x,y,z\n0,a,0,0,1\n0,b,0,9,1")) == 9
    assert read(Contacts, "40 1 2\n25 2 3", format="tij").links().devices == 3


WIDE = """timestep_time;person_id;person_x;person_y;vehicle_id;vehicle_x;vehicle_y
0;;;;1;0;0
0;1;30;0;;;
4;;;;;;
8;1;38;0;1;0;16
"""


def test_persons_have_columns_of_their_own_in_sumos_tables(read):
    with pytest.warns(D2DSimWarning, match="1 of its 4 rows give no device a position"):
        assert where(read(Trace, WIDE, origin=(0, 0)), 4) == {"1": 8j, "person 1": 34}
    assert len(read(Trace, WIDE.replace("_", " ").title()).device_names()) == 2
    alone = "timestep_time,person_id,person_x,person_y\n0,p,0,0\n0,q,0,9"
    assert apart(read(Trace, alone)) == 9


@pytest.mark.parametrize(
    ("reader", "text", "notice"),
    [
        (Trace, "t,id,x,y,bike_x\n0,a,0,0,\n0,,,,5\n1,a,9,0,", "1 of its 3 rows"),
        (
            Trace,
            fcd((0, '<person id="p" x="0" y="0"/><container id="c" x="1" y="1"/>')),
            "1 of its 2",
        ),
        (Contacts, "a,b,start,end\np,p,0,5\np,q,0,5", "1 of its 2 contacts are of a device with"),
        (Contacts, "0 CONN p q down\n1 CONN p q up\n2 C M1 p q 9", "2 of its 3 lines neither"),
    ],
)
def test_what_is_not_used_is_counted(read, reader, text, notice):
    with pytest.warns(D2DSimWarning, match=f"{notice}.* are left out"):
        read(reader, text)


PAIR = (0, '<vehicle id="v" x="30.5" y="0.001"/><vehicle id="w" x="30.5" y="0.002"/>')
GEO = '<!-- options\n  <fcd-output.geo value="true"/>\n-->\n'


def test_fcd_is_in_degrees_if_the_file_or_the_user_says_so(read):
    assert where(read(Trace, fcd(PAIR, top=GEO)), 0)["w"] == pytest.approx(NORTH / 2 * 1j, abs=0.01)
    with pytest.raises(InputError, match="does not say that it is in degrees") as error:
        read(Trace, fcd(PAIR, top=GEO.replace("true", "false")))
    assert apart(read(Trace, fcd(PAIR), columns=hinted(error))) == pytest.approx(NORTH, abs=0.01)
    assert apart(read(Trace, fcd(PAIR), columns={"x": "x", "y": "y"})) == pytest.approx(0.001)
    with pytest.warns(D2DSimWarning, match="so it is read as metres"):
        assert apart(read(Trace, fcd(PAIR, top=GEO).replace("0.002", "400.001"))) == 400


@pytest.mark.parametrize("times", [("00:00:55", "00:01:05.00"), ("23:59:55", "1:00:00:05")])
def test_fcd_may_have_clock_times(read, times):
    steps = zip(times, (f'<vehicle id="v" x="{x}" y="0"/>' for x in (0, 100)), strict=True)
    assert where(read(Trace, fcd(*steps), origin=(0, 0)), 3) == {"v": 30}


# The times of both readings rise: 0, 30, 70, 90 in two dimensions, and 0, 40, 80 in three.
EITHER = "0 0 0 30 40 80 70 30 80 90 70 30"
CLIMB = "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n$node_(0) set Z_ 0\n"


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("marked.txt", f"#3D\n{EITHER}", 8 + 7j),
        ("a.movements", f"{EITHER}\n0 0 0 1 40 50 50 1 80 99 9 1", 8 + 7j),
        ("a.movements", "0 0 0 2 10 20 0 2", 8),
        ("ns2", CLIMB + '$ns_ at 0 "$node_(0) setdest 30 0 40 5"', 12),
        ("one", "0 10 0 20 0 20 0 5\n0 a 0 0 2\n10 a 20 0 2", 8),
        ("csv", "t,id,x,y,z\n0,a,0,0,2\n10,a,20,0,2", 8),
        ("xml", fcd(*((t, f'<person id="p" x="{2 * t}" y="0" z="2"/>') for t in (0, 10))), 8),
    ],
)
def test_heights_are_ignored_with_a_notice(read, name, text, expected):
    with pytest.warns(D2DSimWarning, match="gives heights, which are ignored"):
        movement = read(Trace, text, name, origin=(0, 0))
    assert next(iter(where(movement, 4).values())) == pytest.approx(expected)


def test_waypoints_that_fit_two_and_three_dimensions_need_the_format(read):
    with pytest.raises(InputError, match="bonnmotion_2d or bonnmotion_3d"):
        read(Trace, EITHER, "a.movements")
    for kind, expected in (("bonnmotion_2d", 20 + 40j), ("bonnmotion_3d", 30 + 26.25j)):
        assert where(read(Trace, EITHER, format=kind, origin=(0, 0)), 15) == {"0": expected}


@pytest.mark.parametrize("empty", ["", "\n# no fix\n", "t,x,y\n", "My walk\n"])
def test_an_empty_track_in_a_folder_is_counted(folder, empty):
    (folder / "cabs").mkdir()
    for name, text in {"a": empty, "b": "t,x,y\n0,0,0\n9,9,0", "c": "t,x,y\n0,5,5\n9,5,5"}.items():
        (folder / "cabs" / f"{name}.csv").write_text(text)
    mobility = {"type": "trace", "file": "cabs"}
    if "walk" in empty:
        with pytest.raises(InputError, match=r"(?s)a\.csv.* set `skip_bad_rows`"):
            d2dsim.start({"mobility": mobility})
        mobility["skip_bad_rows"] = True
    with pytest.warns(D2DSimWarning, match=r"1 of its 3 files are empty or bad \(a.csv\)"):
        live = d2dsim.start({"duration": "9 s", "mobility": mobility})
    assert len(live.network.devices) == 2


@pytest.mark.parametrize(("user", "time"), [("UID", "datetime"), ("client_id", "ts"), ("ip", "t")])
def test_a_trace_knows_the_headings_that_a_log_does(read, user, time):
    rows = f"x,y,{time},{user},item\n0,0,0,007,a\n0,9,0,008,a"
    assert read(Trace, rows).device_names() == read(Log, rows).read().log.users == ["007", "008"]


GRAPH = """<?xml version="1.0" encoding="{}"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><graph edgedefault="undirected">
<node id="東"/><node id="西"/><edge source="東" target="西"/></graph></graphml>"""


@pytest.mark.parametrize(
    ("declared", "saved"),
    [("GBK",) * 2, ("Shift_JIS",) * 2, ("ISO-2022-JP",) * 2, ("UTF-32",) * 2, ("ANSI", "utf-8")],
)
def test_xml_is_read_in_the_encoding_that_it_declares(read, declared, saved):
    assert read(GraphML, GRAPH.format(declared).encode(saved)).given().edges == [(0, 1)]
    top = GRAPH.format(declared).partition("\n")[0]
    moves = fcd((0, '<vehicle id="東" x="0" y="0"/>'), top=top)
    assert read(Trace, moves.encode(saved)).device_names() == ["東"]


def test_graphml_in_two_encodings_takes_the_option_that_its_hint_names(read):
    mixed = GRAPH.format("UTF-8").encode() + b"<!-- \xe9 -->"
    with pytest.raises(InputError, match="set `encoding`"):
        read(GraphML, mixed)
    assert read(GraphML, mixed, encoding="latin-1").given().edges == [(0, 1)]


def test_a_no_break_space_divides_yaml_and_stays_within_text():
    text = "a:~10~s~# note\nb:\n~~-~[1,~2]\n~~-~'x:~y'~\n".replace("~", "\u00a0")
    assert parse_yaml(text, Place("")).plain() == {"a": "10\u00a0s", "b": [[1, 2], "x:\u00a0y"]}
    assert parse_yaml("a: Note\u00a0:\u00a0b", Place("")).plain() == {"a": "Note\u00a0:\u00a0b"}
    with pytest.raises(InputError, match="Line 1 has a no-break space"):
        parse_yaml("a:\u00a01\nb: [", Place(""))


@pytest.mark.parametrize(
    ("who", "contents"),
    [
        ("{server}:80 {client} - -", 2),
        ("{server} {client} - Ann Lee", 2),
        ("{client} {server} -", 2),
        ("{client} - Ann Lee", 1),
        ("{client}:5123 - -", 1),
        ("{client}, 10.0.0.1, 10.0.0.2 - -", 1),
        ("Jan  5 09:00:00 edge nginx[71]: {client} - -", 1),
        ("web_1  | {client} - -", 1),
    ],
)
def test_the_client_and_the_server_are_found_before_the_date(read, who, contents):
    parties = [("a.example", "192.0.2.1"), ("b.example", "192.0.2.2"), ("A.example", "192.0.2.3")]
    text = "".join(logged(who.format(server=server, client=client)) for server, client in parties)
    log = read(Log, text).read().log
    assert (log.users, len(log.counts)) == ([client for _, client in parties], contents)


def test_a_client_may_be_a_name_and_two_addresses_need_columns(read):
    text = logged("a.example:80 pc.example - -") + logged("a.example:443 2001:db8::1 - -")
    log = read(Log, text).read().log
    assert (log.users, log.counts.tolist()) == (["pc.example", "2001:db8::1"], [2])
    with pytest.raises(InputError, match="which word") as error:
        read(Log, text := logged("10.0.0.1 192.0.2.1 - -"))
    assert read(Log, text, columns=hinted(error)).read().log.users == ["192.0.2.1"]
    assert read(Log, text, columns={"user": None}).read().log.users == []


def test_a_log_with_one_user_brings_a_notice(folder):
    (folder / "log").write_text(logged("10.0.0.1 - -") * 2)
    with pytest.warns(D2DSimWarning, match="names only the user '10.0.0.1'"):
        d2dsim.start({"duration": "9 s", "requests": {"type": "trace", "file": "log"}})


@pytest.mark.parametrize(
    "text",
    [
        "".join(logged("pc - -", status=status) for status in (200, 206, 206, 206)),
        "url,status\n/a,200\n/a,206\n/a,206\n/a,206\n",
    ],
    ids=["access log", "table"],
)
def test_pieces_of_a_download_are_announced_and_can_be_left_out(cli, folder, text):
    (folder / "log").write_text(text)
    notice = " ".join(cli("replay", "log", "--capacity", 1).stderr.split())
    assert "3 of the 4 requests that count (75.0%) have the status 206" in notice
    option = re.search(r"(--statuses) to (\S+)\.", notice).groups()
    (run,) = json.loads(cli("replay", "log", "--capacity", 1, *option, "--json").stdout)
    assert (run["metrics"]["hits"], run["metrics"]["misses"]) == (0, 1)


TEXT = ["framework/tables/text", "framework/tables/blocks"]
TABLE = ["framework/tables/*", "plugins/guess", "plugins/notices"]
PLACED = ["plugins/topologies/coordinates", "plugins/topologies/given"]
MOVING = [*TEXT, *PLACED, "plugins/mobility/tracks", "plugins/mobility/samples"]
LOGS = [*TABLE, "plugins/generators/*_log", "plugins/generators/oracle_general"]


def keys_of(kind):
    return parameters(Trace).keys() - trace._UNUSED.get(kind, trace._TABLE_OPTIONS)


@pytest.mark.parametrize(
    ("keys", "modules"),
    [
        (parameters(Positions), [*TABLE, *PLACED, "plugins/topologies/position*"]),
        (parameters(GraphML), [*TEXT, *PLACED, "plugins/topologies/graph"]),
        (parameters(Contacts), [*TABLE, "plugins/mobility/contacts", "plugins/mobility/tracks"]),
        (parameters(Log), [*LOGS, "plugins/generators/trace"]),
        ([parameter.name for parameter in replay.params], LOGS),
        (parameters(FrameTrace), [*TABLE, "plugins/catalogs/frame_trace"]),
        (keys_of("csv"), [*TABLE, *MOVING, "plugins/topologies/position_table"]),
        (keys_of("fcd"), [*MOVING, "plugins/mobility/sumo"]),
        (keys_of("ns2"), [*TEXT, *PLACED, "plugins/mobility/tracks", "plugins/mobility/ns2"]),
        (keys_of("one"), [*TEXT, *PLACED, "plugins/mobility/tracks", "plugins/mobility/bonn*"]),
    ],
)
def test_every_hint_in_a_readers_source_names_a_key_that_it_accepts(keys, modules):
    named = set()
    for path in (path for module in modules for path in ROOT.glob(f"{module}.py")):
        nodes = list(ast.walk(ast.parse(path.read_text())))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        helps = {node.value for node in nodes if getattr(node, "arg", None) == "help"}
        for node in set(nodes) - docstrings - helps:
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                named.update(re.findall(r"`([a-z_]+)[`:]", node.value))
    others = {"mobility", "channel", "duration", "down"}  # A scenario's keys, and a word of CONN.
    assert "encoding" in named
    assert named - others <= set(keys)


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("csv", "t,id,x,y\n0,a,0,0\n0,b,1,0"),
        ("fcd", fcd((0, '<person id="p" x="0" y="0"/><person id="q" x="1" y="0"/>'))),
        ("one", "0 9 0 9 0 9\n0 a 0 0\n0 b 1 0"),
        ("bonnmotion", "0 0 0\n0 1 0"),
        ("ns2", CLIMB + '$ns_ at 0 "$node_(0) setdest 1 0 1"'),
    ],
)
def test_a_notice_that_formats_share_names_only_the_keys_of_each(read, kind, text):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        read(Trace, text, format=kind)
    notices = " ".join(str(notice.message) for notice in caught)
    assert "lie within 1 m" in notices
    assert set(re.findall(r"`(\w+)`", notices)) <= keys_of(kind)
