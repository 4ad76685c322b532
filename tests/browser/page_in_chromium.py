"""The built page in Chromium, from a file and with no network. `.ci/browser` runs these.

Python takes ten seconds to start, so the tests share one page, and each begins with a table of its own.
"""

import csv
import io
import json
import os
import re
import time

import openpyxl
import pytest
from pytest import approx

import xldeg
from builders import fleet_sample
from installer.browser.build import examples
from tests.browser.visitor import LAPTOP, PATIENCE, Visitor, alike, chromium, unrounded
from tests.helpers import SHEETS, WHEELS
from xldeg import templates
from xldeg_udfs.browser import session
from xldeg_udfs.saved import reports
from xldeg_udfs.saved.book import SavedBook

LIMIT, METHOD, INTERVAL = (re.compile(f"^{label}") for label in ("Limit", "Method", "Interval$"))
MARKUP = "<img src=x onerror=alert(1)>"
EXAMPLES = examples()
SLOWER = 3  # times the native processor time, at most


@pytest.fixture(scope="module")
def opened():
    with chromium() as browser:
        yield Visitor(browser, os.environ["XLDEG_PAGE"])


@pytest.fixture
def user(opened):
    opened.faults.clear()
    yield opened
    assert opened.faults == []


def written(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return path


def wheels():
    return list(csv.reader(templates.DEMO_DATA.read_text().splitlines()))


def named(report, name):
    book = SavedBook(report)
    return book.rows(book.area(name))


def native_b10(readings=WHEELS.iloc[:, 1:]):
    result = xldeg.analyze(WHEELS.km, readings, 889, method="auto")
    (b10,) = (each for each in result.figures if each.kind == "quantile" and each.at == 0.1)
    return approx([b10.estimate, b10.lower, b10.upper], rel=1e-4)


def test_a_life_report_can_be_asked_for_before_python_has_started(user, tmp_path):
    user.picture("starting")
    assert "starting" in user.text("#status") and user.page.locator("input[type=file]").count() == 1
    user.page.locator("input[type=file]").set_input_files(templates.DEMO_DATA)
    user.page.get_by_label(LIMIT).fill("889")
    with user.page.expect_download(timeout=PATIENCE) as expected:
        user.button("Download report").click()
        user.page.locator("#grid table").wait_for(timeout=PATIENCE)
        print(f"\nThe first table: {user.processor_seconds():.1f} s")
    print(f"The first report: {user.processor_seconds():.1f} s")
    expected.value.save_as(report := tmp_path / "report.xlsx")
    assert [named(report, f"b10{part}")[0][0] for part in ("", "_lower", "_upper")] == native_b10()
    assert user.wait().figures()[0] == native_b10()
    assert (
        user.page.locator("#tabs button").all_inner_texts()[2:] == openpyxl.load_workbook(report).sheetnames
    )
    for tab in ("Summary", "Figures", "Units", "Details"):
        user.click(tab).picture(f"life-{tab}")
        assert user.page.locator("#results img").count()


def test_the_table_and_chart_come_before_any_fit_and_a_changed_input_outdates_the_result(user):
    user.give(templates.DEMO_DATA)
    assert user.page.get_by_label(LIMIT).input_value() == ""  # nothing is left of the last table's inputs
    user.click("Show results").picture("no-limit")
    assert "Limit: It is empty" in user.text("#error")
    user.page.keyboard.type("889")  # the refusal has put the cursor there
    user.wait().picture("table")
    assert user.text("#understood h2") == "14 units, 171 readings, the latest at 600,000 km"
    assert "limit in red" in user.text("#chart figcaption") and user.button("Summary").count() == 0
    assert user.page.locator("#chart img").evaluate("picture => picture.naturalWidth") > 0
    user.page.keyboard.press("Enter")
    assert user.wait().figures()[0] == native_b10() and not user.page.is_visible("#stale")
    user.fill(LIMIT, 900)
    user.wait().picture("stale")
    assert user.page.is_visible("#stale")


def test_a_worklist_and_a_policy_are_those_of_xldeg_run_on_the_saved_study(user, tmp_path):
    user.give(written(tmp_path / "flanges.csv", fleet_sample.flanges())).ask("Forecast").fill(LIMIT, 26)
    for question, block in (("Forecast", "worklist"), ("Policy", "policies")):
        user.ask(question)
        if question == "Policy":
            user.fill("Cost of a planned", 1000)
            user.fill("Cost of a failure", 12000)
            user.fill("Cost of an inspection", 40)
        report, study = user.download("Download report", tmp_path), user.download("Save study", tmp_path)
        (native,) = reports.write([study], tmp_path / f"native {question}.xlsx")
        ours, theirs = named(report, block), named(native.path, block)
        assert len(theirs) > 3 and ours == alike(theirs)
        for tab in openpyxl.load_workbook(report).sheetnames:
            user.click(tab).picture(f"{question}-{tab}")
            if tab == "Worklist":
                units = user.page.locator("#results tbody td:nth-child(2)").all_inner_texts()
                assert units == [row[1] for row in theirs[1:]]
    user.give(study)
    assert user.page.get_by_role("radio", name="Policy").is_checked()
    assert user.page.get_by_label("Cost of a failure").input_value() == "12000"


def test_a_corrected_column_is_obeyed(user):
    user.give(templates.DEMO_DATA).fill(LIMIT, 889)
    user.page.get_by_label("Role of column L").select_option(label="Not used")
    user.wait().picture("corrected")
    assert user.text("#understood h2").startswith("13 units")
    without = native_b10(WHEELS.iloc[:, 1:].drop(columns="wheel 11"))
    assert user.click("Show results").figures()[0] == without
    user.click("Table").click("Let xldeg propose the roles again")
    assert user.text("#understood h2").startswith("14 units")


def test_the_time_moves_to_another_column_and_a_period_in_its_old_unit_is_cleared(user, tmp_path):
    rows = [("Pad", "Date", "Mileage km", "Thickness mm")]
    rows += [(f"P{u}", f"2026-0{t}-15", 900 * t + u, 30 - u * t) for u in (1, 2, 3) for t in range(1, 6)]
    user.give(written(tmp_path / "pads.csv", rows)).ask("Forecast").fill("Period to plan for", 20000)
    user.wait().page.get_by_label("Role of column B").select_option(label="Time")
    user.wait().picture("moved")
    assert user.page.get_by_label("Role of column C").input_value() == "other"
    assert user.page.get_by_label("Period to plan for (days)").input_value() == ""
    assert "The unit has changed" in user.text("#error")


def test_a_bad_cell_is_named_and_marked_and_gives_no_report(user, tmp_path):
    rows = wheels()
    rows[4][2] = "95x.2"
    user.give(written(tmp_path / "wheels.csv", rows)).fill(LIMIT, 889)
    user.click("Download report").picture("bad-cell")
    assert 'wheels.csv!C5 holds "95x.2"' in user.text("#understood")
    assert user.text("#grid .marked") == "95x.2" and user.button("Summary").count() == 0
    user.give(written(tmp_path / "wheels.csv", wheels()))
    assert user.page.get_by_label(LIMIT).input_value() == "889"  # the corrected file keeps its inputs


def test_a_file_that_cannot_be_read_leaves_the_study_on_show(user, tmp_path):
    (damaged := tmp_path / "damaged.xlsx").write_bytes(templates.REPORT.read_bytes()[:900])
    user.give(templates.DEMO_DATA).give(damaged).picture("damaged")
    assert "damaged.xlsx is damaged" in user.text("#error") and "14 units" in user.text("#understood")


def test_pasted_cells_can_raise_a_question(user):
    rows = csv.reader((SHEETS / "awkward" / "reading_or_wear.csv").read_text().splitlines())
    user.page.get_by_label("Paste cells").fill("\n".join(map("\t".join, rows)))
    user.wait().fill(LIMIT, 3)
    user.wait().picture("question")
    assert "readings of Wear" in user.click("Reading: Wear (mm)").text("#understood h2")


def test_markup_stays_text(user, tmp_path):
    rows = wheels()
    rows[0][11] = MARKUP
    user.give(written(tmp_path / "<b onclick=alert(1)>.csv", rows)).ask("Forecast").fill(LIMIT, 889)
    assert MARKUP in user.wait().text("#grid") and "<b onclick" in user.text("#given")
    report = user.download("Download report", tmp_path)
    user.click("Worklist").picture("markup")
    assert MARKUP in user.text("#results") and MARKUP in [row[1] for row in named(report, "worklist")]
    assert user.page.locator("img[src=x], [onerror], [onclick]").count() == 0


def test_a_dropped_template_shapes_the_report(user, tmp_path):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Depot North", "{{b10}}", "{{warnings}}"])
    book.save(stream)
    user.give(templates.DEMO_DATA).fill(LIMIT, 889)
    dropped = user.page.evaluate_handle(
        """bytes => {
            const dropped = new DataTransfer();
            dropped.items.add(new File([new Uint8Array(bytes)], "north.xlsx"));
            return dropped;
        }""",
        list(stream.getvalue()),
    )
    user.page.dispatch_event("main", "drop", {"dataTransfer": dropped})
    sheet = openpyxl.load_workbook(user.wait().download("Download report", tmp_path)).active
    user.picture("template")
    assert [sheet["A1"].value, sheet["B1"].value] == ["Depot North", approx(user.figures()[0][0])]
    user.click("Remove")


def test_every_control_is_reached_by_the_keyboard_and_nothing_runs_off_a_laptops_screen(user):
    user.example("Wheel wear by position").button("Choose a file").focus()
    reached = set()
    for _ in range(30):
        reached.add(user.page.evaluate("() => document.activeElement.id"))
        user.page.keyboard.press("Tab")
    assert reached >= {
        "paste",
        "kind",
        "task-analyse",
        "input-threshold",
        "run",
        "download",
        "save",
        "role-A",
    }
    assert user.page.evaluate("() => [document.body.scrollWidth, document.body.scrollHeight]") == [
        *LAPTOP.values()
    ]
    user.page.get_by_text("More options").click()
    user.page.get_by_label("Cells to use").focus()
    user.picture("options")
    user.page.get_by_text("More options").click()
    user.page.set_viewport_size({"width": 700, "height": 1100})
    user.picture("narrow")
    user.page.set_viewport_size(LAPTOP)
    user.page.get_by_role("button", name="licences").click()
    user.picture("licences")
    assert all(
        word in user.text("#licences") for word in ("Mozilla Public", "PYTHON SOFTWARE", "NumPy", "SciPy")
    )
    user.page.keyboard.press("Escape")


def natively(action, starter):
    request = {"action": action, "edits": {"file": str(templates.path_of(starter))}}
    return json.loads(session.answer(json.dumps(request), lambda *_: None))


@pytest.mark.parametrize("task", dict.fromkeys(example["task"] for example in EXAMPLES))
def test_each_starter_gives_native_pythons_figures_in_at_most_three_times_its_time(user, task):
    """The times of a task's starters are added, since some take only a few ticks of the processor's clock."""
    seconds = native_seconds = 0.0
    for place, name in [
        (i, example["name"]) for i, example in enumerate(EXAMPLES) if example["task"] == task
    ]:
        user.click("Examples").page.locator("#examples button").nth(place).click()
        user.wait().picture(f"{name}-table")
        began = user.processor_seconds()
        user.click("Show results")
        seconds += user.processor_seconds() - began
        user.picture(name)

        natively("view", name)
        natively("prepare", name)
        began = time.process_time()
        (tiles,) = (part["tiles"] for part in natively("results", name)["parts"] if "tiles" in part)
        native_seconds += time.process_time() - began
        assert user.figures() == alike(unrounded(tile["unrounded"]) for tile in tiles), name
    print(f"\n{task}: {seconds:.2f} s, {seconds / native_seconds:.1f} times native")
    assert 0 < seconds <= SLOWER * native_seconds


def test_a_run_shows_progress_leaves_the_page_free_and_can_be_cancelled(user):
    user.give(templates.DEMO_DATA).fill(LIMIT, 889)
    user.page.get_by_text("More options").click()
    for label, text in ((METHOD, "two-stage"), (INTERVAL, "bootstrap"), ("Replicates", 1_000_000)):
        user.fill(label, text)
    user.wait().button("Show results").click()
    user.page.locator("#bar[value]").wait_for(timeout=PATIENCE)
    user.button("Examples").click()
    assert user.page.is_visible("#welcome") and user.page.is_visible("#cancel")
    user.button("Table").click()
    user.picture("running")
    user.button("Cancel").click()
    user.page.get_by_text("Cancelled.").wait_for()
    user.picture("cancelled")
    assert user.button("Summary").count() == 0 and user.page.get_by_label(LIMIT).input_value() == "889"
    for label, text in ((METHOD, "auto"), (INTERVAL, ""), ("Replicates", "")):
        user.fill(label, text)
    assert user.click("Show results").figures()[0] == native_b10()


def test_the_policy_allows_no_address(opened):
    policy = opened.page.locator("meta[http-equiv=Content-Security-Policy]").get_attribute("content")
    sources = {word for rule in policy.split(";") for word in rule.split()[1:] if "sha256-" not in word}
    assert policy.startswith("default-src 'none';")
    assert sources == {"'none'", "'wasm-unsafe-eval'", "blob:", "data:"}
    # It is in force: even the page's own bytes cannot be fetched.
    assert opened.page.evaluate("() => fetch('data:,1').then(() => 'fetched', () => 'refused')") == "refused"
