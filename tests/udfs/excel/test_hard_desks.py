"""The add-in on a locked-down PC, on a Mac that guards Excel's folder, and with a user who does not wait."""

import pytest
from pyopenvba.interpreter._values import error

from tests.udfs import wheels
from tests.udfs.wheels import TABLE


def bar(excel, function, number):
    def barred(*_):
        raise error(number)

    excel.interpreter._intrinsics[function] = barred


@pytest.mark.parametrize(
    ("function", "number", "rule"), [("shell", 70, "child processes"), ("sleep", 453, "Win32 API calls")]
)
def test_a_button_names_the_rule_that_stops_it(excel, tmp_path, function, number, rule):
    excel.open(wheels.save(tmp_path / "mine.xlsx", {"Data": TABLE}))
    excel.system.start = lambda folder: None
    bar(excel, function, number)
    message = excel.click("run:analyse")
    assert rule in message and "xldeg run" in message and f"error {number}" in message
    assert not list((excel.system.home / "temp").iterdir())


def test_a_formula_names_the_rule_that_stops_it(excel):
    load = excel.interpreter._intrinsics["loadlibraryw"]
    bar(excel, "loadlibraryw", 453)
    assert "Win32 API calls" in excel.formula("XLDEG_FIT", 1.0)[0][1]
    excel.interpreter._intrinsics["loadlibraryw"], excel.system.server_starts = load, False
    assert "child processes" in excel.formula("XLDEG_FIT", 1.0)[0][1]


def test_a_run_that_excel_ends_without_a_word_is_tidied_away(start):
    class Ended(BaseException):
        """No handler of the macro's runs."""

    def edit_a_cell():
        raise Ended

    excel = start().excel
    excel.system.on_events = edit_a_cell
    excel.system.start = lambda folder: None
    with pytest.raises(Ended):
        excel.press("refresh")
    excel.idle()
    assert excel.statuses[-1].startswith("xldeg: ") and not excel.messages  # it may only be slow
    excel.later(seconds=10)
    excel.idle()
    assert "when a cell is edited" in excel.messages[0] and not excel.scheduled
    assert excel.statuses[-1] is False and excel.sheet_names == ["Wheels"]
    assert not list((excel.system.home / "temp").iterdir())


def test_a_mac_says_at_once_why_python_did_not_start(mac_excel, tmp_path):
    mac_excel.open(wheels.save(tmp_path / "mine.xlsx", {"Data": TABLE}))
    mac_excel.system.script_says = "PermissionError: Operation not permitted"
    message = mac_excel.click("settings")
    assert "Operation not permitted" in message and "Privacy & Security" in message
