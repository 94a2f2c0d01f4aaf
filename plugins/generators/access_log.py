"""The common and combined log formats of web servers and proxies.

The content is the whole target with its query, and the user is the client. Other words may stand
before the date, and a notice then says what was made of them:

- In `example.org:80 192.0.2.1 - -`, as Apache's `vhost_combined` writes it, the content of `GET /a`
  is `example.org/a`. Ports other than 80 and 443 are kept.
- In `192.0.2.1, 10.0.0.1 - -`, the first is the client and the rest are its proxies.
- In `10.0.0.1 192.0.2.1 - -` the client could be either, so set `columns: {user: 2}`.

Only a `GET` with the status 200, 203, 206 or 304 counts, and a notice says how many others there
were. Each 206, which is one piece of a download, counts as a request for the whole content. A
notice gives the share of such lines.
"""

import calendar
import functools
import re
from collections.abc import Iterator, Mapping

from d2dsim import InputError
from d2dsim.plugins.generators.indexed_log import Record
from d2dsim.plugins.notices import warn
from d2dsim.tables import BadRows, TableFile, read_lines

SERVED = (200, 203, 206, 304)

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_LINE = re.compile(
    rf"\s*+(?P<who>.{{1,500}}?)\[(?P<day>\d\d?)/(?P<month>{'|'.join(_MONTHS)})/"
    r"(?P<year>[12]\d{3}):(?P<hour>\d\d):(?P<minute>\d\d):(?P<second>\d\d) "
    r'(?P<zone>[-+]\d{4})\] "(?P<request>(?:[^"\\]|\\.)*+)" '
    r"(?P<status>\d{3}) (?P<size>\d{1,16}|-)(\s|$)",
    re.IGNORECASE,
)
_IPV4 = r"\d{1,3}(?:\.\d{1,3}){3}"
_ADDRESS = re.compile(rf"{_IPV4}|(?=.*::|(?:.*:){{7}})[\da-f:.]+", re.IGNORECASE)
_WITH_PORT = re.compile(rf"({_IPV4}|\[.*\]):\d+")
_SERVER = re.compile(r"[\w.-]+:\d+|[\w.-]+\.[a-z][\w-]*", re.IGNORECASE)
_PROXIES = re.compile(r",\s*[^\s,]+")


def suits_access_log(columns: Mapping[str, str | None]) -> bool:
    """Return whether these say no more than where the user is, and to ignore the sizes."""
    return columns.keys() <= {"user", "size"} and columns.get("size") is None


def is_access_log(source: TableFile) -> bool:
    """Return whether one of a file's first lines is in one of these formats."""
    top = zip(range(10), read_lines(source.file, source.encoding), strict=False)
    return any(_LINE.match(text) for _, (_, text) in top)


def read_access_log(source: TableFile) -> Iterator[tuple[Record, str | None]]:
    """Yield each request and its status, which is None unless it is a GET.

    The content is the whole target, after the server's name if the line has one.
    """
    bad, rows, announced = BadRows(source), 0, False
    place, anonymous = _place(source), source.columns.get("user", "") is None
    sizeless = source.columns.get("size", "") is None
    for line, text in read_lines(source.file, source.encoding):
        if not text.strip() or text.startswith("#"):
            continue
        rows += 1
        if not (match := _LINE.match(text)):
            bad.add(InputError(f"{text[:60]!r} is not a line of an access log"), line)
            continue
        server, client, usual = _parties(match["who"], place)
        if not (client or anonymous):
            problem = f"it is not clear which word of {match['who'].strip()[:80]!r} is the client"
            hint = "Give its position from 1 in `columns`, as in {user: 2}."
            bad.add(InputError(problem, hint=hint), line)
            continue
        if not (usual or announced or "user" in source.columns):
            announced = True
            where = f", and {server!r} for the server, which is part of the content" * bool(server)
            warn(f"{source.file}:{line}: {client!r} is taken for the user{where}. See `columns`.")
        method, target = [*match["request"].split(), "", ""][:2]
        content = server + target if target.startswith("/") else target
        size = None if sizeless or match["size"] == "-" else float(match["size"])
        record = _seconds(match), content, size, None if anonymous or client == "-" else client
        yield record, match["status"] if method.upper() == "GET" and target else None
    bad.close(rows)


def _place(source: TableFile) -> int:
    """Return which word the user says is the client, counted from 1, or else 0."""
    if (place := source.columns.get("user")) and not re.fullmatch(r"[1-9]\d?", str(place)):
        hint = "Count the words before the date from 1."
        raise InputError(f"'{place}' is not a position", key="columns.user", hint=hint)
    return int(place or 0)


@functools.lru_cache(maxsize=4096)
def _parties(who: str, place: int) -> tuple[str, str | None, bool]:
    """Return the server and the client before a line's date, and whether they stand as usual.

    The usual words are the client, its identity and its login. A server's name or a logger's own
    words may come first, and the client may be followed by a list of proxies.
    """
    words = [word.strip('"') for word in _PROXIES.sub("", who).split()]
    addresses = [i for i, word in enumerate(words) if _ADDRESS.fullmatch(word)]
    if place:
        index = place - 1
    elif len(addresses) == 1 or (addresses and len(words) <= 3):
        index = addresses[0]
    elif not addresses and (len(words) <= 4 or words[1] == "-"):
        # The client is a name. Of four words it is the second, unless the login has two.
        index = int(len(words) == 4 and (words[1] != "-" or words[2] == "-"))
    else:
        index = len(words)
    if index >= len(words):
        return "", None, False
    # Apache puts the server before the client, and lighttpd in the place of the identity.
    beside = words[:index][-1:] or words[1:-1][:1]
    server = next(filter(_SERVER.fullmatch, beside), "").lower()
    client = match[1] if (match := _WITH_PORT.fullmatch(words[index])) else words[index]
    return re.sub(r":(80|443)$", "", server), client, not (index or server)


def _seconds(match: re.Match[str]) -> float:
    year, day, hour, minute, second = map(
        int, match.group("year", "day", "hour", "minute", "second")
    )
    month, zone = _MONTHS.index(match["month"].lower()) + 1, match["zone"]
    ahead = int(zone[:3]) * 3600 + int(zone[0] + zone[3:]) * 60
    return calendar.timegm((year, month, day, hour, minute, second)) - ahead
