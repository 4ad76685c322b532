"""The installed extension in a LibreOffice with no screen: formulas, files, starters and reruns."""

import re
from contextlib import closing
from datetime import datetime, timedelta

import openpyxl
import pytest
import xlsxwriter
from openpyxl.packaging.relationship import Relationship
from openpyxl.utils.datetime import to_excel
from openpyxl.workbook.external_link.external import ExternalBook, ExternalDefinedName, ExternalLink
from pytest import approx

import xldeg
import xldeg_udfs
from builders.starters import FOLDER, STARTERS
from tests.udfs.calc.desk import Office
from tests.udfs.saved.conftest import add_settings
from tests.udfs.user import brief_template
from tests.udfs.wheels import B10, B10_LOWER, MTTF, READINGS, TABLE, TIMES, WALD, row_of, save
from xldeg_udfs.formulas import FORMULAS

pytestmark = pytest.mark.slow

WHEELS = f'Data!A:A,Data!B:XFD,889,,"{WALD}"'
EXPONENTIAL = '"baseline=0; distribution=exponential"'
# Each as some program saves it, and what it gives.
CALLS = {
    f"XLDEG_BLIFE(0.1,{WHEELS})": B10,
    f"[1]!XLDEG_BLIFE(0.1,{WHEELS})": B10,
    f"_xludf.XLDEG_MTTF({WHEELS})": MTTF,
    f"'C:\\Users\\A B\\xldeg.xlam'!XLDEG_MTTF({WHEELS})": MTTF,
    f"XLDEG_BLIFE(Given!A1,{WHEELS},Data!P:XFD,Empty!A:XFD,nothing,OFFSET(Empty!A:XFD,0,0))": B10,
    f'VLOOKUP("B10",XLDEG_LIFE({WHEELS}),3,FALSE)': B10_LOWER,
    # A life of 1,000 and, after the renewal, one of 500.
    f"XLDEG_MTTF(Lives[age],Lives[wear],Given!A2,,{EXPONENTIAL},,Lives[renewed])": approx(750),
    "mean_life": MTTF,
    "A1*2": approx(2 * 383_327, abs=2),
}


@pytest.fixture(scope="module")
def office(desk):
    with closing(Office(desk, "--headless")) as office:
        yield office


def write(desk, tmp_path, fill):
    with xlsxwriter.Workbook(tmp_path / f"{tmp_path.name}.xlsx") as book:
        front, data = book.add_worksheet("Front"), book.add_worksheet("Data")
        for number, row in enumerate(TABLE):
            data.write_row(number, 0, row)
        fill(book, front)
    return desk.place(book.filename)


def saved_formulas(path):
    cells = [cell.value for row in openpyxl.load_workbook(path)["Front"] for cell in row]
    return [getattr(cell, "text", cell) for cell in cells if str(getattr(cell, "text", cell)).startswith("=")]


def test_a_plain_workbook_calculates_in_a_conversion_and_is_saved_for_excel(desk, request, tmp_path):
    def fill(book, front):
        book.add_worksheet("Empty")
        given = book.add_worksheet("Given")
        given.write_column("A1", [0.1, 10])
        readings = [[0, 0, None], [100, 1, None], [200, 2, None], [300, 0, 1], [400, 2, None], [500, 4, None]]
        columns = [{"header": name} for name in ("age", "wear", "renewed")]
        given.add_table("C1:E7", {"name": "Lives", "data": readings, "columns": columns})
        book.define_name("nothing", "=Empty!$A:$XFD")
        book.define_name(
            "mean_life", f"=XLDEG_MTTF({WHEELS.replace('A:A', '$A:$A').replace('B:XFD', '$B:$O')})"
        )
        for row, call in enumerate(CALLS):
            front.write_formula(row, 0, call)

    expected = list(CALLS.values())
    source = write(desk, tmp_path, fill)
    desk.run("soffice", "--headless", "--convert-to", "xlsx", "--outdir", "once", source).check_returncode()
    once = desk.home / "once" / source.name
    assert [value for (value,) in openpyxl.load_workbook(once, data_only=True)["Front"].values] == expected
    texts = saved_formulas(once)
    assert texts[0] == f"=XLDEG_BLIFE(0.1,{WHEELS})" == texts[1]
    assert not re.search(r"[.!]XLDEG|xldeg", " ".join(texts))

    office = request.getfixturevalue("office")  # only now, or it would have done the conversion
    office.open(once)
    assert not office.modified()
    office.save(desk.home / "between.ods")
    office.open(desk.home / "between.ods")
    assert [value for (value,) in office.values("Front")] == expected
    office.save(desk.home / "twice.xlsx")
    assert saved_formulas(desk.home / "twice.xlsx")[:6] == texts[:6]  # no brackets pile up


def test_a_workbook_with_excels_link_to_its_add_in(desk, office, tmp_path):
    book = openpyxl.load_workbook(save(tmp_path / "linked.xlsx", {"Front": [], "Data": TABLE}))
    book["Front"]["A1"] = f"=[1]!XLDEG_BLIFE(0.1,{WHEELS})"
    link = ExternalLink(
        externalBook=ExternalBook(definedNames=[ExternalDefinedName("XLDEG_BLIFE")], id="rId1")
    )
    link.file_link = Relationship(
        type="externalLinkPath", Target="xldeg.xlam", TargetMode="External", Id="rId1"
    )
    book._external_links.append(link)
    book.save(tmp_path / "linked.xlsx")
    office.open(desk.place(tmp_path / "linked.xlsx"))
    assert office.values("Front") == [[B10]]
    office.save(desk.home / "unlinked.xlsx")
    assert saved_formulas(desk.home / "unlinked.xlsx") == [f"=XLDEG_BLIFE(0.1,{WHEELS})"]


def test_entered_formulas_give_real_errors_and_text_that_compares(desk, office, tmp_path):
    office.open(write(desk, tmp_path, lambda book, front: None))
    wheels = f'$Data.A:A;$Data.B:XFD;A1;;"{WALD}";$Data.P:XFD'
    office.enter("Front", "B1", f"=XLDEG_BLIFE(0.1;{wheels})")
    office.enter("Front", "B2", f"=XLDEG_BLIFE(10;{wheels})")
    office.enter("Front", "B3", f"=XLDEG_BLIFE(A2;{wheels})")
    office.enter("Front", "D1:H8", f"=XLDEG_LIFE({wheels})")
    # Calc itself would pass the blank limit as 0.
    assert office.shown("Front", "B1") == office.shown("Front", "D1") == "#VALUE!"
    assert "'Front'!A1) is empty" in office.shown("Front", "E1")

    office.put("Front", "A1", [[889]])
    office.enter("Front", "B4", '=VLOOKUP("B10";D1:E8;2;0)')
    office.enter("Front", "B5", '=(D2=D3)+2*(D2="MTTF")')
    assert office.values("Front", "B1:B5") == [[B10], [None], [None], [B10], [2]]
    assert [office.shown("Front", cell) for cell in ("B2", "B3")] == ["#NUM!", "#N/A"]
    direct = xldeg_udfs.XLDEG_LIFE(TIMES, READINGS, 889, None, WALD)
    assert office.values("Front", "D1:G5") == [[approx(v) for v in row[:4]] for row in direct[:5]]
    office.save(desk.home / "entered.xlsx")
    assert saved_formulas(desk.home / "entered.xlsx")[0].startswith("=XLDEG_BLIFE(0.1,Data!A:A,")

    office.enter("Data", "C5", "=1/0")
    assert re.search("'Data'!C5.*#DIV/0!", office.shown("Front", "E1"))
    office.put("Data", "C5", [[TABLE[4][2]]])
    office.put("Data", "XFD1048576", [["stray"]])
    refusal = office.shown("Front", "E1")
    assert "furthest filled cell is 'Data'!XFD1048576" in refusal and "delete anything far from it" in refusal


def test_dates_hours_and_truth_values_keep_their_meaning(desk, office, tmp_path):
    days = [datetime(2025, 1, 1) + timedelta(30 * i) for i in range(4)]
    wear = [[1, 1], [2, 3], [3, 5], [4, 7]]

    def fill(book, front):
        front.write_column("A1", days, book.add_format({"num_format": "d mmm yyyy"}))
        for row, values in enumerate(wear):
            front.write_row(row, 1, values)
        front.write_column("E1", [1.5, 2, 4.5], book.add_format({"num_format": "[h]:mm"}))
        front.write_column("F1", [True, False, True])
        front.write_formula("H1", 'XLDEG_MTTF(A1:A4,B1:C4,10,,"distribution=exponential; interval=wald")')
        front.write_formula(
            "H2", 'INDEX(XLDEG_FIT(E1:E3,F1:F3,,"distribution=exponential; interval=wald"),2,2)'
        )

    office.open(write(desk, tmp_path, fill))
    assert office.values("Front", "H1:H2") == [[approx((270 + 135) / 2)], [approx(8 * 24 / 2)]]


def test_the_function_wizard_has_each_formulas_help(office):
    office.open()
    office.enter("Sheet1", "A1", "=XLDEG_VERSION()")
    assert office.shown("Sheet1", "A1") == xldeg.__version__
    for name, (summary, arguments) in office.function_help().items():
        assert summary.startswith(FORMULAS[name].summary)
        assert [(key, text.removeprefix("Required. ")) for key, text in arguments] == [
            (each.name, each.help) for each in FORMULAS[name].arguments
        ]
    assert office.function_help().keys() == FORMULAS.keys()


def set_input(office, name, value, sheet="Study"):
    """In its box on a starter's first page, if it has one."""
    row = [row[1] for row in office.values(sheet, "A1:C200")].index(name) + 1
    box = re.search(r"'(Live results)'\.\$(\w+)\$(\d+)", office.formula(sheet, f"C{row}"))
    office.put(*((box[1], box[2] + box[3]) if box else (sheet, f"C{row}")), [[value]])


def as_shown(cell):
    """A p-value from numerical derivatives differs in its fifth digit between OpenBLAS's kernels."""
    if isinstance(cell, datetime):
        cell = to_excel(cell)
    return approx(cell, rel=1e-4) if isinstance(cell, float | int) else cell or ""


@pytest.mark.parametrize("name", STARTERS)
def test_a_starter_calculates_its_saved_results_and_follows_an_edit(desk, office, name):
    office.open(desk.place(FOLDER / f"{name}.xlsx"))
    assert office.named("live_state") == [["live"]]
    saved = openpyxl.load_workbook(FOLDER / f"{name}.xlsx", data_only=True)
    saved["Live results"]["B4"] = office.shown("Live results", "B4")  # which no longer says "stored"
    for sheet in office.sheets(True):
        if "stored results" in str(saved[sheet]["A4"].value):
            saved[sheet]["A4"] = None
        filled = {
            cell.coordinate: cell for row in saved[sheet] for cell in row if cell.value not in (None, "")
        }
        shown = office.values(sheet)
        assert sum(value != "" for row in shown for value in row) == len(filled), sheet
        assert {at: shown[cell.row - 1][cell.column - 1] for at, cell in filled.items()} == {
            at: as_shown(cell.value) for at, cell in filled.items()
        }

    def results():
        pages = (office.values(sheet) for sheet in office.sheets(True) if sheet not in ("Data", "Study"))
        return [value for page in pages for row in page for value in row if not isinstance(value, str)]

    before = results()
    set_input(office, "level", 0.8)
    after = results()
    assert office.named("live_state") == [["live"]] and None not in after
    assert set(after) - set(before) - {0.8}, "no bound has moved"


def test_the_self_test_passes_and_fails_after_an_edit(desk, office):
    office.open(desk.place(FOLDER / "self-test.xlsx"))
    page = office.values("Self-test")
    assert [row for row in page if "FAIL" in row] == [] and page[4][0].startswith("All formulas work")
    office.put("Wheels", "B14", [[900]])
    assert "FAIL" in office.shown("Self-test", "A5")


def remembering(book, front):
    """A workbook of format 1, with the ranges of a first Analyse."""
    add_settings(book, {"threshold": 889, "baseline": 966, "interval": "wald"})
    book.add_worksheet("Wear life units").write("A1", "the user's own")
    book.define_name("xldeg_inspection_times", "=Data!$A$1:$A$14")
    book.define_name("xldeg_inspection_readings", "=Data!$B$1:$O$14")
    book.define_name("xldeg_last_run", '="analyse"')


def test_a_rerun_keeps_what_points_at_the_results(desk, office, tmp_path, xldeg_command):
    office.open(write(desk, tmp_path, remembering))
    office.obey("refresh")
    first = office.sheets()
    assert office.shown("Wear life units", "A1") == "the user's own" and "Wear life units (2)" in first
    assert sum(office.drawings(sheet)[0] for sheet in first) > 0
    cell = office.names()["xldeg_analyse_b10"]
    office.enter("Front", "A1", f"={cell}")
    office.enter("Front", "A2", "=xldeg_analyse_b10")
    office.enter("Front", "A3", '=VLOOKUP("B10";xldeg_analyse_figures;2;0)')
    office.enter("Front", "A4:A4", f"=MAX({office.names()['xldeg_analyse_units']})>0")
    office.add_chart("Front", "xldeg_analyse_figures")
    office.rename("Wear life details", "Kept")

    # Straight paths from 966: twice the allowed wear is twice the life.
    set_input(office, "threshold", 812, "Wear study")
    office.protect("Front", True)
    office.obey("refresh")
    assert office.values("Front", "A1:A3") == [[B10]] * 3 and "Wear life" in office.sheets()  # refused
    office.protect("Front", False)
    office.obey("refresh")
    assert office.values("Front", "A1:A4") == [[approx(2 * 383_327, abs=2)]] * 3 + [[1]]
    assert office.drawings("Front") == [0, [["Wear life figures"]]]
    assert sorted(office.sheets()) == sorted([*first, "Kept"])

    office.save(desk.home / "rerun.xlsx")
    office.open(desk.home / "rerun.xlsx")
    assert office.shown("Wear life", "A1") == "Degradation analysis"  # and so not out of date
    office.comment("Wear life", "A2", "check this")
    set_input(office, "template", str(desk.place(brief_template(tmp_path / "brief.xlsx"))), "Wear study")
    office.enter("Front", "A5", "=$'Wear life figures'.A1")
    office.obey("refresh")
    assert office.shown("Front", "A5") == "#N/A" and "Wear life figures" in set(office.sheets()) - set(
        office.sheets(True)
    )
    assert (
        office.modified()
        and len([name for name in office.sheets(True) if re.match(r"Wear life \d", name)]) == 1
    )

    done = xldeg_command("run", desk.home / "rerun.xlsx", "--out", tmp_path / "report.xlsx")
    assert done.code == 0, done.err
    figures = openpyxl.load_workbook(tmp_path / "report.xlsx")["Figures"].values
    assert row_of(figures, "B10")[1] == approx(2 * 383_327, abs=2)


def test_a_formula_in_the_settings_of_format_1_is_kept(desk, office, tmp_path):
    def older(book, front):
        add_settings(book, {"threshold": "=Front!A1", "baseline": "=B5+77", "level": "=0.45*2"})
        front.write_row("A1", [889, "='xldeg Settings'!B5"])

    office.open(write(desk, tmp_path, older))
    office.select("Data", "B3")
    office.obey("settings")
    office.put("Front", "A1", [[880]])
    inputs = {row[1]: row[2] for row in office.values("Wear study", "A1:C200")}
    assert [inputs[name] for name in ("threshold", "baseline", "level", "method")] == [880, 957, 0.9, ""]
    set_input(office, "threshold", 870, "Wear study")
    assert office.values("Front", "B1") == [[870]]


def test_preview_adds_the_tidy_table(desk, office, tmp_path):
    office.open(write(desk, tmp_path, lambda book, front: None))
    office.select("Data", "C4")
    office.obey("preview")
    tidy = office.values(office.active_sheet())
    assert len(tidy) == 1 + sum(value is not None for row in READINGS[1:] for value in row)


def test_a_template_opens_and_its_due_dates_suit_the_date_system(office):
    office.open()
    office.obey("new:fleet-maintenance")
    office.adopt()
    office.count_dates_from(1904)  # which makes each date of the table four years and a day later
    office.obey("refresh")
    header, *rows = office.named("xldeg_forecast_worklist")
    latest = max(row[4] for row in office.values("Data")[1:] if row[4])
    assert abs(min(row[header.index("Due")] for row in rows if row[header.index("Due")]) - latest) < 120
    assert office.named("live_state") == [["live"]]
