"""Fills the placeholders of one template sheet."""

import difflib
import re
from collections import defaultdict

from openpyxl.cell.cell import Cell
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet

from xldeg.analysis.tables import Table
from xldeg.data.text import plain
from xldeg.report import geometry
from xldeg.report.blocks import BLOCKS, Contents
from xldeg.report.cells import clean, put
from xldeg.report.placing import Placement
from xldeg.report.shifting import Shift

PLACEHOLDER = re.compile(r"\{\{\s*(if\s+)?(.*?)\s*\}\}", re.IGNORECASE | re.DOTALL)
GUIDE = "{{guide}}"  # marks a sheet that is for the template's editor, and is left out of reports


class SheetFiller:
    def __init__(self, sheet: Worksheet, contents: Contents, warnings: list[str]) -> None:
        self.sheet, self.contents, self.warnings = sheet, contents, warnings
        self.placements: list[Placement] = []
        self.dropped: set[int] = set()
        self.wrapped: list[Cell] = []
        self.absent = 0

    def _merged(self, cell: Cell) -> int:
        areas = (area for area in self.sheet.merged_cells.ranges if cell.coordinate in area)
        return next((area.max_col - area.min_col + 1 for area in areas), 1)

    def _inline(self, text: str, where: str, escape: str = "&") -> str:
        def value(found: re.Match[str]) -> str:
            name = found[2].lower()
            if name not in BLOCKS:
                close = difflib.get_close_matches(name, list(BLOCKS), 1)
                remedy = (
                    f"Did you mean {{{{{close[0]}}}}}?" if close else "`xldeg template report` lists them."
                )
                self.warnings.append(
                    f"The template's {where} holds {found[0]}, an unknown placeholder, left as it is. "
                    f"{remedy}"
                )
                return found[0]
            content = "" if found[1] else self.contents[name]
            if isinstance(content, list):
                content = " ".join(content)
            if not isinstance(content, float | int | str | None):
                self.warnings.append(
                    f"The template's {where} has {found[0]} among other text. Give it a cell of its own."
                )
                return found[0]
            return clean(
                content if isinstance(content, str) else "n/a" if content is None else plain(content)
            ).replace("&", escape)

        return PLACEHOLDER.sub(value, text)

    def _read(self, cell: Cell) -> None:
        text, where = str(cell.value), f"{self.sheet.title}!{cell.coordinate}"
        if any(
            c[1] and c[2].lower() in BLOCKS and self.contents[c[2].lower()] is None
            for c in PLACEHOLDER.finditer(text)
        ):
            self.dropped.add(cell.row)
            return
        alone = PLACEHOLDER.fullmatch(text.strip())
        name = alone[2].lower() if alone and not alone[1] else ""
        if name in BLOCKS:
            content = self.contents[name]
            if isinstance(content, float | int | str) or BLOCKS[name].kind == "value":
                put(cell, content)  # type: ignore[arg-type]
                self.wrapped.append(cell)
                return
            cell.value = None
            if content is not None:
                self.placements.append(Placement(self.sheet, cell, self._merged(cell), content))
            else:
                self.absent += 1
                if not any(other.value is not None for other in self.sheet[cell.row]):
                    self.dropped.add(cell.row)
        elif isinstance(cell.value, CellRichText) and all(
            str(run).count("{{") == str(run).count("}}") for run in cell.value
        ):
            runs = [(getattr(run, "font", None), self._inline(str(run), where)) for run in cell.value]
            cell.value = CellRichText([TextBlock(font, run) if font else run for font, run in runs if run])
        else:
            put(cell, self._inline(text, where).rstrip())
            self.wrapped.append(cell)

    def _make_room(self) -> None:
        """Blocks in one row stand side by side. One that would run into its neighbour goes underneath."""
        by_row: dict[int, list[Placement]] = defaultdict(list)
        for placement in self.placements:
            by_row[placement.anchor.row].append(placement)
            for area in [a for a in self.sheet.merged_cells.ranges if placement.anchor.coordinate in a]:
                self.sheet.unmerge_cells(area.coord)
        extra = dict.fromkeys(self.dropped - by_row.keys(), -1)
        for row, placements in by_row.items():
            taken = {cell.column for cell in self.sheet[row] if cell.value is not None} | {
                p.anchor.column for p in placements
            }
            for area in [a for a in self.sheet.merged_cells.ranges if a.min_row <= row <= a.max_row]:
                taken |= set(range(area.min_col, area.max_col + 1))
            blocked = [
                p for p in placements if any(p.anchor.column < column <= p.last_column for column in taken)
            ]
            height = max([1, *(p.rows for p in placements if not any(p is b for b in blocked))])
            for placement in blocked:
                placement.down, height = height, height + placement.rows + 1
            extra[row] = height - 1
        Shift(self.sheet, extra).apply()

    def _set_pages(self, last_row: int, last_column: int) -> None:
        sheet = self.sheet
        if not sheet.print_area:
            sheet.print_area = f"A1:{get_column_letter(last_column)}{last_row}"
        fitted = sheet.sheet_properties.pageSetUpPr and sheet.sheet_properties.pageSetUpPr.fitToPage
        if sheet.page_setup.scale in (None, 100) and not fitted:
            sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
            sheet.page_setup.fitToHeight = 0
        ends = {p.top + p.rows - 1 for p in self.placements}
        together = []
        for placement in self.placements:
            top = placement.top
            while (
                top > max(placement.top - 2, 1)
                and top - 1 not in ends
                and sheet.cell(top - 1, placement.anchor.column).value
            ):
                top -= 1  # its heading
            together.append((top, placement.top + placement.rows - 1))
            if isinstance(placement.content, Table) and placement.rows > 40 and together[-1][1] >= last_row:
                sheet.print_title_rows = sheet.print_title_rows or f"{placement.top}:{placement.top}"
        if sheet.page_setup.fitToHeight == 0:
            geometry.paginate(sheet, last_row, last_column, together)

    def fill(self) -> bool:
        """False if the sheet has blocks and none of them applies, so that it can be left out."""
        sheet = self.sheet
        cells = [
            cell
            for cell in sheet._cells.values()
            if isinstance(cell.value, str | CellRichText) and "{{" in str(cell.value)
        ]
        for cell in sorted(cells, key=lambda cell: (cell.row, cell.column)):
            if cell.data_type == "f":
                if PLACEHOLDER.search(cell.value):
                    self.warnings.append(
                        f"The template's {sheet.title}!{cell.coordinate} has a placeholder in a "
                        "formula. Give it a cell, and refer to that."
                    )
            else:
                self._read(cell)
        if self.absent and not self.placements:
            return False
        for margin in (
            sheet.oddHeader,
            sheet.oddFooter,
            sheet.evenHeader,
            sheet.evenFooter,
            sheet.firstHeader,
            sheet.firstFooter,
        ):
            for part in (margin.left, margin.center, margin.right):
                part.text = part.text and self._inline(part.text, f"header or footer of {sheet.title}", "&&")
        for placement in self.placements:
            placement.widen_columns()
        self._make_room()
        for cell in self.wrapped:
            if cell.alignment.wrap_text:
                points = geometry.span(sheet, cell.column, cell.column + self._merged(cell) - 1)
                row = sheet.row_dimensions[cell.row]
                row.height = max(row.height or geometry.ROW, geometry.text_height(cell, points))

        corners = [(p.top + p.rows - 1, p.last_column) for p in self.placements]
        corners += [(cell.row, cell.column) for cell in sheet._cells.values() if cell.value is not None]
        corners += [(area.max_row, area.max_col) for area in sheet.merged_cells.ranges]
        corners += [
            geometry.far_corner(sheet, drawing.anchor) for drawing in [*sheet._images, *sheet._charts]
        ]
        last_row, last_column = (max(values) for values in zip((1, 1), *corners, strict=True))
        spare = max(last_column, sheet.max_column) + 12
        for placement in self.placements:
            spare = placement.place(spare)
        if self.placements:
            self._set_pages(last_row, last_column)
        return True
