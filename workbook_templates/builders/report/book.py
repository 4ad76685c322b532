"""The template: the first page, each family's pages, the page that closes every report, and the guide."""

from pathlib import Path

from openpyxl import Workbook
from openpyxl.styles import Alignment
from openpyxl.workbook.defined_name import DefinedName

from builders.report import pages
from builders.report.toolkit import Page, Section, add_line, add_page, add_section, blank_sheet, styles
from xldeg.report.contents import BLOCKS
from xldeg.report.workbook.cells import FILLING_CHART, FILTER_HEADER, ROW_STYLE
from xldeg.report.workbook.template import GUIDE, VERSION, VERSION_NAME

TARGET = Path(__file__).parents[2] / "xldeg_templates" / "report.xlsx"

_FIRST_PAGE = [
    Section("headlines basis", style="xldeg basis"),
    Section("what_to_do", "What to do", style="xldeg action"),
    Section("what_changed", "What changed", style="xldeg small text"),
    Section("main_chart"),
    Section("verdicts", "Model checks"),
    Section("distrust", "Warnings and assumptions", style="xldeg small text"),
]
_CHANGES = [
    Section("figure_changes", "Figures since the last run", "The bounds are those of this run."),
    Section("data_changes", "Data since the last run", wide=True),
    Section("setting_changes", "Settings since the last run"),
    Section("priority_changes", "Priorities since the last run", filters=True),
    Section("changes_chart"),
]
_SETTINGS = [
    Section("warnings", "All warnings", style="xldeg small text"),
    Section("columns", "Data", style="xldeg small text"),
    Section(
        "options",
        "Settings used",
        "To get the same figures, give this version of xldeg the same data and options:",
    ),
    Section("settings", wide=True),
    Section("glossary", "Terms used", extra=True),
]
_DETAILS_WIDTHS = (22, 10, 10, 10, 10, 12, 8, 7, 7)
_GUIDE = (
    f"This is a report template, format version {VERSION}. This sheet is left out of reports.",
    "Change the wording, fonts and colours, add a logo, and move, "
    "copy or delete placeholders and sheets as you like.",
    "A table, chart or picture needs a cell of its own, and pushes what lies below it down. "
    "Merge the cell to set the width of a chart or of tiles.",
    f'A table\'s header takes the format of its placeholder, and its body the cell style "{ROW_STYLE}". '
    f'A placeholder in the style "{FILTER_HEADER}" gives an Excel table with filters.',
    f'A chart or picture whose placeholder has the style "{FILLING_CHART}" is sized to fill its page.',
    "A row that holds {{if name}} is left out when that block does not apply, "
    "as is a sheet none of whose blocks apply.",
)


def _add_first_page(book: Workbook) -> None:
    """Adds the Summary sheet, whose 24 columns divide evenly among two, three or four tiles."""
    sheet = blank_sheet(book, "Summary", (4,) * 24)
    sheet.page_setup.fitToHeight = 1
    add_line(sheet, "{{kind}}", "xldeg kind", 21)
    add_line(sheet, "{{study}}", "xldeg study", 33)
    add_line(sheet, "{{byline}}", "xldeg byline", 21)
    for section in _FIRST_PAGE:
        add_section(sheet, section)


def _add_guide(book: Workbook) -> None:
    """Adds the sheet that tells a template's editor the rules, and lists every placeholder."""
    sheet = add_page(book, "Guide", Page(f"How to edit this template {GUIDE}", [], (24, 10, 62)))
    for text in _GUIDE:
        add_line(sheet, text, "xldeg text", 33)
    for name, entry in BLOCKS.items():
        sheet.append([f"{{{{{name}}}}}", entry.kind, entry.help])
        sheet.cell(sheet.max_row, 3).alignment = Alignment(shrink_to_fit=True)


def build(path: Path = TARGET) -> None:
    book = Workbook()
    book.remove(book.active)
    for style in styles():
        book.add_named_style(style)
    _add_first_page(book)
    for name, page in pages.PAGES.items():
        add_page(book, name, page)
    add_page(
        book, "Details", Page("Details", [*_CHANGES, *pages.DETAILS, *_SETTINGS], _DETAILS_WIDTHS, row=15)
    )
    _add_guide(book)
    book.defined_names[VERSION_NAME] = DefinedName(VERSION_NAME, attr_text=str(VERSION))
    book.properties.creator, book.properties.title = "xldeg", "xldeg report"
    book.save(path)
