import itertools
import math
import operator
import re
from collections.abc import Iterator, Sequence
from typing import Literal

import attrs

from d2dsim import InputError, Scenario, hookimpl, param
from d2dsim.modules import Mobility
from d2dsim.plugins.guess import Guess, count_up, numbered, numbers
from d2dsim.plugins.headings import TIMES
from d2dsim.plugins.mobility.tracks import Recorded, data_lines, number
from d2dsim.plugins.mobility.wiring import Links, Wiring
from d2dsim.plugins.notices import warn, warn_of_rows_left_out
from d2dsim.plugins.reading import plain_table, read_once
from d2dsim.tables import Column, TableFile

Meeting = tuple[str, str, float, float]
"""Two devices, and when their contact begins and ends."""

_PAIR = (
    Column("a", aliases=("i", "id1", "node1", "node_a", "device1", "user1", "source", "from")),
    Column("b", aliases=("j", "id2", "node2", "node_b", "device2", "user2", "target", "to")),
)
_TIME = Column("time", "time", aliases=("t", *TIMES), required=False)
_SPAN = (
    Column("start", "time", aliases=("begin", "start_time", "up"), required=False),
    Column("end", "time", aliases=("stop", "end_time", "down"), required=False),
)
_LAYOUTS = {
    "tij": [("time", "a", "b"), ("time", "a", "b", "", "")],
    "intervals": [("a", "b", "start", "end"), ("a", "b", "start", "end", "", "")],
}
_CONN = re.compile(r"(\S+)\s+CONN\s+(\S+)\s+(\S+)\s+(up|down)\b", re.IGNORECASE)
_SOCIOPATTERNS_STEP = 20.0


def contact_format(top: Sequence[str]) -> str | None:
    """Return the format of a file with no header that starts with these lines, if it is plain."""
    if any(map(_CONN.match, top)):
        return "one"
    rows = [re.split(r"[\s,;]+", line.strip()) for line in top]
    width = len(rows[0]) if rows else 0
    if width in (3, 5) and all(len(r) == width and all(map(str.isdecimal, r[:3])) for r in rows):
        return "tij" if all(int(r[0]) % 20 == int(rows[0][0]) % 20 for r in rows) else None
    whole = all(len(row) == 6 and all(map(str.isdecimal, row)) for row in rows)
    return "intervals" if rows and whole and all(int(r[2]) <= int(r[3]) for r in rows) else None


@attrs.define(slots=False)
class Contacts(Wiring, TableFile, Recorded):
    """Devices are neighbours at just the times that a contact trace gives. It has no positions.

    It reads the ONE's `CONN` events, SocioPatterns' `t i j`, and `a b start end` as in Haggle.

    The ONE's lines are `time CONN a b up` or `down`, and the run begins at time 0. For the others
    it begins at the earliest start, and overlapping intervals join. A table with no header is
    checked unless you set `format`. Haggle lists a single sighting as a contact of no length, which
    links nobody unless you set `resolution` to the time between two scans.

    Every device is always present, and every distance is 0. Placements plan for the graph as it is
    when they run, or for its mean degree over the run.
    """

    format: Literal["auto", "one", "tij", "intervals"] = param(
        "auto", help="`auto` goes by the header or the first lines."
    )
    resolution: float | None = param(
        None,
        unit="s",
        above=0,
        help="A `tij` row is a contact this long that ends at its time, by default 20 s. An "
        "interval that is shorter is lengthened to this.",
    )
    skip: float = param(0.0, unit="s", minimum=0, help="How far into the trace the run begins.")

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.skip and self._end() <= 0:
            raise InputError(
                f"leaves nothing of a trace of {self._end() + self.skip:g} s", key="skip"
            )

    def check(self, scenario: Scenario) -> None:
        super().check(scenario)
        if self._end() < scenario.duration:
            warn(
                f"The contact trace ends {self._end():g} s into a run of {scenario.duration:g} s, "
                "and no link changes after that."
            )

    def links(self) -> Links:
        return self._read()[0]

    def device_names(self) -> Sequence[str]:
        return self._read()[1]

    def began(self) -> float:
        return self._read()[2]

    def _end(self) -> float:
        return max((time for time, *_ in self.links().changes[-1:]), default=0.0)

    @read_once
    def _read(self) -> tuple[Links, Sequence[str], float]:
        top = [text for _, text in itertools.islice(data_lines(self), 50)]
        kind = contact_format(top) if self.format == "auto" else self.format
        meetings = list(self._events() if kind == "one" else self._rows(kind))
        if not meetings:
            raise InputError("holds no contacts")
        names = numbered(name for meeting in meetings for name in meeting[:2])
        devices = {name: index for index, name in enumerate(names)}
        zero = self.skip + (0.0 if kind == "one" else min(meeting[2] for meeting in meetings))
        if brief := sum(start == end for *_, start, end in meetings):
            warn(
                f"{self.file}: {brief:,} of its {len(meetings):,} contacts last no time, and link "
                "nobody. Set `resolution` to give them a length."
            )
        alone = sum(a == b for a, b, *_ in meetings)
        warn_of_rows_left_out(
            self.file, alone, len(meetings), "contacts are of a device with itself"
        )
        changes = [
            (round(time - zero, 6), step, (min(pair), max(pair)))
            for a, b, *span in meetings
            if len(pair := {devices[a], devices[b]}) == 2
            for time, step in zip(span, (1, -1), strict=True)
            if time < math.inf
        ]
        return Links(len(names), sorted(changes)), names, zero

    def _events(self) -> Iterator[Meeting]:
        """Pair each `up` with the next `down`."""
        since: dict[tuple[str, str], float] = {}
        events, lines, used = [], 0, 0
        if set(self.units.values()) - {"s"}:
            raise InputError("does not apply: the ONE's times are in seconds", key="units")
        for line, text in data_lines(self):
            lines += 1
            if match := _CONN.match(text):
                events.append((number(match[1], line), match[2], match[3], match[4].lower()))
            elif "CONN" in text.upper().split()[1:2]:
                raise InputError(
                    f"expected `time CONN a b up` or `down`, not {text[:60]!r}", line=line
                )
        for time, a, b, state in sorted(events, key=lambda event: event[0]):
            pair = min((a, b), (b, a))
            used += (state == "up") != (pair in since)
            if state == "up":
                since.setdefault(pair, time)
            elif pair in since:
                yield self._lengthened(*pair, since.pop(pair), time)
        yield from ((a, b, start, math.inf) for (a, b), start in since.items())
        warn_of_rows_left_out(
            self.file, lines - used, lines, "lines neither begin nor end a contact"
        )

    def _rows(self, kind: str | None) -> list[Meeting]:
        layouts = _LAYOUTS[kind] if kind else [*_LAYOUTS["tij"], *_LAYOUTS["intervals"]]
        both = dict.fromkeys(("start", "end"), self.units["time"]) if "time" in self.units else {}
        source = plain_table(self, units=both | self.units)
        guess = Guess(source, [*_PAIR, _TIME, *_SPAN], layouts, trusted=self.format != "auto")
        table, meetings = guess.table, []
        spans = table.found.keys() >= {"start", "end"}
        if not (spans or "time" in table.found):
            hint = "Name them in a header, or give them in `columns`."
            raise InputError("has neither the columns start and end, nor time", hint=hint)
        for line, (a, b, time, start, end) in guess:
            if None in ((start, end) if spans else (time,)):
                table.reject(InputError("a time is missing"), line)
            elif spans and end < start:
                table.reject(InputError("the contact ends before it starts"), line)
            elif spans:
                meetings.append(self._lengthened(a, b, start, end))
            else:
                meetings.append((a, b, time - (self.resolution or _SOCIOPATTERNS_STEP), time))
        if guess.made and not (kind or guess.dated) and (doubt := _doubt(meetings)):
            guess.refuse(doubt)
        guess.confirm()
        if not (spans or self.resolution):
            warn(f"{self.file}: each row is taken for a contact of 20 s. See `resolution`.")
        return meetings

    def _lengthened(self, a: str, b: str, start: float, end: float) -> Meeting:
        return a, b, start, max(end, start + (self.resolution or 0))


def _doubt(meetings: Sequence[Meeting]) -> str | None:
    """Return why the numbers that were taken for devices are likelier to be small times."""
    a, b = numbers([m[0] for m in meetings]), numbers([m[1] for m in meetings])
    if not len(a) == len(b) == len(meetings) > 2 or count_up(a + b):
        return None
    times = {meeting[3] for meeting in meetings}
    if 2 * len(times.intersection(a)) >= len(times) and 4 * len({*a} & {*b}) < len({*b}) > len(
        times
    ):
        return "its time has the same values as a, and b has others"
    # Devices meet again, and never meet themselves.
    odd = len({*a, *b}) > 1.5 * len(meetings) or any(map(operator.eq, a, b))
    return "a and b look like a start and an end" if odd and all(map(operator.le, a, b)) else None


@hookimpl
def d2dsim_mobility() -> dict[str, type[Mobility]]:
    return {"contacts": Contacts}
