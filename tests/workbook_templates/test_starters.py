"""The committed starter workbooks: current, valid, and right when LibreOffice recalculates them."""

import io
import math
import re
import shutil
import zipfile
from datetime import datetime

import openpyxl
import pytest
from openpyxl.utils.datetime import to_excel
from openxml_audit import OpenXmlValidator
from pytest import approx

from builders import self_test
from builders.starters import BUILDERS, FOLDER, STARTERS
from tests.udfs.excel import libreoffice
from tests.udfs.wheels import B10, B10_LOWER, B10_UPPER, MTTF, R300, row_of
from xldeg.methods.registry import option_table
from xldeg_installer import ribbon_job
from xldeg_udfs import job
from xldeg_udfs.formulas import FORMULAS
from xldeg_udfs.settings import SHEET

FRONT = "Live results"
REBUILD = "Run `python -m builders.starters` in workbook_templates/."


def as_shown(cell):
    """As LibreOffice gives a cell: a date is its day number."""
    return "" if cell is None else to_excel(cell) if isinstance(cell, datetime) else cell


def saved_values(source):
    book = openpyxl.load_workbook(source, data_only=True)
    return {sheet.title: [[as_shown(cell) for cell in row] for row in sheet.values] for sheet in book}


def structure(source):
    """Every part, less the calculated values, whose last digits vary with the machine."""
    with zipfile.ZipFile(source) as package:
        return {name: re.sub(rb"<(c:)?v>[^<]*", b"", package.read(name)) for name in package.namelist()}


def same(rows):
    return [
        [approx(cell, rel=1e-5) if isinstance(cell, float | int) else cell for cell in row] for row in rows
    ]


@pytest.mark.parametrize("name", BUILDERS)
def test_the_committed_workbook_is_current_and_valid(name):
    committed, fresh = FOLDER / f"{name}.xlsx", io.BytesIO(BUILDERS[name]())
    assert saved_values(committed) == {sheet: same(rows) for sheet, rows in saved_values(fresh).items()}, (
        REBUILD
    )
    assert structure(committed) == structure(fresh), REBUILD
    assert OpenXmlValidator().validate(committed).errors == []


def test_the_settings_sheet_has_every_option_and_its_choices():
    sheet = openpyxl.load_workbook(FOLDER / "wheel-wear.xlsx")[SHEET]
    rows = {row[0].value: row[1].coordinate for row in sheet.iter_rows()}
    lists = {str(rule.sqref): rule.formula1 for rule in sheet.data_validations.dataValidation}
    for name, option in option_table().items():
        assert lists.get(rows[name]) == (f'"{",".join(option.choices)}"' if option.choices else None)


def test_the_self_test_covers_every_formula_and_is_saved_as_not_run():
    assert {name for name, *_ in self_test.checks()} == set(FORMULAS)
    rows = saved_values(FOLDER / "self-test.xlsx")["Self-test"]
    assert {row[4] for row in rows[self_test.FIRST_ROW - 1 :]} == {"not run"}


@pytest.fixture(scope="module")
def calc(addin, tmp_path_factory):
    if not libreoffice.is_available():
        pytest.skip("needs LibreOffice Calc and python3-uno")
    calc = libreoffice.Calc(addin, tmp_path_factory.mktemp("calc"))
    yield calc
    calc.close()


def recalculate(calc, name=None, **settings):
    if name:
        calc.do("open", shutil.copy(FOLDER / f"{name}.xlsx", calc.folder))
    for setting, value in settings.items():
        names = [row[0] for row in calc.do("values", SHEET)]
        calc.do("put", SHEET, f"B{names.index(setting) + 1}", [[value]])
    calc.calls.clear()
    calc.do("calculate")
    assert calc.calls, "saved values would pass for results"
    return calc.do("values", "Self-test" if name == "self-test" else FRONT)


@pytest.mark.parametrize("name", STARTERS)
def test_recalculation_gives_the_saved_values(calc, name):
    recalculate(calc, name)
    assert set(calc.calls) >= set(STARTERS[name].tables.values())
    for sheet, rows in saved_values(FOLDER / f"{name}.xlsx").items():
        assert calc.do("values", sheet) == same(rows)


def test_wheel_wear_gives_the_paper_figures_then_follows_edits(calc):
    front = recalculate(calc, "wheel-wear", interval="wald")
    assert row_of(front, "B10")[1:4] == [B10, B10_LOWER, B10_UPPER]
    assert [front[row][1] for row in (7, 10, 12)] == [B10, R300, MTTF]
    before = row_of(front, "B10")[1]
    # Straight paths from 966: twice the allowed wear is twice the life.
    assert row_of(recalculate(calc, threshold=966 - 2 * 77), "B10")[1] == approx(2 * before)
    calc.do("put", "Data", "P1:P4", [["new wheel"], [966], [936], [906]])
    assert row_of(recalculate(calc), "B10")[1] < 1.8 * before
    assert "rows are missing" in calc.do("values", "Live units")[2][0]  # LibreOffice, too, cannot spill
    calc.do("put", "Data", "C5", [["9O1.2"]])
    assert "'Data'!C5" in recalculate(calc)[22][1]


def test_lab_test_gives_the_laser_figures_then_follows_an_edit(calc):
    recalculate(calc, "lab-test")
    model = calc.do("values", "Live model")
    assert (row_of(model, "shape")[1], row_of(model, "scale")[1]) == approx((6.60, 5482.7), rel=1e-3)
    assert row_of(recalculate(calc, distribution="lognormal"), "B10")[1] == approx(3844.384, rel=1e-3)


def test_life_data_gives_the_paper_figures_then_follows_an_edit(calc):
    front = recalculate(calc, "life-data", interval="wald")
    assert row_of(front, "B10")[1:4] == [B10, B10_LOWER, B10_UPPER]
    calc.do("put", "Data", "A16:C16", [[2_000_000, 0, 10]])
    assert row_of(recalculate(calc), "MTTF")[1] > 1.5 * row_of(front, "MTTF")[1]


def test_wheels_by_position_gives_the_nlme_fit_then_follows_an_edit(calc):
    def median(limit):
        """Right outer wheels, from the REML coefficients of R's nlme."""
        return approx((limit - 0.99533883) / math.exp(-9.6717902 + 0.44457559), rel=0.005)

    def shown(front):
        return next(row[1] for row in front if row[0] == "B50" and row[4] == "side=right, axle=outer")

    assert shown(recalculate(calc, "wheels-by-position", interval="wald")) == median(77)
    assert shown(recalculate(calc, threshold=60)) == median(60)


def test_the_accelerated_degradation_test_follows_arrhenius_to_another_temperature(calc):
    cool = row_of(recalculate(calc, "accelerated-degradation-test", interval="wald"), "B50")[1]
    energy = -row_of(calc.do("values", "Live model"), "arrhenius(temp_c)")[1]
    warm = row_of(recalculate(calc, use="temp_c=70"), "B50")[1]
    # On a square-root time scale, life goes as the square of the rate's factor.
    assert cool / warm == approx(math.exp(2 * energy * 11605 * (1 / 323.15 - 1 / 343.15)), rel=1e-3)


def test_the_self_test_passes_and_can_fail(calc):
    *checks, real_error = recalculate(calc, "self-test")[self_test.FIRST_ROW - 1 :]
    assert {row[4] for row in checks} == {"pass"} and set(calc.calls) == set(FORMULAS)
    # LibreOffice shows VBA's CVErr as text, so the check for a real error can pass only in Excel.
    assert "real #NUM!" in real_error[1]
    calc.do("enter", "Self-test", f"D{self_test.FIRST_ROW + len(checks)}", "=6")
    assert calc.do("values", "Self-test")[4][0].startswith("All formulas work")
    calc.do("put", "Wheels", "B14", [[900]])
    calc.do("calculate")
    assert "FAIL" in calc.do("values", "Self-test")[4][0]


def test_the_job_files_by_a_real_basic(calc, tmp_path):
    """Machine.bas' file statements, which pyopenvba can only imitate."""
    calc.do("invoke", "Machine.OpenJobFolder")
    (folder,) = calc.folder.glob("xldeg-*")
    name = calc.do("invoke", "Exchange.JsonText", 'Dépôt "轮" 5%')
    calc.do(
        "invoke",
        "Machine.WriteRequest",
        f'{{"action":"template","version":"{job.__version__}","name":{name}}}',
    )
    assert calc.do("invoke", "Machine.ReadJobFile", "reply.txt") == ""
    job.run(folder, ribbon_job.perform, abandon=pytest.fail)
    reply = calc.do("invoke", "Machine.ReadJobFile", "reply.txt")
    assert 'Dépôt "轮" 5%' in calc.do("invoke", "Exchange.FieldOf", reply, "error")
    calc.do("invoke", "Machine.CloseJobFolder")
    assert not folder.exists()
