"""The committed starter workbooks: current, valid, honest without the add-in, and right with it.

tests/udfs/calc recalculates every one, and so checks that the stored results are current.
"""

import io
import math
import re
import shutil
import zipfile
from contextlib import closing
from functools import cache

import openpyxl
import pytest
from openxml_audit import OpenXmlValidator
from pytest import approx

from builders import self_test
from builders.starters import BUILDERS, FOLDER, STARTERS, front, listings, live_table, workings
from builders.starters.calculation import stored_values
from tests.udfs.excel import libreoffice
from tests.udfs.wheels import B10, B10_LOWER, B10_UPPER, row_of
from xldeg import wording
from xldeg_installer import ribbon_job
from xldeg_udfs import job
from xldeg_udfs.book import area_of
from xldeg_udfs.formulas import FORMULAS
from xldeg_udfs.saved.book import SavedBook
from xldeg_udfs.saved.studies import parse_saved_table, studies_of
from xldeg_udfs.study.model import ADVISED
from xldeg_udfs.study.page import INPUT_FILL
from xldeg_udfs.study.sheet import read_studies

REBUILD = "Run `python -m builders.starters` in workbook_templates/."
SHEET = "Study"
NOTICE, CARDS = 3, 8  # rows of the front page
ALARM = listings.HEADER_ROW - 1
NO_FIGURES = ["–"] * 4


@cache
def stored(name):
    return stored_values(FOLDER / f"{name}.xlsx")


def parts(source):
    """Less the numbers' last digits, which vary with the machine."""
    with zipfile.ZipFile(source) as package:
        return {
            name: re.sub(rb"(?<=v>)-?\d+\.\d+(?=<)", lambda n: b"%.8g" % float(n[0]), package.read(name))
            for name in package.namelist()
        }


def words(rows):
    return " ".join(cell for row in rows for cell in row if isinstance(cell, str))


def cards(page):
    _, figures, *_ = (
        row for row in ([cell for cell in row if cell != ""] for row in page[CARDS - 1 :]) if len(row) == 4
    )
    return figures


@pytest.mark.parametrize("name", BUILDERS)
def test_the_committed_workbook_is_current(name):
    committed, fresh = parts(FOLDER / f"{name}.xlsx"), parts(io.BytesIO(BUILDERS[name](stored(name))))
    assert [part for part in committed | fresh if committed.get(part) != fresh.get(part)] == [], REBUILD
    for part, content in committed.items():
        formulas = (
            re.findall(r"<f( t=\"array\")?[^>]*>([^<]*)</f>", content.decode()) if "sheet" in part else []
        )
        for array, text in formulas:
            # Excel's limits: on a formula, and on an array formula that Repair links enters again.
            assert len(text) <= (255 if array and "XLDEG_" in text else 8192)


@pytest.mark.parametrize("name", ["life-data", "self-test"])
def test_the_workbook_is_valid(name):
    """life-data has each kind of sheet, formula and chart."""
    assert OpenXmlValidator().validate(FOLDER / f"{name}.xlsx").errors == []


@pytest.mark.parametrize("name", STARTERS)
def test_a_viewer_that_does_not_calculate_shows_the_example_and_says_so(name):
    page = stored(name)[front.SHEET]
    assert page[NOTICE][1] == f"{front.STORED}\nExample data. {STARTERS[name].source}"
    assert len(cards(page)) == 4 and all(re.search(r"\d", card) for card in cards(page))
    for listing in STARTERS[name].listings:
        rows = stored(name)[listing.sheet]
        assert "stored" in rows[ALARM][0] and rows[listings.HEADER_ROW + 1][0] != ""


@pytest.mark.parametrize("name", STARTERS)
def test_each_box_is_an_input_of_the_study_and_no_input_of_the_example_is_out_of_sight(name):
    book = SavedBook(FOLDER / f"{name}.xlsx")
    (held,), _ = read_studies(book)
    page = openpyxl.load_workbook(book.path)[front.SHEET]
    yellow = {
        cell.coordinate for row in page for cell in row if cell.fill.start_color.rgb == f"FF{INPUT_FILL[1:]}"
    }
    boxes = {
        key: str(cell).partition("!")[2] for key in held.rows if (cell := held.cell(key)).sheet == front.SHEET
    }
    assert len(yellow - {*boxes.values()}) <= 1  # the fraction failed, which only picks among the results
    assert not any(page[cell].data_type == "f" for cell in yellow)
    unseen = {key: value for key, value in held.study.inputs.items() if key not in (*boxes, "study")}
    assert unseen.items() <= ADVISED.items()


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [name for name, each in STARTERS.items() if "at" in each.settings and each.columns]
)
def test_a_starter_shows_the_b10_that_its_button_gives(name):
    book = SavedBook(FOLDER / f"{name}.xlsx")
    (saved,), _ = studies_of(book, [])
    outcome, _ = saved.stored.study.run(STARTERS[name].task, parse_saved_table(book, saved, [saved]))
    shortest = min((each for each in outcome.figures if each.at == 0.1), key=lambda each: each.estimate)
    shown = [book.value(area_of(book.names.definitions["", f"live_figure_{number}"])) for number in (1, 2)]
    assert shown == approx([shortest.estimate, shortest.lower], rel=1e-5)


def test_the_self_test_covers_every_formula_and_is_saved_as_not_run():
    assert {name for name, *_ in self_test.checks()} == set(FORMULAS)
    rows = stored("self-test")["Self-test"]
    assert {row[4] for row in rows[self_test.FIRST_ROW - 1 :]} == {"not run"}


def start_calc(addin, folder):
    if not libreoffice.is_available():
        pytest.skip("needs LibreOffice Calc and python3-uno")
    return closing(libreoffice.Calc(addin, folder))


@pytest.fixture(scope="module")
def calc(addin, tmp_path_factory):
    """With the Excel add-in's own wrappers."""
    with start_calc(addin, tmp_path_factory.mktemp("calc")) as calc:
        yield calc


def open_starter(calc, name):
    calc.starter = FOLDER / f"{name}.xlsx"
    calc.do("open", shutil.copy(FOLDER / f"{name}.xlsx", calc.folder))


def change(calc, **inputs):
    """Each in its box on the first page, if it has one."""
    (held,), _ = read_studies(SavedBook(calc.starter))
    for name, value in inputs.items():
        cell = held.cell(name)
        calc.do("put", cell.sheet, str(cell).partition("!")[2], [[value]])
    return calc.do("values", front.SHEET)


def figures(calc):
    return calc.do("values", "Live figures")


def test_without_the_add_in_no_figure_outlives_its_inputs(addin, tmp_path, monkeypatch):
    monkeypatch.setattr(libreoffice, "_modules", lambda _: {"FormulaServer": libreoffice.FORMULA_SERVER})
    with start_calc(addin, tmp_path) as calc:
        open_starter(calc, "wheel-wear")
        example = calc.do("values", front.SHEET)
        assert example[NOTICE][1].startswith(front.STORED) and cards(example) == cards(
            stored("wheel-wear")[front.SHEET]
        )
        names = [row[1] for row in calc.do("values", SHEET)]
        edits = [
            ("Data", "C5", 950, stored("wheel-wear")["Data"][4][2]),
            ("Data", "M14", 0, ""),  # a blank
            ("Data", "A15", 650_000, ""),
            (front.SHEET, "B6", 880, 889),
            (SHEET, f"C{names.index('path') + 1}", "power", ""),
            (front.SHEET, "J6", 200_000, 300_000),
        ]
        for sheet, cell, edited, original in edits:
            calc.do("put", sheet, cell, [[edited]])
            page, units = calc.do("values", front.SHEET), calc.do("values", "Live units")
            assert page[NOTICE][1].startswith(front.MISSING) and cards(page) == NO_FIGURES, cell
            assert front.ABSENT in units[ALARM][0]
            assert {cell for row in units[listings.HEADER_ROW :] for cell in row} == {""}
            assert None not in {cell for row in page for cell in row}  # an error
            calc.do("enter", sheet, cell, str(original))
            assert calc.do("values", front.SHEET) == example, cell
        calc.do("put", "Data", "C5", [[950]])
        titles, *rows = calc.do("values", workings.SHEET)
        curves = [column for column, title in enumerate(titles) if title == "Chart: fractions"]
        assert {row[column] for row in rows for column in curves} == {None, ""}  # nothing to draw
        open_starter(calc, "self-test")
        calc.do("calculate")
        page = calc.do("values", "Self-test")
        assert page[4][0] == self_test.MISSING and None not in {cell for row in page for cell in row}


def test_wheel_wear_gives_the_paper_figures_then_follows_edits(calc):
    open_starter(calc, "wheel-wear")
    page = change(calc, interval="wald", method="approximate", baseline=966)
    assert page[NOTICE][1].startswith("Example data. Simulated")
    assert cards(page) == ["380,000", "210,000", "93.7%", "1,060,000"]
    assert "95% bounds: 210,000 to 710,000" in page[CARDS + 1] and "extrapolated far" in words(page)
    assert row_of(figures(calc), "B10")[1:4] == [B10, B10_LOWER, B10_UPPER]
    calc.do("put", front.SHEET, "L6", [[0.5]])
    # Straight paths from 966: twice the allowed wear is twice the median of 994,270.
    assert cards(change(calc, threshold=966 - 2 * 77))[0] == "2,000,000"
    calc.do("put", "Data", "P1:P4", [["wheel 15"], [966], [936], [906]])
    units = calc.do("values", "Live units")
    life = units[listings.HEADER_ROW].index("Pseudo failure time")
    assert row_of(units, "wheel 15")[life] == approx(154 / 30 * 50_000)
    assert front.LEFTOVERS in calc.do("values", front.SHEET)[NOTICE][1]
    calc.do("put", "Data", "C5", [["9O1.2"]])
    page = calc.do("values", front.SHEET)
    assert page[NOTICE][1].startswith(f"{front.REFUSED}'Data'!C5") and cards(page) == NO_FIGURES


def test_a_table_with_more_columns_than_the_example_keeps_its_warnings(calc):
    open_starter(calc, "wheel-wear")
    change(calc, interval="wald", method="approximate", baseline=966, path="power")
    units = calc.do("values", "Live units")
    assert {"a", "b", "Pseudo failure time"} <= set(units[listings.HEADER_ROW])
    assert "extrapolated far" in units[ALARM - 1][0] and units[ALARM][0] == ""
    change(calc, path="a*t + b*t^2 + c*t^3 + d*t^4 + e*t^5")
    units = calc.do("values", "Live units")
    assert units[ALARM][0].startswith(listings.COLUMNS_MISSING) and "Path: " in units[ALARM - 1][0]


def test_a_table_that_outgrows_its_block_says_so(calc, monkeypatch):
    open_starter(calc, "life-data")
    table = [[f"title {column}" for column in range(17)], *([["x"] * 17] * 201)]
    monkeypatch.setattr(type(FORMULAS["XLDEG_FIT"]), "answer", lambda *_: table)
    page = change(calc, level=0.9)
    assert "Read the warnings below" in page[0] and live_table.TOO_WIDE in words(page)
    assert figures(calc)[ALARM][0].startswith(listings.ROWS_MISSING.format(200))


def test_lab_test_gives_the_laser_figures_then_follows_an_edit(calc):
    open_starter(calc, "lab-test")
    change(calc, method="approximate")
    model = calc.do("values", "Live model")
    assert (row_of(model, "shape")[1], row_of(model, "scale")[1]) == approx((6.60, 5482.7), rel=1e-3)
    change(calc, distribution="lognormal")
    assert row_of(figures(calc), "B10")[1] == approx(3844.384, rel=1e-3)


def test_wheels_by_position_leads_with_the_shortest_lived_condition():
    book = stored("wheels-by-position")
    rows = [row for row in book["Live figures"] if row[0] in ("B10", "B50")]
    median = next(row[1] for row in rows if row[0] == "B50" and row[4] == "side=right, axle=outer")
    # From the REML coefficients of R's nlme.
    assert median == approx((77 - 0.99533883) / math.exp(-9.6717902 + 0.44457559), rel=0.005)
    _, life, lower, upper, condition, *_ = min(
        (row for row in rows if row[0] == "B10"), key=lambda row: row[1]
    )
    assert cards(book[front.SHEET])[0] == wording.rounded(life, lower, upper).value
    assert f"{condition}, the shortest-lived of 4" in words(book[front.SHEET])


def test_the_accelerated_degradation_test_follows_arrhenius_to_another_temperature(calc):
    book = stored("accelerated-degradation-test")
    cool, energy = row_of(book["Live figures"], "B50")[1], -row_of(book["Live model"], "arrhenius(temp_c)")[1]
    open_starter(calc, "accelerated-degradation-test")
    assert "for temp_c=70" in words(change(calc, use="temp_c=70"))
    # On a square-root time scale, life goes as the square of the rate's factor.
    factor = math.exp(2 * energy * 11605 * (1 / 323.15 - 1 / 343.15))
    assert cool / row_of(figures(calc), "B50")[1] == approx(factor, rel=1e-3)


def test_the_fleet_page_counts_its_worklist():
    book = stored("fleet-maintenance")
    header, *rows = book["Live worklist"][listings.HEADER_ROW :]
    urgent = [row for row in rows if row[header.index("Priority")] in ("overdue", "red")]
    spares = book["Live forecast"][-1][book["Live forecast"][listings.HEADER_ROW].index("Spares for 95%")]
    due, left, _, held = cards(book[front.SHEET])
    assert (due, left, held) == (str(len(urgent)), wording.rounded(*rows[0][1:4]).value, f"{spares:.0f}")


def test_the_policy_page_leads_with_the_cheapest_policy():
    book = stored("replacement-policy")
    header, *rows = book["Live policies"][listings.HEADER_ROW :]
    best = dict(zip(header, min(rows, key=lambda row: row[1]), strict=True))
    every, cost, saving, _ = cards(book[front.SHEET])
    assert every == f"{best['Inspect every']:,.0f}" and saving == f"{best['Share saved']:.1%}"
    assert float(cost) == approx(1000 * best["Cost rate"], rel=1e-3)


def test_the_demonstration_page_gives_a_test_that_shows_the_reliability():
    units, hours, _, cost = (
        float(card.replace(",", "").rstrip("%"))
        for card in cards(stored("reliability-demonstration")[front.SHEET])
    )
    # The fewest that all survive with a chance of at most 10%, if R(2,000) is 90% and the shape is 2.
    assert units == math.ceil(math.log(0.1) / (math.log(0.9) * (hours / 2000) ** 2))
    assert cost == 1500 * units + 3 * hours


def test_the_self_test_passes_and_can_fail(calc):
    calc.calls.clear()
    open_starter(calc, "self-test")
    calc.do("calculate")
    *checks, real_error = calc.do("values", "Self-test")[self_test.FIRST_ROW - 1 :]
    assert {row[4] for row in checks} == {"pass"} and set(calc.calls) == set(FORMULAS)
    # LibreOffice shows VBA's CVErr as text, so the check for a real error can pass only in Excel.
    assert "real #NUM!" in real_error[1]
    calc.do("enter", "Self-test", f"D{self_test.FIRST_ROW + len(checks)}", "=6")
    assert calc.do("values", "Self-test")[4][0].startswith("All formulas work")
    calc.do("put", "Flange", "B9", [[28]])
    assert "FAIL" in calc.do("values", "Self-test")[4][0]


def test_the_job_files_by_a_real_basic(calc, tmp_path):
    """Machine.bas' file statements, which pyopenvba can only imitate."""
    calc.do("invoke", "Machine.OpenJobFolder")
    (folder,) = calc.folder.glob("xldeg-*")
    name = calc.do("invoke", "Exchange.JsonText", 'new:Dépôt "轮" 5%')
    calc.do(
        "invoke",
        "Machine.WriteJobFile",
        "request.json",
        f'{{"action":{name},"version":"{job.__version__}"}}',
    )
    assert calc.do("invoke", "Machine.ReadJobFile", "reply.txt") == ""
    job.run(folder, ribbon_job.perform, abandon=pytest.fail)
    reply = calc.do("invoke", "Machine.ReadJobFile", "reply.txt")
    assert 'Dépôt "轮" 5%' in calc.do("invoke", "Exchange.FieldOf", reply, "error")
    calc.do("invoke", "Machine.CloseJobFolder")
    assert not folder.exists()
