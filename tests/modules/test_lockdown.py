"""Lock-down exchanges, worked out on paper.

Three devices stand 50 m apart, all in range. Under CPPC the higher content number goes first.
"""

from support import line_of_devices, records, run


def exchange(folder, caches, script, slots=2, **sections):
    devices = {"signaling": "lockdown"}
    scenario = line_of_devices(
        caches, script, policy="cppc", slots=slots, devices=devices, **sections
    )
    (result,) = run(scenario, out=folder, trace=True).runs
    return result.metrics, records(result)


def only(trace, kind, event):
    return [record for record in trace if (record["type"], record["event"]) == (kind, event)]


def test_a_lock_spares_the_unit_once(folder):
    # Devices 0 and 1 both have content 9 first. Device 0 evicts it and locks device 1, but not
    # device 2, which has 3 first. Device 1 then gives up 5 instead, and 9 the time after.
    caches = [[4, 9], [5, 9], [2, 3]]
    metrics, trace = exchange(folder, caches, [[1, 0, 2], [10, 1, 2], [20, 1, 3]])

    locks = only(trace, "LockDown", "send")
    assert [(r["time"], r["source"], r["targets"], r["payload"]["unit"]) for r in locks] == [
        (2, 0, [1], "9.0.0")
    ]
    evictions = only(trace, "Eviction", "decision")
    assert [(r["source"], r["payload"]["locks"], r["payload"]["victims"]) for r in evictions] == [
        (0, [], ["9.0.0"]),
        (1, ["9.0.0"], ["5.0.0"]),
        (1, [], ["9.0.0"]),
    ]
    assert evictions[1]["payload"]["order"] == ["9.0.0", "5.0.0"]
    assert [r["payload"]["units"] for r in only(trace, "CacheState", "send")][3:] == [
        ["4.0.0", "2.0.0"],
        ["9.0.0", "2.0.0"],
        ["3.0.0", "2.0.0"],
    ]
    assert (metrics["signaling.broadcasts"], metrics["signaling.lockdowns"]) == (6, 1)
    assert [metrics[f"locks.{fate}"] for fate in ("sent", "honoured", "overridden")] == [1, 1, 0]
    # Six states of two units and one lock of one, at 128 bits a header and 32 a unit.
    assert metrics["signaling.bits"] == 6 * 192 + 160


def test_a_lock_never_stops_a_cache_from_making_room(folder):
    metrics, trace = exchange(folder, [[9], [9], [2]], [[1, 0, 2], [10, 1, 2]], slots=1)

    assert [r["payload"]["victims"] for r in only(trace, "Eviction", "decision")] == [["9.0.0"]] * 2
    assert [metrics[f"locks.{fate}"] for fate in ("sent", "honoured", "overridden")] == [1, 0, 1]


def test_a_late_lock_comes_too_late(folder):
    channel = {"type": "ideal", "rate": "1 Mbit/s", "control": {"delay": "5 s"}}
    caches, script = [[4, 9], [5, 9], [2, 3]], [[10, 0, 2], [12, 1, 2]]
    metrics, trace = exchange(folder, caches, script, channel=channel)

    assert [r["payload"]["victims"] for r in only(trace, "Eviction", "decision")] == [["9.0.0"]] * 2
    assert [r["time"] for r in only(trace, "LockDown", "deliver")] == [16, 18]
    assert metrics["locks.honoured"] == 0
