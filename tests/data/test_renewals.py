"""Renewal marks: restored measures, cuts on the lathe, unmarked jumps, and the files that hold them."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import xldeg
import xldeg_udfs
from tests.helpers import fleet, lives, warned
from xldeg import XldegError, cli

KM = [20_000 * i for i in range(8)]
FLANGE, MARKS = [32, 31, 30, 29] * 2, [0, 0, 0, 0, 1, 0, 0, 0]


def remaining(result):
    return [unit.remaining for unit in result.units]


@pytest.mark.parametrize(
    "word, blank", [(1, 0), (True, False), ("x", None), ("Re-profiled", ""), ("yes", "no")]
)
def test_a_restored_flange_crosses_at_200_000(word, blank):
    result = xldeg.forecast(KM, FLANGE, 26, renewed=[word if mark else blank for mark in MARKS])
    (unit,) = result.units
    assert (unit.remaining, unit.limit_at, unit.renewals) == approx((60_000, 200_000, 1), rel=1e-5)
    assert not warned(result, "jumps")


def test_unmarked_jumps_are_named_and_the_latest_life_is_forecast():
    result = xldeg.forecast([20_000 * i for i in range(11)], (FLANGE * 2)[:11], 26)
    assert remaining(result) == approx([80_000], rel=1e-5)
    assert warned(result, "not marked", "readings row 5", "readings row 9")


def test_a_clock_that_restarts_at_the_renewal():
    result = xldeg.forecast(KM[:4] * 2, [32, 30, 28, 26.1, 32, 31, 30, 29], 26, renewed=MARKS)
    assert remaining(result) == approx([60_000], rel=0.05) and result.units[0].last_reading == 29


def test_readings_before_and_after_the_lathe_at_one_distance():
    km = [0, 20, 40, 60, 60, 80, 100, 120]
    result = xldeg.forecast(km[::-1], FLANGE[::-1], 26, renewed=MARKS[::-1])
    assert result.units[0].limit_at == approx(180, rel=1e-5)


def test_an_odometer_reset_leaves_that_unit_without_a_stale_forecast():
    km = [0, 10, 20, 30, 40, 50, 60, 70] * 2
    km[-2:] = 5, 15
    result = xldeg.forecast(km, [32 - i / 2 for i in range(8)] * 2, 26, ["a"] * 8 + ["b"] * 8)
    assert [(u.status, u.remaining) for u in result.units] == [("ok", approx(50, rel=1e-4)), ("no-fit", None)]


def lathe(count):
    """1 mm of wear between readings, and 6 mm more at every fourth."""
    steps = np.arange(count)
    return 10.0 * steps, 920.0 - steps - 6 * (steps // 4), (steps % 4 == 0) & (steps > 0)


def test_cuts_are_not_wear_and_those_to_come_are_allowed_for():
    km, diameter, marks = lathe(14)  # ends at 130 km and 889 mm; cuts follow at 160, 200, 240 ...

    def left(limit, **options):
        return remaining(xldeg.forecast(km, diameter, limit, renewed=marks, **options))[0]

    assert left(868, cut_every="never") == approx(210, rel=1e-4)
    assert left(868) == approx(90, rel=1e-4)  # 21 mm: two cuts and 9 mm of wear
    assert left(873) == approx(70, rel=1e-4)  # the second cut itself takes it past the limit
    assert left(868, cut_every=100) == approx(150, rel=1e-4)


def test_one_cut_gives_wear_alone_and_says_so():
    km, diameter, marks = lathe(8)
    result = xldeg.forecast(km, diameter, 890, renewed=marks)
    assert remaining(result) == approx([170], rel=1e-4) and warned(result, "wear alone", "cut_every")
    assert warned(xldeg.forecast(km, diameter, 890), "jumps towards the limit", "readings row 5")


def test_a_life_analysis_counts_each_life_as_a_unit_with_its_own_conditions():
    times, readings = fleet(units=8)
    side = np.repeat(["left", "right", "right", "left"] * 2, len(times))
    apart = pd.DataFrame({"km": np.tile(times, 8), "mm": readings.T.ravel(), "side": side})
    apart["life"] = np.repeat(np.arange(8), len(times))
    second = apart.life % 2 == 1
    joined = (apart.km + 520 * second, apart.mm, 889, apart.life // 2, apart[["side"]])
    options = {"terms": "side", "interval": "wald"}
    split = xldeg.analyze(*joined, renewed=second & (apart.km == 0), **options)
    expected = xldeg.analyze(apart.km, apart.mm, 889, apart.life, apart[["side"]], **options)
    assert lives(split) == approx(lives(expected)) and split.loglik == approx(expected.loglik)
    assert split.units[1].unit == "0 (life 2)" and warned(split, "4 renewals are marked")


def test_the_pseudo_formula_takes_marks():
    columns = [[[value] for value in column] for column in (KM, FLANGE, MARKS)]
    header, *rows = xldeg_udfs.XLDEG_PSEUDO(*columns[:2], 26, None, None, None, columns[2])
    assert [row[header.index("Pseudo failure time")] for row in rows[:2]] == approx([120_000] * 2)


def test_a_block_of_marks_beside_a_block_of_readings():
    readings = np.c_[FLANGE, 32 - np.arange(8) / 2]
    marks = np.c_[MARKS, np.zeros(8)]
    for turn in (np.asarray, np.transpose):
        result = xldeg.forecast(KM, turn(readings), 26, renewed=turn(marks))
        assert remaining(result) == approx([60_000, 100_000], rel=1e-4) and not warned(result, "jumps")


@pytest.mark.parametrize(
    "readings, marks, message",
    [
        (FLANGE, [*MARKS[:6], "maybe", 0], 'renewed row 7 holds "maybe"'),
        (FLANGE, [*MARKS[:6], "#N/A", 0], "renewed row 7 .* an error"),
        (FLANGE, MARKS[:6], "differ in length"),
        ([*FLANGE[:4], None, *FLANGE[5:]], MARKS, "renewed row 5 .* beside no reading"),
    ],
)
def test_bad_marks_are_refused_by_cell(readings, marks, message):
    with pytest.raises(XldegError, match=message):
        xldeg.forecast(KM, readings, 26, renewed=marks)


@pytest.mark.parametrize(
    "names, flags",
    [
        (("renewed", "date"), []),
        (("work", "seen"), ["--renewed", "work", "--date", "seen", "--value", "flange"]),
    ],
)
def test_the_command_line_finds_or_is_told_the_columns(tmp_path, capsys, names, flags):
    days = pd.date_range("2025-01-01", periods=8, freq="40D").strftime("%Y-%m-%d")
    table = {"wheel": "A", names[1]: days, "km": KM, "flange": FLANGE, names[0]: np.where(MARKS, "1", "")}
    pd.DataFrame(table).to_csv(tmp_path / "f.csv", index=False)
    with pytest.raises(SystemExit, match="0"):
        cli.main(["forecast", str(tmp_path / "f.csv"), "--threshold", "26.01", "--json", *flags])
    result = json.loads(capsys.readouterr().out)
    # 59,800 km at 500 km a day is 119.6 days after 8 October.
    assert (result["units"][0]["remaining"], result["units"][0]["due_date"]) == (approx(59_800), "2026-02-04")
    assert not any("jumps" in warning for warning in result["warnings"])
