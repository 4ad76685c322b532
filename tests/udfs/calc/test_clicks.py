"""The real menu and dialogs, worked with a pointer and a keyboard."""

from contextlib import closing

import pytest
from pytest import approx

import xldeg_udfs
from tests.udfs.calc.desk import wait_for
from tests.udfs.calc.screen import Screen, field, words
from tests.udfs.wheels import B10, READINGS, TABLE, TIMES, WALD
from xldeg_udfs.settings import SHEET


@pytest.fixture
def screen(desk, tmp_path):
    with closing(Screen(desk)) as screen:
        yield screen
        screen.picture().save(tmp_path / "screen.png")  # to look at after a failure


@pytest.mark.slow
def test_from_pasted_readings_to_a_report_a_refresh_and_a_cancelled_run(screen, desk):
    office = screen.office
    screen.open()
    screen.paste(TABLE[:-2], "A1")
    with office.command():
        screen.choose("xldeg", "Settings")
    assert office.active_sheet() == SHEET
    office.set(baseline=966, method="approximate", interval="wald")
    office.select("Sheet1", "A1")
    screen.click_cell("B3")

    with office.command():
        screen.choose("xldeg", "Analyse")
        form = screen.dialog("Analyse")
        assert [field(form, label)["text"] for label in ("Times", "Readings")] == [
            "Sheet1.A1:A12",
            "Sheet1.B1:O12",
        ]
        screen.press(form, "OK")
        screen.dialog("Analyse", "Limit is needed")
        screen.type_in("Analyse", "Limit", "889")
        screen.type_in("Analyse", "Times", "no such cells")
        screen.press(screen.dialog("Analyse"), "Select")
        screen.dialog("xldeg: Times")
        screen.drag("A1", "A12")
        form = screen.dialog("Analyse")
        assert field(form, "Times")["text"] == "$Sheet1.$A$1:$A$12"
        screen.press(form, "OK")
    assert office.active_sheet() == "Summary" and office.drawings("Summary")[1] == [["Summary"]]
    ((sheet, chart),) = office.anchors("Summary")
    column = [any(row) for row in office.values("Summary", "A1:X80")]
    assert sheet == "Summary" and not any(column[chart + 1 : chart + 8])  # in the gap left for it
    early = xldeg_udfs.XLDEG_BLIFE(0.1, TIMES[:-2], READINGS[:-2], 889, None, WALD)
    assert office.named("xldeg_analyse_b10") == [[approx(early)]]
    assert office.names()["xldeg_inspection_readings"] == "$Sheet1.$B$1:$O$12"

    office.select("Sheet1", "A1")
    screen.paste(TABLE[-2:], "A13")
    with office.command():
        screen.choose("xldeg", "Refresh")
        screen.press(screen.dialog("xldeg", "Sheet1.B1:O12 becomes Sheet1.B1:O14"), "Yes")
    assert office.named("xldeg_analyse_b10") == [[B10]] != [[approx(early, abs=100)]]

    sheets = office.sheets()
    with office.command():
        screen.choose("xldeg", "Export PDF")
        screen.press(screen.dialog("Save"), "Save")
        told = screen.dialog("xldeg", "Saved")
        screen.press(told, "OK")
    printed = desk.run("pdftotext", words(told).splitlines()[0].removeprefix("Saved "), "-").stdout
    assert "383,327" in printed and "Settings used" in printed and "Fill in the yellow" not in printed

    office.set(threshold=850, interval="bootstrap", replicates=1_000_000, path="power")
    with office.command():
        screen.choose("xldeg", "Refresh")
        wait_for(lambda: any("%0025" in text for text in desk.progress()), "a share of the work to be done")
        screen.choose("xldeg", "Cancel run")
    assert office.sheets() == sheets and office.named("xldeg_analyse_b10") == [[B10]]
    assert desk.progress() == [] and office.dialogs() == []

    # A formula typed with an optional argument of sixteen thousand million cells.
    office.select("Sheet1", "A1")
    office.add_sheet("Mine")
    office.select("Mine", "A1")
    screen.focus("LibreOffice Calc")
    screen.click_cell("B2")
    screen.xdotool("type", '=XLDEG_MTTF($Sheet1.A:A,$Sheet1.B:O,A1,,"baseline=966",$Sheet1.P:XFD)')
    screen.xdotool("key", "Return")
    wait_for(lambda: office.formula("Mine", "B2"), "the formula")
    assert office.shown("Mine", "B2") == "#VALUE!"
    screen.click_cell("B2")
    with office.command():
        screen.choose("xldeg", "Explain error")
        told = screen.dialog("xldeg", "threshold")
        assert "'Mine'!A1) is empty" in words(told)
        screen.press(told, "OK")

    office.set(threshold=889, interval="wald", replicates="", path="")
    screen.click_cell("A5")
    with office.command():
        screen.choose("xldeg", "Insert formula", "XLDEG_LIFE")
    assert next(row for row in office.values("Mine") if row[0] == "B10")[1] == B10
