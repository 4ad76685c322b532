"""Each workbook format gives the same cells, and none can exhaust memory."""

import subprocess
import sys
import zipfile
from datetime import date
from itertools import chain, repeat
from pathlib import Path

import openpyxl
import pytest

from xldeg import XldegError
from xldeg.data.cells.values import Conventions, Kind
from xldeg.data.files.reading import read_file

# One workbook, saved by LibreOffice in each format, with a hidden sheet of numbers and a sheet of notes.
STORED = Path(__file__).parents[1] / "stored"
FORMATS = ("xlsx", "xls", "ods")
SPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
)
NUMBER = '<table:table-cell office:value-type="float" office:value="7" table:number-columns-repeated="{}"/>'
BLANK = '<table:table-cell table:number-columns-repeated="{}"/>'


def read(path, sheet=None):
    return read_file(path, sheet, None, Conventions())


def write_part(package, name, texts):
    with package.open(name, "w") as part:
        for text in texts:
            part.write(text.encode())


def ods_row(cells, repeats=1):
    return f'<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>'


def ods(path, rows):
    head = f'<office:document-content {SPACES}><table:table table:name="S">'
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as package:
        write_part(package, "content.xml", chain([head], rows, ["</table:table></office:document-content>"]))
    return path


def xlsx(path, rows, texts=(), claimed=1):
    openpyxl.Workbook().save(path.with_name("empty.xlsx"))
    sheet, strings = "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml"
    head = '<worksheet><dimension ref="A1:XFD1048576"/><sheetData>'
    with (
        zipfile.ZipFile(path.with_name("empty.xlsx")) as empty,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as package,
    ):
        for name in set(empty.namelist()) - {sheet, strings}:
            package.writestr(name, empty.read(name))
        write_part(package, sheet, chain([head], rows, ["</sheetData></worksheet>"]))
        write_part(package, strings, chain([f'<sst uniqueCount="{claimed}">'], texts, ["</sst>"]))
    return path


@pytest.mark.parametrize("suffix", FORMATS)
def test_every_format_gives_the_same_cells(suffix):
    cells = read(STORED / f"kinds-of-cell.{suffix}")
    assert cells.extent() == "Readings!A1:E13"
    assert [cells.label(1, column) for column in range(5)] == ["", "Pad wear, Süd", "", "", ""]
    first = (date(2024, 2, 1) - date(1899, 12, 30)).days
    assert list(cells.numbers[4:7, 1] - first) == [0, 29.5, 60] and set(cells.kinds[4:7, 1]) == {Kind.DATE}
    assert [[cells.label(row, column) for column in (2, 3, 4)] for row in range(4, 8)] == [
        ["1.5", "1.5", "1.5"],
        ["2.5", "", "3"],
        ["#DIV/0!", "#N/A", ""],
        ["12 mm", "0.25", "two lines"],
    ]
    assert list(cells.numbers[8, 1:3]) == [0.25, 1.5] and cells.kinds[8, 3] == Kind.TEXT  # a time of day
    assert cells.numbers[7, 1] == 1 and (cells.numbers[10:, 2:4] == 7).all()
    assert (cells.kinds == Kind.ERROR).sum() == 3
    with pytest.raises(XldegError, match='Readings!C7 holds "#DIV/0!", an error'):
        cells.take(slice(4, 7), [2]).floats()


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_hidden_sheet_is_read_only_by_name(suffix):
    assert read(STORED / f"kinds-of-cell.{suffix}", "old").numbers[3].tolist() == [3, 4, 5]
    with pytest.raises(XldegError, match="The sheets are Readings, Old and Notes"):
        read(STORED / f"kinds-of-cell.{suffix}", "New")


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_workbook_cut_short_is_called_damaged(tmp_path, suffix):
    (tmp_path / "w").write_bytes((STORED / f"kinds-of-cell.{suffix}").read_bytes()[:3000])
    with pytest.raises(XldegError, match="damaged"):
        read(tmp_path / "w")


def test_damage_that_would_hang_or_end_a_reader(tmp_path):
    content = bytearray((STORED / "kinds-of-cell.xls").read_bytes())
    links = 512 * (1 + int.from_bytes(content[60:64], "little"))
    content[links : links + 4] = bytes(4)  # the first sector leads to itself
    (tmp_path / "ring.xls").write_bytes(content)
    book = openpyxl.Workbook()
    book.active.cell(1, 1, -1e300).number_format = "[h]:mm"
    book.save(tmp_path / "ages.xlsx")
    for name in ("ring.xls", "ages.xlsx"):
        with pytest.raises(XldegError, match="damaged"):
            read(tmp_path / name)


def test_a_web_page_named_xls_is_refused(tmp_path):
    (tmp_path / "w.xls").write_text("<html><table>\n<tr><td>1</td><td>2,5</td></tr>\n</table></html>")
    with pytest.raises(XldegError, match="web page"):
        read(tmp_path / "w.xls")


@pytest.mark.parametrize(
    ("stored", "shown", "message"),
    [
        ("", "", "is a formula with no saved value"),
        ('office:value-type="float" office:value="0"', "<text:p>#DIV/0!</text:p>", "an error"),
        ('office:value-type="float" office:value="0"', "<text:p>#ZAHL!</text:p>", "an error"),
        ('office:value-type="string" office:string-value=""', "<text:p>Err:502</text:p>", "an error"),
        ('office:value-type="error"', "", "an error"),
    ],
)
def test_each_way_that_ods_stores_a_failed_formula(tmp_path, stored, shown, message):
    cell = f'<table:table-cell table:formula="of:=1/0" {stored}>{shown}</table:table-cell>'
    with pytest.raises(XldegError, match=f"S!C1 .*{message}"):
        read(ods(tmp_path / "w.ods", [ods_row(NUMBER.format(2) + cell)])).floats()


def test_empty_space_that_a_sheet_claims_costs_nothing(tmp_path):
    blank = BLANK.format(16384)
    rows = [ods_row(blank, 2), ods_row(BLANK.format(3) + NUMBER.format(2) + blank, 4), ods_row(blank, 10**6)]
    cells = read(ods(tmp_path / "w.ods", rows))
    assert cells.extent() == "S!A1:E6" and cells.filled.sum() == 8 and (cells.numbers[2:, 3:] == 7).all()
    cells = read(xlsx(tmp_path / "w.xlsx", ['<row r="2"><c r="B2"><v>7</v></c></row>']))
    assert cells.extent() == "Sheet!A1:B2"


def text_file(path, blocks):
    with path.open("w") as file:
        file.writelines(blocks)
    return path


ONE, SHARED = "<c><v>1</v></c>", '<c t="s"><v>0</v></c>'
TOO_LARGE = {
    "many texts": lambda path: xlsx(path, [], repeat("<si><t>a</t></si>" * 1000, 5000)),
    "long texts": lambda path: xlsx(path, [], repeat(f"<si><t>{'a' * 30_000}</t></si>", 9000)),
    "a false count of texts": lambda path: xlsx(path, [], claimed=4 * 10**9),
    "a long text in every cell": lambda path: xlsx(
        path, repeat(f"<row>{SHARED * 100}</row>", 2000), [f"<si><t>{'a' * 30_000}</t></si>"]
    ),
    "many cells": lambda path: xlsx(path, repeat(f"<row>{ONE * 1000}</row>", 13_000)),
    "an endless cell": lambda path: xlsx(path, ["<row><c><v>", "1" * 30_000_000, "</v></c></row>"]),
    "a far corner with no address": lambda path: xlsx(
        path, [f"<row>{ONE}</row>", f'<row r="1000000">{"<c/>" * 16_000}{ONE}</row>']
    ),
    "ods repeats": lambda path: ods(path, [ods_row(NUMBER.format(10**6), 10**6)]),
    "ods far corner": lambda path: ods(
        path, [ods_row(BLANK.format(1), 10**6), ods_row(BLANK.format(16_000) + NUMBER.format(1))]
    ),
    "ods many tags": lambda path: ods(path, repeat("<a/>" * 10**6, 26)),
    "ods endless text": lambda path: ods(path, ["<text:p>", "a" * 30_000_000, "</text:p>"]),
    "many lines": lambda path: text_file(path, ["t,y\n", "1,2\n" * 2_100_000]),
    "blank lines": lambda path: text_file(path, ["t,y\n1,2", "\r" * 30_000_000]),
    "one long line": lambda path: text_file(path, ["1,2\n" * 1000, "3," * 100_000]),
}
CAPPED = """
import sys
if sys.platform == "linux":  # no other system enforces the cap
    import resource
    resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)
from xldeg.cli import main
main(["analyze", sys.argv[1], "--threshold", "9"])
"""


@pytest.mark.slow
@pytest.mark.parametrize("name", TOO_LARGE)
def test_too_much_is_refused_within_2_gb(tmp_path, monkeypatch, name):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # each thread reserves address space
    path = TOO_LARGE[name](tmp_path / "big")
    done = subprocess.run([sys.executable, "-c", CAPPED, path], capture_output=True, text=True, timeout=120)
    assert done.returncode == 2 and "the limit" in done.stderr and done.stderr.count("\n") == 1, done.stderr
