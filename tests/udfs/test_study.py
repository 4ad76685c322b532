"""The parts of a study that need no spreadsheet: finding its table, roles, what changed, notes and names."""

import subprocess
import sys
from datetime import datetime, time

import openpyxl
import pytest
import xlsxwriter
from openxml_audit import OpenXmlValidator

import xldeg
from builders import samples
from builders.starters import FOLDER
from tests.helpers import b_life
from tests.udfs.wheels import B10, LONG, TABLE
from xldeg.errors import XldegError
from xldeg.methods.registry import option_table
from xldeg_udfs.book import Area, area_of
from xldeg_udfs.cell_values import CellRange
from xldeg_udfs.inputs import in_study_words
from xldeg_udfs.saved.book import SavedBook
from xldeg_udfs.study import freshness
from xldeg_udfs.study.extent import ITS_COLUMNS, ITS_ROWS, WHOLE, SheetTables
from xldeg_udfs.study.model import TableStudy
from xldeg_udfs.study.notes import RowFormula
from xldeg_udfs.study.page import StudyPage
from xldeg_udfs.study.results import tab_name
from xldeg_udfs.study.sheet import read_studies
from xldeg_udfs.study.tasks import NO_TABLE, OF_READINGS, TABLE_KINDS, TASKS, tasks_of

PAPER = TableStudy(OF_READINGS, {"threshold": 889, "baseline": 966, "interval": "wald"})


def cells(rows):
    return CellRange(rows, "S!A1").cells("table")


def beside(left, right):
    width = max(map(len, left))
    return [
        [*row, *[None] * (width - len(row)), *(right[i] if i < len(right) else [])]
        for i, row in enumerate(left)
    ]


OTHER_TABLE = [["hours", "failed"], [310, 1], [420, 0], [505, 1]]
NEW_ROW = [650_000, None, None, 917.5]
NEW_WHEEL = [[None, "wheel 15"], [None, 966], [None, 951]]
# The sheet, where the table was last seen, where it is now, and what is said to be left out.
SHEETS = {
    "a row below": ([*TABLE, NEW_ROW], "A1:O14", "A1:O15", ""),
    "a row after a gap": ([*TABLE, [], [], NEW_ROW], "A1:O14", "A1:O17", ""),
    "a row after a remark": ([*TABLE, [], ["March"], [], NEW_ROW], "A1:O14", "A1:O18", ""),
    "rows under a repeated header": ([*LONG[:9], [], LONG[0], *LONG[9:12]], "A1:C9", "A1:C14", ""),
    "a wheel after a gap": (beside(TABLE, NEW_WHEEL), "A1:O14", "A1:Q14", ""),
    "totals after a gap": ([*TABLE, [], ["Average", 950, 950]], "A1:O14", "A1:O14", ""),
    "a note below": ([*LONG[:9], [], ["Checked", 12]], "A1:C9", "A1:C9", "A11:B11"),
    "another table below": ([*TABLE, [], *OTHER_TABLE], "A1:O14", "A1:O14", ""),
    "another table beside": (beside(TABLE, [[None, *row] for row in OTHER_TABLE]), "A1:O14", "A1:O14", ""),
    "the cursor in that other table": ([*TABLE, [], *OTHER_TABLE], "B18", "A16:B19", ""),
    "the cursor in rows after a gap": ([*TABLE[:9], [], *TABLE[9:]], "C13", "A1:O15", ""),
    "a header apart": ([TABLE[0], [], *TABLE[1:]], "C5", "A1:O15", ""),
    "cleared and pasted elsewhere": (
        [[]] * 20 + [[None] * 3 + row for row in LONG[:9]],
        "A1:O14",
        "D21:F29",
        "",
    ),
    "a smaller table in its place": (LONG[:9], "A1:O14", "A1:C9", ""),
}


@pytest.mark.parametrize("case", SHEETS)
def test_the_table_is_found_as_it_is_now(case):
    rows, before, now, left_out = SHEETS[case]
    area, notices = SheetTables("S", cells([row or [None] for row in rows])).find_again(
        area_of(f"S!{before}"), WHOLE
    )
    assert area == area_of(f"S!{now}")
    assert [text.partition(" holds")[0] for text in notices] == ([f"'S'!{left_out}"] if left_out else [])


def test_a_part_grows_only_along_its_whole_side_and_another_studys_table_is_left_to_it():
    tables = SheetTables("S", cells(TABLE))
    assert tables.find_again(area_of("S!A1:F9"), ITS_COLUMNS)[0] == area_of("S!A1:F14")
    assert tables.find_again(area_of("S!A1:F9"), ITS_ROWS)[0] == area_of("S!A1:O9")
    twice = SheetTables("S", cells([*TABLE, [None], *TABLE]), [area_of("S!A16:O29")])
    assert twice.find_again(area_of("S!A1:O14"), WHOLE)[0] == area_of("S!A1:O14")


def settled(rows, study=PAPER):
    return study.with_columns(tuple(each.confirm() for each in study.parse_table(cells(rows)).table.columns))


def roles(study, rows):
    table = study.parse_table(cells(rows)).table
    return {each.key: each.role for each in table.columns}, [each.key for each in table.guessed]


def test_a_study_runs_on_cells_alone_and_loads_no_host():
    outcome, held = PAPER.run(TASKS["analyse"], PAPER.parse_table(cells(TABLE)))
    assert b_life(outcome, 0.1).estimate == B10
    assert held.summary == "14 units, 171 readings, the latest at 600,000 km"
    code = "import sys, xldeg_udfs.study.model; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"xlwings", "pyopenvba", "xldeg_udfs.job", "xldeg_udfs.book"} & {*loaded}


def test_the_refusal_of_an_input_gives_its_label_once():
    with pytest.raises(XldegError, match=r'^Cost of an inspection: It holds "£20"'):
        PAPER.with_inputs({"cost_inspect": "£20"}).check("cost_inspect")


def test_columns_keep_their_roles_when_they_move_or_one_is_renamed():
    study = settled(TABLE)
    study = study.with_columns(
        tuple(c.confirm("ignore") if c.key == "wheel 3" else c for c in study.columns.values())
    )
    moved = [[row[0], *row[:0:-1]] for row in TABLE]
    assert [key for key, role in roles(study, moved)[0].items() if role == "ignore"] == ["wheel 3"]
    renamed = [[name.replace("wheel 3", "spare") for name in TABLE[0]], *TABLE[1:]]
    assert roles(study, renamed)[0]["spare"] == "ignore" and roles(study, renamed)[1] == []


def test_a_new_column_is_a_unit_if_it_is_like_them_and_otherwise_a_question():
    added = [["W15", "Average", "air"], *([row[5], row[6], 20 + i % 2] for i, row in enumerate(TABLE[1:]))]
    found, unlike = roles(settled(TABLE), beside(TABLE, added))
    assert (found["W15"], unlike) == ("value", ["Average", "air"])
    marked = beside(LONG, [["renewed"], [0], [0]])
    assert roles(settled(LONG), marked) == (
        {"wheel": "unit", "km": "time", "diameter": "value", "renewed": "renewed"},
        ["renewed"],
    )
    assert roles(settled(TABLE), samples.lasers())[1] == []  # another table altogether


def test_what_changed_in_the_table():
    def held(rows):
        return PAPER.parse_table(cells(rows)).inventory

    now = [[f"W{w[6:]}" if w == "wheel 2" else w, km, mm] for w, km, mm in LONG[1:] if w != "wheel 3"]
    now[3][2] += 0.1
    now += [["W2", 650_000, 939.0], ["wheel 15", 0, 966.0]]
    changes = held([LONG[0], *now[::-1]]).changes_since(held(LONG).tallies)
    assert sorted(changes) == [
        ("W2", "added", 1, ""),
        ("W2", "renamed", 0, "wheel 2"),
        ("wheel 1", "corrected", 0, ""),
        ("wheel 15", "new unit", 1, ""),
        ("wheel 3", "no longer there", 13, ""),
    ]


def test_a_list_that_the_spreadsheet_took_for_something_else_is_refused():
    plan = {"threshold": 889, "baseline": 966, "median_life": 900, "spread": 0.3, "gauge_error": 1}
    plan |= {"terms": "arrhenius(temp_c)", "use": "temp_c=40", "activation_energy": 0.7}
    for inputs, words in (
        ({"allocation": time(4, 2, 1)}, "took it for a time"),
        ({"stresses": 80_100_120}, "8.01"),
    ):
        with pytest.raises(XldegError, match=words):
            TableStudy(NO_TABLE, plan | inputs).run(TASKS["plan_test"], None)


def test_messages_use_the_words_of_the_sheet():
    said = in_study_words('Give cost_replace. Check the threshold of "cost_inspect", or give --value "mm".')
    assert said.startswith('Give "Cost of a planned replacement". Check the limit of "cost_inspect"')
    assert said.endswith('or give the role Reading to "mm".')
    assert (
        in_study_words("If not, give --installed none.") == 'If not, set that column\'s role to "Not used".'
    )


@pytest.mark.parametrize("kind", TABLE_KINDS.values(), ids=TABLE_KINDS)
def test_a_new_sheet_has_each_option_and_task_and_takes_lists_as_text(kind, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "s.xlsx") as book:
        rows = StudyPage(book, "A study", TableStudy(kind, {"today": datetime(2026, 3, 1)})).rows
    sheet = openpyxl.load_workbook(tmp_path / "s.xlsx").active
    assert rows.keys() >= {
        name for name, each in option_table().items() if each.scope in kind.arguments.scopes
    }
    assert rows.keys() >= {f"#task {task.name}" for task in tasks_of(kind)}
    assert {
        sheet.cell(rows[name] + 1, 3).number_format
        for name in rows.keys() & {"stresses", "allocation", "at", "path"}
    } == {"@"}
    shown = [row[0].value for row in sheet if not sheet.row_dimensions[row[0].row].hidden and row[0].value]
    assert len(shown) <= 16 and not [label for label in shown if "_" in label or label.islower()]
    assert sheet.cell(rows["today"] + 1, 3).value == "2026-03-01"
    assert kind is not OF_READINGS or OpenXmlValidator().validate(tmp_path / "s.xlsx").errors == []


def test_an_option_that_a_sheet_lacks_gets_a_spare_row(tmp_path):
    book = openpyxl.load_workbook(FOLDER / "life-data.xlsx")
    next(cell for cell in book["Study"]["B"] if cell.value == "seed").value = None
    book.save(tmp_path / "older.xlsx")
    (held,), _ = read_studies(SavedBook(tmp_path / "older.xlsx"))
    mended, steps = held.with_missing_rows()
    assert mended.rows["seed"] == held.rows["#spare 0"] and steps[0].arguments[1] == [["seed", "seed"]]


def test_the_checks_fit_in_what_excel_lets_a_macro_enter():
    first, inputs = Area.cell("S", 999, 13), Area("S", 0, 1, 16_500, 2)
    steps = [*freshness.table_checks(first), *freshness.task_check(first, inputs, ["at"], first)]
    assert max(len(step.arguments[1]) for step in steps if step.verb == "enter") <= 255


@pytest.mark.parametrize(
    ("typed", "moved"),
    [
        ('=IF(D7<$B7,"D7",Costs!D7+LOG10(7))', '=IF(E5<$B5,"D7",Costs!D7+LOG10(7))'),
        ("=D7-D6+$D$5+D4", "=E5-E7+$E$6+E4"),
        ("=D7/SUM($D$5:$D$7)+COUNT(D:D)+SUM(B7:D7)", "=E5/SUM($E$5:$E$8)+COUNT(E:E)+SUM(B5:E5)"),
        ("=AVERAGE(D6:D7)", "=AVERAGE(E4:E5)"),
        (
            "=VLOOKUP(B7;$'A b'.B7:D9;2;FALSE)&$Costs.D7&Own[D7]",
            "=VLOOKUP(B5;$'A b'.B7:D9;2;FALSE)&$Costs.D7&Own[D7]",
        ),
    ],
)
def test_a_note_that_is_a_formula_follows_the_units_and_the_columns(typed, moved):
    note = RowFormula(typed, 6, {1: "Unit", 3: "Remaining"}, {4: "a", 5: "b", 6: "c"})
    assert note.moved(4, {"Unit": 1, "Remaining": 4}, {"c": 4, "a": 5, "b": 6, "new": 7}) == moved


def test_tabs_have_names_that_excel_takes():
    first = tab_name("Depot: north/south [2026] wheels", TASKS["forecast"], "Worklist", [])
    assert first == "Depot north s forecast worklist"
    assert (
        tab_name("Depot north sidings", TASKS["forecast"], "Worklist", [first.upper()])
        == "Depot nor forecast worklist (2)"
    )


@pytest.fixture
def depot(tmp_path, no_pictures):
    """The wheel-wear starter, and a function that edits a file as a program with no formulas would."""

    def edit(path, change):
        book = openpyxl.load_workbook(path)
        change(book)
        book.save(path)

    xldeg.templates.write("wheel-wear", tmp_path / "depot.xlsx")
    return tmp_path / "depot.xlsx", edit


@pytest.mark.slow
def test_xldeg_run_carries_the_reports_notes_and_keeps_a_copy_of_anything_else(
    depot, xldeg_command, tmp_path
):
    path, edit = depot

    def run():
        done = xldeg_command("run", path, "--analysis", "forecast", "--json")
        assert done.code == 0, done.err
        rows = list(openpyxl.load_workbook(done.json["report"])["Worklist"].values)
        return (
            done,
            {row[1]: row[rows[3].index("Remark") :][:2] for row in rows[4:]},
            [row[0] for row in rows],
        )

    def annotate(book):
        sheet = book["Worklist"]
        column = [cell.value for cell in sheet[4]].index("Remark") + 1
        sheet.cell(4, column + 1, "Booked")
        for row in range(5, 19):
            sheet.cell(row, column, f"for {sheet.cell(row, 2).value}")
        sheet.cell(5, column + 1, datetime(2027, 1, 5))

    report = run()[0].json["report"]
    edit(report, annotate)
    booked = openpyxl.load_workbook(report)["Worklist"]["B5"].value

    def next_month(book):
        book["Live results"]["B6"] = 880
        book["Data"].delete_cols(2)
        book["Data"]["C1"] = "W3"

    edit(path, next_month)
    done, notes, priorities = run()
    assert done.json["threshold"] == 880 and done.err == ""
    assert notes["W3"][0] == "for wheel 3" and notes[booked][1] == datetime(2027, 1, 5)
    assert notes["wheel 1"][0] == "for wheel 1" and priorities[-1] == "not listed"
    assert run()[1] == notes and len(list(tmp_path.glob("*report*"))) == 1

    edit(report, lambda book: book["Summary"].cell(2, 30, "ask Joe"))
    assert "is kept as" in run()[0].err
    (kept,) = tmp_path.glob("*report* 2*")
    assert openpyxl.load_workbook(kept)["Summary"]["AD2"].value == "ask Joe"


def test_xldeg_run_obeys_a_role_and_names_a_bad_input(depot, xldeg_command):
    path, edit = depot

    def change(key, value):
        edit(
            path,
            lambda book: setattr(
                next(c for c in book["Study"]["B"] if str(c.value).endswith(key)).offset(0, 1), "value", value
            ),
        )
        return xldeg_command("run", path, "--analysis", "forecast", "--json")

    assert len(change("/wheel 3", "Not used").json["units"]) == 13
    edit(
        path, lambda book: [book["Data"].cell(row, 16, value) for row, value in enumerate(["air", 21, 19], 1)]
    )
    assert 'new column P (\\"air\\") was guessed to be' in change("horizon", 100_000).out
    assert "Period to plan for ('Study'!C" in change("horizon", "soon").err
    assert "is not a role for a column" in change("/wheel 3", "Whatever").err
    assert (
        len(xldeg_command("analyze", path, "--threshold", 889, "--ignore", "air", "--json").json["units"])
        == 14
    )
