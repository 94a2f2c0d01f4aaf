"""Mobility traces, with positions worked out on paper."""

import contextlib
import gzip
import itertools
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import d2dsim
from d2dsim import D2DSimWarning, InputError
from d2dsim.plugins.mobility.trace import Trace
from support import Given, Scripted, allowing, metrics, run

AWAY = None

TABLE = "time,device,x,y\n0,1,0,0\n0,0,10,20\n2,2,50,50\n3,2,50,60\n4,1,40,0\n4,0,10,20\n"
TABLE_PATHS = [
    [10 + 20j] * 5,
    [0, 10, 20, 30, 40],
    [AWAY, AWAY, 50 + 50j, 50 + 60j, AWAY],
]


def paths(folder, text, steps=5, **options):
    """Return where each device is at each update, in the file's own coordinates."""
    file = folder / "moves.txt"
    file.write_bytes(text if isinstance(text, bytes) else text.encode())
    trace = Trace(file=file, **{"origin": (0, 0)} | options)
    snapshots = list(itertools.islice(trace.snapshots(None, None, None), steps))
    snapshots += snapshots[-1:] * (steps - len(snapshots))
    rows = [np.where(s.present, s.positions.round(6) @ [1, 1j], AWAY) for s in snapshots]
    return np.array(rows).T.tolist()


@pytest.mark.parametrize(
    "saved",
    [
        TABLE,
        TABLE.partition("\n")[2],
        TABLE.upper().replace("\n", "\r\n\r\n").encode("utf-16"),
        "Walk 1\n" + TABLE.replace(",", ";").replace(";40;", ";40,0;"),
        gzip.compress(TABLE.encode()),
        "id,x (km),y (km),timestamp\n0,.01,.02,2024-02-29 23:59:58\n0,.01,.02,2024-03-01 00:00:02\n"
        "2,.05,.06,2024-03-01 00:00:01\n2,.05,.05,2024-03-01 00:00:00\n"
        "1,0,0,2024-02-29 23:59:58\n1,.04,0,2024-03-01 00:00:02\n",
        "100 104 0 50 0 60 0 0\n100 1 0 0\n100 0 10 20\n# a note\n\n102 2 50 50\n103 2 50 60\n"
        "104 1 40 0\n104 0 10 20\n",
    ],
    ids=["clean", "no header", "utf-16", "semicolons", "gzip", "dates, unsorted", "one"],
)
@allowing("has no header")
def test_devices_join_move_on_straight_lines_and_leave(folder, saved):
    assert paths(folder, saved) == TABLE_PATHS


def test_the_options_of_a_trace(folder):
    assert paths(folder, TABLE, presence="always")[2] == [50 + 50j] * 3 + [50 + 60j] * 2
    assert paths(folder, TABLE, max_gap=3)[1] == [0, AWAY, AWAY, AWAY, 40]
    assert paths(folder, TABLE, skip=2.5, interval=0.5)[1] == [25, 30, 35, 40, 40]
    assert paths(folder, TABLE, origin=None)[0][0] == (10 - 25) + (20 - 30) * 1j


def test_the_ones_clock_starts_at_the_time_in_its_first_line(folder):
    assert paths(folder, "8 12 0 9 0 9\n10 p0 0 0\n12 p0 8 0\n") == [[AWAY, AWAY, 0, 4, 8]]


@allowing("has no header")
def test_tenths_of_seconds_since_1970_meet_their_updates(folder):
    rows = "".join(f"1700000000.{i},{i // 2},{i * 10},0\n" for i in range(6))

    assert paths(folder, rows, interval=0.1)[1] == [AWAY, AWAY, 20, 30, AWAY]


def test_latitude_and_longitude_become_metres_east_and_north(folder):
    rows = "t,node,lat,lon\n0,a,45,7\n1,a,45.001,7\n2,a,45,7.001\n"
    (path,) = paths(folder, rows, 3, origin=(45, 7))

    assert path == pytest.approx([0, 111.132j, 78.847], abs=0.001)


BONNMOTION = """\
$node_(0) set X_ 10.0
$node_(0) set Y_ 10.0
$ns_ at 0.0 "$node_(0) setdest 16.0 18.0 5.0"
# $ns_ at 2.0 "$node_(0) setdest 16.0 18.0 0.0"
$ns_ at 3.0 "$node_(0) setdest 16.0 2.0E1 2.0"
$node_(1) set X_ 50.0
$node_(1) set Y_ 0.0
$ns_ at 2.0 "$node_(1) setdest 60.0 0.0 1.0"
"""
SUMO = """\
$node_(0) set X_ 5.0
$node_(0) set Y_ 0.0
$node_(0) set Z_ 0
$ns_ at 60.0 "$node_(0) setdest 5.0 0.0 0.00"
$ns_ at 61.0 "$node_(0) setdest 7.0 0.0 2.00"
$ns_ at 62.0 "$node_(0) setdest 11.0 0.0 4.00"
$node_(1) set X_ 100.0
$node_(1) set Y_ 0.0
$node_(1) set Z_ 0
$ns_ at 62.0 "$node_(1) setdest 100.0 0.0 10.00"
$ns_ at 63.0 "$node_(1) setdest 90.0 0.0 10.00"
$ns_ at 64.0 "$node_(1) setdest 80.0 0.0 10.00"
"""
PLACED = "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n"


def test_bonnmotions_nodes_are_there_before_they_first_move(folder):
    assert paths(folder, BONNMOTION) == [
        [10 + 10j, 13 + 14j, 16 + 18j, 16 + 18j, 16 + 20j],
        [50, 50, 50, 51, 52],
    ]


def test_sumos_vehicles_are_there_from_their_first_order_to_their_last(folder):
    assert paths(folder, SUMO) == [[5, 5, 7, AWAY, AWAY], [AWAY, AWAY, 100, 100, 90]]
    assert paths(folder, SUMO, presence="always", skip=60)[0] == [5, 5, 7, 11, 11]


def test_a_new_order_interrupts_a_leg_where_the_node_then_is(folder):
    orders = """\
        $ns_ at 3 "$node_(0) setdest 99 99 0"
        $ns_ at 0 "$node_(0) setdest 100 0 10"
        $god_ set-dist 0 1 2
        $ns_ at 1.5 "$god_ set-dist 0 1 1"
        $ns_ at 1.5 "$node_(0) setdest 15 100 4"; # turn left
    """
    assert paths(folder, orders + PLACED) == [[0, 10, 15 + 2j, 15 + 6j, 15 + 6j]]


def test_a_timed_position_is_a_jump_or_a_late_arrival(folder):
    orders = """\
        $ns_ at 0 "$node_(0) setdest 100 0 10"
        $ns_ at 2 "$node_(0) set Y_ 7"
        $ns_ at 3 "$node_(1) set X_ 1"
        $ns_ at 3 "$node_(1) set Y_ 2"
    """
    assert paths(folder, PLACED + orders) == [
        [0, 10, 20 + 7j, 20 + 7j, 20 + 7j],
        [AWAY, AWAY, AWAY, 1 + 2j, 1 + 2j],
    ]


def test_ns2_orders_match_a_walk_in_small_steps(folder):
    random = np.random.default_rng(1)
    orders = {int(tick): random.uniform(1, 30, 3) for tick in random.integers(0, 3000, 40)}
    here, target, speed, expected = 0j, 0j, 0, []
    for tick in range(3000):
        if tick % 100 == 0:
            expected.append(here)
        if tick in orders:
            target, speed = complex(*orders[tick][:2]), orders[tick][2]
        if way := target - here:
            here += way * min(1, speed / 100 / abs(way))
    lines = [
        f'$ns_ at {tick / 100} "$node_(0) setdest {x} {y} {v}"'
        for tick, (x, y, v) in orders.items()
    ]

    assert paths(folder, PLACED + "\n".join(lines), 30)[0] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLACED + "exec ls", r"txt:3: 'exec ls' is not a movement statement"),
        (PLACED + '$ns_ at 1 "$node_(0) setdest 1 2 3 4"', "txt:3: setdest takes x, y and a speed"),
        (PLACED + '$ns_ at 1 "$node_(0) setdest 1,5 2 3"', "txt:3: '1,5' is not a finite number"),
        (PLACED + '$ns_ at 1 "$node_(7) setdest 1 2 3"', "txt:3: node 7 has no position"),
        ("0 9 0 9 0 9\n0 a 1 1\n1 a NaN 1", "txt:3: 'NaN' is not a finite number"),
        ("0 9 0 9 0 9\n0 a 1 1\n1 a 1", "txt:3: expected `time id x y`"),
        ("0 0.0 1 0\n1 0.0 2 0\n0 0.25 1.5 0", "txt:3: .* may not be the time"),
        ("time,device,x,y\n0,a,1,", "txt:2: y: the cell is empty"),
        ("time,device,east,north\n0,a,1,2", "neither the columns x and y"),
        ("time,device,x,y\n", "holds no rows"),
    ],
)
def test_a_fault_is_named_with_its_line(folder, text, message):
    with pytest.raises(InputError, match=message):
        paths(folder, text)


@pytest.mark.parametrize(
    ("rows", "message"),
    [("0,c,5,5\n", "1 device.* at one time only"), ("4,1,41,0\n", "second position .* line 8")],
)
def test_rows_that_may_not_mean_what_they_say_bring_a_warning(folder, rows, message):
    with pytest.warns(D2DSimWarning, match=message):
        paths(folder, TABLE + rows)


WORDS = ["", "0", "-1", "1e308", "1e-320", "nan", "x", '"', "#", "\n", "setdest", "$node_(1)", "X_"]


@given(st.sampled_from([TABLE, BONNMOTION, SUMO, "0 9 0 9 0 9\n0 a 1 1\n1 a 5 5"]), st.data())
def test_a_damaged_trace_plays_or_is_refused(tmp_path, text, data):
    words = text.replace(",", " ").replace("\n", " \n ").split(" ")
    for _ in range(data.draw(st.integers(1, 3))):
        words[data.draw(st.integers(0, len(words) - 1))] = data.draw(st.sampled_from(WORDS))
    with contextlib.suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", D2DSimWarning)
        for path in paths(tmp_path, " ".join(words)):
            assert all(np.isfinite(point) for point in path if point is not AWAY)


@pytest.fixture
def passing(folder):
    """Device 1 holds a file, and is within 120 m of device 0 from 18 s to 42 s."""
    rows = "time,device,x,y\n0,0,1000,0\n0,1,700,0\n60,1,1300,0\n60,0,1000,0\n"
    (folder / "pass.csv").write_text(rows)
    return {
        "duration": "60 s",
        "horizon": "finite",
        "mobility": {"type": "trace", "file": "pass.csv"},
        "catalog": {"type": "flat_files", "size": "5 Mbit"},
        "channel": {"type": "ideal", "rate": "1 Mbit/s"},
        "devices": {"cache": {"placement": Given([[], [1, 2, 3]])}},
        "requests": Scripted([[17, 0, 1], [18.5, 0, 2], [40, 0, 3]]),
    }


@pytest.mark.filterwarnings("error")
def test_a_trace_takes_the_place_of_the_topology(passing):
    result = metrics(passing)

    fates = ("failed.unavailable", "served.d2d", "failed.out_of_range")
    assert [result[name] for name in ("network.devices", *fates)] == [2, 1, 1, 1]


def test_worker_processes_play_the_same_trace(passing):
    scenario = {key: passing[key] for key in ("duration", "mobility")} | {"repeat": 2}
    scenario["devices"] = {"cache": {"policy": "epdc"}}  # Its state is unset before a run.
    here, there = (d2dsim.run(scenario, jobs=jobs).runs for jobs in (1, 2))

    assert [result.metrics for result in there] == [result.metrics for result in here]


def test_churn_applies_to_a_traces_devices(passing):
    always = {"type": "churn", "present": "1 year", "movement": passing["mobility"]}

    assert metrics(passing | {"mobility": always}) == metrics(passing)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"limits.devices": 1}, "2 devices, and the limit is 1"),
        ({"topology": "grid"}, "topology: the mobility brings its own devices"),
        ({"mobility.skip": "2 min"}, r"mobility\.skip: leaves nothing of a trace of 60 s"),
        ({"mobility.format": "ns2", "mobility.header": True}, "does not apply to the format"),
    ],
)
def test_a_trace_that_does_not_suit_the_scenario_is_refused(passing, changes, message):
    with pytest.raises(InputError, match=message):
        run(passing, set=changes)


def test_the_limit_counts_devices_that_are_never_present_together(folder):
    (folder / "relay.csv").write_text("".join(f"{i},{i // 2},{i},0\n" for i in range(40)))
    with pytest.raises(InputError, match="names 20 devices, and the limit is 5"):
        run({"mobility": {"type": "trace", "file": "relay.csv"}, "limits": {"devices": 5}})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"duration": "100 s"}, "ends 60 s into a run of 100 s"),
        ({"topology.radius": "50 m"}, "`topology` is ignored"),
        ({"base_station": {}}, "Set `origin`"),
    ],
)
@allowing("nothing to serve")
def test_what_a_trace_overrides_brings_a_warning(passing, changes, message):
    with pytest.warns(D2DSimWarning, match=message):
        run(passing, set=changes)
