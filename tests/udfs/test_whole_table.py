"""A formula that is given a whole table, or columns with a part to play that it was not told of."""

from functools import partial

import pytest

import xldeg_udfs
from tests.udfs.wheels import B10, LONG, TABLE, WALD

BY_MEASURE = [["wheel", "km", "Measure", "Value"]]
BY_MEASURE += [[wheel, km, "Diameter", mm] for wheel, km, mm in LONG[1:]]
BY_MEASURE += [[wheel, km, "Width", mm - 1] for wheel, km, mm in LONG[1:]]


def test_readings_with_another_column_among_them():
    rows = [[*row[:4], "remark", *row[4:]] for row in TABLE]
    assert xldeg_udfs.XLDEG_BLIFE(0.1, rows, rows, 889, options=WALD) == B10


def test_a_formula_takes_the_answer_as_an_option_or_from_its_threshold():
    life = partial(xldeg_udfs.XLDEG_BLIFE, 0.1, BY_MEASURE, BY_MEASURE)
    assert life(889, options=f"{WALD}; where=Measure=Diameter") == B10
    assert life("Diameter=889", options=WALD) == B10
    assert "Leave out units" in str(xldeg_udfs.XLDEG_CHECK(BY_MEASURE, BY_MEASURE, 889, ["a", "b"]))


def test_a_formula_names_the_covariates_that_have_another_part_to_play():
    wheel, km, mm = ([row[i] for row in LONG] for i in range(3))
    others = [
        ["Status", "Flange", "Depot"],
        *(["Scrapped", 32 - i / 100, "North"] for i in range(len(km) - 1)),
    ]
    said = str(xldeg_udfs.XLDEG_CHECK(km, mm, 889, wheel, WALD, others))
    assert "give it as retired" in said and '"Flange" seems' in said and '"Depot" seems' not in said
    said = str(xldeg_udfs.XLDEG_FIT([5, 7, 9], covariates=[["State", "Qty"], ["F", 2], ["S", 1], ["F", 4]]))
    assert "give it as failed" in said and "it as counts" in said


def test_a_formula_reads_a_status_by_its_header():
    cycles = ["Cycles", 41, 100, 52, 100, 69]
    flipped = xldeg_udfs.XLDEG_FIT(cycles, ["Runout", 0, 1, 0, 1, 0])
    plain = xldeg_udfs.XLDEG_FIT(cycles, ["Failed", 1, 0, 1, 0, 1])
    assert flipped[1][:-1] == plain[1][:-1] and "1 was read as not failed" in str(flipped)


def test_cells_in_hours_and_minutes_are_hours():
    found = xldeg_udfs.XLDEG_FIT(["PT410.5H", "PT12H", "PT77.5H"], options="distribution=exponential")
    assert pytest.approx(500 / 3) in found[1] and "life is in hours" in str(found)


def test_a_range_of_options_may_hold_rows_for_other_analyses():
    def notes(options):
        return str(xldeg_udfs.XLDEG_FIT([5, 7, 9, 12, 13, 15], options=options))

    assert "cost_replace" not in notes([["cost_replace", 100], ["interval", "wald"]])
    assert "cost_replace" in notes("cost_replace=100; interval=wald")
