"""Records as lines for people to read, and their counts."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from d2dsim.tracing.reader import EVENTS, Address, Record

HEADING = f"{'time':>11} {'id':>6} {'cause':>6}  {'event':<8} {'type':<14} from > to, payload"

_LONGEST_LIST = 12
_MOST_TARGETS = 6
_PLAIN = re.compile(r"[\w.\[\]/+-]+")


def line(record: Record) -> str:
    """Write a record under `HEADING`."""
    route = text(record["source"])
    if record["targets"]:
        route += f" > {addresses(record['targets'])}"
    return (
        f"{record['time']:11.6f} {record['id']:6} {record['cause'] or '-':>6}  "
        f"{record['event']:<8} {text(record['type']):<14} {route}  {details(record)}"
    ).rstrip()


def details(record: Record) -> str:
    """Write a payload in short, less what the record's own fields already say."""
    payload = record["payload"]
    if not isinstance(payload, dict):
        return text(payload)
    source, time = text(record["source"]), text(record["time"])
    said = {f"sender={source}", f"device={source}", f"time={time}"}
    fields = (f"{text(key)}={text(value)}" for key, value in payload.items())
    return " ".join(field for field in fields if field not in said)


def addresses(targets: Sequence[Address]) -> str:
    """Write the first few of a record's targets."""
    rest = len(targets) - _MOST_TARGETS
    return ",".join(map(text, targets[:_MOST_TARGETS])) + (f" +{rest}" if rest > 0 else "")


def text(value: Any) -> str:
    """Write any JSON value on one line, with nothing in it that a terminal would act on."""
    if isinstance(value, str):
        return (
            value if _PLAIN.fullmatch(value) else printable(json.dumps(value, ensure_ascii=False))
        )
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, list):
        rest = len(value) - _LONGEST_LIST
        return f"[{' '.join(map(text, value[:_LONGEST_LIST]))}{f' +{rest}' if rest > 0 else ''}]"
    if isinstance(value, dict):
        return f"{{{' '.join(f'{text(key)}={text(item)}' for key, item in value.items())}}}"
    return json.dumps(value)


def printable(words: str) -> str:
    """Spell out the characters that cannot be printed."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in words)


def summary(records: Iterable[Record]) -> list[dict[str, Any]]:
    """Count the records of each type by event, and the targets that were reached and missed."""
    counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
    fates = {"deliver": "received", "drop": "lost"}
    for record in records:
        count, event = counts[record["type"]], record["event"]
        count[event] += 1
        if event in fates:
            count[fates[event]] += len(record["targets"])
    columns = (*EVENTS, *fates.values())
    return [{"type": kind} | {key: counts[kind][key] for key in columns} for kind in sorted(counts)]


def table(rows: Sequence[Sequence[str]], right: Iterable[int] = ()) -> list[str]:
    """Lay out rows in columns, of which those numbered in `right` align to the right."""
    widths, right = [max(map(len, column)) for column in zip(*rows, strict=True)], set(right)
    return [
        "  ".join(
            cell.rjust(width) if column in right else cell.ljust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]
