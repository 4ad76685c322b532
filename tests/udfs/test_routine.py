"""The monthly routine, step by step as users have tried it: in real Calc, and in the model of Excel."""

import openpyxl
import pytest
from pytest import approx

import xldeg
from builders import samples
from builders.starters import FOLDER
from tests.helpers import ROOT, b_life
from tests.udfs.user import brief_template
from tests.udfs.wheels import READINGS, TABLE, TIMES, save

LASERS = samples.lasers()
pytestmark = pytest.mark.slow
STUDY, FORECAST, WORKLIST = "Wheels study", "Wheels forecast", "Wheels forecast worklist"


def urgent(rows, limit=889, **options):
    """Of a fresh forecast."""
    found = xldeg.forecast([row[:1] for row in rows], [row[1:] for row in rows], limit, **options)
    return sum(each.priority in ("overdue", "red") for each in found.worklist)


def start(user, tmp_path, **sheets):
    """With the cursor in the wheels."""
    user.open(save(tmp_path / "mine.xlsx", {"Wheels": TABLE, **sheets}))
    user.select("Wheels", "B3")


def go_brief(user, tmp_path, study=STUDY, **inputs):
    """Makes the study, with a template that is quick to fill."""
    assert user.click("settings") == "" and user.active() == study
    user.set(study, **{"Report template": str(user.file(brief_template(tmp_path / "brief.xlsx"))), **inputs})


def test_next_months_row_and_wheels_are_taken_in_and_notes_follow_their_units(user, tmp_path, xldeg_command):
    start(user, tmp_path, Mine=[["mine"]])
    assert user.click("run:forecast", {"Limit": 889}) == "" and user.active() == FORECAST
    (form,) = user.forms
    assert "Limit" in form and "Period to plan for" in form and not user.questions
    assert user.sheets()[2:] == [STUDY, FORECAST, f"{FORECAST} fleet", WORKLIST, f"{FORECAST} details"]
    page = user.words(FORECAST)
    assert "From 14 units" in page and "171 readings, the latest at 600,000 km" in page
    assert user.figure("forecast_urgent") == urgent(TABLE) and not user.is_stale(FORECAST)
    assert user.worklist(WORKLIST)["wheel 9"]["Priority"] == "green"
    user.enter("Mine", "A2", "=SUM(Worklist[Remaining])")
    user.note(WORKLIST, "wheel 9", "Work order", "WO-17")
    user.note(WORKLIST, "wheel 5", "Lathe", 3)
    assert not user.is_stale(WORKLIST)

    user.set(STUDY, Report=str(user.file(brief_template(tmp_path / "brief.xlsx"))))
    user.put("Wheels", "A15", [[650_000, *[None] * 8, 885.4]])
    assert user.is_stale(FORECAST) and user.is_stale(WORKLIST)
    user.select("Wheels", "A16")
    assert user.click("run:forecast") == "" and not user.questions
    listed = user.worklist(WORKLIST)
    assert (listed["wheel 9"]["Priority"], listed["wheel 9"]["Work order"]) == ("overdue", "WO-17")
    assert listed["wheel 5"]["Lathe"] == 3 and not user.is_stale(FORECAST)
    assert "Added: 1 reading (wheel 9)" in user.words(FORECAST) and "wheel 9 (now overdue)" in user.words(
        FORECAST
    )
    assert user.values("Mine")[1][0] == approx(sum(row["Remaining"] or 0 for row in listed.values()))

    user.insert("Wheels", "B:B")
    user.put("Wheels", "B1", [["wheel 0"], [966], [950], [934]])
    assert user.is_stale(FORECAST)
    assert user.click("refresh") == "" and not user.questions and not user.forms
    assert "wheel 0" in user.worklist(WORKLIST) and "New: wheel 0, with 3 readings." in user.words(FORECAST)
    tabs = user.sheets(False)
    assert all(None not in row for sheet in user.sheets() for row in user.values(sheet))  # no #N/A

    user.put("Wheels", "Q1", [["wheel 15"], [966], [951], [937]])
    saved = user.save(tmp_path / "saved.xlsx")
    done = xldeg_command("run", saved, "--json")
    assert {"wheel 0", "wheel 15"} <= {unit["unit"] for unit in done.json["units"]}
    report = list(openpyxl.load_workbook(done.json["report"])["Worklist"].values)
    assert "WO-17" in next(row for row in report if "wheel 9" in row)

    user.put(FORECAST, "Z2", [["ask Joe"]])
    assert "a copy was kept" in user.click("refresh")
    (copy,) = set(user.sheets(False)) - set(tabs)
    assert "ask Joe" in user.words(copy) and copy in user.sheets() and "not updated" in user.words(copy)


def test_two_tables_keep_their_own_limits_and_reports(user, tmp_path):
    start(user, tmp_path, Lasers=LASERS)
    go_brief(user, tmp_path, Limit=889, interval="wald")
    assert user.click("run:forecast") == ""  # with the study's sheet on show
    assert user.click("run:analyse") == ""
    wheels = user.figure("forecast_urgent"), user.figure("analyse_b10")
    user.select("Lasers", "B7")
    go_brief(user, tmp_path, "Lasers study", interval="wald")
    user.select("Lasers", "B7")
    assert user.click("run:analyse", {"Limit": 10}) == "" and user.active() == "Lasers life"
    assert not user.is_stale(FORECAST)
    assert user.click("refresh") == "" and not user.questions
    assert (user.figure("forecast_urgent"), user.figure("analyse_b10")) == wheels and wheels[0] > 0
    unit, hours, current = zip(*LASERS[1:], strict=True)
    fresh = xldeg.analyze(hours, current, 10, unit, method="auto", interval="wald")
    assert user.figure("analyse2_b10") == approx(b_life(fresh, 0.1).estimate)
    assert [name for name in user.sheets() if "(" in name] == []
    assert "The readings are the same." in user.words("Wheels life")


def test_a_policy_asks_for_its_costs_and_a_refused_task_is_not_rerun(user, tmp_path):
    start(user, tmp_path)
    go_brief(user, tmp_path, Limit=889, max_risk=2)
    assert user.click("run:forecast") == ""
    costs = {"Cost of a planned": 1000, "Cost of a failure": 10_000, "Cost of an inspection": 20}
    assert "Accepted risk" in (told := user.click("run:policy", costs)) and f"'{STUDY}'!C" in told
    assert all(label in user.forms[0] for label in costs)
    assert user.click("refresh") == "" and "Wheels policy" not in user.sheets()
    user.set(STUDY, max_risk=None)
    user.select(STUDY, "A1")
    assert user.click("run:policy") == "" and user.active() == "Wheels policy"
    if hasattr(user, "office"):  # a slip in the dialog
        assert "Limit was put back to 889" in user.click("run:forecast", {"Limit": 100_000})
    user.set(STUDY, **{"Cost of an inspection": 30})
    assert user.is_stale("Wheels policy") and not user.is_stale(FORECAST)


def test_a_starter_takes_its_boxes_and_new_data_and_agrees_with_a_button(user, tmp_path):
    user.open(FOLDER / "wheel-wear.xlsx")
    user.set("Study", **{"Report template": str(user.file(brief_template(tmp_path / "brief.xlsx")))})
    user.put("Live results", "B6", [[900]])
    for columns in ("B:O", "A:A"):  # the model cannot delete across a frozen column
        user.delete("Data", columns)
    half = [row[:9] for row in TABLE]
    user.put("Data", "A1", half)
    fresh = b_life(xldeg.analyze(TIMES, [row[:8] for row in READINGS], 900, method="auto"), 0.1)
    assert user.click("refresh") == "" and not user.questions
    assert (user.figure("analyse_b10"), user.figure("analyse_b10_lower")) == approx(
        (fresh.estimate, fresh.lower)
    )
    if hasattr(user, "office"):  # the model of Excel cannot call a formula from a cell
        assert [user.named(f"live_figure_{n}")[0][0] for n in (1, 2)] == approx([fresh.estimate, fresh.lower])
        user.rename("Data", "Depot's wheels")
        assert user.named("live_figure_2") == [[approx(fresh.lower)]]
        user.rename("Depot's wheels", "Data")
        user.delete("Data", "1:1048576")
        user.put("Data", "A1", TABLE)
        assert user.is_stale("Wheels life") and user.click("refresh") == ""
        fresh = b_life(xldeg.analyze(TIMES, READINGS, 900, method="auto"), 0.1)
        assert user.named("live_figure_2") == [[approx(fresh.lower)]]


@pytest.mark.parametrize(
    ("host", "name", "data"),
    [("calc_user", "depot-v1-calc.xlsx", "Wheels"), ("excel_user", "depot-v1-excel-model.xlsx", "Flanges")],
)
def test_a_workbook_of_format_1_becomes_studies_and_its_formulas_go_on(request, host, name, data):
    user = request.getfixturevalue(host)
    user.open(ROOT / "tests/stored" / name)
    before = user.values("Mine")
    notes = {unit: row["Work order"] for unit, row in user.worklist("Worklist").items() if row["Work order"]}
    told = user.click("refresh")
    assert f"'{data} study'" in told and "'Returns study'" in told and not user.questions
    wanted = [row[0] for row in before[1:]]
    if data == "Flanges":  # it points at the cell of the spares, whose number follows the model of wear
        wanted[3] = user.named("xldeg_forecast_spares")[0][0]
    assert [row[0] for row in user.values("Mine")[1:]] == approx(wanted, rel=1e-4)
    listed = user.worklist(f"{data} forecast worklist")
    assert {unit: row["Work order"] for unit, row in listed.items() if row["Work order"]} == notes and len(
        notes
    ) == 2
    assert user.input(f"{data} study", "author") == "Depot North"
    assert len(user.sheets()) <= 3 + 2 + 4 * 3
    limit = user.input(f"{data} study", "Limit")
    user.set(f"{data} study", Limit=limit + 1)
    assert [limit + 1] in user.values("Mine") and user.is_stale(f"{data} forecast")
