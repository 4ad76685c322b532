"""A workbook in a file."""

from pathlib import Path
from typing import Any

import numpy as np

from xldeg.data.cells.grid import Cells
from xldeg.data.cells.values import UNSAVED, Conventions, Kind
from xldeg.data.files.reading import read_file
from xldeg_udfs.book import Area, Book
from xldeg_udfs.saved.names import read_names
from xldeg_udfs.study.results import RECORD
from xldeg_udfs.study.settings_sheet import settings_sheet
from xldeg_udfs.study.sheet import study_sheets

_WIDE = 256  # columns; a wider range, such as B:XFD, ends with the sheet's last value


class SavedBook(Book):
    def __init__(self, path: Path) -> None:
        self.path, self.names, self.folder = path, read_names(path), str(path.absolute().parent)
        self._sheets: dict[str, Cells] = {}

    @property
    def has_studies(self) -> bool:
        """Or the Settings sheet that stood for them in format 1."""
        return bool(study_sheets(self) or settings_sheet(self))

    @property
    def is_report(self) -> bool:
        return not self.has_studies and self.defines(RECORD)

    def _part(self, area: Area) -> Cells:
        if area.sheet not in self._sheets:
            self._sheets[area.sheet] = read_file(self.path, area.sheet, None, Conventions())
        return self._sheets[area.sheet].take(
            slice(area.top, area.bottom + 1), slice(area.left, area.right + 1)
        )

    def rows(self, area: Area) -> list[list[Any]]:
        """As a spreadsheet would send them."""
        cells = self._part(area)
        width = area.width if area.width <= _WIDE else max(cells.width, 1)
        grid = np.full((max(len(cells), 1), width), None, object)
        grid[: len(cells), : cells.width][cells.filled] = cells.values[cells.filled]
        return grid.tolist()

    def require_values(self, area: Area) -> None:
        cells = self._part(area)
        for row, column in np.argwhere(cells.kinds == Kind.ERROR):
            if cells.label(row, column) == UNSAVED:
                raise cells.refusal(row, column)
