"""Fills the placeholders of one template sheet."""

import re
from collections import defaultdict

from openpyxl.cell.cell import Cell
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.worksheet.worksheet import Worksheet

from xldeg.notices import Notice
from xldeg.report.contents import BLOCKS, Contents
from xldeg.report.naming import shortened
from xldeg.report.workbook import geometry
from xldeg.report.workbook.cells import clean, put
from xldeg.report.workbook.pages import set_pages, spread_tables, title_width
from xldeg.report.workbook.placing import Placement, placement_of
from xldeg.report.workbook.shifting import RowShift
from xldeg.report.workbook.template import PLACEHOLDER, define, marked_cells
from xldeg.wording import nearest

_STUDY_IN_A_MARGIN = 70  # letters; a longer name would run into the other parts of a header or footer
_CHART_DATA_GAP = 12  # columns between what prints and the numbers behind its charts


class SheetFiller:
    """Fills one sheet from `contents`, and adds to `warnings` whatever is wrong with its placeholders."""

    def __init__(self, sheet: Worksheet, contents: Contents, warnings: list[Notice]) -> None:
        self.sheet, self.contents, self.warnings = sheet, contents, warnings
        self.placements: list[Placement] = []
        self.dropped: set[int] = set()  # rows
        self.rewritten: list[Cell] = []  # whose rows may need to grow
        self.figures: dict[str, Cell] = {}  # the values that have a cell to themselves
        self.lacks_a_block = False  # some block on the sheet does not apply to this result

    def _merged_columns(self, cell: Cell) -> int:
        """How many columns the cell spans."""
        areas = (area for area in self.sheet.merged_cells.ranges if cell.coordinate in area)
        return next((area.max_col - area.min_col + 1 for area in areas), 1)

    def _warn(self, where: str, problem: str) -> None:
        self.warnings.append(Notice("template", f"The template's {where} {problem}"))

    def _placeholder_text(self, match: re.Match[str], where: str, in_margin: bool) -> str:
        """The text for a placeholder inside other text. If it has none, it stays, with a warning."""
        name = match["name"].lower()
        if name not in BLOCKS:
            remedy = "The Guide sheet of `xldeg template report` lists the placeholders."
            if close := nearest(name, BLOCKS, 1):
                remedy = f"Did you mean {{{{{close[0]}}}}}?"
            self._warn(where, f"holds {match[0]}, an unknown placeholder, left as it is. {remedy}")
            return match[0]
        content = "" if match["if"] else self.contents[name]
        if isinstance(content, list):
            content = " ".join(content)
        if not isinstance(content, float | int | str | None):
            self._warn(where, f"has {match[0]} among other text. Give it a cell of its own.")
            return match[0]
        if content is None:
            return "n/a"
        text = content if isinstance(content, str) else self.contents.number_text(name, content)
        if in_margin and name == "study":
            text = shortened(text, _STUDY_IN_A_MARGIN)
        return clean(text.replace("&", "&&") if in_margin else text)  # in a margin, a lone & begins a code

    def _filled_text(self, text: str, where: str, in_margin: bool = False) -> str:
        """The text with its placeholders replaced. `where` names its place, for a warning."""
        return PLACEHOLDER.sub(lambda match: self._placeholder_text(match, where, in_margin), text)

    def _fill_lone_placeholder(self, cell: Cell, name: str) -> None:
        """Writes a value into its cell at once. A larger block is only noted, to be placed later."""
        content = self.contents[name]
        if isinstance(content, float | int | str | None) and BLOCKS[name].kind == "value":
            put(cell, content)
            self.rewritten.append(cell)
            if not isinstance(content, str):
                self.figures.setdefault(name, cell)
            return
        cell.value = None
        if content is not None:
            self.placements.append(placement_of(name, cell, self._merged_columns(cell), content))
            return
        self.lacks_a_block = True
        if all(other.value is None for other in self.sheet[cell.row]):
            self.dropped.add(cell.row)

    def _fill_cell(self, cell: Cell) -> None:
        """Fills one cell's placeholders, or drops its row if an `{{if name}}` does not apply."""
        text, where = str(cell.value), f"{self.sheet.title}!{cell.coordinate}"
        needed = (match["name"].lower() for match in PLACEHOLDER.finditer(text) if match["if"])
        alone = PLACEHOLDER.fullmatch(text.strip())
        if cell.data_type == "f":
            if PLACEHOLDER.search(text):
                self._warn(where, "has a placeholder in a formula. Give it a cell, and refer to that cell.")
        elif any(name in BLOCKS and self.contents[name] is None for name in needed):
            self.dropped.add(cell.row)
        elif alone and not alone["if"] and alone["name"].lower() in BLOCKS:
            self._fill_lone_placeholder(cell, alone["name"].lower())
        elif isinstance(cell.value, CellRichText) and all(
            str(run).count("{{") == str(run).count("}}") for run in cell.value
        ):
            runs = [(getattr(run, "font", None), self._filled_text(str(run), where)) for run in cell.value]
            cell.value = CellRichText([TextBlock(font, run) if font else run for font, run in runs if run])
        else:
            put(cell, self._filled_text(text, where).rstrip())
            self.rewritten.append(cell)

    def _make_room(self) -> None:
        """Inserts rows for the blocks, and deletes the dropped rows.

        Blocks in one row stand side by side. One that would run into its neighbour goes underneath.
        """
        by_row: dict[int, list[Placement]] = defaultdict(list)
        for placement in self.placements:
            by_row[placement.anchor.row].append(placement)
            for area in [a for a in self.sheet.merged_cells.ranges if placement.anchor.coordinate in a]:
                self.sheet.unmerge_cells(area.coord)
        extra = dict.fromkeys(self.dropped - by_row.keys(), -1)
        for row, placements in by_row.items():
            taken = {cell.column for cell in self.sheet[row] if cell.value is not None}
            taken |= {p.anchor.column for p in placements}
            for area in [a for a in self.sheet.merged_cells.ranges if a.min_row <= row <= a.max_row]:
                taken |= set(range(area.min_col, area.max_col + 1))
            blocked = [
                p for p in placements if any(p.anchor.column < column <= p.last_column for column in taken)
            ]
            height = max([1, *(p.rows for p in placements if p not in blocked)])
            for placement in blocked:
                placement.down, height = height, height + placement.rows + 1
            extra[row] = height - 1
        RowShift(self.sheet, extra).apply()

    def _fill_margins(self) -> None:
        """Fills the placeholders in the printed headers and footers."""
        sheet, where = self.sheet, f"header or footer of {self.sheet.title}"
        for pages in ("odd", "even", "first"):
            for margin in (getattr(sheet, f"{pages}Header"), getattr(sheet, f"{pages}Footer")):
                for part in (margin.left, margin.center, margin.right):
                    if part.text:
                        part.text = self._filled_text(part.text, where, in_margin=True)

    def _extent(self) -> tuple[int, int]:
        """The last row and column that have anything to print."""
        sheet = self.sheet
        corners = [(1, 1), *((p.bottom, p.last_column) for p in self.placements)]
        corners += [(cell.row, cell.column) for cell in sheet._cells.values() if cell.value is not None]
        corners += [(area.max_row, area.max_col) for area in sheet.merged_cells.ranges]
        corners += [geometry.far_corner(sheet, each.anchor) for each in [*sheet._images, *sheet._charts]]
        rows, columns = zip(*corners, strict=True)
        return max(rows), max(columns)

    def _is_on_sheet(self, cell: Cell) -> bool:
        """Whether the cell's row was kept. A dropped cell still has its old row number."""
        return self.sheet._cells.get((cell.row, cell.column)) is cell

    def fill(self) -> bool:
        """Fills the sheet. Returns False if it has blocks and none applies, so that it can be left out."""
        sheet = self.sheet
        for cell in marked_cells(sheet):
            self._fill_cell(cell)
        if self.lacks_a_block and not self.placements:
            return False
        self._fill_margins()
        width = title_width(sheet, self.placements)
        for placement in self.placements:
            placement.widen()
        if width:
            spread_tables(sheet, self.placements, width)
        self._make_room()
        for cell in filter(self._is_on_sheet, self.rewritten):
            if cell.alignment.wrap_text:
                needed = geometry.text_height(cell, self._merged_columns(cell))
                sheet.row_dimensions[cell.row].height = max(geometry.row_height(sheet, cell.row), needed)
        last_row, last_column = self._extent()
        spare_column = max(last_column, sheet.max_column) + _CHART_DATA_GAP
        for name, cell in self.figures.items():
            if self._is_on_sheet(cell):
                define(sheet, name, cell.coordinate)
        for placement in self.placements:
            placement.place()
        if self.placements:
            set_pages(sheet, self.placements, last_row, last_column)
        for placement in self.placements:
            spare_column = placement.draw(spare_column)
        return True
