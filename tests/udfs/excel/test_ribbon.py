"""Every ribbon button, from click to sheets: real VBA and real jobs, in pyopenvba's model of Excel."""

import re
import sys
import threading
from datetime import date, timedelta
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter
from pyopenvba.apps.excel import Range, Worksheet
from pyopenvba.apps.excel._model import ExcelObject
from pyopenvba.interpreter._values import MISSING, VBAErrorValue, error
from pytest import approx

import xldeg
from builders import fleet_sample, samples
from tests.udfs import wheels
from tests.udfs.excel.simulator import NO, to_vba, when
from tests.udfs.excel.user import ExcelUser
from tests.udfs.user import brief_template
from tests.udfs.wheels import B10, B10_LOWER, LONG, TABLE, holds
from xldeg import progress, templates
from xldeg_installer import doctor, ribbon_job
from xldeg_installer.install import Places
from xldeg_udfs import job
from xldeg_udfs.excel.ribbon import ribbon_xml
from xldeg_udfs.formulas import FORMULAS

STUDY, LIFE = "Wheels study", "Wheels life"
slow = pytest.mark.slow  # the model takes two seconds or more for a click that runs a task


def results(user):
    return [
        cell
        for sheet in user.sheets()
        if sheet.startswith(LIFE)
        for row in user.values(sheet)
        for cell in row
    ]


def test_every_button_is_clicked_in_this_file():
    verbs = {tag.partition(":")[0] for tag in re.findall(r'tag="([^"]+)"', ribbon_xml().decode())}
    source = Path(__file__).read_text()
    assert [verb for verb in verbs if not re.search(rf'(click|press)\(f?"{verb}', source)] == []


@slow
def test_analyse_through_a_real_python_process(start):
    user = start(Limit=889, Reading=966)
    user.excel.system.start = user.excel.system.start_in_process
    assert user.click("run:analyse") == "" and user.active() == LIFE
    assert holds(results(user), B10) and holds(results(user), B10_LOWER)
    assert not list((user.excel.system.home / "temp").iterdir())


@slow
def test_the_studys_sheet_is_the_form_on_a_mac_too(mac_excel, tmp_path, brief):
    user = ExcelUser(mac_excel, tmp_path)
    user.open(wheels.save(tmp_path / "mine.xlsx", {"Wheels": TABLE}))
    told = mac_excel.click("run:analyse")
    assert "Limit\nReading when new (may be left blank)" in told and user.active() == STUDY
    assert mac_excel.application.vba_get("ActiveCell").vba_get("Row") == user.row_of(STUDY, "Limit")
    assert "14 units, 171 readings" in user.words(STUDY) and user.input(STUDY, "wheel 3") == "Reading"
    assert user.input(STUDY, "method") == "auto" and "nothing to refresh" in mac_excel.click("refresh")
    user.set(STUDY, Limit=889)
    assert mac_excel.click("refresh") == "" and holds(results(user), approx(383_300, rel=0.05))
    assert set(mac_excel.system.commands) == {("xldeg.applescript", "StartJob")}
    user.select("Wheels", "R1")
    for tag in ("insert:XLDEG_LIFE", "repair"):
        assert "Excel for Windows" in mac_excel.click(tag)
    assert "must end in .pdf" in mac_excel.click("pdf", str(tmp_path / "out"))


@slow
def test_text_dates_small_numbers_and_errors_survive_the_trip(start, brief):
    odd = '=é 100% "\\, ;轮'
    rows = [TABLE[0], *([None, *(v and (v - 966) * 1e-7 for v in row[1:])] for row in TABLE[1:])]
    user = start(rows)
    user.put("Wheels", "C1", [[f"'{odd}"]])
    user.put("Wheels", "A2", [[type(when(2020, 1, 1))(43831 + row[0] / 1000)] for row in TABLE[1:]])
    assert (
        user.click("run:analyse", {"Limit": -77e-7, "Reading": 0, "method": None, "interval": "wald"}) == ""
    )
    assert holds(results(user), approx(383.3, abs=0.1)) and user.input(STUDY, odd) == "Reading"
    user.put("Wheels", "D4", [[VBAErrorValue(2042)]])
    assert """'Wheels'!D4 holds "#N/A\"""" in user.click("refresh") and user.is_stale(LIFE)


@slow
def test_life_data_in_hours_and_minutes_runs_at_one_click(start, brief):
    user = start([["Run time"], *([timedelta(hours=hours)] for hours in (410.5, 12, 77.5))])
    assert user.click("run:life") == "" and not user.forms
    user.set(STUDY, distribution="exponential", method=None)
    assert user.click("refresh") == "" and holds(results(user), approx(500 / 3))
    assert user.click("run:age_policy", False) == "" and "Cost of a failure" in user.forms[0]


@slow
def test_a_destructive_test_takes_its_stress_and_priors(start, no_pictures):
    user = start(samples.adhesive())
    inputs = {"Limit": 40, "Stress": "arrhenius(temp_c)", "Condition": "temp_c=25", "method": "bayes"}
    inputs |= {"priors": "ea=normal99(0.65, 0.75)", "path": "exponential", "time_scale": "sqrt"}
    assert user.click("run:destructive", inputs) == "" and "75 specimens" in user.words(LIFE)
    assert {"Acceleration factor", "normal99(0.65, 0.75)"} <= set(results(user))


@slow
def test_a_test_is_planned_with_no_table(excel_user, tmp_path, brief):
    excel_user.open(wheels.save(tmp_path / "empty.xlsx", {"Sheet1": []}))
    assert excel_user.click("run:plan_test", {"Reliability to": 0.9, "method": None}) == ""
    assert excel_user.click("refresh") == "" and excel_user.sheets()[1:3] == ["Test study", "Test plan"]


@slow
def test_a_part_is_asked_about_and_stays_a_part_beside_the_whole(analysed):
    user = analysed
    user.select("Wheels", "A1:F14")
    before = user.sheets()
    assert user.click("run:analyse", None, False) == "" and user.sheets() == before
    assert user.click("run:analyse", {"Limit": 889, "interval": "wald"}, "Only the selected") == ""
    assert (user.figure("analyse_units"), user.figure("analyse2_units")) == (14, 5)
    user.put("Wheels", "A15", [[650_000, 944.9]])
    user.put("Wheels", "P1", [["wheel 15"], [966], [951], [937]])
    assert user.click("refresh") == "" and not user.questions
    assert (user.figure("analyse_units"), user.figure("analyse2_units")) == (15, 5)
    assert "the latest at 650,000" in user.words("Wheels 2 study")


@slow
def test_a_role_is_obeyed_and_a_new_kind_of_column_is_asked_about_once(analysed):
    user = analysed
    user.set(STUDY, **{"wheel 3": "Not used"})
    assert user.is_stale(LIFE)
    user.put("Wheels", "P1", [["air (C)"], *([20 + row % 3] for row in range(13))])
    assert user.click("refresh", None, None) == "" and 'column P ("air (C)") is new' in user.questions[0]
    assert user.figure("analyse_units") == 13 and user.input(STUDY, "air (C)") == "Not used"
    assert user.click("refresh") == "" and not user.questions


@slow
def test_a_copy_of_a_study_is_another_study(analysed):
    user = analysed
    user.copy_sheet(STUDY, "Trial")
    user.set("Trial", Limit=812)
    assert user.click("refresh") == ""
    assert holds(results(user), B10) and holds(
        [row[1] for row in user.values("Trial life")], approx(2 * 383_327, abs=2)
    )


TWO_MEASURES = [["wheel", "km", "Measure", "Value"]]
TWO_MEASURES += [
    [w, km, name, mm - gap] for name, gap in (("Width", 1), ("Diameter", 0)) for w, km, mm in LONG[1:]
]


@slow
def test_the_answer_to_a_question_is_kept(start, brief):
    user = start(TWO_MEASURES, Limit=889, Reading=966)
    assert user.click("run:analyse", None, "Diameter") == "" and holds(results(user), B10)
    assert user.click("refresh") == "" and not user.questions
    assert user.input(STUDY, "Rows to use") == "Measure=Diameter"


@slow
def test_a_failed_run_says_why_and_leaves_the_results(analysed):
    before = results(analysed)[1:]
    for label, value, words in (
        ("level", "high", "Confidence"),
        ("Limit", None, "Limit"),
        ("Report", "no.xlsx", "not found"),
    ):
        held = analysed.input(STUDY, label)
        analysed.set(STUDY, **{label: value})
        told = analysed.click("refresh")
        assert words in told and f"'{STUDY}'!C{analysed.row_of(STUDY, label)}" in told
        analysed.set(STUDY, **{label: held})
    assert results(analysed)[1:] == before


@slow
def test_a_copy_that_fails_half_way_is_undone(analysed):
    before, excel = (analysed.sheets(False), results(analysed)), analysed.excel

    def copy(sheet, *place):
        if sheet.name == "Units":
            raise error(1004, "Too many formats")
        return excel.copy_sheet(sheet, *place)

    excel.define(Worksheet, "Copy", "Before After", copy)
    assert "Too many formats" in analysed.click("refresh")
    assert (analysed.sheets(False), results(analysed)) == before


@pytest.mark.parametrize("how", ["button", "escape"])
def test_a_long_run_shows_progress_and_can_be_cancelled(start, monkeypatch, how):
    excel, abandoned = start().excel, threading.Event()

    def endless(request):
        progress.tell("Simulating", 0.4)
        assert abandoned.wait(300)
        return {}

    def user():
        if "Simulating 40%" in excel.statuses[-1]:
            excel.press("refresh")
            if how == "escape":
                raise error(18)
            excel.press("cancel")

    monkeypatch.setattr(ribbon_job, "perform", endless)
    excel.system.abandon, excel.system.on_events = abandoned.set, user
    assert excel.click("refresh") == "xldeg is still working. Wait for it, or click Cancel run."
    assert abandoned.is_set() and not list((excel.system.home / "temp").iterdir())


def test_a_python_that_dies_does_not_hang_excel(start):
    excel = start().excel
    excel.system.start = lambda folder: None
    assert "stopped answering" in excel.click("refresh")


def test_an_addin_of_another_version_is_refused(start, monkeypatch):
    monkeypatch.setattr(job, "__version__", "99.0")
    assert "xldeg itself is 99.0" in start().click("refresh")


@slow
def test_calls_to_excel_do_not_grow_with_the_rows(analysed, monkeypatch):
    calls, real = [], ExcelObject.vba_member
    monkeypatch.setattr(ExcelObject, "vba_member", lambda *both: calls.append(both[1]) or real(*both))

    def count(rows):
        analysed.put("Wheels", "A15", [[600_000.0 + row, 946.0] for row in range(1, rows)])
        calls.clear()
        assert analysed.click("refresh") == ""
        return sum(name != "StatusBar" for name in calls)

    few = count(20)
    assert 0 < count(150) < few + 50


@slow
def test_a_company_template_beside_the_workbook_is_filled_and_leaves_no_link(start, tmp_path):
    template = openpyxl.load_workbook(brief_template(tmp_path / "house.xlsx"))
    template.worksheets[0].title = "Depot"
    template.worksheets[0]["A30"] = "{{no_such_block}}"
    template.save(tmp_path / "house.xlsx")
    user = start(Limit=889, Reading=966, Report="house.xlsx")
    user.excel.links = [rf"C:\Temp\xldeg-1\{job.OUTPUT_FILE}", r"C:\data\prices.xlsx"]
    assert "no_such_block" in user.click("run:analyse")
    assert user.active() == "Wheels life depot" and user.figure("analyse_b10") == B10
    assert user.excel.links == [r"C:\data\prices.xlsx"]


@slow
def test_due_dates_are_written_for_the_workbooks_date_system(start, tmp_path):
    """A copied sheet brings its dates as the numbers that they are."""
    user, due = (
        start(fleet_sample.flanges()[:60], Limit=26, Report=str(brief_template(tmp_path / "b.xlsx"))),
        [],
    )
    for from_1904 in (False, True):
        user.excel.state["Date1904"] = from_1904
        assert user.click("run:forecast") == ""
        due.append(
            min(row["Due"] for row in user.worklist("Wheels forecast worklist").values() if row["Due"])
        )
    assert due[0] - due[1] == (date(1904, 1, 1) - date(1899, 12, 30)).days


def test_actions_that_cannot_start_say_why(excel, start):
    assert "Open a workbook" in excel.click("run:analyse")
    user = start([["nothing yet"]])
    assert "nothing to refresh" in user.click("refresh") and "no results" in user.click("pdf")
    assert "Click a cell in your table" in user.click("run:analyse") and user.sheets() == ["Wheels"]
    user = start()
    excel.book.vba_get("Protect", [], {"Structure": True})
    assert "Protect Workbook" in user.click("refresh") and "Protect Workbook" in user.click("settings")


@slow
def test_every_formula_can_be_inserted_and_one_gives_the_buttons_answer(analysed, entered):
    user, excel = analysed, analysed.excel
    for name, formula in FORMULAS.items():
        user.select("Wheels", "R1")
        if formula.kind is None or formula.kind.name in ("inspection", "fleet"):
            assert excel.click(f"insert:{name}", *[0.1] * len(formula.leading)) == ""
            assert entered[-1][:2] == ("Formula2", "$R$1") and entered[-1][2].startswith(f"={name}(")
    text = next(text for _, _, text in entered if "BLIFE" in text)
    p, *ranges = text.removeprefix("=XLDEG_BLIFE(").removesuffix(")").split(",")
    assert excel.formula("XLDEG_BLIFE", float(p), *(excel.range(r) if r else None for r in ranges)) == B10


@slow
def test_an_older_excel_gets_an_array_formula_and_nothing_is_overwritten(start, entered):
    def absent(*_):
        raise error(438)

    user = start(Limit=889)
    user.excel.define(Range, "Formula2", getter=absent)
    user.select("Wheels", "B3")
    assert "not empty" in user.click("insert:XLDEG_MTTF")
    user.select("Wheels", "R1")
    assert user.click("insert:XLDEG_MTTF") == user.click("insert:XLDEG_LIFE") == ""
    user.put("Wheels", "S9", [["mine"]])
    assert "not empty" in user.click("insert:XLDEG_LIFE")
    assert [entry[:2] for entry in entered] == [("Formula", "$R$1"), ("FormulaArray", "$R$1:$W$24")]
    assert len(entered[1][2]) <= 255
    sheet = user.excel.range("Wheels!A1").vba_get("Worksheet")
    sheet.vba_get("ListObjects").vba_get(
        "Add", [to_vba(1), user.excel.range("Wheels!Z1:Z3"), MISSING, to_vba(1)]
    )
    user.select("Wheels", "Z2")
    assert "outside the table" in user.click("insert:XLDEG_LIFE")
    sheet.vba_get("Protect")
    assert "Unprotect Sheet" in user.click("insert:XLDEG_MTTF") and len(entered) == 2


@pytest.mark.parametrize("name", ["life-data", "self-test", "report"])
def test_new_from_template(excel, name, entered):
    assert excel.click(f"new:{name}") == ""
    shipped = openpyxl.load_workbook(templates._workbooks()[name])
    assert [sheet.name for sheet in excel.model.workbook.sheets_] == shipped.sheetnames
    assert bool(entered) == (name != "report")


def test_repair_links_enters_each_formula_once_and_names_protected_sheets(excel, tmp_path, entered):
    with xlsxwriter.Workbook(tmp_path / "live.xlsx") as book:
        book.add_worksheet("Data").write_column("A1", ["=XLDEG_VERSION()"] * 2)
        hidden = book.add_worksheet("Workings")
        hidden.write_array_formula("A1:C9", "=XLDEG_FIT(Data!B:B)")
        hidden.hide()
    excel.open(tmp_path / "live.xlsx")
    assert excel.click("repair").endswith(": 3.")
    assert len(entered) == 3 and all("XLDEG_" in text for _, _, text in entered)
    excel.model.sheet("Workings").sheet.vba_get("Protect")
    excel.links = [r"C:\Users\other\xldeg.xlam"]
    assert excel.click("repair").endswith("\nWorkings")
    assert excel.links == [r"C:\Users\other\xldeg.xlam"] and len(entered) == 3


@slow
def test_export_pdf_prints_the_results_alone(analysed, tmp_path):
    target, excel = tmp_path / "out.pdf", analysed.excel
    assert excel.click("pdf", False) == ""
    assert str(target) in excel.click("pdf", str(tmp_path / "out"))
    target.touch()
    assert excel.click("pdf", str(target), NO) == ""
    assert "could not be written" in excel.click("pdf", str(tmp_path / "absent" / "out.pdf"))
    assert excel.exported == [(str(target), [LIFE, f"{LIFE} units"])]
    assert excel.model.workbooks() == [excel.book]


def test_check_installation(excel, monkeypatch):
    monkeypatch.setattr(
        Places, "here", lambda: Places(Path(sys.executable), Path("absent.xlam"), Path("absent"))
    )
    assert "absent.xlam is missing" in excel.click("check")
    monkeypatch.setattr(doctor, "examine", lambda places: [doctor.Finding("Add-in", "there")])
    assert f"xldeg {xldeg.__version__} is installed" in excel.click("check")


def test_a_job_cancelled_before_python_started_ends_quietly(tmp_path):
    job.run(tmp_path / "gone", pytest.fail, abandon=pytest.fail)
    assert not list(tmp_path.iterdir())


def test_preview_adds_the_tidy_table_and_no_study(start):
    user = start()
    assert "Time: km" in user.click("preview") and user.sheets() == ["Wheels", "Tidy table"]
    rows = user.values("Tidy table")
    assert rows[0] == ["unit", "km", "reading"] and len(rows) == 172
