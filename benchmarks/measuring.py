"""Timing things side by side."""

import json
import re
import subprocess
import sys
import time
import warnings
from pathlib import Path

from d2dsim import D2DSimWarning
from d2dsim.config.plan import make_plan
from d2dsim.studies.execution import execute
from d2dsim.studies.jobs import Job

COOPERATIVE = {"devices.cache.policy": "lru", "catalog.enhancement_scale": 1}

# These runs are cut short on purpose, and only their cost is read.
warnings.simplefilter("ignore", D2DSimWarning)


def side_by_side(*works, rounds=5, clock=time.process_time):
    """Return each work's least time. They take turns, so that a slow spell hits them all."""
    least = [float("inf")] * len(works)
    for _ in range(rounds):
        for index, work in enumerate(works):
            started = clock()
            work()
            least[index] = min(least[index], clock() - started)
    return least


def one_run(changes, scenario="cooperative", trace=None):
    """Return a function that builds and runs the first point of a scenario."""
    base = COOPERATIVE if scenario == "cooperative" else {}
    job = Job(make_plan(scenario, base | changes).points[0].scenario, 0, trace)
    return lambda: execute(job).metrics


def in_own_process(changes):
    """Run `cooperative` in a new process, for the time of each phase and the peak memory."""
    return json.loads(subprocess.check_output([sys.executable, __file__, json.dumps(changes)]))


def cost_of_command(words, folder):
    """Return the processor time and the peak memory of a command."""
    # A small process starts it, as a child's peak would count that of a large parent.
    starter = (
        "import resource, subprocess, sys; "
        "subprocess.run(sys.argv[1:], check=True, capture_output=True); "
        "print(list(resource.getrusage(resource.RUSAGE_CHILDREN)[:3]))"
    )
    printed = subprocess.check_output([sys.executable, "-c", starter, *words], cwd=folder)
    user, system, kilobytes = json.loads(printed)
    return user + system, 1024 * kilobytes


def _phases(changes):
    import scipy.spatial  # noqa: F401  Loaded now, so that the build is timed without imports.

    from d2dsim import Module

    marks = [0.0]

    class Stopwatch(Module):
        def initialize(self):
            self.set_timer(0, lambda: marks.append(time.process_time()))

        def finish(self):
            marks.append(time.process_time())

    run = one_run(changes | {"modules.stopwatch": Stopwatch})
    marks[0] = time.process_time()
    units = run()["requests.units"]
    # Linux's own figure: getrusage would report the parent's peak if that was higher.
    peak = re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())[1]
    return {
        "build": marks[1] - marks[0],
        "per_unit": (marks[2] - marks[1]) / units,
        "bytes": 1024 * int(peak),
    }


if __name__ == "__main__":
    print(json.dumps(_phases(json.loads(sys.argv[1]))))
