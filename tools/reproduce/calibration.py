"""Fitting what a paper leaves unstated to the figures that it states. No ordering is looked at."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from d2dsim.quantities import parse_quantity, split_quantity
from d2dsim.tools.reproduce.catalogue import Paper
from d2dsim.tools.reproduce.grid import Grid
from d2dsim.tools.reproduce.runner import Runner

CALIBRATION_SEED = 1001
"""Values are chosen, and readings compared, on this seed. No verdict uses it."""

CHECK_SEED = 1002
"""A search also fits the noise of its own runs, so its result is checked on this seed."""

CLEAR_GAIN = 0.02
"""Values are clearly better than others if their misfit is lower by more than this."""

_STEP = 0.07
"""Of the finite differences: about a tenth of a range, so that they show through the noise."""
_ROUNDS = 6
_LEAST_CHECKS = 10
_LEAST_RATIO = 1e-3


@attrs.frozen
class Trial:
    """How the fitted figures come out under some values."""

    values: Mapping[str, Any]
    errors: list[float]
    """The logarithm of our amount over the paper's, for each figure."""
    ours: list[str]

    @property
    def misfit(self) -> float:
        """The objective: the root mean square of the errors."""
        return math.sqrt(np.mean(np.square(self.errors)))

    def clearly_beats(self, other: "Trial") -> bool:
        """Return whether its misfit is lower than another's by more than `CLEAR_GAIN`."""
        return self.misfit < other.misfit - CLEAR_GAIN


def try_values(paper: Paper, runner: Runner, values: Mapping[str, Any], label: str) -> Trial:
    """Run the points of the fitted figures, on the calibration's own seed."""
    changes = {"seed": CALIBRATION_SEED, "repeat": paper.calibration_replications, **values}
    errors, ours = [], []
    for name, sweep in paper.studies.items():
        if figures := sweep.fitted:
            results = runner.run_for(figures, f"{name}-{label}", sweep, paper.series, changes)
            grid = Grid.of(results, paper.series)
            errors += [math.log(max(figure.ratio(grid), _LEAST_RATIO)) for figure in figures]
            ours += [figure.judge(grid).ours for figure in figures]
    return Trial(values, errors, ours)


def check_values(paper: Paper, runner: Runner, values: Mapping[str, Any], label: str) -> Trial:
    """Try values on runs that no search has seen."""
    fresh = {"seed": CHECK_SEED, "repeat": max(paper.calibration_replications, _LEAST_CHECKS)}
    return try_values(paper, runner, {**values, **fresh}, f"check-{label}")


def calibrate(paper: Paper, runner: Runner) -> Trial:
    """Search by least squares within the free ranges, and return the best trial."""
    from scipy.optimize import least_squares

    trials: dict[tuple[Any, ...], Trial] = {}

    def errors(places: np.ndarray) -> list[float]:
        values = {
            path.strip(): between(bounds, place - 1)
            for (paths, bounds), place in zip(paper.free.items(), places, strict=True)
            for path in paths.split(",")
        }
        if (key := tuple(values.values())) not in trials:
            trials[key] = trial = try_values(paper, runner, values, f"trial-{len(trials)}")
            runner.log(f"Misfit {trial.misfit:.3f} with {' '.join(assignments(values))}")
        return trials[key].errors

    # Each place runs from 1 to 2, as the step is relative to it.
    start, steps = 1 + np.array(first_shares(paper)), np.full(len(paper.free), _STEP)
    least_squares(errors, start, bounds=(1, 2), diff_step=steps, ftol=0.05, max_nfev=_ROUNDS)
    return min(trials.values(), key=lambda trial: trial.misfit)


def first_shares(paper: Paper) -> list[float]:
    """Return the share of each free range at which the search starts."""
    if paper.calibration_start == "middle":
        return [0.5] * len(paper.free)
    values, shares = paper.bundled_values(), []
    for paths, bounds in paper.free.items():
        (low, unit), (high, _) = map(split_quantity, bounds)
        value = values[paths.split(",")[0]]
        number = parse_quantity(value, unit) if unit else float(value)
        shares.append(math.log(number / low, high / low))
    return shares


def between(bounds: Sequence[str], share: float) -> str | float:
    """Return the value at this share of a range, on a logarithmic scale, to two digits.

    Between two bare whole numbers it is a whole number.
    """
    (low, unit), (high, _) = map(split_quantity, bounds)
    number = float(f"{low * (high / low) ** share:.2g}")
    if all(bound.isdecimal() for bound in bounds):
        return round(number)
    return f"{number:g} {unit}" if unit else number


def assignments(values: Mapping[str, Any]) -> list[str]:
    """Write values as options of `d2dsim run`."""
    return [f"--set '{path}={value}'" for path, value in values.items()]
