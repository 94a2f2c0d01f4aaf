"""Bytes to text."""

import codecs
import contextlib
import io
import itertools
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from d2dsim.errors import InputError, warn
from d2dsim.tables.blocks import read_blocks

MAX_LINE = 1_000_000

_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_NOT_TEXT = {
    rb"PK\x03\x04": "a zip archive or a workbook",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook",
    rb"PAR1\x15": "a Parquet file",
    rb"BZh\d1AY&SY": "compressed with bzip2",
    rb"\xfd7zXZ": "compressed with xz",
    rb"(?s).{257}ustar[\0 ]": "a tar archive",
}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.:-]+)""")
_SAVE_AS_TEXT = "Unpack it or save it as text, such as CSV. It may be compressed as .gz or .zst."
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c\x1d]")
# Windows-1252, with its five unused bytes as in Latin-1, so that no two bytes become one letter.
_LEGACY = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))


def read_text(path: Path, max_bytes: int) -> str:
    """Return the whole of a small text file."""
    data = b""
    for block in read_blocks(path):
        if len(data := data + block) > max_bytes:
            raise InputError(f"is larger than the limit of {max_bytes:,} bytes", file=path)
    return _Decoder(path, data, None, is_data=False).decode(data, final=True)


def read_lines(path: Path, encoding: str | None = None) -> Iterator[tuple[int, str]]:
    """Yield each line of a text file without its ending, numbered from 1.

    The file may be compressed. Its encoding is found out, unless it is given.
    """
    blocks = read_blocks(path)
    start = next(blocks, b"")
    decoder = _Decoder(path, start, encoding, is_data=True)
    number, rest = 1, ""
    for block in itertools.chain([start], blocks, [b""]):
        # An accent may be part of its letter or follow it, and the two must be one name.
        text = unicodedata.normalize("NFC", rest + decoder.decode(block, final=not block))
        *lines, rest = text.split("\n")
        if len(lines[0] if lines else rest) > MAX_LINE:
            problem = f"the line is longer than the limit of {MAX_LINE:,} characters"
            raise InputError(problem, file=path, line=number, hint="Put each record on a line.")
        yield from enumerate(lines, number)
        number += len(lines)
    if rest:
        yield number, rest


def check_encoding(name: str) -> None:
    """Refuse a name that is not that of a text encoding."""
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        hint = "Use a name such as utf-8, utf-16, cp1252 or shift_jis."
        raise InputError(f"unknown encoding '{name}'", key="encoding", hint=hint) from None


class _Decoder:
    """Decodes a file block by block, with every line ending as a line feed.

    What is not UTF-8 is read as Windows-1252. Data that is partly each is refused, as one name
    would be read in two ways.
    """

    def __init__(self, path: Path, start: bytes, encoding: str | None, is_data: bool) -> None:
        for pattern, kind in _NOT_TEXT.items():
            if re.match(pattern, start):
                raise InputError(f"is {kind}, not text", file=path, hint=_SAVE_AS_TEXT)
        if encoding:
            check_encoding(encoding)
        marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
        known = marked or encoding or _wide_encoding(start) or _declared_encoding(start)
        self._path = path
        self._is_data = is_data
        option = ", or set `encoding`, as in cp1251" if is_data and not marked else ""
        self._advice = f"Save it as UTF-8{option}."
        self._encoding = known or "utf-8"
        self._decoder = codecs.getincrementaldecoder(self._encoding)()
        self._newlines = io.IncrementalNewlineDecoder(None, translate=True)
        self._may_be_legacy = not known
        self._legacy = False
        self._line = 1

    def decode(self, block: bytes, final: bool) -> str:
        was_legacy = self._legacy
        text = self._newlines.decode(self._characters(block, final), final)
        if control := _CONTROL.search(text):
            line = self._line + text.count("\n", 0, control.start())
            problem = f"is not text: it holds the control character {control[0]!r}"
            raise InputError(problem, file=self._path, line=line, hint=_SAVE_AS_TEXT)
        if self._legacy and not was_legacy:
            notice = f"{self._path} is not UTF-8, so it is read as Windows-1252."
            warn(f"{notice} {self._advice}")
        self._line += text.count("\n")
        # Files that were joined have a byte-order mark each, and DOS ends a file with Ctrl-Z.
        return text.replace("\ufeff", "").replace("\x1a", "")

    def _characters(self, block: bytes, final: bool) -> str:
        if not self._legacy:
            pending = self._decoder.getstate()[0]
            try:
                text = self._decoder.decode(block, final)
            except UnicodeError as error:
                block = pending + block
                if not self._may_be_legacy:
                    raise self._undecodable(block[: getattr(error, "start", 0)]) from None
                self._legacy = True
            else:
                self._may_be_legacy &= text.isascii()
                return text
        if self._is_data and b"\0" not in block and not block.decode("utf-8", "ignore").isascii():
            stray = re.search("[\udc80-\udcff]", text := block.decode("utf-8", "surrogateescape"))
            raise self._undecodable(text[: stray.start()].encode() if stray else b"")
        return block.decode("latin-1").translate(_LEGACY)

    def _undecodable(self, before: bytes) -> InputError:
        line = self._line + before.count(b"\n")
        problem = f"is not valid {self._encoding}"
        return InputError(problem, file=self._path, line=line, hint=self._advice)


def _declared_encoding(start: bytes) -> str | None:
    """Return the code page that XML declares, unless the file was since saved in another."""
    if match := _DECLARED.match(start):
        with contextlib.suppress(LookupError, ValueError):
            name = codecs.lookup(match[1].decode()).name
            if name != "utf-8" and match[0].decode(name) == match[0].decode("latin-1"):
                codecs.getincrementaldecoder(name)().decode(start)
                return name
    return None


def _wide_encoding(start: bytes) -> str | None:
    """Recognise UTF-16 without a mark by its zero bytes: the high half of each ASCII character."""
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) / 40, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
