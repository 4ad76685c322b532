"""Properties of the reader on whole tables."""

import math
import random
import string
from contextlib import suppress
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

import xldeg
from benchmarks.sheets_lives import tallied
from tests.data.test_depot_sheets import FAILED, FLANGE, HOURS, KM, VISITS, clean, read, selected
from tests.helpers import assert_linear
from xldeg.data.questions import Question
from xldeg.data.tables.reader import read_either, read_fleet, read_lives, read_specimens, read_units
from xldeg.data.tables.tidy import tidy_table

KNOWN = """Wheel, Unit, Train, km, Hours, Date, Year, Month, Flange, Wear (mm), Reading 1, Reading 2, FL, FR,
Status, Failed, Censored, Count, n, From, To, Install date, Failure date, Fitted at km, Retired, Renewed,
Action, Measure, Min, Temperature, Mean, SD, Control, 100 h, 200 h, Date 1, Thk 1, Date 2, Thk 2, Jan 2023,
Feb 2023, Shipped, Failures, Suspensions, At risk, Mode, Remarks, km since last inspection, none, A, B"""
WORDS = [word.strip() for word in KNOWN.split(",")]
HEADERS = st.sampled_from(WORDS) | st.text(string.ascii_letters + " ()_", min_size=1, max_size=8).filter(
    str.strip
)
TEXTS = [
    "W1",
    "W2",
    "F",
    "S",
    "x",
    "N/A",
    "replaced",
    "scrapped",
    "Flange",
    "Diameter",
    "Control",
    "12 mm",
    "8000+",
]
KINDS = [
    st.integers(0, 3),
    st.integers(0, 1),
    st.integers(-5, 50_000),
    st.floats(0, 40).map(lambda x: round(x, 2)),
    st.sampled_from([0, 1e-300, 1e300, math.inf, -1.5, 2020, 2021]),
    st.dates(date(2015, 1, 1), date(2025, 1, 1)),
    st.sampled_from(TEXTS),
    st.sampled_from(TEXTS[:2]),
]


@st.composite
def any_column(draw, length):
    """Of one kind of cell, perhaps with blanks or strays, and perhaps in order."""
    kind = draw(st.sampled_from(KINDS))
    cells = draw(st.lists(kind, min_size=length, max_size=length))
    if draw(st.booleans()):
        cells.sort()
    for row in draw(st.lists(st.integers(0, length - 1), max_size=2)):
        cells[row] = draw(st.none() | st.one_of(KINDS))
    return cells


@st.composite
def any_table(draw):
    length, width = draw(st.integers(1, 12)), draw(st.integers(1, 6))
    columns = [[draw(HEADERS | st.none()), *draw(any_column(length))] for _ in range(width)]
    return [list(row) for row in zip(*columns, strict=True)]


@given(any_table(), st.sampled_from([None, "26", "2"]), st.sampled_from([None, "A", "B", "none"]), st.data())
def test_any_table_is_read_or_refused(rows, limit, column, data):
    flag = data.draw(st.sampled_from(["time", "unit", "value", "failed", "count", "ignore", "installed"]))
    for reader in (read_units, read_fleet, read_specimens, read_lives, read_either):
        flags = {"threshold": limit, flag: column}
        with suppress(xldeg.XldegError):
            try:
                selection = selected(rows, reader, **flags)
            except Question as question:
                selection = selected(rows, reader, **flags | question.answers[0])
            assert len({each.letter for each in selection.mapping}) == len(selection.mapping)
            if reader is not read_specimens:
                tidy_table(selection, limit and float(limit))


def among_others(data, columns):
    """The table with other headers and further columns, in any order; and where its own columns went."""
    extra = data.draw(st.lists(any_column(len(columns[0])), max_size=4))
    order = data.draw(st.permutations(range(len(columns) + len(extra))))
    # A clock's header may say that it is added up, which is part of its meaning.
    plain = HEADERS.filter(lambda name: "since" not in name and len(name) > 1)
    headed = [[data.draw(plain), *column] for column in (*columns, *extra)]
    rows = [list(row) for row in zip(*(headed[i] for i in order), strict=True)]
    return rows, [f"{letter}:{letter}" for letter in (chr(65 + order.index(i)) for i in range(len(columns)))]


@given(st.data())
def test_with_the_mapping_of_readings_stated_other_columns_and_headers_change_nothing(data):
    columns = list(zip(*((f"W{u}", KM[k], FLANGE[u][k]) for u, k in VISITS), strict=True))
    rows, (unit, time, value) = among_others(data, columns)
    absent = dict.fromkeys(["installed", "retired", "renewed", "date"], "none")
    assert read(rows, threshold="26", unit=unit, time=time, value=value, **absent) == clean(KM)


@given(st.data())
def test_with_the_mapping_of_lives_stated_other_columns_and_headers_change_nothing(data):
    counts = [1, 9, 2, 1, 30, 1, 1]
    rows, (time, failed, count) = among_others(data, [HOURS, FAILED, counts])
    lives = zip(
        HOURS, (h if f else math.inf for h, f in zip(HOURS, FAILED, strict=True)), counts, strict=True
    )
    assert read(rows, time=time, failed=f"{failed}=1", count=count, upper="none") == tallied(lives)


def wide(kind, width):
    generator = random.Random(0)
    names = ["".join(generator.choices(string.ascii_lowercase, k=7)) for _ in range(width)]
    headers, cell = {
        "unlike": (names, lambda i, k: 10 ** (i % 13) * (1 + generator.random())),
        "units": ([f"W{i}" for i in range(width)], lambda i, k: 30 - k * (1 + generator.random())),
        "times": ([f"{name} {i} h" for i, name in enumerate(names)], lambda i, k: generator.random()),
        "dates": ([f"Date {i}" for i in range(width)], lambda i, k: date(2020, 1, generator.randint(1, 28))),
        "words": ([f"Note {i}" for i in range(width)], lambda i, k: generator.choice("abc")),
    }[kind]
    return [["km", *headers], *([100 * k, *(cell(i, k) for i in range(width))] for k in range(6))]


def tall(kind, length):
    rows = [
        [f"W{row // 4}", KM[row % 4], FLANGE[row // 4 % 4][row % 4], row % 3, "ab"[row % 2]]
        for row in range(length)
    ]
    return [["Wheel", "km", "Flange", "Gx", "Gy"] if kind == "headed" else ["p", "q", "r", "s", "u"], *rows]


def long_header(text, length):
    return [["Wheel", "km", text * length], *([f"W{u}", KM[k], FLANGE[u][k]] for u, k in VISITS)]


@pytest.mark.parametrize(
    ("table", "kind", "size"),
    [
        *((wide, kind, 900) for kind in ("unlike", "units", "times", "dates", "words")),
        *((tall, kind, 16_000) for kind in ("headed", "unknown")),
        *((long_header, text, 32_000) for text in ("a", "(", "1", "1 ", "a=")),
    ],
)
def test_the_work_is_in_proportion_to_the_table(table, kind, size):
    def work(size):
        for reader in (read_fleet, read_lives):
            with suppress(xldeg.XldegError):
                selected(table(kind, size), reader, threshold="26")

    assert_linear(work, size)


@pytest.mark.slow
def test_a_sheet_full_of_unlike_columns_is_refused_with_the_flags_that_read_it():
    rows = wide("unlike", 16_383)
    with pytest.raises(xldeg.XldegError, match="16,384 columns.*--time A --value B:O"):
        selected(rows, threshold="26")
    assert selected(rows, threshold="26", time="A", value="B:O").ranges["readings"].width == 14
