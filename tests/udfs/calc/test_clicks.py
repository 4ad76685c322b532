"""The real menu and dialogs, worked with a pointer and a keyboard."""

import pytest
from pytest import approx

from tests.udfs.calc.desk import wait_for
from tests.udfs.calc.screen import field, words
from tests.udfs.user import brief_template
from tests.udfs.wheels import B10, TABLE, row_of

pytestmark = pytest.mark.slow
STUDY, LIFE = "Wear study", "Wear life"


def begin_typing(screen, address, text):
    """With no Enter."""
    screen.focus("LibreOffice Calc")
    screen.click_cell(address)
    screen.xdotool("type", text)


def test_from_pasted_readings_to_a_report_with_entries_left_unfinished(screen, calc_user, desk, tmp_path):
    office, user = screen.office, calc_user
    screen.open()
    screen.paste(TABLE, "A1")
    with office.command():
        screen.choose("xldeg", "Analyse")
        form = screen.dialog("Analyse", "14 units, 171 readings")
        assert "Time: km. Reading: wheel 1 to wheel 14." in words(form)
        screen.press(form, "OK")
        screen.dialog("Analyse", "Limit is needed")
        screen.type_in("Analyse", "Limit", "88O")
        screen.press(screen.dialog("Analyse"), "OK")
        assert field(screen.dialog("Analyse", "not a number"), "Limit")["text"] == "88O"
        screen.type_in("Analyse", "Limit", "900")
        screen.press(screen.dialog("Analyse"), "OK")
    assert office.active_sheet() == LIFE and office.drawings(LIFE)[1] == [[LIFE]]
    ((sheet, chart),) = office.anchors(LIFE)
    column = [any(row) for row in office.values(LIFE, "A1:X80")]
    assert sheet == LIFE and not any(column[chart + 1 : chart + 8])  # in the gap left for it
    assert len(office.sheets()) == 2 + 4 and office.drawings(STUDY)[1] == [[STUDY]]

    with office.command():
        screen.choose("xldeg", "Export PDF")
        screen.press(screen.dialog("Save"), "Save")
        told = screen.dialog("xldeg", "Saved")
        screen.press(told, "OK")
    printed = desk.run("pdftotext", words(told).splitlines()[0].removeprefix("Saved "), "-").stdout
    assert f"{round(user.figure('analyse_b10'), -4):,.0f} km" in printed and "Settings used" in printed
    assert "Fill in the yellow" not in printed and "OUT OF DATE" not in printed

    user.set(STUDY, **{"Reading when new": 966, "method": "approximate", "interval": "wald"})
    user.set(STUDY, **{"Report template": str(user.file(brief_template(tmp_path / "brief.xlsx")))})
    office.select(STUDY, "A1")
    begin_typing(screen, f"C{user.row_of(STUDY, 'Limit')}", "889")
    with office.command():
        screen.choose("xldeg", "Refresh")
    assert user.input(STUDY, "Limit") == 889 and user.figure("analyse_b10") == B10

    office.add_sheet("Mine")
    office.select("Mine", "A1")
    user.set(STUDY, interval="bootstrap", replicates=100_000)
    with office.command():
        screen.choose("xldeg", "Refresh")
        wait_for(lambda: any("Analyse" in text or "%0025" in text for text in desk.progress()), "the fit")
        with desk.job_paused():
            begin_typing(screen, "B6", "12345")
        steps = []
        wait_for(
            lambda: steps.append(str(desk.progress()).partition("step")[2]) or steps[-12:] == steps[-1:] * 12,
            "the run to wait",
        )
        assert office.running()
        screen.xdotool("key", "Return")
    assert office.values("Mine", "B6") == [[12345]] and user.figure("analyse_b10") == B10
    assert all(12345 not in row for row in office.values(LIFE))

    sheets = office.sheets()
    user.set(STUDY, Limit=850, replicates=1_000_000, path="power")
    with office.command():
        screen.choose("xldeg", "Refresh")
        wait_for(lambda: any("%0025" in text for text in desk.progress()), "a share of the work to be done")
        with desk.job_paused():
            screen.choose("xldeg", "Cancel run")
    assert office.sheets() == sheets and user.figure("analyse_b10") == B10 and user.is_stale(LIFE)
    assert desk.progress() == [] and office.dialogs() == []

    # A formula typed with an optional argument of sixteen thousand million cells.
    office.select("Mine", "A1")
    begin_typing(screen, "B2", '=XLDEG_MTTF($Sheet1.A:A,$Sheet1.B:O,A1,,"baseline=966",$Sheet1.P:XFD)')
    screen.xdotool("key", "Return")
    wait_for(lambda: office.formula("Mine", "B2"), "the formula")
    assert office.shown("Mine", "B2") == "#VALUE!"
    screen.click_cell("B2")
    with office.command():
        screen.choose("xldeg", "Explain error")
        told = screen.dialog("xldeg", "threshold")
        assert "'Mine'!A1) is empty" in words(told)
        screen.press(told, "OK")

    user.set(STUDY, Limit=889, interval="wald", replicates=None, path=None)
    screen.click_cell("A8")
    with office.command():
        screen.choose("xldeg", "Insert formula", "XLDEG_LIFE")
    assert row_of(office.values("Mine"), "B10")[1] == B10
    user.set(STUDY, Limit=812)  # straight paths from 966: twice the allowed wear is twice the life
    assert row_of(office.values("Mine"), "B10")[1] == approx(2 * 383_327, abs=2)
