"""Any text of options is read or refused in linear time, and what is read is what was written."""

from contextlib import suppress

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.helpers import assert_linear
from xldeg import XldegError
from xldeg.models.priors import FORMS
from xldeg.models.terms import parse_terms, term_name
from xldeg.option_pairs import option_pairs
from xldeg.options import OPTIONS, option_text

PIECES = st.sampled_from(
    [
        *[
            "0",
            "1",
            ".5",
            "000",
            "100",
            "1e",
            "1e400",
            "nan",
            "inf",
            "-",
            ",",
            ";",
            ":",
            "=",
            "~",
            "%",
            "(",
            ")",
            "[",
            "*",
            "+",
            "^",
            "b",
            "B10",
            "t",
            "a",
            "é",
            "²",
            "at=",
            "shape=",
            "flat",
        ],
        *["normal(", "log(", "first", "2026-02-30", "1/2", " ", ", ", "\n", "\0"],
    ]
)
TEXTS = st.lists(PIECES, max_size=8).map("".join) | st.text(max_size=12)
# One option for each parser, and the path.
NAMES = sorted(
    {option.parser and option.parser.read.__code__: name for name, option in OPTIONS.items()}.values()
)
NAMES += ["path", "quantiles", "at"]


def parsed(text):
    return {name: OPTIONS[name].parse(value) for name, value in option_pairs(text).items() if name in OPTIONS}


def read_every_way(value):
    for name in NAMES:
        with suppress(XldegError):
            OPTIONS[name].parse(value)
    for text in (value, f"at={value}", f"priors={value}"):
        with suppress(XldegError):
            parsed(text)
    with suppress(XldegError):
        parse_terms(value, ["a", "b", "t"])


@given(TEXTS)
def test_any_text_is_read_or_refused_by_every_option(value):
    read_every_way(value)


@pytest.mark.parametrize("name", ["at", "priors", "use", "level", "terms"])
@settings(max_examples=settings.default.max_examples // 5)
@given(start=TEXTS, repeated=st.lists(PIECES, min_size=1, max_size=2).map("".join), end=TEXTS)
@example(start="", repeated=";", end="x")
@example(start="", repeated=",", end="")
@example(start="", repeated=":", end="=")
@example(start="", repeated="1;", end="")
def test_a_long_option_takes_linear_time(name, start, repeated, end):
    assert_linear(lambda size: parsed(f"{name}={start}{repeated * size}{end}"), 32_000 // len(repeated))


def test_terms_past_their_limit_of_length_are_refused():
    with pytest.raises(XldegError, match="the limit is 10,000"):
        parse_terms("a+" * 500_000 + "a", ["a"])


def typed_numbers(least, most):
    """With six digits at most, as people type them."""
    return st.floats(least, most).map(lambda value: float(f"{value:.6g}"))


SHARES = typed_numbers(1e-4, 0.999)
VALUES = {
    "baseline": typed_numbers(-1e6, 1e6) | st.just("first"),
    "level": typed_numbers(0.5, 0.999),
    "quantiles": st.lists(SHARES, min_size=1, max_size=4, unique=True).map(tuple),
    "at": st.lists(typed_numbers(0, 1e7), min_size=1, max_size=4, unique=True).map(tuple),
    "stresses": st.lists(typed_numbers(-200, 900), min_size=1, max_size=4, unique=True).map(tuple),
    "seed": st.integers(0, 2**53),
    "reml": st.booleans(),
    "interval": st.sampled_from(OPTIONS["interval"].choices),
    "today": st.dates().map(lambda day: f"{1950 + day.year % 120}-{day.month:02}-{min(day.day, 28):02}"),
    "use": st.just((("temp_c", "40"), ("side", "left"))),
    "path": st.sampled_from(["power", "a + b*MAX(t, 1)^c"]),
    "priors": st.lists(st.sampled_from([*FORMS]), min_size=1, max_size=3).map(
        lambda forms: tuple((f"p{place}", f"{form}(1.5, 3000)") for place, form in enumerate(forms))
    ),
}


@given(st.fixed_dictionaries({}, optional=VALUES), st.sampled_from(["; ", ";", "\n"]))
def test_options_come_back_from_the_text_that_a_report_states(values, separator):
    text = separator.join(f"{name}={option_text(value)}" for name, value in values.items())
    assert parsed(text) == values
    assert parsed([[name, option_text(value)] for name, value in values.items()] or None) == values


@given(st.lists(st.integers(1, 99_999), min_size=1, max_size=4, unique=True), st.data())
def test_a_list_is_read_as_written_or_refused_as_ambiguous(hundredths, data):
    times = [each / 100 for each in hundredths]
    mark, separator = data.draw(
        st.sampled_from([(".", ", "), (".", ","), (".", " "), (".", ";"), (",", "; ")])
    )
    text = separator.join(f"{time:g}".replace(".", mark) for time in times)
    try:
        assert OPTIONS["at"].parse(text) == tuple(times)
    except XldegError as refusal:
        assert "could mean" in str(refusal) and ";" not in text


@given(st.integers(1, 999), st.sampled_from(["{:g}%", "{:g} %", "B{:g}"]))
def test_a_share_is_the_same_in_per_cent_and_as_a_b_life(thousandths, style):
    assert OPTIONS["quantiles"].parse(style.format(thousandths / 10)) == (thousandths / 1000,)


@given(st.lists(st.sampled_from(["side", "Temp (°C)", "side b", "load+"]), min_size=1, unique=True))
def test_crossed_columns_give_every_subset_of_them(columns):
    terms = parse_terms(" * ".join(columns), columns)
    assert len(set(terms)) == 2 ** len(columns) - 1 and term_name(terms[-1]) == ":".join(columns)
