import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Literal

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import InputError, Scenario, hookimpl, param
from d2dsim.modules import Frame, Mobility, Region, Snapshot, Topology
from d2dsim.plugins.guess import numbers
from d2dsim.plugins.mobility.bonnmotion import marked_dimensions, read_bonnmotion
from d2dsim.plugins.mobility.contacts import contact_format
from d2dsim.plugins.mobility.ns2 import looks_like_ns2, read_ns2
from d2dsim.plugins.mobility.own_devices import in_place_of
from d2dsim.plugins.mobility.samples import looks_like_one, read_csv, read_one
from d2dsim.plugins.mobility.stepped import Stepped
from d2dsim.plugins.mobility.sumo import read_fcd
from d2dsim.plugins.mobility.tracks import Recorded, Tracks, data_lines
from d2dsim.plugins.notices import warn
from d2dsim.plugins.reading import plain_table, read_once
from d2dsim.plugins.topologies.coordinates import Located, square_around
from d2dsim.plugins.topologies.fixed import FixedCount
from d2dsim.plugins.topologies.position_table import UNITS_ADVICE
from d2dsim.tables import TableFile

_MOMENTS = 200
"""How many are looked at for the mean degree."""
_TABLE_OPTIONS = ("columns", "units", "header", "delimiter", "decimal", "date_format")
_UNUSED = {"csv": (), "fcd": _TABLE_OPTIONS[1:], "ns2": (*_TABLE_OPTIONS, "max_gap")}
_READERS: dict[str, Callable[[TableFile, bool | None], Tracks]] = {
    "ns2": read_ns2,
    "one": read_one,
    "fcd": read_fcd,
    "bonnmotion": read_bonnmotion,
    "bonnmotion_2d": functools.partial(read_bonnmotion, dimensions=2),
    "bonnmotion_3d": functools.partial(read_bonnmotion, dimensions=3),
}


@attrs.define(slots=False)
class Trace(Stepped, Located, TableFile, Recorded):
    """Devices move, join and leave as a file says. It takes the place of the topology.

    The file is a table of time, device and position; an ns-2 movement file; SUMO's fcd output;
    or in BonnMotion's or the ONE's own format. A folder or a pattern stands for a table for each
    device. Between two positions a device moves on a straight line.

    The whole trace is held in memory, and devices are numbered as a graph's nodes are. Placements
    plan for its mean degree over the run. If it ends before the run does, the devices present at
    its end stand still, with a warning. Heights are ignored in every format, with a notice.
    """

    files: tuple[Path, ...] = param((), help="The tables that a folder or pattern as `file` gave.")
    format: Literal[
        "auto", "csv", "ns2", "one", "fcd", "bonnmotion", "bonnmotion_2d", "bonnmotion_3d"
    ] = param("auto", help="`auto` goes by the first lines.")
    presence: Literal["auto", "listed", "always"] = param(
        "auto",
        help="Whether a device is there from its first record to its last, or always. `auto` is "
        "`always` for BonnMotion and for ns-2 that SUMO did not write, and else `listed`.",
    )
    max_gap: float | None = param(
        None, unit="s", above=0, help="A device is absent between positions farther apart in time."
    )
    skip: float = param(0.0, unit="s", minimum=0, help="How far into the trace the run begins.")

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.skip and self._length() <= 0:
            problem = f"leaves nothing of a trace of {self._length() + self.skip:g} s"
            raise InputError(problem, key="skip")
        self._tracks()

    def topology(self, given: Topology) -> Topology:
        """Return as many devices as are present on average, in the square that holds the trace."""
        tracks = self._tracks()
        times = np.linspace(0, max(self._length(), 0), 50).tolist()
        present = [np.count_nonzero(np.asarray(s.present)) for s in self._play(times)]
        side = math.ceil(2 * square_around(tracks.points).radius) or 1
        own = FixedCount(count=round(sum(present) / len(present)), side=side, wrap=False)
        return in_place_of(given, own)

    def neighbours_in_run(self, reach: float, duration: float) -> float:
        from scipy.spatial import KDTree

        end = duration if duration < math.inf else max(self._length(), 0)
        moments = ((np.arange(_MOMENTS) + 0.5) * end / _MOMENTS).tolist()
        crowds = [KDTree(each.positions[each.present]) for each in self._play(moments)]
        crowds += crowds[-1:] * (_MOMENTS - len(crowds))  # They stand still after its end.
        pairs = sum(int(crowd.count_neighbors(crowd, reach)) - crowd.n for crowd in crowds)
        return pairs / max(1, sum(int(crowd.n) for crowd in crowds))

    def began(self) -> float:
        return self._tracks().start

    def frame(self) -> Frame | None:
        return self._tracks().frame

    def device_names(self) -> Sequence[str] | None:
        return self._tracks().names

    def check(self, scenario: Scenario) -> None:
        super().check(scenario)
        if (devices := len(self._tracks().joins)) > (limit := scenario.limits.devices):
            raise InputError(
                f"names {devices:,} devices, and the limit is {limit:,}",
                key="file",
                hint="Check which column is read as the device, or raise limits.devices.",
            )
        if (length := self._length()) + self.interval < scenario.duration:
            warn(
                f"The mobility trace ends {length:g} s into a run of {scenario.duration:g} s. "
                "The devices that are present then stand still."
            )

    def snapshots(
        self, positions: NDArray[np.float64], region: Region, random: np.random.Generator
    ) -> Iterator[Snapshot]:
        return self._play(self.update_times())

    def _play(self, times: Iterable[float]) -> Iterator[Snapshot]:
        return self._tracks().snapshots(times, self.max_gap or math.inf)

    def _length(self) -> float:
        """Return how far into a run the trace reaches."""
        tracks = self._tracks()
        return float(tracks.times.max() - tracks.start)

    @read_once
    def _tracks(self) -> Tracks:
        kind = self._format()
        listed = None if self.presence == "auto" else self.presence == "listed"
        for option in _UNUSED.get(kind, _TABLE_OPTIONS):
            if getattr(self, option) not in (None, {}):
                raise InputError(f"does not apply to the format {kind}", key=option)
        if kind == "csv":
            tables = [plain_table(self, file=file) for file in self.files or [self.file]]
            tracks = read_csv(tables, self.origin, listed)
        elif self.files[1:]:
            raise InputError(f"names several files, and the format {kind} has one", key="file")
        else:
            tracks = _READERS[kind](self, listed)
        if tracks.heights:
            warn(f"{self.file} gives heights, which are ignored: all devices move on one plane.")
        rows, start = (tracks.points, tracks.degrees), tracks.start + self.skip
        advice = UNITS_ADVICE if kind == "csv" else "convert them"
        points, frame = self.on_plane(*rows, advice=advice), self.frame_of(*rows)
        return attrs.evolve(tracks, points=points, start=start, degrees=False, frame=frame)

    def _format(self) -> str:
        if self.format != "auto":
            return self.format
        top = [text for _, text in itertools.islice(data_lines(self), 200)]
        if top and top[0].startswith("<") and any("<fcd-export" in text for text in top):
            return "fcd"
        if looks_like_ns2(top[:5]):
            return "ns2"
        bare = top and numbers(top[0].split()) and not self.columns
        if ".movements" in self.file.name.lower() or (bare and marked_dimensions(self)):
            return "bonnmotion"
        if looks_like_one(top):
            return "one"
        if not self.columns and contact_format(top):
            hint = "Use `mobility: {type: contacts}`, with `channel: ideal`."
            raise InputError("is a contact trace, which has no positions", hint=hint)
        return "csv"


@hookimpl
def d2dsim_mobility() -> dict[str, type[Mobility]]:
    return {"trace": Trace}
