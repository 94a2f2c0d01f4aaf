"""Prints the tables of docs/marginal.md: `marginal` against its strongest rivals.

    python benchmarks/rivals.py FOLDER [RATINGS.csv]

The runs are kept in FOLDER, from where it resumes. The MovieLens case needs the ratings.
"""

import statistics
import sys
import warnings
from pathlib import Path

import d2dsim
from d2dsim.studies.statistics import Difference

POLICY, PLACEMENT = "devices.cache.policy", "devices.cache.placement"
PLUGINS = [Path(__file__).with_name("rival_plugins.py")]
# What the rule and its defaults were tried on is seed 101. Signaling goes at 100 kbit/s.
COMMON = {
    "seed": 1,
    "repeat": 10,
    "warmup": "50%",
    "horizon": "steady",
    "channel.control": {"transmit_energy": "0.8 uJ/bit", "receive_energy": "0.16 uJ/bit"},
}


def placed(placement):
    """A static placement is told the true popularity, whatever the policies know."""
    truth = {"known_popularity": "exact", "popularity_half_life": None}
    return {POLICY: "static", PLACEMENT: placement, **truth}


def water_filling(crowd):
    return {"type": "water_filling", "crowd": crowd}


# Of a scheme's variants the best one counts, chosen on the very runs that judge it.
RIVALS = {
    "LRU": [{POLICY: "lru"}],
    "COOPD": [{POLICY: "coopd"}],
    "qLRU-Δ": [{POLICY: {"type": "qlru_delta", "q": q}} for q in (0.3, 0.03)],
    "Per copy": [{POLICY: {"type": "per_copy", "power": power}} for power in (1, 2, 3, 4, 6)],
    "Tuned static": [placed(water_filling(crowd)) for crowd in (0.25, 0.5, 1)],
}
OURS = {
    "`marginal`": [{POLICY: "marginal"}],
    "with `suppliers`": [{POLICY: "marginal", "devices.signaling": "suppliers"}],
}
YARDSTICK = {"Greedy": [placed("greedy")]}


def cases(ratings):
    """Yield each case's name, scenario and changes, and any further variants of greedy."""
    demo = {"duration": "14400 s"}
    past = {"known_popularity": "past"}
    shifting = {"duration": "16000 s", "modules.planner": None}
    replan = {"type": "replan", "interval": "300 s", "window": "900 s"}
    replanned = [{POLICY: "static", "modules.planner": replan}]
    walk = {"type": "random_waypoint", "speed": "1.4 m/s", "interval": "5 s"}
    yield "`demo`", "demo", demo, []
    yield "learnt popularity", "demo", demo | past, []
    yield "walking", "demo", {"duration": "7200 s", "mobility": walk}, []
    yield "`shifting`", "shifting", shifting, replanned
    fading = {"popularity_half_life": "300 s"}
    yield "`shifting`, counts that fade", "shifting", shifting | fading, replanned
    if ratings:
        log = {
            "duration": "100000 s",
            "repeat": 5,
            "requests": {"type": "trace", "file": ratings, "fit": True},
            "catalog": {"type": "flat_files", "size": "7 Mbit"},
            "channel": {"type": "ideal", "range": "80 m", "rate": "25 Mbit/s"},
            "channel.base_station_rate": "20 Mbit/s",
        }
        yield "MovieLens", "demo", log | past, []
    closed = {"duration": "10800 s", "repeat": 6, "catalog.enhancement_scale": 1}
    tuned = {PLACEMENT: water_filling(0.5)}
    yield "`cooperative`", "cooperative", closed, []
    yield "`paper-cooperative`", "paper-cooperative", closed, []
    yield "the same, from a tuned start", "paper-cooperative", closed | tuned, []


def change(runs, baseline, metric):
    pairs = zip(runs, baseline, strict=True)
    return Difference.of((ours.metrics[metric], theirs.metrics[metric]) for ours, theirs in pairs)


def with_interval(runs, baseline, metric):
    difference = change(runs, baseline, metric)
    low, high = difference.relative_interval
    return f"{100 * difference.relative:+.1f} [{100 * low:+.1f}, {100 * high:+.1f}]"


def measure(scenario):
    """Return the metric that a scenario is judged by, and the sign of an improvement."""
    return ("goodput", 1) if "cooperative" in scenario else ("energy_per_bit", -1)


def judge(folder, scenario, changes, more_greedy):
    """Return a case's row in each table."""
    metric, sign = measure(scenario)

    def run(variant):
        values = {key: value for key, value in COMMON.items() if key not in changes}
        values = changes | values | variant
        return d2dsim.run(scenario, set=values, plugins=PLUGINS, out=folder).runs

    def merit(runs):
        return sign * statistics.fmean(one.metrics[metric] for one in runs)

    schemes = RIVALS | OURS | {"Greedy": YARDSTICK["Greedy"] + more_greedy}
    best = {name: max(map(run, variants), key=merit) for name, variants in schemes.items()}
    rival = max(RIVALS, key=lambda name: merit(best[name]))
    against_lru = [change(runs, best["LRU"], metric).relative for runs in best.values()][1:]
    gaps = [with_interval(best[o], best[b], metric) for b in (rival, "Greedy") for o in OURS]
    energy = [change(best[o], best[rival], "energy_per_bit").relative for o in OURS]
    return [f"{100 * x:+.0f}" for x in against_lru], [rival, *gaps], [f"{x:+.0%}" for x in energy]


def main(folder, ratings=None):
    warnings.filterwarnings("ignore", "The scenario, code or input differs")
    rows = {}
    for name, *case in cases(ratings):
        print(name, file=sys.stderr)
        better = "↑" if measure(case[0])[1] > 0 else "↓"
        rows[f"{name} {better}"] = judge(folder, *case)
    headers = [
        [*RIVALS, *OURS, *YARDSTICK][1:],
        ["Best rival", *(f"{ours} against {whom}" for whom in ("it", "greedy") for ours in OURS)],
        [f"Energy per bit, {ours} against the best rival" for ours in OURS],
    ]
    for table, header in enumerate(headers):
        lines = [["Case", *header], ["---"] * (1 + len(header))]
        lines += [[name, *cells[table]] for name, cells in rows.items()]
        print(*(f"| {' | '.join(line)} |" for line in lines), sep="\n", end="\n\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
