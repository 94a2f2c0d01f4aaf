"""A file's bytes, decompressed."""

import gzip
import re
import zlib
from collections.abc import Iterator
from io import BufferedReader
from pathlib import Path

from d2dsim.errors import InputError, missing_extra

_BLOCK = 1 << 16
_GZIP = b"\x1f\x8b\x08"
# A frame, or the skippable frame that pzstd puts first (RFC 8878).
_ZSTD = re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18")
# Zstandard can expand 32,768 times, so this keeps one step's output to 32 MB.
_ZSTD_STEP = 1 << 10


def read_blocks(path: Path) -> Iterator[bytes]:
    """Yield a file's bytes in pieces. Gzip and Zstandard are undone, whatever its name is."""
    try:
        with path.open("rb") as file:
            start = file.peek(4)
            if _ZSTD.match(start):
                yield from _zstandard_blocks(file, path)
            else:
                stream = gzip.GzipFile(fileobj=file) if start.startswith(_GZIP) else file
                while block := stream.read(_BLOCK):
                    yield block
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise _damaged(path) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", file=path) from None


def _zstandard_blocks(file: BufferedReader, path: Path) -> Iterator[bytes]:
    try:
        import zstandard
    except ImportError:
        error = missing_extra("a Zstandard file", "zstd")
        error.file = path
        raise error from None
    # Not `stream_reader`, which takes a file that is cut short for a whole one.
    decompressor = zstandard.ZstdDecompressor(max_window_size=1 << 31)
    frame, data, output = decompressor.decompressobj(), b"", bytearray()
    try:
        while data := data or file.read(_ZSTD_STEP):
            if frame.eof:
                frame = decompressor.decompressobj()
            output += frame.decompress(data)
            data = frame.unused_data
            while len(output) >= _BLOCK:
                yield bytes(output[:_BLOCK])
                del output[:_BLOCK]
    except zstandard.ZstdError:
        raise _damaged(path) from None
    if not frame.eof:
        raise _damaged(path)
    if output:
        yield bytes(output)


def _damaged(path: Path) -> InputError:
    hint = "Copy or download it again."
    return InputError("is compressed, and is damaged or cut short", file=path, hint=hint)
