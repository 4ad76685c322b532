"""The ranges that the ribbon proposes are the ones that give the right answer."""

import pytest
from openpyxl.utils import range_boundaries

import xldeg_udfs
from tests.udfs.wheels import B10, LONG, TABLE, WALD
from xldeg_udfs.arguments import INSPECTIONS
from xldeg_udfs.data import CellRange
from xldeg_udfs.guess import guess_ranges

ACROSS = [["wheel", *(row[0] for row in TABLE[1:])], *map(list, list(zip(*TABLE, strict=True))[1:])]
TITLED = [["Depot 4", None, None], [None] * 3, *([km, wheel, diameter] for wheel, km, diameter in LONG)]


@pytest.mark.parametrize("rows", [TABLE, ACROSS, LONG, TITLED], ids=["down", "across", "long", "titled"])
def test_each_layout_away_from_a1(rows):
    def cells(address):
        left, top, right, bottom = range_boundaries(address)
        return [row[left - 7 : right - 6] for row in rows[top - 6 : bottom - 5]]

    guessed = {
        name: cells(place) for name, place in guess_ranges(INSPECTIONS, CellRange(rows, "S!$G$6")).items()
    }
    assert xldeg_udfs.XLDEG_BLIFE(0.1, threshold=889, options=WALD, **guessed) == B10


def test_readings_with_another_column_among_them_are_left_to_the_user():
    rows = [[*row[:4], "remark", *row[4:]] for row in TABLE]
    assert guess_ranges(INSPECTIONS, CellRange(rows, "S!A1")) == {"times": "A1:A14"}


def test_no_guess_from_cells_that_are_no_table():
    assert guess_ranges(INSPECTIONS, CellRange([["notes"]], "S!A1")) == {}
