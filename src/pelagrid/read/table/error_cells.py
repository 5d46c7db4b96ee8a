"""Find the cells of a workbook that hold an error, which calamine reports as empty."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from xml.etree import ElementTree

from pelagrid.read.table.numbers import UNCALCULATED

#: The text of each such cell, by its row and column from 0.
ErrorCells = dict[tuple[int, int], str]
DAMAGE = (zipfile.BadZipFile, zlib.error, ElementTree.ParseError, KeyError, ValueError, EOFError)

_PIECE_BYTES = 1 << 22
_CELL = re.compile(
    rb"<(?:\w+:)?c ([^>]*)(?<!/)>\s*(<(?:\w+:)?f\b[^>]*?(?:/>|>[^<]*<[^>]*>))?"
    rb"\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_HINTS = (b't="e"', b"f></c>", b"f><v/>", b"f><v />", b"f><v></v>")
_PLACE = re.compile(rb'\br="([A-Z]{1,3})(\d{1,7})"')
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_KIND = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


def error_cells(content: io.BytesIO, sheet: str, rows: int, width: int) -> ErrorCells | None:
    """Those within a sheet's first rows and columns, or None if the format hides them."""
    if not content.getvalue().startswith(b"PK"):
        return None
    with zipfile.ZipFile(content) as book:
        if "xl/workbook.xml" in book.namelist():
            found = _in_xlsx(book, sheet)
        elif "content.xml" in book.namelist():
            found = _in_ods(book, sheet, rows, width)
        else:
            return None
        return {(row, at): text for row, at, text in found if 0 <= row < rows and at < width}


def _pieces(book: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """A part's XML in pieces that overlap, so that each cell is whole in one of them."""
    with book.open(part) as stream:
        piece = b""
        while more := stream.read(_PIECE_BYTES):
            piece = piece[-(1 << 16) :] + more
            yield piece


def _in_xlsx(book: zipfile.ZipFile, sheet: str) -> Iterator[tuple[int, int, str]]:
    for piece in _pieces(book, _sheet_part(book, sheet)):
        if not any(hint in piece for hint in _HINTS):
            continue
        for attributes, formula, value in _CELL.findall(piece[: piece.rfind(b"c>") + 2]):
            is_bare = formula and not value and b't="str"' not in attributes
            if (is_bare or b't="e"' in attributes) and (place := _PLACE.search(attributes)):
                column = sum((code - 64) * 26**at for at, code in enumerate(reversed(place[1])))
                text = value.decode("utf-8", "replace") or UNCALCULATED
                yield int(place[2]) - 1, column - 1, text


def _sheet_part(book: zipfile.ZipFile, sheet: str) -> str:
    sheets = ElementTree.fromstring(book.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    keys = {
        entry.get("name"): value
        for entry in sheets
        for name, value in entry.items()
        if name.endswith("}id")
    }
    links = ElementTree.fromstring(book.read("xl/_rels/workbook.xml.rels"))
    target = {link.get("Id"): link.get("Target", "") for link in links}[keys[sheet]]
    part = "xl/" + target.lstrip("/").removeprefix("xl/")
    return {name.lower(): name for name in book.namelist()}[part.lower()]


def _in_ods(
    book: zipfile.ZipFile, sheet: str, rows: int, width: int
) -> Iterator[tuple[int, int, str]]:
    if not any(b'value-type="error"' in piece for piece in _pieces(book, "content.xml")):
        return
    with book.open("content.xml") as stream:
        name, top = "", 0
        for event, element in ElementTree.iterparse(stream, ("start", "end")):
            if (event, element.tag) == ("start", _TABLE + "table"):
                name, top = element.get(_TABLE + "name"), 0
            elif (event, element.tag) == ("end", _TABLE + "table-row"):
                bottom = top + int(element.get(_TABLE + "number-rows-repeated", 1))
                for at, text in _in_ods_row(element, width) if name == sheet else ():
                    yield from ((row, at, text) for row in range(top, min(bottom, rows)))
                top = bottom
                element.clear()


def _in_ods_row(row: ElementTree.Element, width: int) -> Iterator[tuple[int, str]]:
    left = 0
    for cell in row:
        right = left + int(cell.get(_TABLE + "number-columns-repeated", 1))
        if cell.get(_KIND) == "error":
            text = "".join(cell.itertext()).strip() or "#VALUE!"
            yield from ((at, text) for at in range(left, min(right, width)))
        left = right
