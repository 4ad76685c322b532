"""The add-in's VBA formulas and its start-up code, in pyopenvba's model of Excel."""

import re
import sys
from dataclasses import replace
from datetime import datetime
from importlib import metadata

import pytest
from pyopenvba.apps.excel import Range
from pyopenvba.interpreter._values import EMPTY, VBAErrorValue

from tests.udfs import wheels
from tests.udfs.excel.simulator import COM_ERROR, to_python, when
from tests.udfs.wheels import B10, B10_LOWER, TABLE, WALD, row_of
from xldeg_udfs.formulas import FORMULAS, registry

VALUE, NUM, NA = (COM_ERROR + number for number in (2015, 2036, 2042))
SHEET = "'Joe''s wheels'"
DATA = (f"{SHEET}!A:A", f"{SHEET}!B:XFD", 889.0, None, WALD)


@pytest.fixture
def book(excel, tmp_path):
    sheets = {
        "Joe's wheels": TABLE,
        "Ask": [[0.1, 0.1], [10, None]],
        "xldeg.conf": [["INTERPRETER_WIN", "other"]],
    }
    (tmp_path / "xldeg.conf").write_text('"INTERPRETER_WIN","other"\n"PYTHONPATH","other"')
    return excel.open(wheels.save(tmp_path / "received.xlsx", {**sheets, "code.py": [["print()"]]}))


def test_whole_columns_are_trimmed_before_they_cross(excel, book):
    assert excel.formula("XLDEG_BLIFE", 0.1, *DATA) == B10
    readings = excel.system.server.requests[0][6]
    assert (len(readings), len(readings[0])) == (14, 14)


def test_a_table_and_a_range_of_answers_keep_their_shapes(excel, book):
    assert row_of(excel.formula("XLDEG_LIFE", *DATA), "B10")[1:3] == [B10, B10_LOWER]
    assert excel.formula("XLDEG_BLIFE", "Ask!A1:B1", *DATA) == ((B10, B10),)
    assert excel.formula("XLDEG_BLIFE", "Ask!A1:B2", *DATA) == ((B10, B10), (NUM, NA))


@pytest.mark.parametrize(
    ("cell", "words"), [(VBAErrorValue(2007), "#DIV/0!"), ("9O1.2", "9O1.2"), (when(2020, 1, 1), "date")]
)
def test_a_failure_is_a_real_error_and_names_the_cell(excel, book, cell, words):
    excel.put(f"{SHEET}!C5", cell)
    assert excel.formula("XLDEG_MTTF", *DATA) == VALUE
    ((error, reason),) = excel.formula("XLDEG_LIFE", *DATA)
    assert error == VALUE and f"{SHEET}!C5" in reason and words in reason


def test_a_range_in_pieces_is_refused_rather_than_half_read(excel, book):
    pieces = excel.application.Union(excel.range(f"{SHEET}!B1:C14"), excel.range(f"{SHEET}!F1:G14"))
    ((error, reason),) = excel.formula("XLDEG_LIFE", DATA[0], pieces, 889.0)
    assert error == VALUE and "several pieces" in reason


def test_a_received_workbook_has_no_say_in_what_is_started(excel, book):
    assert excel.formula("XLDEG_MTTF", *DATA) == wheels.MTTF
    excel.click("settings")
    library, server, job = excel.system.commands
    assert library.endswith(f"xlwings64-{metadata.version('xlwings')}.dll")
    for command in (server, job):
        assert command.startswith(f'"{sys.executable}" -E -P ')
        assert not re.search("other|received", command.replace(str(excel.system.home), ""))


def test_a_server_that_does_not_start_is_tried_once(excel, book):
    excel.system.server_starts = False
    assert excel.formula("XLDEG_MTTF", *DATA) == VALUE
    ((error, reason),) = excel.formula("XLDEG_LIFE", *DATA)
    assert error == VALUE and "Check installation" in reason
    assert sum("xldeg_udfs.server" in command for command in excel.system.commands) == 1


def test_a_missing_installation_is_named(excel, book):
    (excel.system.home / ".xldeg" / "xldeg.conf").unlink()
    assert "Run the xldeg setup" in excel.formula("XLDEG_LIFE", *DATA)[0][1]
    assert "Run the xldeg setup" in excel.click("settings")


def test_on_a_mac_formulas_point_to_the_buttons(mac_excel):
    ((error, reason),) = mac_excel.formula("XLDEG_FIT", 1.0)
    assert error == VALUE and "buttons" in reason


def test_opening_the_addin_registers_help_even_with_no_workbook(excel):
    excel.interpreter.run("ThisWorkbook.Workbook_Open")
    assert excel.described == {
        name: (formula.summary, tuple(argument.help for argument in formula.arguments))
        for name, formula in FORMULAS.items()
    }
    assert excel.state["IsAddin"] and excel.application.vba_get("ScreenUpdating")


def arrive(excel, book):
    for event in ("Open", "Activate"):
        excel.interpreter.run(f"ThisWorkbook.host_Workbook{event}", [book])


def test_a_colleagues_link_is_repaired_once_the_workbook_has_left_protected_view(excel, book):
    excel.links = theirs = [r"C:\Users\other\XLSTART\XLDEG.xlam", r"C:\data\not-xldeg.xlam"]
    excel.interpreter.run("ThisWorkbook.host_WorkbookOpen", [book])
    assert theirs[0].startswith("C:")
    excel.interpreter.run("ThisWorkbook.host_WorkbookActivate", [book])
    assert excel.links == [excel.addin.vba_get("FullName"), r"C:\data\not-xldeg.xlam"]
    assert book.vba_get("Saved") and not excel.messages
    excel.links = [r"C:\xldeg.xlam"]
    excel.interpreter.run("ThisWorkbook.host_WorkbookActivate", [book])
    assert excel.links == [r"C:\xldeg.xlam"]


def test_only_a_workbook_of_xldegs_is_searched_and_find_is_left_alone(excel, tmp_path, entered):
    rows = [["=_xludf.XLDEG_VERSION()", "=xldeg_analyse_b10", "XLDEG_LIFE"]]
    book = excel.open(wheels.save(tmp_path / "saved.xlsx", {"Data": rows}))
    options = replace(excel.application.find_state)
    arrive(excel, book)
    assert not entered
    book.vba_get("Names").vba_get("Add", ["xldeg_last_run", '="life"'])
    arrive(excel, book)
    assert entered == [("Formula2", "$A$1", "=@XLDEG_VERSION()")]
    assert excel.application.find_state == options


def test_formatted_blanks_do_not_cross(excel, book):
    excel.range(f"{SHEET}!XFD1048576").vba_set("NumberFormat", "0.0")
    assert excel.range(f"{SHEET}!A1").vba_get("Worksheet").vba_get("UsedRange").first.rows == 2**20
    assert excel.formula("XLDEG_BLIFE", 0.1, *DATA) == B10
    times, readings = excel.system.server.requests[0][4:7:2]
    assert (len(times), len(readings), len(readings[0])) == (14, 14, 14)


def test_a_currency_format_rounds_nothing(excel, tmp_path):
    excel.open(
        wheels.save(tmp_path / "small.xlsx", {"Data": [["wear"], [0.000012345], [datetime(2020, 1, 1)]]})
    )
    excel.range("Data!A2").vba_set("NumberFormat", "$#,##0.00")
    assert float(to_python(excel.range("Data!A2").vba_get("Value"))) == 0
    excel.formula("XLDEG_FIT", "Data!A1:A3")
    _, (small,), (day,) = excel.system.server.requests[0][2]
    assert small == 0.000012345 and day.year == 2020


def test_the_function_wizard_does_not_wait_for_a_slow_answer(excel, book, monkeypatch):
    monkeypatch.setattr(registry, "QUICK_SECONDS", -1)
    data = (*DATA[:-1], "baseline=966; interval=bootstrap; replicates=200")
    excel.toolbar.properties["enabled"] = False
    assert "being entered" in excel.formula("XLDEG_LIFE", *data)[0][1]
    excel.state["Caller"] = excel.range("Ask!Z9")  # not the active cell: a file is opening
    assert row_of(excel.formula("XLDEG_LIFE", *data), "B10")[1] == B10


def test_cells_that_are_not_calculated_yet_are_not_sent(excel, book):
    """Excel then gives them as Empty, and calls the function again once they are."""
    excel.range(f"{SHEET}!C5").vba_set("Formula", "=950+1")
    assert excel.formula("XLDEG_MTTF", *DATA) > 0 and len(excel.system.server.requests) == 1
    real = Range._vba_members["value"]

    def uncalculated(cells, *arguments):
        held = real.getter(cells, *arguments)
        if cells.first.left == 2:
            held.set([5, 2], EMPTY)
        return held

    excel.monkeypatch.setitem(Range._vba_members, "value", replace(real, getter=uncalculated))
    assert excel.formula("XLDEG_MTTF", *DATA) == COM_ERROR + 2015 and len(excel.system.server.requests) == 1
