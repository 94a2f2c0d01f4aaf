"""How often a study of a steady process warns that it drifts. Prints a table of docs/results.md."""

import warnings

import d2dsim
from d2dsim.analysis.drift import find_drifts

RUNS = 600
SMALL_CELL = {
    "devices.cache.policy": "lru",
    "topology.count": 20,
    "duration": "1400 s",
    "warmup": "800 s",
    "requests.rate": "0.5 /s",
}
STEADY = {
    "`queue`, 4,000 s": ("queue", {"duration": "4000 s"}),
    "`placement`, 100 s": (
        "placement",
        {"duration": "100 s", "topology.side": "200 m", "devices.cache.placement": "optimal"},
    ),
    "`demo` under LRU, 20 devices, 300 viewings": ("demo", SMALL_CELL),
    "the same with 2 frequencies, so that many fail": (
        "demo",
        SMALL_CELL | {"channel.frequencies": 2, "duration": "2200 s", "warmup": "1600 s"},
    ),
}
SHAPES = [(1, 1), (1, 3), (3, 2), (1, 10)]
"""The points and the replications of a study."""


def alarms(courses, points, repeat):
    """Deal the runs into studies that share none, and count those that warn."""
    samples = [courses[i : i + repeat] for i in range(0, len(courses), repeat)]
    studies = [samples[i : i + points] for i in range(0, len(samples), points)]
    return f"{sum(bool(find_drifts(study)) for study in studies)} of {len(studies)}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", d2dsim.D2DSimWarning)
    print(f"| Points × replications | {' | '.join(f'{p} × {r}' for p, r in SHAPES)} |")
    print("| --- " * (1 + len(SHAPES)) + "|")
    for name, (scenario, changes) in STEADY.items():
        runs = d2dsim.run(scenario, set=changes | {"repeat": RUNS, "seed": 12}).runs
        courses = [run.course for run in runs]
        print(f"| {name} | {' | '.join(alarms(courses, *shape) for shape in SHAPES)} |", flush=True)
