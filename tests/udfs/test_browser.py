"""The page's Python, run natively. tests/browser has the page itself."""

import base64
import csv
import json
import sys

import openpyxl
import pytest
from pytest import approx

import xldeg
from builders import fleet_sample
from tests.helpers import ROOT, SHEETS, WHEELS
from xldeg import templates
from xldeg.data.files import plain
from xldeg_udfs.browser import session
from xldeg_udfs.browser.results import formatted
from xldeg_udfs.saved import reports
from xldeg_udfs.saved.book import SavedBook
from xldeg_udfs.study.tasks import TABLE_KINDS, TASKS

QUICK = {"threshold": "889", "method": "approximate", "interval": "wald"}
STORED = sorted((ROOT / "tests" / "stored").rglob("*.xlsx"))


def ask(action, file="", about="", **edits):
    request = {"action": action, "about": str(about), "edits": {"file": str(file), **edits}}
    return json.loads(session.answer(json.dumps(request), lambda *_: None))


def kept(reply, folder):
    assert "error" not in reply, reply
    (path := folder / reply["name"]).write_bytes(base64.b64decode(reply["content"]))
    return path


def written(path, rows, **dialect):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, **dialect).writerows(rows)
    return path


def first_figure(reply):
    (tiles,) = (part["tiles"] for part in reply["parts"] if "tiles" in part)
    return float(tiles[0]["unrounded"].split(" | ")[0])


def test_the_first_question_is_life_by_auto_and_every_task_can_be_chosen():
    form = ask("view")["form"]
    assert (form["task"], form["fields"][0]["label"]) == ("analyse", "Limit")
    assert {each["name"]: each["value"] for group in form["more"] for each in group["fields"]}[
        "method"
    ] == "auto"
    offered = {task["name"] for kind in TABLE_KINDS for task in ask("view", kind=kind)["form"]["tasks"]}
    assert offered == TASKS.keys()
    assert "no table yet" in ask("results")["error"]


@pytest.mark.slow
def test_the_page_the_report_and_the_saved_study_give_the_librarys_figure(tmp_path):
    result = xldeg.analyze(WHEELS.km, WHEELS.iloc[:, 1:], 889, interval="wald")
    b10 = approx(next(each.estimate for each in result.figures if each.at == 0.1))
    assert first_figure(ask("results", templates.DEMO_DATA, inputs=QUICK)) == b10
    study = kept(ask("save", templates.DEMO_DATA, inputs=QUICK), tmp_path)
    assert first_figure(ask("results", study)) == b10
    (report,) = reports.write([study])
    assert SavedBook(report.path).value(SavedBook(report.path).area("b10")) == b10


@pytest.mark.slow
def test_next_months_report_says_what_changed_and_keeps_the_notes(tmp_path):
    rows = fleet_sample.flanges()
    edits = {"task": "forecast", "inputs": {"threshold": "26"}}
    table = written(tmp_path / "flanges.csv", rows[:-1])
    study, report = (kept(ask(action, table, **edits), tmp_path) for action in ("save", "report"))
    book, area = openpyxl.load_workbook(report), SavedBook(report).area("worklist")
    header = [cell.value for cell in book[area.sheet][area.top + 1]]
    book[area.sheet].cell(area.top + 2, header.index("Work order") + 1, "WO-17")
    book.save(last := tmp_path / "last.xlsx")
    book = openpyxl.load_workbook(study)
    book["Data"].append(rows[-1])
    book.save(study)

    assert ask("identify", about=last) == {"purpose": "report"}
    assert "What changed" in str(ask("results", study, report=str(last))["parts"])
    sheet = openpyxl.load_workbook(kept(ask("report", study, report=str(last)), tmp_path))[area.sheet]
    assert "WO-17" in [cell.value for row in sheet for cell in row]


@pytest.mark.parametrize(
    "name", ["hours_as_duration.xlsx", "sheet_per_inspection.xlsx", "sap_yyyymmdd.csv", "nevada.csv"]
)
def test_a_saved_study_reads_as_its_table_did(name, tmp_path):
    file = SHEETS / "awkward" / name
    before, after = (ask("view", each)["table"] for each in (file, kept(ask("save", file), tmp_path)))
    assert before["summary"] and after["summary"] == before["summary"]


def test_a_saved_study_keeps_names_roles_and_decimal_commas(tmp_path):
    rows = [("unit", "hours", "wear", "gauge")]
    rows += [
        (unit, 100 * t, f"{t},{u}5", t * 7 % 3)
        for u, unit in enumerate(("007", "7", "1.10"))
        for t in (1, 2, 3)
    ]
    roles = {"unit": "unit", "hours": "time", "wear": "value", "gauge": "ignore"}
    study = kept(ask("save", written(tmp_path / "pads.csv", rows, delimiter=";"), roles=roles), tmp_path)
    assert next(openpyxl.load_workbook(study)["Data"].iter_rows(2, values_only=True)) == ("007", 100, 1.05, 1)
    table = ask("view", study)["table"]
    assert table["grid"]["mapping"] == roles and table["summary"].startswith("3 units, 9 readings")


def test_a_cell_far_down_a_long_table_is_shown_when_it_is_refused(tmp_path):
    rows = [["unit", "hours", "wear"], *([f"P{u}", t, 0.1 * t + u] for u in range(10) for t in range(30))]
    rows[150][2] = "worn"
    table = ask("view", written(tmp_path / "long.csv", rows))["table"]
    assert "long.csv!C151" in table["problem"] and table["grid"]["marked"] == ["C151"]
    assert (
        151 in [row["number"] for row in table["grid"]["rows"]] and "73 of 301 rows" in table["grid"]["note"]
    )


def test_a_doubtful_date_points_to_the_pages_own_setting_which_settles_it(tmp_path):
    rows = [
        ("unit", "date", "wear"),
        *((u, f"0{t}/0{t + 1}/2025", t + len(u)) for u in ("A", "BB") for t in (1, 2, 3)),
    ]
    file = written(tmp_path / "dates.csv", rows)
    problem = ask("view", file)["table"]["problem"]
    assert "Order of dates" in problem and "--" not in problem
    assert "4 Mar 2025" in ask("view", file, date_order="mdy")["table"]["summary"]


def test_a_table_that_was_left_with_no_time_says_so(tmp_path):
    rows = [("pad", "km", "wear"), *((pad, 100 * t, t + len(pad)) for pad in ("A", "BB") for t in (1, 2, 3))]
    roles = {"pad": "unit", "km": "ignore", "wear": "value"}
    problem = ask("view", written(tmp_path / "pads.csv", rows), roles=roles)["table"]["problem"]
    assert problem.startswith("No column has the role Time")


def test_every_field_that_a_task_offers_reaches_its_study():
    for kind in TABLE_KINDS:
        for task in ask("view", kind=kind)["form"]["tasks"]:
            form = ask("view", kind=kind, task=task["name"])["form"]
            typed = {each["name"]: "7" for each in form["fields"]}
            form = ask("view", kind=kind, task=task["name"], inputs=typed)["form"]
            assert {each["name"]: each["value"] for each in form["fields"]} == typed


def test_cells_to_use_are_obeyed_or_refused():
    assert ask("view", templates.DEMO_DATA, cells="a1:d14")["table"]["summary"].startswith("3 units")
    assert "Write it as" in ask("view", templates.DEMO_DATA, cells="top half")["table"]["problem"]
    assert "holds no table" in ask("view", templates.DEMO_DATA, cells="X1:Z9")["table"]["problem"]


def test_sheets_that_are_no_parts_of_one_table_are_offered_and_the_choice_is_stated(tmp_path):
    book = openpyxl.Workbook()
    for row in [("part", "price", "stock"), *((f"P{i}", 3 * i, 9 - i) for i in range(5))]:
        book.active.append(row)
    sheet = book.create_sheet("Wheels")
    for row in [list(WHEELS), *WHEELS.values.tolist()[:6]]:
        sheet.append(row)
    book.save(file := tmp_path / "depot.xlsx")
    view = ask("view", file)
    assert view["form"]["sources"] == ["Wheels", "Sheet"]
    assert "Only the sheet Wheels" in view["table"]["warnings"][0]


def test_no_input_of_a_workbook_is_out_of_sight_and_a_bad_one_is_named():
    starter = templates.path_of("accelerated-degradation-test")
    assert {"terms", "use"} <= {each["name"] for each in ask("view", starter)["form"]["fields"]}
    assert ask("results", starter, inputs={"level": "high"})["error"].startswith("Confidence: ")


@pytest.mark.parametrize(
    "file", [each for each in STORED if SavedBook(each).has_studies], ids=lambda each: each.name
)
def test_a_workbook_of_an_earlier_format_opens_with_its_study(file):
    table = ask("view", file)["table"]
    assert table["summary"] and not table["problem"]


def test_a_template_is_told_from_a_table():
    purposes = [ask("identify", about=each)["purpose"] for each in (templates.REPORT, templates.DEMO_DATA)]
    assert purposes == ["template", "table"]


def test_a_large_text_file_is_read_without_pandas(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    monkeypatch.setattr(plain, "LEAST_SIZE", 0)
    file = written(tmp_path / "wheels.csv", [list(WHEELS), *WHEELS.values.tolist()[:5]], lineterminator="\n")
    assert ask("view", file)["table"]["summary"].startswith("14 units, 70 readings")


@pytest.mark.parametrize(
    ("value", "pattern", "shown"),
    [
        (383327.4, "#,##0", "383,327"),
        (0.9372, "0.0%", "93.7%"),
        (1.5e-7, "0.000E+00", "1.500E-07"),
        (1e-9, '[<0.0001]"<0.0001";0.0000', "<0.0001"),
        (0.03126, '[<0.0001]"<0.0001";0.0000', "0.0313"),
    ],
)
def test_numbers_look_as_they_do_in_the_report(value, pattern, shown):
    assert formatted(value, pattern) == shown
