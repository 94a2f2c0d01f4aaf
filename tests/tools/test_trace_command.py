"""`d2dsim trace`, mostly on one exchange that is worked out on paper.

Three devices stand 50 m apart. At 2 s device 0 evicts content 9 and locks device 1, which hears
of it at 2.5 s. At 11 s device 1 spares 9 and evicts 5, and at 21 s it evicts 9 after all.
"""

import gzip
import json
import re

import pytest

from d2dsim import D2DSimWarning, InputError, read_trace
from d2dsim.plugins.signaling.broadcast import Broadcast
from support import line_of_devices, records, run

SCENARIO = line_of_devices(
    [[4, 9], [5, 9], [2, 3]],
    [[1, 0, 2], [10, 1, 2], [20, 1, 3]],
    policy="cppc",
    devices={"signaling": "lockdown"},
    channel={"type": "ideal", "rate": "1 Mbit/s", "control": {"delay": "0.5 s"}},
)


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    (result,) = run(SCENARIO, out=tmp_path_factory.mktemp("exchange"), trace=True).runs
    return result


@pytest.fixture
def ask(cli, exchange):
    """Run the command on the exchange, or on the exchange with other settings."""

    def ask(words, settings=None, expect=0):
        if settings:
            run(SCENARIO, set=settings, out="other", trace=True)
        path = "other" if settings else exchange.trace.parents[1]
        return cli("trace", path, *words.split(), expect=expect)

    return ask


def objects(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def find(result, kind, event):
    return next(r for r in records(result) if (r["type"], r["event"]) == (kind, event))


def test_json_prints_every_record_and_nothing_else(ask, cli, exchange):
    assert objects(ask("--json")) == records(exchange)
    assert objects(cli("trace", exchange.trace, "--json")) == records(exchange)
    assert list(read_trace(exchange.trace)) == records(exchange)


def test_the_log_has_a_line_for_each_record(ask, exchange):
    heading, *lines = ask("").stdout.splitlines()
    lock = find(exchange, "LockDown", "deliver")
    assert heading.split()[:5] == ["time", "id", "cause", "event", "type"]
    assert len(lines) == len(records(exchange))
    assert " ".join(lines[lock["id"] - 1].split()) == (
        f"2.500000 {lock['id']} {lock['cause']} deliver LockDown 0 > 1 unit=9.0.0"
    )


@pytest.mark.parametrize(
    ("words", "passes"),
    [
        ("--type lock_down --type Eviction", lambda r: r["type"] in ("LockDown", "Eviction")),
        ("--event decision", lambda r: r["event"] == "decision"),
        ("--device 0", lambda r: 0 in [r["source"], *r["targets"]]),
        ("--device workload", lambda r: r["type"] == "Request"),
        ("--unit 5.0.0", lambda r: '"5.0.0"' in json.dumps(r)),
        ("--unit 5", lambda r: '"5.0.0"' in json.dumps(r)),
        ("--start 2500ms --stop 11", lambda r: 2.5 <= r["time"] <= 11),
        ("--stop 0", lambda r: r["time"] == 0),
        (
            "--event send --device 2",
            lambda r: r["event"] == "send" and 2 in r["targets"] + [r["source"]],
        ),
    ],
)
def test_filters(ask, exchange, words, passes):
    expected = list(filter(passes, records(exchange)))
    assert 0 < len(expected) < len(records(exchange))
    assert objects(ask(f"{words} --json")) == expected


def test_a_misspelt_type_is_pointed_out(ask):
    result = ask("--type LockDwn --json")
    assert (result.stdout, "Did you mean 'LockDown'?" in result.stderr) == ("", True)


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("--event sent", "Did you mean 'send'?"),
        ("--device 3", "count from 0 to 2"),
        ("--unit nine", "content.chunk.layer"),
        ("--start 5m", "--start: 'm' cannot be converted to s"),
        ("--start -1", "not a time"),
        ("--start 5 --stop 4", "before the start"),
        ("--why 9", "--device 12"),
        ("--belief 101 --device 0", "after the end of the run, at 100 s"),
        ("--belief 0 --device 0 --type Gone", "--type cannot be used with --belief"),
        ("--json --mermaid", "--json cannot be used with --mermaid"),
        ("--chain 999", "has no record 999"),
        ("--effects 999", "has no record 999"),
        ("--run coopd", "names no traced run"),
        ("--html .", "is a folder"),
        ("--html page.html --start 101", "records nothing from 101 s on"),
    ],
)
def test_bad_options_are_explained(ask, words, complaint):
    result = ask(words, expect=2)
    assert complaint in result.stderr
    assert not result.stdout


def test_the_summary_counts_records_and_receivers(ask):
    rows = {row.pop("type"): row for row in objects(ask("--summary --json"))}
    zero = {"drop": 0, "decision": 0, "lost": 0}
    assert rows["CacheState"] == {"send": 6, "deliver": 6, "received": 12, **zero}
    assert rows["Eviction"]["decision"] == 3
    lossy = ask("--summary --type CacheState", {"channel.control.loss": 1}).stdout
    assert lossy.splitlines()[-1].split() == ["all", "6", "0", "6", "0", "0", "12"]


def test_a_chain_leads_from_the_request_to_the_lock(ask, exchange):
    chain = objects(ask(f"--chain {find(exchange, 'LockDown', 'deliver')['id']} --json"))
    assert [r["type"] for r in chain if r["event"] != "send"] == [
        "Request",
        "UnitRequest",
        "Delivery",
        "Eviction",
        "CacheChanged",
        "LockDown",
    ]
    assert [r["cause"] for r in chain] == [None, *(r["id"] for r in chain[:-1])]


def test_the_effects_of_an_eviction_as_a_mermaid_diagram(ask, exchange):
    eviction = find(exchange, "Eviction", "decision")["id"]
    state = "2.5 s CacheState sequence=2 time=2 units=[4.0.0 2.0.0]"
    assert [
        line.strip() for line in ask(f"--effects {eviction} --mermaid").stdout.splitlines()
    ] == [
        "sequenceDiagram",
        *(f"participant m{n} as device {n}" for n in range(3)),
        "Note over m0: 2 s Eviction incoming=2.0.0 order=[9.0.0 4.0.0] locks=[] victims=[9.0.0]",
        "Note over m0: 2 s CacheChanged added=[2.0.0] removed=[9.0.0]",
        "m0->>m1: 2.5 s LockDown unit=9.0.0",
        f"m0->>m1: {state}",
        f"m0->>m2: {state}",
    ]


def test_mermaid_marks_losses_and_refuses_a_long_exchange(ask):
    lossy = {"channel.control.loss": 1, "devices.signaling.period": "1 s"}
    assert "m0-xm1: 0 s CacheState" in ask("--stop 0 --mermaid", lossy).stdout
    assert "Narrow it" in ask("--mermaid", lossy, expect=2).stderr


def test_perfetto_gets_an_arrow_from_each_send_to_each_receiver(ask, exchange, folder):
    ask("--perfetto out.json")
    events = json.loads((folder / "out.json").read_text())["traceEvents"]
    threads = {e["tid"]: e["args"]["name"] for e in events if e["name"] == "thread_name"}
    slices = [e for e in events if e["ph"] == "X"]
    sends = {e["bind_id"]: e for e in slices if e.get("flow_out")}
    arrows = [(sends[e["bind_id"]], e) for e in slices if e.get("flow_in")]

    assert all(e.keys() >= {"name", "cat", "ts", "dur", "pid", "tid"} for e in slices)
    assert len(arrows) == sum(len(r["targets"]) for r in records(exchange) if r["event"] == "send")
    assert [
        (threads[send["tid"]], send["ts"], threads[end["tid"]], end["ts"], send["args"]["payload"])
        for send, end in arrows
        if "LockDown" in send["name"]
    ] == [("device 0", 2e6, "device 1", 2.5e6, {"sender": 0, "unit": "9.0.0"})]


def test_why_names_the_lock_that_spared_the_first_choice(ask, exchange):
    lock = find(exchange, "LockDown", "deliver")["id"]
    text = ask("--device 1 --why 5.0.0").stdout
    assert re.match(r"At 11 s device 1 evicted 5.0.0 \(#\d+\) to make room for 2.0.0", text)
    assert "Its policy, cppc, had that unit in place 2 of 2." in text
    assert f"9.0.0 was spared: locked down by device 0 at 2.5 s (#{lock})." in text


def test_why_sets_believed_holders_beside_the_true_ones(ask):
    # The news that device 0 gave up 9 is still on its way when device 1 does the same.
    (removal,) = objects(ask("--device 1 --why 9 --json", {"channel.control.delay": "10 s"}))
    first = removal["order"][0]
    assert (removal["time"], first["unit"], first["locked"]) == (11, "9.0.0", False)
    assert (first["believed_holders"], first["true_holders"]) == ([[0, 50]], [])


def test_why_tells_expiry_and_no_eviction_apart(ask):
    assert "time to live" in ask("--device 2 --why 3", {"devices.cache.ttl": "50 s"}).stdout
    assert ask("--device 2 --why 3").stdout == "No eviction of 3 happened at device 2.\n"
    assert "in that time" in ask("--device 1 --why 9 --stop 20").stdout


@pytest.mark.parametrize(
    ("time", "settings", "believed", "reason"),
    [
        (2.4, None, ["9.0.0", "4.0.0"], "is on its way"),
        (2.5, None, ["4.0.0", "2.0.0"], None),
        (3, {"channel.control.loss": 1}, [], "was lost"),
        (4, {"devices.signaling.expiry": "1 s"}, [], "has expired"),
        (
            3,
            {"devices.signaling": Broadcast(on_each_change=False, period=1e6)},
            ["9.0.0", "4.0.0"],
            "changed since",
        ),
    ],
)
def test_belief_says_why_a_view_is_wrong(ask, time, settings, believed, reason):
    entry = objects(ask(f"--device 1 --belief {time} --json", settings))[0]
    assert (entry["neighbour"], entry["believed"]) == (0, believed)
    assert (entry["true"], entry["right"]) == (["4.0.0", "2.0.0"], reason is None)
    assert reason in entry["reason"] if reason else entry["reason"] is None


def test_belief_as_text(ask):
    lines = ask("--device 1 --belief 2.5").stdout.splitlines()
    assert lines[0] == "At 2.5 s device 1 held 5.0.0 9.0.0, with 9.0.0 locked down."
    assert lines[-1] == "It was wrong about 0 of 2 neighbours."
    assert "no signaling" in ask("--device 1 --belief 3", {"devices.signaling": "none"}).stdout


@pytest.mark.parametrize(
    ("words", "settings", "complaint"),
    [
        ("--belief 5", {"trace.start": "1 s"}, "what happened before 1 s"),
        ("--belief 5", {"trace.stop": "4 s"}, "what happened after 4 s"),
        ("--belief 5", {"trace.types": ["LockDown"]}, "CacheState records"),
        ("--belief 5", {"trace.devices": [0]}, "all that device 1 did"),
        ("--why 9 --missed", {"trace.devices": [1]}, "all that the question needs"),
        ("--why 9", {"trace.types": ["CacheChanged"]}, "Eviction records"),
        ("--why 9", {"trace.devices": [0]}, "all that device 1 did"),
        ("--why 9", {"trace.stop": "20 s"}, "in the time it covers"),
        ("--why 5", {"trace.start": "20 s"}, "in the time it covers"),
    ],
)
def test_a_question_that_the_trace_cannot_answer_is_refused(ask, words, settings, complaint):
    result = ask(f"--device 1 {words}", settings, expect=2)
    assert complaint in result.stderr
    assert not result.stdout


def test_a_filtered_trace_answers_the_part_that_it_can(ask):
    entries = objects(ask("--device 1 --belief 5 --json", {"trace.devices": [1, 2]}))
    assert [(e["believed"], e["true"], e["right"]) for e in entries] == [
        (["4.0.0", "2.0.0"], None, None),
        (["3.0.0", "2.0.0"], ["2.0.0", "3.0.0"], True),
    ]
    (removal,) = objects(ask("--device 1 --why 5 --json", {"trace.start": "5 s"}))
    unknown = {"lock": None, "believed_holders": None, "true_holders": None}
    assert removal["order"][0] == {"unit": "9.0.0", "evicted": False, "locked": True, **unknown}


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_trace_cut_anywhere_gives_the_records_before_the_cut(exchange, folder, pack):
    whole, counts = pack(exchange.trace.read_bytes()), set()
    for size in range(len(whole) * 2 // 3, len(whole) - 30, 37):
        (folder / "cut").write_bytes(whole[:size])
        with pytest.warns(D2DSimWarning, match="cut short"):
            found = list(read_trace(folder / "cut"))
        assert found == records(exchange)[: len(found)]
        counts.add(len(found))
    assert len(counts) > 5


def test_a_cut_trace_speaks_only_for_the_time_before_the_cut(cli, exchange, folder):
    text = exchange.trace.read_text()
    (folder / "cut").write_text(text[: text.index('"LockHonoured"')])

    assert "cut short" in cli("trace", "cut", "--json").stderr
    assert "held 5.0.0 9.0.0" in cli("trace", "cut", "--device", 1, "--belief", 10.9).stdout
    for question in (["--belief", 11], ["--why", 9]):
        assert "cut short" in cli("trace", "cut", "--device", 1, *question, expect=2).stderr


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda lines: [], "is empty"),
        (lambda lines: lines[1:], "header of a d2dsim trace"),
        (lambda lines: [lines[0].replace('"version":3', '"version":4')], "Upgrade d2dsim"),
        (lambda lines: [*lines[:4], "junk\n", *lines[4:]], "bad:5: is not a record"),
        (lambda lines: [line.replace('"send"', '"Send"') for line in lines], "is not a record"),
        (lambda lines: lines[:4] + lines[5:], "bad:5: expected record 4, not 5"),
        (lambda lines: lines[:-2] + lines[-1:], "does not close these records"),
        (lambda lines: lines + lines, "does not close these records"),
    ],
)
def test_a_damaged_or_newer_trace_is_refused(cli, exchange, folder, change, complaint):
    (folder / "bad").write_text("".join(change(exchange.trace.read_text().splitlines(True))))
    assert complaint in cli("trace", "bad", "--perfetto", "out.json", expect=2).stderr
    assert [path.name for path in folder.iterdir()] == ["bad"]


def test_a_compressed_trace_reads_the_same(ask, exchange):
    assert objects(ask("--json", {"trace.compression": "gzip"})) == records(exchange)


def test_an_export_never_overwrites_the_trace(cli, exchange):
    result = cli("trace", exchange.trace, "--perfetto", exchange.trace, expect=2)
    assert "is the trace itself" in result.stderr


def test_a_run_is_picked_by_number_or_value_or_else_by_size(cli):
    sweep = {"devices.signaling": ["none", "lockdown", "broadcast"]}
    runs = run(SCENARIO, sweep=sweep, out="study", trace=True).runs

    default = cli("trace", "study", "--json")
    assert "Run 2 of 3: devices.signaling=lockdown" in default.stderr
    assert objects(default) == records(runs[1])
    for name in ("3", "broadcast", "devices.signaling=broadcast"):
        assert objects(cli("trace", "study", "--json", "--run", name)) == records(runs[2])
    assert list(read_trace("study", run="none")) == records(runs[0])
    with pytest.raises(InputError, match=r"(?s)has 3 traces.*2 \(lockdown\)"):
        read_trace("study")


def test_a_folder_without_a_trace_says_how_to_get_one(cli):
    assert "does not exist" in cli("trace", "study", expect=2).stderr
    run(SCENARIO, out="study")
    assert "again with --trace" in cli("trace", "study", expect=2).stderr


def test_a_network_without_devices_has_a_log_and_chains_but_no_beliefs(cli):
    run("queue", set={"duration": "30 s", "warmup": "0 s"}, out="queue", trace=True)
    done = objects(cli("trace", "queue", "--device", "exit", "--event", "deliver", "--json"))

    chain = cli("trace", "queue", "--chain", done[0]["id"]).stdout
    assert re.findall(r"(\w+ > \w+)  ", chain) == 2 * ["arrivals > server"] + 2 * ["server > exit"]
    assert "no D2D caches" in cli("trace", "queue", "--belief", 1, "--device", 0, expect=2).stderr
