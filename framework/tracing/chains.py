"""Following the `cause` links of a trace, back from a record or on from it."""

from array import array
from collections.abc import Collection, Iterator

from d2dsim.errors import InputError
from d2dsim.tracing.reader import Record, Trace


def causes(trace: Trace, ids: Collection[int]) -> dict[int, list[Record]]:
    """Return for each of these records the chain that ends in it, its first cause first."""
    # Reading twice costs eight bytes a record, where keeping the records would cost a thousand.
    links, last = array("q", [0]), max(ids)
    for record in trace:
        links.append(record["cause"] or 0)
        if record["id"] == last:
            break
    else:
        raise _no_such_record(trace, last, len(links) - 1)
    chains = {number: [number] for number in ids}
    for chain in chains.values():
        while 0 < links[chain[-1]] < chain[-1]:
            chain.append(links[chain[-1]])
    wanted, found = {number for chain in chains.values() for number in chain}, {}
    for record in trace:
        if record["id"] in wanted:
            found[record["id"]] = record
        if record["id"] == last:
            break
    return {number: [found[link] for link in reversed(chain)] for number, chain in chains.items()}


def effects_of(trace: Trace, number: int) -> Iterator[Record]:
    """Yield a record and all that it led to, directly or not."""
    family, count = {number}, 0
    for count, record in enumerate(trace, start=1):
        if count == number or record["cause"] in family:
            family.add(count)
            yield record
    if count < number:
        raise _no_such_record(trace, number, count)


def _no_such_record(trace: Trace, number: int, count: int) -> InputError:
    hint = f"Its records count from 1 to {count}." if count else "It has no records."
    return InputError(f"has no record {number}", file=trace.path, hint=hint)
