"""What every format of mobility trace is read into, and how it is played."""

import math
from collections.abc import Iterable, Iterator, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import InputError
from d2dsim.modules import Frame, Snapshot
from d2dsim.tables import TableFile, read_lines

Numbers = NDArray[np.float64]


class Recorded:
    """A mobility that plays a file with a clock of its own."""

    def began(self) -> float:
        """Return the time on that clock at which the run begins."""
        raise NotImplementedError


@attrs.frozen(eq=False)
class Tracks:
    """Waypoints in order of device and then of time, with straight lines between them.

    Every device has a waypoint. It stands at its first until then, and at its last ever after.
    """

    devices: NDArray[np.intp]
    times: Numbers
    points: Numbers
    joins: Numbers
    """When each device joins."""
    leaves: Numbers
    """The last time at which each device is present."""
    start: float
    """The time at which the trace begins."""
    degrees: bool = False
    names: Sequence[str] | None = None
    """What the file calls each device."""
    frame: Frame | None = None
    """Once the points are on the plane: where that lies in the file's coordinates."""
    heights: bool = False
    """Whether the file gives heights other than 0, which are not in the points."""

    def snapshots(self, times: Iterable[float], max_gap: float = math.inf) -> Iterator[Snapshot]:
        """Yield the devices at these times after the start, until nothing is left to change.

        A device is absent between two waypoints that are more than `max_gap` apart.
        """
        # To the microsecond, which is all that a float keeps of the seconds since 1970.
        clock, joins, leaves = (
            (t - self.start).round(6) for t in (self.times, self.joins, self.leaves)
        )
        order = clock.argsort(kind="stable")
        in_order, everyone = clock[order], np.arange(len(joins))
        behind = self.devices.searchsorted(everyone)
        last, passed = self.devices.searchsorted(everyone, "right") - 1, 0
        for time in times:
            reached = order[passed : in_order.searchsorted(time, "right")]
            passed += len(reached)
            np.maximum.at(behind, self.devices[reached], reached)
            ahead = np.minimum(behind + 1, last)
            elapsed, span = time - clock[behind], clock[ahead] - clock[behind]
            share = np.divide(elapsed, span, out=np.zeros(len(span)), where=span > 0).clip(0, 1)
            lost = (span.round(6) > max_gap) & (elapsed > 0)
            share[lost] = 0
            way = self.points[ahead] - self.points[behind]
            present = (joins <= time) & (time <= leaves) & ~lost
            yield Snapshot(time, self.points[behind] + share[:, np.newaxis] * way, present)
            if time > in_order[-1]:
                return


def data_lines(source: TableFile) -> Iterator[tuple[int, str]]:
    """Yield the lines that are neither blank nor comments."""
    lines = ((line, text.strip()) for line, text in read_lines(source.file, source.encoding))
    return ((line, text) for line, text in lines if text and not text.startswith("#"))


def listed_leaves(last_times: Numbers) -> Numbers:
    """Return when devices leave: after their last record, unless the whole trace ends there."""
    return np.where(last_times < last_times.max(), last_times, np.inf)


def number(word: str, line: int) -> float:
    """Read a number of a format that programs write, and that has one way to write it."""
    try:
        if math.isfinite(value := float(word)):
            return value
    except ValueError:
        pass
    hint = "This format has a decimal point, and no units."
    raise InputError(f"{word[:60]!r} is not a finite number", line=line, hint=hint)
