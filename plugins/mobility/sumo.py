"""SUMO's floating car data, which is XML."""

from collections.abc import Iterator
from typing import Any
from xml.parsers import expat

from d2dsim import InputError
from d2dsim.plugins.mobility.samples import Lines, Sample, tracks_of
from d2dsim.plugins.mobility.tracks import Tracks, number


def read_fcd(lines: Lines, listed: bool | None) -> Tracks:
    """Read the vehicles and persons of each time step, a line at a time."""
    parser, found, line, time = expat.ParserCreate(), list[Sample](), 0, None

    def start(tag: str, values: dict[str, str]) -> None:
        nonlocal time
        if tag == "timestep":
            time = number(values.get("time", ""), line)
        elif tag in ("vehicle", "person"):
            if time is None or not values.keys() >= {"id", "x", "y"}:
                raise InputError(f"a {tag} needs a timestep, an id, an x and a y", line=line)
            name = values["id"] if tag == "vehicle" else f"person {values['id']}"
            found.append((line, time, name, (number(values["x"], line), number(values["y"], line))))

    def refuse(*_: Any) -> None:
        raise InputError("declares a document type or an entity, which is not read", line=line)

    def samples() -> Iterator[Sample]:
        nonlocal line
        try:
            for line, text in lines:  # noqa: B007  The handlers read `line`.
                parser.Parse(f"{text}\n")
                yield from found
                found.clear()
            parser.Parse("", True)
        except expat.ExpatError as error:
            problem = f"is not well-formed XML: {expat.ErrorString(error.code)}"
            raise InputError(problem, line=line, hint="Was it cut short?") from None

    parser.StartElementHandler, parser.StartDoctypeDeclHandler = start, refuse
    return tracks_of(samples(), listed is not False)
