"""The checks that the plain functions make of their arguments."""

import math
import numbers

import numpy as np
from numpy.typing import ArrayLike, NDArray

from d2dsim import InputError

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


def distribution(weights: ArrayLike, name: str = "popularity") -> Floats:
    """Return weights scaled to a sum of 1."""
    values = np.asarray(weights, dtype=float)
    if not (values.ndim == 1 and (values >= 0).all() and 0 < values.sum() < math.inf):
        raise InputError("expected a list of finite weights, not negative and not all 0", key=name)
    return np.asarray(values / values.sum())


def shares(values: ArrayLike, name: str) -> Floats:
    """Return probabilities as an array."""
    array = np.asarray(values, dtype=float)
    if not ((array >= 0) & (array <= 1)).all():
        raise InputError("expected probabilities from 0 to 1", key=name)
    return array


def counts(values: ArrayLike, name: str, minimum: int) -> Integers:
    """Return whole numbers as an array."""
    array = np.asarray(values, dtype=float)
    if not ((array >= minimum) & (array < 2**53) & (array == array.round())).all():
        raise InputError(f"expected whole numbers of at least {minimum}", key=name)
    return array.astype(np.int64)


def check_count(value: int, name: str, minimum: int) -> None:
    """Refuse anything but a whole number."""
    if not isinstance(value, numbers.Integral) or value < minimum:
        raise InputError(f"expected a whole number of at least {minimum}, not {value}", key=name)


def check_amount(value: float, name: str) -> None:
    """Refuse a number that is negative or not finite."""
    if not 0 <= value < math.inf:
        raise InputError(f"expected a finite number of at least 0, not {value}", key=name)


def check_each(values: ArrayLike, contents: int, name: str) -> None:
    """Refuse a list that does not have one entry for each content. One number serves all."""
    if np.shape(values) not in ((), (contents,)):
        problem = f"has {np.size(values):,} entries, and there are {contents:,} contents"
        raise InputError(problem, key=name)


def check_slots(slots: int, available: int, what: str = "contents") -> None:
    """Refuse a cache that could not be filled."""
    check_count(slots, "slots", 0)
    if slots > available:
        raise InputError(
            f"a cache has {slots:,} slots, and there are only {available:,} {what} to fill them",
            key="slots",
            hint="Use a smaller cache, or more contents.",
        )


def check_truncation(truncation: int, slots: int, contents: int) -> None:
    """Refuse a cut-off outside the range from the slots to the contents."""
    check_count(truncation, "truncation", 1)
    hint = f"Choose from {max(slots, 1):,} to {contents:,}."
    if truncation < slots:
        problem = f"a cut-off of {truncation:,} is below the {slots:,} slots of a cache"
        raise InputError(problem, key="truncation", hint=hint)
    if truncation > contents:
        problem = f"a cut-off of {truncation:,} is beyond the last of {contents:,} ranks"
        raise InputError(problem, key="truncation", hint=hint)
