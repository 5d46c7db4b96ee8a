"""Bytes in any usual encoding to UTF-8."""

import codecs
import re
from collections.abc import Iterator

from pelagrid.errors import InputError
from pelagrid.read.archives import Member
from pelagrid.read.table.body import Note

_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_WINDOWS_1252 = {
    chr(0xDC00 + byte): bytes([byte]).decode("cp1252", "ignore") or chr(byte)
    for byte in range(0x80, 0x100)
}


def wide_encoding(start: bytes) -> str | None:
    """The kind of UTF-16 or UTF-32 that a file starts in, if any."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = start[0:200:2], start[1:200:2]
    for zeros, letters, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and 0 not in letters:
            return name
    return None


def pieces(member: Member, size: int) -> Iterator[bytes]:
    """A file's bytes, about `size` at a time, with no byte order mark and no wide encoding."""
    with member.open() as stream:
        piece = stream.read(max(size, 200))
        wide = wide_encoding(piece)
        if wide is None:
            piece = piece.removeprefix(codecs.BOM_UTF8)
            while piece:
                yield piece
                piece = stream.read(size)
            return
        decoder = codecs.getincrementaldecoder(wide)()
        try:
            while piece:
                yield decoder.decode(piece).encode("utf-8")
                piece = stream.read(size)
            decoder.decode(b"", final=True)
        except UnicodeError:
            raise InputError(
                f"{member.label} starts as {wide.upper()} text, but is damaged or cut short.\n"
                "Save it again as CSV in UTF-8."
            ) from None


def as_utf8(lines: bytes, note: Note) -> bytes:
    """Whole lines as valid UTF-8.

    Each byte that is not UTF-8 is taken for Windows-1252, so a name reads the same wherever it
    falls in the file, and in files that were joined from both encodings.
    """
    if lines.isascii():
        return lines
    try:
        lines.decode("utf-8")
    except UnicodeDecodeError:
        note("text that is not UTF-8 was read as Windows-1252.")
        text = lines.decode("utf-8", "surrogateescape")
        return _STRAY_BYTE.sub(lambda stray: _WINDOWS_1252[stray[0]], text).encode("utf-8")
    return lines
