"""Builds the report template. Run `python -m builders.report` in workbook_templates/."""

from dataclasses import dataclass
from pathlib import Path

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet

from xldeg.report.blocks.contents import BLOCKS
from xldeg.report.palette import COLOURS
from xldeg.report.workbook.geometry import ROW
from xldeg.report.workbook.table_writer import ROW_STYLE
from xldeg.report.workbook.template import GUIDE, VERSION, VERSION_NAME

TARGET = Path(__file__).parent.parent / "xldeg_templates" / "report.xlsx"


@dataclass(frozen=True)
class Section:
    """Its heading and note are left out with the first of its blocks."""

    blocks: str
    heading: str = ""
    note: str = ""


@dataclass(frozen=True)
class Page:
    """`widths` suit its tables' usual columns. They add up to a page: 96, or 140 in landscape."""

    title: str
    sections: list[Section]
    widths: tuple[float, ...] = (12,) * 8


_PORTRAIT = 100
_PAGES = {
    "Summary": Page(
        "{{title}}",
        [
            Section("how_long", "How long"),
            Section("how_sure", "How sure"),
            Section("advice", "Which method"),
            Section("next_units", "Which unit is next"),
            Section("plan", "What to do"),
            Section("verdict", "Did the bounds hold"),
            Section("distrust", "What to distrust"),
            Section("fraction_chart"),
            Section("fan_chart"),
            Section("backtest_chart"),
        ],
    ),
    "Worklist": Page(
        "Worklist, most urgent first",
        [Section("worklist_key worklist"), Section("group_members", "Each unit on its own")],
        (9, 26, 12, 11, 11, 11, 11, 12, 12, 17, 12, 17),
    ),
    "Forecast": Page(
        "Replacements and spares",
        [
            Section("forecast_chart"),
            Section(
                "periods",
                note="Each unit is replaced on reaching the limit, and its replacement wears in turn. "
                "Overdue units count in the first period. Spares are cumulative.",
            ),
            Section("wear_chart", "How fast a typical unit wears"),
        ],
        (12, 13, 11, *[10] * 6),
    ),
    "Backtest": Page(
        "Backtest",
        [
            Section(
                "scores",
                note="Later readings were hidden and forecast. Coverage is the share of cases in which the "
                "bounds held, at the level given on the Summary. Width, error and bias are medians; a "
                "positive bias is a forecast that was too high.",
            ),
            Section(
                "trials",
                "Each forecast",
                "The target is the limit if the unit reached it, and otherwise its last reading. "
                "Actual and Forecast are the time to the target from the last reading shown.",
            ),
        ],
        (18, *[12] * 6, 6),
    ),
    "Comparison": Page(
        "Methods side by side",
        [
            Section("advice"),
            Section("interval_chart"),
            Section("comparison", note="AIC compares distributions within one method only."),
        ],
        (11, 15, 13, 11, 11, 11, 10, 14),
    ),
    "Checks": Page(
        "Model checks",
        [
            Section(
                "checks", note="A pass means that the data does not contradict the model, and is no proof."
            ),
            Section(
                "models",
                "Models weighed",
                "The estimates are those of the first model. The bounds allow for each by its weight, "
                "which is the support that the data gives it. B10 is at the first condition reported.",
            ),
        ],
        (36, 10, 50),
    ),
    "Figures": Page(
        "Life figures",
        [
            Section(
                "figures",
                note="B10 is the time by which 10% of units have failed, MTTF the mean life, "
                "and R(t) the share still running at t.",
            ),
            Section("never_fail", "Units that never reach the limit"),
            Section("parameters", "Parameters"),
            Section("covariance", "Covariance between units"),
            Section(
                "probability_plot",
                "Probability plot",
                "Where there are points, the closer they follow the line, the better the model fits.",
            ),
        ],
        (22, 14, 14, 14, 20, 12),
    ),
    "Posterior": Page(
        "Posterior",
        [
            Section(
                "posterior",
                note="HPD is the shortest interval. "
                "Sound draws have R-hat under 1.01 and an effective size over 400.",
            ),
            Section("priors", "Priors"),
            Section(
                "sensitivity",
                "How much the priors matter",
                "With terms, this is B10 at the use condition, or else at the average one.",
            ),
            Section("posterior_plot"),
            Section(
                "life_histograms",
                "Life and reliability",
                "The solid line is the posterior median, and the dashed lines are the credible bounds.",
            ),
            Section(
                "contour_plot",
                "What the priors and the data each say",
                "The data is a hundredth as likely on the 0.01 contour as at its best. "
                "The posterior lies where prior and likelihood overlap.",
            ),
            Section(
                "trace_plot",
                "Convergence",
                "The chains should overlap like a fuzzy band, and the autocorrelation should die away.",
            ),
        ],
        (22, *[10] * 5, 9, 7, 8),
    ),
    "Test": Page(
        "The test",
        [
            Section("specimen_plot"),
            Section(
                "stress_plot",
                note="Where there are points, a stress level whose points leave its line "
                "suggests another failure mechanism.",
            ),
            Section(
                "acceleration",
                "Acceleration factors",
                "The median life at the use condition over that at each level.",
            ),
        ],
        (30, 22, 22, 22),
    ),
    "Conditions": Page(
        "Working conditions",
        [
            Section(
                "term_tests",
                "Tests for dropping terms",
                "A small p-value means that the term matters. "
                "A term inside an interaction stays as long as the interaction does.",
            ),
            Section(
                "interaction_plot",
                "Life under each condition",
                "Where there are several lines and they are not parallel, "
                "one condition's effect depends on the other.",
            ),
            Section("beside_approximate", "Beside the approximate method"),
        ],
        (20, 11, 10, 10, 11, 12, 11, 11),
    ),
    "Paths": Page(
        "Paths",
        [
            Section("paths_chart"),
            Section(
                "residual_plot",
                "Residuals",
                "They should scatter evenly about zero. A bow means that the path has the wrong shape.",
            ),
            Section(
                "increments_plot",
                "Wear that accumulates",
                "Gauge noise alone leaves no upward slope on the left. Wear that comes at random does.",
            ),
            Section(
                "exposure_plot",
                "Conditions that change",
                "If the model holds, the paths have no kinks on the right.",
            ),
            Section("paths", "Paths ranked", "Lower AICc is better; within 2 of the best is as good."),
        ],
        (11, 8, 9, 9, 10, 25, 24),
    ),
    "Units": Page(
        "Units",
        [
            Section(
                "units",
                note="A pseudo failure time is when the unit's fitted path, {{equation}}, reaches the limit.",
            )
        ],
        (14, *[11] * 6, 16),
    ),
    "Distributions": Page(
        "Distributions",
        [
            Section(
                "distributions",
                note="Each is fitted to the failure times, real or pseudo, by maximum likelihood. Lower is "
                "better for AICc, Anderson-Darling and the largest gap from the observed fraction failed.",
            ),
            Section("probability_papers"),
            Section("survival_plot"),
        ],
        (18, 10, 9, 9, 11, 10, 11, 11, 7),
    ),
    "Settings used": Page(
        "Settings used",
        [
            Section("columns", "Data"),
            Section("options", "To reproduce", "Give this version of xldeg the same data and these options:"),
            Section("settings"),
            Section("warnings", "All warnings"),
        ],
        (22, 74),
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
        sheet.merge_cells(start_row=row, end_row=row, start_column=1, end_column=len(sheet.column_dimensions))


def _sheet(book: Workbook, name: str, page: Page) -> Worksheet:
    sheet = book.create_sheet(name)
    sheet.sheet_view.showGridLines = False
    sheet.sheet_format.defaultRowHeight, sheet.sheet_format.customHeight = ROW, True
    for column, width in enumerate(page.widths, 1):
        sheet.column_dimensions[get_column_letter(column)].width = width
    sheet.page_setup.orientation = "landscape" if sum(page.widths) > _PORTRAIT else "portrait"
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.page_setup.paperSize, sheet.page_setup.fitToHeight = sheet.PAPERSIZE_A4, 0
    margins = sheet.page_margins
    margins.left = margins.right = margins.top = 0.6
    margins.bottom, margins.footer = 0.7, 0.35
    sheet.oddFooter.left.text, sheet.oddFooter.right.text = "xldeg {{version}}, {{date}}", "Page &P of &N"
    _line(sheet, page.title, "title", 32)
    for index, section in enumerate(page.sections):
        _section(sheet, section, first=index == 0)
    return sheet


def _section(sheet: Worksheet, section: Section, first: bool) -> None:
    blocks = section.blocks.split()
    applies = f"{{{{if {blocks[0]}}}}}"
    if section.heading:
        _line(sheet, f"{section.heading} {applies}", "heading", 26)
    elif not first:
        _line(sheet, applies, "note", 10)
    if section.note:
        _line(sheet, f"{section.note} {applies}", "note", 15)
    for block in blocks:
        table = BLOCKS[block].kind == "table"
        _line(sheet, f"{{{{{block}}}}}", "header" if table else "text", 15, merge=not table)


def build(path: Path = TARGET) -> None:
    book = Workbook()
    book.remove(book.active)
    for style in _styles():
        book.add_named_style(style)
    for name, page in _PAGES.items():
        _sheet(book, name, page)
    guide = _sheet(book, "Guide", Page(f"How to edit this template {GUIDE}", [], (24, 10, 62)))
    for text in _GUIDE:
        _line(guide, text, "text", 32)
    for name, entry in BLOCKS.items():
        guide.append([f"{{{{{name}}}}}", entry.kind, entry.help])
    book.defined_names[VERSION_NAME] = DefinedName(VERSION_NAME, attr_text=str(VERSION))
    book.properties.creator, book.properties.title = "xldeg", "xldeg report"
    book.save(path)


if __name__ == "__main__":
    build()
