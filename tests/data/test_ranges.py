"""Ranges and options as Excel and Python hand them over."""

import dataclasses
import json
from datetime import date, datetime, timedelta
from decimal import Decimal

import numpy as np
import pytest
from numpy.testing import assert_allclose

import xldeg
from tests.helpers import WHEELS, fleet, lives, long_wheels, numbers, warned
from xldeg import XldegError
from xldeg.data.cells.grid import Cells
from xldeg.methods.registry import option_table, parse_options
from xldeg.option_pairs import option_pairs
from xldeg.options import option_text

GRID = [list(WHEELS.columns), *WHEELS.astype(object).where(WHEELS.notna(), None).values.tolist()]
TIMES, READINGS = [row[:1] for row in GRID], [row[1:] for row in GRID]
LONG = long_wheels()


def analyse(times, readings, units=None, covariates=None, **options):
    return xldeg.analyze(
        times, readings, 889, units, covariates, **{"baseline": 966, "interval": "wald"} | options
    )


def turned(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def column(header, values, blanks=0):
    return [[value] for value in [*header, *values, *[None] * blanks]]


LAYOUTS = {
    "headers": (TIMES, READINGS),
    "no headers": (TIMES[1:], READINGS[1:]),
    "names on the readings alone": (TIMES[1:], READINGS),
    "units in rows": (turned(TIMES), turned(READINGS)),
    "units in rows, with names beside": (
        turned(TIMES[1:]),
        turned(READINGS[1:]),
        column([], WHEELS.columns[1:]),
    ),
    "whole columns": (TIMES + [[None]] * 50, [[*row, None] for row in READINGS] + [[None] * 15] * 50),
    "ragged rows": (
        TIMES,
        [row[:-1] if row[-1] is None else row for row in READINGS],
    ),
    "times in labels": ([f"{km:,} km" for km in WHEELS.km], READINGS[1:]),
    "text and currency": (
        [str(km) for km in WHEELS.km],
        [[v and Decimal(str(v)) for v in row] for row in READINGS[1:]],
    ),
    "the times selected twice": (TIMES, GRID),
    "a data frame": (WHEELS.km, WHEELS.iloc[:, 1:]),
    "long": (LONG.km, LONG.diameter, LONG.wheel),
    "long, headers and blanks": (
        column(["km"], LONG.km, 9),
        column(["mm"], LONG.diameter, 2),
        column(["wheel"], LONG.wheel, 5),
    ),
    "long, each name once": (list(LONG.km), list(LONG.diameter), list(LONG.wheel.where(LONG.km == 0))),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_wheel_figures(layout):
    result = analyse(*LAYOUTS[layout])
    assert len(result.units) == 14
    assert_allclose(numbers(result)[2], [383326.93, 207888.62, 706818.56], 1e-6)


def test_a_square_matrix_follows_the_shape_of_the_times_or_the_smooth_way():
    times, readings = fleet(units=11)
    expected = lives(analyse(times[:, None], readings))
    assert_allclose(lives(analyse(times[None], readings.T)), expected)
    guessed = analyse(times[[0, *range(1, 11)]], readings.T)
    assert_allclose(lives(guessed), expected)
    assert warned(guessed, "square")
    with pytest.raises(XldegError, match="square"):
        analyse(times, np.random.default_rng(0).normal(950, 5, (11, 11)))


@pytest.mark.parametrize(
    "as_cell", [lambda d: d, lambda d: datetime(d.year, d.month, d.day), date.isoformat, np.datetime64]
)
def test_dates_are_days_from_each_units_first_reading(as_cell):
    starts = {name: date(2019, 1, 1) + timedelta(40 * i) for i, name in enumerate(WHEELS.columns[1:])}
    days = [
        as_cell(starts[wheel] + timedelta(km // 1000)) for km, wheel in zip(LONG.km, LONG.wheel, strict=True)
    ]
    result = analyse(days, LONG.diameter, LONG.wheel)
    assert result.figures[2].estimate == pytest.approx(383.32693) and warned(result, "days")


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("9O1.2", 'Readings!D14 holds "9O1.2", which is not a number. Correct it or leave the cell blank.'),
        ("#N/A", 'Readings!D14 holds "#N/A", an error'),
        (-2146826243, 'Readings!D14 holds "#SPILL!"'),
        (True, "Readings!D14"),
        (datetime(2024, 1, 9), "Readings!D14.*a date"),
        (float("inf"), "Readings!D14"),
        ("1,234", "Readings!D14.*decimal or a thousands"),
    ],
)
def test_a_bad_cell_is_named_by_its_address(value, message):
    readings = [list(row) for row in READINGS]
    readings[12][1] = value
    with pytest.raises(XldegError, match=message):
        analyse(TIMES, Cells.of(readings, "readings", "Readings!$C$2:$P$15"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((TIMES[1:-2], READINGS), "differ in length"),
        (([0, 1, None, 3], [966, 960, 950, 940]), "times row 3 is blank beside a reading"),
        (([0, 1, -2, 3], [966, 960, 950, 940]), "times row 3.*negative"),
        ((["O", 1, 2, 3], [966, 960, 950, 940]), 'times row 1 holds "O"'),
        (([0, 1, 2, 3], ["96b", 960, 950, 940]), 'readings row 1 holds "96b"'),
        (([0, 1, 0, 1], [966, 960, 966, 940], ["a", "a", "b", None]), "units row 4 is blank"),
        (([0, 1, 2, 3], [966, 960, 950, 940]), "one unit.*reaches the limit at age 9.2"),
        ((READINGS, READINGS), "one row or one column"),
        ((TIMES, [[None]]), "is empty"),
        ((None, READINGS), "no numbers or dates"),
        ((np.arange(1001), np.ones((1001, 2000))), "limit is 2,000,000"),
    ],
)
def test_ranges_that_make_no_sense_are_refused(arguments, message):
    with pytest.raises(XldegError, match=message):
        analyse(*arguments)


@pytest.mark.parametrize("threshold", [None, "worn", [889, 890], float("nan"), "10%"])
def test_the_threshold_must_be_one_number(threshold):
    with pytest.raises(XldegError, match="threshold"):
        xldeg.analyze(TIMES, READINGS, threshold)


def test_covariates_by_reading_by_unit_and_as_a_range_agree():
    sides = ["left", "right"] * 7
    by_reading = LONG.wheel.map(dict(zip(WHEELS.columns[1:], sides, strict=True)))
    results = [
        analyse(TIMES, READINGS, covariates={"side": sides}, terms="side"),
        analyse(TIMES, READINGS, covariates=column(["Side"], sides, 3), terms="side"),
        analyse(LONG.km, LONG.diameter, LONG.wheel, by_reading.to_frame("side"), terms="side"),
    ]
    assert_allclose(numbers(results[1]), numbers(results[0]))
    assert_allclose(numbers(results[2]), numbers(results[0]))
    assert warned(analyse(TIMES, READINGS, covariates={"side": sides}), "differ in side")
    by_reading.iloc[3] = "right"
    with pytest.raises(XldegError, match="side row 4.*unlike"):
        analyse(LONG.km, LONG.diameter, LONG.wheel, by_reading.to_frame("side"), terms="side")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"terms": "__import__('os').getcwd()"}, "cannot be read"),
        ({"terms": "side +"}, "at its end"),
        ({"terms": "log(side)"}, "needs numbers"),
        ({"terms": "side*twin"}, "cannot be separated from the terms before"),
        ({"terms": "log(load)"}, "no value where load is 0"),
        ({"terms": "side", "use": "side=top"}, "left and right"),
        ({"terms": "side", "use": "load=1"}, "not in terms"),
        ({"use": "side=left"}, "Give terms"),
        ({"method": "mixed", "cluster": "train"}, "no such column"),
    ],
)
def test_bad_terms_are_refused(options, message):
    covariates = {"side": ["left", "right"] * 7, "twin": ["a", "b"] * 7, "load": range(14)}
    with pytest.raises(XldegError, match=message):
        analyse(TIMES, READINGS, covariates=covariates, **options)


def test_options_as_text_and_as_a_range():
    text = option_pairs(
        "Baseline = 966; level=90%; fit scale=LOG; quantiles=B1, 5%, 0.5; at=300,000; use=a=1, b=x;"
    )
    rows = [
        ["Option", "Value"],
        ["baseline", 966.0],
        ["level", 0.9],
        ["fit_scale", "log"],
        ["seed", None],
        [None, None],
    ]
    rows += [["quantiles", "0.01 0.05 0.5"], ["at", 3e5], ["use", "a=1, b=x"]]
    options = parse_options(text)
    assert options == parse_options(option_pairs(rows))
    assert (options.level, options.quantiles, options.at, options.use) == (
        0.9,
        (0.01, 0.05, 0.5),
        (3e5,),
        (("a", "1"), ("b", "x")),
    )


def test_every_default_survives_being_written_as_text():
    written = parse_options({name: option_text(option.default) for name, option in option_table().items()})
    assert written.but(given=frozenset()) == parse_options({})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"baselin": 1}, "Did you mean baseline"),
        ({"distribution": "weibul"}, "Did you mean weibull"),
        ({"priors": "shape=flat"}, "need method=bayes"),
        ({"method": "rrx"}, "not for degradation readings"),
        ({"level": 1}, "50% to under 100%"),
        ({"quantiles": 10}, "Did you mean 10%"),
        ({"replicates": 2e6}, "1,000,000"),
        ({"seed": -1}, "whole number"),
        ({"baseline": "966+1"}, "not a number"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(XldegError, match=message):
        analyse(TIMES, READINGS, **options)


def test_units_of_one_name_get_names_that_no_other_has():
    times, readings = fleet(units=3)
    assert [u.unit for u in analyse(times, readings, ["a", "a", "a (2)"]).units] == ["a", "a (3)", "a (2)"]


def test_the_priors_sensitivity_has_the_bound_that_the_figures_have():
    result = xldeg.analyze(*fleet(), 889, method="bayes", sides="lower", quantiles=0.1, sensitivity=True)
    stated, b10 = result.sensitivity[0], result.figures[1]
    assert (stated.lower, stated.upper) == (pytest.approx(b10.lower), None)


def test_results_are_immutable_and_print_as_tables():
    result = analyse(TIMES, READINGS, at=300_000)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.level = 0.5
    with pytest.raises(TypeError):
        result.parameters["shape"] = None
    assert "B10           380,000    210,000    710,000" in str(result)
    found = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert found["figures"][2] == {"kind": "quantile", "at": 0.1, "condition": {}} | {
        key: pytest.approx(value)
        for key, value in (("estimate", 383326.93), ("lower", 207888.62), ("upper", 706818.56))
    }
    assert found["units"][0].items() >= {"unit": "wheel 1", "status": "ok"}.items()
    assert result.figure("reliability", 300_000) == result.figures[-1:]
