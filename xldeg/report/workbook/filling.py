"""Fills the placeholders of one template sheet."""

import difflib
import re
from collections import defaultdict

from openpyxl.cell.cell import Cell
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.worksheet.worksheet import Worksheet

from xldeg.notices import Notice
from xldeg.report.blocks.contents import BLOCKS, Contents
from xldeg.report.naming import shortened
from xldeg.report.workbook import geometry
from xldeg.report.workbook.cells import clean, put
from xldeg.report.workbook.names import define
from xldeg.report.workbook.pages import set_pages
from xldeg.report.workbook.placing import Placement, placement_of
from xldeg.report.workbook.shifting import Shift
from xldeg.report.workbook.spreading import page_width, spread
from xldeg.report.workbook.template import PLACEHOLDER, marked_cells
from xldeg.wording import plain

_STUDY_IN_A_MARGIN = 70  # letters
_CHART_DATA_GAP = 12  # columns between what prints and the charts' numbers


class SheetFiller:
    def __init__(self, sheet: Worksheet, contents: Contents, warnings: list[Notice]) -> None:
        self.sheet, self.contents, self.warnings = sheet, contents, warnings
        self.placements: list[Placement] = []
        self.dropped: set[int] = set()  # rows
        self.rewritten: list[Cell] = []
        self.figures: dict[str, Cell] = {}  # the values that have a cell to themselves
        self.lacks_a_block = False

    def _merged(self, cell: Cell) -> int:
        areas = (area for area in self.sheet.merged_cells.ranges if cell.coordinate in area)
        return next((area.max_col - area.min_col + 1 for area in areas), 1)

    def _inline(self, text: str, where: str, margin: bool = False) -> str:
        def value(found: re.Match[str]) -> str:
            name = found["name"].lower()
            if name not in BLOCKS:
                close = difflib.get_close_matches(name, list(BLOCKS), 1)
                remedy = (
                    f"Did you mean {{{{{close[0]}}}}}?" if close else "`xldeg template report` lists them."
                )
                self.warnings.append(
                    Notice(
                        "template",
                        f"The template's {where} holds {found[0]}, an unknown placeholder, left as it is. "
                        f"{remedy}",
                    )
                )
                return found[0]
            content = "" if found["if"] else self.contents[name]
            if isinstance(content, list):
                content = " ".join(content)
            if not isinstance(content, float | int | str | None):
                self.warnings.append(
                    Notice(
                        "template",
                        f"The template's {where} has {found[0]} among other text. Give it a cell of its own.",
                    )
                )
                return found[0]
            shown = content if isinstance(content, str) else "n/a" if content is None else plain(content)
            if margin:  # where & begins a code, and a long name would run into its neighbour
                shown = (shortened(shown, _STUDY_IN_A_MARGIN) if name == "study" else shown).replace(
                    "&", "&&"
                )
            return clean(shown)

        return PLACEHOLDER.sub(value, text)

    def _read(self, cell: Cell) -> None:
        text, where = str(cell.value), f"{self.sheet.title}!{cell.coordinate}"
        if cell.data_type == "f":
            if PLACEHOLDER.search(text):
                self.warnings.append(
                    Notice(
                        "template",
                        f"The template's {where} has a placeholder in a formula. "
                        "Give it a cell, and refer to that.",
                    )
                )
            return
        needed = (found["name"].lower() for found in PLACEHOLDER.finditer(text) if found["if"])
        if any(name in BLOCKS and self.contents[name] is None for name in needed):
            self.dropped.add(cell.row)
            return
        alone = PLACEHOLDER.fullmatch(text.strip())
        name = alone["name"].lower() if alone and not alone["if"] else ""
        if name in BLOCKS:
            content = self.contents[name]
            if isinstance(content, float | int | str | None) and BLOCKS[name].kind == "value":
                put(cell, content)
                self.rewritten.append(cell)
                if not isinstance(content, str):
                    self.figures.setdefault(name, cell)
                return
            cell.value = None
            if content is not None:
                self.placements.append(placement_of(name, cell, self._merged(cell), content))
            else:
                self.lacks_a_block = True
                if not any(other.value is not None for other in self.sheet[cell.row]):
                    self.dropped.add(cell.row)
        elif isinstance(cell.value, CellRichText) and all(
            str(run).count("{{") == str(run).count("}}") for run in cell.value
        ):
            runs = [(getattr(run, "font", None), self._inline(str(run), where)) for run in cell.value]
            cell.value = CellRichText([TextBlock(font, run) if font else run for font, run in runs if run])
        else:
            put(cell, self._inline(text, where).rstrip())
            self.rewritten.append(cell)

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

    def _fill_margins(self) -> None:
        sheet, where = self.sheet, f"header or footer of {self.sheet.title}"
        for pages in ("odd", "even", "first"):
            for margin in (getattr(sheet, f"{pages}Header"), getattr(sheet, f"{pages}Footer")):
                for part in (margin.left, margin.center, margin.right):
                    part.text = part.text and self._inline(part.text, where, margin=True)

    def _extent(self) -> tuple[int, int]:
        """The last row and column that have anything to print."""
        sheet = self.sheet
        corners = [(1, 1), *((p.bottom, p.last_column) for p in self.placements)]
        corners += [(cell.row, cell.column) for cell in sheet._cells.values() if cell.value is not None]
        corners += [(area.max_row, area.max_col) for area in sheet.merged_cells.ranges]
        corners += [geometry.far_corner(sheet, each.anchor) for each in [*sheet._images, *sheet._charts]]
        rows, columns = zip(*corners, strict=True)
        return max(rows), max(columns)

    def _kept(self, cell: Cell) -> bool:
        """A cell whose row was dropped still has its old row number."""
        return self.sheet._cells.get((cell.row, cell.column)) is cell

    def fill(self) -> bool:
        """False if the sheet has blocks and none of them applies, so that it can be left out."""
        sheet = self.sheet
        for cell in marked_cells(sheet):
            self._read(cell)
        if self.lacks_a_block and not self.placements:
            return False
        self._fill_margins()
        width = page_width(sheet, self.placements)
        for placement in self.placements:
            placement.widen()
        if width:
            spread(sheet, self.placements, width)
        self._make_room()
        for cell in filter(self._kept, self.rewritten):
            if cell.alignment.wrap_text:
                needed = geometry.text_height(cell, self._merged(cell))
                sheet.row_dimensions[cell.row].height = max(geometry.row_height(sheet, cell.row), needed)
        last_row, last_column = self._extent()
        spare = max(last_column, sheet.max_column) + _CHART_DATA_GAP
        named = {name: cell.coordinate for name, cell in self.figures.items() if self._kept(cell)}
        for placement in self.placements:
            named = placement.place() | named
        for name, area in named.items():
            define(sheet, name, area)
        if self.placements:
            set_pages(sheet, self.placements, last_row, last_column)
        for placement in self.placements:
            spare = placement.draw(spare)
        return True
