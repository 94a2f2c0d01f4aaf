"""Well-known formats that are no tables, so that an error can name them."""

import re
from collections.abc import Sequence

_FORMATS = {
    r"<gpx[\s>]": "a GPX track",
    r"<kml[\s>]": "KML",
    r"<graphml[\s>]": "GraphML",
    r"<fcd-export[\s>]": "SUMO's fcd output",
    r"<(routes|net|netstate)[\s>]": "a SUMO file with no positions over time",
    r"<osm[\s>]": "an OpenStreetMap extract",
    r'"type"\s*:\s*"Feature': "GeoJSON",
    r"^\$G[PN][A-Z]{3},": "an NMEA log",
    r"^(MULTI)?LINESTRING\s*\(": "a map in well-known text",
    r"^\d+\.\d+ +\d+ \S+ (TCP|UDP|NONE)_?\w*/\d{3} ": "Squid's native log",
    r"^#Fields: ": "a W3C extended log",
}


def foreign_format(lines: Sequence[str]) -> str | None:
    """Return the name of the format that these first lines of a file are in, if it is known."""
    text = "\n".join(line[:500] for line in lines)
    return next((name for mark, name in _FORMATS.items() if re.search(mark, text, re.M)), None)
