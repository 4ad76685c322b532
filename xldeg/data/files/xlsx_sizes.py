"""Measures an .xlsx before calamine reads it, since calamine ends the process when memory runs out."""

import re
import zipfile
from collections.abc import Iterator

from xldeg.data import limits
from xldeg.data.cells.grid import column_number

PREFIX = rb"(?:\w+:)?"
_FILLED = re.compile(rb"<%sc\s[^>]*?\br=[\"']([A-Za-z]+)(\d+)[\"'][^>]*(?<!/)>" % PREFIX)
_CELL = re.compile(rb"<%sc[\s/>]" % PREFIX)
_ROW = re.compile(rb"<%srow\b(?:[^>]*?\br=[\"'](\d+))?" % PREFIX)
_SHARED = re.compile(rb"t=[\"']s[\"'][^>]*>\s*<%sv>(\d+)" % PREFIX)
_TEXT = re.compile(rb"<%ssi\b" % PREFIX)
READ_WHOLE = ("xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml", "_rels/.rels")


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


def check_package(package: zipfile.ZipFile, name: str) -> list[int]:
    """Refuses what is too large to open. Returns the size of each text that the sheets share."""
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
    return sizes


def _ends(xml: bytes, tag: bytes) -> int:
    return xml.count(b"</%s>" % tag) or len(re.findall(rb"</\w+:%s>" % tag, xml))


def check_sheet(package: zipfile.ZipFile, part: str, sheet: str, text_sizes: list[int]) -> None:
    """The cells count from A1 to the furthest filled one, whatever size the sheet claims."""
    filled = 0
    for xml in pieces(package, part, b"row"):  # a quick count first
        filled += _ends(xml, b"c")
        limits.check_sheet(filled, sheet)
    # calamine copies a shared text into every cell that uses it.
    wordy = package.getinfo(part).file_size + filled * max(text_sizes, default=0) > limits.TEXT_BYTES
    height = width = text = 0
    for xml in pieces(package, part, b"row"):
        places = _FILLED.findall(xml)
        height = max(height, max(map(int, {row for _, row in places}), default=0))
        columns = {column for column, _ in places}
        width = max(width, max((column_number(column.decode()) + 1 for column in columns), default=0))
        if len(places) < _ends(xml, b"c"):  # cells with no address follow the one before
            rows = _ROW.split(xml)
            for number, cells in zip(rows[1::2], rows[2::2], strict=True):
                height = max(height, int(number)) if number else height + 1
                width = max(width, len(_CELL.findall(cells)))
        limits.check_sheet(height * width, sheet)
        if wordy:
            text += sum(text_sizes[int(index)] for index in _SHARED.findall(xml))
            text += sum(map(len, re.findall(rb">[^<]{40,}", xml)))
            limits.check_text(text, f"Sheet {sheet}")
