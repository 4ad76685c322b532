"""The hidden sheet behind a starter's pages. It has the XLDEG calls, and a stored copy of the example.

The stored results stand in for the calls only while every input equals that copy.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from builders.live_book import HEADER, Area, LiveBook, Reference, quoted
from builders.starters.inputs import DATA_ADDRESS, EVERY_CELL, WORKINGS, Inputs, data_cells
from xldeg_udfs.cell_values import CellRange
from xldeg_udfs.study.page import KEY, VALUE

SHEET = WORKINGS


class Workings:
    """Single cells go down column B beside their labels, and blocks go rightwards under theirs.

    Each is an array formula, as LibreOffice would let a plain one keep its saved value: see `LiveBook.write`.
    """

    def __init__(self, book: LiveBook, inputs: Inputs) -> None:
        self.book, self.inputs = book, inputs
        self.sheet = book.page(SHEET)
        self.sheet.hide()
        self.sheet.set_column(0, 1, 40)
        self._row, self._column = 0, 3
        if inputs.rows:
            self.sheet.write_string(0, 0, "The address of the Data sheet")
            book.array(Area(self.sheet, 0, 1), DATA_ADDRESS)
            self.example = self.constants("The example's data", inputs.rows)
        self.is_example = self.cell("1 if Data holds the example", self._same_data() if inputs.rows else "1")

    def cell(self, label: str, formula: str) -> Area:
        self._row += 1
        self.sheet.write_string(self._row, 0, label)
        return self.book.array(Area(self.sheet, self._row, 1), formula)

    def next_area(self, height: int, width: int) -> Area:
        return Area(self.sheet, 1, self._column, height, width)

    def block(self, label: str, height: int, width: int = 1) -> Area:
        area = self.next_area(height, width)
        self.sheet.write_string(0, self._column, label, self.book.format(HEADER))
        self._column += width
        return area

    def constants(self, label: str, rows: Sequence[Sequence[Any]]) -> Area:
        area = self.block(label, len(rows), len(rows[0]))
        self.book.fill(area, rows)
        return area

    def array(self, label: str, formula: str, height: int, width: int = 1) -> Area:
        return self.book.array(self.block(label, height, width), formula)

    def column(self, label: str, height: int, formula: Callable[[int], str]) -> Area:
        """A formula for each row, counted from 0."""
        area = self.block(label, height)
        for row in range(height):
            self.book.array(area.cell(row), formula(row))
        return area

    def options_with(self, changes: Mapping[str, Reference]) -> Reference:
        """The study's keys and values as a range, with `changes` in place of its own."""
        pairs, (keys, values) = self.inputs.pairs, map(self.inputs.study_column, (KEY, VALUE))
        area = self.block(f"The study, with {' and '.join(changes)}", len(pairs) + len(changes), 2)
        changed = "+".join(f'({keys}="{name}")' for name in changes)
        self.book.array(area.rows(0, len(pairs)).columns(0), f'IF({changed},"",{keys}&"")')
        self.book.array(area.rows(0, len(pairs)).columns(1), f'IF({values}="","",{values})')
        for row, (name, change) in enumerate(changes.items(), len(pairs)):
            self.book.array(area.cell(row, 0), quoted(name))
            self.book.array(area.cell(row, 1), change.text)
        own = [[None, None] if key in changes else [key, value] for key, value in pairs]
        return Reference(
            str(area), CellRange([*own, *([name, each.block.values] for name, each in changes.items())])
        )

    def untouched(self) -> Area:
        """1 while the data and the study's inputs are the example's."""
        stored = self.constants("The example's inputs", [[value] for _, value in self.inputs.pairs])
        same = f'SUMPRODUCT(1*({self.inputs.study_column(VALUE)}&""<>{stored}&""))=0'
        return self.cell("1 if every input is the example's", f"IFERROR(1*AND({self.is_example}=1,{same}),0)")

    def leftovers(self) -> Area:
        """1 if the example's last row or last column is still there, as when less was pasted over it."""
        height, width = self.example.height, self.example.width
        row = f"SUMPRODUCT(1*({data_cells(height - 1, 0, 1, width)}<>{self.example.rows(height - 1)}))=0"
        column = f"SUMPRODUCT(1*({data_cells(0, width - 1, height)}<>{self.example.columns(width - 1)}))=0"
        return self.cell("1 if part of the example is left", f"IFERROR(1*OR({row},{column}),0)")

    def _same_data(self) -> str:
        """The count finds cells added elsewhere, and a blank that became a zero."""
        pasted = data_cells(0, 0, self.example.height, self.example.width)
        counted = f"COUNTA({EVERY_CELL})=COUNTA({self.example})"
        return f"IFERROR(1*AND({counted},SUMPRODUCT(1*({pasted}<>{self.example}))=0),0)"
