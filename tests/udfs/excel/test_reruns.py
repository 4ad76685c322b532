"""A rerun keeps the user's formulas, names and charts pointing at the results."""

import openpyxl
import pytest
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.table import Table

from tests.udfs.excel.simulator import COM_ERROR, Items, Thing, to_python
from xldeg.report import writer

pytestmark = pytest.mark.slow
NA = COM_ERROR + 2042


@pytest.fixture
def report(monkeypatch):
    """A small report whose figure is the number of the run, a row lower each time."""
    state = {"runs": 0, "previous": [], "extra": True, "units": True, "column": "Life"}

    def write(outcome, path, template, previous, inventory, finish):
        state["previous"].append(previous)
        run = state["runs"] = state["runs"] + 1
        book = openpyxl.Workbook()
        book.active.title = "Summary"
        book.active["A1"] = book.active.cell(run + 1, 2).value = run
        book.active["Z1"] = f"run {run}"
        units = book.create_sheet("Joe's units")
        for row in (["Unit", state["column"]], *(["w", 10.0] for _ in range(run))):
            units.append(row)
        units.add_table(Table(displayName="Worklist", ref=f"A1:B{run + 1}"))
        if not state["units"]:
            book.remove(units)
        names = {"b10": f"Summary!$B${run + 1}", "record": "Summary!$Z$1", "times": "Summary!$A$1"}
        if state["extra"]:
            book.create_sheet("Changes")["A1"] = 100 * run
            names["changes"] = "Changes!$A$1"
        for name, place in names.items():
            book.defined_names.add(DefinedName(f"xldeg_{name}", attr_text=place))
        finish(book)
        book.save(path)
        return ()

    monkeypatch.setattr(writer, "write", write)
    return state


@pytest.fixture
def ran(excel, start, report):
    user = start([["hours"], [310], [420], [505]], Name="A")
    user.rename("Wheels", "Data")
    assert excel.click("run:life") == ""
    return excel


def enter(excel, *formulas):
    for row, formula in enumerate(formulas, 1):
        excel.range(f"Data!F{row}").vba_set("Formula", formula)
    return lambda: [to_python(excel.range(f"Data!F{r + 1}").vba_get("Value")) for r in range(len(formulas))]


def names(excel):
    return {each.vba_get("Name") for each in excel.book.vba_get("Names").vba_iterate()}


def test_cells_names_tables_and_charts_follow_to_the_new_results(ran, report):
    ran.book.vba_get("Names").vba_get("Add", ["mine", "='A life'!$A$1"])
    series = Thing(Formula="=SERIES(,,'A life joe''s units'!$B$2:$B$3,1)")
    ran.series["Data"] = [series]
    values = enter(
        ran, "='A life'!A1", "=xldeg_life_b10", "=mine", "=SUM(Worklist[Life])", "='A life joe''s units'!B3"
    )
    ran.range("Data!G1:G2").vba_set("FormulaArray", "='A life'!A1:A2*2")
    assert values() == [1, 1, 1, 10, 0]
    assert ran.click("refresh") == ""
    assert values() == [2, 2, 2, 20, 10]
    assert ran.range("Data!G1").vba_get("Value") == 4 and ran.range("Data!G2").vba_get("HasArray")
    assert series.properties["formula"] == "=SERIES(,,'A life joe''s units'!$B$2:$B$3,1)"
    assert report["previous"] == [[], [["run 1"]]]
    assert "xldeg_b10" not in names(ran)


def test_a_result_never_takes_the_name_of_a_range_of_format_1(ran):
    assert "xldeg_life_times" not in names(ran) and ran.refers_to("xldeg_life_times_result") == "A life!A1"


def test_what_a_report_lacks_is_not_available_until_it_returns(ran, report):
    values = enter(ran, "='A life changes'!A1", "=xldeg_life_changes")
    report["extra"] = False
    assert ran.click("refresh") == "" and values() == [NA, NA]
    report["extra"] = True
    assert ran.click("refresh") == "" and values() == [300, 300]
    enter(ran, '="Changes!A1"')
    report["extra"] = False
    assert ran.click("refresh") == "" and "A life changes" not in ran.sheet_names


def test_a_renamed_tab_is_the_users_and_a_renamed_study_takes_its_tabs_along(ran, excel_user):
    excel_user.rename("A life", "Kept")
    assert ran.click("refresh") == ""
    values = enter(ran, "='A life'!A1", "=Kept!A1", "=xldeg_life_b10")
    excel_user.set("Wheels study", Name="B")
    assert ran.click("refresh") == "" and values() == [3, 1, 3]
    assert [name for name in ran.sheet_names if name.startswith("A")] == []


def test_a_table_that_the_report_lacks_keeps_its_headers(ran, report, excel_user):
    values = enter(ran, "=SUM(Worklist[Life])")
    report["units"] = False
    assert ran.click("refresh") == "" and values() == [NA]
    assert excel_user.values("A life joe's units") == [["Unit", "Life"], [None, None]]
    report["units"] = True
    assert ran.click("refresh") == "" and values() == [30]


def test_a_column_of_the_users_own_table_is_not_taken_for_ours(ran):
    words = ran.interpreter.run(
        "Pointers.WordsFor", [Items([ran.model.sheet("A life joe's units").sheet]), ""]
    )
    mentions = lambda formula: ran.interpreter.run("CellFormulas.Mentions", [formula, words])  # noqa: E731
    assert mentions("=ROWS(Worklist)") and not mentions("=[@Worklist]*2")


def test_a_protected_sheet_stops_the_run_only_if_its_formulas_would_break(ran):
    sheet = ran.range("Data!A1").vba_get("Worksheet")
    values = enter(ran, "=xldeg_life_b10", "='A life'!A1")
    sheet.vba_get("Protect")
    assert "'Data'!F2   ='A life'!A1" in ran.click("refresh") and values() == [1, 1]
    sheet.vba_get("Unprotect")
    enter(ran, "=xldeg_life_b10", '="Worklist"')
    sheet.vba_get("Protect")
    assert ran.click("refresh") == "" and values()[0] == 3


def test_a_formula_on_a_column_that_has_gone_is_named(ran, report):
    enter(ran, "=SUM(Worklist[Life])")
    report["column"] = "Hours"
    assert "'Data'!F1   =SUM(Worklist[Life])" in ran.click("refresh")
