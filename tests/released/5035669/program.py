"""A user's program. It writes its files into the working folder, and prints what it found."""

import json
import warnings
from fnmatch import fnmatch
from pathlib import Path

import gymnasium
import networkx as nx
import numpy as np

import d2dsim
from d2dsim.learning import EvictionEnv, ParallelPlacementEnv
from d2dsim.modules import Eviction, from_networkx_series
from d2dsim.tables import Column, TableFile, read_table
from d2dsim.tools.trace import Recording

HERE = Path(__file__).parent
PLAIN = HERE / "plain.yaml"
# Their definitions have not been corrected since.
METRICS = [
    *("books.*", "shared.*", "served.*", "failed.*", "prefetch.units", "prefetch.bits"),
    *("energy.total", "energy.prefetch", "completion", "latency.mean", "hit_ratio.*", "coverage"),
    *("requests.retries", "requests.relayed_units", "requests.missed_viewings", "signaling.bits"),
    "playback.*",
]
RADIO = {"channel.bandwidth": "20 MHz"}
AGENT = {"nodes": "stations", "rows": 6, "interval": "8 s", "placement": "most_popular"}
VARIANTS = {
    "radio": {
        "devices.strategy": "retry",
        "channel.path_loss": "hedge",
        "channel.fading": "rician",
        "channel.min_sinr": "25 dB",
        "channel.max_sinr": "40 dB",
        "channel.half_duplex": True,
        "base_station.path_loss": {"type": "umi", "shadowing": True},
    },
    "tiers": {
        "channel": {"type": "gusty", "range": "45 m"},
        "devices.strategy": "any_station",
        "devices.viewer": "parallel",
        "base_station.range": "40 m",
        "base_station.tiers.macro": {"positions": [["0 m", "90 m"]], "range": "500 m"},
    },
    "announced": {
        "devices.strategy": "two_hop",
        "devices.discovery": "announced",
        "devices.signaling": {"type": "bloom", "size": "16 bit", "hashes": 1},
        "channel.control.delay": "2 ms",
    },
    "helper": {
        "devices.strategy": "least_loaded",
        "devices.signaling": "digests",
        "devices.groups.helper": {
            "positions": [["-20 m", "20 m"]],
            "asks": False,
            "power": {"transmit": "500 mW"},
        },
    },
    "player": {
        "channel": {"type": "ideal", "rate": "20 Mbit/s", "base_station_rate": "10 Mbit/s"},
        "devices.viewer": {"type": "player", "chunk_length": "80 ms", "low": "50 ms"},
    },
    "agents": {
        "devices.cache.policy": "newest",
        "base_station.cache.policy": "static",
        "modules.agent": {"type": "recent", **AGENT},
    },
}


def kept(metrics):
    wanted = (name for name in metrics if any(fnmatch(name, each) for each in METRICS))
    return {name: metrics[name] for name in wanted if metrics[name]}


def study():
    results = d2dsim.run(HERE / "study.yaml", set={"seed": 7}, out="out", jobs=1, trace=True)
    for policy in ("lru", "generous"):
        rows = results.summary(["*"]).query("`devices.cache.policy` == @policy").dropna()
        yield policy, kept(dict(zip(rows["metric"], rows["mean"], strict=True)))
    yield "study", {"notes": len(results.notes), "table": len(results.table("shared.served"))}

    lru, generous = Recording("out", "lru"), Recording("out", run="generous")
    yield (
        "recording",
        {
            "parting": lru.first_difference(generous)["time"][0],
            "drift": len(lru.drift(generous)),
            "why": sum(sum(lru.why(device, 0)["time"]) for device in range(12)),
            "missed": sum(sum(lru.missed(device, 3)["time"]) for device in range(12)),
            "page": "<html" in lru.html(stop=5),
        },
    )


def variants():
    for name, changes in VARIANTS.items():
        radio = {} if "channel" in changes else RADIO
        yield name, kept(d2dsim.start(PLAIN, set=radio | changes).finish())
    graphs = {0: nx.path_graph(12), 20.5: nx.cycle_graph(12), 40.5: nx.star_graph(11)}
    changes = {"topology": "ppp", "mobility": from_networkx_series(graphs), "channel": "gusty"}
    yield "graphs", kept(d2dsim.start(PLAIN, set=changes).finish())


def live_run():
    live = d2dsim.start(PLAIN, set=RADIO | {"devices.signaling": "broadcast"}, replication=2)
    found = {"victim": live.run_until(Eviction).victims[0].id, "evicted at": live.now}
    live.run_until("19 s")
    found["so far"] = live.metrics()["books.pace"]
    with live.tracing("part.jsonl"):
        live.network.devices[4].prefetch(live.network.catalog.unit(content=7, chunk=1, layer=1))
        live.run_until(32)
    found["believed"] = int(Recording("part.jsonl").belief(device=5, time=31)["right"].sum())
    yield "live", found | kept(live.finish())


def episode(env, action):
    (observation, _), total, seen, over = env.reset(options={"replication": 1}), 0.0, 0.0, False
    while not over:
        seen += float(observation.sum())
        observation, reward, _, over, info = env.step(action)
        total += reward
    return {"return": total, "seen": seen, "energy": info["metrics"]["energy.total"]}


def learning():
    scores = np.linspace(1, -0.5, 6, dtype=np.float32)
    placing = gymnasium.make("d2dsim/Placement-v0", scenario=PLAIN, set=RADIO, **AGENT)
    yield "placement", episode(placing, scores)
    yield "eviction", episode(EvictionEnv(PLAIN, set=RADIO, rows=3), 1)

    def reward(period):
        return period.hits - period.energy + len(period.viewings) * len(period.nodes)

    env, total = ParallelPlacementEnv(PLAIN, set=RADIO, reward=reward, **AGENT), 0.0
    env.reset(options={"replication": 1})
    while env.agents:
        total += sum(env.step(dict.fromkeys(env.agents, scores))[1].values())
    yield "parallel", {"return": total}


def table():
    Path("places.csv").write_text("x\n1\n2\nthree\n4\n")
    source = TableFile(file=Path("places.csv"), skip_bad_rows=True)
    with warnings.catch_warnings(action="ignore"):
        yield "table", {"sum": sum(x for _, (x,) in read_table(source, [Column("x", "number")]))}


def main():
    parts = [each for part in (study, variants, live_run, learning, table) for each in part()]
    return {f"{part} {name}": float(v) for part, found in parts for name, v in found.items()}


if __name__ == "__main__":
    print(json.dumps(main(), indent=1))
