"""How long the closed forms take on large catalogs."""

import time
from collections.abc import Callable

import numpy as np

from d2dsim.plugins import theory


def measure() -> dict[str, float]:
    """Return the CPU seconds of each case: the least of three calls, so without imports."""
    segments = np.random.default_rng(1).integers(1, 201, 10_000)
    cases: dict[str, Callable[[], object]] = {
        "joint optimum, 100,000 contents": lambda: theory.optimal_presence(
            theory.zipf(100_000, 0.7), slots=1000, neighbours=3.6
        ),
        "correlated probabilities, 1,000 contents and 20 slots": lambda: theory.presence(
            theory.zipf(1000, 0.7), slots=20
        ),
        "DPS, 10,000 files": lambda: theory.dps(
            theory.zipf(10_000, 0.8), segments, slots=100_000, neighbours=3
        ),
    }
    return {name: min(_seconds(case) for _ in range(3)) for name, case in cases.items()}


def _seconds(case: Callable[[], object]) -> float:
    started = time.process_time()
    case()
    return time.process_time() - started


if __name__ == "__main__":
    for name, seconds in measure().items():
        print(f"{seconds:6.3f} s  {name}")
