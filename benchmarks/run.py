"""Prints the table of docs/performance.md. Name benchmarks to run only those."""

import cProfile
import gc
import math
import pstats
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import drops
import environments
import numpy as np
import phold
import simpy_cooperative
import theory
from measuring import COOPERATIVE, cost_of_command, in_own_process, one_run, side_by_side

import d2dsim
from d2dsim.modules import CacheChanged, Catalog, ViewingEnded
from d2dsim.modules.caching.lone import LoneStore
from d2dsim.modules.caching.view import Host
from d2dsim.plugins.metrics.settling import Settling
from d2dsim.plugins.policies.lru import LRU
from d2dsim.plugins.theory import optimal_presence
from d2dsim.studies.jobs import TraceOrder

POLICY = "devices.cache.policy"


def kernel():
    ways = (phold.with_d2dsim, phold.with_simpy, phold.with_heapq)
    (messages,) = {way(100) for way in ways}
    ours, simpy, bare = side_by_side(*(lambda way=way: way(100) for way in ways))
    rate = f"{messages / ours:,.0f} messages/s"
    yield "PHOLD, 1,000 modules", "SimPy", f"{simpy / ours:.1f} × the speed", rate
    yield "the same", "a bare heapq loop", f"{bare / ours:.2f} × the speed", ""


def cooperative():
    lru, coopd = one_run({}), one_run({POLICY: "coopd"})
    ours, theirs = lru(), simpy_cooperative.simulate()
    assert all(math.isclose(ours[name], value) for name, value in theirs.items())
    lru, script, coopd = side_by_side(lru, simpy_cooperative.simulate, coopd)
    yield "`cooperative`, LRU", "a SimPy script", f"{lru / script:.2f} × the time", f"{lru:.2f} s"
    yield "COOPD with lock-down", "LRU", f"{coopd / lru:.2f} × the time", f"{coopd:.2f} s"


def moving():
    for policy, rounds in {"lru": 3, "coopd": 1}.items():
        walk = {"mobility": {"type": "random_waypoint", "speed": "1.4 m/s"}}
        runs = (one_run({POLICY: policy, **more}) for more in (walk, {}, {}))
        walking, *standing = side_by_side(*runs, rounds=rounds)
        ratio = f"{walking / min(standing):.1f} × the time"
        yield f"`cooperative` at 1.4 m/s, {policy}", "standing", ratio, f"{walking:.1f} s"


def drop():
    point = {"devices.cache.placement": "optimal"}
    ours, random, count = one_run(point, "classic-d2d"), np.random.default_rng(1), 20
    popularity = np.arange(1, 21) ** -0.5 / np.sum(np.arange(1, 21) ** -0.5)
    presence = optimal_presence(popularity, drops.SLOTS, drops.DENSITY * math.pi * drops.REACH**2)
    mine, theirs = side_by_side(
        lambda: [ours() for _ in range(count)],
        lambda: [drops.drop(random, popularity, presence) for _ in range(count)],
    )
    cost = f"{1000 * mine / count:.0f} ms"
    yield "a drop of `classic-d2d`", "a numpy script", f"{mine / theirs:.0f} × the time", cost


def radio():
    # With no threshold, deep fades would hold the frequencies, and the work would not be the same.
    varying = {"channel.fading": "rayleigh", "channel.shadowing": "8 dB"}
    runs = [one_run({"channel.min_sinr": "0 dB"} | changes) for changes in ({}, varying)]
    units = [run()["requests.units"] for run in runs]
    plain, fading = np.divide(side_by_side(*runs, rounds=3), units)
    yield "fading and shadowing", "the plain radio", f"{fading / plain:.2f} × the time per unit", ""


def settling():
    # Its work is timed alone, as the difference between two runs would be lost in the noise.
    live, viewings, changes = d2dsim.start("cooperative", set=COOPERATIVE), [], []
    live.simulation.subscribe(ViewingEnded, viewings.append)
    live.simulation.subscribe(CacheChanged, changes.append)
    live.finish()
    (metric,) = (each for each in live.scenario.metrics if isinstance(each, Settling))

    def watch():
        metric.start()
        for viewing in viewings:
            metric.on_viewing(viewing)
        for change in changes:
            metric.on_change(change)
        for _ in range(metric.run.batches + 1):
            metric.drift_shares()
        metric.drift_batches()

    watching, whole = side_by_side(watch, one_run({}), rounds=3)
    yield "watching for drift", "the whole run", f"{watching / whole:.3f} × the time", ""


def greedy():
    starts = (
        lambda name=name: d2dsim.start(
            "cooperative", set=COOPERATIVE | {"devices.cache.placement": name}
        )
        for name in ("greedy", "popularity")
    )
    seconds, usual = side_by_side(*starts, rounds=2)
    ratio = f"{seconds / usual:.1f} × the time to build"
    yield "`greedy`, 500 devices", "`popularity`", ratio, f"{seconds:.1f} s"


def trace():
    with tempfile.TemporaryDirectory() as folder:
        order = TraceOrder(Path(folder, "trace.jsonl"), {})
        for policy in ("lru", "coopd"):
            runs = (one_run({POLICY: policy}, trace=trace) for trace in (order, None))
            traced, plain = side_by_side(*runs, rounds=3)
            size = f"{order.path.stat().st_size / 1e6:.0f} MB"
            yield f"a full trace, {policy}", "no trace", f"{traced / plain:.2f} × the time", size


def questions():
    changes = {POLICY: "coopd", "duration": "750 s", "topology": {"type": "fixed", "count": 500}}
    changes["channel.control"] = {"delay": "10 ms", "loss": 0.1}
    changes |= {"repeat": 1, "horizon": "finite"}
    with tempfile.TemporaryDirectory() as folder:
        study = {"set": COOPERATIVE | changes, "jobs": 1, "out": folder, "trace": True}
        (written,) = side_by_side(lambda: d2dsim.run("cooperative", **study), rounds=1)
        for asked in ("--summary", "--device 0 --belief 740", "--stale --summary", "--html page"):
            words = [sys.executable, "-m", "d2dsim", "trace", folder, *asked.split()]
            seconds, size = cost_of_command(words, folder)
            cost = f"{seconds:.1f} s, {size / 1e6:.0f} MB"
            yield f"`trace {asked}`", "the traced run", f"{seconds / written:.1f} × the time", cost


def replay():
    import libcachesim

    catalog = Catalog(np.arange(1.0, 10_001) ** -0.8, sizes=1)
    contents = catalog.draw_contents(np.random.default_rng(1), 300_000).tolist()
    requests = [(0.0, catalog.unit(content)) for content in contents]

    def ours(capacity):
        return LoneStore(capacity, LRU(), Host(d2dsim.Simulation(), catalog)).play(requests)[0]

    def peer(capacity):
        cache, request, hits = libcachesim.LRU(capacity), libcachesim.Request(), 0
        request.obj_size = 1
        for request.obj_id in contents:
            hits += cache.get(request)
        return hits

    for size in (100, 1000):
        assert ours(size) == peer(size)
        mine, theirs = side_by_side(lambda n=size: ours(n), lambda n=size: peer(n))
        each = f"{mine / len(contents) * 1e6:.2f} µs a request"
        yield f"replay, LRU of {size:,}", "libcachesim", f"{theirs / mine:.2f} × the speed", each


def network(count, seconds):
    return {
        "duration": f"{seconds} s",
        "overtime": 0,  # Its units are not counted, and would weigh on the short runs.
        "topology": {"type": "fixed", "count": count, "side": f"{math.sqrt(count / 1.46e-3)} m"},
        "requests.rate": f"{count * 8 / 500} /s",
        "channel.interference_range": "290 m",
    }


def devices(sizes=((5000, 120), (100_000, 120))):
    small = in_own_process(network(500, 1800))
    for count, seconds in sizes:
        large = in_own_process(network(count, seconds))
        ratio = f"{large['per_unit'] / small['per_unit']:.2f} × the time per unit"
        cost = f"{large['bytes'] / 1e9:.2f} GB, built in {large['build']:.1f} s"
        yield f"{count:,} devices, {seconds} s", "500 devices", ratio, cost


def million():
    return devices([(1_000_000, 60)])


def slowdown():
    """Tell a large network's two costs apart: more work for a unit, and more memory to visit."""

    def start(count, replication=0):
        changes = COOPERATIVE | network(count, 120)
        return d2dsim.start("cooperative", replication=replication, set=changes)

    def calls(live):
        profile = cProfile.Profile()
        profile.runcall(live.run_until, 10)
        return pstats.Stats(profile).total_calls / live.metrics()["requests.units"]

    ratio = calls(start(100_000)) / np.mean([calls(start(500, n)) for n in range(20)])
    yield "100,000 devices", "500 devices", f"{ratio:.2f} × the calls per unit", ""

    # The same events in another order: a tenth of a second of each network is about one viewing.
    lives = [start(500, n) for n in range(200)]
    gc.collect()
    gc.freeze()

    def in_turn(begin):
        for step in range(1, 601):
            for live in lives:
                live.run_until(begin + step / 10)

    def one_by_one(begin):
        for live in lives:
            for step in range(1, 601):
                live.run_until(begin + step / 10)

    apart, mixed = side_by_side(lambda: one_by_one(0), lambda: in_turn(60), rounds=1)
    gc.unfreeze()
    ratio = f"{mixed / apart:.2f} × the time"
    yield "200 networks of 500 devices, in turn", "one after another", ratio, ""


def duration():
    usual, long = in_own_process({}), in_own_process({"duration": "18000 s"})
    ratio = f"{long['per_unit'] / usual['per_unit']:.2f} × the time per unit"
    memory = f"{long['bytes'] / 1e6:.0f} MB against {usual['bytes'] / 1e6:.0f} MB"
    yield "ten times the duration", "the usual", ratio, memory


def sizes():
    larger = {
        "catalog": {"catalog.contents": 2500},
        "cache": {"devices.cache.capacity": "472 Mbit"},
    }
    for policy in ("lru", "cppc", "coopd"):
        runs = [one_run({POLICY: policy, **more}) for more in ({}, *larger.values())]
        units = [run()["requests.units"] for run in runs]
        usual, *others = np.divide(side_by_side(*runs, rounds=2), units)
        for what, each in zip(larger, others, strict=True):
            ratio = f"{each / usual:.2f} × the time per unit"
            yield f"ten times the {what}, {policy}", "the usual", ratio, ""


def knapsack():
    for variation in (0, 0.5):
        runs = (
            one_run(
                {
                    POLICY: policy,
                    "base_station.cache.policy": policy,
                    "catalog.size_variation": variation,
                },
                "energy-capacity",
            )
            for policy in ("opt", "epdc")
        )
        opt, epdc = side_by_side(*runs, rounds=3)
        work = f"OPT, {'unequal' if variation else 'equal'} videos"
        yield work, "EPDC", f"{opt / epdc:.1f} × the time", f"{opt:.2f} s"


def workers():
    def study(jobs):
        return lambda: d2dsim.run("cooperative", set={"repeat": 1}, jobs=jobs)

    two, one = side_by_side(study(2), study(1), rounds=1, clock=time.perf_counter)
    yield "30 runs on two workers", "one", f"{one / two:.2f} × the speed", f"{two:.0f} s"


def commands():
    def command(*words):
        return lambda: subprocess.run([sys.executable, *words], check=True, capture_output=True)

    lines = ("--help", "check cooperative")
    works = [command("-c", ""), *(command("-m", "d2dsim", *line.split()) for line in lines)]
    python, *times = side_by_side(*works, clock=time.perf_counter)
    for line, seconds in zip(lines, times, strict=True):
        ratio = f"{seconds / python:.0f} × the time"
        yield f"`d2dsim {line}`", "starting Python", ratio, f"{seconds:.2f} s"


def learning():
    return environments.rows()


def closed_forms():
    for work, seconds in theory.measure().items():
        yield work, "", "", f"{seconds:.2f} s"


BENCHMARKS = [kernel, cooperative, moving, drop, radio, settling, greedy, trace, questions]
BENCHMARKS += [replay, devices, slowdown, million, duration, sizes, knapsack, workers, commands]
BENCHMARKS += [learning, closed_forms]

if __name__ == "__main__":
    by_name = {benchmark.__name__: benchmark for benchmark in BENCHMARKS}
    if unknown := set(sys.argv[1:]) - set(by_name):
        sys.exit(f"unknown benchmark {', '.join(unknown)}: choose from {', '.join(by_name)}")
    print("| Work | Beside | Ratio | On this machine |\n| --- | --- | --- | --- |")
    for name in sys.argv[1:] or by_name:
        for row in by_name[name]():
            print(f"| {' | '.join(row)} |", flush=True)
