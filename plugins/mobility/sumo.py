"""SUMO's floating car data, which is XML.

The run begins with the first vehicle, and each is present from its first step to its last.
Persons are devices too, in the XML and in a table that has `person_x` beside `vehicle_x`.
Containers are left out, with a notice. A document type or an entity is refused.

Times may be written as `01:30:00` or, with days, as `2:01:30:00`. x and y are longitude and
latitude if the options at the top of the file include `fcd-output.geo`. If that comment is lost,
set `columns: {longitude: x, latitude: y}`.
"""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any
from xml.parsers import expat

import attrs
import numpy as np

from d2dsim import InputError
from d2dsim.plugins.mobility.samples import Sample, tracks_of
from d2dsim.plugins.mobility.tracks import Tracks, number
from d2dsim.plugins.notices import warn, warn_of_rows_left_out
from d2dsim.plugins.topologies.coordinates import look_like_degrees
from d2dsim.tables import TableFile, read_lines

_METRES, _DEGREES = {"x": "x", "y": "y"}, {"longitude": "x", "latitude": "y"}
_EITHER = "Set `columns` to {longitude: x, latitude: y} for degrees, or to {x: x, y: y} for metres."
# SUMO lists the options of its run at the top of the file.
_GEO = re.compile(r"""<fcd-output\.geo\s+value\s*=\s*["'](true|yes|on|1|t|x)["']""", re.IGNORECASE)
_CLOCK = re.compile(r"(?:(\d{1,9}):)?(\d{1,9}):(\d\d):(\d\d(?:\.\d+)?)")


def read_fcd(source: TableFile, listed: bool | None) -> Tracks:
    """Read the vehicles and persons of each time step, a line at a time."""
    if source.columns not in ({}, _METRES, _DEGREES):
        raise InputError("can only say what x and y are in fcd", key="columns", hint=_EITHER)
    parser, found, line, time = expat.ParserCreate(), list[Sample](), 0, None
    geo, placed = False, Counter[str]()

    def start(tag: str, values: dict[str, str]) -> None:
        nonlocal time
        if tag == "timestep":
            time = _seconds(values.get("time", "").strip(), line)
        elif tag in ("vehicle", "person"):
            if time is None or not values.keys() >= {"id", "x", "y"}:
                raise InputError(f"a {tag} needs a timestep, an id, an x and a y", line=line)
            name = values["id"] if tag == "vehicle" else f"person {values['id']}"
            found.append((line, time, name, [number(values.get(a, "0"), line) for a in "xyz"]))
        placed[tag] += "x" in values

    def refuse(*_: Any) -> None:
        raise InputError("declares a document type or an entity, which is not read", line=line)

    def samples() -> Iterator[Sample]:
        nonlocal line, geo
        try:
            # The handlers read `line`.
            for line, text in read_lines(source.file, source.encoding):  # noqa: B007
                if time is None:
                    geo |= bool(_GEO.search(text))
                    text = text.strip()
                parser.Parse(text and f"{text}\n")
                yield from found
                found.clear()
            parser.Parse("", True)
        except expat.ExpatError as error:
            problem = f"is not well-formed XML: {expat.ErrorString(error.code)}"
            raise InputError(problem, line=line, hint="Was it cut short?") from None

    parser.StartElementHandler, parser.StartDoctypeDeclHandler = start, refuse
    tracks = tracks_of(samples(), listed is not False)
    if listed is not False and time is not None and time > (last := tracks.times.max()):
        tracks = attrs.evolve(tracks, leaves=np.minimum(tracks.leaves, last))  # Its end is empty.
    others, why = placed.total() - len(tracks.times), "positions are not a vehicle's or a person's"
    warn_of_rows_left_out(source.file, others, placed.total(), why)
    if source.columns == _DEGREES or (not source.columns and _in_degrees(source, tracks, geo)):
        return attrs.evolve(tracks, points=tracks.points[:, ::-1], degrees=True)
    return tracks


def _seconds(text: str, line: int) -> float:
    """Read seconds, or the [days:]hours:minutes:seconds of SUMO's --human-readable-time."""
    if not (clock := _CLOCK.fullmatch(text)):
        return number(text, line)
    days, hours, minutes, seconds = map(float, clock.groups("0"))
    return 86400 * days + 3600 * hours + 60 * minutes + seconds


def _in_degrees(source: TableFile, tracks: Tracks, geo: bool) -> bool:
    """Return whether x and y are degrees: if the file says so, and its values allow it."""
    if not geo and look_like_degrees(tracks.points):
        raise InputError("does not say that it is in degrees, but looks so", hint=_EITHER)
    if geo and (np.abs(tracks.points) > [180, 90]).any():
        # A network that has no projection stays in metres, whatever the option says.
        warn(f"{source.file} says that it is in degrees, but cannot be, so it is read as metres.")
        return False
    return geo
