"""Any .ods or text file is read or refused in linear time, and what stops it is named by its address."""

from contextlib import suppress
from datetime import datetime, timedelta
from itertools import groupby
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import openpyxl
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tests.data.test_workbooks import BLANK, NUMBER, ods, ods_row, read, xlsx
from tests.helpers import assert_linear
from xldeg import XldegError
from xldeg.data.files.delimited import split_rows

STORED_IN = {"float": "value", "date": "date-value", "time": "time-value", "boolean": "boolean-value"}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("files") / "file"


def stored_cell(kind, stored, repeats=1):
    value = f'office:value-type="{kind}" office:{STORED_IN[kind]}={quoteattr(stored)}'
    return f'<table:table-cell {value} table:number-columns-repeated="{repeats}"/>'


def cell(value, repeats=1):
    if value is None:
        return BLANK.format(repeats)
    if isinstance(value, str):
        attributes = f'office:value-type="string" table:number-columns-repeated="{repeats}"'
        return f"<table:table-cell {attributes}><text:p>{escape(value)}</text:p></table:table-cell>"
    if isinstance(value, bool):
        return stored_cell("boolean", str(value).lower(), repeats)
    if isinstance(value, datetime):
        return stored_cell("date", value.isoformat(), repeats)
    if isinstance(value, timedelta):
        return stored_cell("time", f"PT{value.days * 24 + value.seconds // 3600}H00M00S", repeats)
    return stored_cell("float", repr(value), repeats)


def runs(items):
    """Each item, and how often it stands in a row."""
    return [(alike[0], len(alike)) for alike in (list(group) for _, group in groupby(items, repr))]


def rows_xml(rows):
    """With equal neighbours as repeats, as Calc writes them."""
    return [ods_row("".join(cell(*run) for run in runs(row)), down) for row, down in runs(rows)]


VALUES = st.one_of(
    st.none(),
    st.booleans(),
    st.floats(-1e9, 1e9),
    st.datetimes(),
    st.integers(24, 10**5).map(lambda hours: timedelta(hours=hours)),
    st.text("aé<&\"'漢", min_size=1, max_size=5),
)


def with_repeats(items):
    pairs = st.lists(st.tuples(items, st.integers(1, 3)), max_size=4)
    return pairs.map(lambda pairs: [item for item, repeats in pairs for _ in range(repeats)])


@given(with_repeats(with_repeats(VALUES)))
def test_an_ods_gives_back_each_value_in_its_place(path, rows):
    cells = read(ods(path, rows_xml(rows)))
    written = {
        (r, c): value for r, row in enumerate(rows) for c, value in enumerate(row) if value is not None
    }
    assert {(r, c): cells.values[r, c] for r, c in np.argwhere(cells.filled).tolist()} == written


STORED = st.lists(
    st.sampled_from(
        [
            *[
                "0",
                "1",
                "9999",
                "-",
                ".",
                ":",
                "e",
                "P",
                "T",
                "H",
                "S",
                "D",
                "NaN",
                "INF",
                "2023-02-",
                "30",
                "x",
            ],
            " ",
        ]
    ),
    max_size=6,
)


@given(st.sampled_from([*STORED_IN]), STORED.map("".join).filter(str.strip))
@example("date", "2023-02-30")
@example("time", "P99999999999D")
@example("float", "NaN")
def test_one_impossible_value_in_an_ods_is_no_blank_and_spoils_no_other_cell(path, kind, stored):
    cells = read(ods(path, [ods_row(cell(1.0) + stored_cell(kind, stored) + cell(2.0))]))
    assert cells.filled.all() and cells.numbers[0, [0, 2]].tolist() == [1, 2]


TAGS = st.sampled_from(
    [
        *(
            "<table:table-row>",
            "</table:table-row>",
            "<table:table-cell>",
            "</table:table-cell>",
            "<text:s/>",
        ),
        *("<table:table>", "</table:table>", "<table:table-column/>", "<text:p>7</text:p>", "<", "&x;"),
        *(NUMBER.format(count) for count in ("2", "0", "-1", "x", "1e3", "9" * 30)),
        *(ods_row(NUMBER.format(1), count) for count in ("2", "-1", "", "9" * 30)),
    ]
)


@given(st.lists(TAGS, max_size=6))
def test_any_ods_is_read_or_refused(path, tags):
    with suppress(XldegError):
        assert read(ods(path, tags)).values.size < 100


@pytest.mark.parametrize(
    "rows",
    [
        lambda size: [ods_row(cell(1.0) + cell("a b"))] * size,
        lambda size: [ods_row((cell(None) + cell(1.0)) * size)],
        lambda size: ["<table:table-column/>"] * size + [ods_row(cell(timedelta(2)) * size)],
        lambda size: [ods_row(cell("lorem ipsum " * (size // 8)), size)],
    ],
    ids=["rows", "columns", "styled columns", "a repeated text"],
)
def test_an_ods_takes_linear_time(path, rows):
    assert_linear(lambda size: read(ods(path, rows(size))), 8000)


def test_a_long_text_repeated_down_an_ods_is_refused_at_once(path):
    ods(path, [ods_row(cell("a" * 32_000), 500_000)])
    assert path.stat().st_size < 1000
    with pytest.raises(XldegError, match="Sheet S holds more text than the limit of 250 MB"):
        read(path)


def test_sheets_are_searched_only_up_to_a_limit(path, monkeypatch):
    monkeypatch.setattr("xldeg.data.limits.CELLS", 1000)
    sheets = [f'</table:table><table:table table:name="S{i}">{ods_row(cell("a", 20), 20)}' for i in range(9)]
    with pytest.raises(XldegError, match='too many to search for the table. Choose with --sheet "S"'):
        read(ods(path, sheets))
    assert read(path, "S8").extent() == "S8!A1:T20"


@pytest.mark.parametrize("stored", ["2023-02-30", "12023-01-01", "0000-00-00"])
@pytest.mark.parametrize("row", [2, 5, 13])
def test_an_impossible_date_in_an_ods_is_named_by_its_address(path, xldeg_command, stored, row):
    readings = [
        [name, datetime(2023, m, 1), m * rate]
        for name, rate in zip("ABC", (1.0, 1.2, 1.5), strict=True)
        for m in (1, 2, 3, 4)
    ]
    rows = [ods_row("".join(map(cell, each))) for each in [["Wheel", "Date", "Wear"], *readings]]
    name, _, wear = readings[row - 2]
    rows[row - 1] = ods_row(cell(name) + stored_cell("date", stored) + cell(wear))
    done = xldeg_command("analyze", ods(path, rows), "--threshold", 9)
    assert done.code == 2 and f'S!B{row} holds "{stored}"' in done.err


def with_strays(path, kind, strays):
    """A small table, and cells far from it, each a row and a column counted from 1."""
    filled = {(1, 1): "km", (1, 2): "wear", (2, 1): 5.0, (2, 2): 0.5} | dict.fromkeys(strays, "x")
    if kind == "xlsx":
        book = openpyxl.Workbook()
        for (row, column), value in filled.items():
            book.active.cell(row, column, value)
        book.save(path)
        return path
    rows = [[] for _ in range(max(filled)[0])]
    for (row, column), value in sorted(filled.items()):
        rows[row - 1] += [None] * (column - 1 - len(rows[row - 1])) + [value]
    if kind == "ods":
        return ods(path, rows_xml(rows))
    width = max(map(len, rows)) if kind == "csv from a spreadsheet" else 0
    lines = (",".join(str(value or "") for value in row) + "," * (width - max(len(row), 1)) for row in rows)
    path.write_text("\n".join(lines))
    return path


@pytest.mark.parametrize("kind", ["xlsx", "ods", "csv", "csv from a spreadsheet"])
def test_a_far_stray_cell_is_named_by_its_address(path, kind):
    with pytest.raises(XldegError, match=r"the limit is .* furthest filled cell is \w+!ZZ20000\. "):
        read(with_strays(path, kind, [(20_000, 702)]))
    with pytest.raises(XldegError, match=r"lowest filled cell is \w+!C900, .* right is \w+!XFD3\. "):
        read(with_strays(path, kind, [(900, 3), (3, 16_384)]))


@pytest.mark.parametrize(
    "piece", ["<c ", " r='A1'", "<row ", " t='s'", " t='e'", "<c t='e'>", "<c><f>", "<v "]
)
def test_a_damaged_xlsx_takes_linear_time(path, piece):
    rows = "<row><c t='e'><v>#N/A</v></c><c {}/></row>"
    assert_linear(lambda size: read(xlsx(path, [rows.format(piece * size)])), 8000)


FIELDS = st.sampled_from(
    [
        *["1", "2.5", "a", ",", ";", "|", '"', "-", "e", "sep=", "```"],
        " ",
        "  ",
        "\t",
        "\n",
        "\n",
        "\r",
        "\r\n",
    ]
)


@given(st.lists(FIELDS, max_size=25).map("".join).map(str.encode) | st.binary(max_size=30))
@example(b'sep="\n1"2')
def test_any_text_file_is_read_or_refused(path, content):
    path.write_bytes(content)
    with suppress(XldegError):
        assert read(path).values.size <= (len(content) + 1) ** 2


@given(st.lists(FIELDS, min_size=1, max_size=3).map("".join), FIELDS)
@example("1", "a")
def test_a_text_file_takes_linear_time(repeated, end):
    assert_linear(lambda size: split_rows(f"t y\n0 1\n1 2\n2 3\n3 {repeated * size}{end}", "file"), 8000)


def test_one_wide_line_among_many_short_ones_is_refused_before_they_are_padded():
    with pytest.raises(XldegError, match="the limit is 12,000,000 cells.* right is file!NTP1"):
        split_rows("1 " * 10_000 + "\n" + " 1 2\n" * 100_000, "file")
