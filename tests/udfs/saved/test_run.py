"""`xldeg run`, against the figures of Freitas et al. (2010) and the other commands."""

import json
import shutil
import subprocess
import zipfile
from pathlib import Path

import openpyxl
import pytest
from pytest import approx

from builders import samples
from tests.helpers import ROOT, b_life, soffice
from tests.udfs.saved.conftest import SHEET
from tests.udfs.wheels import B10, B10_LOWER, LONG, TABLE, holds
from xldeg_udfs.book import Area, area_of, text_of
from xldeg_udfs.saved.book import SavedBook
from xldeg_udfs.saved.reports import write

WIDE = {"inspection_times": "Data!$A$1:$A$14", "inspection_readings": "Data!$B$1:$O$14"}
STORED = ROOT / "tests/stored/wheel-wear-v1.xlsx"


@pytest.fixture
def run(xldeg_command, brief):
    def result(*arguments):
        done = xldeg_command("run", *arguments, "--json")
        assert done.code == 0, done.err
        return done.json

    return result


@pytest.fixture
def refusal(xldeg_command, brief):
    def message(*arguments):
        done = xldeg_command("run", *arguments)
        assert done.code == 2 and not brief
        return done.err

    return message


def b10(result):
    return next(each["estimate"] for each in result["figures"] if each["at"] == 0.1)


def said(result, code):
    return " ".join(notice["text"] for notice in result["notices"] if notice["code"] == code)


def edited(path, **cells):
    book = openpyxl.load_workbook(path)
    for place, value in cells.items():
        sheet, _, cell = place.rpartition("_")
        book[sheet or SHEET][cell] = value
    book.save(path)
    return path


def test_the_report_appears_beside_the_workbook_which_is_not_touched(xldeg_command, book, tmp_path):
    path = book({"Data": TABLE, "Other": LONG[:30]}, WIDE)
    before = path.read_bytes()
    done = xldeg_command("run", path)
    assert done.code == 0 and "380,000" in done.out and path.read_bytes() == before
    report = openpyxl.load_workbook(tmp_path / "mine-report.xlsx")
    cells = [cell for sheet in report for row in sheet.values for cell in row]
    assert holds(cells, B10) and holds(cells, B10_LOWER) and "What changed" not in cells
    assert xldeg_command("run", edited(path, B5=900)).code == 0
    again = [
        cell
        for row in openpyxl.load_workbook(tmp_path / "mine-report.xlsx")["Summary"].values
        for cell in row
    ]
    assert (
        any("limit was 889" in str(cell) for cell in again) and len(list(tmp_path.glob("mine-report*"))) == 1
    )


def test_a_workbook_of_version_1_runs_and_takes_an_option_typed_below(run, tmp_path):
    path = shutil.copy(STORED, tmp_path)
    assert b10(run(path)) == B10
    assert (
        run(edited(path, A44="study", B44="Depot", A47="shape", B47=2))["parameters"]["shape"]["estimate"]
        == 2
    )


def test_libreoffices_ods_and_xlsm_keep_their_settings_and_ranges(run, book, tmp_path):
    sheets = {"Joe's wheels.1": TABLE, "Other": LONG[:30]}
    names = {
        "inspection_times": "'Joe''s wheels.1'!$A:$A",
        "inspection_readings": "'Joe''s wheels.1'!$B:$XFD",
    }
    path = book(sheets, names | {"last_run": '"analyse"', "Other!run": '"analyse/Other"'})
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run([soffice(), profile, "--headless", "--convert-to", "ods", path], cwd=tmp_path, check=True)
    shutil.copy(path, tmp_path / "mine.xlsm")
    for ending in ("ods", "xlsm"):
        result = run(tmp_path / f"mine.{ending}")
        assert b10(result) == B10 and result["report"].endswith(f"mine-{ending}-report.xlsx")


def test_each_analysis_that_has_sheets_gets_its_own_report(xldeg_command, book, brief, tmp_path):
    sheets = {"Data": TABLE, "Lives": samples.wheel_lives(), "Summary": [["last time"]], "Kept": [[1]]}
    names = WIDE | {"life_times": "Lives!$A:$A", "life_failed": "Lives!$B:$B", "last_run": '"life"'}
    names |= {"Summary!run": '"analyse/Summary"', "Kept!run": '"compare/Summary"'}
    path = book(sheets, names | {"analyse_record": "Summary!$A$1"})
    for _ in range(2):
        done = xldeg_command("run", path, "--out", tmp_path / "out.xlsx")
    assert done.code == 0 and {p.name for p in tmp_path.glob("out*")} == {"out.xlsx", "out-life.xlsx"}
    assert brief == [[["last time"]], [], [["run 1"]], [["run 2"]]]
    assert xldeg_command("run", path, "--analysis", "life").code == 0
    assert [p.name for p in tmp_path.glob("mine-*")] == ["mine-report-life.xlsx"]


def test_only_the_remembered_units_are_analysed_and_the_others_are_named(run, book):
    result = run(book({"Data": TABLE}, WIDE | {"inspection_readings": "Data!$B$1:$F$14"}))
    assert len(result["units"]) == 5 and "column G" in said(result, "cells-left-out")
    result = run(book({"Data": TABLE}, WIDE | {"inspection_readings": "Data!$B$1:$N$14"}))  # one was added
    assert len(result["units"]) == 14 and "new cells are included" in said(result, "range-grown")


SHORT = {"inspection_times": "Data!$A$1:$A$9", "inspection_readings": "Data!$B$1:$O$9"}
LONG_SHORT = {
    f"inspection_{key}": f"Data!${c}$1:${c}$60"
    for key, c in zip(("units", "times", "readings"), "ABC", strict=True)
}
MEANS = ["Average", *(sum(LONG[r][c] for r in range(1, len(LONG))) / (len(LONG) - 1) for c in (1, 2))]
ACROSS = [list(column) for column in zip(*TABLE, strict=True)]
GROWN = {
    "wide": (TABLE, SHORT, ""),
    "after a gap, above totals": ([*TABLE[:9], [], *TABLE[9:], ["Total", 5, 6]], SHORT, "Total"),
    "above another table": ([*TABLE, [], ["km", "axle"], [1, 2]], SHORT, ""),
    "long, above an average": ([*LONG, MEANS], LONG_SHORT, "Average"),
    "long, above an average with no label": ([*LONG, [None, *MEANS[1:]]], LONG_SHORT, f"C{len(LONG) + 1}"),
    "times across": (
        ACROSS,
        {
            "inspection_times": "Data!$B$1:$I$1",
            "inspection_readings": "Data!$B$2:$I$9",
            "inspection_units": "Data!$A$2:$A$9",
        },
        "",
    ),
    "a whole table": (LONG, dict.fromkeys(SHORT, "Data!$A$1:$C$60"), ""),
}


@pytest.mark.parametrize("case", GROWN)
def test_inspections_added_past_the_ranges_are_taken_in_and_told_of(run, book, case):
    rows, names, left_out = GROWN[case]
    result = run(book({"Data": rows}, names))
    assert b10(result) == approx(b10(run(book({"Data": TABLE}, WIDE))), rel=1e-9) == B10
    assert "new cells are included" in said(result, "range-grown")
    assert left_out in said(result, "cells-left-out") and bool(left_out) == bool(
        said(result, "cells-left-out")
    )


def test_a_note_under_a_lone_column_of_lives_is_no_life(run, book):
    rows = [["hours"], [310], [420], [505], [], [9999]]
    result = run(book({"Data": rows}, {"life_times": "Data!$A$1:$A$3"}, {"distribution": "exponential"}))
    assert result["figures"][0]["estimate"] == approx(1235 / 3) and "A6" in said(result, "cells-left-out")


def test_a_slip_in_an_added_row_is_refused_by_its_cell(refusal, book):
    assert "'Data'!C12" in refusal(edited(book({"Data": TABLE}, SHORT), Data_C12="9O1.2"))


def test_with_no_ranges_the_table_is_found(run, book):
    titled = [["Depot north"], [], *([None, *row] for row in LONG)]
    charted = openpyxl.load_workbook(path := book({"Notes": [["Limit", 889]], "Empty": [], "Wheels": titled}))
    charted.create_chartsheet().add_chart(openpyxl.chart.BarChart())
    charted.save(path)
    assert b10(run(path)) == B10
    halves = {"North": [LONG[0], *LONG[1:80]], "South": [LONG[0], *LONG[80:]]}
    assert b10(run(book(halves))) == B10
    lives = run(book({"Returns": samples.wheel_lives()}, values={}))
    assert lives["analysis"] == "life" and b10(lives) == B10


@pytest.mark.parametrize(
    ("values", "analysis"),
    [({"horizon": 9e4}, "forecast"), ({"cost_replace": 1, "cost_failure": 9}, "age_policy")],
)
def test_with_no_ranges_the_settings_tell_the_analysis(run, book, values, analysis):
    flange = [["wheel", "km", "flange"], *(["A", 2e4 * i, 32 - i] for i in range(4))]
    rows, limit = (flange, {"threshold": 26}) if analysis == "forecast" else (samples.wheel_lives(), {})
    assert run(book({"Sheet": rows}, values=values | limit))["analysis"] == analysis


def test_a_demonstration_needs_no_data(run, book):
    result = run(book({}, values={"reliability": 0.9, "level": 0.9}))
    assert result["analysis"] == "plan_test" and result["demonstrations"][0]["units"] == 22  # ln 0.1 / ln 0.9


def test_another_analysis_borrows_the_remembered_readings(run, book):
    path = book({"Data": TABLE}, WIDE | {"inspection_readings": "Data!$B$1:$C$14"})
    assert len(run(path, "--analysis", "forecast")["units"]) == 2


REFUSED = {
    "no Settings": (({"Data": TABLE}, {}, None), "no xldeg study"),
    "no limit": (({"Data": TABLE}, {}, {}), f"'{SHEET}'!B5"),
    "two tables": (({"A": TABLE, "B": samples.wheel_lives()},), "Rename the sheet with the table to Data"),
    "no table": (({"Data": [["nothing yet"]]},), "holds no rows of numbers"),
    "an emptied sheet": (({"Data": []}, WIDE), "is empty"),
    "deleted cells": (({"Data": LONG}, LONG_SHORT | {"inspection_units": "Data!#REF!"}), "have been deleted"),
    "another workbook": (({"Data": TABLE}, WIDE | {"inspection_times": "[1]Data!$A:$A"}), "is not one block"),
    "half the ranges": (({"Data": TABLE}, {"inspection_times": "Data!$A:$A"}), "xldeg_inspection_readings"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_what_cannot_run_says_why(refusal, book, case):
    assert REFUSED[case][1] in refusal(book(*REFUSED[case][0]))


@pytest.mark.parametrize("cell", ["Data_C5", "Data_C1", "Data_A12", "B5", "B9"])
def test_a_formula_with_no_saved_value_is_refused(refusal, book, cell):
    message = refusal(edited(book({"Data": TABLE}, SHORT), **{cell: "=1+1"}))
    assert f"!{cell.rpartition('_')[2]} is a formula with no saved value" in message


def test_a_newer_settings_sheet_is_refused(refusal, tmp_path):
    assert "newer xldeg" in refusal(edited(shutil.copy(STORED, tmp_path), B45=2))


def test_no_file_of_the_users_is_overwritten(refusal, book):
    path, other = book({"Data": TABLE}, WIDE), book({"Data": TABLE}, WIDE, file="other.xlsx")
    assert "never overwritten" in refusal(path, "--out", path)
    assert "not overwritten" in refusal(path, "--out", other)
    book({"Notes": [["mine"]]}, values=None, file="mine-report.xlsx")
    assert "is not an xldeg report" in refusal(path)


def test_a_folder_is_reported_on_whatever_else_it_holds(xldeg_command, book, brief, tmp_path):
    assert "There is no .xlsx" in xldeg_command("run", tmp_path).err
    book({"Data": TABLE}, WIDE, file="b.xlsx")
    book({"Prices": [[1]]}, values=None, file="prices.xlsx")
    for name in ("~$b.xlsx", ".~lock.b.xlsx", "notes.txt"):
        (tmp_path / name).write_text("not a workbook")
    for _ in range(2):
        done = xldeg_command("run", tmp_path)
        assert (done.code, done.err) == (0, "") and "prices.xlsx: skipped" in done.out
    assert len(brief) == 2 and [path.name for path in tmp_path.glob("*report*")] == ["b-report.xlsx"]

    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as damaged:
        damaged.writestr("xl/workbook.xml", "<workbook")
    edited(book({"Data": TABLE}, WIDE, file="a2.xlsx"), Data_C5="9O1.2")
    (reports := tmp_path / "reports").mkdir()
    done = xldeg_command("run", tmp_path, "--out", reports, "--json")
    assert done.code == 2 and "a.xlsx is damaged" in done.err and "a2.xlsx: 'Data'!C5" in done.err
    assert json.loads(done.out)["report"] == str(reports / "b-report.xlsx")


@pytest.mark.parametrize(
    ("definition", "area"),
    [
        ("'a!b'!$B$2", Area("a!b", 1, 1, 1, 1)),
        ("Data!$3:$4", Area("Data", 2, 0, 3, 16383)),
        ("$Data.$A$1:$Data.$B$9", Area("Data", 0, 0, 8, 1)),
        ("[$'a.b'.$C:.$C]", Area("a.b", 0, 2, 2**20 - 1, 2)),
        ("Data!$A$1:$A$5,Data!$C$1:$C$5", None),
        ("$Data.$A$1:$Other.$B$9", None),
        ("OFFSET(Data!$A$1,0,0)", None),
    ],
)
def test_references_as_excel_and_libreoffice_save_them(definition, area):
    assert area_of(definition) == area


def test_a_text_that_was_saved_in_pieces():
    assert text_of('_xlfn._LONGTEXT("{""a"":","""b""}")') == text_of('"{""a"":"&"""b""}"') == '{"a":"b"}'


def test_ranges_that_make_no_one_table_are_kept_as_they_are(run, book):
    sheets = {"Times": [row[:1] for row in TABLE], "Wheels": [row[1:] for row in TABLE]}
    result = run(
        book(sheets, {"inspection_times": "Times!$A$1:$A$9", "inspection_readings": "Wheels!$A$1:$N$9"})
    )
    assert b10(result) == B10  # with the rows that were added below both


def test_rows_that_were_left_out_above_the_ranges_stay_out(run, book):
    later = {name: place.replace("$1:", "$28:").replace("$60", "$172") for name, place in LONG_SHORT.items()}
    assert [each["unit"] for each in run(book({"Data": LONG}, later))["units"]] == [
        f"wheel {n}" for n in range(3, 15)
    ]


def test_the_answer_to_a_question_of_format_1_is_kept(run, book):
    rows = [["wheel", "km", "Measure", "Value"], *([w, km, "Diameter", mm] for w, km, mm in LONG[1:])]
    rows += [[wheel, km, "Width", mm - 1] for wheel, km, mm in LONG[1:]]
    names = dict.fromkeys(WIDE, f"Data!$A$1:$D${len(rows)}") | {
        "inspection_choices": '"{""where"":""Measure=Diameter""}"'
    }
    assert b10(run(book({"Data": rows}, names))) == B10


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("depot-v1-calc.xlsx", {"analyse": "Wheels", "life": "Returns", "forecast": "Wheels"}),
        ("depot-v1-excel-model.xlsx", {"life": "Returns", "forecast": "Flanges"}),
        pytest.param("replacement-policy-v1.xlsx", {"policy": "Wear"}, marks=pytest.mark.slow),
    ],
)
def test_a_stored_workbook_of_format_1_gives_the_figures_that_it_holds(brief, tmp_path, name, expected):
    path = shutil.copy(ROOT / "tests/stored" / name, tmp_path)
    reports = {each.analysis: each for each in write([Path(path)])}
    assert {task: report.study for task, report in reports.items()} == expected
    saved = SavedBook(Path(path))
    for task in reports.keys() & {"analyse", "life"}:
        assert b_life(reports[task].outcome, 0.1).estimate == approx(
            saved.value(saved.area(f"{task}_b10")), rel=1e-3
        )
    if "forecast" in reports:
        urgent = sum(each.priority in ("overdue", "red") for each in reports["forecast"].outcome.worklist)
        assert urgent == saved.value(saved.area("forecast_urgent"))
