"""The plugin of xlwings Lite, run natively. tests/browser runs it in Pyodide."""

import inspect
import re
import runpy
import tomllib

import openpyxl
import pytest
import xlwings
from pytest import approx

import xldeg_udfs
from builders import samples
from tests.browser.lite_calls import as_sent, lite_arguments, native_arguments
from tests.helpers import ROOT
from xldeg import templates
from xldeg_udfs.book import area_of
from xldeg_udfs.excel import lite
from xldeg_udfs.formulas import FORMULAS
from xldeg_udfs.saved import reports

WALD = [["baseline=966; interval=wald"]]
B10 = approx(383_300, rel=1e-3)  # Freitas et al. (2010), whose lives the simulated wheels have


def b10(times, readings, limit=889, options=WALD):
    return lite.XLDEG_BLIFE([[0.1]], times, readings, [[limit]], None, options)


def with_zeros(rows):
    return [[0 if cell in (None, "") else cell for cell in row] for row in rows]


def test_the_entry_point_registers_every_formula_and_keeps_shapes_and_error_cells(monkeypatch):
    registered, marked = [], {}

    def arg(name, **options):
        return lambda function: marked.setdefault(function.__name__, {}).update({name: options}) or function

    monkeypatch.setattr(xlwings, "func", lambda function: registered.append(function) or function)
    monkeypatch.setattr(xlwings, "arg", arg)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert list(project["entry-points"]["xlwings_lite"].values()) == [lite.__name__]
    runpy.run_path(lite.__file__)
    assert [function.__name__ for function in registered] == list(FORMULAS)
    for function in registered:
        options = marked.get(function.__name__, {})
        assert list(options) == list(inspect.signature(function).parameters)
        assert all(each["ndim"] == 2 and each["err_to_str"] for each in options.values())


def test_empty_cells_that_arrive_as_zeros_are_refused_and_never_read():
    rows = samples.wheels()
    assert b10(as_sent(rows), as_sent(rows)) == B10
    zeros = with_zeros(rows)
    for times, readings in ((zeros, zeros), ([row[:1] for row in zeros], [row[1:] for row in zeros])):
        with pytest.raises(xlwings.XlwingsError, match="may send an empty cell"):
            b10(times, readings)
    with pytest.raises(xlwings.XlwingsError, match="threshold holds a 0"):
        b10(as_sent(rows), as_sent(rows), 0)
    with pytest.raises(xlwings.XlwingsError, match="options holds a 0"):
        b10(as_sent(rows), as_sent(rows), options=[["baseline", 0], ["interval", "wald"]])
    assert "holds a 0" in str(lite.XLDEG_FIT([[5], [7], [9], [0]]))


def test_zeros_at_the_start_of_a_test_and_marks_of_suspension_are_taken():
    rows = [["unit", "hours", "wear"], *([f"P{u}", t, t * u] for u in (1, 2, 4) for t in range(4))]
    header, *units = lite.XLDEG_PSEUDO(rows, rows, [[20]], None, [["path=linear"]])
    (column,) = (index for index, title in enumerate(header) if title.startswith("Pseudo"))
    assert [row[column] for row in units[:3]] == approx([20, 10, 5])
    assert "B10" in str(lite.XLDEG_FIT([[5], [7], [9], [12]], [[1], [1], [1], [0]]))


def test_an_error_cell_is_named_in_a_single_cells_error():
    rows = as_sent(samples.wheels())
    rows[3][2] = "#DIV/0!"
    with pytest.raises(xlwings.XlwingsError, match='row 4, column 3 holds "#DIV/0!"'):
        b10(rows, rows)


def test_dates_as_day_numbers_give_the_same_due_dates():
    worklist = lite.XLDEG_RUL(*lite_arguments("XLDEG_RUL"))
    assert "Due" in worklist[0]
    assert worklist == [approx(row) for row in xldeg_udfs.XLDEG_RUL(**native_arguments("XLDEG_RUL"))]


@pytest.mark.slow
def test_the_starters_formulas_read_no_whole_column_and_give_its_reports_b10(tmp_path):
    templates.write("xlwings-lite", file := tmp_path / "lite.xlsx")
    book, values = openpyxl.load_workbook(file), openpyxl.load_workbook(file, data_only=True)
    cells = [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    formulas = [getattr(cell.value, "text", cell.value) for cell in cells]
    assert not any(re.search(r"[A-Z]:\$?[A-Z]+(?![A-Z]*\$?\d)|1048576", text) for text in formulas)

    def sent(argument):
        if not (kept := re.fullmatch(r'IF\((.*)="","",\1\)', argument)):
            return [["" if argument == '""' else float(argument)]]
        area = area_of(kept[1])
        rows = values[area.sheet].iter_rows(area.top + 1, area.bottom + 1, area.left + 1, area.right + 1)
        return [["" if cell.value is None else cell.value for cell in row] for row in rows]

    answers = []
    for name, inside in (
        found.groups() for text in formulas if (found := re.fullmatch(r"=(XLDEG_\w+)\((.*)\)", text))
    ):
        answers.append(getattr(lite, name)(*map(sent, re.findall(r"IF\(.*?\)|[^,]+", inside))))
    assert len(answers) == 5 and "#VALUE!" not in str(answers)
    (report,) = reports.write([file])
    assert answers[0] == approx(next(each.estimate for each in report.outcome.figures if each.at == 0.1))
