"""The reader's column of failure modes."""

import pytest

import xldeg
import xldeg_udfs
from builders import samples
from xldeg.api import arguments_for
from xldeg.data.cells.grid import Cells
from xldeg.data.tables.mapping import Flags, flags_to_type
from xldeg.data.tables.reader import read_fleet, read_lives
from xldeg.data.tables.table import find_table

HOURS = [120, 340, 410, 560, 700, 730, 810, 900, 950]
CAUSES = ["seal", "shaft", None, "seal", "shaft", None, "Seal", "shaft", None]
STATUS = [int(cause is not None) for cause in CAUSES]


def read(reader, columns, **flags):
    rows = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    return reader(find_table(Cells.of(rows, "table", "Data!A1")), Flags(**flags))


def roles(selection):
    return [each.role for each in selection.mapping]


@pytest.mark.parametrize("header", ["Failure mode", "Cause", "Reason for removal", "Ausfallursache"])
@pytest.mark.parametrize("status", [{"Failed": STATUS}, {}])
def test_it_is_proposed_with_or_without_a_status(header, status):
    columns = {"Hours": HOURS, **status, header: CAUSES}
    selection = read(read_lives, columns)
    assert roles(selection)[-1] == "mode"
    stated = read(read_lives, columns, **flags_to_type(selection.mapping, Flags()))
    for each in (selection, stated):
        modes = xldeg.fit_life(**each.ranges, interval="none").modes
        assert [(mode.mode, mode.failures) for mode in modes] == [("seal", 3), ("shaft", 3)]
    pooled = read(read_lives, columns, mode="none")
    assert "modes" not in pooled.ranges and pooled.ranges["failed"].numbers.sum() == 6


def test_any_column_can_be_named_and_may_give_the_statuses_too():
    found = [cause or "fine" for cause in CAUSES]
    selection = read(read_lives, {"Hours": HOURS, "Found": found}, mode="Found", failed="Found=seal,shaft")
    assert [mode.failures for mode in xldeg.fit_life(**selection.ranges, interval="none").modes] == [3, 3]


def test_a_mode_of_operation_is_a_working_condition():
    selection = read(read_lives, {"Hours": HOURS, "Failed": STATUS, "Mode": ["eco", "sport"] * 4 + ["eco"]})
    assert roles(selection) == ["time", "failed", "other"]


def wheels(marks):
    km, rates = [0, 100, 200, 300], {"W1": 0.1, "W2": 0.12, "W3": 0.08, "W4": 0.11}
    rows = [
        (name, t, 966 - rate * t + 0.1 * (t == 100), marks.get((name, t)))
        for name, rate in rates.items()
        for t in km
    ]
    rows.append(("W4", 350, None, marks.get(("W4", 350))))
    return dict(zip(("Wheel", "km", "Diameter", "Damage"), zip(*rows, strict=True), strict=True))


def test_damage_is_proposed_only_where_it_ends_a_life():
    selection = read(read_fleet, wheels({("W2", 300): "crack", ("W4", 350): "flat"}), threshold="889")
    assert roles(selection)[-1] == "mode"
    result = xldeg.analyze(**selection.ranges, threshold=889, interval="none")
    assert [mode.mode for mode in result.modes] == ["wear", "crack", "flat"]
    noted = read(read_fleet, wheels({("W2", 100): "small flat", ("W3", 200): "small flat"}), threshold="889")
    assert "modes" not in noted.ranges and any('--mode "Damage"' in each for each in noted.warnings)


def test_an_analysis_that_cannot_use_the_modes_says_so():
    selection = arguments_for(xldeg.rank_distributions, read(read_lives, {"Hours": HOURS, "Mode": CAUSES}))
    assert "modes" not in selection.ranges and "modes was not used" in selection.warnings[-1]


@pytest.mark.parametrize(
    ("show", "header"),
    [
        ("modes", "Mode"),
        ("shares", "Failed by it"),
        ("ratios", "Ratio"),
        ("tests", "Test"),
        ("curve", "Hazard rate"),
    ],
)
def test_a_formula_shows_each_table(show, header):
    assert header in xldeg_udfs.XLDEG_FIT(samples.pumps(), options=f"by=supplier; show={show}")[0]


@pytest.mark.parametrize(
    ("names", "slip"),
    [(("bearing", "bearnig"), True), (("seal", "seals"), True), (("Mode1", "Mode2"), False)]
    + [(("inner race", "outer race"), False), (("type A", "type B"), False)],
)
def test_a_name_that_may_be_a_slip_is_pointed_out(names, slip):
    result = xldeg.fit_life(HOURS[:8], modes=names * 4, interval="none")
    assert any(notice.code == "mode-names" for notice in result.warnings) == slip
