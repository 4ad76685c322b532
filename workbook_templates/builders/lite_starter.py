"""The starter for xlwings Lite: a study whose formulas spill, and read ranges of a fixed size.

Excel on the web refuses a whole column, and some versions of Excel send an empty cell as 0.
"""

from builders import samples
from builders.live_book import (
    HEADER,
    HEADING,
    NOTE,
    PROSE,
    TITLE,
    TONES,
    Area,
    LiveBook,
    Reference,
    formula_text,
    set_page,
)
from xldeg.version import __version__
from xldeg_udfs import book as workbooks
from xldeg_udfs.cell_values import CellRange
from xldeg_udfs.inputs import LIMIT, NAME, input_of
from xldeg_udfs.study import page
from xldeg_udfs.study.model import ADVISED, TableStudy
from xldeg_udfs.study.sheet import WAITING, StudySheet, TaskState, add_study_sheet
from xldeg_udfs.study.tasks import OF_READINGS

FRONT, DATA, STUDY = "Start", "Data", "Study"
NOT_RUN = "not run"
INPUTS = {LIMIT: 889.0, "baseline": 966.0}
_TABLE, _OPTIONS = f"{DATA}!$A$1:$AZ$1000", f"{STUDY}!$B$1:$C$400"
_BEYOND = f"COUNTA({DATA}!$A$1:$ZZ$20000)>COUNTA({_TABLE})"
_STEPS = (
    "1. Add xlwings Lite: Home > Add-ins, and search for xlwings.",
    "2. In its pane, under Files > Import/Export, upload xldeg's wheel, which is the release's .whl file.",
    f"3. Add the line /data/xldeg-{__version__}-py3-none-any.whl to its requirements.txt, and restart it.",
    "4. If the formulas show #NAME?, enter them again: press Ctrl+H, and replace = with = in the workbook.",
    "5. Clear the sheet Data, paste your own table at A1, and correct the yellow cells.",
)
_SHEETS = {"Life": "XLDEG_LIFE", "Forecast": "XLDEG_RUL"}
_ALARM = {"bold": True, "font_color": TONES["red"]["font_color"]}
_FIRST_INPUT = 10  # its row


def _with_blanks(cells: str) -> Reference:
    return Reference(f'IF({cells}="","",{cells})', CellRange())


def _spilled(book: LiveBook, cell: Area, formula: str, style: dict[str, object] | None = None) -> None:
    cell.sheet.write_dynamic_array_formula(*cell.corners, f"={formula}", book.format(style), NOT_RUN)


def build() -> bytes:
    book, rows = LiveBook("Wheel wear, for xlwings Lite"), samples.wheels()
    front = book.page(FRONT)
    for column, width in enumerate((2, 34, 18, 70)):
        front.set_column(column, column, width)
    front.set_row(0, 34)
    book.write(Area(front, 0, 1), "Wheel wear, for xlwings Lite", TITLE)
    book.write(
        Area(front, 1, 1), "The example is simulated. This workbook has not been run in xlwings Lite.", NOTE
    )
    book.write(Area(front, 2, 1, 1, 3), "To set it up", HEADING)
    for row, step in enumerate(_STEPS, 3):
        book.write(Area(front, row, 1), step)

    book.write(Area(front, _FIRST_INPUT - 1, 1, 1, 3), "Inputs", HEADING)
    boxes = {}
    for row, (name, value) in enumerate(INPUTS.items(), _FIRST_INPUT):
        book.write(Area(front, row, 1), input_of(name).label)
        book.write(
            Area(front, row, 2), value, {"bg_color": page.INPUT_FILL, "border": 1, "border_color": "#D9D9D9"}
        )
        book.write(Area(front, row, 3), input_of(name).help, NOTE | {"indent": 1})
        boxes[name] = workbooks.Area.cell(FRONT, row, 2)

    table = _with_blanks(_TABLE)
    given = {"times": table, "readings": table, "options": _with_blanks(_OPTIONS)}
    given[LIMIT] = _with_blanks(boxes[LIMIT].absolute)
    top = _FIRST_INPUT + len(INPUTS) + 1
    book.write(Area(front, top, 1, 1, 3), "Life", HEADING)
    figures = {
        "B10 life: 10% reach the limit by then": formula_text(
            "XLDEG_BLIFE", given | {"p": Reference.constant(0.1)}
        ),
        "Median life": formula_text("XLDEG_BLIFE", given | {"p": Reference.constant(0.5)}),
        "Mean life": formula_text("XLDEG_MTTF", given),
    }
    for row, (label, formula) in enumerate(figures.items(), top + 1):
        book.write(Area(front, row, 1), label)
        _spilled(
            book,
            Area(front, row, 2),
            formula,
            {"bold": True, "num_format": "[>=1000]#,##0;General", "align": "right"},
        )
    note = (
        "Plan on the lower bound of B10. The sheet Life has the bounds and the warnings, or the reason for "
        "an error. For the full report, drop this workbook on xldeg.html."
    )
    book.write(Area(front, top + 1, 3, len(figures)), note, PROSE | NOTE | {"indent": 1})
    alarm = Area(front, top + len(figures) + 2, 1)
    too_large = "The table runs past row 1000 or column AZ, so some is left out. Widen the formulas' ranges."
    front.write_formula(alarm.top, alarm.left, f'=IF({_BEYOND},"{too_large}","")', book.format(_ALARM), "")

    for title, name in _SHEETS.items():
        sheet = book.page(title)
        sheet.set_column(0, 16, 15, book.format({"num_format": "[>=1000]#,##0;[<-1]General;0.000"}))
        sheet.write_formula(0, 0, f"={alarm}", book.format(_ALARM), "")
        sheet.set_row(1, None, book.format(HEADER))
        _spilled(book, Area(sheet, 1, 0), formula_text(name, given), HEADER)

    data = book.workbook.add_worksheet(DATA)
    set_page(data, landscape=True)
    data.set_tab_color(page.TAB_COLOUR)
    data.write_row(0, 0, rows[0], book.format(HEADER))
    book.fill(Area(data, 1, 0), rows[1:])
    study = TableStudy(OF_READINGS, {NAME: "Wheels", **ADVISED, **INPUTS})
    place = workbooks.Area(DATA, 0, 0, len(rows) - 1, len(rows[0]) - 1)
    stored = StudySheet(1, study, place, DATA, tasks={"analyse": TaskState(WAITING)}, sheet=STUDY)
    add_study_sheet(
        book.workbook, stored, study.parse_table(CellRange(rows, place.absolute).cells(DATA)), boxes
    )
    return book.finish()
