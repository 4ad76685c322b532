"""A workbook of live XLDEG formulas, each saved with the value that the add-in gives."""

import io
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_cell_to_rowcol, xl_rowcol_to_cell
from xlsxwriter.worksheet import Worksheet

from xldeg.report.palette import PRIORITY
from xldeg.report.workbook.cells import COLUMN_FORMATS
from xldeg_udfs import settings
from xldeg_udfs.answers import NOTE_WIDTH, NOTES
from xldeg_udfs.data import CellRange
from xldeg_udfs.formulas import FORMULAS

NAVY, NOTE_INK = "#1F3864", "#7F6000"
STYLES: dict[str, dict[str, object]] = {
    **settings.STYLES,
    "heading": {"bold": True, "font_size": 12, "font_color": NAVY},
    "answer": {"bold": True, "font_color": NAVY, "align": "right"},
    "question": {**settings.STYLES["input"], "align": "right"},
    "right": {"align": "right"},
    "date": {"align": "right", "num_format": "yyyy-mm-dd"},
    "header right": {**settings.STYLES["header"], "align": "right"},
    "alarm": {"bold": True, "font_color": "#C00000"},
}
# Lives may be 0.003 or 3,000,000, so each cell's format follows its size.
NUMBER_FORMATS = {
    "ABS({0})>=1000": "#,##0",
    "AND({0}<>0,ABS({0})<0.001)": "0.00E+00",
    "AND({0}<>0,ABS({0})<0.1)": "0.00000",
    "AND(ABS({0})>=10,{0}<>INT({0}))": "0.0",
    "{0}<>INT({0})": "0.000",
}
CUT_SHORT = "This Excel cannot resize the table, so rows are missing. Click Refresh for the full results."
CURRENT_EXCEL = 191029  # an older calculation id makes Excel discard the saved values on opening


@dataclass(frozen=True)
class Reference:
    """An argument as the formula spells it, and what Excel would send for it."""

    text: str
    block: CellRange

    @classmethod
    def constant(cls, value: float | str) -> "Reference":
        return cls(f'"{value}"' if isinstance(value, str) else f"{value:g}", CellRange(value))


def formula_text(name: str, given: Mapping[str, Reference]) -> str:
    spelled = [given[a.name].text if a.name in given else '""' for a in FORMULAS[name].arguments]
    while spelled and spelled[-1] == '""':
        spelled.pop()
    return f"{name}({','.join(spelled)})"


class LiveBook:
    def __init__(self, title: str, *, keep_values: bool = True) -> None:
        self._stream = io.BytesIO()
        self.workbook = xlsxwriter.Workbook(self._stream, {"in_memory": True})
        self.workbook.set_properties({"title": title, "created": datetime(2026, 1, 1)})
        if keep_values:  # so that it reads well on a Mac, or with no add-in
            self.workbook.set_calc_mode("auto", CURRENT_EXCEL)
            self.workbook.calc_on_load = False
        self.style = {name: self.workbook.add_format(style) for name, style in STYLES.items()}

    def page(self, name: str, title: str, *notes: str) -> Worksheet:
        sheet = self.workbook.add_worksheet(name)
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.write("A1", title, self.style["title"])
        sheet.write_column("A2", notes, self.style["note"])
        return sheet

    def numbers(self, sheet: Worksheet, cells: str) -> None:
        first = cells.partition(":")[0]
        for test, shown in NUMBER_FORMATS.items():
            criteria = f"=IF(ISNUMBER({first}),{test.format(first)},FALSE)"
            shape = self.workbook.add_format({"num_format": shown})
            sheet.conditional_format(
                cells, {"type": "formula", "criteria": criteria, "format": shape, "stop_if_true": True}
            )

    def formula(
        self, sheet: Worksheet, cell: str, name: str, given: Mapping[str, Reference], style: str | None = None
    ) -> Any:
        """Write the formula with every cell that it spills into, and return its value."""
        answer: Any = FORMULAS[name].answer({key: reference.block for key, reference in given.items()})
        text, shape = formula_text(name, given), self.style.get(style or "")
        grid = answer if isinstance(answer, list) else [[answer]]
        if str(grid[0][0]).startswith("#"):
            raise ValueError(f"{text} fails: {answer}")
        top, left = xl_cell_to_rowcol(cell)
        spill = f"{cell}:{xl_rowcol_to_cell(top + len(grid) - 1, left + len(grid[0]) - 1)}"
        sheet.write_dynamic_array_formula(spill, text, shape, grid[0][0])
        for r, row in enumerate(grid):
            for c, value in enumerate(row):
                if r or c:
                    write = sheet.write_string if isinstance(value, str) else sheet.write_number
                    write(top + r, left + c, value, shape)
        return answer

    def table(self, sheet: Worksheet, row: int, name: str, given: Mapping[str, Reference]) -> None:
        """A table from column A of `row`. Its look is conditional, so that it follows the spill's size."""
        header, *body = self.formula(sheet, f"A{row}", name, given)
        cut_short = f"ROWS({formula_text(name, given)})>COUNTA(A{row}:A1048576)"
        sheet.write_formula(f"A{row - 1}", f'IF({cut_short},"{CUT_SHORT}","")', self.style["alarm"], "")
        for title in (title for title in header if title in COLUMN_FORMATS):
            shape = self.workbook.add_format({"num_format": COLUMN_FORMATS[title]})
            rule = {"type": "formula", "criteria": f'=A${row}="{title}"', "stop_if_true": True}
            sheet.conditional_format(f"A{row + 1}:Z5000", {**rule, "format": shape})
        self.numbers(sheet, f"A{row + 1}:Z5000")
        rules = {
            f"A{row}:Z{row}": (f'=A{row}<>""', settings.STYLES["header"]),
            f"A{row + 1}:Z5000": (f'=A${row}="{NOTES}"', {"font_color": NOTE_INK}),
        }
        for cells, (criteria, style) in rules.items():
            shape = self.workbook.add_format(style)
            sheet.conditional_format(cells, {"type": "formula", "criteria": criteria, "format": shape})
        for word, (ink, fill) in PRIORITY.items() if "Priority" in header else ():
            shape = self.workbook.add_format({"font_color": f"#{ink}", "bg_color": f"#{fill}"})
            rule = {"type": "cell", "criteria": "==", "value": f'"{word}"', "format": shape}
            sheet.conditional_format(row, header.index("Priority"), 4999, header.index("Priority"), rule)
        self._lay_out_columns(sheet, header, body)

    def _lay_out_columns(self, sheet: Worksheet, header: list[str], body: list[list[Any]]) -> None:
        for column, (title, *values) in enumerate(zip(header, *body, strict=True)):
            texts = [value for value in values if isinstance(value, str) and value]
            width = max(13, *(min(len(text), 48) + 3 for text in (title, *texts)))
            if title == "Note":
                width = max([26, *(int(0.9 * len(text)) for text in texts)])  # a spilled row does not grow
            elif title == NOTES:
                width = NOTE_WIDTH - 12  # prose is narrower than the digits in which widths are counted
            numeric = any(isinstance(value, float) for value in values)
            layout = {"align": "right"} if numeric else {"indent": int(column > 0)}
            sheet.set_column(
                column, column, width if column else max(width, 22), self.workbook.add_format(layout)
            )

    def finish(self) -> bytes:
        self.workbook.close()
        return self._stream.getvalue()
