"""Measures an .xlsx before calamine reads it, since calamine ends the process when memory runs out."""

import re
import zipfile
from collections.abc import Iterator
from typing import NamedTuple

from xldeg.data import limits
from xldeg.data.cells.grid import column_number
from xldeg.data.files.sheets import Place, check_span

PREFIX = rb"(?:\w+:)?"
# No pattern looks past the next tag, or at a tag twice, so a damaged sheet takes no longer than a sound one.
_FILLED = re.compile(
    rb"<%sc\s(?>[^<>]*?\br=[\"']([A-Za-z]{1,8}+)[A-Za-z]*+(\d+)[\"'])[^<>]*+(?<!/)>" % PREFIX
)
_CELL = re.compile(rb"<%sc[\s/>]" % PREFIX)
_ROW = re.compile(rb"<%srow\b(?:[^<>]*?\br=[\"'](\d+))?" % PREFIX)
_SHARED = re.compile(rb"<%sc\s(?>[^<>]*?\bt=[\"']s[\"'])[^<>]*+>\s*<%sv>(\d+)" % (PREFIX, PREFIX))
_TEXT = re.compile(rb"<%ssi\b" % PREFIX)
READ_WHOLE = ("xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml", "_rels/.rels")


class SharedTexts(NamedTuple):
    """The sizes of the texts that a workbook's sheets share."""

    sizes: list[int]
    longest: int


def pieces(package: zipfile.ZipFile, part: str, tag: bytes) -> Iterator[bytes]:
    """A part's XML a few megabytes at a time, cut only where an element `tag` starts."""
    last = re.compile(rb".*(<%s%s\b)" % (PREFIX, tag), re.DOTALL)
    rest = b""
    with package.open(part) as stream:
        while block := stream.read(limits.BLOCK_BYTES):
            rest += block
            if found := last.match(rest, len(rest) - len(block)):
                yield rest[: found.start(1)]
                rest = rest[found.start(1) :]
            limits.check_part(len(rest) > limits.PART_BYTES, "The workbook")
    yield rest


def check_package(package: zipfile.ZipFile, name: str) -> SharedTexts:
    """Refuses what is too large to open."""
    sizes: list[int] = []
    for entry in package.infolist():
        part = entry.filename.lower()
        limits.check_part(part in READ_WHOLE and entry.file_size > limits.PART_BYTES, name)
        if part.endswith("sharedstrings.xml"):
            limits.check_text(entry.file_size, name)
            for xml in pieces(package, entry.filename, b"si"):
                sizes += map(len, _TEXT.split(xml)[1:])
                claimed = re.search(rb"uniqueCount=[\"'](\d+)", xml)
                limits.check_part(max(len(sizes), int(claimed[1]) if claimed else 0) > limits.TEXTS, name)
    return SharedTexts(sizes, max(sizes, default=0))


def _ends(xml: bytes, tag: bytes) -> int:
    return xml.count(b"</%s>" % tag) or len(re.findall(rb"</\w+:%s>" % tag, xml))


def _furthest(addresses: list[tuple[bytes, bytes]]) -> list[Place]:
    """The lowest of the cells, and the furthest right. Each address is its letters and its row's number."""
    if not addresses:
        return []
    in_row, in_column = {row: letters for letters, row in addresses}, dict(addresses)
    row, letters = max(in_row, key=int), max(in_column, key=lambda each: (len(each), each.upper()))
    return [
        Place(int(row) - 1, column_number(in_row[row].decode())),
        Place(int(in_column[letters]) - 1, column_number(letters.decode())),
    ]


def check_sheet(package: zipfile.ZipFile, part: str, sheet: str, texts: SharedTexts) -> None:
    """The cells count from A1 to the furthest filled one, whatever size the sheet claims."""
    filled = 0
    for xml in pieces(package, part, b"row"):  # a quick count first
        filled += _ends(xml, b"c")
        limits.check_sheet(filled, sheet)
    # calamine copies a shared text into every cell that uses it.
    wordy = package.getinfo(part).file_size + filled * texts.longest > limits.TEXT_BYTES
    lowest = rightmost = Place(-1, -1)
    text = 0
    for xml in pieces(package, part, b"row"):
        addresses = _FILLED.findall(xml)
        far = [lowest, rightmost, *_furthest(addresses)]
        if len(addresses) < _ends(xml, b"c"):  # cells with no address follow the one before
            rows, row = _ROW.split(xml), lowest.row
            for number, cells in zip(rows[1::2], rows[2::2], strict=True):
                row = int(number) - 1 if number else row + 1
                far.append(Place(row, max(len(_CELL.findall(cells)) - 1, 0)))
        lowest, rightmost = max(far), max(far, key=lambda place: place.column)
        check_span(sheet, lowest, rightmost)
        if wordy:
            text += sum(texts.sizes[int(index)] for index in _SHARED.findall(xml))
            text += sum(map(len, re.findall(rb">[^<]{40,}", xml)))
            limits.check_text(text, f"Sheet {sheet}")
