"""Every ribbon button, from click to sheets: real VBA and real jobs, in pyopenvba's model of Excel."""

import re
import sys
import threading
from dataclasses import replace
from datetime import timedelta
from functools import wraps
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter
from pyopenvba.apps.excel import Worksheet
from pyopenvba.apps.excel._model import ExcelObject, Names
from pyopenvba.interpreter._values import EMPTY, MISSING, VBAErrorValue, error
from pytest import approx

import xldeg
from builders import samples
from tests.udfs import wheels
from tests.udfs.excel.simulator import CANCEL, NO, YES, to_vba, when
from tests.udfs.excel.steps import REPORT, configure, results, start, without_spilling
from tests.udfs.wheels import B10, B10_LOWER, LONG, TABLE, holds
from xldeg import progress, templates
from xldeg_installer import doctor, ribbon_job
from xldeg_installer.places import Places
from xldeg_udfs import actions, job
from xldeg_udfs.excel.ribbon import ribbon_xml
from xldeg_udfs.formulas import FORMULAS
from xldeg_udfs.settings import SHEET


def test_every_button_is_clicked_in_this_file():
    verbs = {tag.partition(":")[0] for tag in _tags()}
    source = Path(__file__).read_text()
    assert [verb for verb in verbs if not re.search(rf'(click|press)\(f?"{verb}', source)] == []


def _tags():
    return re.findall(r'tag="([^"]+)"', ribbon_xml().decode())


def test_analyse_from_a_plain_workbook_through_a_real_python_process(excel, tmp_path):
    start(excel, tmp_path, baseline=966)
    excel.system.start = excel.system.start_in_process
    assert excel.click("run:analyse", YES, 889) == ""
    assert "Times:  'Data'!A1:A14\nReadings:  'Data'!B1:O14\nUnits:  none" in excel.questions[0]
    assert holds(results(excel), B10) and holds(results(excel), B10_LOWER)
    assert excel.book.active_sheet.name == excel.sheet_names[2]
    assert not any(cell.formula for sheet in excel.book.sheets_ for cell in sheet.cells_.values())
    assert not list((excel.system.home / "temp").iterdir())


def test_the_first_analysis_adds_the_settings_sheet_on_a_mac_too(mac_excel, tmp_path, brief):
    mac_excel.open(wheels.save(tmp_path / "mine.xlsx", {"Data": TABLE}))
    assert mac_excel.click("run:analyse", YES, 889) == ""
    assert mac_excel.sheet_names == ["Data", SHEET, REPORT, "Units"]
    assert set(mac_excel.system.commands) == {("xldeg.applescript", "StartJob")}
    assert 889 in mac_excel.cells(SHEET)
    assert wheels.row_of(mac_excel.model.sheet(SHEET, workbook=mac_excel.book).rows(), "method")[1] == "auto"
    assert holds(results(mac_excel), approx(383_300, rel=0.01))
    for tag in ("insert:XLDEG_LIFE", "repair"):
        assert "Excel for Windows" in mac_excel.click(tag)


def test_ranges_can_be_picked_and_text_survives_the_trip(excel, tmp_path, brief):
    start(excel, tmp_path, LONG, baseline=966)
    excel.put("Data!C9", 'é 100% "\\ \t轮')
    last = len(LONG)
    message = excel.click("run:analyse", NO, None, f"Data!C1:C{last}", YES, None, NO, 889)
    assert "'Data'!C9" in message and 'é 100% "\\ 轮' in message
    excel.put("Data!C9", LONG[8][2])
    assert excel.click("refresh") == ""
    assert holds(results(excel), B10)


def test_dates_small_numbers_and_errors_survive_the_trip(excel, tmp_path, brief):
    rows = [TABLE[0], *([None, *(v and (v - 966) * 1e-7 for v in row[1:])] for row in TABLE[1:])]
    start(excel, tmp_path, rows, baseline=0)
    for number, row in enumerate(TABLE[1:], 2):
        excel.put(f"Data!A{number}", type(when(2020, 1, 1))(43831 + row[0] / 1000))
    assert excel.click("run:analyse", YES, -77e-7) == ""
    assert holds(results(excel), approx(383.3, abs=0.1))
    excel.put("Data!D4", VBAErrorValue(2042))
    assert """'Data'!D4 holds "#N/A\"""" in excel.click("refresh")


@pytest.mark.parametrize("answers", [(CANCEL,), (NO, False), (NO, None, None, CANCEL), (YES, False)])
def test_cancel_in_any_question_changes_nothing(analysed, answers):
    before = analysed.cells(*analysed.sheet_names), analysed.refers_to("xldeg_inspection_readings")
    analysed.select("Data!A1:D14")
    assert analysed.click("run:analyse", *answers) == ""
    assert (analysed.cells(*analysed.sheet_names), analysed.refers_to("xldeg_inspection_readings")) == before


def test_life_data_ignores_the_settings_that_are_for_readings(excel, tmp_path):
    start(excel, tmp_path, samples.wheel_lives(), baseline=966)
    assert excel.click("run:life", YES) == ""
    assert "Failed:  'Data'!B1:B15" in excel.questions[0]
    assert holds(results(excel), B10)


@pytest.mark.slow
def test_a_destructive_test_finds_its_ranges_and_takes_priors(excel, tmp_path):
    settings = {"terms": "arrhenius(temp_c)", "use": "temp_c=25", "priors": "ea=normal99(0.65, 0.75)"}
    start(
        excel, tmp_path, samples.adhesive(), method="bayes", path="exponential", time_scale="sqrt", **settings
    )
    assert excel.click("run:destructive", YES, 40, None) == ""
    assert "Readings:  'Data'!B1:B76" in excel.questions[0]
    assert {"Acceleration factor", "normal99(0.65, 0.75)"} <= set(results(excel))


@pytest.mark.slow
def test_compare_keeps_the_analysis_and_refresh_reruns_both(excel, tmp_path):
    start(excel, tmp_path, baseline=966)
    excel.click("run:analyse", YES, 889)
    analysis = excel.sheet_names
    assert excel.click("run:compare", YES, None) == ""
    both = excel.sheet_names
    assert both[: len(analysis)] == analysis
    compared = excel.cells(*both[len(analysis) :])
    assert "two-stage" in compared and holds(compared, B10)
    configure(excel, threshold=900)
    assert excel.click("refresh") == ""
    assert {name for name in excel.sheet_names if not name.startswith("Changes")} >= set(both)
    assert not holds(excel.cells(*(name for name in both if name not in ("Data", SHEET))), B10)


def test_working_conditions_are_asked_for_once_the_settings_use_them(excel, tmp_path, brief):
    rows = samples.wheels_by_position()[:200]
    start(excel, tmp_path, rows)
    assert excel.click("run:analyse", YES, 77) == ""
    pooled = len(excel.cells(REPORT))
    configure(excel, terms="side*axle")
    assert excel.click("refresh") == ""  # the guess was remembered
    assert len(excel.cells(REPORT)) == 4 * pooled
    excel.book.vba_get("Names", ["xldeg_inspection_covariates"]).vba_get("Delete")
    assert excel.click("refresh", "Data!E1:G200") == ""
    assert excel.refers_to("xldeg_inspection_covariates") == "Data!E1:G200"


def test_a_rerun_replaces_only_its_own_sheets(excel, tmp_path, brief):
    excel.open(wheels.save(tmp_path / "mine.xlsx", {"Data": TABLE, "units": [["mine"]]}))
    excel.click("run:analyse", YES, 889)
    first = excel.cells(REPORT)
    excel.model.sheet(REPORT).copy(after=excel.model.sheet(REPORT))
    configure(excel, level=0.8)
    excel.click("refresh")
    assert sorted(excel.sheet_names) == sorted(["Data", "units", SHEET, REPORT, "Summary (2)", "Units (2)"])
    assert excel.cells("units") == ["mine"]
    assert excel.cells("Summary (2)") == first != excel.cells(REPORT)


def test_refresh_offers_new_rows_and_new_units(excel, tmp_path, brief):
    start(excel, tmp_path, [row[:12] for row in TABLE[:9]], baseline=966)
    excel.click("run:analyse", YES, 889)
    for r, row in enumerate(TABLE, 1):
        for letter, value in zip("ABCDEFGHIJKLMNO", row, strict=True):
            excel.put(f"Data!{letter}{r}", EMPTY if value is None else value)
    excel.put("Data!A17", "a remark")
    excel.put("Data!R2", 5.0)
    excel.click("refresh", NO)
    assert excel.cells("Units") == [11]
    excel.click("refresh", YES)
    assert "A1:A9 becomes A1:A14" in excel.questions[0] and "B1:L9 becomes B1:O14" in excel.questions[0]
    assert holds(results(excel), B10)


def test_refresh_extends_all_columns_of_a_long_table(excel, tmp_path, brief):
    start(excel, tmp_path, LONG, baseline=966)
    excel.select("Data!A1:C60")
    excel.click("run:analyse", YES, 889)
    excel.click("refresh", YES)
    assert excel.refers_to("xldeg_inspection_units") == f"Data!A1:A{len(LONG)}"
    assert holds(results(excel), B10)


@pytest.mark.parametrize("selected", [f"{REPORT}!A1:C5", f"'{SHEET}'!A5:B9", "Data!R1:T1"])
def test_a_merged_cell_or_a_block_on_our_own_sheets_is_no_new_table(analysed, selected):
    analysed.range("Data!R1:T1").vba_get("Merge")
    analysed.select(selected)
    assert analysed.click("run:compare", CANCEL) == ""
    assert "Readings:  'Data'!B1:O14" in analysed.questions[0]


def test_the_totals_of_an_excel_table_are_neither_proposed_nor_offered(excel, tmp_path, brief):
    start(excel, tmp_path, TABLE, baseline=966)
    tables = excel.range("Data!A1").vba_get("Worksheet").vba_get("ListObjects")
    tables.vba_get("Add", [to_vba(1), excel.range("Data!A1:O14"), MISSING, to_vba(1)]).vba_set(
        "ShowTotals", True
    )
    excel.put("Data!B15", 12_345.0)
    assert excel.click("run:analyse", YES, 889) == ""
    assert "Readings:  'Data'!B1:O14" in excel.questions[0] and holds(results(excel), B10)
    assert excel.click("refresh") == "" and not excel.questions


def test_a_table_on_a_copy_of_the_data_sheet_is_the_one_analysed(analysed):
    analysed.model.sheet("Data").copy(after=analysed.model.sheet("Data"))
    copied = analysed.range("'Data (2)'!A1").vba_get("Worksheet").vba_get("Names")
    for key, cells in {"times": "$A$1:$A$14", "readings": "$B$1:$O$14"}.items():  # as Excel's copy does
        copied.vba_get("Add", [f"xldeg_inspection_{key}", f"='Data (2)'!{cells}"])
    real = Names._vba_members["add"].getter

    def add(names, name, refers_to, visible):
        """Excel redefines the active sheet's own name, if it has one, in place of the workbook's."""
        local = f"'{analysed.book.active_sheet.name}'!{name}"
        defined = [each.vba_get("Name") for each in analysed.book.vba_get("Names").vba_iterate()]
        return real(names, local if local in defined else name, refers_to, visible)

    analysed.define(Names, "Add", "Name RefersTo Visible", add)
    analysed.select("'Data (2)'!A1:F14")
    assert analysed.click("run:analyse", YES, 889) == ""
    assert analysed.cells("Units") == [5]


def test_deleted_cells_are_asked_for_again(excel, tmp_path, brief):
    start(excel, tmp_path, samples.wheel_lives())
    excel.click("run:life", YES)
    excel.range("Data!B:B").vba_get("Delete")
    excel.select("Data!A2")
    excel.click("refresh", CANCEL)
    assert "Use these ranges" in excel.questions[0]


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ({"level": "high"}, "level"),
        ({"threshold": EMPTY}, f"'{SHEET}'!B5"),
        ({"template": "absent.xlsx"}, f"'{SHEET}'!B6"),
        ({"Sheet format": 2}, "newer xldeg"),
    ],
)
def test_a_failed_run_says_why_and_leaves_the_results(analysed, setting, words):
    before = results(analysed)
    configure(analysed, **setting)
    assert words in analysed.click("refresh")
    assert results(analysed) == before


def test_a_copy_that_fails_half_way_is_undone(analysed):
    before = analysed.sheet_names, results(analysed)
    configure(analysed, threshold=900)

    def copy(sheet, *place):
        if sheet.name == "Units":
            raise error(1004, "Too many formats")
        return analysed.copy_sheet(sheet, *place)

    analysed.define(Worksheet, "Copy", "Before After", copy)
    assert "Too many formats" in analysed.click("refresh")
    assert (analysed.sheet_names, results(analysed)) == before


@pytest.mark.parametrize("how", ["button", "escape"])
def test_a_long_run_shows_progress_and_can_be_cancelled(analysed, monkeypatch, how):
    before, abandoned = results(analysed), threading.Event()

    def endless(request):
        progress.tell("Simulating", 0.4)
        assert abandoned.wait(300)
        return {}

    def user():
        if "Simulating 40%" in analysed.statuses[-1]:
            analysed.press("refresh")
            if how == "escape":
                raise error(18)
            analysed.press("cancel")

    monkeypatch.setattr(ribbon_job, "perform", endless)
    analysed.system.abandon, analysed.system.on_events = abandoned.set, user
    assert analysed.click("refresh") == "xldeg is still working. Wait for it, or click Cancel run."
    assert abandoned.is_set() and results(analysed) == before
    assert not list((analysed.system.home / "temp").iterdir())


def test_a_python_that_dies_does_not_hang_excel(analysed):
    analysed.system.start = lambda folder: None
    assert "stopped answering" in analysed.click("refresh")


def test_an_addin_of_another_version_is_refused(analysed, monkeypatch):
    monkeypatch.setattr(job, "__version__", "99.0")
    assert "its Python is 99.0" in analysed.click("refresh")


def test_calls_to_excel_do_not_grow_with_the_rows(analysed, monkeypatch):
    calls, real = [], ExcelObject.vba_member
    monkeypatch.setattr(ExcelObject, "vba_member", lambda *both: calls.append(both[1]) or real(*both))

    def count():
        calls.clear()
        assert analysed.click("refresh") == ""
        return sum(name != "StatusBar" for name in calls)

    few = count()
    for row in range(15, 150):
        analysed.put(f"Data!A{row}", 600_000.0 + row)
        analysed.put(f"Data!B{row}", 946.0)
    analysed.click("refresh", YES)
    assert 0 < count() < few + 50


def test_a_company_template_beside_the_workbook_is_filled(excel, tmp_path):
    templates.write("report", tmp_path / "house.xlsx")
    template = openpyxl.load_workbook(tmp_path / "house.xlsx")
    template.worksheets[0].title = "Depot report"
    template.worksheets[0]["A300"] = "{{no_such_block}}"
    template.save(tmp_path / "house.xlsx")
    start(excel, tmp_path, baseline=966, template="house.xlsx")
    assert "no_such_block" in excel.click("run:analyse", YES, 889)
    assert "Depot report" in excel.sheet_names and holds(results(excel), B10)


def test_no_link_to_the_temporary_file_is_left(analysed):
    analysed.links = [rf"C:\Temp\xldeg-1\{job.OUTPUT_FILE}", r"C:\data\prices.xlsx"]
    assert analysed.click("refresh") == ""
    assert analysed.links == [r"C:\data\prices.xlsx"]


def test_actions_that_cannot_start_say_why(excel, tmp_path, brief):
    assert "Open a workbook" in excel.click("run:analyse")
    start(excel, tmp_path)
    assert "nothing to refresh" in excel.click("refresh")
    assert "no results" in excel.click("pdf")
    excel.click("run:analyse", YES, 889)
    analysed_sheet = excel.book.active_sheet.name
    assert excel.click("run:life", False) == "" and analysed_sheet == REPORT  # nothing is guessed from it
    assert "result sheet" in excel.click("run:analyse", NO, f"{REPORT}!B1:B4")
    other = excel.model.add_workbook().sheets_[0].vba_get("Range", ["A1:A9"])
    excel.book.Activate()
    assert "another workbook" in excel.click("run:analyse", NO, other)
    excel.book.vba_get("Protect", [], {"Structure": True})
    assert "Protect Workbook" in excel.click("refresh") and "Protect Workbook" in excel.click("pdf")


def test_a_protected_workbook_is_refused_only_a_new_settings_sheet(excel, tmp_path):
    excel.open(wheels.save(tmp_path / "mine.xlsx", {"Data": TABLE}))
    excel.book.vba_get("Protect", [], {"Structure": True})
    assert "Protect Workbook" in excel.click("settings")
    excel.book.vba_get("Unprotect")
    assert excel.click("settings") == ""
    excel.book.vba_get("Protect", [], {"Structure": True})
    assert excel.click("settings") == ""


def test_insert_formula_uses_the_remembered_ranges(analysed, entered):
    analysed.select("Data!R1")
    assert analysed.click("insert:XLDEG_BLIFE", 0.1) == ""
    ((member, place, text),) = entered
    assert (member, place) == ("Formula2", "$R$1")
    name, arguments = re.fullmatch(r"=(\w+)\((.*)\)", text).groups()
    p, *ranges = arguments.split(",")
    assert analysed.formula(name, float(p), *(analysed.range(r) if r else None for r in ranges)) == B10


def test_every_formula_can_be_inserted(analysed, entered):
    for name, formula in FORMULAS.items():
        analysed.select("Data!R1")
        answers = [0.5] * len(formula.leading) + ["Data!B1:B9", NO, NO, NO] * (name == "XLDEG_FIT")
        answers += [NO] * (name in ("XLDEG_DISTS", "XLDEG_AGE_POLICY"))  # the rows below are offered
        answers += ["Data!A1:A14", "Data!B1:B14", 889] * (name == "XLDEG_DESTRUCTIVE")
        answers += ["Data!A1:A14", "Data!B1:O14", NO, NO, NO, 889] * (name == "XLDEG_RUL")
        answers += [NO] * (name == "XLDEG_PLAN_TEST")
        assert analysed.click(f"insert:{name}", *answers) == ""
        assert entered[-1][2].startswith(f"={name}(")


def test_an_older_excel_gets_an_array_formula_and_nothing_is_overwritten(analysed, entered):
    without_spilling(analysed)
    analysed.select("Data!B3")
    assert "not empty" in analysed.click("insert:XLDEG_MTTF")
    analysed.select("Data!R1")
    analysed.click("insert:XLDEG_MTTF")
    analysed.click("insert:XLDEG_LIFE")
    analysed.put("Data!S9", "mine")
    assert "not empty" in analysed.click("insert:XLDEG_LIFE")
    assert [entry[:2] for entry in entered] == [("Formula", "$R$1"), ("FormulaArray", "$R$1:$W$24")]
    assert len(entered[1][2]) <= 255


def test_a_formula_that_excel_would_reject_is_refused_in_words(analysed, entered):
    sheet = analysed.range("Data!A1").vba_get("Worksheet")
    sheet.vba_get("ListObjects").vba_get("Add", [to_vba(1), analysed.range("Data!R1:R3"), MISSING, to_vba(1)])
    analysed.select("Data!R2")
    assert "outside the table" in analysed.click("insert:XLDEG_LIFE")
    sheet.vba_get("Protect")
    assert "Unprotect Sheet" in analysed.click("insert:XLDEG_MTTF")
    assert not entered


def test_an_older_excel_is_not_sent_an_array_formula_that_is_too_long(excel, tmp_path, entered):
    name = "Wheel diameters, northern depot"
    excel.open(wheels.save(tmp_path / "mine.xlsx", {name: TABLE}))
    without_spilling(excel)
    excel.select(f"'{name}'!R1")
    ranges = [f"'{name}'!{column}1000:{column}2000" for column in ("AA", "AB", "AC", "AD")]
    answers = ranges[0], ranges[1], YES, ranges[2], YES, ranges[3], 889
    assert "shorter name" in excel.click("insert:XLDEG_LIFE", *answers) and not entered


@pytest.mark.parametrize("name", ["life-data", "self-test", "report"])
def test_new_from_template(excel, name, entered):
    assert excel.click(f"new:{name}") == ""
    shipped = openpyxl.load_workbook(templates._workbooks()[name])
    assert [sheet.name for sheet in excel.model.workbook.sheets_] == shipped.sheetnames
    assert bool(entered) == (name != "report")


@pytest.mark.parametrize("name", ["wheel-wear", "life-data"])
def test_refresh_works_at_once_in_a_starter(excel, tmp_path, brief, name):
    templates.write(name, tmp_path / "starter.xlsx")
    excel.open(tmp_path / "starter.xlsx")
    assert excel.click("refresh") == ""
    live = openpyxl.load_workbook(tmp_path / "starter.xlsx", data_only=True)["Live figures"].values
    assert all(holds(excel.cells(REPORT), approx(figure)) for figure in wheels.row_of(live, "B10")[1:3])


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


def test_export_pdf_prints_the_results_alone(analysed, tmp_path):
    target = tmp_path / "out.pdf"
    assert analysed.click("pdf", False) == ""
    assert str(target) in analysed.click("pdf", str(tmp_path / "out"))
    target.touch()
    assert analysed.click("pdf", str(target), NO) == ""
    assert "could not be written" in analysed.click("pdf", str(tmp_path / "absent" / "out.pdf"))
    assert analysed.exported == [(str(target), [REPORT, "Units"])]
    assert analysed.model.workbooks() == [analysed.book]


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


def test_an_unknown_action_is_refused(tmp_path):
    with pytest.raises(xldeg.XldegError, match="no action 'divine'"):
        actions.perform(job.Request({"action": "divine"}, tmp_path / "out.xlsx"))


FLANGE = [["wheel", "km", "flange", "renewed"], *(["A", 2e4 * i, 32 - i % 4, int(i == 4)] for i in range(8))]


def test_forecast_and_backtest_find_the_renewals_and_fill_their_sheets(excel, tmp_path):
    start(excel, tmp_path, FLANGE, horizon=90_000)
    assert excel.click("run:forecast", YES, 26) == ""
    assert "Renewed:  'Data'!D1:D9\nDates:  none" in excel.questions[0]
    assert "red" in excel.cells("Worklist") and holds(excel.cells("Worklist"), approx(60_000, abs=0.01))
    assert excel.refers_to("xldeg_forecast_worklist").startswith("Worklist!")
    assert excel.refers_to("xldeg_forecast_record")
    assert excel.range("Worklist!A1").sheet.vba_get("ListObjects", ["Worklist"]).table.rows() == 1
    assert excel.click("run:backtest", YES, 26) == ""
    assert "Each forecast" in results(excel)


@pytest.mark.parametrize("tag", ["policy", "age_policy", "reprofile"])
def test_a_decision_asks_for_what_it_lacks_and_refresh_tries_it_again(
    excel, tmp_path, monkeypatch, brief, tag
):
    @wraps(actions.ANALYSES[tag].run)
    def decide(times, cost_replace=None, **_):
        if cost_replace is None:
            raise xldeg.XldegError("Give cost_replace.")
        return xldeg.fit_life([cost_replace, 3 * cost_replace], distribution="exponential")

    monkeypatch.setitem(actions.ANALYSES, tag, replace(actions.ANALYSES[tag], run=decide))
    lives = tag == "age_policy"
    start(excel, tmp_path, samples.wheel_lives() if lives else FLANGE)
    assert excel.click(f"run:{tag}", YES, *[] if lives else [26]) == "Give cost_replace."
    configure(excel, cost_replace=350)
    assert excel.click("refresh") == "" and holds(excel.cells(REPORT), approx(700))


def test_a_test_is_planned_from_a_pilot_or_from_the_settings_alone(excel, tmp_path, monkeypatch, brief):
    calls = []

    @wraps(xldeg.plan_test)
    def plan(**given):
        calls.append(sorted(given))
        return xldeg.fit_life([1, 2, 4], interval="wald")

    monkeypatch.setitem(actions.ANALYSES, "plan_test", replace(actions.ANALYSES["plan_test"], run=plan))
    start(excel, tmp_path, FLANGE, interval="", reliability=0.9)
    assert excel.click("run:plan_test", NO) == "" and excel.click("refresh") == ""
    excel.select("Data!B3")
    assert excel.click("run:plan_test", YES, YES, 26) == "" and excel.click("refresh") == ""
    assert excel.click("run:plan_test", NO) == ""
    pilot = ["readings", "reliability", "renewed", "threshold", "times", "units"]
    assert calls == [["reliability"], ["reliability"], pilot, pilot, ["reliability", "threshold"]]


AXLES = [
    ["wheel", "km", "flange", "diameter", "installed", "retired", "axle", "scrap"],
    *(
        [
            f"w{i}",
            1000.0 + km,
            32 - km / (50 + 10 * i),
            920 - km / 10,
            1000.0,
            float(i > 3),
            f"a{i // 2}",
            850.0 + 15 * i,
        ]
        for i in range(6)
        for km in (0.0, 50.0, 100.0)
    ),
]


def test_a_forecast_takes_measures_limits_and_groups_from_the_settings(excel, tmp_path):
    start(excel, tmp_path, AXLES, threshold="flange=26, diameter=scrap", group="axle")
    picks = "Data!B1:B19", "Data!C1:D19", YES, "Data!A1:A19", NO, NO
    assert excel.click("run:forecast", NO, *picks, YES, None, YES, None, "Data!G1:H19") == ""
    listed = excel.cells("Worklist")
    assert [name for name in listed if name in ("a0", "a1", "a2")] == ["a1", "a0"]
    table = dict(zip(AXLES[0], zip(*AXLES[1:], strict=True), strict=True))
    facts = {name: table[name] for name in ("installed", "retired")}
    limits = {"flange": 26, "diameter": table["scrap"]}
    direct = xldeg.forecast(
        table["km"], table, limits, table["wheel"], {"axle": table["axle"]}, group="axle", **facts
    )
    assert all(holds(listed, approx(group.remaining)) for group in direct.groups)


TWO_MEASURES = [["wheel", "km", "diameter", "flange"], *([*row, 32 - row[1] / 1e5] for row in LONG[1:])]


def test_the_user_picks_between_two_measures(excel, tmp_path, brief):
    start(excel, tmp_path, TWO_MEASURES, baseline=966)
    assert excel.click("run:analyse", YES, 1, YES, 889) == ""
    assert excel.model.sheet("Units", workbook=excel.book).rows()[0][0] == 14


def test_preview_adds_the_tidy_table(excel, tmp_path):
    start(excel, tmp_path)
    assert "km: times" in excel.click("preview")
    rows = excel.model.sheet("Tidy table", workbook=excel.book).rows()
    assert list(rows[0]) == ["unit", "km", "reading"] and len(rows) > 150


def test_a_row_a_measure_is_analysed_and_refreshed_where_it_stands(excel, tmp_path, brief):
    rows = [["wheel", "km", "Measure", "Value"]]
    rows += [
        [w, km, name, 966 - w * km / 1e4]
        for name in ("Width", "Diameter")
        for w in (1, 2, 3)
        for km in (0, 1e4, 2e4)
    ]
    start(excel, tmp_path, rows)
    assert excel.click("run:analyse", YES, 2, YES, 889) == ""
    assert excel.model.sheet("Units", workbook=excel.book).rows()[0][0] == 3
    for row, km in enumerate((0, 1e4), len(rows) + 1):
        for column, value in zip("ABCD", (4, km, "Diameter", 966 - km / 2e3), strict=True):
            excel.put(f"Data!{column}{row}", value)
    assert excel.click("refresh", YES) == ""
    assert excel.model.sheet("Units", workbook=excel.book).rows()[0][0] == 4


def test_cells_in_hours_and_minutes_are_hours(excel, tmp_path, brief):
    rows = [["Run time"], *([timedelta(hours=hours)] for hours in (410.5, 12, 77.5))]
    start(excel, tmp_path, rows, distribution="exponential")
    excel.select("Data!A2")
    assert excel.click("run:life", YES) == ""
    assert holds(results(excel), approx(500 / 3))
