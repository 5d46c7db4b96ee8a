"""Cut delimited text into blocks of whole records that hold only the table's rows."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from pelagrid.errors import InputError
from pelagrid.read.archives import Member
from pelagrid.read.table import encoding, furniture
from pelagrid.read.table.body import Note, Options
from pelagrid.read.table.sniff import Dialect, split, text_lines

BLOCK_BYTES = 1 << 21
_LONG_BLOCK_FACTOR = 4
MAX_LINE_BYTES = 1 << 26
_TAIL_BYTES = 1 << 14
_QUOTED_LINES = 500
_LINE = re.compile(rb"[^\r\n]*(?:\r\n|\r|\n|\Z)")


@dataclass(frozen=True)
class Block:
    """Whole records in UTF-8. The last block carries the totals and footnotes cut from it."""

    text: bytes
    left_out: tuple[list[str], ...] = ()


def blocks(member: Member, dialect: Dialect, options: Options, note: Note) -> Iterator[Block]:
    """The text below the header, in order."""
    skip = dialect.lines_before_data
    size = BLOCK_BYTES * (_LONG_BLOCK_FACTOR if options.long_blocks else 1)
    for text, last in _whole_records(member, size, options.quoted):
        start = 0
        while skip and start < len(text):
            start, skip = _line_at(text, start).end(), skip - 1
        text = encoding.as_utf8(text[start:], note)
        end = _end_of_first_table(text, dialect) if options.stop_at_blank else None
        if end is not None or last:
            yield _without_tail(text[:end], dialect)
            return
        yield Block(text)


def _line_at(text: bytes, start: int) -> re.Match[bytes]:
    line = _LINE.match(text, start)
    assert line is not None
    return line


def _whole_records(member: Member, size: int, quoted: bool) -> Iterator[tuple[bytes, bool]]:
    pieces = encoding.pieces(member, size)
    text = next(pieces, b"")
    for piece in pieces:
        # A short piece may be the last, which must hold all the totals and footnotes.
        cut = _last_record_end(text, quoted) if len(piece) >= _TAIL_BYTES else 0
        if cut:
            yield text[:cut], False
        elif len(text) > MAX_LINE_BYTES:
            raise InputError(
                f"{member.label} has a line of more than {MAX_LINE_BYTES >> 20} MB.\n"
                "Check that it is a table, with a line for each row."
            )
        text = text[cut:] + piece
    yield text, True


def _line_start(text: bytes, before: int) -> int:
    feed = text.rfind(b"\n", 0, before)
    return max(feed, text.rfind(b"\r", feed + 1, max(before - 1, 0))) + 1


def _last_record_end(text: bytes, quoted: bool) -> int:
    """The last line end outside quotes, or the last of all if a stray quote never closes."""
    last = end = _line_start(text, len(text))
    if not quoted or b'"' not in text:
        return last
    quotes = text.count(b'"', 0, end)
    for _ in range(_QUOTED_LINES):
        if quotes % 2 == 0 or not end:
            return end or last
        earlier = _line_start(text, end - 1)
        quotes, end = quotes - text.count(b'"', earlier, end), earlier
    return last


def _end_of_first_table(text: bytes, dialect: Dialect) -> int | None:
    ending = rb"\n" if b"\n" in text else rb"\r"
    blank = rb"[ \t\r" + re.escape(dialect.separator.encode("utf-8")) + rb"]*"
    for gap in re.finditer(ending + b"(?:" + blank + ending + b")+", text):
        following = _line_at(text, gap.end())[0].decode("utf-8")
        if following and not furniture.carries_on(
            split(following, dialect.separator), dialect.width
        ):
            return gap.start() + 1
    return None


def _without_tail(text: bytes, dialect: Dialect) -> Block:
    start = _line_start(text, max(len(text) - _TAIL_BYTES, 0))
    lines = text_lines(text[start:])
    filled = max((index for index, line in enumerate(lines) if line.strip(",;|\t \r\n")), default=0)
    first = max(filled - furniture.TAIL_ROWS, 0)
    tail = [split(line, dialect.separator) for line in lines[first:]]
    kept = furniture.rows_of_data(tail, dialect.width)
    cut = "".join(lines[first + kept :]).encode("utf-8")
    if any(line.count('"') % 2 for line in lines[first + kept :]):
        return Block(text)  # These lines end a quoted cell of several lines.
    return Block(text[: len(text) - len(cut)], tuple(tail[kept:]))
