"""The Settings sheet of format 1, whose values become those of the workbook's studies.

On it, the names `xldeg_format`, `xldeg_threshold` and `xldeg_template` are single cells, and each
`xldeg_<kind>_options` is two columns of names and values.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from xldeg.data.cells.grid import Cells
from xldeg.errors import XldegError
from xldeg.option_pairs import option_pairs
from xldeg.options import OPTIONS
from xldeg_udfs.arguments import FLEET, INSPECTIONS, LIVES, PILOT, SPECIMENS
from xldeg_udfs.book import ROWS, Area, Book
from xldeg_udfs.inputs import LIMIT, TEMPLATE
from xldeg_udfs.study import edits
from xldeg_udfs.study.edits import ExcelFormula, Step
from xldeg_udfs.study.model import TableStudy
from xldeg_udfs.study.sheet import StudySheet
from xldeg_udfs.study.tasks import TableKind
from xldeg_udfs.study_range import FORMAT_VERSION

CONVERTED = "converted"  # the workbook's name that says that its Settings have become studies
_KINDS = (INSPECTIONS, FLEET, PILOT, LIVES, SPECIMENS)
_ON_ITS_OWN_SHEET = re.compile(r"(?<![\w!.$:'])\$?[A-Z]{1,3}(\$?\d+|:\$?[A-Z]{1,3})(?![\w(])")


def settings_sheet(book: Book) -> str | None:
    """Some programs make every name the workbook's."""
    named = book.area("format")
    return next(
        (sheet for sheet in book.names.sheets if book.defines("format", sheet)), named and named.sheet
    )


@dataclass(frozen=True)
class Settings:
    """`cells` are where the values are, or would be, typed."""

    sheet: str
    values: Mapping[str, Any]
    cells: Mapping[str, Area]
    format_cell: Area

    @classmethod
    def of(cls, book: Book) -> "Settings | None":
        """None if there is no such sheet, or it has become a study."""
        sheet = settings_sheet(book)
        if sheet is None or book.defines(CONVERTED):
            return None

        def part(name: str) -> Area:
            if area := book.area(name, sheet) or book.area(name):
                return area
            raise XldegError(
                f"The sheet '{sheet}' has lost its {name} cell. Delete the sheet, and click a task."
            )

        if book.value(part("format")) != 1:
            raise XldegError(
                f"{part('format')} does not hold 1, the format of a Settings sheet. Install the newer xldeg "
                "that made the sheet, or delete it."
            )
        blocks = [area for kind in _KINDS if (area := book.area(f"{kind.name}_options", sheet))]
        left = blocks[0].left if blocks else max(part(LIMIT).left - 1, 0)
        columns = Area(sheet, 0, left, ROWS - 1, left + 1)
        pairs, cells = [], {name: part(name) for name in (LIMIT, TEMPLATE)}
        for row, (label, value) in enumerate(book.rows(columns)):
            name = str(label).strip().lower()
            counts = name in OPTIONS or any(block.top <= row <= block.bottom for block in blocks)
            pairs.append([label, value] if counts else [None, None])
            if counts:
                book.require_values(columns.but(top=row, bottom=row))
            if name in OPTIONS and (value is not None or name not in cells):
                cells[name] = Area.cell(sheet, row, left + 1)
        values = option_pairs(Cells.of(pairs, "options", columns.absolute))
        values |= {name: book.value(cells[name]) for name in (LIMIT, TEMPLATE)}
        given = {name: value for name, value in values.items() if value is not None and str(value).strip()}
        return cls(sheet, given, cells, part("format"))

    def study(self, kind: TableKind) -> TableStudy:
        """With every value that its tasks took."""

        def taken(name: str) -> bool:
            if name in OPTIONS:
                return kind.arguments.takes(OPTIONS[name])
            return name != LIMIT or LIMIT in kind.inputs

        inputs = {name: value for name, value in self.values.items() if taken(name)}
        return TableStudy(kind, inputs, places={name: str(cell) for name, cell in self.cells.items()})

    def linked(
        self,
        book: Book,
        studies: Sequence[StudySheet],
        formulas: Mapping[tuple[int, int], str],
        *,
        locked: bool,
    ) -> list[Step]:
        """Makes each cell follow the first study that has it, so that formulas which point here go on.

        A formula of the user's moves to the studies, unless it reads this sheet: then they follow it.
        A `locked` sheet stays as it is.
        """
        steps, stays_in_use = [edits.define("", CONVERTED, str(FORMAT_VERSION))], False
        for name, cell in self.cells.items():
            takers = [each for each in studies if name in each.rows]
            unchanged = [each for each in takers if each.study.inputs.get(name) == self.values.get(name)]
            own = formulas.get((cell.top, cell.left), "")
            if name == "priors" and self.values.get(name) != book.value(cell):
                continue  # they were spread over rows of their own
            if _ON_ITS_OWN_SHEET.search(re.sub(r'"[^"]*"', "", own)):
                steps += [edits.enter(each.cell(name), _following(cell)) for each in unchanged]
                stays_in_use = True
            elif takers:
                steps += [edits.enter(each.cell(name), own) for each in unchanged if own]
                if not locked:
                    steps.append(edits.enter(cell, _following(takers[0].cell(name))))
            elif name in self.values:
                stays_in_use = True
        if locked:
            return steps
        directions = Area.cell(self.sheet, 1, 0)
        if str(book.value(directions)).startswith("Fill in the yellow cells"):
            steps.append(edits.write(directions, [[f"Change these on the sheet '{studies[0].sheet}'."]]))
        steps.append(edits.write(self.format_cell, [[FORMAT_VERSION]]))
        return steps if stays_in_use else [*steps, edits.hide(self.sheet)]


def _following(cell: Area) -> ExcelFormula:
    return ExcelFormula(f'=IF({cell.absolute}="","",{cell.absolute})')
