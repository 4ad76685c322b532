"""Any text in a cell is read or refused in linear time, and numbers and dates are read as written."""

import math
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tests.helpers import assert_linear
from xldeg import XldegError
from xldeg.data.cells import clocks, readings, text, time_labels
from xldeg.data.cells.grid import Cells, one_number
from xldeg.data.cells.values import Conventions, Kind

PIECES = st.sampled_from(
    [
        *[
            "0",
            "1",
            "9",
            "12",
            "31",
            "00",
            "000",
            "1,000",
            "2023",
            "1e",
            "e400",
            ".",
            ",",
            "'",
            "-",
            "+",
            "/",
            ":",
            "<",
            ">",
            "%",
            "(",
            ")",
            "_",
            "a",
            "D",
            "k",
            "h",
            "T",
            "W",
            "Q",
            "é",
            "٣",
            "²",
            "½",
            "−",
            "\x00",
        ],
        *["jan", "Feb ", "mean ", "total", "week", " km", " ", "\n", "\xa0", "n/a", "new", "/32"],
    ]
)
TEXTS = st.lists(PIECES, max_size=7).map("".join) | st.text(max_size=12)
HEADINGS = st.sampled_from(["", "Date", "Month", "Hours", "km", "Tread 32nds"])
MONTHS = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
]


def column(values, **conventions):
    return Cells.of(list(values), "cells", "S!A1", Conventions(**conventions))


def read_every_way(texts, heading=""):
    cells = column(texts).named([heading])
    times = np.arange(len(texts), dtype=float)
    for read in (
        cells.floats,
        cells.labels,
        column(texts).header_length,
        lambda: one_number(texts[0], "limit"),
        lambda: clocks.read_clock(cells),
        lambda: clocks.holds_years(cells),
        lambda: readings.as_numbers(cells),
        lambda: readings.read_readings(cells, times, 0.5, []).floats(),
    ):
        with suppress(XldegError):
            read()
    label = cells.label(0)
    for read in (text.is_summary, text.subtotal_of, readings.is_bound, time_labels.time_in):
        read(label)


@given(st.lists(TEXTS, min_size=1, max_size=4), HEADINGS)
def test_any_texts_are_read_or_refused(texts, heading):
    read_every_way(texts, heading)


@given(TEXTS, st.lists(PIECES, min_size=1, max_size=2).map("".join), TEXTS)
@example("", "1", "x")
@example("<", "1", "x")
@example(">", "1", "x")
@example("mean ", "(", "x")
@example("", "a", "")
def test_a_long_cell_takes_linear_time(start, repeated, end):
    assert_linear(lambda size: read_every_way([start + repeated * size + end]), 8000 // len(repeated))


def test_a_long_text_costs_no_more_for_standing_in_every_row():
    assert_linear(lambda size: column(["lorem ipsum " * (size // 8)] * size).without_wording(), 16_000)
    assert_linear(lambda size: list(map(column(["a b" * size] * size).label, range(size))), 4000)


def indian(digits):
    head, tail = digits[:-3], digits[-3:]
    pairs = [head[max(end - 2, 0) : end] for end in range(len(head), 0, -2)]
    return ",".join([*reversed(pairs), tail])


@st.composite
def written_numbers(draw):
    """A number, its text, and the decimal mark of that text."""
    whole, decimals = draw(st.integers(0, 10**12)), draw(st.text("0123456789", max_size=4))
    mark = draw(st.sampled_from(".,"))
    group = draw(st.sampled_from(["", " ", "\xa0", "\u202f", "'", "’", "," if mark == "." else "."]))
    digits = f"{whole:,}".replace(",", group)
    if group == "," and draw(st.booleans()):
        digits = indian(str(whole))
    sign = draw(st.sampled_from(["", "+", "-", "−"]))
    value = float(Decimal(f"{whole}.{decimals}0"))
    written = sign + digits + (mark + decimals if decimals else "")
    return -value if sign in ("-", "−") else value, written, mark


@given(written_numbers())
def test_a_number_is_read_as_written_when_its_decimal_mark_is_stated(number):
    value, written, mark = number
    cells = column([f" {written} "], decimal=mark)
    assert cells.numbers[0, 0] == value


@given(written_numbers())
def test_with_no_mark_stated_a_number_is_right_or_in_doubt_unless_it_ends_in_three_digits(number):
    value, written, _ = number
    cells = column([written], separator=";")
    if cells.kinds[0, 0] == Kind.UNSURE_NUMBER:
        assert written[-4] in ".," and written.count(".") + written.count(",") == 1
    else:
        assert cells.numbers[0, 0] == value


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(["{!r}", "{:.17e}", "{:.17E}"]))
def test_a_float_comes_back_from_a_programs_text(value, style):
    assert text.read_number(style.format(value)).first == value
    assert text.read_number(style.format(value).replace(".", ",")).second == value


@given(st.lists(st.from_regex(r"-?[0-9]{1,5}([.,][0-9]{1,4})?", fullmatch=True) | st.just(""), min_size=1))
def test_many_numbers_at_once_are_those_read_singly(texts):
    singly = np.array([text.read_number(each) for each in texts], float).T
    np.testing.assert_array_equal(text.read_plain_numbers(texts), singly)


def test_a_number_too_large_for_a_float_is_refused_by_its_address():
    with pytest.raises(XldegError, match="S!A2 holds"):
        column(["1.5", "9" * 308 + ".000"]).floats()


DATE_STYLES = [
    ("{y}-{m:02}-{d:02}", None),
    ("{y}/{m}/{d}", None),
    ("{d}.{m}.{y}", None),
    ("{d:02}.{m:02}.{yy:02}", None),
    ("{d}/{m}/{y}", "dmy"),
    ("{d:02}-{m:02}-{yy:02}", "dmy"),
    ("{m}/{d}/{y}", "mdy"),
    ("{d} {name} {y}", None),
    ("{d}-{name:.3}-{yy:02}", None),
    ("{name} {d}, {y}", None),
]
DAYS = st.dates(date(1970, 1, 1), date(2069, 12, 31))


def written_date(style, y, m, d):
    return style.format(y=y, yy=y % 100, m=m, d=d, name=MONTHS[m - 1])


def serial(day):
    """Excel's number of the day, in which 1 January 2000 is 36,526."""
    return day.toordinal() - date(2000, 1, 1).toordinal() + 36_526


@given(DAYS, st.sampled_from(DATE_STYLES))
@example(date(2069, 1, 1), ("{d}-{name:.3}-{yy:02}", None))
def test_a_date_is_read_as_written_or_its_order_is_in_doubt(day, style):
    pattern, order = style
    written = written_date(pattern, day.year, day.month, day.day)
    stated, unstated = column([written], date_order=order), column([written])
    assert (stated.kinds[0, 0], stated.numbers[0, 0]) == (Kind.DATE, serial(day))
    if order and day.day <= 12 and day.day != day.month:
        assert unstated.kinds[0, 0] == Kind.UNSURE_DATE
    else:
        assert (unstated.kinds[0, 0], unstated.numbers[0, 0]) == (Kind.DATE, serial(day))


@given(
    st.datetimes(datetime(1970, 1, 1), datetime(2069, 12, 31)),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M:%S"]),
)
def test_a_time_of_day_is_a_share_of_the_day(moment, style):
    seconds = 3600 * moment.hour + 60 * moment.minute + moment.second
    found = column([moment.strftime(style)]).numbers[0, 0]
    assert math.isclose(found, serial(moment) + seconds / 86400, abs_tol=1e-8, rel_tol=0)


@given(st.lists(DAYS, min_size=1, max_size=4), st.sampled_from(["%Y%m%d", "UT %Y-%m-%d", "Survey %d.%m.%Y"]))
def test_dates_inside_labels_are_read(days, style):
    cells = column(day.strftime(style) for day in days).named(["Date"])
    assert clocks.read_clock(cells).cells.numbers[:, 0].tolist() == list(map(serial, days))


@given(st.integers(1970, 2069), st.sampled_from([(2, 30), (2, 31), (4, 31), (11, 31), (7, 32)]), st.data())
def test_a_day_that_does_not_exist_is_no_date(year, month_and_day, data):
    pattern, _ = data.draw(st.sampled_from(DATE_STYLES))
    cells = column(["2020-01-01", written_date(pattern, year, *month_and_day)]).named(["Date"])
    assert clocks.read_clock(cells).cells.kinds[1, 0] == Kind.TEXT
