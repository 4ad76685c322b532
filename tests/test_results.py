"""What all results share: the order of their warnings, and how they print."""

import pickle
from dataclasses import replace

import pytest

import xldeg
from xldeg.analysis.outcome import with_warnings
from xldeg.analysis.table import Table
from xldeg.notices import Notice, one_per_cause
from xldeg.report.subjects.subject import first_warnings
from xldeg.time_units import time_unit


@pytest.fixture(scope="module")
def result():
    lives = [310_000, 420_000, 505_000, 640_000, 700_000]
    return replace(xldeg.fit_life(lives, interval="wald", time_unit="km"), warnings=())


def notices(*codes):
    return [Notice(code, f"About {code}.") for code in codes]


def test_warnings_are_ordered_by_harm_and_not_repeated(result):
    codes = "layout", "little-data", "narrow-bounds", "outlier", "far-limit", "path-misfit", "layout"
    assert [notice.code for notice in with_warnings(result, *notices(*codes)).warnings] == [
        "path-misfit",
        "outlier",
        "far-limit",
        "narrow-bounds",
        "little-data",
        "layout",
    ]


def test_one_cause_is_shown_once_but_every_code_is_kept(result):
    warned = with_warnings(result, *notices("distribution-misfit", "path-misfit"))
    shown = "About path-misfit. Also, perhaps for the same reason, the life distribution may be wrong."
    assert str(warned).endswith(f"\n\nWarning: {shown}")
    assert warned._repr_html_().count("Warning:") == 1
    assert first_warnings(warned.warnings) == [shown]
    assert [notice["code"] for notice in warned.to_dict()["notices"]] == [
        "distribution-misfit",
        "path-misfit",
    ]


def test_a_warning_that_is_joined_to_its_cause_takes_no_other_with_it():
    shown = one_per_cause(notices("contradicts-failures", "path-misfit", "distribution-misfit"))
    assert [notice.code for notice in shown] == ["contradicts-failures", "distribution-misfit"]
    assert shown[0].endswith("the readings bend away from the wear curve.")
    shown = one_per_cause(notices("path-misfit", "contradicts-failures", "distribution-misfit"))
    assert [notice.code for notice in shown] == ["path-misfit", "contradicts-failures"]
    assert shown[0].endswith("the life distribution may be wrong.")


def test_warnings_about_several_groups_are_not_joined():
    warnings = [
        Notice("path-misfit", "A bends."),
        Notice("path-misfit", "B bends."),
        *notices("distribution-misfit"),
    ]
    assert one_per_cause(warnings) == warnings


@pytest.mark.parametrize(
    ("row", "printed"),
    [
        ((383_327.0, 137_060.0, 612_047.0), "380,000 140,000 610,000"),
        ((383_327.0, 381_060.0, 385_047.0), "383,300 381,100 385,000"),
        ((383_327.0, 137_060.0, None), "380,000 140,000"),
        ((383_327.0, None, None), "383,327"),
        ((0.9961, 0.62, 0.9999), "0.9961 0.62 0.9999"),
        ((151.37, 101, 209), "150 101 209"),
        ((2.002, 2, 2), "2 2 2"),
        ((2.002, 2, None), "2 2"),
    ],
)
def test_print_has_the_digits_that_the_bounds_justify(row, printed):
    table = Table.of(("Life", "Lower", "Upper"), [row], estimates=["Life"])
    assert str(table).splitlines()[-1].split() == printed.split()
    assert table.rows == (row,)


@pytest.mark.parametrize(
    ("row", "printed"),
    [
        ((19_200.0, 9_100.0, 30_000.0, 267_781.0), "268,000"),
        ((9.12, 8.4, 9.7, 19.12), "19.1"),
        ((0.0, 0.0, 0.0, 19.12), "19.12"),
    ],
)
def test_a_column_can_end_at_the_same_digit_as_the_estimate(row, printed):
    table = Table.of(("Life", "Lower", "Upper", "At"), [row], estimates=["Life"], rounded_alike=["At"])
    assert str(table.labelled("Unit", ["a"])).split()[-1] == printed
    assert table.rows == (row,)


def test_a_headers_capital_does_not_reach_a_sentence():
    assert [time_unit(header, None) for header in ("Hours", "Age (Years)", "Quarters")] == [
        "hours",
        "years",
        "quarters",
    ]
    assert time_unit("Hours", "MWh") == "MWh"


def test_print_states_the_unit_of_times(result):
    assert "Times are in km." in str(pickle.loads(pickle.dumps(result)))
    assert "Times are in" not in str(xldeg.fit_life([3, 4, 6], interval="none"))


def test_the_unit_of_times_is_the_stated_one_or_the_headers():
    assert time_unit("Odometer (km)", None) == "km"
    assert time_unit("Odometer (km)", "miles") == "miles"
    assert time_unit("km/1000", None) == ""
