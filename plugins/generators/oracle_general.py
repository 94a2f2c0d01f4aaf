"""libCacheSim's binary format, oracleGeneral."""

import struct
from collections.abc import Iterator
from pathlib import Path

from d2dsim import InputError
from d2dsim.tables import read_blocks

# Seconds, the object's id, its size in bytes, and the number of its next request or else -1.
_RECORD = struct.Struct("<IQIq")
_NEVER = (-1, 2**63 - 1)


def is_oracle_general(path: Path) -> bool:
    """Recognise the format by its last field, as it has no signature.

    That field counts requests, so its top three bytes are zero. In text they never all are.
    """
    start = next(read_blocks(path), b"")
    records = list(_RECORD.iter_unpack(start[: len(start) - len(start) % _RECORD.size]))
    counts = [record[3] for record in records]
    plausible = all(count in _NEVER or -2 <= count < 2**40 for count in counts)
    # Padding, and UTF-32 text, have as many zero bytes.
    is_utf_32 = not any(start[6::4]) and start.startswith((b"\xff\xfe\0\0", b"\0\0\xfe\xff"))
    return any(map(any, records)) and plausible and not is_utf_32


def read_oracle_general(path: Path) -> Iterator[tuple[int, int, int, int]]:
    """Yield each record: the time, the id, the size and the next request."""
    rest = b""
    for block in read_blocks(path):
        data = rest + block
        whole = len(data) - len(data) % _RECORD.size
        yield from _RECORD.iter_unpack(data[:whole])
        rest = data[whole:]
    if rest:
        raise InputError(
            f"ends in the middle of an oracleGeneral record of {_RECORD.size} bytes",
            file=path,
            hint="It is cut short, or in another format.",
        )
