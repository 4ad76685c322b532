"""Sheets as depots keep them give the right answer, or a message that names the cause."""

import io
import json
import shlex

import numpy as np
import pytest

import xldeg
from benchmarks import sheets
from tests.helpers import shared
from xldeg.data.cells.values import Conventions
from xldeg.data.files import plain
from xldeg.data.files.reading import read_file

# Remaining lives are R's straight lines, unit by unit. A forecast pools the units, so it agrees to 5%.
REMAINING = {
    "renewal_after_first_reading.csv": [50271, 25149, 62845, 31997, 50271],
    "vehicle_by_corner.csv": {"Van 2 / FR": 8256, "Van 2 / FL": 12000, "Van 3 / FR": 39000},
    "measure_per_row.csv": [294308, 191811, 405323],
    "columns_as_units.csv": [1124, 269, 164, 694],
    "year_headers_and_rate.csv": {"CML-03": 5.6, "CML-02": 43},
    "sap_yyyymmdd.csv": [212, 107, 326, 171],
    "replaced_newest_first.csv": {"W1": 132000, "W2": 92400},
    "km_since_last.csv": [67075, 32610, 104186, 53589],
    "date_tonnes_thickness.csv": [162],
    "sheet_per_inspection.xlsx": {"CML-03": 2019},
    "inspect_by_dates.csv": {"CML-03": 2019},
    "na_and_dash.csv": {"CML-03": 2019},
}
PARAMETERS = {
    "failure_mode_blank.csv": {"shape": 3.028, "scale": 8865},
    "failed_in_german.csv": {"shape": 3.028, "scale": 8865},
    "runout_flag.csv": {"shape": 2.063},
    "failed_and_running_columns.csv": {"scale": 617.5},
    "left_interval_right.csv": {"shape": 1.301, "scale": 16.74},
    "nevada.csv": {"shape": 2.649, "scale": 6.807},
    "life_table.csv": {"shape": 3.549, "scale": 34.81},
}
B50 = {"odometer_not_zero.csv": 55667, "hours_as_duration.xlsx": 561.7, "lm80_flux_at_zero.xlsx": 50502}
SAYS = {
    "limit_per_unit.xlsx": '--threshold "T-min (mm)"',
    "reading_or_wear.csv": '--value "Lining (mm)", or --value "Wear (mm)"',
    "one_item_three_measures.csv": '--value "Reading (inches)"',
    "measure_as_unit_name.csv": "xldeg destructive",
    "negative_suspensions.csv": "marks a suspension",
    "below_quantitation.csv": 'C2 ("<0.05")',
    "install_and_failure_dates.csv": "--today",
    "install_date_readings.csv": "days from installation",
    "scrapped_unit.csv": "retired",
    "zero_failures.csv": "There are no failures",
}
SECOND_ROW = {
    "portuguese_specimens.csv": ["CP1", 30, 650],
    "month_year_headers.csv": ["CML-01", "2023-10-01", 11.5],
    "two_measures_per_inspection.xlsx": ["W1", 50000, 31.83],
    "date_reading_pairs.csv": ["CML-01", "2020-04-17", 10.8],
    "r_row_names.csv": ["b1", 6, 99.9],
    "thirty_seconds.csv": ["LF", 8000, 9],
}


@pytest.fixture
def cases(monkeypatch):
    path = shared("data/awkward/cases.json")
    monkeypatch.chdir(path.parent)
    held = json.loads(path.read_text("utf-8"))
    return {case["file"]: shlex.split(case["command"])[1:] for case in held}


@pytest.fixture
def run(cases, xldeg_command):
    def run(file, *flags):
        quick = [] if cases[file][0] == "forecast" else ["--interval", "none"]
        return xldeg_command(*cases[file], *flags, *quick, "--json")

    return run


def test_every_case_is_tested(cases):
    assert sorted(cases) == sorted([*REMAINING, *PARAMETERS, *B50, *SAYS, *SECOND_ROW])


@pytest.mark.parametrize("file", REMAINING)
def test_remaining_lives(run, file):
    found, wanted = {unit["unit"]: unit["remaining"] for unit in run(file).json["units"]}, REMAINING[file]
    found = list(found.values()) if isinstance(wanted, list) else {name: found[name] for name in wanted}
    assert found == pytest.approx(wanted, 0.05)


@pytest.mark.parametrize("file", PARAMETERS)
def test_parameters(run, file):
    found = run(file).json["parameters"]
    assert {name: found[name]["estimate"] for name in PARAMETERS[file]} == pytest.approx(
        PARAMETERS[file], 1e-3
    )


@pytest.mark.parametrize("file", B50)
def test_median_life(run, file):
    assert run(file).json["figures"][3]["estimate"] == pytest.approx(B50[file], 1e-4)


@pytest.mark.parametrize("file", SAYS)
def test_the_cause_is_named(run, file):
    done = run(file)
    assert SAYS[file] in (done.err or " ".join([*done.json["warnings"], str(done.json["units"])]))


@pytest.mark.parametrize("file", SECOND_ROW)
def test_the_tidy_table_and_that_it_reads_back(cases, xldeg_command, tmp_path, file):
    found = xldeg_command("inspect", *cases[file][1:], "--json", "--out", tmp_path / "t.csv").json
    assert found["rows"][1][:3] == SECOND_ROW[file]
    assert (
        xldeg_command("inspect", tmp_path / "t.csv", *cases[file][2:], "--json").json["rows"] == found["rows"]
    )


def test_ages_from_dates(run):
    found = run("install_and_failure_dates.csv", "--today", "2024-01-01").json["parameters"]
    assert [found[name]["estimate"] for name in ("shape", "scale")] == pytest.approx([2.712, 1435], 1e-3)


def test_a_terminal_offers_the_answers(run, monkeypatch):
    typed = io.StringIO("1\n")
    typed.isatty = lambda: True
    monkeypatch.setattr("sys.stdin", typed)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    assert run("reading_or_wear.csv").json["units"][0]["remaining"] == pytest.approx(49791, 0.05)


def test_a_survey_is_forecast_on_both_measures(xldeg_command):
    file = shared("data/rail_wheel_survey.csv")
    found = xldeg_command("forecast", file, "--threshold", "height=36, thickness=22", "--json").json
    assert {unit["governing"] for unit in found["units"]} == {"height", "thickness"}
    assert 2e5 < np.median([unit["remaining"] for unit in found["units"]]) < 6e5
    assert [notice["code"] for notice in found["notices"]].count("survey-baseline") == 2


def test_simulated_sheets_give_the_clean_table_or_a_question():
    outcomes = [sheets.outcome(sheets.simulate(seed)) for seed in range(200)]
    assert "wrong" not in outcomes and outcomes.count("right") >= 180


def test_unknown_texts_are_refused_together():
    with pytest.raises(xldeg.XldegError, match='row 2 holds "worn".*row 4 \\("<2"\\)'):
        xldeg.analyze([0, 1, 2, 3], [9, "worn", 5, "<2"], 3)


def test_pandas_gives_the_careful_readers_cells(tmp_path, monkeypatch):
    (tmp_path / "a.csv").write_text("unit,date,km,mm\nW1,2024-01-02,0,1.234\nW2,2024-03-02,,-2\nNA,,5,3.5\n")
    careful = read_file(tmp_path / "a.csv", None, None, Conventions())
    monkeypatch.setattr(plain, "LEAST_SIZE", 0)
    quick = plain.read_plain((tmp_path / "a.csv").read_text(), "a.csv", Conventions())
    assert (quick.kinds == careful.kinds).all() and np.array_equal(quick.numbers, careful.numbers, True)
    assert plain.read_plain("unit,km\n007,1\n7,2\n", "a.csv", Conventions()) is None
