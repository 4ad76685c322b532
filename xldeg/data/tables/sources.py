"""Reads a table from files: one sheet, or like sheets or files together."""

from pathlib import Path

from xldeg.data import limits
from xldeg.data.cells.grid import Cells
from xldeg.data.cells.values import Conventions
from xldeg.data.files.reading import read_file
from xldeg.data.questions import Question
from xldeg.data.tables.mapping import Flags, Selection
from xldeg.data.tables.reader import Reader, read_sheets
from xldeg.data.tables.table import find_table
from xldeg.errors import XldegError
from xldeg.wording import listing


def read_files(
    reader: Reader,
    paths: list[Path],
    sheet: str | None,
    area: str | None,
    conventions: Conventions,
    flags: Flags,
) -> Selection:
    """Reads the table in one file, or in several files or sheets that are parts of one table.

    If a workbook's sheets cannot be read together, raises the question which sheet is meant.
    """

    def reading_columns(cells: Cells) -> int:
        readings = reader(find_table(cells), flags).ranges.get("readings")
        return 1 if readings is None else readings.width

    def together(parts: dict[str, tuple[Path, str | None]]) -> Selection | None:
        sheets, size = {}, 0
        for name, (path, sheet_name) in parts.items():
            sheets[name] = read_file(path, sheet_name, area, conventions, reading_columns)
            limits.check_sheet(size := size + sheets[name].values.size, listing(list(sheets)))
        return read_sheets(reader, sheets, flags, all_wanted=len(paths) > 1)

    if len(paths) > 1:
        names = [path.stem for path in paths]
        names = names if len(set(names)) == len(names) else list(map(str, paths))
        parts = {name: (path, sheet) for name, path in zip(names, paths, strict=True)}
        if len(parts) < len(paths) or (selection := together(parts)) is None:
            raise XldegError(
                f"{listing([path.name for path in paths])} cannot be read as one table. "
                "Several files must hold "
                "inspection readings under the same headers, each for another inspection or another unit."
            )
        return selection
    try:
        cells = read_file(paths[0], sheet, area, conventions, reading_columns)
    except Question as which_sheet:
        try:
            selection = together(
                {answer["sheet"]: (paths[0], answer["sheet"]) for answer in which_sheet.answers}
            )
        except Question:
            raise
        except XldegError as refusal:
            raise Question(f"{which_sheet.problem} Read together: {refusal}", which_sheet.answers) from None
        if selection is None:
            raise
        return selection
    return reader(find_table(cells), flags)
