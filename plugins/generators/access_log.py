"""The common and combined log formats of web servers and proxies."""

import calendar
import re
from collections.abc import Iterator

from d2dsim import InputError
from d2dsim.plugins.generators.indexed_log import Record
from d2dsim.plugins.notices import warn
from d2dsim.tables import BadRows, TableFile, read_lines

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_LINE = re.compile(
    rf"\s*(?P<user>\S+) \S+ [^\[]*\[(?P<day>\d\d?)/(?P<month>{'|'.join(_MONTHS)})/"
    r"(?P<year>[12]\d{3}):(?P<hour>\d\d):(?P<minute>\d\d):(?P<second>\d\d) "
    r'(?P<zone>[-+]\d{4})\] "(?P<request>(?:[^"\\]|\\.)*+)" '
    r"(?P<status>\d{3}) (?P<size>\d{1,16}|-)(\s|$)",
    re.IGNORECASE,
)
_SERVED = ("200", "203", "206", "304")


def is_access_log(source: TableFile) -> bool:
    """Return whether one of a file's first lines is in one of these formats."""
    top = zip(range(10), read_lines(source.file, source.encoding), strict=False)
    return any(_LINE.match(text) for _, (_, text) in top)


def read_access_log(source: TableFile) -> Iterator[Record]:
    """Yield each GET that was served. The content is its whole target, and the user its client."""
    bad, rows, others = BadRows(source), 0, 0
    for line, text in read_lines(source.file, source.encoding):
        if not text.strip() or text.startswith("#"):
            continue
        rows += 1
        if not (match := _LINE.match(text)):
            bad.add(InputError(f"{text[:60]!r} is not a line of an access log"), line)
            continue
        method, *target = match["request"].split()[:2] or [""]
        if method.upper() == "GET" and target and match["status"] in _SERVED:
            size = None if match["size"] == "-" else float(match["size"])
            yield _seconds(match), target[0], size, match["user"]
        else:
            others += 1
    bad.close(rows)
    if others:
        wanted = f"a GET with the status {', '.join(_SERVED)}"
        notice = f"{others:,} of its {rows:,} requests are not {wanted}"
        warn(f"{source.file}: {notice}, and are left out.")


def _seconds(match: re.Match[str]) -> float:
    year, day, hour, minute, second = map(
        int, match.group("year", "day", "hour", "minute", "second")
    )
    month, zone = _MONTHS.index(match["month"].lower()) + 1, match["zone"]
    ahead = int(zone[:3]) * 3600 + int(zone[0] + zone[3:]) * 60
    return calendar.timegm((year, month, day, hour, minute, second)) - ahead
