"""Builds the report template. Run `python -m builders.report` in workbook_templates/."""

from pathlib import Path

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet

from xldeg.report.blocks import BLOCKS
from xldeg.report.filling import GUIDE
from xldeg.report.palette import COLOURS
from xldeg.report.placing import ROW_STYLE
from xldeg.report.template import VERSION, VERSION_NAME

TARGET = Path(__file__).parent.parent / "xldeg_templates" / "report.xlsx"
_COLUMNS = 8
# For each sheet: its title, then its sections as (heading, explanation, blocks).
_SHEETS: dict[str, tuple[str, list[tuple[str, str, list[str]]]]] = {
    "Summary": (
        "{{title}}",
        [
            ("How long", "", ["how_long"]),
            ("How sure", "", ["how_sure"]),
            ("Which method", "", ["advice"]),
            ("Which unit is next", "", ["next_units"]),
            ("What to do", "", ["plan"]),
            ("Did the bounds hold", "", ["verdict"]),
            ("What to distrust", "", ["distrust"]),
            ("", "", ["fraction_chart"]),
            ("", "", ["fan_chart"]),
        ],
    ),
    "Worklist": ("Worklist, most urgent first", [("", "", ["worklist_key", "worklist"])]),
    "Forecast": (
        "Replacements and spares",
        [
            ("", "", ["forecast_chart"]),
            (
                "",
                "Each unit is replaced on reaching the limit, and its replacement wears in turn. "
                "Overdue units count in the first period. Spares are for all periods so far.",
                ["periods"],
            ),
        ],
    ),
    "Backtest": (
        "Backtest",
        [
            (
                "",
                "Later readings were hidden and forecast. Coverage is the share of cases in which the bounds "
                "held. Width, error and bias are medians; a positive bias is a forecast that was too high.",
                ["scores"],
            ),
            ("", "", ["backtest_chart"]),
            (
                "Each forecast",
                "The target is the limit if the unit reached it, and otherwise its last reading.",
                ["trials"],
            ),
        ],
    ),
    "Comparison": (
        "Methods side by side",
        [
            ("", "", ["advice"]),
            ("", "", ["interval_chart"]),
            ("", "AIC compares distributions within one method only.", ["comparison"]),
        ],
    ),
    "Figures": (
        "Life figures",
        [
            (
                "",
                "B10 is the time by which 10% of units have failed, MTTF the mean life, "
                "and R(t) the share still running at t.",
                ["figures"],
            ),
            ("Parameters", "", ["parameters"]),
            ("Covariance between units", "", ["covariance"]),
            (
                "Probability plot",
                "Points that follow the line support the distribution.",
                ["probability_plot"],
            ),
        ],
    ),
    "Posterior": (
        "Posterior",
        [
            (
                "",
                "HPD is the shortest interval. "
                "Sound draws have R-hat under 1.01 and an effective size over 400.",
                ["posterior"],
            ),
            ("Priors", "", ["priors"]),
            (
                "How much the priors matter",
                "B10 at the use condition, or else at the average one.",
                ["sensitivity"],
            ),
            ("", "", ["posterior_plot"]),
            ("", "", ["trace_plot"]),
        ],
    ),
    "Test": (
        "The test",
        [
            ("", "", ["specimen_plot"]),
            (
                "",
                "Points that leave their line at one stress level suggest another failure mechanism.",
                ["stress_plot"],
            ),
            (
                "Acceleration factors",
                "The median life at the use condition over that at each level.",
                ["acceleration"],
            ),
        ],
    ),
    "Conditions": (
        "Working conditions",
        [
            (
                "Tests for dropping terms",
                "A term inside an interaction stays as long as the interaction does.",
                ["term_tests"],
            ),
            (
                "Interaction plots",
                "Lines that are not parallel mean that one condition's effect depends on the other.",
                ["interaction_plot"],
            ),
            ("Beside the approximate method", "", ["beside_approximate"]),
        ],
    ),
    "Paths": (
        "Paths",
        [
            ("", "", ["paths_chart"]),
            (
                "Residuals",
                "They should scatter evenly about zero. A bow means that the path has the wrong shape.",
                ["residual_plot"],
            ),
            ("Paths ranked", "Lower AICc is better; within 2 of the best is as good.", ["paths"]),
        ],
    ),
    "Units": (
        "Units",
        [
            (
                "",
                "A pseudo failure time is when the unit's fitted path, {{equation}}, reaches the limit.",
                ["units"],
            )
        ],
    ),
    "Distributions": (
        "Distributions",
        [
            (
                "",
                "Lower is better for AICc, "
                "Anderson-Darling and the largest gap from the observed fraction failed.",
                ["distributions"],
            ),
            ("", "", ["probability_papers"]),
            ("", "", ["survival_plot"]),
        ],
    ),
    "Settings used": (
        "Settings used",
        [
            ("Data", "", ["columns"]),
            ("To reproduce", "Give this version of xldeg the same data and these options:", ["options"]),
            ("", "", ["settings"]),
            ("All warnings", "", ["warnings"]),
        ],
    ),
}
_GUIDE = (
    f"This is a report template, format version {VERSION}. This sheet is left out of reports.",
    "Change the wording, fonts and colours, add a logo, and move, "
    "copy or delete placeholders and sheets as you like.",
    "A table, chart or picture needs a cell of its own, and pushes what lies below it down. "
    "Merge the cell to set a chart's width.",
    f'A table\'s header takes the format of its placeholder, and its body the cell style "{ROW_STYLE}".',
    "A row that holds {{if name}} is left out when that block does not apply, "
    "as is a sheet none of whose blocks apply.",
)


def _styles() -> list[NamedStyle]:
    def font(size: int, colour: str = "262626", bold: bool = False) -> Font:
        return Font(name="Calibri", size=size, color=colour, bold=bold)

    wrapped, blue = Alignment(wrap_text=True, vertical="top"), COLOURS[0]
    return [
        NamedStyle("xldeg title", font(20, blue, True), alignment=Alignment(vertical="center")),
        NamedStyle("xldeg heading", font(12, blue, True), alignment=Alignment(vertical="bottom")),
        NamedStyle("xldeg text", font(11), alignment=wrapped),
        NamedStyle("xldeg note", font(9, "595959"), alignment=wrapped),
        NamedStyle("xldeg header", font(10, "FFFFFF", True), PatternFill("solid", fgColor=blue)),
        NamedStyle(ROW_STYLE, font(10), border=Border(bottom=Side("thin", color="D9D9D9"))),
    ]


def _line(sheet: Worksheet, text: str, style: str, height: float, merge: bool = True) -> None:
    row = len(sheet.row_dimensions) + 1
    sheet.row_dimensions[row].height = height
    sheet.cell(row, 1, text).style = f"xldeg {style}"
    if merge:
        sheet.merge_cells(start_row=row, end_row=row, start_column=1, end_column=_COLUMNS)


def _sheet(book: Workbook, name: str, title: str) -> Worksheet:
    sheet = book.create_sheet(name)
    sheet.sheet_view.showGridLines = False
    for column in range(1, _COLUMNS + 1):
        sheet.column_dimensions[get_column_letter(column)].width = 16 if column == 1 else 11.4
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.page_setup.paperSize, sheet.page_setup.fitToHeight = sheet.PAPERSIZE_A4, 0
    margins = sheet.page_margins
    margins.left = margins.right = margins.top = 0.6
    margins.bottom, margins.footer = 0.7, 0.35
    sheet.oddFooter.left.text, sheet.oddFooter.right.text = "xldeg {{version}}, {{date}}", "Page &P of &N"
    _line(sheet, title, "title", 32)
    return sheet


def build(path: Path = TARGET) -> None:
    book = Workbook()
    book.remove(book.active)
    for style in _styles():
        book.add_named_style(style)
    for name, (title, sections) in _SHEETS.items():
        sheet = _sheet(book, name, title)
        for index, (heading, explanation, blocks) in enumerate(sections):
            applies = f" {{{{if {blocks[0]}}}}}"
            if heading:
                _line(sheet, heading + applies, "heading", 26)
            elif index:
                _line(sheet, applies.strip(), "note", 10)
            if explanation:
                _line(sheet, explanation + applies, "note", 15)
            for block in blocks:
                table = BLOCKS[block].kind == "table"
                _line(sheet, f"{{{{{block}}}}}", "header" if table else "text", 15, merge=not table)
    guide = _sheet(book, "Guide", f"How to edit this template {GUIDE}")
    for text in _GUIDE:
        _line(guide, text, "text", 32)
    guide.column_dimensions["A"].width = 24
    for name, entry in BLOCKS.items():
        guide.append([f"{{{{{name}}}}}", entry.kind, entry.help])
    book.defined_names[VERSION_NAME] = DefinedName(VERSION_NAME, attr_text=str(VERSION))
    book.properties.creator, book.properties.title = "xldeg", "xldeg report"
    book.save(path)


if __name__ == "__main__":
    build()
